"""The cycle of the mean density, and that of a typical cell."""

import numpy as np

from patchwave.analyze.numerics import ROUNDING
from patchwave.analyze.periods.cycles import dominant_cycles, fourier_peaks
from patchwave.analyze.periods.spectra import squared_modulus
from patchwave.analyze.summary.recording import Group, Recording


def _measure_mean(recording: Recording) -> dict[str, float]:
    if not recording.has_periods:
        return {}
    mean = recording.averaged
    if not recording.survey:
        cycle = dominant_cycles(mean)
    elif mean.values.min() < (1 - 2 * ROUNDING) * mean.values.max():
        # These densities can be squared as they are.
        deviations = mean.values - mean.values.sum() / len(mean.times)
        power = squared_modulus(np.fft.rfft(deviations, axis=0)[1:]) / len(mean.times)
        cycle = fourier_peaks(power, mean, deviations, np.arange(1))
    else:
        return {}
    return dict(zip(OF_THE_MEAN.keys, cycle[:, 0], strict=True))


def _measure_cell(recording: Recording) -> dict[str, float]:
    period, amplitude, noise = recording.local_cycle
    if recording.stands_still:
        return {"local_log_amplitude": amplitude}
    return dict(zip(OF_A_CELL.keys, (period, amplitude, noise), strict=True))


OF_THE_MEAN = Group(("global_period", "amplitude", "noise_to_signal"), _measure_mean)
OF_A_CELL = Group(("local_period", "local_log_amplitude", "local_noise_to_signal"), _measure_cell)
