"""CV² of a small lattice's surveys, for eight generations at once.

That is 1.5 times as fast as the general pass, while eight generations fit in the cache.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze._vectors import DOUBLES, aligned_matrix
from patchwave.analyze.heterogeneity import cv2_of_fields, rates_and_neighbours, without_rounding
from patchwave.analyze.numerics import Floats
from patchwave.analyze.summary._kernels import cv2_in_lanes
from patchwave.lattice.distances import Indices
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import OUTSIDE, destinations

_MOST_CELLS = 2048
# Densities whose total is between these have products that stay in range.
_LOWEST_TOTAL, _HIGHEST_TOTAL = 1e-20, 1e100


def cv2_of_surveys(
    fields: list[Floats], cells: Indices, lattice: Lattice, dispersal: dict[str, Any]
) -> Floats:
    """`cv2_of_fields`, for fields with no gaps and no negative values."""
    length, size = fields[0].shape
    if length >= DOUBLES and DOUBLES <= size <= _MOST_CELLS:
        rates, neighbours = rates_and_neighbours(dispersal, lattice)
        shares = np.concatenate([1 - rates, rates / (neighbours or 1)])
        before, after = (aligned_matrix(n, 2 * DOUBLES, np.float64) for n in (size, len(cells)))
        moves, found = _arrivals(lattice, neighbours), np.empty((4, length))
        with np.errstate(all="ignore"):  # for NUMBA_DISABLE_JIT
            cv2_in_lanes(fields[0], fields[1], cells, *moves, shares, before, after, found)
        result, totals = found[:2], found[2:]
        in_range = (totals < _HIGHEST_TOTAL) & ((totals == 0) | (totals > _LOWEST_TOTAL))
        if (in_range & (result != np.inf)).all():
            return without_rounding(result)
    return cv2_of_fields(fields, cells, lattice, dispersal)


@lru_cache(maxsize=2)
def _arrivals(lattice: Lattice, neighbours: int) -> tuple[NDArray[np.uint64], NDArray[np.uint32]]:
    """Where each cell's arrivals start in a list of the cells that they come from; and the list."""
    ends = destinations(lattice, neighbours).T if neighbours else np.empty((0, 0), np.int64)
    is_inside = ends != OUTSIDE
    targets = ends[is_inside]
    sources = np.nonzero(is_inside)[1][np.argsort(targets, kind="stable")]
    firsts = np.append(0, np.bincount(targets, minlength=lattice.size).cumsum())
    return firsts.astype(np.uint64), sources.astype(np.uint32)
