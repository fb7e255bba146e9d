"""Dispersal and CV² in one pass, with several generations side by side so that loops vectorise."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave.analyze.numerics import Floats

_LANES = 32
_TINY = float(np.finfo(np.float64).tiny)


@kernel
def dispersed_cv2(
    host: Floats,
    parasitoid: Floats,
    cells: NDArray[np.int64],
    starts: NDArray[np.int64],
    sources: NDArray[np.int64],
    rates: Floats,
    share: float,
) -> Floats:
    """Weighted and unweighted CV² over `cells`, from (generation, cell) densities.

    A cell gets `share` of the emigrants of `sources[starts[cell] : starts[cell + 1]]`.
    """
    length = len(host)
    lanes = min(_LANES, length)
    result, before = np.empty((2, length)), np.empty((host.shape[1], lanes))
    hosts, searching = np.empty((len(cells), lanes)), np.empty((len(cells), lanes))
    present = np.empty((len(cells), lanes))
    for block in range(0, length, lanes):
        first = min(block, length - lanes)
        for species, (field, after) in enumerate(((host, hosts), (parasitoid, searching))):
            for cell in range(len(before)):
                for lane in range(lanes):
                    before[cell, lane] = field[first + lane, cell]
            _disperse(before, cells, starts, sources, rates[species], share, after)
        for site in range(len(cells)):
            for lane in range(lanes):
                known = not np.isnan(hosts[site, lane] + searching[site, lane])
                present[site, lane] = known
                hosts[site, lane] = hosts[site, lane] if known else 0.0
                searching[site, lane] = searching[site, lane] if known else 0.0
        _rescale(hosts)
        _rescale(searching)
        for kind, weights in enumerate((hosts, present)):
            values = _cv2(weights, searching)
            for lane in range(lanes):
                result[kind, first + lane] = values[lane]
    return result


@kernel
def _disperse(
    before: Floats,
    cells: NDArray[np.int64],
    starts: NDArray[np.int64],
    sources: NDArray[np.int64],
    rate: float,
    share: float,
    after: Floats,
) -> None:
    """A masked cell stays masked, and sends nothing."""
    for site, cell in enumerate(cells):
        for lane in range(before.shape[1]):
            after[site, lane] = (1 - rate) * before[cell, lane]
        for move in range(starts[cell], starts[cell + 1]):
            source = sources[move]
            for lane in range(before.shape[1]):
                density = before[source, lane]
                after[site, lane] += rate * share * (density if density > 0 else 0.0)


@kernel
def _rescale(values: Floats) -> None:
    """Bring each lane's greatest value to 1, so that sums and products stay in range."""
    sites, lanes = values.shape
    scale = np.full(lanes, _TINY)
    for site in range(sites):
        for lane in range(lanes):
            scale[lane] = values[site, lane] if values[site, lane] > scale[lane] else scale[lane]
    for site in range(sites):
        for lane in range(lanes):
            values[site, lane] /= scale[lane]


@kernel
def _cv2(weights: Floats, values: Floats) -> Floats:
    sites, lanes = values.shape
    total, met, squares = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    for site in range(sites):
        for lane in range(lanes):
            total[lane] += weights[site, lane]
            met[lane] += weights[site, lane] * values[site, lane]
    inverse_mean = total / met
    for site in range(sites):
        for lane in range(lanes):
            # Relative deviations, because hosts may meet a mean whose square would underflow.
            deviation = values[site, lane] * inverse_mean[lane] - 1
            squares[lane] += weights[site, lane] * deviation * deviation
    return squares / total
