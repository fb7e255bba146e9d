"""The landscape command."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from patchwave.cli.file_flags import MAP_FLAGS
from patchwave.cli.inputs import require_inputs
from patchwave.cli.options import Boundary, Format, Grid
from patchwave.cli.output import print_rows, say
from patchwave.cli.readers import given, with_flags

_CLASS_HEADLINES = ("ca", "pland", "np", "lpi", "area_mn", "te", "ed", "shape_mn", "frac_mn")
_PATCH_HEADLINES = ("area", "perim", "shape", "frac", "enn")


@with_flags(MAP_FLAGS)
def landscape(
    file: Annotated[
        Path,
        typer.Argument(metavar="MAP", help="ESRI ASCII, GeoTIFF, .npy, CSV, netCDF or an archive."),
    ],
    neighbours: Annotated[
        int | None,
        typer.Option(metavar="4|6|8", help="What joins a patch (default: 8; 6 on hexagons)."),
    ] = None,
    patches: Annotated[
        bool, typer.Option("--patches", help="A row for each patch, not each class.")
    ] = False,
    metrics: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Only these metrics, such as pland,np,lpi.")
    ] = None,
    grid: Grid = None,
    boundary: Boundary = None,
    output_format: Format = "table",
    **reading: Any,
) -> None:
    """Compute FRAGSTATS' statistics of a map of classes."""
    require_inputs(file)

    from patchwave import analyze, datasets
    from patchwave._messages import naming

    cells = datasets.read_map(file, **given(reading))
    names: Sequence[str] | None = metrics.replace(",", " ").split() if metrics else None
    headlines = output_format == "table" and not names
    if headlines:
        names = _PATCH_HEADLINES if patches else _CLASS_HEADLINES
    measure = analyze.landscape_patches if patches else analyze.landscape_classes
    with naming(file):
        table = measure(cells, neighbours=neighbours, grid=grid, boundary=boundary, metrics=names)
    print_rows(table, output_format)
    units = f"Areas are in {table.attrs['area_unit']}, and lengths in {table.attrs['length_unit']}."
    say(units + " --format csv or json gives every metric." * headlines)
