"""A categorical map, checked and recoded, with the units that it is measured in."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.datasets.runs import as_floats, in_standard_form, lattice_of
from patchwave.datasets.variables import MAP
from patchwave.lattice.grid import Boundary, Grid, Lattice

MapLike = xr.Dataset | xr.DataArray | ArrayLike

MOST_CLASSES = 1000
MOST_CELLS = 2**31 - 1
# The peak on a map of noise, where nearly every cell is a patch.
_BYTES_PER_CELL = 300
_SQUARE_METRES_IN_HECTARE = 1e4


@dataclass(frozen=True)
class Scale:
    """Sizes on the ground: metres and hectares, or cell spacings and cells if `spacing` is None."""

    lattice: Lattice
    spacing: float | None

    @property
    def length(self) -> float:
        """The distance between neighbouring centres."""
        return self.spacing or 1.0

    @property
    def side(self) -> float:
        """The length of a cell's side."""
        return self.length / math.sqrt(3) if self.lattice.grid == "hex" else self.length

    @property
    def square_length(self) -> float:
        """A cell's area in square metres, or 1."""
        return self.spacing**2 * self.lattice.row_spacing if self.spacing else 1.0

    @property
    def area(self) -> float:
        """A cell's area in hectares, or 1."""
        return self.square_length / _SQUARE_METRES_IN_HECTARE if self.spacing else 1.0

    @property
    def units(self) -> dict[str, str]:
        """What a table's lengths and areas are in."""
        length, area = ("m", "ha") if self.spacing else ("cells", "cells")
        return {"length_unit": length, "area_unit": area}


@dataclass(frozen=True)
class ClassMap:
    """`codes` is 0 for no-data, and otherwise 1 + the cell's place in the sorted `classes`."""

    codes: NDArray[np.int32]
    classes: NDArray[np.int64]
    lattice: Lattice


def map_values(
    data: MapLike, grid: str | None, boundary: str | None
) -> tuple[NDArray[np.float64], Lattice]:
    """The cells of a map, or of a run's habitat, with NaN for no-data; and their lattice."""
    geometry: dict[Any, Any] = getattr(data, "attrs", {})
    if isinstance(data, xr.Dataset):
        run = in_standard_form(data)
        if "habitat" not in run:
            raise InputError("this run has no habitat map")
        geometry, data = vars(lattice_of(run)), run["habitat"]
    if isinstance(data, xr.DataArray) and set(data.dims) == set(MAP):
        data = data.transpose(*MAP)
    cells = math.prod(getattr(data, "shape", ()))
    if cells > MOST_CELLS:
        raise InputError(f"the map has {cells:,} cells, and the limit is {MOST_CELLS:,}")
    require_memory(cells * _BYTES_PER_CELL, f"a map of {cells:,} cells", "crop or coarsen it")
    values = np.atleast_2d(as_floats(data, "a map"))
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"a map must be (y, x) and not empty; the shape is {values.shape}")
    if np.isinf(values).any():
        raise InputError("the map holds an infinite value; mark no-data as NaN")
    if np.isnan(values).all():
        raise InputError("the map has no data: every cell is no-data")
    return values, Lattice(
        (values.shape[0], values.shape[1]),
        cast(Grid, grid or geometry.get("grid", "square")),
        cast(Boundary, boundary or geometry.get("boundary", "reflecting")),
    )


def class_map(
    data: MapLike, grid: str | None, boundary: str | None, nodata: float | None
) -> ClassMap:
    """Recode a map whose classes are whole numbers."""
    values, lattice = map_values(data, grid, boundary)
    if nodata is not None:
        values = np.where(values == nodata, np.nan, values)
    places, classes = pd.factorize(values.ravel(), sort=True)
    if len(classes) == 0:
        raise InputError(f"the map has no data: every cell is the no-data value, {nodata:g}")
    odd = classes[(classes != np.round(classes)) | (np.abs(classes) > 2**53)]
    if odd.size:
        raise InputError(
            f"the map holds {odd[0]:g}, but classes are whole numbers; "
            "cut a continuous map into classes first, or declare this value as no-data"
        )
    if len(classes) > MOST_CLASSES:
        raise InputError(
            f"the map has {len(classes):,} classes, and the limit is {MOST_CLASSES:,}; "
            "cut a continuous map into classes first"
        )
    codes = (places + 1).astype(np.int32).reshape(values.shape)
    return ClassMap(codes, classes.astype(np.int64), lattice)


def scale_of(data: MapLike, lattice: Lattice, cell_size: float | None, units: str | None) -> Scale:
    """The map's own scale unless it is overridden. A `cell_size` given here is in metres."""
    if units not in (None, "m", "cells"):
        raise InputError(f"units must be 'm' or 'cells', not {units!r}")
    if units == "cells":
        if cell_size is not None:
            raise InputError("cell_size is in metres, so it cannot go with units='cells'")
        return Scale(lattice, None)
    if cell_size is None:
        attrs = data.attrs if isinstance(data, xr.DataArray) else {}
        cell_size = attrs.get("cell_size")
        own = attrs.get("units", "m") if cell_size is not None else "cells"
        if units is None and own == "cells":
            return Scale(lattice, None)
        if units is None and own != "m":
            raise InputError(
                f"the map is in {own}, not metres, so it gives no hectares; project it to an "
                "equal-area grid, give cell_size in metres, or count cells with units='cells'"
            )
        if own == "cells":
            raise InputError("the map has no size of its own; give cell_size in metres")
    if not (isinstance(cell_size, Real) and 0 < float(cell_size) < math.inf):
        raise InputError(f"cell_size must be one positive number of metres, not {cell_size!r}")
    return Scale(lattice, float(cell_size))
