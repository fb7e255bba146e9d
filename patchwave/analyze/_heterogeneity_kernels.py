"""Dispersal and CV² in one pass, a generation at a time, so that it stays in the cache."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import inner, summing_kernel, use_widest_vectors
from patchwave.analyze.numerics import Floats

# A matrix of moves as bands, which vectorise, and a list of the (target, source) pairs left over.
# A band is the source of the first cell, and how many moves each cell gets along it. Sources are
# counted from one whole lattice before the first cell, so that no band needs a test of bounds.
Moves = tuple[NDArray[np.uint64], NDArray[np.float32], NDArray[np.uint64]]
BANDS_AT_ONCE = 4

# Totals within these bounds leave products in range.
_LEAST_TOTAL, _GREATEST_TOTAL = 1e-20, 1e20


@summing_kernel
def dispersed_cv2(
    host: Floats,
    parasitoid: Floats,
    masks: Floats,
    starts: NDArray[np.uint64],
    counts: NDArray[np.float32],
    others: NDArray[np.uint64],
    rates: Floats,
    share: float,
    sent: Floats,
    after: Floats,
    result: Floats,
) -> None:
    """Weighted and unweighted CV², from (generation, cell) densities, where `masks` is not NaN.

    Each move takes `share` of a cell's emigrants. An unknown cell stays so, and sends nothing.
    `sent` starts as three lattices of zeros, and `after` has three rows to work in.
    """
    use_widest_vectors()
    size = host.shape[1]
    for time in range(len(host)):
        for species in range(2):
            field = parasitoid if species else host
            stay, move = 1 - rates[species], rates[species] * share
            for cell in range(size):
                density = field[time, cell]
                after[species, cell] = stay * density + masks[cell]
                sent[np.uint64(size + cell)] = move * density if density > 0 else 0.0
            for band in range(0, len(starts), BANDS_AT_ONCE):
                a, b, c, d = starts[band], starts[band + 1], starts[band + 2], starts[band + 3]
                for cell in range(size):
                    at = np.uint64(cell)
                    after[species, cell] += (
                        counts[band, cell] * sent[a + at]
                        + counts[band + 1, cell] * sent[b + at]
                        + counts[band + 2, cell] * sent[c + at]
                        + counts[band + 3, cell] * sent[d + at]
                    )
            for pair in range(len(others)):
                after[species, others[pair, 0]] += sent[others[pair, 1]]
        result[0, time], result[1, time] = _cv2(after[0], after[1], after[2])


@inner
def _cv2(hosts: Floats, searching: Floats, present: Floats) -> tuple[float, float]:
    use_widest_vectors()
    for is_rescaled in range(2):
        count = all_hosts = all_searching = met = 0.0
        for cell in range(len(hosts)):
            host, searcher = hosts[cell], searching[cell]
            known = (host == host) & (searcher == searcher)
            host, searcher = host if known else 0.0, searcher if known else 0.0
            present[cell] = 1.0 if known else 0.0
            count += present[cell]
            all_hosts += host
            all_searching += searcher
            met += host * searcher
        in_range = (all_hosts > _LEAST_TOTAL) & (all_searching > _LEAST_TOTAL)
        if is_rescaled or (in_range and all_hosts + all_searching < _GREATEST_TOTAL):
            break
        _rescale(hosts, present)
        _rescale(searching, present)
    per_met, per_mean, weighted, unweighted = all_hosts / met, count / all_searching, 0.0, 0.0
    for cell in range(len(hosts)):
        # Relative deviations, because hosts may meet a mean whose square would underflow.
        host, searcher, known = hosts[cell], searching[cell], present[cell] > 0
        from_met, from_mean = searcher * per_met - 1, searcher * per_mean - 1
        # The limit stops the square from being taken first, when it could overflow.
        weight = host * from_met if host * from_met < np.inf else np.inf
        weighted += weight * from_met if known else 0.0
        unweighted += from_mean * from_mean if known else 0.0
    return weighted / all_hosts, unweighted / count


@inner
def _rescale(values: Floats, present: Floats) -> None:
    """Bring the greatest value that is present to 1."""
    greatest = 0.0
    for cell in range(len(values)):
        if present[cell] and values[cell] > greatest:
            greatest = values[cell]
    if greatest:
        for cell in range(len(values)):
            values[cell] /= greatest
