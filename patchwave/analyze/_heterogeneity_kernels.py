"""Dispersal and CV² in one pass, for eight generations at once."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave.analyze._vectors import DOUBLES, load, prefetch, repeated_double, store, transpose
from patchwave.analyze.numerics import Floats


@kernel
def dispersed_cv2(
    host: Floats,
    parasitoid: Floats,
    cells: NDArray[np.int64],
    firsts: NDArray[np.uint64],
    sources: NDArray[np.uint32],
    shares: Floats,
    before: Floats,
    after: Floats,
    found: Floats,
) -> None:
    """Fill `found` with weighted and unweighted CV², and the two species' totals, by generation.

    They are over some `cells` of (generation, cell) densities. Moves reach a cell from its
    `sources`, which start at its one of `firsts`. `shares` are of the hosts and parasitoids that
    stay, and that take each move. `before` and `after` have room for two vectors a cell.
    """
    length, size = host.shape
    zero, one, pair = repeated_double(0), repeated_double(1), 2 * DOUBLES
    host_stays, stays = repeated_double(shares[0]), repeated_double(shares[1])
    host_moves, moves = repeated_double(shares[2]), repeated_double(shares[3])
    for start in range(0, length, DOUBLES):
        time = start if start + DOUBLES < length else length - DOUBLES
        for each in range(0, size, DOUBLES):
            cell = each if each + DOUBLES < size else size - DOUBLES
            transpose(host, time * size + cell, before, cell * pair)
            transpose(parasitoid, time * size + cell, before, cell * pair + DOUBLES)
        hosts = searchers = met = zero
        for place in range(len(cells)):
            cell = cells[place]
            own = searching = zero
            prefetch(host, (time + DOUBLES) * size + place * DOUBLES)
            prefetch(parasitoid, (time + DOUBLES) * size + place * DOUBLES)
            move, stop = firsts[cell], firsts[cell + 1]
            while move < stop:
                source = np.int64(sources[move]) * pair
                own = own + load(before, source)
                searching = searching + load(before, source + DOUBLES)
                move += np.uint64(1)
            own = own * host_moves + load(before, cell * pair) * host_stays
            searching = searching * moves + load(before, cell * pair + DOUBLES) * stays
            store(after, place * pair, own)
            store(after, place * pair + DOUBLES, searching)
            hosts, searchers, met = hosts + own, searchers + searching, met + own * searching
        count = repeated_double(len(cells))
        per_met, per_mean, weighted, unweighted = hosts / met, count / searchers, zero, zero
        for place in range(len(cells)):
            own, searching = load(after, place * pair), load(after, place * pair + DOUBLES)
            # Relative deviations, because hosts may meet a mean whose square would underflow.
            from_met, from_mean = searching * per_met - one, searching * per_mean - one
            weighted = weighted + own * from_met * from_met
            unweighted = unweighted + from_mean * from_mean
        store(found, time, weighted / hosts)
        store(found, length + time, unweighted / count)
        store(found, 2 * length + time, hosts)
        store(found, 3 * length + time, searchers)
