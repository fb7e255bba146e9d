"""Values with 95% intervals, from an experiment's rows. NaN rows are left out."""

import math
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave.papers.claims import Estimate, Measure

_DRAWS = 2000
_UNDEFINED = Estimate(math.nan, note="no run gave a value")


def share(flags: pd.Series) -> Estimate:
    """The percentage that are true, with Wilson's interval."""
    from statsmodels.stats.proportion import proportion_confint

    count, total = _tally(flags)
    if not total:
        return _UNDEFINED
    low, high = proportion_confint(count, total, method="wilson")
    return Estimate(100 * count / total, 100 * low, 100 * high, f"{count} of {total}")


def share_gap(first: pd.Series, second: pd.Series) -> Estimate:
    """The first percentage less the second, with Newcombe's interval."""
    from statsmodels.stats.proportion import confint_proportions_2indep

    one, other = share(first), share(second)
    if math.isnan(one.value + other.value):
        return _UNDEFINED
    low, high = confint_proportions_2indep(*_tally(first), *_tally(second), method="newcomb")
    note = f"{one.note} against {other.note}"
    return Estimate(one.value - other.value, 100 * low, 100 * high, note)


def _tally(flags: pd.Series) -> tuple[int, int]:
    return int(flags.dropna().sum()), int(flags.count())


def resampled(statistic: Callable[..., float], *samples: pd.Series) -> Estimate:
    """A statistic of independent samples, with a percentile bootstrap interval."""
    from scipy.stats import bootstrap

    known = [sample.dropna().to_numpy(float) for sample in samples]
    fewest = min(map(len, known))
    if not fewest:
        return _UNDEFINED
    value = float(statistic(*known))
    if fewest == 1:
        return Estimate(value)
    interval = bootstrap(known, statistic, n_resamples=_DRAWS, method="percentile", rng=0)
    low, high = map(float, interval.confidence_interval)
    return Estimate(value, low, high, f"{sum(map(len, known))} runs")


def share_of(column: str) -> Measure:
    return lambda rows: share(rows[column])


def median_of(column: str) -> Measure:
    return lambda rows: resampled(np.median, rows[column])


def midpoint(rows: pd.DataFrame, column: str) -> Estimate:
    """The value of `column` at which half of the runs persist, by logistic regression."""
    return _from_draws(_midpoints(rows, column, seed=0))


def midpoint_ratio(first: pd.DataFrame, second: pd.DataFrame, column: str) -> Estimate:
    """The `midpoint` of the first rows over that of the second."""
    above, below = _midpoints(first, column, seed=0), _midpoints(second, column, seed=1)
    return _from_draws(above / below, f"{above[0]:.1f} against {below[0]:.1f}")


def _midpoints(rows: pd.DataFrame, column: str, seed: int) -> NDArray[np.float64]:
    """The fitted midpoint, then draws from its sampling distribution."""
    from statsmodels.discrete.discrete_model import Logit

    values, persisted = rows[column].to_numpy(float), rows["persisted"].to_numpy(bool)
    if persisted.all() or not persisted.any():
        return np.full(_DRAWS + 1, np.nan)
    rng = np.random.default_rng(seed)
    last_loss, first_survival = values[~persisted].max(), values[persisted].min()
    if last_loss <= first_survival:
        # A perfect step has no finite fit, and may lie anywhere between its two sides.
        middle = (last_loss + first_survival) / 2
        return np.r_[middle, rng.uniform(last_loss, first_survival, _DRAWS)]
    with warnings.catch_warnings():
        # A steep curve overflows exp far from its midpoint, to no harm.
        warnings.simplefilter("ignore", RuntimeWarning)
        fit = Logit(persisted, np.c_[np.ones(len(values)), values]).fit(disp=False)
    draws = np.vstack([fit.params, rng.multivariate_normal(fit.params, fit.cov_params(), _DRAWS)])
    return -draws[:, 0] / draws[:, 1]


def _from_draws(draws: NDArray[np.float64], note: str = "") -> Estimate:
    low, high = np.percentile(draws[1:], [2.5, 97.5])
    return Estimate(float(draws[0]), float(low), float(high), note)
