"""Every cell's spectrum and analytic signal in one pass, while the cell is in the cache."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave.analyze._fourier import (
    PAIR,
    even_and_odd,
    out_of_block,
    plan,
    suits,
    transform,
    two_blocks,
)
from patchwave.analyze._vectors import (
    WIDTH,
    Singles,
    aligned_matrix,
    greater,
    lesser,
    load,
    prefetch,
    repeated,
    store,
)
from patchwave.analyze.periods.spectra import squared_modulus
from patchwave.analyze.waves.signals import is_only_rounding

_TIE = np.float32(1 - 1e-4)


class Oscillations(NamedTuple):
    """`power` is |FFT|² / n by (positive frequency, cell). The signal is (cell, generation).

    The signal is NaN if the cell is constant.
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
    if not suits(length, cells):
        return None
    power, blocks = np.empty((length // 2, cells), np.float32), two_blocks(length)
    real, imaginary = aligned_matrix(cells, length), aligned_matrix(cells, length)
    (mean, spread), leaders = np.empty((2, 2, cells), np.float32)
    _oscillate(logs, *plan(length), *blocks, mean, spread, leaders, power, real, imaginary)
    imaginary[is_only_rounding(spread, mean)] = np.nan
    # A lone count has a flat spectrum. Rounding picks its peak, so it must be the same rounding.
    tied = leaders[1] > _TIE * leaders[0]
    if tied.any():
        power[:, tied] = power_of(spectrum_of(logs[:, tied]), length)
    return Oscillations(power, real, imaginary)


@kernel
def _oscillate(
    logs: Singles,
    twiddles: Singles,
    places: NDArray[np.int64],
    block: Singles,
    turned: Singles,
    mean: Singles,
    spread: Singles,
    leaders: Singles,
    power: Singles,
    real: Singles,
    imaginary: Singles,
) -> None:
    """Fills the arrays after the two blocks. `leaders` are each cell's two greatest powers."""
    length, cells = logs.shape
    zero, share, quarter = repeated(0), repeated(1 / length), repeated(0.25 / length)
    for start in range(0, cells, WIDTH):
        first = start if start + WIDTH < cells else cells - WIDTH
        low = high = load(logs, first)
        total = highest = second = zero
        for time in range(length):
            value = load(logs, time * cells + first)
            low, high, total = lesser(low, value), greater(high, value), total + value
            store(block, time * WIDTH, value)
        store(mean, first, total * share)
        store(spread, first, high - low)
        for at in range(0, block.size, WIDTH):
            store(block, at, load(block, at) - total * share)
        out_of_block(block, real, first)
        transform(block, twiddles)
        for frequency in range(1, length // 2 + 1):
            a, b, c, d = even_and_odd(block, twiddles, places, frequency)
            value = ((a + c) * (a + c) + (b + d) * (b + d)) * quarter
            store(power, (frequency - 1) * cells + first, value)
            second, highest = greater(second, lesser(highest, value)), greater(highest, value)
            # The Hilbert transform is a quarter turn. With the frequencies in reverse order, a
            # second transform is the inverse.
            cosine, sine = repeated(twiddles[0, frequency]), repeated(twiddles[1, frequency])
            at = block.size - frequency * PAIR
            for time in range(2 * frequency - 2, 2 * frequency):
                prefetch(logs, time * cells + first + 2 * WIDTH - 1)
                prefetch(real, (first + WIDTH) * length + time * WIDTH)
                prefetch(imaginary, (first + WIDTH) * length + time * WIDTH)
            prefetch(power, (frequency - 1) * cells + first + 2 * WIDTH - 1)
            store(turned, at, (a * cosine + b * sine + d) * share)
            store(turned, at + WIDTH, (b * cosine - a * sine - c) * share)
        store(leaders, first, highest)
        store(leaders, cells + first, second)
        # It has nothing at the highest frequency.
        store(turned, 0, zero)
        store(turned, WIDTH, zero)
        transform(turned, twiddles)
        for pair in range(length // 2):
            store(block, pair * PAIR, load(turned, places[pair]))
            store(block, pair * PAIR + WIDTH, load(turned, places[pair] + WIDTH))
        out_of_block(block, imaginary, first)
