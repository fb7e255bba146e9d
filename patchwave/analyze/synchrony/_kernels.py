"""Loops over pairs of sites."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import allocating_kernel, kernel
from patchwave.analyze.numerics import ROUNDING, Floats

# Sums of products lose digits for a pair whose shared times hold less of a series' variance.
_LEAST_SHARE = 1e-4


@allocating_kernel
def over_shared_times(
    sums: Floats, wanted: NDArray[np.bool_], first: Floats, second: Floats, are_ranks: bool
) -> Floats:
    """The `wanted` correlations between the rows of `first` and `second`, which have gaps.

    `sums` holds each pair's n, Σx, Σx², Σy, Σy² and Σxy of unit-length scores over its shared
    times. Where those are not precise enough, the pair is worked out from the values. Mid-ranks
    always are, because they must be ranked again over the shared times.
    """
    length = first.shape[1]
    result = np.full(wanted.shape, np.nan)
    one, two, tally = np.empty(length), np.empty(length), np.empty(2 * length + 1)
    for row in range(len(first)):
        for column in range(len(second)):
            if not wanted[row, column]:
                continue
            count, sum_one, sum_two = (
                sums[0, row, column],
                sums[1, row, column],
                sums[3, row, column],
            )
            spread_one = sums[2, row, column] - sum_one * sum_one / count
            spread_two = sums[4, row, column] - sum_two * sum_two / count
            if (
                spread_one > _LEAST_SHARE
                and spread_two > _LEAST_SHARE
                and (count == length or not are_ranks)
            ):
                product = sums[5, row, column] - sum_one * sum_two / count
                result[row, column] = product / np.sqrt(spread_one * spread_two)
                continue
            shared = 0
            for time in range(length):
                one[shared], two[shared] = first[row, time], second[column, time]
                shared += not (np.isnan(one[shared]) or np.isnan(two[shared]))
            if are_ranks:
                _rank_again(one, shared, tally)
                _rank_again(two, shared, tally)
            lengths = _centre(one, shared) * _centre(two, shared)
            product = 0.0
            for time in range(shared):
                product += one[time] * two[time]
            result[row, column] = product / lengths if lengths > 0 else np.nan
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
            if np.isnan(correlation):
                continue
            own = column == own_column + row
            for draw in range(weight.shape[1]):
                times = row_weights[row, draw] * (1.0 if own else column_weights[column, draw])
                weight[slot, draw] += times
                total[slot, draw] += times * correlation
