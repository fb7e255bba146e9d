"""The gateway for runs: whatever a caller holds, in the one form that all the code reads."""

import logging
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from patchwave._errors import InputError
from patchwave.datasets.arrivals.cells import habitats
from patchwave.datasets.arrivals.cells.geometry import Geometry, geometry_in, is_plain, lattice_in
from patchwave.datasets.arrivals.cells.order import Order, ordered
from patchwave.datasets.arrivals.objects import Labelled, arrived
from patchwave.datasets.assembly import CENTRES, FULL_SIZE
from patchwave.datasets.unchanged import remembered
from patchwave.datasets.variables import describe, is_in_table
from patchwave.lattice.grid import Lattice

_log = logging.getLogger("patchwave")

_PLAIN_COORDINATES = {"generation", *CENTRES}


@remembered
def generations_in(run: xr.Dataset) -> NDArray[Any]:
    """The numbers of a run's records, which xarray is slow to hand over."""
    return run.variables["generation"].values


@remembered
def is_standard(run: Any) -> bool:
    """A quick test that passes the simulator's runs, and their windows in time."""
    if not isinstance(run, xr.Dataset) or set(run.coords) != _PLAIN_COORDINATES:
        return False
    variables = run.variables
    if "host" not in variables or not all(
        is_in_table(name) and each.dims == describe(str(name)).dims
        for name, each in variables.items()
    ):
        return False
    marks, numbers = variables["centre_x"].attrs, generations_in(run)
    return (
        all(key in marks and marks[key] == run.attrs.get(key) for key in ("grid", "boundary"))
        and marks.get(FULL_SIZE) == variables["centre_x"].size
        and numbers.dtype.kind == "i"
        and bool((numbers[1:] > numbers[:-1]).all())
        and is_plain(run, lattice_in(run))
        and habitats.is_as_made(run)
    )


def as_stored(run: Any) -> xr.Dataset:
    """`run` under the standard names and axes, with its records, rows and columns as they are."""
    return run if is_standard(run) else arrived(run, on_lattice=True)


def standardised(run: xr.Dataset, *, habitat: bool = True) -> tuple[xr.Dataset, Order | None]:
    """A run that has `arrived`, in standard form; and the order of its cells, if that changed."""
    run, order = ordered(run)
    return (habitats.with_sound_habitat if habitat else habitats.without_habitat)(run), order


def arranged(
    data: Any, species: str = "host", *, habitat: bool = True
) -> tuple[xr.Dataset, Order | None]:
    """`standardised`, from anything that lies on a lattice. A lone variable is `species`."""
    if is_standard(data):
        return (data if habitat else habitats.without_habitat(data)), None
    return standardised(arrived(data, species, on_lattice=True), habitat=habitat)


def in_standard_form(run: Any, species: str = "host") -> xr.Dataset:
    """`run` as (generation, y, x), in the order of its generations and of its cells' centres.

    It may be anything that lies on a lattice, however it was sliced, turned or renamed. Skipped
    rows and columns come back as unknown cells, and its attributes name its true lattice.
    """
    standard = arranged(run, species)[0]
    if standard is not run:
        warn_if_recounted(run, standard)
    return standard


def warn_if_recounted(given: Any, run: xr.Dataset) -> None:
    """Say so if `run` counts generations where the data that it was made of had other times."""
    if "time" not in run.variables or "generation" in getattr(given, "coords", ()):
        return
    times, numbers = run.variables["time"].values, run.variables["generation"].values
    if times.shape == numbers.shape and not np.array_equal(times, numbers):
        steps = np.diff(np.sort(times)) / np.maximum(np.diff(np.sort(numbers)), 1)
        uneven = steps.size and steps.max() > 1.2 * steps.min()
        _log.warning(
            "the times are not generation numbers, so each record counts as one generation%s",
            ", though they are not evenly spaced" if uneven else "",
        )


def upright(run: Any, species: str = "host") -> xr.Dataset:
    """`in_standard_form`, flipped if need be so that x rises to the east and y to the north.

    It is for measures that differ a little between a pattern and its mirror image.
    """
    run = in_standard_form(run, species)
    if len(run.coords) > len(_PLAIN_COORDINATES) and (turning := geometry_in(run).turning):
        centres = {name: run.variables[name] for name in CENTRES}
        return run.isel(turning).assign_coords(centres)
    return run


def with_coordinates(run: xr.Dataset) -> xr.Dataset:
    """`run` with its generation numbers and cell centres, if it was built without them."""
    return run if run.coords.keys() >= _PLAIN_COORDINATES else as_stored(run)


def geometry_of(run: Any) -> Geometry:
    """Where the cells of `in_standard_form(run)` are."""
    return geometry_in(*arranged(run, habitat=False))


def lattice_of(run: Labelled | ArrayLike) -> Lattice:
    """The lattice that a run, or one of its variables, lies on.

    The grid is read from the cells' centres, so a thinned or coarsened run has its true one. A
    part cut from a torus has reflecting edges.

    Parameters
    ----------
    run : Dataset, DataArray, DataFrame or array
        Anything that lies on a lattice.

    Returns
    -------
    Lattice
        Its shape in (rows, columns), its grid and its boundary.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import datasets
    >>> run = datasets.from_arrays(np.ones((5, 4, 6)), grid="hex", boundary="periodic")
    >>> datasets.lattice_of(np.log(run["host"]).transpose())
    Lattice(shape=(4, 6), grid='hex', boundary='periodic')
    """
    if is_standard(run):
        return lattice_in(run)  # type: ignore[arg-type]
    standard, order = arranged(run, habitat=False)
    if order and order.mirrored:
        raise InputError(
            "a slice of a hexagonal run must start on an even row to be a Lattice, whose odd rows "
            "sit half a cell to the right; the analyses take the slice as it is"
        )
    return lattice_in(standard)
