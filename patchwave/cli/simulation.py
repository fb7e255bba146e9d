"""The commands that run the simulator: simulate, extend, replay and presets."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from patchwave._errors import InputError
from patchwave._presets import Presets
from patchwave.cli.inputs import require_inputs
from patchwave.cli.options import Format, OutputFormat, Seed, check_output, output_option
from patchwave.cli.output import print_record, print_rows
from patchwave.cli.progress import progress_bar

Archive = Annotated[Path, typer.Argument(metavar="RUN.nc", help="An archive made by patchwave.")]
NewArchive = Annotated[Path, output_option("FILE", "The archive to write.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, as in dispersal.host=0.4 or lattice.shape=[40,60]. Repeatable.",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        min=1,
        metavar="N",
        help="Threads for a large lattice (default: all cores); any number gives the same run.",
    ),
]

_ARCHIVE_SUFFIXES = (".nc", ".nc4", ".cdf")


def simulate(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A preset's name or a TOML file.")],
    output: NewArchive,
    seed: Seed = None,
    settings: Settings = None,
    threads: Threads = None,
    output_format: Format = "table",
) -> None:
    """Simulate one run into a netCDF archive.

    The run streams to disk. Extinction and overflow are outcomes, not errors.
    """
    overrides = parse_settings(settings)
    check_output(output, *_ARCHIVE_SUFFIXES, inputs=[spec])
    Presets("simulate").require(spec)

    from patchwave.datasets import load
    from patchwave.simulate import load_spec, run_to_file

    loaded = load_spec(spec, overrides)
    with progress_bar("Simulating") as progress:
        run_to_file(loaded, output, seed=seed, threads=threads, progress=progress)
    _print_outcome(output, load(output, last=1).attrs, output_format)


def extend(
    run: Archive,
    output: NewArchive,
    generations: Annotated[int, typer.Option(min=1, metavar="N", help="How many more to run.")],
    settings: Settings = None,
    threads: Threads = None,
    output_format: Format = "table",
) -> None:
    """Continue an archived run into a new archive.

    --set takes rates, and the keys of record and stop.
    """
    overrides = parse_settings(settings)
    check_output(output, *_ARCHIVE_SUFFIXES, inputs=[run])
    require_inputs(run)

    from patchwave import simulate
    from patchwave.datasets import save

    with progress_bar("Simulating") as progress:
        extended = simulate.extend(run, generations, overrides, threads=threads, progress=progress)
    save(extended, output)
    _print_outcome(output, extended.attrs, output_format)


def replay(run: Archive, threads: Threads = None) -> None:
    """Rerun an archive; exit 0 only if every bit is the same."""
    require_inputs(run)

    from patchwave import simulate

    with progress_bar("Replaying") as progress:
        identical = simulate.replay(run, threads=threads, progress=progress)
    if not identical:
        raise InputError(f"{run}: the replay differs from the archive")
    print(f"{run}: identical")


def presets(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A preset to print as TOML.")
    ] = None,
    output_format: Format = "table",
) -> None:
    """List the presets, or print one to save and edit."""
    from patchwave import simulate, sweep

    commands = {"simulate": simulate, "sweep": sweep}
    if name is not None:
        owner = sweep if name in sweep.presets() else simulate
        print(owner.preset_text(name), end="")
        return
    rows = (
        {"name": preset, "command": command, "description": description}
        for command, owner in commands.items()
        for preset, description in owner.presets().items()
    )
    print_rows(rows, output_format)


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is TOML if it can be read as such, and otherwise text."""
    import tomllib

    overrides: dict[str, Any] = {}
    for setting in settings or ():
        key, _, text = (part.strip() for part in setting.partition("="))
        if not key or not text:
            raise InputError(f"--set {setting}: expected KEY=VALUE, such as dispersal.host=0.4")
        try:
            (overrides[key],) = tomllib.loads(f"value = {text}").values()
        except (ValueError, RecursionError):
            overrides[key] = text
    return overrides


def _print_outcome(file: Path, attrs: Mapping[str, Any], output_format: OutputFormat) -> None:
    outcome, generation = attrs["outcome"], attrs["outcome_generation"]
    lost = attrs.get("extinct_species") or None
    if output_format != "table":
        ending = {"outcome": outcome, "outcome_generation": generation, "extinct_species": lost}
        print_record({"file": file, **ending, "seed": attrs["seed"]}, output_format)
        return
    which = f" ({lost})" if lost else ""
    print(f"{file}: {outcome}{which} at generation {generation}, seed {attrs['seed']}")
