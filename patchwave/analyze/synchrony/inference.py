"""Indices of synchrony with their intervals and tests, singly or all at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from patchwave._display import Card, Fact, Shown
from patchwave._messages import check_choice
from patchwave.analyze.numerics import Floats
from patchwave.analyze.panel import Panel
from patchwave.analyze.resampling import (
    check_confidence,
    check_count,
    generator,
    interval,
    p_values,
    site_weights,
)
from patchwave.analyze.site_labels import sites_counted
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.synchrony.indices import INDICES, index_of
from patchwave.analyze.synchrony.pairs import without_empty_times
from patchwave.analyze.synchrony.spline import INTERCEPTS, fit_spline
from patchwave.analyze.synchrony.surrogates import NULLS, surrogate_panels
from patchwave.analyze.transforms import Transform
from patchwave.analyze.units import Measures
from patchwave.lattice.distances import Layout, as_layout


@dataclass(frozen=True)
class SynchronyTest(Shown):
    """An index of synchrony, with its interval and test: the result of `synchrony_test`.

    Attributes
    ----------
    statistic : str
        The name of the index.
    value : float
        The index, without a unit.
    lower, upper : float
        Its percentile interval over bootstrap samples of sites; NaN without `resamples`.
    p_value : float
        The chance of as high a value among unrelated sites; NaN without `surrogates`.
    sites : int
        How many sites there are.
    constant_sites : int
        How many of them never vary, and were left out of the correlations.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> shared = np.random.default_rng(0).normal(size=40)
    >>> analyze.synchrony_test([shared] * 6, resamples=0, surrogates=19)
    SynchronyTest of mean_correlation, over 6 sites
      value: 1   p_value: 0.05
    """

    statistic: str
    value: float
    lower: float
    upper: float
    p_value: float
    sites: int
    constant_sites: int

    def _card(self) -> Card:
        sites = sites_counted(self.sites, self.constant_sites)
        return Card(
            f"SynchronyTest of {self.statistic}, over {sites}",
            [
                Fact("value", self.value, "", "1 is perfect synchrony", (self.lower, self.upper)),
                Fact("p_value", self.p_value, "", "the chance of as much among unrelated sites"),
            ],
        )


def synchrony_test(
    data: Data,
    statistic: str = "mean_correlation",
    *,
    species: str = "host",
    transform: Transform = (),
    resamples: int = 999,
    surrogates: int = 999,
    null: str = "shift",
    confidence: float = 0.95,
    seed: int = 0,
) -> SynchronyTest:
    """An index of synchrony, with a percentile interval and a one-sided test.

    `statistic` is "mean_correlation", "mean_spearman", "community_synchrony", "kendall_w" or
    "phase_synchrony". The interval comes from `resamples` bootstrap samples of sites, and so is
    about these years, not others. The test uses `surrogates` data sets in which each series keeps
    its autocorrelation: `null` is "shift" (a random turn in time), "fourier" (random phases) or
    "aaft" (random phases, keeping the values).

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    statistic : str
        The index to test.
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    resamples : int
        How many bootstrap samples of sites make the interval, from 0 for none to 100,000.
    surrogates : int
        How many data sets with nothing to find are made for the test; at most 100,000.
    null : {"shift", "fourier", "aaft"}
        How each series is randomised: turned round a circle in time, given new phases, or given
        new phases and its own values. Only "shift" takes gaps.
    confidence : float
        The level of intervals and thresholds.
    seed : int
        Fixes the random draws.

    Returns
    -------
    SynchronyTest
        The index has no unit.

    Notes
    -----
    The p-value is (1 + surrogates at least as large) / (1 + surrogates). With "shift", gaps stay
    in place: a series is turned from its first record to its last, with its gaps bridged by its own
    second-order autoregression. Every null assumes that there is no trend. The bootstrap never
    pairs a site with its own copy.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> shared = np.random.default_rng(0).normal(size=40)
    >>> analyze.synchrony_test([shared] * 6, resamples=0, surrogates=19).p_value
    0.05
    """
    check_choice("statistic", statistic, INDICES)
    panel = as_panel(data, species, transform)
    weights = site_weights(panel.sites, resamples, seed)
    return _tests(panel, [statistic], weights, surrogates, null, confidence, seed)[0]


def summarize_synchrony(
    data: Data,
    *,
    distances: Layout | ArrayLike | None = None,
    df: float | None = None,
    max_distance: float | None = None,
    species: str = "host",
    transform: Transform = (),
    resamples: int = 0,
    surrogates: int = 0,
    null: str = "shift",
    confidence: float = 0.95,
    seed: int = 0,
    units: str | None = None,
) -> dict[str, float]:
    """Every index of `synchrony_test` and the intercepts of `spline_correlogram`, flat.

    The keys are always the same. Intercepts are NaN without positions, phase synchrony with
    uneven times, `<key>_lower` and `<key>_upper` without `resamples`, and `<index>_p_value`
    without `surrogates`. The counts describe the series after any `transform`.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    distances : Coordinates, Network or square matrix, optional
        These replace the data's own.
    df : float, optional
        The spline's degrees of freedom.
    max_distance : float, optional
        Pairs further apart are left out.
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    resamples : int
        How many bootstrap samples of sites make the interval, from 0 for none to 100,000.
    surrogates : int
        How many data sets with nothing to find are made for the test; at most 100,000.
    null : {"shift", "fourier", "aaft"}
        How each series is randomised: turned round a circle in time, given new phases, or given
        new phases and its own values. Only "shift" takes gaps.
    confidence : float
        The level of intervals and thresholds.
    seed : int
        Fixes the random draws.
    units : {"cells", "ground", "m", "km"}, optional
        The unit of distances, given and returned. By default it is cells on a lattice, and the
        coordinates' own for sites.

    Returns
    -------
    dict
        Numbers by name. The intercepts are in its attribute `distance_unit`.

        - Counts: `sites`, `times`, `constant_sites` and `missing_values`.
        - Indices: `mean_correlation`, `mean_spearman`, `community_synchrony`, `kendall_w` and
          `phase_synchrony`, each with `<key>_lower`, `<key>_upper` and `<key>_p_value`.
        - Intercepts, as in `SplineCorrelogram`: `x_intercept`, `y_intercept`, `e_intercept` and
          `mean_intercept`, each with `<key>_lower` and `<key>_upper`.

    Examples
    --------
    >>> from patchwave import analyze, datasets
    >>> sites = datasets.from_series([[1, 2, 3], [2, 4, 6], [3, 2, 1]], x=[0, 1, 9])
    >>> round(analyze.summarize_synchrony(sites)["mean_correlation"], 3)
    -0.333
    """
    panel = as_panel(data, species, transform, as_layout(distances), units)
    weights = site_weights(panel.sites, resamples, seed)
    names = [name for name in INDICES if name != "phase_synchrony" or panel.time_grid]
    measures = {name: [np.nan] * 4 for name in INDICES} | {
        name: [np.nan] * 3 for name in INTERCEPTS
    }
    if panel.layout or panel.lattice:
        spline = fit_spline(without_empty_times(panel), weights, df, max_distance, confidence)
        measures |= {name: [getattr(spline, name), *spline.intervals[name]] for name in INTERCEPTS}
    for test in _tests(panel, names, weights, surrogates, null, confidence, seed):
        measures[test.statistic] = [test.value, test.lower, test.upper, test.p_value]
    summary = Measures(
        sites=panel.sites,
        times=len(panel.times),
        constant_sites=panel.constant_sites,
        missing_values=int(panel.values.size - panel.moments.count.sum()),
    )
    summary.distance_unit = panel.distance_unit
    summary |= {name: values[0] for name, values in measures.items()}
    for name, values in measures.items():
        keys = (f"{name}_lower", f"{name}_upper", f"{name}_p_value")
        summary.update(zip(keys, values[1:], strict=False))
    return summary


def _tests(
    panel: Panel,
    names: Sequence[str],
    weights: Floats,
    surrogates: int,
    null: str,
    confidence: float,
    seed: int,
) -> list[SynchronyTest]:
    check_count("surrogates", surrogates)
    check_choice("null", null, NULLS)
    check_confidence(confidence)
    unrelated = np.empty((len(names), surrogates))
    if surrogates:
        for draw, twin in enumerate(surrogate_panels(panel, null, surrogates, generator(seed, 1))):
            unrelated[:, draw] = [index_of(twin, name) for name in names]
    tests = []
    for name, by_chance in zip(names, unrelated, strict=True):
        values = INDICES[name](panel, weights)
        lower, upper = interval(values[1:], confidence).tolist()
        p_value = float(p_values(values[0], by_chance))
        counts = panel.sites, panel.constant_sites
        tests.append(SynchronyTest(name, float(values[0]), lower, upper, p_value, *counts))
    return tests
