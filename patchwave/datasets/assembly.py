"""A run from trusted parts, with the marks by which each of its variables knows its lattice."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from patchwave.datasets.variables import VARIABLES, describe
from patchwave.lattice.grid import Lattice
from patchwave.lattice.places import plain_cells

# Each coordinate, and the variable that holds its cells' corners in an archive.
CENTRES = {"centre_x": "centre_x_bounds", "centre_y": "centre_y_bounds"}
# xarray keeps a coordinate's attributes where it drops a dataset's, so `centre_x` has copies.
CARRIED = (
    *("grid", "boundary", "connectivity"),
    *("dispersal_host", "dispersal_parasitoid", "dispersal_neighbours"),
)
# Slicing keeps this attribute too, so it tells a part of a torus from the whole.
FULL_SIZE = "cells_in_lattice"
# In the encoding of `centre_x`: the cells of each kind, which show a map that is lost or changed.
HABITAT_COUNTS = "habitat_counts"


def described(name: str, values: ArrayLike, **attrs: Any) -> xr.Variable:
    """The run's variable called `name`, with the dimensions, type and attributes in the table."""
    entry = describe(name)
    return xr.Variable(entry.dims, np.asarray(values, dtype=entry.dtype), entry.attrs() | attrs)


def carried(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Those of a run's attributes that travel with each of its variables."""
    return {key: attrs[key] for key in CARRIED if key in attrs}


def habitat_counts(codes: NDArray[Any]) -> tuple[int, ...]:
    """How many cells have each habitat code."""
    return tuple(
        int(np.count_nonzero(codes == code)) for code in range(len(VARIABLES["habitat"].flags))
    )


class Reassembly:
    """`assemble`, which puts the arrays into the last run that it gave if that has their form."""

    def __init__(self) -> None:
        self._last: tuple[object, xr.Dataset] | None = None
        self.generations: NDArray[Any] = np.arange(0)

    def __call__(
        self,
        lattice: Lattice,
        generations: ArrayLike,
        variables: Mapping[str, NDArray[Any]],
        attrs: Mapping[str, Any],
    ) -> xr.Dataset:
        attrs = {"grid": lattice.grid, "boundary": lattice.boundary, **attrs}
        arrays = {name: np.asarray(each, describe(name).dtype) for name, each in variables.items()}
        self.generations = np.asarray(generations, describe("generation").dtype)
        shapes = tuple((name, values.shape) for name, values in arrays.items())
        form = lattice, self.generations.tobytes(), shapes
        marks = carried(attrs)
        if self._last and self._last[0] == (form, marks.keys()):
            run = self._last[1]
            for name, values in arrays.items():
                # The public setter's checks take longer than all else here.
                run.variables[name]._data = values
        else:
            run = _blank_run(*form).copy(data=arrays)
            self._last = (form, marks.keys()), run
        run.attrs, centre_x = attrs, run.variables["centre_x"]
        centre_x.attrs.update(marks)
        if "habitat" in arrays:
            centre_x.encoding[HABITAT_COUNTS] = habitat_counts(arrays["habitat"])
        return run


def assemble(
    lattice: Lattice,
    generations: ArrayLike,
    variables: Mapping[str, NDArray[Any]],
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """A run from trusted arrays, which are not scanned, nor copied if of the table's type."""
    return Reassembly()(lattice, generations, variables, attrs)


@lru_cache(maxsize=4)
def _blank_run(
    lattice: Lattice, generations: bytes, shapes: tuple[tuple[str, tuple[int, ...]], ...]
) -> xr.Dataset:
    """A run whose variables take no memory. Copying one is five times faster than making it."""
    cells = plain_cells(lattice)
    blanks = {
        name: np.broadcast_to(np.zeros((), describe(name).dtype), shape) for name, shape in shapes
    }
    return xr.Dataset(
        {name: described(name, blank) for name, blank in blanks.items()},
        coords={
            "generation": described(
                "generation", np.frombuffer(generations, describe("generation").dtype)
            ),
            "centre_x": described("centre_x", cells.x, **{FULL_SIZE: lattice.size}),
            "centre_y": described("centre_y", cells.y),
        },
    )
