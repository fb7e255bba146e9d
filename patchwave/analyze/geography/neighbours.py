"""Each site's synchrony with its neighbours."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.analyze.geography.matrices import layout_of
from patchwave.analyze.numerics import Floats, blocks, ratio
from patchwave.analyze.resampling import check_count, generator, p_values
from patchwave.analyze.site_labels import site_index, site_places
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.synchrony.pairs import Pairs
from patchwave.analyze.transforms import Transform
from patchwave.lattice.distances import Indices, Layout, as_layout

# On a lattice this takes in the eight squares, or six hexagons, around a cell.
_DEFAULT_REACH = 1.5


def local_synchrony(
    data: Data,
    radius: float | None = None,
    *,
    distances: Layout | ArrayLike | None = None,
    units: str | None = None,
    species: str = "host",
    transform: Transform = (),
    permutations: int = 999,
    seed: int = 0,
) -> pd.DataFrame:
    """Each site's mean correlation with its neighbours: a local indicator of spatial association.

    This is `lisa.nc` of R's ncf. Data at a single time give local Moran's I (Anselin 1995), the
    mean product of a site's z-score and its neighbours', which is ncf's `lisa`. The test asks
    whether a site agrees with its neighbours more, or less, than with as many random other sites.

    Parameters
    ----------
    data : run, or site series with positions
        Each pair uses the times that both sites have.
    radius : float, optional
        Neighbours are nearer than this, and not at the same place. By default 1.5 times the
        greatest distance from a site to its nearest neighbour.
    distances, units, species, transform
        As for `correlogram`.
    permutations : int
        How many random sets of other sites to try. A p-value is at least 2 / (1 + permutations).
    seed : int
        Seed of those draws.

    Returns
    -------
    pandas.DataFrame
        By site: `correlation`; `expected`, its mean with all other sites; the number of
        `neighbours` that have a correlation and their mean `distance`; the two-sided `p_value`;
        `q_value`, which allows for testing every site (Benjamini & Hochberg 1995); and `x` and `y`
        if they are known. `attrs` hold `radius` and `distance_unit`.

    Examples
    --------
    >>> from patchwave import analyze, datasets
    >>> sites = datasets.from_series([[1, 2, 3], [2, 4, 6], [3, 2, 1]], x=[0, 100, 500])
    >>> analyze.local_synchrony(sites, 450)["correlation"].round(2).tolist()
    [1.0, 0.0, -1.0]
    """
    from scipy.stats import false_discovery_control

    check_count("permutations", permutations)
    if radius is not None and not 0 < radius < np.inf:
        raise InputError(f"radius must be a positive number, not {radius!r}")
    panel = as_panel(data, species, transform, as_layout(distances), units=units)
    layout, cells = layout_of(panel), panel.cells
    strips = Pairs(panel, panel).for_correlogram()
    strips.strips()  # Refuses too many sites before any distance is measured.
    if radius is None:
        radius = _DEFAULT_REACH * _widest_gap(layout, cells)
    chance = _RandomNeighbours(panel.sites, permutations, seed)
    sums = np.zeros((6, panel.sites))
    for rows, _, values in strips.correlations():
        np.fill_diagonal(values[:, rows], np.nan)
        apart, known = layout.between(cells[rows], cells), ~np.isnan(values)
        # A rounding error never brings in a site that is exactly one radius away.
        near = known & (apart > 0) & (apart < radius * (1 - 1e-12))
        count = near.sum(axis=1)
        mean = ratio(values.sum(axis=1, where=near), count)
        sums[:5, rows] = [
            mean,
            ratio(values.sum(axis=1, where=known), known.sum(axis=1)),
            count,
            ratio(apart.sum(axis=1, where=near), count),
            [chance.p_value(*site) for site in zip(values, count, mean, strict=True)],
        ]
    tested = ~np.isnan(sums[4])
    sums[5] = np.nan
    sums[5, tested] = false_discovery_control(sums[4, tested]) if tested.any() else ()
    names = ["correlation", "expected", "neighbours", "distance", "p_value", "q_value"]
    table = pd.DataFrame(sums.T, site_index(panel), names).astype({"neighbours": np.int64})
    table.attrs = {"radius": float(radius), "distance_unit": panel.distance_unit}
    if (places := site_places(panel)) is not None:
        table[["x", "y"]] = places.to_numpy()
        table.attrs |= places.attrs
    return table


def _widest_gap(layout: Layout, cells: Indices) -> float:
    """The greatest distance from a site to the nearest other."""
    widest = 0.0
    for rows in blocks(len(cells), 4 * len(cells)):
        apart = layout.between(cells[rows], cells)
        nearest = apart.min(axis=1, where=apart > 0, initial=np.inf)
        widest = max(widest, nearest.max(where=nearest < np.inf, initial=0))
    return widest


class _RandomNeighbours:
    """Draws without replacement, from one table of random orders that serves every site."""

    def __init__(self, sites: int, permutations: int, seed: int) -> None:
        require_memory(40 * sites * permutations, "this test", "ask for fewer permutations")
        ordered = np.tile(np.arange(sites, dtype=np.int32), (permutations, 1))
        self._orders = generator(seed, 2).permuted(ordered, axis=1)
        self._orders_of = lru_cache(4)(self._below)

    def _below(self, count: int) -> np.ndarray:
        return self._orders[self._orders < count].reshape(-1, count)

    def p_value(self, values: Floats, neighbours: int, observed: float) -> float:
        if not (neighbours and len(self._orders)):
            return np.nan
        others = values[~np.isnan(values)]
        means = others[self._orders_of(len(others))[:, :neighbours]].mean(axis=1)
        tails = [p_values(np.array(sign * observed), sign * means) for sign in (1, -1)]
        return min(1.0, 2 * float(np.min(tails)))
