"""The foci of the waves, and the distance between their fronts."""

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze.summary.recording import Group, Recording
from patchwave.analyze.waves.charges import mean_singularities
from patchwave.analyze.waves.field import median_wavelength, wavelength_times
from patchwave.analyze.waves.signals import (
    SHORTEST_RECORD,
    analytic_signal,
    hilbert_transform,
    is_constant,
)


def _measure(recording: Recording) -> dict[str, float]:
    # On a network, cells side by side are not neighbours, so no wave passes between them.
    if recording.on_network or len(recording.times) < SHORTEST_RECORD or recording.stands_still:
        return {}
    if not recording.averaged.time_grid:
        return {}
    lattice, cells = recording.geometry.lattice, recording.geometry.cells
    real, imaginary = _signal(recording, recording.averaged.time_grid[0])
    times = wavelength_times(real.shape[1])
    phases = np.arctan2(imaginary[:, times], real[:, times])
    return {
        "singularities": mean_singularities(real, imaginary, lattice),
        "wavelength": median_wavelength(phases, lattice, cells),
    }


def _signal(recording: Recording, places: NDArray[np.intp]) -> list[NDArray[np.float32]]:
    """The two parts of the (cell, generation) analytic signal, whose records are at `places`."""
    logs = recording.logs
    if recording.survey:
        imaginary = hilbert_transform(recording.spectrum, len(places), axis=1)
        # Only a cell whose ends agree can be constant, which spares a pass over the others.
        level = np.flatnonzero(is_constant(logs[:, [0, -1]].T))
        imaginary[level[is_constant(logs[level].T)]] = np.nan
        return [recording.centred_logs, imaginary]
    spaced = np.full((places[-1] + 1, len(logs)), np.nan, dtype=np.float32)
    spaced[places] = logs.T
    signal = analytic_signal(spaced).T
    return [np.ascontiguousarray(part) for part in (signal.real, signal.imag)]


GROUP = Group(("singularities", "wavelength"), _measure)
