"""Dispersal and CV² in one pass, a generation at a time, so that it stays in the cache."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import inner, summing_kernel, vectorise_fully
from patchwave.analyze.numerics import Floats

# A matrix of moves as bands, which vectorise, and a list of the (target, source) pairs left over.
# A band is the source of the first cell, and how many moves each cell gets along it. Sources are
# counted from one whole lattice before the first cell, so that no band needs a test of bounds.
Moves = tuple[NDArray[np.uint64], NDArray[np.uint8], NDArray[np.uint64]]
BANDS_AT_ONCE = 4


@summing_kernel
def dispersed_cv2(
    host: Floats,
    parasitoid: Floats,
    chosen: NDArray[np.bool_],
    starts: NDArray[np.uint64],
    counts: NDArray[np.uint8],
    others: NDArray[np.uint64],
    rates: Floats,
    share: float,
    sent: Floats,
    after: Floats,
    sizes: Floats,
    result: Floats,
) -> None:
    """Weighted and unweighted CV² over the `chosen` cells of (generation, cell) densities.

    Each move takes `share` of a cell's emigrants. An unknown cell stays so, and sends nothing.
    `sent` starts as three lattices of zeros, and `after` has two to work in. `sizes` brings a
    factor for each species and generation, and takes away the total of the scaled densities.
    """
    vectorise_fully()
    size = host.shape[1]
    for time in range(len(host)):
        _disperse(host[time], rates[0], share, starts, counts, others, sent, after[0])
        _disperse(parasitoid[time], rates[1], share, starts, counts, others, sent, after[1])
        count = hosts = searchers = met = 0.0
        host_factor, searcher_factor = sizes[0, time], sizes[1, time]
        for cell in range(size):
            own, searching = after[0, cell] * host_factor, after[1, cell] * searcher_factor
            known = chosen[cell] & (own == own) & (searching == searching)
            own, searching = own if known else 0.0, searching if known else 0.0
            count += 1.0 if known else 0.0
            hosts += own
            searchers += searching
            met += own * searching
        per_met, per_mean, weighted, unweighted = hosts / met, count / searchers, 0.0, 0.0
        # Stored, or the compiler would move each division into the loop.
        result[0, time], result[1, time] = per_met, per_mean
        for cell in range(size):
            own, searching = after[0, cell] * host_factor, after[1, cell] * searcher_factor
            known = chosen[cell] & (own == own) & (searching == searching)
            # Relative deviations, because hosts may meet a mean whose square would underflow.
            from_met, from_mean = searching * per_met - 1, searching * per_mean - 1
            # The choice also stops the square from being taken first, when it could overflow.
            weight = own * from_met if known else 0.0
            weighted += weight * (from_met if known & (own > 0) else 0.0)
            unweighted += from_mean * from_mean if known else 0.0
        sizes[0, time], sizes[1, time] = hosts, searchers
        result[0, time], result[1, time] = weighted / hosts, unweighted / count


@inner
def _disperse(
    before: Floats,
    rate: float,
    share: float,
    starts: NDArray[np.uint64],
    counts: NDArray[np.uint8],
    others: NDArray[np.uint64],
    sent: Floats,
    after: Floats,
) -> None:
    vectorise_fully()
    size, stay, move = np.uint64(len(before)), 1 - rate, rate * share
    for cell in range(size):
        density = before[cell]
        after[cell] = stay * density
        sent[size + cell] = move * (density if density > 0 else 0.0)
    for band in range(0, len(starts), BANDS_AT_ONCE):
        a, b, c, d = starts[band], starts[band + 1], starts[band + 2], starts[band + 3]
        for cell in range(size):
            after[cell] += (
                np.int32(counts[band, cell]) * sent[a + cell]
                + np.int32(counts[band + 1, cell]) * sent[b + cell]
                + np.int32(counts[band + 2, cell]) * sent[c + cell]
                + np.int32(counts[band + 3, cell]) * sent[d + cell]
            )
    for pair in range(len(others)):
        after[others[pair, 0]] += sent[others[pair, 1]]
