"""The pass over many periodograms."""

import math
from typing import Any

from numpy.typing import NDArray

from patchwave._jit import kernel, vectorise_fully
from patchwave.analyze.numerics import Floats


@kernel
def find_peaks(power: NDArray[Any], length: int, step: float, found: Floats) -> None:
    """Fill five rows of zeros from the (frequency, series) `power` of series of this `length`.

    They are the highest peak's period, amplitude and noise-to-signal ratio; and the sums of power
    about that peak and over all frequencies.
    """
    vectorise_fully()
    count, many = power.shape
    # Every frequency but the highest of an even length stands for its negative twin too.
    last_twins = 1.0 + length % 2
    for place in range(count):
        twins = 2.0 if place < count - 1 else last_twins
        for series in range(many):
            value, peak, highest = power[place, series], found[0, series], found[1, series]
            found[0, series] = place * 1.0 if value > highest else peak
            found[1, series] = value if value > highest else highest
            found[4, series] += twins * value
    for series in range(many):
        peak, total, signal, squares = found[0, series], found[4, series], 0.0, 0.0
        # A cycle between two Fourier frequencies shares its variance among them.
        for place in range(int(peak) - 1, int(peak) + 2):
            if 0 <= place < count:
                twins = 2.0 if place < count - 1 else last_twins
                signal += twins * power[place, series]
                squares += twins * twins * power[place, series]
        noise = 0.0 if total < signal else total - signal
        found[0, series] = 1 / ((peak + 1) * (1 / (length * step)))
        found[1, series] = math.sqrt(squares / length)
        found[2, series] = noise / signal if signal > 0 else math.nan
        found[3, series] = signal
