"""Where the cells of a run in standard form are: in cells, and on the ground."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from patchwave._errors import InputError
from patchwave._messages import check_choice
from patchwave.datasets.arrivals import places
from patchwave.datasets.arrivals.cells.order import Order
from patchwave.datasets.arrivals.coordinates import curved_positions, is_index, with_units
from patchwave.datasets.assembly import CENTRES, assemble
from patchwave.datasets.unchanged import remembered
from patchwave.datasets.variables import MAP
from patchwave.lattice.grid import Lattice, row_shift
from patchwave.lattice.places import CELLS, Places, plain_cells

UNITS = (None, CELLS, "ground", "m", "km")


@dataclass(frozen=True)
class Geometry:
    """`cells` are the centres in cell spacings, which a slice or coarsening keeps true.

    `ground` has the run's real coordinates, if it has any. `order` says how the cells were
    given, unless that was the standard order. `coordinates` are what a map of results needs.
    """

    lattice: Lattice
    cells: Places
    ground: Places | None
    order: Order | None
    coordinates: dict[Any, xr.Variable]

    def places_in(self, units: str | None) -> Places:
        """The cells, or with other `units` the ground, which `places.measured` then converts."""
        check_choice("units", units, UNITS)
        if units in (None, CELLS):
            return self.cells
        if self.ground is None:
            raise InputError(
                f"units={units!r} needs real coordinates, and this lattice has no x and y"
            )
        return self.ground

    @property
    def turning(self) -> dict[str, slice]:
        """The flips after which x rises along the rows and y across them, where cells allow it."""
        where = self.ground or self.cells
        if self.lattice.grid == "hex" or not (where.is_even or _is_separable(where)):
            return {}
        falls = dict(zip("xy", (stride < 0 for stride in where.strides), strict=True))
        return {dim: slice(None, None, -1) for dim in MAP if falls[dim]}

    def labelled(self, result: Any) -> Any:
        """A result on (y, x), with the run's coordinates and in the order of the data as given."""
        bare = {} if self.coordinates else assemble(self.lattice, [], {}, {}).coords.variables
        coordinates = self.coordinates or {name: bare[name] for name in CENTRES}
        # A result has no habitat map to lose.
        centres = xr.Variable(MAP, coordinates["centre_x"].data, coordinates["centre_x"].attrs)
        result = result.assign_coords(coordinates | {"centre_x": centres})
        return result.isel(self.order.undoing) if self.order else result

    def on(self, lattice: Lattice) -> "Geometry":
        """The same cells, taken for another grid or boundary."""
        if lattice == self.lattice:
            return self
        if lattice.grid != self.lattice.grid:
            return replace(self, lattice=lattice, cells=plain_cells(lattice), ground=None)
        ground = self.ground and replace(self.ground, lattice=lattice)
        return replace(
            self, lattice=lattice, cells=replace(self.cells, lattice=lattice), ground=ground
        )


def bare_geometry(shape: tuple[int, ...]) -> Geometry:
    """That of an array without labels, whose last two axes are rows and columns."""
    lattice = Lattice((shape[-2], shape[-1]))
    return Geometry(lattice, plain_cells(lattice), None, None, {})


def _is_separable(where: Places) -> bool:
    return bool((where.x == where.x[:1]).all() and (where.y == where.y[:, :1]).all())


def is_plain(run: xr.Dataset, lattice: Lattice) -> bool:
    """Whether a run's centres are those of the whole `lattice`."""
    plain = plain_cells(lattice)
    x, y = run.variables["centre_x"].values, run.variables["centre_y"].values
    return all(a is b or np.array_equal(a, b) for a, b in ((x, plain.x), (y, plain.y)))


@remembered
def lattice_in(run: xr.Dataset) -> Lattice:
    """The lattice that a run's sizes and attributes name."""
    return Lattice((run.sizes["y"], run.sizes["x"]), run.attrs["grid"], run.attrs["boundary"])


def geometry_in(run: xr.Dataset, order: Order | None = None) -> Geometry:
    """The geometry of a run in standard form."""
    lattice = lattice_in(run)
    cells = plain_cells(lattice)
    if not is_plain(run, lattice):
        x, y = (run.variables[f"centre_{axis}"].values for axis in "xy")
        cells = Places(x, y, CELLS, lattice=lattice)
    coordinates = {
        name: each
        for name, each in run.coords.variables.items()
        if name in ("crs", places.LONLAT) or (each.dims and set(each.dims) <= set(MAP))
    }
    ground = _ground(run, cells) if len(coordinates) > 2 else None
    return Geometry(lattice, cells, ground, order, coordinates)


def _ground(run: xr.Dataset, cells: Places) -> Places | None:
    lattice = cells.lattice
    assert lattice
    axes = {role: run.variables[role] for role in "xy" if role in run.variables}
    crs = places.crs_of(run.variables, run.attrs)
    in_length = any(places.metres_in(axis.attrs.get("units")) for axis in axes.values())
    if not in_length and (curved := curved_positions(run)):
        x, y, *_ = with_units(run, curved).values()
        if np.isfinite(x.values).all() and np.isfinite(y.values).all():
            found = places.places_of(x, y, crs)
            east = places.unwrapped(found.x) if found.degrees else found.x
            return replace(found, x=east, lattice=lattice)
    # Mere numbers, such as `stack` hands out, say no more than the centres do.
    if all(map(is_index, axes.values())):
        return None
    if len(axes) == 1:
        ((role, axis),) = axes.items()
        if places.unit_called(axis.attrs.get("units")) == places.DEGREES and role == "x":
            return None
        other = "y" if role == "x" else "x"
        step = float(np.ptp(axis.values)) / max(axis.size - 1, 1)
        axes[other] = xr.Variable(other, step * np.arange(run.sizes[other]))
    found = places.places_of(axes["x"], axes["y"], crs)
    east = places.unwrapped(found.x) if found.degrees else found.x
    if lattice.grid == "hex" and len(east) > 1:
        # One x serves a column of hexagons, and is that of its unshifted cells.
        shift = row_shift(lattice, np.arange(lattice.shape[0])[:, None])
        east = east + (shift - 0.5 * (cells.strides[0] < 0)) * (east[1] - east[0])
    east, north = (np.broadcast_to(a, lattice.shape) for a in (east, found.y[:, None]))
    return replace(found, x=east, y=north, lattice=lattice)
