"""Loops over pairs of sites."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave.analyze.numerics import ROUNDING, Floats


@kernel
def exact_correlations(
    first: Floats, second: Floats, rows: NDArray[np.int64], columns: NDArray[np.int64], rerank: bool
) -> Floats:
    """Correlate `first[rows]` with `second[columns]`, (site, time), where both have a value.

    With `rerank` the values are mid-ranks, and are ranked again over those times.
    """
    length = first.shape[1]
    result = np.empty(len(rows))
    one, two, tally = np.empty(length), np.empty(length), np.empty(2 * length + 1)
    for pair in range(len(rows)):
        shared = 0
        for time in range(length):
            one[shared], two[shared] = first[rows[pair], time], second[columns[pair], time]
            shared += not (np.isnan(one[shared]) or np.isnan(two[shared]))
        if rerank:
            _rank_again(one, shared, tally)
            _rank_again(two, shared, tally)
        lengths = _centre(one, shared) * _centre(two, shared)
        product = 0.0
        for time in range(shared):
            product += one[time] * two[time]
        result[pair] = product / lengths if lengths > 0 else np.nan
    return result


@kernel
def _rank_again(ranks: Floats, count: int, tally: Floats) -> None:
    """Twice a mid-rank is a small whole number, so counting takes the place of sorting."""
    for slot in range(len(tally)):
        tally[slot] = 0
    for time in range(count):
        tally[int(2 * ranks[time])] += 1
    below = 0.0
    for slot in range(len(tally)):
        tied = tally[slot]
        tally[slot] = below + (tied + 1) / 2
        below += tied
    for time in range(count):
        ranks[time] = tally[int(2 * ranks[time])]


@kernel
def _centre(values: Floats, count: int) -> float:
    """Scale and centre the first `count` values; give their length, or 0 if they are constant."""
    low, high = np.inf, -np.inf
    for time in range(count):
        low, high = min(low, values[time]), max(high, values[time])
    size = max(-low, high)
    if not high / 2 - low / 2 > ROUNDING * size or count < 2:
        return 0.0
    total = squares = 0.0
    for time in range(count):
        values[time] /= size
        total += values[time]
    for time in range(count):
        values[time] -= total / count
        squares += values[time] ** 2
    return np.sqrt(squares)


@kernel
def add_pairs(
    classes: NDArray[np.int64],
    correlations: Floats,
    row_weights: Floats,
    column_weights: Floats,
    own_column: int,
    weight: Floats,
    total: Floats,
) -> None:
    """Add each pair to its distance class in every resample; weights are (site, resample).

    Row i's own site is in column `own_column` + i, and counts once for each time it is drawn.
    """
    for row in range(classes.shape[0]):
        for column in range(classes.shape[1]):
            slot, correlation = classes[row, column], correlations[row, column]
            if slot >= len(weight) or np.isnan(correlation):
                continue
            own = column == own_column + row
            for draw in range(weight.shape[1]):
                times = row_weights[row, draw] * (1.0 if own else column_weights[column, draw])
                weight[slot, draw] += times
                total[slot, draw] += times * correlation
