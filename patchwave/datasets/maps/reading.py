"""Reading a map, from any format that holds one."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave._messages import check_choice, naming
from patchwave.datasets.archive.writing import FORMAT_ATTRIBUTE
from patchwave.datasets.formats.format import Contents, MapOptions
from patchwave.datasets.formats.table import format_of
from patchwave.datasets.formats.zarr_stores import existing_source
from patchwave.datasets.maps.cells import MAP_LAYOUTS, map_in
from patchwave.datasets.maps.raster import (
    Raster,
    check_scale,
    coordinates_of,
    overruled,
    require_room,
    scale_of,
    with_guessed_unit,
    without_nodata,
)
from patchwave.datasets.maps.stored_arrays import raster_of
from patchwave.datasets.text.delimited import Row, cell_text
from patchwave.datasets.variables import MAP


def read_map(
    path: PathLike,
    *,
    variable: str | None = None,
    band: int | None = None,
    sheet: str | int | None = None,
    cell_size: float | None = None,
    units: str | None = None,
    nodata: float | None = None,
    layout: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read a map of land cover, habitat or any other quantity.

    Parameters
    ----------
    path : str or Path
        An ESRI or GRASS ASCII grid, GeoTIFF, netCDF, zarr, NumPy, MATLAB or R file, NetLogo world,
        CSV or workbook. The content decides the format, not the name.
    variable, band, sheet : optional
        Which array or column, which layer from 1, and which sheet, if there are several.
    cell_size : float, optional
        The width of a cell, in `units` or else in metres. It overrules the file.
    units : {"m", "km", "ft", "degrees", "cells"}, optional
        The unit of the cell size, which overrules the file.
    nodata : float, optional
        One more value to mask. 0 is a class unless the file says otherwise.
    layout : {"grid", "labelled", "xyz"}, optional
        How a table is arranged: cells only, with a header, or a row for each cell.
    separator, decimal, encoding : str, optional
        As for `read_table`.

    Returns
    -------
    DataArray
        (y, x) floats, rows in the file's order, with NaN for no-data, and with the coordinates `x`,
        `y` and `crs` if the file gives them. Its attribute `cell_size` is in its attribute `units`:
        "m", "degrees", or "cells" where the file has no scale.

    Notes
    -----
    The scale comes from an ASCII grid's header and a ".prj" file beside it; a GeoTIFF's transform
    and reference system; the coordinates and grid mapping of netCDF or zarr; or the spacing of the
    points in a table of x, y and value, which is put north up. Other formats have none. Kilometres
    and feet become metres. An archive gives its `habitat`.

    A cell size without units is taken as metres, unless the map looks geographic: it fits on the
    globe, and its cells are under 1 unit wide, or at most 5 with a corner away from (0, 0). It is
    then read as degrees, with a warning. Cells that are not in degrees must be square. A
    spreadsheet's errors, such as "#DIV/0!", are no-data, with a warning.

    A map is refused before it is read if it would need over three quarters of the memory, at 40
    bytes for each byte of text, or else 24 for each cell.

    Examples
    --------
    >>> from pathlib import Path
    >>> from patchwave import datasets
    >>> header = ["ncols 2", "nrows 2", "xllcorner 5000", "yllcorner 7000", "cellsize 30"]
    >>> _ = Path("cover.asc").write_text("\\n".join([*header, "1 1", "0 2"]))
    >>> cover = datasets.read_map("cover.asc")
    >>> cover["y"].values.tolist(), cover.attrs
    ([7045.0, 7015.0], {'cell_size': 30.0, 'units': 'm'})
    """
    options = MapOptions(band, nodata, layout, separator, decimal, encoding, variable, sheet)
    with naming(path):
        check_scale(cell_size, units)
        check_choice("layout", layout, (None, *MAP_LAYOUTS))
        raster, geometry = _read(path, options)
        if cell_size is None and units is None:
            raster = with_guessed_unit(path, raster)
        size, unit = scale_of(raster, cell_size, units)
    coordinates = overruled(coordinates_of(raster), cell_size, units)
    attrs = {"cell_size": size, "units": unit, **geometry}
    return xr.DataArray(raster.values, coordinates, MAP, attrs=attrs)


def placed_map(path: PathLike) -> xr.DataArray:
    """A map with only the coordinates that its file states, to be laid on a run."""
    with naming(path):
        raster, _ = _read(path, MapOptions())
    return xr.DataArray(raster.values, coordinates_of(raster), MAP)


def _read(path: PathLike, options: MapOptions) -> tuple[Raster, dict[str, Any]]:
    """The map, and the grid and boundary of an archive's."""
    file, geometry = existing_source(path), {}
    kind = format_of(file)
    if kind.raster:
        with kind.reading():
            raster = kind.raster(file, options)
    elif kind.open:
        with kind.reading(), kind.open(file) as contents:
            raster = _frame_map(path, contents, options) or raster_of(
                path, contents, options.variable, options.band
            )
            if FORMAT_ATTRIBUTE in (attrs := contents.attrs):
                geometry = {key: attrs[key] for key in attrs.keys() & {"grid", "boundary"}}
    else:
        raise InputError(f"is a run from {kind.name}, not a map; read it with datasets.load")
    values = without_nodata(raster.values, options.nodata)
    if np.isnan(values).all():
        raise InputError("has no cells with data")
    if np.isinf(values).any():
        raise InputError("has infinite values; mark no-data as NaN")
    return replace(raster, values=np.require(values, requirements=["W", "O"])), geometry


def _frame_map(path: PathLike, contents: Contents, options: MapOptions) -> Raster | None:
    """The map in a file whose only table of numbers is a data frame."""
    if len(contents.frames) != 1 or any(len(each.shape) > 1 for each in contents.arrays.values()):
        return None
    (frame,) = contents.frames.values()
    require_room(5 * len(frame), len(frame.columns))
    cells = [frame.columns, *frame.itertuples(index=False)]
    rows = [Row(at, list(map(cell_text, row))) for at, row in enumerate(cells)]
    return map_in(path, rows, ",", options)
