"""The `sweep` command."""

from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from patchwave._errors import InputError
from patchwave._presets import Presets
from patchwave.cli.inputs import require_model
from patchwave.cli.options import Format, Model, OutputFormat, Workers
from patchwave.cli.output import print_record, print_rows, say
from patchwave.cli.progress import progress_bar


def sweep(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SWEEP",
            help="A sweep's TOML file, or comins1992-fig3, comins1992-individuals, "
            "hirzel2007-fig5 or hirzel2007-full.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="The folder for the results."),
    ] = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler's workers."),
    ] = None,
    model: Model = None,
    keep: Annotated[
        str | None,
        typer.Option(
            "--keep",
            metavar="all|none|SHARE|RUN",
            help="Which archives to keep, such as 0.05 or a run's id (default: as the sweep says).",
        ),
    ] = None,
    statistics: Annotated[
        str | None,
        typer.Option(
            "--statistics",
            metavar="NAME,...|all|none",
            help="Which statistics to compute; none gives the regime alone.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only count the runs, and estimate time and disk.")
    ] = False,
    output_format: Format = "table",
) -> None:
    """Make, analyse and classify many runs, into DIR/results.csv.

    Runs come from a spec, or from your own function, program or finished files.
    The same command resumes a sweep that was stopped, or extends one that has gained values.
    Prints how many runs got each verdict.
    """
    Presets("sweep").require(source)
    require_model(model)
    names = statistics_given(statistics)
    if dry_run:
        _print_estimate(source, output, workers, model, keep, names, output_format)
        return
    if output is None:
        raise InputError("give a folder for the results with -o DIR, or use --dry-run")

    from patchwave.sweep.design.reading import load_design
    from patchwave.sweep.execute import execute
    from patchwave.sweep.store.folder import Folder

    design = load_design(source, keep, names)
    try:
        with progress_bar("Runs") as progress:
            counts = execute(design, output, workers, scheduler, model, progress)
    except KeyboardInterrupt:
        say("The finished runs are stored; the same command does the rest.")
        raise
    failed, total = counts.get(None, 0), sum(counts.values())
    print_rows(
        [
            {"regime": regime or "failed", "runs": runs, "share": runs / total}
            for regime, runs in counts.items()
        ],
        output_format,
    )
    say(f"Wrote {Folder(output).results_csv} ({total:,} rows).")
    if failed:
        say(f"Warning: {failed:,} of the runs failed; the column 'error' says why.")
    if failed == total:
        raise typer.Exit(1)


def statistics_given(flag: str | None) -> bool | list[str] | None:
    """What a --statistics flag stands for in Python."""
    if flag is None:
        return None
    return {"all": True, "none": False}.get(flag.strip().lower(), flag.replace(",", " ").split())


def _print_estimate(
    source: str,
    output: Path | None,
    workers: int | None,
    model: Path | None,
    keep: str | None,
    statistics: bool | list[str] | None,
    output_format: OutputFormat,
) -> None:
    from rich.filesize import decimal

    from patchwave.sweep import estimate

    cost = estimate(source, output, workers=workers, model=model, keep=keep, statistics=statistics)
    for_people = {
        "runs": cost.runs,
        "remaining": cost.remaining,
        "workers": cost.workers,
        "time": f"about {timedelta(seconds=round(cost.seconds))}",
        "disk": f"about {decimal(cost.disk_bytes)}",
    }
    print_record(for_people if output_format == "table" else asdict(cost), output_format)
