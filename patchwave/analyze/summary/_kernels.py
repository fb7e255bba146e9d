"""The passes over a whole record. Each reads (generation, cell) densities once.

Callers allocate, and the loops are plain, because numba is slow to compile anything else.
"""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel, summing_kernel, use_widest_vectors
from patchwave.analyze.numerics import Floats
from patchwave.analyze.summary._vectors import WIDTH, transpose

Singles = NDArray[np.float32]


@summing_kernel
def add_moments(
    field: Floats,
    chosen: Floats,
    low: Floats,
    high: Floats,
    least_positive: Floats,
    total: Floats,
    squares: Floats,
    series: Floats,
) -> None:
    """Each cell's extremes and its sums about its first value; each time's sum over `chosen`."""
    use_widest_vectors()
    for time in range(field.shape[0]):
        in_chosen = 0.0
        for cell in range(field.shape[1]):
            value = field[time, cell]
            positive = value if value > 0 else np.inf
            low[cell] = value if value < low[cell] else low[cell]
            high[cell] = value if value > high[cell] else high[cell]
            least = least_positive[cell]
            least_positive[cell] = positive if positive < least else least
        for cell in range(field.shape[1]):
            change = field[time, cell] - field[0, cell]
            total[cell] += change
            squares[cell] += change * change
            in_chosen += field[time, cell] * chosen[cell]
        series[time] = in_chosen


@kernel
def scale(field: Floats, floor: float, factor: float, scaled: Singles) -> None:
    """The densities, held up to `floor`, times `factor`."""
    use_widest_vectors()
    for time in range(field.shape[0]):
        for cell in range(field.shape[1]):
            value = field[time, cell]
            scaled[time, cell] = (value if value > floor else floor) * factor


@kernel
def standardise(
    field: Floats, mean: Floats, factor: Floats, rows: Singles, scores: Singles
) -> None:
    """(cell, generation) deviations times `factor`, turned through `rows` a square at a time."""
    use_widest_vectors()
    length, cells = field.shape
    for first in range(0, length, WIDTH):
        for row in range(WIDTH):
            time, is_inside = (first + row) % length, first + row < length
            for cell in range(cells):
                score = (field[time, cell] - mean[cell]) * factor[cell]
                rows[row, cell] = score if is_inside else 0.0
        for cell in range(0, cells, WIDTH):
            transpose(rows, cell, scores, cell * scores.shape[1] + first)


@summing_kernel
def sum_deviations(field: Floats, mean: Floats, weights: Floats, sums: Floats) -> None:
    """Each time's sum of the cells' deviations, under each of two rows of `weights`."""
    use_widest_vectors()
    for time in range(field.shape[0]):
        first = second = 0.0
        for cell in range(field.shape[1]):
            deviation = field[time, cell] - mean[cell]
            first += deviation * weights[0, cell]
            second += deviation * weights[1, cell]
        sums[0, time], sums[1, time] = first, second


@summing_kernel
def add_lagged_products(
    early: Floats, late: Floats, means: Floats, weights: Floats, row: Floats, sums: Floats
) -> None:
    """For each lag from 0, the weighted products of `early`'s deviations and `late`'s later."""
    use_widest_vectors()
    length, cells = early.shape
    for time in range(length):
        for cell in range(cells):
            row[cell] = (early[time, cell] - means[0, cell]) * weights[cell]
        for lag in range(len(sums)):
            if time + lag < length:
                total = 0.0
                for cell in range(cells):
                    total += row[cell] * (late[time + lag, cell] - means[1, cell])
                sums[lag] += total


@summing_kernel
def add_near_pairs(
    scores: Singles, kinds: NDArray[np.int8], steps: NDArray[np.int64], periodic: bool, sums: Floats
) -> None:
    """For each of `steps`: its pairs, those that have a correlation, and the correlations' sum.

    `kinds` is a map: 0 is no site, 1 a constant one and 2 a varying one. A step is its rows, and
    its columns from an even and from an odd row. It is shorter than the lattice.
    """
    use_widest_vectors()
    rows, columns = kinds.shape
    for row in range(rows):
        for column in range(columns):
            if kinds[row, column] == 0:
                continue
            for step in range(len(steps)):
                down, right = row + steps[step, 0], column + steps[step, 1 + (row & 1)]
                if periodic:
                    down -= rows * (down >= rows)
                    right += columns * (right < 0) - columns * (right >= columns)
                elif down >= rows or right < 0 or right >= columns:
                    continue
                both = kinds[row, column] * kinds[down, right]
                sums[0, step] += both > 0
                if both == 4:
                    here, there = row * columns + column, down * columns + right
                    product = np.float32(0)
                    for time in range(scores.shape[1]):
                        product += scores[here, time] * scores[there, time]
                    sums[1, step] += 1
                    sums[2, step] += product
