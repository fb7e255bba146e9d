"""Arithmetic that stays sound on huge, tiny and missing values, and in bounded memory."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

BLOCK_VALUES = 2**21
# A kernel takes this many records in each pass along the cells, and stores their sums only once.
ROWS_AT_ONCE = 4

# A series whose range is below this share of its size differs only by rounding: it is constant.
ROUNDING = 1e-12
# The correlation at which a length scale is read.
E_LEVEL = float(np.exp(-1))
# Neighbours this close (in radians) to opposite phases lie across the node of a standing wave.
# Rounding would send the phase round either way at random, so they count for no turn.
OPPOSITE = np.float32(1e-3)
# A median of more values than this starts from a sample of them.
_MANY, _SAMPLED_EVERY = 10_000, 17


def blocks(count: int, values_each: int) -> Iterator[slice]:
    """Split `count` items into slices of about `BLOCK_VALUES` values."""
    step = max(1, BLOCK_VALUES // max(1, values_each))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


@np.errstate(all="ignore")
def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """`top / bottom`, but NaN where `bottom` is not positive."""
    return np.where(np.greater(bottom, 0), np.divide(top, bottom), np.nan)


def share_of(flags: NDArray[np.bool_]) -> float:
    """The mean of some flags, at a tenth of the overhead."""
    return int(np.count_nonzero(flags)) / flags.size


def unit_scale(size: ArrayLike) -> Floats:
    """The power of two that brings `size` near 1, exactly, so that squares stay in range."""
    return np.ldexp(1.0, np.minimum(-np.frexp(size)[1], 1000))


@np.errstate(invalid="ignore")
def extremes(values: NDArray[Any], axis: int | None = 0) -> tuple[Floats, Floats]:
    """The greatest magnitude, and half the range, ignoring NaN."""
    low, high = np.fmin.reduce(values, axis=axis), np.fmax.reduce(values, axis=axis)
    return np.maximum(-low, high), high / 2 - low / 2


def as_doubles(values: NDArray[Any]) -> Floats:
    """`values` as a kernel takes them, copied only if need be, so that it compiles only once."""
    is_fit = values.dtype == np.float64 and values.flags.carray
    return values if is_fit else np.array(values, np.float64, order="C")


def known_median(values: ArrayLike) -> float:
    """The median of the values that are not NaN, or NaN if there are none."""
    flat = np.asarray(values).ravel()
    count = len(flat) - np.count_nonzero(flat != flat)
    if not count:
        return np.nan
    below = 0
    if count > _MANY:
        # A sample's middle nearly always brackets the median, and leaves few values to sort.
        sample, middle = np.sort(flat[::_SAMPLED_EVERY]), count // _SAMPLED_EVERY // 2
        least, most = sample[middle - middle // 12], sample[middle + middle // 12]
        fewer = np.count_nonzero(flat < least)
        near = flat.compress((least <= flat) & (flat <= most))
        if fewer <= (count - 1) // 2 and count // 2 < fewer + len(near):
            flat, below = near, int(fewer)
    # NaN sorts last.
    ordered = np.sort(flat)
    return ordered.item((count - 1) // 2 - below) / 2 + ordered.item(count // 2 - below) / 2


def mean_and_sd(values: Floats) -> tuple[float, float]:
    """The mean and sample standard deviation of the finite values, without overflow."""
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return known_median(known), np.nan
    scale = math.ldexp(1.0, min(-math.frexp(np.abs(known).max())[1], 1000))
    scaled = known * scale
    mean = float(scaled.sum()) / len(known)
    scaled -= mean
    return mean / scale, math.sqrt(scaled @ scaled / (len(known) - 1)) / scale


def first_fall(distances: Floats, curve: Floats, level: float) -> float:
    """Where `curve` first falls below `level`; NaN if it never does, or starts below."""
    # The margin keeps a flat curve from crossing its own mean by a rounding error.
    after = int((curve < level - 1e-9).argmax())
    if after == 0:
        return np.nan
    span = [after, after - 1]
    return float(np.interp(level, curve[span], distances[span]))
