"""Fourier transforms of 16 real series at a time, for lengths that are a power of 2.

A block is (time, series), and stays in the fastest cache. That is several times faster than NumPy's
and SciPy's transforms, which serve all other shapes. Even and odd times are taken as the real and
imaginary parts of a series of half the length, so no series feels the rounding of another, and
equal series have equal transforms.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import inner, kernel
from patchwave.analyze._vectors import (
    WIDTH,
    Singles,
    aligned_matrix,
    load,
    prefetch,
    repeated,
    store,
    transpose,
)

# The places in a block that one complex number of each series takes.
PAIR = 2 * WIDTH


def suits(length: int, series: int) -> bool:
    """Whether this many series of this length can be transformed in blocks."""
    return length >= WIDTH and not length & (length - 1) and series >= WIDTH


@lru_cache(maxsize=4)
def plan(length: int) -> tuple[Singles, NDArray[np.int64]]:
    """By frequency: the cosine and sine of its twiddle, and the place at which it comes out."""
    angles = -2 * np.pi * np.arange(length // 2 + 1) / length
    order = np.arange(length // 2).reshape([2] * (length.bit_length() - 2)).T.ravel()
    return np.array([np.cos(angles), np.sin(angles)], np.float32), np.append(order, 0) * PAIR


def two_blocks(length: int) -> tuple[Singles, Singles]:
    room = aligned_matrix(2 * length, WIDTH)
    return room[:length], room[length:]


def coefficients(series: Singles) -> NDArray[np.complex64]:
    """The Fourier coefficients of (series, time) values, from 1 cycle in the record upwards."""
    count, length = series.shape
    if not suits(length, count):
        # With no norm, NumPy works in double precision and takes thrice as long.
        return np.ascontiguousarray(np.fft.rfft(series, norm="forward")[:, 1:], np.complex64)
    found, series = aligned_matrix(count, length), np.ascontiguousarray(series, np.float32)
    _fill_coefficients(series, *plan(length), *two_blocks(length), found)
    return found.view(np.complex64)


@kernel
def _fill_coefficients(
    series: Singles,
    twiddles: Singles,
    places: NDArray[np.int64],
    block: Singles,
    ordered: Singles,
    found: Singles,
) -> None:
    count, length = series.shape
    share = repeated(0.5 / length)
    for start in range(0, count, WIDTH):
        first = start if start + WIDTH < count else count - WIDTH
        for time in range(0, length, WIDTH):
            transpose(series, first * length + time, block, time * WIDTH)
        transform(block, twiddles)
        for frequency in range(1, length // 2 + 1):
            a, b, c, d = even_and_odd(block, twiddles, places, frequency)
            for at in range((frequency - 1) * PAIR, frequency * PAIR, WIDTH):
                prefetch(series, (first + WIDTH) * length + at)
                prefetch(found, (first + WIDTH) * length + at)
            store(ordered, (frequency - 1) * PAIR, (a + c) * share)
            store(ordered, (frequency - 1) * PAIR + WIDTH, (b + d) * share)
        out_of_block(ordered, found, first)


@inner
def transform(block: Singles, twiddles: Singles) -> None:
    """Radix 2 in place. Frequencies come out at the places that `plan` gives."""
    span, stride = block.size // 2, 2
    while span >= PAIR:
        for offset in range(span // PAIR):
            cosine = repeated(twiddles[0, offset * stride])
            sine = repeated(twiddles[1, offset * stride])
            at = offset * PAIR
            while at < block.size:
                far = at + span
                a, b = load(block, at), load(block, at + WIDTH)
                c, d = load(block, far), load(block, far + WIDTH)
                store(block, at, a + c)
                store(block, at + WIDTH, b + d)
                store(block, far, (a - c) * cosine - (b - d) * sine)
                store(block, far + WIDTH, (b - d) * cosine + (a - c) * sine)
                at = far + span
        span, stride = span // 2, stride * 2


@inner
def even_and_odd(
    block: Singles, twiddles: Singles, places: NDArray[np.int64], frequency: int
) -> tuple[Singles, Singles, Singles, Singles]:
    """Twice what the even times and the odd add to a frequency, as real and imaginary parts."""
    at, twin = places[frequency], places[len(places) - 1 - frequency]
    a, b = load(block, at), load(block, at + WIDTH)
    c, d = load(block, twin), load(block, twin + WIDTH)
    cosine, sine = repeated(twiddles[0, frequency]), repeated(twiddles[1, frequency])
    return a + c, b - d, (b + d) * cosine - (c - a) * sine, (c - a) * cosine + (b + d) * sine


@inner
def out_of_block(block: Singles, series: Singles, first: int) -> None:
    """Copy a block to the rows of (series, time) values that start at `first`."""
    for time in range(0, len(block), WIDTH):
        transpose(block, time * WIDTH, series, first * len(block) + time)
