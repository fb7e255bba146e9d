"""The pass over many periodograms."""

from typing import Any

from numpy.typing import NDArray

from patchwave._jit import kernel, use_widest_vectors
from patchwave.analyze.numerics import Floats


@kernel
def sum_about_peaks(power: NDArray[Any], last_twins: float, sums: Floats) -> None:
    """Rows of `sums`, from zeros: the highest power, its place, and three sums of power × twins.

    They are over all frequencies, about the peak, and about the peak with twins squared. Twins is
    2, but `last_twins` at the last of the (frequency, series) `power`.
    """
    use_widest_vectors()
    count, many = power.shape
    for place in range(count):
        twins = 2.0 if place < count - 1 else last_twins
        for series in range(many):
            value, highest, peak = power[place, series], sums[0, series], sums[1, series]
            sums[0, series] = value if value > highest else highest
            sums[1, series] = place * 1.0 if value > highest else peak
            sums[2, series] += twins * value
    for series in range(many):
        # A cycle between two Fourier frequencies shares its variance among them.
        for place in range(int(sums[1, series]) - 1, int(sums[1, series]) + 2):
            if 0 <= place < count:
                twins = 2.0 if place < count - 1 else last_twins
                sums[3, series] += twins * power[place, series]
                sums[4, series] += twins * twins * power[place, series]
