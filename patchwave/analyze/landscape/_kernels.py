"""Single passes over a map of patch labels."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import offsets


def side_steps(lattice: Lattice) -> NDArray[np.int64]:
    """(row parity, side, 2) steps to the cells across each side. A line's cells have four too."""
    plane = Lattice((2, 2), lattice.grid)
    sides = 6 if lattice.grid == "hex" else 4
    return np.array([offsets(plane, sides, parity) for parity in (0, 1)])


@kernel
def exposed_sides(
    labels: NDArray[np.int32], steps: NDArray[np.int64], periodic: bool
) -> NDArray[np.uint8]:
    """For each cell, how many of its steps leave its patch or the map."""
    rows, columns = labels.shape
    exposed = np.zeros((rows, columns), dtype=np.uint8)
    for row in range(rows):
        for step in range(steps.shape[1]):
            other, right = row + steps[row & 1, step, 0], steps[row & 1, step, 1]
            if not (periodic or 0 <= other < rows):
                exposed[row] += np.uint8(1)
                continue
            here, there = labels[row], labels[other % rows]
            for column in range(columns):
                beside = column + right
                if 0 <= beside < columns:
                    exposed[row, column] += here[column] != there[beside]
                else:
                    exposed[row, column] += not periodic or here[column] != there[beside % columns]
    return exposed


@kernel
def unrolled(
    labels: NDArray[np.int32], count: int, steps: NDArray[np.int64]
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.bool_]]:
    """Each cell's row and column once its patch is lifted off a torus in one piece.

    Also which patches wind round the torus, and so cannot be lifted.
    """
    rows, columns = labels.shape
    lifted_row = np.zeros((rows, columns), dtype=np.int32)
    lifted_column = np.zeros((rows, columns), dtype=np.int32)
    reached = np.zeros((rows, columns), dtype=np.bool_)
    waiting = np.empty(rows * columns, dtype=np.int64)
    winds = np.zeros(count, dtype=np.bool_)
    for first in range(rows * columns):
        row, column = first // columns, first % columns
        label = labels[row, column]
        if label == 0 or reached[row, column]:
            continue
        reached[row, column] = True
        lifted_row[row, column], lifted_column[row, column] = row, column
        waiting[0], depth = first, 1
        while depth:
            depth -= 1
            row, column = waiting[depth] // columns, waiting[depth] % columns
            for step in range(steps.shape[1]):
                down = lifted_row[row, column] + steps[row & 1, step, 0]
                right = lifted_column[row, column] + steps[row & 1, step, 1]
                to = down % rows, right % columns
                if labels[to] != label:
                    continue
                if not reached[to]:
                    reached[to], lifted_row[to], lifted_column[to] = True, down, right
                    waiting[depth] = to[0] * columns + to[1]
                    depth += 1
                elif lifted_row[to] != down or lifted_column[to] != right:
                    winds[label - 1] = True
    return lifted_row, lifted_column, winds


@kernel
def squared_diameters(
    left: NDArray[np.float64],
    right: NDArray[np.float64],
    starts: NDArray[np.int64],
    row_spacing: float,
    diagonals: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The greatest distance between two corners of each patch, squared.

    `left` and `right` are the outermost centres in each of a patch's rows, which run from
    `starts[patch]`. `diagonals` are the (x, y) spans between a cell's opposite corners.
    """
    squared = np.zeros(len(starts) - 1)
    for patch in range(len(squared)):
        first, stop = starts[patch], starts[patch + 1]
        widest = right[first:stop].max() - left[first:stop].min()
        for gap in range(stop - first - 1, -1, -1):
            if (widest + 2) ** 2 + (gap * row_spacing + 2) ** 2 <= squared[patch]:
                break
            width = 0.0
            for row in range(first, stop - gap):
                width = max(width, right[row + gap] - left[row], right[row] - left[row + gap])
            for corner in range(len(diagonals)):
                across, along = (
                    width + diagonals[corner, 0],
                    gap * row_spacing + diagonals[corner, 1],
                )
                squared[patch] = max(squared[patch], across * across + along * along)
    return squared
