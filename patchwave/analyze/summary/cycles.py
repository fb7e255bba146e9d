"""The cycle of the mean density, and that of a typical cell."""

from patchwave.analyze.periods.cycles import dominant_cycles
from patchwave.analyze.summary.recording import Group, Recording


def _measure_mean(recording: Recording) -> dict[str, float]:
    if not recording.has_periods:
        return {}
    return dict(zip(OF_THE_MEAN.keys, dominant_cycles(recording.averaged)[:, 0], strict=True))


def _measure_cell(recording: Recording) -> dict[str, float]:
    period, amplitude, noise = recording.local_cycle
    if recording.stands_still:
        return {"local_log_amplitude": amplitude}
    return dict(zip(OF_A_CELL.keys, (period, amplitude, noise), strict=True))


OF_THE_MEAN = Group(("global_period", "amplitude", "noise_to_signal"), _measure_mean)
OF_A_CELL = Group(("local_period", "local_log_amplitude", "local_noise_to_signal"), _measure_cell)
