"""How unevenly parasitoids search, and whether that is enough for stability."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from patchwave._errors import InputError
from patchwave.analyze._heterogeneity_kernels import dispersed_cv2
from patchwave.analyze._vectors import DOUBLES, aligned_matrix
from patchwave.analyze.numerics import ROUNDING, Floats, as_doubles, blocks, unit_scale
from patchwave.analyze.panel import Panel
from patchwave.analyze.sources import Data, as_panels, holds_species
from patchwave.datasets.arrivals.cells.geometry import Geometry
from patchwave.datasets.runs import as_floats
from patchwave.datasets.variables import SPECIES
from patchwave.lattice.distances import Indices
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import OUTSIDE, destinations, neighbour_counts, touching

# Densities whose total is between these have products that stay in range.
_LEAST_TOTAL, _GREATEST_TOTAL = 1e-20, 1e100
# The kernel's room is that of 16 generations, which a shorter record should not have to find.
_FEWEST_FOR_THE_KERNEL = 2 * DOUBLES

# Where each cell's arrivals start in a list of the cells that they come from, and that list.
Moves = tuple[NDArray[np.uint64], NDArray[np.uint32]]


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
    fields = [_without_marks(field, host.cells) for field in (host.field, parasitoid.field)]
    return cv2_of_fields(fields, host.cells, host.lattice, dispersal)


def _without_marks(field: Floats, cells: Indices) -> Floats:
    """Outside these `cells`, NaN or a negative value marks a place that sends no emigrants."""
    is_marked = ~(field >= 0)
    is_marked[:, cells] = False
    return np.where(is_marked, 0, field) if is_marked.any() else field


def cv2_of_fields(
    fields: list[Floats], cells: Indices, lattice: Lattice | None, dispersal: dict[str, Any]
) -> Floats:
    """`cv2_by_generation` over some `cells` of both species' (generation, cell) densities."""
    length, size = fields[0].shape
    if dispersal and lattice:
        for name in SPECIES:
            if name not in dispersal or not 0 <= dispersal[name] <= 1:
                raise InputError(f"dispersal_{name} must be given, as a share from 0 to 1")
        neighbours = int(dispersal.get("neighbours", touching(lattice)))
        rates = np.array([dispersal[name] for name in SPECIES], dtype=float)
        shares, moves = np.concatenate([1 - rates, rates / neighbours]), _moves(lattice, neighbours)
    else:
        shares, moves = np.array([1.0, 1, 0, 0]), _arriving(np.empty((size, 0), np.int64))
    found = np.full((4, length), np.nan)
    if length >= _FEWEST_FOR_THE_KERNEL and size >= DOUBLES:
        before, after = (aligned_matrix(n, 2 * DOUBLES, np.float64) for n in (size, len(cells)))
        host, parasitoid = map(as_doubles, fields)
        with np.errstate(all="ignore"):  # for NUMBA_DISABLE_JIT
            dispersed_cv2(host, parasitoid, cells, *moves, shares, before, after, found)
    result, totals = found[:2], found[2:]
    # NumPy takes the generations with gaps or outbreaks, and all of a record that was too small.
    in_range = (totals < _GREATEST_TOTAL) & ((totals == 0) | (totals > _LEAST_TOTAL))
    is_done = in_range.all(axis=0) & (result != np.inf).all(axis=0)
    if not is_done.all():
        times = np.flatnonzero(~is_done)
        for block in blocks(len(times), 8 * size):
            chosen = np.array([field[times[block]] for field in fields], dtype=np.float64)
            result[:, times[block]] = _cv2_of_any(_dispersed(chosen, shares, moves)[..., cells])
    # Where the parasitoids differ only by rounding, they are evenly spread.
    result[(result[1] < ROUNDING**2) & ~np.isnan(result)] = 0
    return result


def _dispersed(before: Floats, shares: Floats, moves: Moves) -> Floats:
    """Of (species, generation, cell) densities. An unknown cell stays so, and sends nothing."""
    firsts, sources = moves
    staying = before * shares[:2, None, None]
    if not len(sources):
        return staying
    from scipy.sparse import csr_array

    size = before.shape[2]
    matrix = csr_array((np.ones(len(sources)), sources, firsts), shape=(size, size))
    sent = np.fmax(before, 0) * shares[2:, None, None]
    return staying + np.array([(matrix @ each.T).T for each in sent])


@np.errstate(all="ignore")
def _cv2_of_any(densities: Floats) -> Floats:
    """Both CV² of (species, generation, cell) densities, which may have gaps and be of any size."""
    known = ~np.isnan(densities).any(axis=0)
    densities = np.where(known, densities, 0)
    hosts, searchers = densities * unit_scale(densities.max(axis=2, keepdims=True, initial=0))
    found = []
    for weights in (hosts, known):
        total = weights.sum(axis=1, keepdims=True)
        deviations = searchers * (total / (weights * searchers).sum(axis=1, keepdims=True)) - 1
        found.append((weights * deviations * deviations).sum(axis=1) / total[:, 0])
    return np.array(found)


@lru_cache(maxsize=2)
def _moves(lattice: Lattice, neighbours: int) -> Moves:
    return _arriving(destinations(lattice, neighbours))


def _arriving(ends: NDArray[np.int64]) -> Moves:
    """The moves that end at these (cell, move) places, by the cell that they reach."""
    is_inside = ends.T != OUTSIDE
    targets = ends.T[is_inside]
    sources = np.nonzero(is_inside)[1][np.argsort(targets, kind="stable")]
    firsts = np.append(0, np.bincount(targets, minlength=len(ends)).cumsum())
    return firsts.astype(np.uint64), sources.astype(np.uint32)
