"""Small array tools. A sweep measures many small runs, so the cost of each call counts."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import OUTSIDE, neighbour_table

_GOLDEN = (5**0.5 - 1) / 2


@lru_cache(maxsize=4)
def adjacent(lattice: Lattice, neighbours: int) -> NDArray[np.int64]:
    """`neighbour_table`, shared between runs."""
    return neighbour_table(lattice, neighbours)


def sides(lattice: Lattice) -> NDArray[np.int64]:
    """The cells that share a side with each cell. The first half lists every pair once."""
    return adjacent(lattice, 6 if lattice.grid == "hex" else 4)


def around(values: NDArray[Any], table: NDArray[np.int64], outside: float) -> NDArray[Any]:
    """The value of each neighbour in `table`, and `outside` beyond an edge."""
    return np.where(table == OUTSIDE, np.array(outside, dtype=values.dtype), values[table])


def columns(values: NDArray[Any], chosen: NDArray[np.bool_]) -> NDArray[Any]:
    """The chosen columns, not copied if that is all of them."""
    return values if chosen.all() else values.compress(chosen, axis=1)


def quantile(values: NDArray[Any], share: float | list[float] = 0.5) -> Any:
    """As `numpy.quantile` of finite values on one axis, at a tenth of its overhead."""
    ordered = values.copy()
    ordered.sort()

    def at(share: float) -> float:
        below = int(place := share * (len(ordered) - 1))
        low: float = ordered.item(below)
        return low if place == below else (ordered.item(below + 1) - low) * (place - below) + low

    return np.array([*map(at, share)]) if isinstance(share, list) else np.float64(at(share))


@lru_cache(maxsize=32)
def scattered(start: int, stop: int, count: int) -> NDArray[np.int64]:
    """Up to `count` well-spread times. Even spacing could keep step with a cycle."""
    return start + np.unique((np.arange(count) * _GOLDEN % 1 * (stop - start)).astype(np.int64))
