"""Every cell's spectrum and analytic signal in one pass, for records whose length is a power of 2.

Thirty-two cells at a time go through the transform and back while they are in the fastest cache,
half as the real parts and half as the imaginary. That is several times faster than separate calls
of SciPy's transforms, which serve all other records.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import inner, kernel
from patchwave.analyze.periods.spectra import squared_modulus
from patchwave.analyze.summary._vectors import (
    WIDTH,
    aligned_matrix,
    greater,
    lesser,
    load,
    repeated,
    store,
    transpose,
)
from patchwave.analyze.waves.signals import is_only_rounding

Singles = NDArray[np.float32]

_TIE = np.float32(1 - 1e-4)


class Oscillations(NamedTuple):
    """`power` is |FFT|² / n by (positive frequency, cell). The signal is (cell, generation).

    Each cell's signal has a scale of its own, and is NaN if the cell is constant.
    """

    power: Singles
    real: Singles
    imaginary: Singles


def spectrum_of(logs: Singles) -> NDArray[np.complex64]:
    """The transform of any series, less their level, which would cost single precision's digits."""
    from scipy import fft

    return fft.rfft(logs - logs[0], axis=0)


def power_of(spectrum: NDArray[np.complex64], length: int) -> Singles:
    """`Oscillations.power`, from the spectrum of series of this `length`."""
    return squared_modulus(spectrum[1:]) / length


def oscillations_of(logs: Singles) -> Oscillations | None:
    """Those of (generation, cell) series without gaps; None if their shape does not suit."""
    length, cells = logs.shape
    if length < WIDTH or length & (length - 1) or cells < 2 * WIDTH:
        return None
    power, work = np.empty((length // 2, cells), np.float32), aligned_matrix(2 * length, WIDTH)
    real, imaginary = aligned_matrix(cells, length), aligned_matrix(cells, length)
    (mean, spread), leaders = np.empty((2, 2, cells), np.float32)
    _transform(logs, *_plan(length), work, mean, spread, leaders, power, real, imaginary)
    imaginary[is_only_rounding(spread, mean)] = np.nan
    # A lone count has a flat spectrum. Rounding picks its peak, so it must be the same rounding.
    tied = leaders[1] > _TIE * leaders[0]
    if tied.any():
        power[:, tied] = power_of(spectrum_of(logs[:, tied]), length)
    return Oscillations(power, real, imaginary)


@lru_cache(maxsize=2)
def _plan(length: int) -> tuple[Singles, NDArray[np.int64]]:
    """The cosine and sine of each twiddle, and the row at which each frequency comes out."""
    angles = -2 * np.pi * np.arange(length // 2) / length
    rows = np.arange(length).reshape([2] * (length.bit_length() - 1)).T.ravel()
    return np.array([np.cos(angles), np.sin(angles)], np.float32), rows


@kernel
def _transform(
    logs: Singles,
    twiddles: Singles,
    rows: NDArray[np.int64],
    work: Singles,
    mean: Singles,
    spread: Singles,
    leaders: Singles,
    power: Singles,
    real: Singles,
    imaginary: Singles,
) -> None:
    """Fills the arrays after `work`. `leaders` are each cell's two greatest powers."""
    length, cells = logs.shape
    other, zero, share = length * WIDTH, repeated(0), repeated(1 / length)
    for block in range(0, cells, 2 * WIDTH):
        first = block if block + 2 * WIDTH < cells else cells - 2 * WIDTH
        for half in range(2):
            cell, start = first + half * WIDTH, half * other
            low = high = load(logs, cell)
            total = zero
            for time in range(length):
                value = load(logs, time * cells + cell)
                low, high, total = lesser(low, value), greater(high, value), total + value
                store(work, start + time * WIDTH, value)
            store(mean, cell, total * share)
            store(spread, cell, high - low)
            # On one scale, a faint series is not drowned by the rounding of its partner.
            factor = repeated(1) / greater(high - low, repeated(1e-30))
            for at in range(start, start + other, WIDTH):
                store(work, at, (load(work, at) - total * share) * factor)
        _turn(work, real, first)
        _butterflies(work, twiddles, np.bool_(False))
        one, two = load(spread, first), load(spread, first + WIDTH)
        one, two = one * one * repeated(0.25 / length), two * two * repeated(0.25 / length)
        for frequency in range(1, length // 2 + 1):
            at, twin = rows[frequency] * WIDTH, rows[length - frequency] * WIDTH
            a, b, c, d = (
                load(work, at),
                load(work, at + other),
                load(work, twin),
                load(work, twin + other),
            )
            out = (frequency - 1) * cells + first
            store(power, out, ((a + c) * (a + c) + (b - d) * (b - d)) * one)
            store(power, out + WIDTH, ((a - c) * (a - c) + (b + d) * (b + d)) * two)
            # The Hilbert transform is a quarter turn, and has nothing at the highest frequency.
            size = zero if at == twin else share
            store(work, at, b * size)
            store(work, at + other, zero - a * size)
            store(work, twin, zero - d * size)
            store(work, twin + other, c * size)
        for cell in range(first, first + 2 * WIDTH, WIDTH):
            highest = second = zero
            for at in range(cell, power.size, cells):
                second = greater(second, lesser(highest, load(power, at)))
                highest = greater(highest, load(power, at))
            store(leaders, cell, highest)
            store(leaders, cells + cell, second)
        store(work, 0, zero)
        store(work, other, zero)
        _butterflies(work, twiddles, np.bool_(True))
        _turn(work, imaginary, first)


@inner
def _butterflies(work: Singles, twiddles: Singles, is_inverse: np.bool_) -> None:
    """Radix 2 in place: from times to frequencies in bit-reversed order, or back."""
    length = len(work) // 2
    other, span = length * WIDTH, 1 if is_inverse else length // 2
    while 0 < span < length:
        stride = length // (2 * span)
        for offset in range(span):
            cosine = repeated(twiddles[0, offset * stride])
            sine = repeated(twiddles[1, offset * stride])
            at = offset * WIDTH
            while at < other:
                far = at + span * WIDTH
                a, b, c, d = (
                    load(work, at),
                    load(work, at + other),
                    load(work, far),
                    load(work, far + other),
                )
                if is_inverse:
                    c, d = c * cosine + d * sine, d * cosine - c * sine
                    a, b, c, d = a + c, b + d, a - c, b - d
                else:
                    a, b, c, d = a + c, b + d, a - c, b - d
                    c, d = c * cosine - d * sine, d * cosine + c * sine
                store(work, at, a)
                store(work, at + other, b)
                store(work, far, c)
                store(work, far + other, d)
                at = far + span * WIDTH
        span = span * 2 if is_inverse else span // 2


@inner
def _turn(work: Singles, by_cell: Singles, first: int) -> None:
    length = by_cell.shape[1]
    for row in range(0, len(work), WIDTH):
        place = (first + WIDTH) * length + row - length if row >= length else first * length + row
        transpose(work, row * WIDTH, by_cell, place)
