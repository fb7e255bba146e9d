"""A cubic smoothing spline with given degrees of freedom, which SciPy's has no setting for."""

import numpy as np

from patchwave.analyze.numerics import Floats

_FEWEST_KNOTS, _MOST_KNOTS, _KNOTS_PER_DF = 50, 200, 4


class Smoother:
    """Minimises Σ w (y − f(x))² + λ ∫ f″², with λ set so that the smoother's trace is `df`.

    `x` rises strictly. The curve is given at `wanted`, and is straight beyond the data.
    """

    def __init__(self, x: Floats, df: float, wanted: Floats) -> None:
        from scipy.interpolate import BSpline
        from scipy.sparse import csr_array

        x, wanted = ((values - x[0]) / (x[-1] - x[0]) for values in (x, wanted))
        count = min(len(x), int(np.clip(_KNOTS_PER_DF * df, _FEWEST_KNOTS, _MOST_KNOTS)))
        knots = x[np.rint(np.linspace(0, len(x) - 1, count)).astype(int)]
        basis = BSpline(np.r_[0, 0, 0, knots, 1, 1, 1], np.eye(count + 2), 3)
        self.df = float(min(df, count))
        self._design = csr_array(basis(x))
        inside = wanted.clip(0, 1)
        self._at_wanted = csr_array(basis(inside) + (wanted - inside)[:, None] * basis(inside, 1))
        # f″ is straight between knots, so two Gauss points in each interval integrate f″² exactly.
        widths = np.diff(knots)
        points = (knots[:-1] + widths * (0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3))).ravel()
        bends = basis(points, 2) * np.sqrt(np.tile(widths, 2) / 2)[:, None]
        self._penalty = bends.T @ bends
        self._penalty /= np.median(np.diag(self._penalty))

    def fit(self, weights: Floats, weighted_values: Floats) -> Floats:
        """The curve through the means `weighted_values / weights`; NaN if under two have weight."""
        from scipy.linalg import eigh
        from scipy.optimize import brentq

        if np.count_nonzero(weights) < 2:
            return np.full(self._at_wanted.shape[0], np.nan)
        unit = weights.sum() / len(self._penalty)
        gram = (self._design.T @ self._design.multiply(weights[:, None] / unit)).toarray()
        # In this basis both terms are diagonal, so each λ costs only a sum.
        seen, vectors = eigh(gram, gram + self._penalty)
        seen = seen.clip(0, 1)
        seen[-2:] = 1  # Straight lines are not penalised at all.

        def shrinkage(log_penalty: float) -> Floats:
            return 1 / (seen + np.exp(log_penalty) * (1 - seen))

        def excess(log_penalty: float) -> float:
            return float(seen @ shrinkage(log_penalty)) - self.df

        rough, smooth = -14.0, 35.0
        if excess(rough) <= 0 or excess(smooth) >= 0:
            chosen = rough if excess(rough) <= 0 else smooth
        else:
            chosen = brentq(excess, rough, smooth)
        projected = vectors.T @ (self._design.T @ weighted_values / unit)
        return self._at_wanted @ (vectors @ (shrinkage(chosen) * projected))
