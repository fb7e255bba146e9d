"""Single passes over a map of patch labels."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import allocating_kernel, kernel
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import steps_by_parity


def side_steps(lattice: Lattice) -> NDArray[np.int64]:
    """(row parity, side, 2) steps to the cells across each side. A line's cells have four too."""
    plane = Lattice((2, 2), lattice.grid)
    sides = 6 if lattice.grid == "hex" else 4
    return steps_by_parity(plane, sides)


def exposed_sides(
    labels: NDArray[np.int32], steps: NDArray[np.int64], periodic: bool
) -> NDArray[np.uint8]:
    """For each cell, how many of its steps leave its patch or the map."""
    exposed = np.zeros(labels.shape, dtype=np.uint8)
    _count_exposed(labels, steps, periodic, exposed)
    return exposed


@kernel
def _count_exposed(
    labels: NDArray[np.int32], steps: NDArray[np.int64], periodic: bool, exposed: NDArray[np.uint8]
) -> None:
    rows, columns = labels.shape
    for row in range(rows):
        for step in range(steps.shape[1]):
            other, right = row + steps[row & 1, step, 0], steps[row & 1, step, 1]
            is_beyond = not periodic and not 0 <= other < rows
            other %= rows
            for column in range(columns):
                beside, is_outside = column + right, is_beyond
                if not 0 <= beside < columns:
                    beside, is_outside = beside % columns, not periodic
                exposed[row, column] += is_outside | (labels[row, column] != labels[other, beside])


@allocating_kernel
def winds_round(
    labels: NDArray[np.int32], count: int, steps: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """Which patches wind round a torus: lifted off it in one piece, a cell lands in two places."""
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
    return winds
