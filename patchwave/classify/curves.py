"""The log-odds between two classes, as a sum of one broken line for each feature.

The lines are flat beyond the training data, so a strange value cannot outvote the others, and
each feature's share of a verdict can be read off exactly.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Curves:
    """Lines for every (pair of classes, feature). Positive values favour a pair's first class.

    A line starts at `start`, and gains `rises[k]` between `knots[k]` and `knots[k + 1]`. Where
    the feature is NaN it is `missing`. Zero lies midway between the two classes.
    """

    knots: Array
    rises: Array
    start: Array
    missing: Array
    intercept: Array

    def votes(self, row: Array) -> Array:
        """(pair, feature) contributions of one run's features to the log-odds."""
        lines = self.start + (_ramps(row, self.knots) * self.rises).sum(axis=-1)
        return np.where(np.isnan(row), self.missing, lines)

    def log_odds(self, row: Array) -> Array:
        return self.votes(row).sum(axis=-1) + self.intercept


def _ramps(values: Array, knots: Array) -> Array:
    """How far each value has come, from 0 to 1, along each stretch between knots."""
    widths = np.diff(knots, axis=-1)
    along = (values[..., None] - knots[..., :-1]) / np.where(widths > 0, widths, np.inf)
    return along.clip(0, 1)


def fit_pair(
    table: Array, first: NDArray[np.bool_], used: NDArray[np.bool_], C: float, segments: int
) -> tuple[Array, Array, Array, Array, float]:
    """The fields of `Curves` for one pair, by penalised logistic regression on `used` columns."""
    from sklearn.linear_model import LogisticRegression

    gaps = np.isnan(table)
    knots = np.zeros((table.shape[1], segments + 1))
    filled = np.zeros_like(table)
    for column in np.flatnonzero(used & ~gaps.all(axis=0)):
        seen = table[~gaps[:, column], column]
        knots[column] = np.quantile(seen, np.linspace(0.01, 0.99, segments + 1))
        filled[:, column] = np.where(gaps[:, column], np.median(seen), table[:, column])
    basis: Array = np.concatenate([_ramps(filled, knots), (gaps & used)[..., None]], axis=-1)
    weights = np.where(first, 0.5 / first.sum(), 0.5 / (~first).sum())
    middle = np.tensordot(weights, basis, axes=1)
    varies = np.ptp(basis, axis=0) > 0
    slopes, intercept = np.zeros(varies.shape), 0.0
    if varies.any():
        regression = LogisticRegression(solver="newton-cholesky", tol=1e-7)
        # scikit-learn 1.10 replaced C by its inverse.
        penalty = {"alpha": 1 / C} if "alpha" in regression.get_params() else {"C": C}
        regression.set_params(**penalty)
        regression.fit((basis - middle)[:, varies], first, sample_weight=weights * len(first))
        slopes[varies], intercept = regression.coef_[0], float(regression.intercept_[0])
    start = -(slopes * middle).sum(axis=-1)
    rises = slopes[:, :-1]
    at_median = (_ramps(np.median(filled, axis=0), knots) * rises).sum(axis=-1)
    return knots, rises, start, start + at_median + slopes[:, -1], intercept
