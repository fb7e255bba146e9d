"""A species' record in the usual case, which a few fused passes can summarise.

That is a record without gaps, whose densities can be squared. Each method gives what the general
code for a `Panel` does, without copying the habitat's cells or standardising them first.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze._vectors import WIDTH, Singles, aligned_matrix, in_whole_vectors
from patchwave.analyze.numerics import ROUNDING, Floats, as_doubles
from patchwave.analyze.summary import _kernels
from patchwave.analyze.waves.signals import SINGLE_RANGE


@dataclass(frozen=True)
class Survey:
    """`field` is (generation, cell). The others are by cell, and `norm` is √Σ deviation²."""

    field: Floats
    is_habitat: NDArray[np.bool_]
    low: Floats
    high: Floats
    mean: Floats
    norm: Floats
    least_positive: float
    mean_series: Floats

    @classmethod
    def of(cls, values: NDArray[np.generic], is_habitat: NDArray[np.bool_]) -> "Survey | None":
        """That of (generation, y, x) values; None unless they are the usual case."""
        sites = np.count_nonzero(is_habitat)
        if values.dtype.kind not in "fiu" or not values.size or not sites:
            return None
        field = as_doubles(values).reshape(len(values), -1)
        found, series = np.empty((5, field.shape[1])), np.empty(len(field))
        least, is_usual = _kernels.find_moments(field, is_habitat.astype(float), found, series)
        if not is_usual:
            return None
        low, high, mean, norm, _ = found
        return cls(field, is_habitat, low, high, mean, norm, least, series / sites)

    @cached_property
    def varying(self) -> NDArray[np.bool_]:
        """Which cells are habitat, and not constant."""
        return self.is_habitat & (self.high - self.low > 2 * ROUNDING * self.high)

    @cached_property
    def _inverse_norm(self) -> Floats:
        """What makes a cell's deviations a unit vector; 0 unless it is `varying`."""
        return 1 / np.where(self.varying, self.norm, np.inf)

    def logs(self) -> Singles:
        """(generation, cell) `log_densities`."""
        greatest = self.high.max()
        # Half of the very least float is zero, and a dying population does pass through it.
        floor = self.least_positive / (2 if self.low.min() == 0 else 1) or self.least_positive
        if greatest == 0:
            return np.zeros(self.field.shape, np.float32)
        logs = np.empty(self.field.shape, np.float32)
        _kernels.scale(self.field, floor, 1 / greatest, logs)
        if floor > SINGLE_RANGE * greatest:
            return np.log(logs, out=logs)
        # Outbreaks can outrun the range of single precision, but few densities do.
        beyond = (logs.ravel() < SINGLE_RANGE).nonzero()[0]
        logs.ravel()[beyond] = 1
        np.log(logs, out=logs)
        logs.ravel()[beyond] = np.log(np.maximum(self.field.ravel()[beyond], floor)) - np.log(
            greatest
        )
        return logs

    def scores(self) -> Singles:
        """(stretch, cell, generation) unit vectors of deviations, padded with zeros."""
        stretch, cells = _kernels.STRETCH, in_whole_vectors(self.field.shape[1])
        scores = aligned_matrix(-(-len(self.field) // stretch) * cells, stretch)
        scores, rows = scores.reshape(-1, cells, stretch), aligned_matrix(WIDTH, cells)
        rows.fill(0)
        _kernels.standardise(self.field, self.mean, self._inverse_norm, rows, scores)
        return scores

    def indices(self) -> dict[str, float]:
        """`mean_correlation` and `community_synchrony`, where they are defined."""
        sums = np.empty((2, len(self.field)))
        weights = np.array([self._inverse_norm, self.varying])
        _kernels.sum_deviations(self.field, self.mean, weights, sums)
        of_scores, of_densities = float(sums[0] @ sums[0]), float(sums[1] @ sums[1])
        count, spread = int(np.count_nonzero(self.varying)), float(self.norm @ self.varying)
        found: dict[str, float] = {}
        if count > 1:
            found["mean_correlation"] = min(max((of_scores / count - 1) / (count - 1), -1), 1)
        if count and np.count_nonzero(self.is_habitat) > 1:
            found["community_synchrony"] = min(of_densities / spread**2, 1)
        return found

    def lagged_means(self, later: "Survey", lags: int) -> Floats:
        """The mean over cells of the correlation with `later`, at that many lags from 0."""
        weights, sums = self._inverse_norm * later._inverse_norm, np.zeros(lags + -lags % 4)
        means = np.array([self.mean, later.mean])
        _kernels.add_lagged_products(self.field, later.field, means, weights, sums)
        return sums[:lags] / (np.count_nonzero(weights) or np.nan)
