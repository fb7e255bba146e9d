"""Where each cell sits in the kernel's flat arrays, and the halo around them."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from patchwave.lattice import Lattice
from patchwave.lattice.neighbourhoods import offsets
from patchwave.simulate.kernel.lanes import WIDTH

# A lattice with more cells than this is cut into strips, which threads and `schedule` share out.
_CELLS_IN_ONE_PIECE = 2**17
_CELLS_IN_A_STRIP = 2**13
_NARROWEST_STRIP = 128
_CACHE_LINE = 64


def _round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple


@dataclass(frozen=True, eq=False)
class Layout:
    """Cell (row, column) is at `row_starts[row] + column`; place 0 is always empty.

    `halo` lists (target, source) copies. A row of `strips` holds the first and last place, halo
    copy and lattice row of one strip.
    """

    shape: tuple[int, int]
    length: int
    row_starts: NDArray[np.int64]
    offsets: tuple[int, ...]
    halo: NDArray[np.int64]
    strips: NDArray[np.int64]

    def _row_pairs(self, flat: NDArray[Any]) -> list[NDArray[Any]]:
        """Views of the even rows and of the odd rows, each of which are evenly spaced."""
        rows, columns = self.shape
        spacing = int(self.row_starts[2] - self.row_starts[0]) if rows > 2 else 0
        return [
            np.ndarray(
                ((rows + 1 - parity) // 2, columns),
                flat.dtype,
                flat,
                int(self.row_starts[parity]) * flat.itemsize,
                (spacing * flat.itemsize, flat.itemsize),
            )
            for parity in range(min(rows, 2))
        ]

    def place(self, values: ArrayLike, flat: NDArray[Any]) -> None:
        """Write a lattice's values, or one value for all, into their places in `flat`."""
        cells = np.asarray(values)
        for parity, view in enumerate(self._row_pairs(flat)):
            view[...] = cells[parity::2] if cells.ndim else cells

    def spread(self, values: ArrayLike, outside: float, dtype: DTypeLike = float) -> NDArray[Any]:
        """A new flat array with `values` in the cells and `outside` everywhere else."""
        flat = aligned(self.length, dtype)
        flat.fill(outside)
        self.place(values, flat)
        return flat

    def collect(self, flat: NDArray[Any], cells: NDArray[Any] | None = None) -> NDArray[Any]:
        """The lattice's values out of `flat`."""
        if cells is None:
            cells = np.empty(self.shape, flat.dtype)
        for parity, view in enumerate(self._row_pairs(flat)):
            cells[parity::2] = view
        return cells

    def fill_halo(self, flat: NDArray[Any]) -> None:
        flat[self.halo[:, 0]] = flat[self.halo[:, 1]]

    def places(self) -> NDArray[np.int64]:
        """Each cell's place, in reading order."""
        return (self.row_starts[:, None] + np.arange(self.shape[1])).ravel()


def aligned(size: int, dtype: DTypeLike = float) -> NDArray[Any]:
    """Zeros that start on a cache line, so that fewer vector loads straddle two."""
    itemsize = np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE // itemsize, dtype)
    skip = -memory.ctypes.data % _CACHE_LINE // itemsize
    return memory[skip : skip + size]


@lru_cache(maxsize=16)
def layout_of(lattice: Lattice, neighbours: int | None, *, mirror: bool, cut: bool) -> Layout:
    """Lay out `lattice` for a stencil of `neighbours`, or for none.

    The halo wraps on a torus, repeats the edge cells if `mirror`, and is otherwise empty.
    `cut` allows strips.
    """
    rows, columns = lattice.shape
    steps = offsets(lattice, neighbours) if neighbours else []
    down = max((abs(row) for row, _ in steps), default=0)
    across = max((abs(column) for _, column in steps), default=0)
    strip_rows = max(_CELLS_IN_A_STRIP // columns, 4)
    cut = cut and lattice.size > _CELLS_IN_ONE_PIECE and columns >= _NARROWEST_STRIP
    first_rows = [*range(0, max(rows - 3, 1), strip_rows), rows] if cut else [0, rows]
    # A gap after each row lets a strip end on a whole run of lanes without entering the next.
    stride = _round_up(columns + 2 * across + (WIDTH if cut else 0), 4) if steps else columns

    def start(row: Any) -> Any:
        # Hexagons drift one place every second row, which gives odd and even rows the same offsets.
        return row * stride + ((row + 1) // 2 if lattice.grid == "hex" and steps else 0)

    origin = _round_up(across - start(-down) + 2 * WIDTH, WIDTH) + across
    # The odd remainder stops the same cell of different arrays from sharing a cache set.
    length = _round_up(origin + start(rows + down) + 3 * WIDTH, 512) + 136

    row, column = _halo_cells(lattice.shape, down, across)
    if lattice.periodic:
        from_row, from_column = row % rows, column % columns
    else:
        row, column = (row, column) if mirror else (row[:0], column[:0])
        from_row, from_column = row.clip(0, rows - 1), column.clip(0, columns - 1)
    order = np.argsort(from_row, kind="stable")
    halo = np.stack([start(row) + column, start(from_row) + from_column], axis=1)[order] + origin

    edges = [(origin + start(first) - across) // WIDTH * WIDTH for first in first_rows[:-1]]
    edges.append(_round_up(origin + start(rows - 1) + columns, WIDTH))
    copies = np.searchsorted(from_row[order], first_rows)
    strips = np.hstack([list(pairwise(bounds)) for bounds in (edges, copies, first_rows)])
    return Layout(
        lattice.shape,
        length,
        origin + start(np.arange(rows)),
        tuple(int(start(row)) + column for row, column in steps),
        halo,
        strips,
    )


def _halo_cells(shape: tuple[int, int], down: int, across: int) -> NDArray[np.int64]:
    """The rows and columns of the cells in a frame around the lattice."""
    rows, columns = shape
    sides = np.meshgrid(np.arange(rows), np.r_[-across:0, columns : columns + across])
    ends = np.meshgrid(np.r_[-down:0, rows : rows + down], np.arange(-across, columns + across))
    return np.hstack([np.reshape(sides, (2, -1)), np.reshape(ends, (2, -1))]).astype(np.int64)
