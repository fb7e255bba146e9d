"""Correlation against distance along given bearings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from patchwave._display import Card, Fact, Shown, Table
from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.analyze.numerics import E_LEVEL, Floats, first_fall, ratio
from patchwave.analyze.resampling import check_confidence, interval, site_weights
from patchwave.analyze.sources import Data, as_panels
from patchwave.analyze.synchrony._kernels import add_pairs
from patchwave.analyze.synchrony.pairs import Pairs, without_empty_times
from patchwave.analyze.synchrony.smoothing import Smoother
from patchwave.analyze.transforms import Transform

# To each side of distance 0, pairs are pooled in classes far finer than the curve can bend.
_CLASSES = 4096
_CURVE_POINTS = 300
_MOST_BEARINGS = 360


@dataclass(frozen=True)
class DirectionalCorrelogram(Shown):
    """How far synchrony reaches in each direction: the result of `directional_correlogram`.

    Attributes
    ----------
    curves : pandas.DataFrame
        `correlation`, and the bootstrap's `lower` and `upper`, at 300 signed values of `distance`
        for each `bearing`; NaN beyond the furthest pair along that bearing.
    bearings : pandas.DataFrame
        For each `bearing`: `y_intercept`, the curve at 0; the positive distances `x_intercept`,
        `e_intercept` and `mean_intercept` at which it first falls to 0, 1/e and
        `mean_correlation`; and the `peak_distance` and `peak_correlation` of its highest point
        on that side.
    mean_correlation : float
        The mean over all pairs.
    distance_unit : str
        The unit of all distances; empty if it is not known.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> noise = np.random.default_rng(0).normal(size=(20, 4, 4))
    >>> found = analyze.directional_correlogram(noise, [0, 90])
    >>> len(found.bearings), len(found.curves), found.distance_unit
    (2, 600, 'cells')
    """

    curves: pd.DataFrame
    bearings: pd.DataFrame
    mean_correlation: float
    distance_unit: str

    def _card(self) -> Card:
        columns = ("bearing", "y_intercept", "x_intercept", "peak_distance")
        return Card(
            f"DirectionalCorrelogram, with distances in {self.distance_unit or 'units of x and y'}",
            [Fact("mean_correlation", self.mean_correlation, "", "the mean of all pairs")],
            [Table.of("bearings", self.bearings, *columns)],
            "Bearings are clockwise from north. The fitted values are in .curves.",
        )


def directional_correlogram(
    data: Data,
    bearings: Sequence[float] | float = (0, 45, 90, 135),
    *,
    other: Data | str | None = None,
    match: str | None = None,
    df: float | None = None,
    units: str | None = None,
    species: str = "host",
    transform: Transform = (),
    resamples: int = 0,
    confidence: float = 0.95,
    seed: int = 0,
) -> DirectionalCorrelogram:
    """Spline correlograms by direction: does synchrony reach further one way than another?

    For each bearing the sites are projected on a line that way, and a spline is fitted to every
    pair's correlation against its signed distance along the line (Bjørnstad et al. 2002; `Sncf2D`
    in R's ncf). With `other`, a positive distance means that the site of `data` lies ahead; if
    `data` is one step later than `other`, the peak is how far a wave travels in that step.

    Parameters
    ----------
    data : run, or site series with positions
        Longitude and latitude are projected about their centre, to km. A torus is cut open.
    bearings : floats
        In degrees clockwise from north, which is +y.
    other, match, df, units, species, transform, resamples, confidence, seed
        As for `spline_correlogram`.

    Returns
    -------
    DirectionalCorrelogram
        A curve and its intercepts for each bearing, with distances in its `distance_unit`.

    Examples
    --------
    Each row of this lattice has a series of its own, so synchrony reaches far only east and west.

    >>> import numpy as np
    >>> from patchwave import analyze
    >>> rows = np.random.default_rng(0).normal(size=(200, 8, 1)) + np.zeros(8)
    >>> found = analyze.directional_correlogram(rows, [0, 90], df=15)
    >>> found.bearings["y_intercept"].abs().round(1).tolist()
    [1.0, 0.0]
    """
    check_confidence(confidence)
    if df is not None and not 2 <= df < np.inf:
        raise InputError(f"df must be at least 2, which is a straight line, not {df!r}")
    angles = _checked(bearings)
    panels = as_panels(data, other, species, transform, None, match=match, units=units)
    pairs = without_empty_times(*panels).for_correlogram()
    positions = pairs.first.positions()
    weights = site_weights(pairs.first.sites, resamples, seed)
    furthest = _diameter(positions, pairs)
    if not furthest:
        raise InputError("a correlogram needs sites at two places or more")
    along = np.column_stack([np.sin(np.radians(angles)), np.cos(np.radians(angles))])
    grid = np.linspace(-furthest, furthest, _CURVE_POINTS)
    sums = _class_sums(pairs, along @ positions.T, weights, furthest)
    mean = float(ratio(sums[0][2][:, 0].sum(), sums[0][1][:, 0].sum()))
    curves, rows = [], []
    for angle, classes in zip(angles, sums, strict=True):
        places, fitted = _fitted(*classes, grid, df or max(2.0, np.sqrt(pairs.first.sites)))
        on_grid = fitted[:, np.searchsorted(places, grid)]
        lower, upper = interval(on_grid[1:], confidence)
        curve = {"distance": grid, "correlation": on_grid[0], "lower": lower, "upper": upper}
        curves.append(pd.DataFrame({"bearing": angle, **curve}))
        ahead = places >= 0
        rows.append({"bearing": angle, **_landmarks(places[ahead], fitted[0, ahead], mean)})
    return DirectionalCorrelogram(
        pd.concat(curves, ignore_index=True), pd.DataFrame(rows), mean, pairs.first.distance_unit
    )


def _checked(bearings: Sequence[float] | float) -> Floats:
    try:
        angles = np.atleast_1d(np.asarray(bearings, dtype=float))
    except (TypeError, ValueError):
        angles = np.array([])
    if angles.ndim != 1 or not 0 < len(angles) <= _MOST_BEARINGS or not np.isfinite(angles).all():
        raise InputError(f"bearings must be 1 to {_MOST_BEARINGS} angles in degrees: {bearings!r}")
    return pd.unique(angles)


def _diameter(positions: Floats, pairs: Pairs) -> float:
    places = positions @ [1, 1j]
    strips = (np.abs(places[rows, None] - places[columns]) for rows, columns in pairs.strips())
    return max((float(strip.max()) for strip in strips), default=0)


def _class_sums(
    pairs: Pairs, projected: Floats, weights: Floats, furthest: float
) -> list[tuple[Floats, Floats, Floats]]:
    """For each bearing: each class's mean distance, and (class, resample) weights and totals."""
    count = 2 * _CLASSES + 1
    require_memory(48 * count * len(projected) * len(weights), "this bootstrap", "ask for less")
    distance = np.zeros((len(projected), count))
    weight, total = np.zeros((2, len(projected), count, len(weights)))
    by_site = np.array(weights.T, order="C")
    for rows, columns, correlations in pairs.correlations():
        known, own = ~np.isnan(correlations), rows.start - columns.start
        for slot, places in enumerate(projected):
            apart = places[rows, None] - places[columns]
            classes = np.rint(apart * (_CLASSES / furthest)).astype(np.int64) + _CLASSES
            distance[slot] += np.bincount(classes[known], apart[known], count)
            ends = by_site[rows], by_site[columns]
            add_pairs(classes, correlations, *ends, own, weight[slot], total[slot])
    if not pairs.second:
        # Each pair was met from one end only.
        distance = distance - distance[:, ::-1]
        weight, total = weight + weight[:, ::-1], total + total[:, ::-1]
    return list(zip(ratio(distance, weight[..., 0]), weight, total, strict=True))


def _fitted(
    distance: Floats, weight: Floats, total: Floats, grid: Floats, df: float
) -> tuple[Floats, Floats]:
    """A fine grid that holds `grid`, and each resample's curve on it."""
    kept = weight[:, 0] > 0
    distance = distance[kept]
    places = np.unique(np.r_[grid, 0, np.linspace(0, grid[-1], 10 * _CURVE_POINTS)])
    curves = np.full((weight.shape[1], len(places)), np.nan)
    if len(distance) >= 2:
        inside = (places >= distance[0] * (1 + 1e-9)) & (places <= distance[-1] * (1 + 1e-9))
        smoother = Smoother(distance, df, places[inside])
        for draw, curve in enumerate(curves):
            curve[inside] = smoother.fit(weight[kept, draw], total[kept, draw])
    return places, curves


def _landmarks(distances: Floats, curve: Floats, mean: float) -> dict[str, float]:
    peak = int(np.nan_to_num(curve, nan=-np.inf).argmax())
    return {
        "y_intercept": curve[0],
        "x_intercept": first_fall(distances, curve, 0),
        "e_intercept": first_fall(distances, curve, E_LEVEL),
        "mean_intercept": first_fall(distances, curve, mean),
        "peak_distance": distances[peak] + 0 * curve[peak],
        "peak_correlation": curve[peak],
    }
