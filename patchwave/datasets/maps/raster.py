"""A map as its file gives it, and what its cell size is in metres or degrees."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave._memory import require_memory
from patchwave._messages import check_choice, option
from patchwave.datasets.arrivals import places
from patchwave.datasets.checks import as_floats

_log = logging.getLogger("patchwave")

UNITS = ("m", "km", "ft", "degrees", "cells")
_COARSEST_DEGREES = 5
# The map as stored, as floats, and once more while no-data is masked.
_BYTES_PER_CELL = 24

Coordinates = dict[str, xr.Variable]


@dataclass(frozen=True)
class Raster:
    """`cell` is (width, height) and `corner` the lower left, both in `unit`.

    `unit` is None where the file does not say. `centres` are the x of each column and the y of
    each row, and `crs` is the reference system as WKT.
    """

    values: NDArray[np.float64]
    cell: tuple[float, float] | None = None
    corner: tuple[float, float] = (0.0, 0.0)
    unit: str | None = None
    centres: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None
    crs: str | None = None


def from_corner(
    values: NDArray[np.float64],
    cell: tuple[float, float],
    corner: tuple[float, float],
    unit: str | None = None,
    crs: str | None = None,
) -> Raster:
    """A map whose first row is its northernmost, and whose `corner` is the lower left."""
    rows, columns = values.shape
    x = corner[0] + cell[0] * (np.arange(columns) + 0.5)
    y = corner[1] + cell[1] * (np.arange(rows, 0, -1) - 0.5)
    return Raster(values, cell, corner, unit, (x, y), crs)


def chosen_band(count: int, band: int | None) -> int:
    if (band is None and count > 1) or not 1 <= (1 if band is None else band) <= count:
        raise InputError(f"has {count} band(s); choose one, from 1, with {option('band')}")
    return band or 1


def require_room(rows: int, columns: int) -> None:
    what = f"a map of {rows:,} by {columns:,} cells"
    require_memory(_BYTES_PER_CELL * rows * columns, what, "crop or coarsen it")


def without_nodata(values: NDArray[Any], nodata: float | None) -> NDArray[np.float64]:
    """`values` as floats, with NaN for `nodata`."""
    floats = as_floats(values, "the values")
    if nodata is None:
        return floats
    # A code such as -3.4e38 is seldom written to the same digits in the header and the data.
    tolerance = 0 if abs(nodata) < 1e9 and nodata % 1 == 0 else 1e-5
    return np.where(np.isclose(floats, nodata, rtol=tolerance, atol=0), np.nan, floats)


def check_scale(cell_size: float | None, units: str | None) -> None:
    check_choice("units", units, (None, *UNITS))
    if cell_size is not None and not 0 < cell_size < math.inf:
        raise InputError(f"{option('cell_size')} must be positive, not {cell_size}")


def with_guessed_unit(path: PathLike, raster: Raster) -> Raster:
    """`raster`, with a guess at the unit of its cells if the file gives them none."""
    if raster.cell is None or raster.unit:
        return raster
    return replace(raster, unit=_guess_unit(path, raster, *raster.cell))


def scale_of(raster: Raster, cell_size: float | None, units: str | None) -> tuple[float, str]:
    """The cell size and its units: "m", "degrees" or "cells". The options overrule the file."""
    if units == "cells" or (cell_size is None and raster.cell is None and units is None):
        return cell_size or 1.0, "cells"
    if cell_size is not None:
        width, height, unit = cell_size, cell_size, units or "m"
    elif raster.cell is not None:
        (width, height), unit = raster.cell, units or raster.unit or "m"
    else:
        raise InputError(f"gives no cell size for {option('units')}; add {option('cell_size')}")
    if not (0 < width < math.inf and 0 < height < math.inf):
        raise InputError(f"its cells have no one positive size; give {option('cell_size')}")
    if places.unit_called(unit) == places.DEGREES:
        return float(width), "degrees"
    if not math.isclose(width, height, rel_tol=1e-3):
        raise InputError(
            f"its cells are {width:g} by {height:g}, not square; resample it, or overrule "
            f"that with {option('cell_size')} or {option('units', 'cells')}"
        )
    if not (metres := places.metres_in(unit)):
        raise InputError(
            f"its coordinates are in {unit!r}; say what that is with {option('units')}"
        )
    return float(width * metres), "m"


def coordinates_of(raster: Raster) -> Coordinates:
    """`x`, `y` and `crs`, as far as the file gives them."""
    if raster.centres is None or min(raster.cell or (1,)) <= 0:
        return {}
    x, y = raster.centres
    return labelled_axes({"x": x, "y": y}, raster.unit, raster.crs)


def labelled_axes(axes: Mapping[str, Any], unit: str | None, crs: str | None = None) -> Coordinates:
    """The x and y in `axes` with CF's units, and any reference system."""
    in_degrees = places.unit_called(unit) == places.DEGREES
    coordinates = {}
    for role, centres in axes.items():
        attrs = {"units": places.DEGREE_UNITS[role] if in_degrees else unit} if unit else {}
        coordinates[role] = xr.Variable(role, centres, attrs)
    return coordinates | ({"crs": xr.Variable((), np.int32(0), {"crs_wkt": crs})} if crs else {})


def overruled(coordinates: Coordinates, cell_size: float | None, units: str | None) -> Coordinates:
    """`coordinates` at the scale that the user gives. The axes still run the file's way."""
    axes = {role: each.values for role, each in coordinates.items() if role in ("x", "y")}
    if not axes or (cell_size is None and units is None):
        return coordinates
    unit = units or "m"
    own = places.unit_called(coordinates[next(iter(axes))].attrs.get("units"))
    size = 1.0 if unit == "cells" else cell_size
    fits = unit != "cells" and (
        size is None or all(np.allclose(np.abs(np.diff(a)), size, rtol=1e-3) for a in axes.values())
    )
    if fits and own == places.unit_called(unit):
        return coordinates
    if size and not fits:
        counts = {role: np.arange(len(a))[:: -1 if a[0] > a[-1] else 1] for role, a in axes.items()}
        axes = {role: size * (count + 0.5 * (unit != "cells")) for role, count in counts.items()}
    if unit == "degrees" and not places.are_degrees(axes.get("x", 0), axes.get("y", 0)):
        return {}
    return labelled_axes(axes, None if unit == "cells" else unit)


def _guess_unit(path: PathLike, raster: Raster, width: float, height: float) -> str:
    """Metres, as FRAGSTATS assumes, unless the map could well be in degrees."""
    (west, south), (rows, columns) = raster.corner, raster.values.shape
    on_globe = west >= -181 and west + columns * width <= 361
    on_globe = on_globe and south >= -91 and south + rows * height <= 91
    if on_globe and (width < 1 or (width <= _COARSEST_DEGREES and (west, south) != (0, 0))):
        _log.warning(
            "%s gives no units, and its coordinates look like degrees; if not, give %s",
            path,
            option("units", "m"),
        )
        return "degrees"
    return "m"
