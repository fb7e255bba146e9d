"""The foci of the waves, and the distance between their fronts."""

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze.summary.recording import Group, Recording
from patchwave.analyze.waves.charges import mean_singularities
from patchwave.analyze.waves.field import median_wavelength, wavelength_times
from patchwave.analyze.waves.signals import SHORTEST_RECORD, analytic_signal


def _measure(recording: Recording) -> dict[str, float]:
    # On a network, cells side by side are not neighbours, so no wave passes between them.
    if recording.on_network or len(recording.times) < SHORTEST_RECORD or recording.stands_still:
        return {}
    if not recording.averaged.time_grid:
        return {}
    lattice, cells = recording.geometry.lattice, recording.geometry.cells
    real, imaginary = _signal(recording, recording.averaged.time_grid[0])
    times = wavelength_times(real.shape[1])
    phases = np.arctan2(imaginary.take(times, 1), real.take(times, 1))
    return {
        "singularities": mean_singularities(real, imaginary, lattice),
        "wavelength": median_wavelength(phases, lattice, cells),
    }


def _signal(recording: Recording, places: NDArray[np.intp]) -> list[NDArray[np.float32]]:
    """The two parts of the (cell, generation) analytic signal, whose records are at `places`."""
    if recording.oscillations:
        return [recording.oscillations.real, recording.oscillations.imaginary]
    if recording.averaged.is_even:
        signal = analytic_signal(recording.logs, recording.spectrum).T
    else:
        spaced = np.full((places[-1] + 1, recording.logs.shape[1]), np.nan, dtype=np.float32)
        spaced[places] = recording.logs
        signal = analytic_signal(spaced).T
    return [np.ascontiguousarray(part) for part in (signal.real, signal.imag)]


GROUP = Group(("singularities", "wavelength"), _measure)
