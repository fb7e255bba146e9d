"""How far a map stays correlated with itself."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze.numerics import ROUNDING, Floats, extremes, first_fall, unit_scale
from patchwave.lattice.distances import lag_distances, lag_sums
from patchwave.lattice.grid import Lattice

# Hirzel et al. (2007) define the range by this correlation, which is close to exp(-3).
_AT_RANGE = 0.05


def correlation_range(
    fields: Iterable[NDArray[np.float64] | NDArray[np.bool_]],
    known: NDArray[np.bool_],
    lattice: Lattice,
) -> Floats:
    """Where each field's correlogram, in classes one cell wide, first falls to 0.05."""
    distances = lag_distances(lattice).ravel()
    pairs = np.rint(lag_sums(known[None].astype(np.float64), lattice).ravel())
    lags = np.flatnonzero((pairs > 0) & (distances <= max(lattice.shape) / 2))
    classes = np.rint(distances[lags]).astype(np.intp)
    counts = np.bincount(classes, pairs[lags])
    filled = counts > 0
    centres = np.bincount(classes, (pairs * distances)[lags])[filled] / counts[filled]

    def reach(field: NDArray[np.float64] | NDArray[np.bool_]) -> float:
        values = field[known].astype(np.float64)
        size, half_range = extremes(values)
        if half_range <= ROUNDING * size:
            return np.nan
        values *= unit_scale(size)
        # Single precision halves the time of the transform, and the crossing needs no more.
        centred = np.zeros(lattice.shape, dtype=np.float32)
        centred[known] = values - values.mean()
        products = lag_sums(centred[None], lattice).ravel()[lags]
        covariance = np.bincount(classes, products)[filled] / counts[filled]
        return first_fall(centres, covariance / covariance[0], _AT_RANGE)

    return np.array([reach(field) for field in fields])
