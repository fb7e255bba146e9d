"""Correlation against distance, in classes."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from patchwave._errors import InputError
from patchwave.analyze.numerics import ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.resampling import check_confidence, interval, site_weights
from patchwave.analyze.sources import Data
from patchwave.analyze.synchrony.distance_classes import class_sums, reach
from patchwave.analyze.synchrony.pairs import as_pairs
from patchwave.analyze.transforms import Transform
from patchwave.lattice.distances import Layout, as_layout

_DEFAULT_CLASSES = 15


def correlogram(
    data: Data,
    *,
    other: Data | str | None = None,
    distances: Layout | ArrayLike | None = None,
    increment: float | None = None,
    max_distance: float | None = None,
    centred: bool = False,
    method: str = "pearson",
    species: str = "host",
    transform: Transform = (),
    resamples: int = 0,
    confidence: float = 0.95,
    seed: int = 0,
    match: str | None = None,
    units: str | None = None,
) -> pd.DataFrame:
    """The mean correlation of the pairs of sites in each distance class, −1 to 1.

    Classes are `increment` wide and closed on the right, distance 0 is a class of its own, and
    empty classes are left out. The default is one cell on a lattice, and else a fifteenth of the
    greatest distance. `centred` subtracts the mean correlation of all pairs. With `other`, a second
    data set or a species of the run, it is a cross-correlogram. Data at a single time give
    Moran's I in each class, which needs no centring (Bjørnstad, Ims & Lambin 1999).

    Distances come from the data's lattice, links or coordinates, unless `distances` gives them as
    `Coordinates`, a `Network` or a square matrix.

    Columns: mean `distance`; `correlation`; its `lower` and `upper` limits from `resamples`
    bootstrap samples of sites; `pairs` in the class; and `pairs_used`, those with a correlation.
    The table's `attrs` hold `mean_correlation`, `increment`, `sites` and `constant_sites`.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    other : data or str
        A second data set, one regional series, or a species of the run.
    distances : Coordinates, Network or square matrix, optional
        These replace the data's own.
    increment : float, optional
        The width of a class, of which there may be 100,000.
    max_distance : float, optional
        Pairs further apart are left out.
    centred : bool
        Subtract the mean correlation.
    method : {"pearson", "spearman"}
        The kind of correlation.
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    resamples : int
        How many bootstrap samples of sites make the interval, from 0 for none to 100,000.
    confidence : float
        The level of intervals and thresholds.
    seed : int
        Fixes the random draws.
    match : {"time", "record"}, optional
        How the records of two data sets are paired. By default it is by record if they are
        equally many, and otherwise by time.
    units : {"cells", "ground", "m", "km"}, optional
        The unit of distances, given and returned. By default it is cells on a lattice, and the
        coordinates' own for sites.

    Returns
    -------
    DataFrame
        A row a class, with `distance` in `attrs["distance_unit"]`. Where that is cells and the
        lattice has real, square cells, `ground_distance` is in `attrs["ground_unit"]`.

    Examples
    --------
    >>> from patchwave import analyze, datasets
    >>> sites = datasets.from_series([[1, 2, 3], [2, 4, 6], [3, 2, 1]], x=[0, 1, 9])
    >>> analyze.correlogram(sites, increment=5)[["distance", "correlation"]].round(3)
       distance  correlation
    0       1.0          1.0
    1       8.5         -1.0
    """
    check_confidence(confidence)
    if increment is not None and not 0 < increment < np.inf:
        raise InputError(f"increment must be a positive number, not {increment!r}")
    pairs = as_pairs(
        data,
        other,
        species=species,
        transform=transform,
        method=method,
        layout=as_layout(distances),
        match=match,
        units=units,
    )
    pairs = pairs.for_correlogram()
    centred = centred and not pairs.single_time
    weights = site_weights(pairs.first.sites, resamples, seed)
    furthest = reach(pairs, max_distance)
    if increment is None:
        increment = _one_cell(pairs.first) if distances is None else None
        increment = increment or furthest / _DEFAULT_CLASSES or 1.0
    sums = class_sums(pairs, weights, increment, furthest)
    kept = sums.pairs > 0
    correlations = (ratio(sums.total, sums.weight) - (sums.mean if centred else 0))[kept]
    lower, upper = interval(correlations.T[1:], confidence)
    table = pd.DataFrame(
        {
            "distance": sums.distance[kept] / sums.pairs[kept],
            "correlation": correlations[:, 0],
            "lower": lower,
            "upper": upper,
            "pairs": sums.pairs[kept].astype(np.int64),
            "pairs_used": sums.weight[kept, 0].astype(np.int64),
        }
    )
    table.attrs = {
        "mean_correlation": float(sums.mean[0]),
        "increment": float(increment),
        "sites": pairs.first.sites,
        "constant_sites": pairs.constant_sites,
    }
    return pairs.first.with_distance_units(table)


def _one_cell(panel: Panel) -> float | None:
    """The longer side of a lattice's cells, or one link of its network."""
    if not (panel.lattice and panel.ruler):
        return None
    return 1.0 if panel.layout else max(panel.ruler.places.steps)
