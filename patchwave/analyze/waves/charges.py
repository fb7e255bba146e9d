"""How many turns the phase makes around each face of the lattice."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave.analyze.waves.signals import interior
from patchwave.lattice.faces import faces
from patchwave.lattice.grid import Lattice

# Turns are counted as crossings of one ray from the origin, which needs no arctangent. The ray
# lies at one radian from the real axis, where two-cycles and synthetic waves put their values.
_TILT = np.complex64(np.exp(1j))
# Neighbours this close (in radians) to opposite phases lie across the node of a standing wave.
# Rounding would send the phase round either way at random, so they never cross the ray.
_OPPOSITE = np.float32(1e-3)
_BLOCK_VALUES = 2**22


def charges(signal: NDArray[np.complexfloating], lattice: Lattice) -> NDArray[np.int8]:
    """(generation, face) winding numbers of a (generation, y, x) analytic signal.

    A face with a corner that is NaN has none.
    """
    corners = faces(lattice).corners
    cells = signal.reshape(len(signal), lattice.size)
    turns = np.empty((len(cells), len(corners)), dtype=np.int8)
    block = max(16, _BLOCK_VALUES // lattice.size)
    for first in range(0, len(cells), block):
        tilted = (cells[first : first + block] * _TILT).astype(np.complex64, copy=False)
        # Time runs along the last axis, so that the kernel's inner loop is vectorised.
        real, imaginary = (np.array(part.T, order="C") for part in (tilted.real, tilted.imag))
        turns[first : first + block] = _windings(real, imaginary, corners).T
    return turns


def mean_singularities(signal: NDArray[np.complexfloating], lattice: Lattice) -> float:
    """The mean number of singularities a generation; NaN where no face has a phase."""
    signal = signal[interior(len(signal))]
    turns = charges(signal, lattice)
    count = np.count_nonzero(turns)
    if count == 0:
        cycling = ~np.isnan(signal).all(axis=0)
        if not cycling.ravel()[faces(lattice).corners].all(axis=1).any():
            return np.nan
    return float(count / len(turns))


@kernel
def _windings(
    real: NDArray[np.float32], imaginary: NDArray[np.float32], corners: NDArray[np.int64]
) -> NDArray[np.int8]:
    length = real.shape[1]
    turns = np.empty((len(corners), length), dtype=np.int8)
    total = np.empty(length, dtype=np.float32)
    zero = np.float32(0)
    for face in range(len(corners)):
        total[:] = 0
        start = corners[face, -1]
        for corner in range(corners.shape[1]):
            end = corners[face, corner]
            x0, y0, x1, y1 = real[start], imaginary[start], real[end], imaginary[end]
            for time in range(length):
                cross = x0[time] * y1[time] - y0[time] * x1[time]
                dot = x0[time] * x1[time] + y0[time] * y1[time]
                margin = -_OPPOSITE * dot if dot < zero else zero
                forwards = (y0[time] >= zero) & (y1[time] < zero) & (cross > margin)
                backwards = (y0[time] < zero) & (y1[time] >= zero) & (cross < -margin)
                # Adding zero times `cross` carries a NaN corner into the total.
                total[time] += np.float32(forwards) - np.float32(backwards) + zero * cross
            start = end
        for time in range(length):
            turns[face, time] = np.int8(total[time] > zero) - np.int8(total[time] < zero)
    return turns
