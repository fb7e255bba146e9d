"""A cubic smoothing spline with given degrees of freedom, which SciPy's has no setting for.

It uses NumPy alone, because SciPy's splines take longer to import than a table does to analyse.
"""

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze.numerics import Floats

_FEWEST_KNOTS, _MOST_KNOTS, _KNOTS_PER_DF = 50, 200, 4
_CLOSEST_KNOTS = 1e-5
_ROUGHEST, _SMOOTHEST, _STEPS, _ROUNDS = -14.0, 35.0, 32, 9


class Smoother:
    """Minimises Σ w (y − f(x))² + λ ∫ f″², with λ set so that the smoother's trace is `df`.

    `x` rises strictly. The curve is given at `wanted`, and is straight beyond the data.
    """

    def __init__(self, x: Floats, df: float, wanted: Floats) -> None:
        x, wanted = ((values - x[0]) / (x[-1] - x[0]) for values in (x, wanted))
        count = min(len(x), int(np.clip(_KNOTS_PER_DF * df, _FEWEST_KNOTS, _MOST_KNOTS)))
        knots = x[np.rint(np.linspace(0, len(x) - 1, count)).astype(int)]
        # Equal distances can differ by rounding, and a knot at each would swamp the penalty.
        knots = np.append(knots[np.diff(knots, prepend=-1) > _CLOSEST_KNOTS][:-1], 1)
        self.df = float(min(df, len(knots)))
        self._x = x
        self._columns, self._design = _basis(knots, x)
        inside = wanted.clip(0, 1)
        self._wanted_columns, values = _basis(knots, inside)
        self._at_wanted = values + (wanted - inside)[:, None] * _basis(knots, inside, 1)[1]
        # f″ is straight between knots, so two Gauss points in each interval integrate f″² exactly.
        widths = np.diff(knots)
        points = (knots[:-1] + widths * (0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3))).ravel()
        self._penalty = _gram(*_basis(knots, points, 2), np.tile(widths, 2) / 2)
        self._penalty /= np.median(np.diag(self._penalty))

    def fit(self, weights: Floats, weighted_values: Floats) -> Floats:
        """The curve through the means `weighted_values / weights`; NaN if under two have weight."""
        weighed = self._x[weights != 0]
        if len(weighed) < 2 or weighed[-1] - weighed[0] <= _CLOSEST_KNOTS:
            return np.full(len(self._at_wanted), np.nan)
        unit = weights.sum() / len(self._penalty)
        gram = _gram(self._columns, self._design, weights / unit)
        # In this basis both terms are diagonal, so each λ costs only a sum.
        whitening = np.linalg.inv(np.linalg.cholesky(gram + self._penalty).T)
        seen, turned = np.linalg.eigh(whitening.T @ gram @ whitening)
        seen, vectors = seen.clip(0, 1), whitening @ turned
        seen[-2:] = 1  # Straight lines are not penalised at all.
        # The trace falls as λ rises, so each round narrows log λ to one step of its grid.
        logs = np.linspace(_ROUGHEST, _SMOOTHEST, _STEPS + 1)
        for _ in range(_ROUNDS):
            shrinkage = 1 / (seen + np.exp(logs)[:, None] * (1 - seen))
            last = int(np.count_nonzero(shrinkage[1:-1] @ seen > self.df))
            logs = np.linspace(logs[last], logs[last + 1], _STEPS + 1)
        terms = self._design * weighted_values[:, None] / unit
        projected = vectors.T @ np.bincount(self._columns.ravel(), terms.ravel())
        coefficients = vectors @ (shrinkage[last] * projected)
        return (self._at_wanted * coefficients[self._wanted_columns]).sum(axis=1)


def _basis(knots: Floats, x: Floats, derivative: int = 0) -> tuple[NDArray[np.intp], Floats]:
    """Which four cubic B-splines are not zero at each x, and their values (de Boor 1972)."""
    first = np.searchsorted(knots[1:-1], x, side="right")[:, None]
    padded, values = np.pad(knots, 3, mode="edge"), np.ones((len(x), 1))
    for degree in (1, 2, 3):
        ends = first + 4 + np.arange(degree)
        left, right = padded[ends - degree], padded[ends]
        rising = values / (right - left)
        if degree > 3 - derivative:
            falling, rising = -degree * rising, degree * rising
        else:
            falling, rising = rising * (right - x[:, None]), rising * (x[:, None] - left)
        values = np.pad(falling, ((0, 0), (0, 1))) + np.pad(rising, ((0, 0), (1, 0)))
    return first + np.arange(4), values


def _gram(columns: NDArray[np.intp], values: Floats, weights: Floats) -> Floats:
    """Bᵀ W B, for a `_basis` B that reaches the last interval."""
    size = columns.max() + 1
    places = columns[:, :, None] * size + columns[:, None]
    products = (values * weights[:, None])[:, :, None] * values[:, None]
    return np.bincount(places.ravel(), products.ravel()).astype(float).reshape(size, size)
