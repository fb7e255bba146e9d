"""The inner loops of the measures. Each is plain, so that it compiles quickly and is vectorised."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel, summing_kernel, vectorise_fully
from patchwave.analyze._vectors import WIDTH, Singles, transpose
from patchwave.analyze.numerics import ROWS_AT_ONCE

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

# Greater densities are held to this, so that no sum overflows.
GREATEST = 1e300
# Shares of a mean that are less than this count as 0, since subnormal numbers are slow.
_LEAST = 1e-30
_NO_POWER = 1e-12
_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)
_SCARCE = np.float32(0.02)
_STILL = np.float32(3e-5)
_FAINT = np.float32(1e-10)


@kernel
def tally(block: Floats, sums: Floats) -> None:
    """Add (record, cell) values to each cell's total, count, least and greatest. NaN is a gap.

    The order of the sums is fixed, since repeated cells are found by their equal means.
    """
    vectorise_fully()
    records, cells = block.shape
    for first in range(0, records, ROWS_AT_ONCE):
        for cell in range(cells):
            total, known, low, high = sums[0, cell], sums[1, cell], sums[2, cell], sums[3, cell]
            for step in range(ROWS_AT_ONCE):
                value = block[first + step if first + step < records else first, cell]
                counts = (value == value) & (first + step < records)
                total += (value if value < GREATEST else GREATEST) if counts else 0.0
                known += 1.0 if counts else 0.0
                low, high = value if value < low else low, value if value > high else high
            sums[0, cell], sums[1, cell], sums[2, cell], sums[3, cell] = total, known, low, high


@summing_kernel
def scaled(block: Floats, scale: Floats, rows: Singles, shares: Singles, start: int) -> None:
    """Fill (cell, record) `shares`, from the record `start` on, with a (record, cell) `block`.

    Values are multiplied by each cell's `scale`, and are 0 wherever that is 0. They are turned
    through `rows` a square at a time, so both need room for whole vectors of cells.
    """
    vectorise_fully()
    records, cells = block.shape
    for first in range(0, records, WIDTH):
        count = WIDTH if first + WIDTH < records else records - first
        for row in range(count):
            for cell in range(cells):
                value = block[first + row, cell]
                share = (GREATEST if value > GREATEST else value) * scale[cell]
                rows[row, cell] = 0.0 if (share < _LEAST) | (scale[cell] == 0) else share
        if count == WIDTH:
            for cell in range(0, cells, WIDTH):
                transpose(rows, cell, shares, cell * shares.shape[1] + start + first)
        else:
            for place in range(cells * count):
                cell, row = place // count, place % count
                shares[cell, start + first + row] = rows[row, cell]


@summing_kernel
def pool(block: Floats, cells: Indices, sums: Floats, means: Floats) -> None:
    """Fill (time, cell) `means` of the known values in a longer (record, source) `block`.

    Each source goes to its one of `cells`, unless that is negative; with no `cells`, it is a cell
    itself. `sums` is room for four values a source.
    """
    vectorise_fully()
    records, total, known, merged, counted = (
        len(block) // len(means),
        sums[0],
        sums[1],
        sums[2],
        sums[3],
    )
    for time in range(len(means)):
        for source in range(len(total)):
            total[source] = known[source] = merged[source] = counted[source] = 0.0
        for record in range(time * records, (time + 1) * records):
            values = block[record]
            for source in range(len(total)):
                value = values[source]
                total[source] += (
                    (value if value < GREATEST else GREATEST) if value == value else 0.0
                )
                known[source] += 1.0 if value == value else 0.0
        for source in range(len(cells)):
            if cells[source] >= 0:
                merged[cells[source]] += total[source]
                counted[cells[source]] += known[source]
        row, above, below = means[time], sums[2 if len(cells) else 0], sums[3 if len(cells) else 1]
        for cell in range(len(row)):
            row[cell] = above[cell] / below[cell]


@summing_kernel
def squash(series: Singles, high: Singles, swings: Singles, found: Singles) -> None:
    """Fill `swings` with N / (N + high), at mean 0 and variance 1; or with 0 if it hardly varies.

    `found` gets, for each series: whether it varies, its variance, and the share that is scarce.
    """
    vectorise_fully()
    length = series.shape[1]
    for place in range(len(series)):
        values, row, level = series[place], swings[place], high[place]
        total = spread = variance = scarce = _ZERO
        for time in range(length):
            row[time] = values[time] / (values[time] + level)
            total += row[time]
        mean = total / np.float32(length)
        for time in range(length):
            spread += (row[time] - mean) * (row[time] - mean)
            variance += (values[time] - _ONE) * (values[time] - _ONE)
            scarce += _ONE if values[time] < _SCARCE else _ZERO
        deviation = np.sqrt(spread / np.float32(length))
        scale = _ONE / deviation if deviation > _STILL else _ZERO
        for time in range(length):
            row[time] = (row[time] - mean) * scale
        found[0, place] = deviation > _STILL
        found[1, place] = variance / length
        found[2, place] = scarce / length


@summing_kernel
def add_rows(values: Singles, weights: Singles, groups: Indices, totals: Singles) -> None:
    """Add each weighted row to the total of its group, unless that is negative."""
    vectorise_fully()
    for place in range(len(values)):
        if groups[place] >= 0:
            row, total, weight = values[place], totals[groups[place]], weights[place]
            for column in range(len(row)):
                total[column] += weight * row[column]


@summing_kernel
def reliefs(
    relative: Singles, sample: Singles, cells: Indices, mean: Singles, found: Singles
) -> None:
    """Fill five rows of `found` with N / (N + 1), for N each of `cells` times its `mean`.

    They are that of its mean in the first half of the record, in the second and in the whole; and
    its mean and variance in the `sample`.
    """
    vectorise_fully()
    half, count, two = relative.shape[1] // 2, np.float32(sample.shape[1]), _ONE + _ONE
    for place in range(len(cells)):
        cell, level = cells[place], mean[place]
        early = total = squares = _ZERO
        for time in range(half):
            early += relative[cell, time]
        early = early / np.float32(half) if early < two * np.float32(half) else two
        for time in range(sample.shape[1]):
            relief = sample[cell, time] * level / (sample[cell, time] * level + _ONE)
            total += relief
            squares += relief * relief
        found[0, place] = early * level / (early * level + _ONE)
        found[1, place] = (two - early) * level / ((two - early) * level + _ONE)
        found[2, place] = level / (level + _ONE)
        found[3, place] = total / count
        found[4, place] = squares / count - found[3, place] * found[3, place]


@summing_kernel
def products(
    values: Singles, among: NDArray[np.bool_], one: Indices, other: Indices, total: Singles
) -> int:
    """Add to `total` the product of each pair of rows that are `among` those asked; count them."""
    vectorise_fully()
    count = 0
    for pair in range(len(one)):
        first, second = one[pair], other[pair]
        if among[first] and among[second]:
            count += 1
            for column in range(len(total)):
                total[column] += values[first, column] * values[second, column]
    return count


@summing_kernel
def main_cycle(
    transform: Singles, windows: Floats, room: Singles, power: Floats
) -> tuple[float, float]:
    """Fill `power` with shares of all the rows' power. Return its floor and main frequency.

    A row holds real and imaginary parts in turn, from 1 cycle upwards, and `room` starts as a row
    of zeros. The floor is the mean of the quietest fifth. The main frequency is the mean under that
    one of the (window, frequency) weights which has most power above the floor.
    """
    vectorise_fully()
    for cell in range(len(transform)):
        for place in range(len(room)):
            room[place] += transform[cell, place] * transform[cell, place]
    count, total, floor = len(power), _NO_POWER, np.inf
    for frequency in range(1, count):
        power[frequency] = room[2 * frequency - 2] + room[2 * frequency - 1] + _NO_POWER
        total += power[frequency]
    power[0] = _NO_POWER / total
    for fifth in range(5):
        start, stop, level = 1 + fifth * (count - 1) // 5, 1 + (fifth + 1) * (count - 1) // 5, 0.0
        for frequency in range(start, stop):
            power[frequency] /= total
            level += power[frequency] / (stop - start)
        floor = level if level < floor else floor
    most = main = 0.0
    for window in range(len(windows)):
        under = moment = 0.0
        for frequency in range(np.uint64(1), np.uint64(count)):
            excess = power[frequency] - floor if power[frequency] > floor else 0.0
            under += windows[window, frequency] * (excess + _NO_POWER)
            moment += windows[window, frequency] * (excess + _NO_POWER) * frequency
        if under > most:
            most, main = under, moment / under
    return floor, main


@summing_kernel
def paces(transform: Singles, weights: Singles, logs: Singles, found: Singles) -> None:
    """Fill `found` with each row's mean of `logs`, weighted by `weights` and its squared power.

    A row holds real and imaginary parts in turn.
    """
    vectorise_fully()
    for cell in range(len(transform)):
        row, above, below = transform[cell], _ZERO, _TINY
        for place in range(len(weights)):
            power = row[2 * place] * row[2 * place] + row[2 * place + 1] * row[2 * place + 1]
            weight = weights[place] * (power + _FAINT) * (power + _FAINT)
            above += weight * logs[place]
            below += weight
        found[cell] = above / below


@summing_kernel
def change_sums(
    swings: Singles,
    moving: NDArray[np.bool_],
    table: Indices,
    lag: int,
    contrast: Singles,
    sums: Floats,
) -> None:
    """Add to `sums` the products that `rhythm` names, of swings now and `lag` records later.

    `contrast` is room for one row.
    """
    vectorise_fully()
    length = swings.shape[1]
    for cell in range(len(swings)):
        if not moving[cell]:
            continue
        row, count = swings[cell], _TINY
        for time in range(length):
            contrast[time] = _ZERO
        for side in range(table.shape[1]):
            other = table[cell, side]
            if other >= 0 and moving[other]:
                count += _ONE
                for time in range(length):
                    contrast[time] += swings[other, time] - row[time]
        share, then, contrast_then = _ONE / count, row[lag:], contrast[lag:]
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = _ZERO
        for time in range(len(then)):
            value, change = row[time], then[time] - row[time]
            earlier, later = share * contrast[time], share * contrast_then[time]
            s0 += change * change
            s1 += change * abs(change)
            s2 += abs(change)
            s3 += value * abs(value)
            s4 += abs(value)
            s5 += earlier * earlier
            s6 += abs(earlier)
            s7 += abs(change) * abs(earlier)
            s8 += abs(change) * abs(later)
            s9 += change * (earlier + later)
        found = (s0, s1, s2, s3, s4, s5, s6, s7, s8, s9)
        for place in range(10):
            sums[place] += found[place]
