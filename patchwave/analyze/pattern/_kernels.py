"""The inner loops of the measures. Each is plain, so that it compiles quickly and is vectorised."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import summing_kernel, use_widest_vectors

Singles = NDArray[np.float32]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

# Greater densities are held to this, so that no sum overflows.
GREATEST = 1e300
# Shares of a mean that are less than this count as 0, since subnormal numbers are slow.
_LEAST = 1e-30
_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)
_SCARCE = np.float32(0.02)
_STILL = np.float32(3e-5)
_FAINT = np.float32(1e-10)
_OPPOSITE = np.float32(1e-3)


@summing_kernel
def tally(block: Floats, sums: Floats) -> None:
    """Add (record, cell) values to each cell's total, count, least and greatest. NaN is a gap."""
    use_widest_vectors()
    total, known, low, high = sums[0], sums[1], sums[2], sums[3]
    for record in range(len(block)):
        values = block[record]
        for cell in range(len(values)):
            value = values[cell]
            total[cell] += (value if value < GREATEST else GREATEST) if value == value else 0.0
            known[cell] += 1.0 if value == value else 0.0
        for cell in range(len(values)):
            value = values[cell]
            low[cell] = value if value < low[cell] else low[cell]
            high[cell] = value if value > high[cell] else high[cell]


@summing_kernel
def scaled(block: Floats, scale: Floats, shares: Singles) -> None:
    """Fill `shares` with (record, cell) values times each cell's `scale`; 0 wherever that is 0."""
    use_widest_vectors()
    for record in range(len(block)):
        values, row = block[record], shares[record]
        for cell in range(len(row)):
            share = (GREATEST if values[cell] > GREATEST else values[cell]) * scale[cell]
            row[cell] = 0.0 if (share < _LEAST) | (scale[cell] == 0) else share


@summing_kernel
def pool(block: Floats, cells: Indices, sums: Floats, means: Floats) -> None:
    """Fill (time, cell) `means` of the known values in a longer (record, source) `block`.

    Each source goes to its one of `cells`, unless that is negative; with no `cells`, it is a cell
    itself. `sums` is room for four values a source.
    """
    use_widest_vectors()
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
    use_widest_vectors()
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
    use_widest_vectors()
    for place in range(len(values)):
        if groups[place] >= 0:
            row, total, weight = values[place], totals[groups[place]], weights[place]
            for column in range(len(row)):
                total[column] += weight * row[column]


@summing_kernel
def reliefs(sample: Singles, mean: Singles, found: Singles) -> None:
    """Fill `found` with the mean and variance of N / (N + 1), for N each row times its `mean`."""
    count = np.float32(sample.shape[1])
    for cell in range(len(sample)):
        total = squares = _ZERO
        for time in range(sample.shape[1]):
            over = sample[cell, time] * mean[cell]
            relief = over / (over + _ONE)
            total += relief
            squares += relief * relief
        found[0, cell] = total / count
        found[1, cell] = squares / count - found[0, cell] * found[0, cell]


@summing_kernel
def products(
    values: Singles, among: NDArray[np.bool_], one: Indices, other: Indices, total: Singles
) -> int:
    """Add to `total` the product of each pair of rows that are `among` those asked; count them."""
    use_widest_vectors()
    count = 0
    for pair in range(len(one)):
        first, second = one[pair], other[pair]
        if among[first] and among[second]:
            count += 1
            for column in range(len(total)):
                total[column] += values[first, column] * values[second, column]
    return count


@summing_kernel
def paces(transform: Singles, weights: Singles, logs: Singles, found: Singles) -> None:
    """Fill `found` with each row's mean of `logs`, weighted by `weights` and its squared power.

    A row holds real and imaginary parts in turn.
    """
    use_widest_vectors()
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
    use_widest_vectors()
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


@summing_kernel
def to_phases(real: Singles, imaginary: Singles, lag: int, sums: Singles) -> None:
    """Bring a (time, cell) signal to unit length.

    Each cell's `sums` are of its length, the square of that, and its advance in `lag` times.
    """
    use_widest_vectors()
    sizes, squares, along, across = sums[0], sums[1], sums[2], sums[3]
    for time in range(len(real)):
        x, y = real[time], imaginary[time]
        for cell in range(len(x)):
            square = x[cell] * x[cell] + y[cell] * y[cell]
            size = np.sqrt(square)
            sizes[cell] += size
            squares[cell] += square
            scale = _ONE / size if size > _TINY else _ZERO
            x[cell] *= scale
            y[cell] *= scale
        if time >= lag:
            x0, y0 = real[time - lag], imaginary[time - lag]
            for cell in range(len(x)):
                along[cell] += x[cell] * x0[cell] + y[cell] * y0[cell]
                across[cell] += y[cell] * x0[cell] - x[cell] * y0[cell]


@summing_kernel
def leads(
    real: Singles,
    imaginary: Singles,
    step: int,
    paired: Singles,
    flow: Singles,
    crossings: Singles,
    sums: Singles,
) -> None:
    """Compare the (time, cell) phase of each cell with that of the cell `step` places on.

    `flow` gets the sine of the difference, where `paired` is 1, and `crossings` gets 1 or -1 if the
    phase passes half a turn. `sums` are of the cosine, the sine, its square and its size.
    """
    use_widest_vectors()
    cosines, sines, squares, sizes = sums[0], sums[1], sums[2], sums[3]
    for time in range(len(real)):
        x0, y0, x1, y1 = real[time], imaginary[time], real[time, step:], imaginary[time, step:]
        sine, crossed = flow[time], crossings[time]
        for cell in range(len(x1)):
            cross = x0[cell] * y1[cell] - y0[cell] * x1[cell]
            dot = x0[cell] * x1[cell] + y0[cell] * y1[cell]
            margin = -_OPPOSITE * dot if dot < _ZERO else _ZERO
            forwards = (y0[cell] >= _ZERO) & (y1[cell] < _ZERO) & (cross > margin)
            backwards = (y0[cell] < _ZERO) & (y1[cell] >= _ZERO) & (cross < -margin)
            crossed[cell] = np.float32(forwards) - np.float32(backwards)
            sine[cell] = cross * paired[cell]
            cosines[cell] += dot * paired[cell]
        for cell in range(len(x1)):
            sines[cell] += sine[cell]
            squares[cell] += sine[cell] * sine[cell]
            sizes[cell] += abs(sine[cell])
