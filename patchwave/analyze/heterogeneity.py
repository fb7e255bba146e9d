"""How unevenly parasitoids search, and whether that is enough for stability."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from patchwave._errors import InputError
from patchwave.analyze._heterogeneity_kernels import BANDS_AT_ONCE, Moves, dispersed_cv2
from patchwave.analyze.numerics import ROUNDING, Floats, as_doubles, unit_scale
from patchwave.analyze.panel import Panel
from patchwave.analyze.sources import Data, as_panels, holds_species
from patchwave.datasets.arrivals.cells.geometry import Geometry
from patchwave.datasets.runs import as_floats
from patchwave.datasets.variables import SPECIES
from patchwave.lattice.distances import Indices
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import (
    OUTSIDE,
    destinations,
    neighbour_counts,
    offsets,
    touching,
)

# Densities whose total is within this factor of 1 have products that stay in range.
_GREATEST_TOTAL = 1e20


def cv2(
    data: Data,
    parasitoid: Data | None = None,
    *,
    dispersal_host: float | None = None,
    dispersal_parasitoid: float | None = None,
    neighbours: int | None = None,
    match: str | None = None,
) -> pd.DataFrame:
    """The squared coefficient of variation of searching parasitoids, in each `generation`.

    CV² = Σ w (P − m)² / m² with m = Σ w P, over habitat cells; it is 0 or more, and NaN without
    parasitoids. `weighted` has w in proportion to hosts, and is the heterogeneity that hosts meet
    (Comins, Hassell & May 1992); `unweighted` has equal w.

    `data` is a run, or the hosts with `parasitoid` beside them. Recorded densities are those
    before dispersal, so they are first dispersed at the run's own rates, or at those given here.
    Without rates they are used as they are, and the table's `attrs["dispersed"]` is False.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    parasitoid : data, optional
        The parasitoids, if `data` is the hosts alone.
    dispersal_host, dispersal_parasitoid : float, optional
        The share of each species that leaves a cell.
    neighbours : int, optional
        The number of cells that they leave for.
    match : {"time", "record"}, optional
        How the records of two data sets are paired. By default it is by record if they are
        equally many, and otherwise by time.

    Returns
    -------
    DataFrame
        `generation`, `weighted` and `unweighted`, without a unit.

    Examples
    --------
    >>> from patchwave import analyze
    >>> analyze.cv2([[1], [1]], [[1], [3]])["weighted"].round(3).tolist()
    [0.25]
    """
    if parasitoid is None and not holds_species(data):
        raise InputError("cv2 needs a run with both species, or the hosts and the parasitoids")
    other = "parasitoid" if parasitoid is None else parasitoid
    host, searching = as_panels(data, other, "host", (), None, match)
    panels = host, searching or host
    if any(np.fmin.reduce(panel.values, axis=None, initial=0) < 0 for panel in panels):
        raise InputError("cv2 needs densities, and these hold negative values")
    given = {"host": dispersal_host, "parasitoid": dispersal_parasitoid, "neighbours": neighbours}
    settings = {}
    if host.run is not None and (parasitoid is None or isinstance(data, xr.Dataset)):
        settings = recorded_dispersal(host.run, host.geometry)
    settings |= {name: value for name, value in given.items() if value is not None}
    weighted, unweighted = cv2_by_generation(*panels, settings)
    table = pd.DataFrame(
        {"generation": host.generations, "weighted": weighted, "unweighted": unweighted}
    )
    table.attrs = {"dispersed": bool(settings)}
    return table


def effective_cv2(cv2: ArrayLike, *, clumping: float = np.inf) -> Any:
    """(1 + CV²)(1 + 1/k) − 1: a population is locally stable, roughly, where this exceeds 1.

    k is the `clumping` of negative-binomial attack within a cell, as in a spec, and is infinite for
    random search (Comins, Hassell & May 1992, Appendix C). The result is shaped like `cv2`.

    Parameters
    ----------
    cv2 : float or array
        CV² between cells.
    clumping : float
        k.

    Returns
    -------
    float or array
        Without a unit.

    Examples
    --------
    >>> from patchwave import analyze
    >>> analyze.effective_cv2(0.5, clumping=2)
    1.25
    """
    values = as_floats(cv2, "cv2")
    if not clumping > 0 or (values < 0).any():
        raise InputError(f"clumping must be positive (it is {clumping!r}), and CV² not negative")
    effective = values * (1 + 1 / clumping) + 1 / clumping
    return effective if values.ndim else float(effective)


def recorded_dispersal(run: xr.Dataset, geometry: Geometry | None) -> dict[str, Any]:
    """The dispersal that a run records, if it was plain diffusion between these cells."""
    names = (*SPECIES, "neighbours")
    if not geometry or not all(f"dispersal_{name}" in run.attrs for name in names):
        return {}
    recorded = {name: run.attrs[f"dispersal_{name}"] for name in names}
    # One row cut from a run has no room for the neighbourhood that the run used.
    fits = recorded["neighbours"] in neighbour_counts(geometry.lattice)
    if fits and math.isclose(geometry.cells.spacing or 0, 1):
        return recorded
    return {}


def cv2_by_generation(host: Panel, parasitoid: Panel, dispersal: dict[str, Any]) -> Floats:
    """(weighted and unweighted, generation) over the panels' cells, after any `dispersal`."""
    if not dispersal:
        return cv2_of_fields([host.values, parasitoid.values], np.arange(host.sites), None, {})
    if host.lattice is None or host.field is None or parasitoid.field is None:
        raise InputError("dispersal needs a lattice: give a run or (generation, y, x) arrays")
    return cv2_of_fields([host.field, parasitoid.field], host.cells, host.lattice, dispersal)


@np.errstate(all="ignore")  # for NUMBA_DISABLE_JIT
def cv2_of_fields(
    fields: list[Floats], cells: Indices, lattice: Lattice | None, dispersal: dict[str, Any]
) -> Floats:
    """`cv2_by_generation` over some `cells` of both species' (generation, cell) densities."""
    length, size = fields[0].shape
    rates, neighbours = rates_and_neighbours(dispersal, lattice)
    moves = _moves(lattice, neighbours) if neighbours else _banded(np.empty((size, 0), np.int64))
    hosts, parasitoids = map(as_doubles, fields)
    chosen, result = np.zeros(size, dtype=bool), np.empty((2, length))
    chosen[cells] = True
    share, room = 1 / (neighbours or 1), (np.zeros(3 * size), np.empty((2, size)))
    arguments = hosts, parasitoids, chosen, *moves, rates, share, *room
    # The kernel scales each generation by its factor here, and leaves the total in its place.
    totals = np.ones((2, length))
    dispersed_cv2(*arguments, totals, result)
    if ((totals > _GREATEST_TOTAL) | ((totals > 0) & (totals < 1 / _GREATEST_TOTAL))).any():
        dispersed_cv2(*arguments, unit_scale(np.minimum(totals, 1e300)), result)
    return without_rounding(result)


def rates_and_neighbours(dispersal: dict[str, Any], lattice: Lattice | None) -> tuple[Floats, int]:
    """The share of each species that leaves a cell, and how many cells it leaves for, if any."""
    if not dispersal or not lattice:
        return np.zeros(len(SPECIES)), 0
    for name in SPECIES:
        if name not in dispersal or not 0 <= dispersal[name] <= 1:
            raise InputError(f"dispersal_{name} must be given, as a share from 0 to 1")
    rates = np.array([dispersal[name] for name in SPECIES], dtype=float)
    neighbours = int(dispersal.get("neighbours", touching(lattice)))
    offsets(lattice, neighbours)  # refuses a number that this lattice does not have
    return rates, neighbours


def without_rounding(found: Floats) -> Floats:
    """Both CV², but 0 where the parasitoids differ only by rounding."""
    found[(found[1] < ROUNDING**2) & ~np.isnan(found)] = 0
    return found


@lru_cache(maxsize=2)
def _moves(lattice: Lattice, neighbours: int) -> Moves:
    return _banded(destinations(lattice, neighbours))


def _banded(ends: NDArray[np.int64]) -> Moves:
    """The moves that end at these (cell, move) places, in the form that the kernel sums."""
    size = len(ends)
    source = np.nonzero(ends != OUTSIDE)[0]
    target = ends[ends != OUTSIDE]
    start = size + source - target
    common = np.flatnonzero(np.bincount(start) > size / 4)
    starts = np.full(-(-len(common) // BANDS_AT_ONCE) * BANDS_AT_ONCE, size, np.uint64)
    starts[: len(common)] = common
    counts = np.zeros((len(starts), size), np.uint8)
    for band, each in enumerate(common):
        counts[band] = np.bincount(target[start == each], minlength=size)
    others = np.column_stack([target, size + source])[~np.isin(start, common)]
    return starts, counts, others.astype(np.uint64)
