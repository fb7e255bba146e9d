"""The synchrony command."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from patchwave._errors import InputError
from patchwave.cli.file_flags import RUN_FLAGS
from patchwave.cli.inputs import require_inputs
from patchwave.cli.options import Format, Seed, Species
from patchwave.cli.output import print_record, print_rows, say
from patchwave.cli.readers import given, with_flags
from patchwave.cli.table_flags import TABLE_FLAGS

if TYPE_CHECKING:
    import xarray as xr


_ONLY_FOR_GRIDS = ("stack", "cell_size", "host", "parasitoid", "habitat", "dims")


@with_flags(RUN_FLAGS | TABLE_FLAGS)
def synchrony(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Site series, wide or long; or a run.")
    ],
    transform: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STEP",
            help="log, log1p, log_floor, boxcox, boxcox_shared, difference, detrend or prewhiten. "
            "Repeatable, in order.",
        ),
    ] = None,
    resamples: Annotated[
        int, typer.Option(min=0, metavar="N", help="Bootstrap samples, for intervals.")
    ] = 0,
    confidence: Annotated[float, typer.Option(metavar="P", help="The intervals' level.")] = 0.95,
    surrogates: Annotated[
        int, typer.Option(min=0, metavar="N", help="Surrogate data sets, for p-values.")
    ] = 0,
    null: Annotated[
        Literal["shift", "fourier", "aaft"], typer.Option(help="How surrogates are made.")
    ] = "shift",
    seed: Seed = 0,
    df: Annotated[
        float | None,
        typer.Option(metavar="N", help="The spline's degrees of freedom (default: √sites)."),
    ] = None,
    max_distance: Annotated[
        float | None, typer.Option(metavar="D", help="Leave out pairs further apart.")
    ] = None,
    wave: Annotated[
        Literal["phase", "correlation"] | None,
        typer.Option(help="Add a travelling wave's speed and bearing, found by this method."),
    ] = None,
    correlogram: Annotated[
        Literal["binned", "centred", "spline"] | None,
        typer.Option(help="Print this correlogram in place of the summary."),
    ] = None,
    increment: Annotated[
        float | None, typer.Option(metavar="D", help="The width of a correlogram's bins.")
    ] = None,
    distance_units: Annotated[
        Literal["cells", "ground", "m", "km"] | None,
        typer.Option(help="The unit of distances (default: a table's own; a run's cells)."),
    ] = None,
    species: Species = "host",
    output_format: Format = "table",
    **reading: Any,
) -> None:
    """Measure the synchrony of site series.

    The table's form is detected. Where it is ambiguous, the message names the option to give.
    """
    if increment is not None and correlogram not in ("binned", "centred"):
        raise InputError("--increment: needs --correlogram binned or centred")
    if correlogram and (wave or surrogates):
        raise InputError("--wave and --surrogates add to the summary, not to --correlogram")
    require_inputs(table, reading["coordinates"])

    from patchwave import analyze
    from patchwave._messages import naming

    data = read_sites_or_run(table, given(reading))
    series: dict[str, Any] = {"species": species, "transform": tuple(transform or ())}
    series["units"] = distance_units
    shared: dict[str, Any] = series | {"max_distance": max_distance, "resamples": resamples}
    shared |= {"confidence": confidence, "seed": seed}
    with naming(table):
        if correlogram:
            if correlogram == "spline":
                rows = analyze.spline_correlogram(data, df=df, **shared).curve
            else:
                centred = correlogram == "centred"
                rows = analyze.correlogram(data, increment=increment, centred=centred, **shared)
            print_rows(rows, output_format)
            if unit := rows.attrs["distance_unit"]:
                ground = rows.attrs.get("ground_unit")
                say(
                    f"Distances are in {unit}"
                    + (f", and ground distances in {ground}." if ground else ".")
                )
            return
        summary = analyze.summarize_synchrony(
            data, df=df, surrogates=surrogates, null=null, **shared
        )
        found: dict[str, Any] = dict(summary)
        if output_format == "table":
            unasked = ("_lower", "_upper") * (not resamples) + ("_p_value",) * (not surrogates)
            found = {name: value for name, value in found.items() if not name.endswith(unasked)}
        units = {"distance_unit": getattr(summary, "distance_unit", "")}
        if wave:
            travelling = analyze.travelling_wave(data, method=wave, **series)
            found |= {f"wave_{name}": value for name, value in asdict(travelling).items()}
            units["time_unit"] = travelling.time_unit
        print_record(found | {key: unit or None for key, unit in units.items()}, output_format)


def read_sites_or_run(path: Path, options: dict[str, Any]) -> "xr.Dataset":
    """The site series or the run in a file, as the flags that were given say to read it."""
    from patchwave import datasets
    from patchwave.datasets.loading import is_for_load, may_be_a_run

    # A long table is a run if it is given a flag that only runs have.
    of_cells = options.get("layout") in ("cells", "individuals")
    is_run = is_for_load(path) or of_cells or not options.keys().isdisjoint(_ONLY_FOR_GRIDS)
    if not is_run and options.keys() <= RUN_FLAGS.keys() and options.keys() - TABLE_FLAGS.keys():
        is_run = {"time", "x"} <= options.keys() or may_be_a_run(path)
    for name in options.keys() - (RUN_FLAGS if is_run else TABLE_FLAGS).keys():
        kind, other = ("run", "table") if is_run else ("table", "run")
        raise InputError(f"{path}: is a {kind}, and --{name.replace('_', '-')} is for a {other}")
    if not is_run:
        return datasets.read_table(path, **options)
    if "nodata" in options:
        try:
            options["nodata"] = float(options["nodata"])
        except ValueError:
            raise InputError(f"{path}: is a run, so --nodata must be a number") from None
    return datasets.load(path, **options)
