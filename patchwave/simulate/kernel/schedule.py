"""The order in which the strips of a large lattice are advanced.

Sweeping the whole lattice once a generation is limited by memory. Here each thread takes a band
of strips through several generations as a travelling front, so a strip is reused while it is in
cache. A strip needs its two neighbours' previous generation, so the band shrinks by a strip at
each end per generation; the wedges left between bands are filled in afterwards. Every cell is
computed once, from the same inputs, so the order changes no bit.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

DEPTH = 8

Tasks = NDArray[np.int64]


@lru_cache(maxsize=64)
def schedule(strips: int, steps: int, threads: int) -> list[list[Tasks]]:
    """Rounds to do in turn; each holds lists of (step, strip) tasks that may run side by side."""
    if strips == 1:
        return [[np.stack([np.arange(steps), np.zeros(steps, np.int64)], axis=1)]]
    threads = max(1, min(threads, strips // 2))
    bounds = [strips * thread // threads for thread in range(threads + 1)]
    deepest = min(DEPTH, strips // threads // 2)
    rounds = []
    for first in range(0, steps, deepest):
        depth = min(deepest, steps - first)
        bands = [
            [
                (first + step, front - step)
                for front in range(low, high)
                for step in range(depth)
                if front - step >= low + step
            ]
            for low, high in pairwise(bounds)
        ]
        wedges = [
            [
                (first + step, strip % strips)
                for step in range(1, depth)
                for strip in range(seam - step, seam + step)
            ]
            for seam in bounds[:-1]
        ]
        rounds += [[np.array(tasks) for tasks in group] for group in (bands, wedges) if group[0]]
    return rounds
