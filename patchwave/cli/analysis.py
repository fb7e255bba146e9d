"""The commands over stored runs: analyze and classify."""

from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any

import typer

from patchwave._errors import InputError
from patchwave._files import as_path
from patchwave.cli.file_flags import RUN_FLAGS
from patchwave.cli.inputs import missing_runs, require_model
from patchwave.cli.options import Format, Model, OutputFormat, Runs, Workers
from patchwave.cli.output import Row, print_rows, print_table, say, say_error
from patchwave.cli.progress import progress_bar
from patchwave.cli.readers import given, with_flags
from patchwave.cli.sweep import statistics_given

_PROBABILITY = "probability_"
_MOST_SIDE_BY_SIDE = 4
_HEADLINES = ("global_period", "local_period", "mean_correlation", "cv2_weighted", "singularities")

_Start = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="The first generation to use; if negative, counted from the end."
    ),
]
_Stop = Annotated[int | None, typer.Option(metavar="N", help="The first generation to leave out.")]


@with_flags(RUN_FLAGS)
def analyze(
    runs: Runs,
    statistics: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,...", help="Only these statistics; FILE.py:FUNCTION adds your own."
        ),
    ] = None,
    start: _Start = None,
    stop: _Stop = None,
    workers: Workers = None,
    output_format: Format = "table",
    **reading: Any,
) -> None:
    """Compute every statistic of each run.

    A bad file is reported and the others are still done; the exit status is then 1.
    """
    _require_a_run(runs, output_format)

    from patchwave.sweep import reanalyze
    from patchwave.sweep.rows import with_whole_counts

    options = given(reading | {"start": start, "stop": stop})
    chosen = True if statistics is None else statistics_given(statistics) or False
    with progress_bar("Analysing") as progress:
        table = reanalyze(
            runs, statistics=chosen, regimes=False, workers=workers, progress=progress, **options
        )
    if output_format == "table":
        table = table.drop(columns="versions")
    rows, errors = _sorted_out(with_whole_counts(table).to_dict("records"))
    if output_format != "table" or not rows or (statistics and len(rows) > _MOST_SIDE_BY_SIDE):
        print_rows(rows, output_format)
    elif len(rows) <= _MOST_SIDE_BY_SIDE:
        names = [name for name in rows[0] if name != "file"]
        lines = [[name, *(row[name] for row in rows)] for name in names]
        print_table(["statistic", *(row["file"] for row in rows)], lines)
    else:
        print_rows(rows, output_format, columns=["file", *_HEADLINES])
        say("--format csv or json gives every statistic.")
    _finish(errors)


@with_flags(RUN_FLAGS)
def classify(
    runs: Runs,
    model: Model = None,
    window: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Classify a sliding window of N records."),
    ] = None,
    neighbourhood: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Classify each neighbourhood of N × N cells."),
    ] = None,
    step: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Records between windows (default: a quarter of one), "
            "or cells between neighbourhoods (default: half).",
        ),
    ] = None,
    start: _Start = None,
    stop: _Stop = None,
    workers: Workers = None,
    output_format: Format = "table",
    **reading: Any,
) -> None:
    """Name the regime of each run, and say why and how surely.

    A bad file is reported and the others are still done; the exit status is then 1.
    """
    if window is not None and neighbourhood is not None:
        raise InputError("give --window or --neighbourhood, not both")
    if step is not None and window is None and neighbourhood is None:
        raise InputError(
            "--step: is the distance between parts, so it needs --window or --neighbourhood"
        )
    require_model(model)
    _require_a_run(runs, output_format)

    from patchwave.classify.models import resolve
    from patchwave.sweep import parallel_map, reanalyze
    from patchwave.sweep.reanalysis.finding import stored_runs
    from patchwave.sweep.reanalysis.windows import Window
    from patchwave.sweep.rows import with_whole_counts

    options = given(reading)
    with progress_bar("Classifying") as progress:
        if window is None and neighbourhood is None:
            options |= {"start": start, "stop": stop, "model": model, "statistics": False}
            table = reanalyze(runs, workers=workers, progress=progress, **options)
            verdicts, places = with_whole_counts(table).to_dict("records"), []
        else:
            records = Window(options.pop("last", None), start, stop)
            job = partial(_by_parts, window, neighbourhood, step, resolve(model), records, options)
            stored = stored_runs(runs, stack=bool(options.get("stack")))
            found = parallel_map(job, stored, workers=workers, progress=progress)
            verdicts = [row for rows in found for row in rows]
            places = ["start", "end"] if window else ["row", "column"]
    rows, errors = _sorted_out(verdicts)
    _print_verdicts(rows, output_format, places)
    _finish(errors)


def _by_parts(
    window: int | None,
    neighbourhood: Any,
    step: int | None,
    model: Any,
    records: Any,
    reading: dict[str, Any],
    stored: Any,
) -> list[Row]:
    """A row for each window of one run, or else for each neighbourhood."""
    from patchwave._messages import naming
    from patchwave.classify import predict_neighbourhoods, predict_windows

    if stored.error:
        return [{"error": stored.error}]
    file = stored.labels["file"]
    try:
        with naming(file):
            run = records.read(stored.source, file, stored.options | reading)
            if window:
                table = predict_windows(run, window=window, step=step, model=model)
            else:
                found = predict_neighbourhoods(run, size=neighbourhood, step=step, model=model)
                table = found.to_dataframe().reset_index().assign(model=model.id_)
                table["resembles"] = table["resembles"].where(table["resembles"] != "")
    except InputError as error:
        return [{"error": str(error)}]
    return [{"file": file, **row} for row in table.to_dict("records")]


def _print_verdicts(rows: list[Row], output_format: OutputFormat, places: list[str]) -> None:
    if output_format == "json":
        print_rows(map(_with_nested_probabilities, rows), output_format)
        return
    if output_format == "table":
        rows = [{**row, "probability": row.get(_PROBABILITY + row["regime"])} for row in rows]
        rows = [
            row if isinstance(row.get("resembles"), str) else {**row, "resembles": ""}
            for row in rows
        ]
    columns = ["file", *places, "regime", "probability", "confidence"]
    print_rows(rows, output_format, columns=[*columns, "resembles" if places else "reason"])


def _with_nested_probabilities(row: Row) -> Row:
    nested: dict[str, Any] = {}
    for name, value in row.items():
        if name.startswith(_PROBABILITY):
            nested.setdefault("probabilities", {})[name.removeprefix(_PROBABILITY)] = value
        else:
            nested[name] = value
    return nested


def _sorted_out(rows: Iterable[Any]) -> tuple[list[Row], list[str]]:
    """The rows that succeeded, without their empty `error`, and the others' messages."""
    good: list[Row] = []
    errors = []
    for row in rows:
        error = row.pop("error", None)
        if isinstance(error, str):
            errors.append(error)
        else:
            good.append(row)
    return good, errors


def _require_a_run(runs: list[str], output_format: OutputFormat) -> None:
    """End at once if none is there. Otherwise the missing are reported among the bad files."""
    paths = list(dict.fromkeys(map(as_path, runs)))
    if len(errors := missing_runs(paths)) == len(paths):
        print_rows([], output_format)
        _finish(errors)


def _finish(errors: list[str]) -> None:
    for error in errors:
        say_error(error)
    if errors:
        raise typer.Exit(1)
