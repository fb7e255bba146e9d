"""Which cells are neighbours, and where a move across an edge ends."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.lattice.grid import Lattice

OUTSIDE = -1

_SIDES = ((-1, 0), (0, -1), (0, 1), (1, 0))
_CORNERS = ((-1, -1), (-1, 1), (1, -1), (1, 1))
_SQUARE = {
    4: _SIDES,
    8: _SIDES + _CORNERS,
    12: _SIDES + _CORNERS + tuple((2 * down, 2 * right) for down, right in _SIDES),
}
_HEX_RADIUS = {6: 1, 18: 2, 36: 3}


def neighbour_counts(lattice: Lattice) -> tuple[int, ...]:
    """The sizes of neighbourhood that this lattice has."""
    if lattice.grid == "hex":
        return tuple(_HEX_RADIUS)
    return (2, 4, 6) if lattice.is_line else tuple(_SQUARE)


def touching(lattice: Lattice) -> int:
    """How many cells touch a cell: 8 squares, 6 hexagons, or 2 along a line."""
    if lattice.grid == "hex":
        return 6
    return 2 if lattice.is_line else 8


def offsets(lattice: Lattice, neighbours: int, row: int = 0) -> list[tuple[int, int]]:
    """The (rows, columns) from a cell in `row` to each neighbour.

    On hexagons the columns depend on whether the row is odd; the directions keep their order.
    """
    counts = neighbour_counts(lattice)
    if neighbours not in counts:
        kind = "one-dimensional" if lattice.grid == "square" and lattice.is_line else lattice.grid
        raise InputError(
            f"a {kind} lattice has {', '.join(map(str, counts[:-1]))} or {counts[-1]} "
            f"neighbours, not {neighbours}"
        )
    if lattice.grid == "hex":
        radius = _HEX_RADIUS[neighbours]
        span = range(-radius, radius + 1)
        return [
            (down, along + (down + row % 2) // 2)
            for down in span
            for along in span
            if abs(down + along) <= radius and (down, along) != (0, 0)
        ]
    if lattice.is_line:
        steps = [step for step in range(-neighbours // 2, neighbours // 2 + 1) if step]
        return [(0, step) if lattice.shape[0] == 1 else (step, 0) for step in steps]
    return sorted(_SQUARE[neighbours])


@lru_cache(maxsize=16)
def steps_by_parity(lattice: Lattice, neighbours: int) -> NDArray[np.int64]:
    """(row parity, neighbour, 2) `offsets`. The array is shared: never write to it."""
    return np.array([offsets(lattice, neighbours, parity) for parity in (0, 1)])


def _targets(lattice: Lattice, neighbours: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    steps = steps_by_parity(lattice, neighbours)
    row, column = np.indices(lattice.shape).reshape(2, -1, 1)
    by_cell = steps[row[:, 0] % 2]
    return row + by_cell[..., 0], column + by_cell[..., 1]


def neighbour_table(lattice: Lattice, neighbours: int) -> NDArray[np.int64]:
    """(cells, neighbours) flat indices; `OUTSIDE` beyond an edge that is not periodic."""
    rows, columns = lattice.shape
    row, column = _targets(lattice, neighbours)
    if lattice.periodic:
        return row % rows * columns + column % columns
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    return np.where(inside, row * columns + column, OUTSIDE)


def destinations(lattice: Lattice, neighbours: int) -> NDArray[np.int64]:
    """(cells, neighbours) flat indices of where each move ends; `OUTSIDE` if it is absorbed.

    A reflecting edge clamps each axis of a square lattice on its own (Comins et al. 1992).
    Hexagons have no such axes, so there a move across the edge ends where it began.
    """
    if lattice.boundary != "reflecting":
        return neighbour_table(lattice, neighbours)
    if lattice.grid == "hex":
        table = neighbour_table(lattice, neighbours)
        return np.where(table == OUTSIDE, np.arange(lattice.size)[:, None], table)
    rows, columns = lattice.shape
    row, column = _targets(lattice, neighbours)
    return row.clip(0, rows - 1) * columns + column.clip(0, columns - 1)
