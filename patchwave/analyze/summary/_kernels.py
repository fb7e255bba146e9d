"""The passes over a whole record. Each reads (generation, cell) densities once.

Callers allocate, and the loops are plain, because numba is slow to compile anything else.
"""

import math

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel, summing_kernel, vectorise_fully
from patchwave.analyze._vectors import (
    DOUBLES,
    WIDTH,
    Singles,
    load,
    prefetch,
    repeated,
    repeated_double,
    store,
    transpose,
)
from patchwave.analyze.numerics import ROWS_AT_ONCE, Floats

_SMALLEST, _LARGEST = 1e-140, 1e140
# With this many generations of each cell, the rows round a cell stay in the fastest cache.
STRETCH = 2 * WIDTH


@summing_kernel
def find_moments(
    field: Floats, chosen: Floats, found: Floats, series: Floats
) -> tuple[float, bool]:
    """Each cell's least, greatest, mean and √Σ deviation²; and each time's sum over `chosen`.

    They fill the first four of the five rows of `found`, and `series`. Returns the least positive
    value, and whether every value is a density that can be squared.
    """
    vectorise_fully()
    length, cells = field.shape
    low, high, total, squares, least_positive = found[0], found[1], found[2], found[3], found[4]
    for cell in range(cells):
        low[cell] = least_positive[cell] = np.inf
        high[cell] = total[cell] = squares[cell] = 0.0
    for first in range(0, length, ROWS_AT_ONCE):
        # These come first, as memory is read faster row by row than across rows.
        for time in range(first, first + ROWS_AT_ONCE):
            if time < length:
                in_chosen = 0.0
                for cell in range(cells):
                    in_chosen += field[time, cell] * chosen[cell]
                series[time] = in_chosen
        for cell in range(cells):
            least, greatest, positive = low[cell], high[cell], least_positive[cell]
            changes = squared = 0.0
            for step in range(ROWS_AT_ONCE):
                # Meeting the first value again changes nothing.
                value = field[first + step if first + step < length else 0, cell]
                least = value if value < least else least
                greatest = value if value > greatest else greatest
                positive = value if (value > 0) & (value < positive) else positive
                changes += value - field[0, cell]
                squared += (value - field[0, cell]) * (value - field[0, cell])
            low[cell], high[cell], least_positive[cell] = least, greatest, positive
            total[cell] += changes
            squares[cell] += squared
    positive, is_usual = np.inf, True
    for cell in range(cells):
        positive = least_positive[cell] if least_positive[cell] < positive else positive
        in_range = (high[cell] == 0) | ((high[cell] >= _SMALLEST) & (high[cell] <= _LARGEST))
        is_usual &= in_range & (low[cell] >= 0) & (total[cell] == total[cell])
        spread = squares[cell] - total[cell] * total[cell] / length
        found[2, cell] = field[0, cell] + total[cell] / length
        found[3, cell] = math.sqrt(spread if spread > 0 else 0.0)
    return positive, is_usual


@kernel
def scale(field: Floats, floor: float, factor: float, scaled: Singles) -> None:
    """The densities, held up to `floor`, times `factor`."""
    vectorise_fully()
    for time in range(field.shape[0]):
        for cell in range(field.shape[1]):
            value = field[time, cell]
            scaled[time, cell] = (value if value > floor else floor) * factor


@kernel
def standardise(
    field: Floats, mean: Floats, factor: Floats, rows: Singles, scores: Singles
) -> None:
    """Fill (stretch, cell, generation) `scores` with deviations times `factor`.

    They are turned through `rows` a square at a time, so both need room for whole vectors of cells.
    """
    vectorise_fully()
    length, cells = field.shape
    for first in range(0, len(scores) * STRETCH, WIDTH):
        for row in range(WIDTH):
            time, is_inside = (first + row) % length, first + row < length
            for cell in range(cells):
                score = (field[time, cell] - mean[cell]) * factor[cell]
                rows[row, cell] = score if is_inside else 0.0
        for cell in range(0, cells, WIDTH):
            transpose(rows, cell, scores[first // STRETCH], cell * STRETCH + first % STRETCH)


@summing_kernel
def sum_deviations(field: Floats, mean: Floats, weights: Floats, sums: Floats) -> None:
    """Each time's sum of the cells' deviations, under each of two rows of `weights`."""
    vectorise_fully()
    for time in range(field.shape[0]):
        first = second = 0.0
        for cell in range(field.shape[1]):
            deviation = field[time, cell] - mean[cell]
            first += deviation * weights[0, cell]
            second += deviation * weights[1, cell]
        sums[0, time], sums[1, time] = first, second


@summing_kernel
def add_lagged_products(
    early: Floats, late: Floats, means: Floats, weights: Floats, sums: Floats
) -> None:
    """For each lag from 0, the weighted products of `early`'s deviations and `late`'s later.

    The lags are taken four at a time, so there must be a multiple of four.
    """
    vectorise_fully()
    length, cells = early.shape
    for first in range(0, length, 4):
        for lag in range(0, len(sums), 4):
            s0 = s1 = s2 = s3 = 0.0
            for cell in range(cells):
                # Four early values slide past seven late ones, so each is loaded only once.
                a = b = c = 0.0
                for step in range(7):
                    now, then = first + step, first + step + lag
                    value = early[now if now < length else 0, cell] - means[0, cell]
                    a, b, c, d = value * weights[cell] if step < 4 else 0.0, a, b, c
                    later = late[then if then < length else 0, cell] - means[1, cell]
                    later *= then < length
                    s0, s1, s2, s3 = s0 + a * later, s1 + b * later, s2 + c * later, s3 + d * later
            found = (s0, s1, s2, s3)
            for step in range(4):
                sums[lag + step] += found[step]


@kernel
def find_partners(
    kinds: NDArray[np.int8],
    steps: NDArray[np.int64],
    periodic: bool,
    pairs: Floats,
    firsts: NDArray[np.uint64],
    partners: NDArray[np.uint32],
) -> None:
    """Count the `pairs` of sites that each of `steps` joins, and list those that both vary.

    `kinds` is a map: 0 is no site, 1 a constant one and 2 a varying one. A step is its rows, its
    columns from an even and from an odd row, and whether a pair is met from both ends. It is
    shorter than the lattice. A cell's `partners` start at its one of `firsts`.
    """
    rows, columns = kinds.shape
    count = 0
    for here in range(kinds.size):
        row, column = here // columns, here % columns
        for step in range(len(steps) if kinds[row, column] else 0):
            down, right = row + steps[step, 0], column + steps[step, 1 + (row & 1)]
            if periodic:
                down -= rows * (down >= rows)
                right += columns * (right < 0) - columns * (right >= columns)
            elif down >= rows or right < 0 or right >= columns:
                continue
            partners[count] = other = down * columns + right
            if other > here or not steps[step, 3]:
                pairs[step] += kinds[down, right] > 0
                count += kinds[row, column] + kinds[down, right] == 4
        firsts[here + 1] = count


@kernel
def sum_with_partners(
    scores: Singles, firsts: NDArray[np.uint64], partners: NDArray[np.uint32], sums: Singles
) -> None:
    """Fill `sums` with a vector for each row and stretch: the products of partners' `scores`."""
    columns, zero = (len(firsts) - 1) // len(sums), repeated(0)
    for stretch in range(len(scores)):
        own = scores[stretch]
        for row in range(len(sums)):
            total = zero
            for cell in range(row * columns, (row + 1) * columns):
                early, late, place, stop = zero, zero, firsts[cell], firsts[cell + 1]
                while place < stop:
                    at = np.int64(partners[place]) * STRETCH
                    early, late = early + load(own, at), late + load(own, at + WIDTH)
                    place += np.uint64(1)
                here = cell * STRETCH
                total = total + (early * load(own, here) + late * load(own, here + WIDTH))
            store(sums, (row * len(scores) + stretch) * WIDTH, total)


@kernel
def cv2_in_lanes(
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
