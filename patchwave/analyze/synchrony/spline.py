"""The spline correlogram, and the distances at which it crosses given levels."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from patchwave._display import Card, Fact
from patchwave._errors import InputError
from patchwave.analyze.numerics import E_LEVEL, Floats, first_fall, ratio
from patchwave.analyze.resampling import check_confidence, interval, site_weights
from patchwave.analyze.site_labels import sites_counted
from patchwave.analyze.sources import Data
from patchwave.analyze.synchrony.distance_classes import class_sums, reach
from patchwave.analyze.synchrony.pairs import Pairs, as_pairs
from patchwave.analyze.synchrony.smoothing import Smoother
from patchwave.analyze.transforms import Transform
from patchwave.analyze.units import WithUnits, marked
from patchwave.lattice.distances import Layout, as_layout

INTERCEPTS = ("x_intercept", "y_intercept", "e_intercept", "mean_intercept")

# Pairs are pooled in classes far finer than the curve can bend, so memory does not grow with them.
_CLASSES = 8192
_CURVE_POINTS = 300
_WIDE_SWING = 0.1

_log = logging.getLogger("patchwave")


@dataclass(frozen=True)
class SplineCorrelogram(WithUnits):
    """How synchrony falls with distance: the result of `spline_correlogram`.

    Distances are in `distance_unit`. An intercept is NaN if the curve never falls to its level, or
    starts below it.

    Attributes
    ----------
    curve : pandas.DataFrame
        `distance`, `correlation`, and the bootstrap's `lower` and `upper`, at 300 distances.
    x_intercept : float
        The distance at which the curve first falls to 0: how far synchrony reaches.
    y_intercept : float
        The curve at distance 0: the synchrony of sites side by side.
    e_intercept : float
        The distance at which it first falls to 1/e, which is 0.37.
    mean_intercept : float
        The distance at which it first falls to `mean_correlation`.
    mean_correlation : float
        The mean over the pairs within `max_distance`.
    intervals : dict
        The bootstrap's (lower, upper) for each of those five. It uses the resamples that have the
        intercept, and is NaN unless most do.
    df : float
        The degrees of freedom of the fit.
    sites : int
        How many sites there are.
    constant_sites : int
        How many of them never vary, and were left out.

    Examples
    --------
    >>> from patchwave import analyze, datasets
    >>> series = [[1, 2, 3], [2, 4, 6], [3, 2, 1]]
    >>> sites = datasets.from_series(series, x=[0, 1, 9], position_unit="km")
    >>> fit = analyze.spline_correlogram(sites, df=2)
    >>> round(fit.x_intercept, 1), fit.distance_unit, len(fit.curve)
    (4.7, 'km', 300)
    """

    curve: pd.DataFrame
    x_intercept: float
    y_intercept: float
    e_intercept: float
    mean_intercept: float
    mean_correlation: float
    intervals: dict[str, tuple[float, float]]
    df: float
    sites: int
    constant_sites: int

    def _card(self) -> Card:
        unit = self.distance_unit
        meanings = (
            ("y_intercept", "", "the correlation of sites side by side"),
            ("x_intercept", unit, "where correlation has fallen to 0"),
            ("e_intercept", unit, "where it has fallen to 0.37"),
            ("mean_intercept", unit, "where it has fallen to the mean"),
            ("mean_correlation", "", "the mean of all pairs"),
        )
        facts = [
            Fact(name, getattr(self, name), in_unit, meaning, self.intervals.get(name))
            for name, in_unit, meaning in meanings
        ]
        title = f"SplineCorrelogram of {sites_counted(self.sites, self.constant_sites)}"
        undefined = any(np.isnan(getattr(self, name)) for name in INTERCEPTS)
        note = "An intercept is undefined if the curve never falls to its level."
        return Card(title, facts, note=note if undefined else "")


def spline_correlogram(
    data: Data,
    *,
    other: Data | str | None = None,
    distances: Layout | ArrayLike | None = None,
    df: float | None = None,
    max_distance: float | None = None,
    method: str = "pearson",
    species: str = "host",
    transform: Transform = (),
    resamples: int = 0,
    confidence: float = 0.95,
    seed: int = 0,
    match: str | None = None,
    units: str | None = None,
) -> SplineCorrelogram:
    """A cubic smoothing spline through the correlations of all pairs against their distances.

    This is the nonparametric covariance function of Bjørnstad & Falck (2001). `df` defaults to
    the square root of the number of sites. With `other`, a second data set or a species of the
    run, it is a cross-correlogram. Intervals come from `resamples` bootstrap samples of sites.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    other : data or str
        A second data set, one regional series, or a species of the run.
    distances : Coordinates, Network or square matrix, optional
        These replace the data's own.
    df : float, optional
        The spline's degrees of freedom, from 2 (a straight line) to 200.
    max_distance : float, optional
        Pairs further apart are left out.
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
    SplineCorrelogram
        Its distances are in its `distance_unit`.

    Notes
    -----
    Pairs are pooled in 8,192 distance classes and the spline has its own knots, so it is close to
    R's `smooth.spline` but not identical. Below the least distance between sites it continues as a
    straight line, as in ncf, so with few close pairs `y_intercept` can exceed 1. The bootstrap
    never pairs a site with its own copy.

    Examples
    --------
    >>> from patchwave import analyze, datasets
    >>> sites = datasets.from_series([[1, 2, 3], [2, 4, 6], [3, 2, 1]], x=[0, 1, 9])
    >>> round(analyze.spline_correlogram(sites, df=2).x_intercept, 1)
    4.7
    """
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
    weights = site_weights(pairs.first.sites, resamples, seed)
    return fit_spline(pairs.for_correlogram(), weights, df, max_distance, confidence)


def _warn_of_a_swing(grid: Floats, curve: Floats, distances: Floats) -> None:
    """Where no pairs hold it, as between a remote site and the rest, a spline can go anywhere."""
    widest = int(np.diff(distances).argmax())
    near, far = distances[widest : widest + 2]
    unheld = curve[(near < grid) & (grid < far)]
    if far - near < grid[-1] / 4 or not unheld.size:
        return
    ends = np.interp([near, far], grid, curve)
    if max(unheld.max() - ends.max(), ends.min() - unheld.min()) > _WIDE_SWING:
        _log.warning(
            "no two sites are between %.4g and %.4g apart, so the spline's swing there, and any "
            "intercept in it, mean nothing; set max_distance to leave the far pairs out",
            *(near, far),
        )


def fit_spline(
    pairs: Pairs, weights: Floats, df: float | None, max_distance: float | None, confidence: float
) -> SplineCorrelogram:
    """The spline correlogram of `pairs`, with intervals from all but the first of `weights`."""
    check_confidence(confidence)
    if df is not None and not 2 <= df < np.inf:
        raise InputError(f"df must be at least 2, which is a straight line, not {df!r}")
    furthest = reach(pairs, max_distance)
    sums = class_sums(pairs, weights, furthest / _CLASSES or 1.0, furthest)
    kept = sums.weight[:, 0] > 0
    distances = sums.distance[kept] / sums.pairs[kept]
    means = ratio(sums.total.sum(axis=0), sums.weight.sum(axis=0))
    grid = np.linspace(0, furthest, _CURVE_POINTS)
    curves = np.full((len(weights), _CURVE_POINTS), np.nan)
    crossings = np.full((len(weights), 3), np.nan)
    fitted_df = np.nan
    if len(distances) >= 2:
        # Crossings are read off a finer grid, in case the curve falls within the first step.
        fine = np.union1d(grid, distances)
        smoother = Smoother(distances, df or max(2.0, np.sqrt(pairs.first.sites)), fine)
        on_grid, fitted_df = np.searchsorted(fine, grid), smoother.df
        for draw, mean in enumerate(means):
            curve = smoother.fit(sums.weight[kept, draw], sums.total[kept, draw])
            curves[draw] = curve[on_grid]
            crossings[draw] = [first_fall(fine, curve, level) for level in (0, E_LEVEL, mean)]
        _warn_of_a_swing(grid, curves[0], distances)
    names = (*INTERCEPTS, "mean_correlation")
    measures = np.column_stack([crossings[:, 0], curves[:, 0], crossings[:, 1:], means])
    lower, upper = interval(curves[1:], confidence)
    limits = interval(measures[1:], confidence).T.tolist()
    table = pd.DataFrame(
        {"distance": grid, "correlation": curves[0], "lower": lower, "upper": upper}
    )
    fit = SplineCorrelogram(
        curve=pairs.first.with_distance_units(table),
        **dict(zip(names, measures[0].tolist(), strict=True)),
        intervals={name: (low, high) for name, (low, high) in zip(names, limits, strict=True)},
        df=fitted_df,
        sites=pairs.first.sites,
        constant_sites=pairs.constant_sites,
    )
    return marked(fit, pairs.first.distance_unit)
