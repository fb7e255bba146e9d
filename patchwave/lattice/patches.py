"""Connected patches of equal cells, joined across a torus."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import steps_by_parity, touching


def label_patches(
    classes: NDArray[np.integer] | NDArray[np.bool_],
    lattice: Lattice,
    neighbours: int | None = None,
) -> tuple[NDArray[np.int32], int]:
    """Number the patches of equal non-zero cells from 1, in reading order, and count them.

    Cells that are zero or False get 0. By default cells join wherever they touch.
    """
    if neighbours is None or (lattice.is_line and lattice.grid == "square"):
        neighbours = touching(lattice)
    steps = steps_by_parity(lattice, neighbours)
    cells = np.array(classes, dtype=np.int32, order="C")
    labels, waiting = np.zeros_like(cells), np.empty((cells.size, 2), dtype=np.int32)
    return labels, _flood(cells, steps, lattice.periodic, labels, waiting)


@kernel
def _flood(
    classes: NDArray[np.int32],
    steps: NDArray[np.int64],
    periodic: bool,
    labels: NDArray[np.int32],
    waiting: NDArray[np.int32],
) -> int:
    rows, columns = classes.shape
    count = 0
    for first_row in range(rows):
        for first_column in range(columns):
            kind = classes[first_row, first_column]
            if kind == 0 or labels[first_row, first_column]:
                continue
            count += 1
            labels[first_row, first_column] = count
            waiting[0, 0], waiting[0, 1] = first_row, first_column
            depth = 1
            while depth:
                depth -= 1
                from_row, from_column = waiting[depth, 0], waiting[depth, 1]
                for step in range(steps.shape[1]):
                    row = from_row + steps[from_row & 1, step, 0]
                    column = from_column + steps[from_row & 1, step, 1]
                    if not (0 <= row < rows and 0 <= column < columns):
                        if not periodic:
                            continue
                        row, column = row % rows, column % columns
                    if classes[row, column] == kind and labels[row, column] == 0:
                        labels[row, column] = count
                        waiting[depth, 0], waiting[depth, 1] = row, column
                        depth += 1
    return count
