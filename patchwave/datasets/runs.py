"""Runs: making one from arrays, and the names by which the rest of the package reads one."""

import logging
from dataclasses import replace
from typing import Any, cast, get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from patchwave._errors import InputError
from patchwave._messages import check_choice, option
from patchwave.datasets.arrivals import places
from patchwave.datasets.arrivals.axes import role_of
from patchwave.datasets.arrivals.cells.flat_maps import as_map
from patchwave.datasets.arrivals.cells.geometry import Geometry, geometry_in
from patchwave.datasets.arrivals.cells.grids import with_new_centres
from patchwave.datasets.arrivals.cells.order import ABSENT, ordered
from patchwave.datasets.arrivals.cells.overlay import cells_under, extent_of, map_cells
from patchwave.datasets.arrivals.cells.standard import (
    as_stored,
    geometry_of,
    in_standard_form,
    lattice_of,
    upright,
    warn_if_recounted,
    with_coordinates,
)
from patchwave.datasets.arrivals.labels import has_roles, warn_if_axes_may_differ
from patchwave.datasets.arrivals.objects import Labelled, arrived, as_labelled
from patchwave.datasets.assembly import (
    CENTRES,
    FULL_SIZE,
    HABITAT_COUNTS,
    assemble,
    carried,
    described,
    habitat_counts,
)
from patchwave.datasets.checks import are_generations, as_floats, check_densities
from patchwave.datasets.variables import FIELD, MAP, SPECIES, VARIABLES, VOID
from patchwave.lattice.grid import Boundary, Grid, Lattice
from patchwave.lattice.places import EVEN, Places

__all__ = [
    "CENTRES",
    "FULL_SIZE",
    "are_generations",
    "as_floats",
    "as_stored",
    "assemble",
    "check_densities",
    "from_arrays",
    "geometry_of",
    "in_standard_form",
    "is_labelled",
    "lattice_of",
    "upright",
    "with_coordinates",
]

_log = logging.getLogger("patchwave")


def from_arrays(
    host: Labelled | ArrayLike,
    parasitoid: Labelled | ArrayLike | None = None,
    *,
    habitat: Labelled | ArrayLike | None = None,
    grid: str | None = None,
    boundary: str | None = None,
    generations: ArrayLike | None = None,
) -> xr.Dataset:
    """A run from another simulator's arrays.

    Labelled arrays may have their axes in any order, and keep their coordinates. They are laid on
    each other by position; plain arrays are laid row for row.

    Parameters
    ----------
    host, parasitoid : array, DataArray or DataFrame
        Densities, NaN or masked where unknown. A plain array is (generation, y, x), or
        (generation, x) for a one-dimensional lattice.
    habitat : array or DataArray, optional
        A (y, x) map: 0 matrix, 1 habitat, 2 vacant, 3 or NaN void. A labelled one may be larger or
        the other way up: each cell takes what the map has at its centre, and is void off the map.
    grid : {"square", "hex"}, optional
        By default that of `host`, or square. Odd rows of hexagons sit half a cell to the right.
    boundary : {"reflecting", "periodic", "absorbing"}, optional
        By default that of `host`, or reflecting.
    generations : array, optional
        Evenly spaced numbers for the records. By default they are the times of `host`, if those
        are whole numbers, and otherwise count from 0.

    Returns
    -------
    Dataset
        The run, with its rows in the order given.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> from patchwave import datasets
    >>> place = {"lat": [60.5, 60.0], "lon": [10.0, 10.5, 11.0]}
    >>> counts = xr.DataArray(np.ones((2, 3, 9)), place, ("lat", "lon", "year"))
    >>> run = datasets.from_arrays(counts)
    >>> run["host"].shape, run["y"].attrs["units"]
    ((9, 2, 3), 'degrees_north')
    """
    said = {key: value for key, value in (("grid", grid), ("boundary", boundary)) if value}
    for key, choices in (("grid", Grid), ("boundary", Boundary)):
        check_choice(key, said.get(key), (None, *get_args(choices)))
    host, parasitoid = (
        each if isinstance(each, list | tuple) else as_labelled(each) for each in (host, parasitoid)
    )
    run = _lattice_of_densities(host, "host", said)
    if parasitoid is not None:
        run["parasitoid"] = described("parasitoid", _beside(run, host, parasitoid, said))
    if habitat is not None:
        run = _with_habitat(run, habitat, "centre_x" in getattr(host, "coords", ()))
    warn_if_axes_may_differ(host, parasitoid, "parasitoid")
    warn_if_axes_may_differ(host, habitat, "habitat")
    if generations is not None:
        numbers = _generations(generations, run.sizes["generation"])
        run = run.assign_coords(generation=described("generation", numbers))
    else:
        warn_if_recounted(host, run)
    if "habitat" in run:
        run.variables["centre_x"].encoding = {HABITAT_COUNTS: habitat_counts(run["habitat"].values)}
    if len(run.coords) > 3 and (ground := _geometry(run).ground):
        _warn_about(ground)
    return run


def is_labelled(data: Any) -> bool:
    """Whether `data` has any label that could say more than the order of its axes does."""
    if isinstance(data, xr.DataArray):
        return has_roles(data)
    if isinstance(data, pd.DataFrame):
        names = [*data.index.names, *data.columns.names]
        return any(names) or isinstance(data.index, pd.DatetimeIndex) or _has_places(data)
    return isinstance(data, xr.Dataset | pd.Series)


def _has_places(frame: pd.DataFrame) -> bool:
    return {"x", "y"} <= {role_of(label, {}) for label in frame.columns}


def _lattice_of_densities(data: Any, name: str, said: dict[str, str]) -> xr.Dataset:
    """A run whose `host` is `data`."""
    if is_labelled(data):
        run = _labelled(data, name, said)
    else:
        array = as_floats(data, name)
        array = array[:, None, :] if array.ndim == 2 else array
        if array.ndim != 3:
            raise InputError(
                f"{name} must be (generation, y, x) or (generation, x), not of shape {array.shape}"
            )
        check_densities(array, name)
        grid, boundary = said.get("grid", "square"), said.get("boundary", "reflecting")
        lattice = Lattice(array.shape[1:], cast(Grid, grid), cast(Boundary, boundary))  # type: ignore[arg-type]
        return assemble(lattice, np.arange(len(array)), {"host": array}, {})
    for species in run.data_vars.keys() & SPECIES:
        values = as_floats(run[species].values, str(species) if name == "host" else name)
        check_densities(values, str(species) if name == "host" else name)
        run[species] = described(str(species), values)
    return run


def _labelled(data: Any, name: str, said: dict[str, str]) -> xr.Dataset:
    if 0 in getattr(data, "shape", ()):
        raise InputError(f"{name} is empty: its shape is {data.shape}")
    if isinstance(data, xr.DataArray | xr.Dataset):
        data = data.assign_attrs(said)
    found = arrived(data, name, on_lattice=True, as_line=True)
    if name not in found:
        raise InputError(f"{name} must be one array of densities, or a dataset that has {name!r}")
    others = ("parasitoid", "habitat") if name == "host" else ()
    run = found[[name, *(key for key in others if key in found)]].rename({name: "host"})
    kept = {*FIELD, *CENTRES, "time", "crs", places.LONLAT}
    spare = [key for key, each in run.coords.items() if key not in kept and each.dims != MAP]
    run = run.drop_vars(spare)
    run.attrs = carried(found.attrs) | said
    marks = run.variables["centre_x"].attrs
    if any(marks.get(key) != value for key, value in said.items()):
        run = with_new_centres(run)
    run.variables["centre_x"].encoding = {}
    return run.assign_coords(generation=described("generation", run["generation"].values))


def _geometry(run: xr.Dataset) -> Geometry:
    """The geometry of a run's cells alone, whatever its times."""
    return geometry_in(*ordered(run.isel(generation=slice(1))))


def _as_given(geometry: Geometry, values: NDArray[Any]) -> NDArray[Any]:
    """Values for each cell in the standard order, as the run's rows and columns were given."""
    values = values.reshape(*values.shape[:-1], *geometry.lattice.shape)
    if geometry.order is None:
        return values
    back = geometry.order.undoing
    return values[..., back["y"][:, None], back["x"]]


def _beside(run: xr.Dataset, host: Any, parasitoid: Any, said: dict[str, str]) -> NDArray[Any]:
    """The parasitoid's densities, at the times and in the cells of the host's."""
    other = _lattice_of_densities(parasitoid, "parasitoid", carried(run.attrs) | said)
    values = other["host"].values
    if values.shape != run["host"].shape:
        raise InputError(f"parasitoid has shape {values.shape}, but host has {run['host'].shape}")
    if not (is_labelled(host) and is_labelled(parasitoid)):
        return values
    clock = "time" if "time" in run.coords and "time" in other.coords else "generation"
    here, there = run[clock].values, other[clock].values
    if np.array_equal(np.sort(here), np.sort(there)):
        values = (
            values[np.argsort(there)[np.argsort(np.argsort(here))]]
            if (here != there).any()
            else values
        )
    else:
        _log.warning(
            "the host's times (%g to %g) are not the parasitoid's (%g to %g), and their records "
            "are paired in order",
            *(here.min(), here.max(), there.min(), there.max()),
        )
    first, second = _geometry(run), _geometry(other)
    own, its = (
        (first.ground, second.ground)
        if first.ground and second.ground
        else (first.cells, second.cells)
    )
    cell, off = cells_under(own, its)
    if (cell == ABSENT).any() or off.max() > 2 * EVEN:
        raise InputError(
            f"the host ({extent_of(own)}) and the parasitoid ({extent_of(its)}) are not on the "
            "same cells; to lay them row for row, pass their bare values"
        )
    cell = _as_given(first, second.order.cells[cell] if second.order else cell)
    if np.array_equal(cell.ravel(), np.arange(cell.size)):
        return values
    return values.reshape(len(values), -1)[:, cell]


def _with_habitat(run: xr.Dataset, habitat: Any, has_centres: bool) -> xr.Dataset:
    shape = run["host"].shape[1:]
    own = _geometry(run) if is_labelled(habitat) else None
    given, its = as_map(habitat, "habitat") if own else (habitat, None)
    target = own and (own.ground or _numbered(run, own))
    if own and its and its.ground and target:
        cell = map_cells(target, its.ground)
        codes = _as_given(own, np.where(cell == ABSENT, VOID, given.ravel()[cell]))
    elif own and its and has_centres and "centre_x" in getattr(habitat, "coords", ()):
        cell = cells_under(own.cells, its.cells)[0]
        codes = _as_given(own, np.where(cell == ABSENT, VOID, given.ravel()[cell]))
    else:
        codes = np.atleast_2d(as_floats(_as_given(its, given.ravel()) if its else given, "habitat"))
    if codes.shape != shape:
        raise InputError(f"habitat has shape {codes.shape}, but the lattice is {shape}")
    if its and its.ground and not target:
        # Plain arrays lie as their map does, so its places are theirs.
        laid = its.labelled(xr.Dataset()).coords.variables
        run = run.assign_coords({key: each for key, each in laid.items() if key not in CENTRES})
    codes = np.where(np.isnan(codes), VOID, codes)
    unknown = np.setdiff1d(codes, range(len(VARIABLES["habitat"].flags)))
    if unknown.size:
        raise InputError(
            f"habitat holds {unknown[0]:g}; its codes are 0 matrix, 1 habitat, 2 vacant and 3 void"
        )
    return run.assign(habitat=described("habitat", codes))


def _numbered(run: xr.Dataset, geometry: Geometry) -> Places | None:
    """A run's cells, if its x and y merely number them: even that says which way is north."""
    if "y" not in run.coords:
        return None
    x, y = (
        getattr(geometry.cells, a) + (run[a].values.min() if a in run.coords else 0) for a in "xy"
    )
    return replace(geometry.cells, x=x, y=y, unit="", doubtful=True)


def _warn_about(ground: Places) -> None:
    assert ground.lattice
    if ground.doubtful:
        places.warn_if_degrees(ground.x, ground.y)
    across, along = np.abs(ground.strides)
    is_square = np.isclose(across, along * ground.lattice.row_spacing, rtol=0.01)
    if ground.lattice.grid == "hex" and not ground.lattice.is_line and is_square:
        _log.warning(
            "the coordinates are those of square cells, but the grid is hexagonal, which shifts "
            "every second row and brings rows 13%% closer; if the cells are square, give %s",
            option("grid", "square"),
        )


def _generations(values: ArrayLike, count: int) -> NDArray[Any]:
    numbers = as_floats(values, "generations")
    if numbers.shape != (count,):
        raise InputError(f"generations has shape {numbers.shape}, but there are {count} records")
    if not are_generations(numbers):
        raise InputError("generations must be whole numbers that rise in equal steps")
    return numbers
