"""How many turns the phase makes around each face of the lattice."""

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import inner, kernel, use_widest_vectors
from patchwave.analyze.waves.signals import interior
from patchwave.lattice.faces import faces
from patchwave.lattice.grid import Lattice

# Turns are counted as crossings of one ray from the origin, which needs no arctangent. The ray
# lies at one radian from the real axis, where two-cycles and synthetic waves put their values.
_SINE, _COSINE = np.float32(np.sin(1)), np.float32(np.cos(1))
# Neighbours this close (in radians) to opposite phases lie across the node of a standing wave.
# Rounding would send the phase round either way at random, so they never cross the ray.
_OPPOSITE = np.float32(1e-3)
_BLOCK_VALUES = 2**22

Singles = NDArray[np.float32]


def charges(signal: NDArray[np.complexfloating], lattice: Lattice) -> NDArray[np.int8]:
    """(generation, face) winding numbers of a (generation, y, x) analytic signal.

    A face with a corner that is NaN has none.
    """
    corners = faces(lattice).corners
    cells = signal.reshape(len(signal), lattice.size)
    turns = np.empty((len(cells), len(corners)), dtype=np.int8)
    block = max(16, _BLOCK_VALUES // lattice.size)
    for first in range(0, len(cells), block):
        chosen = cells[first : first + block].T
        real, imaginary = (np.array(a, np.float32, order="C") for a in (chosen.real, chosen.imag))
        found = np.empty((len(corners), real.shape[1]), dtype=np.int8)
        _wind(real, imaginary, np.uint64(0), corners, found)
        turns[first : first + block] = found.T
    return turns


def mean_singularities(real: Singles, imaginary: Singles, lattice: Lattice) -> float:
    """The mean number a generation, in a (cell, generation) signal; NaN if no face has a phase."""
    corners, middle = faces(lattice).corners, interior(real.shape[1])
    turns = np.empty((len(corners), middle.stop - middle.start), dtype=np.int8)
    _wind(real, imaginary, np.uint64(middle.start), corners, turns)
    count = np.count_nonzero(turns)
    if count == 0:
        cycling = ~np.isnan(real[:, middle] + imaginary[:, middle]).all(axis=1)
        if not cycling[corners].all(axis=1).any():
            return np.nan
    return float(count / turns.shape[1])


@inner
def _crossings(x0: np.float32, y0: np.float32, x1: np.float32, y1: np.float32) -> np.float32:
    """1 or −1 if the phase crosses the ray between two cells, 0 if not, and NaN if unknown."""
    zero, one = np.float32(0), np.float32(1)
    cross, dot = x0 * y1 - y0 * x1, x0 * x1 + y0 * y1
    margin = -_OPPOSITE * dot if dot < zero else zero
    above, ends_above = x0 * _SINE + y0 * _COSINE >= zero, x1 * _SINE + y1 * _COSINE >= zero
    forwards = one if (above > ends_above) & (cross > margin) else zero
    backwards = one if (above < ends_above) & (cross < -margin) else zero
    return forwards - backwards + zero * cross


@kernel
def _wind(
    real: Singles,
    imaginary: Singles,
    first: np.uint64,
    corners: NDArray[np.int64],
    turns: NDArray[np.int8],
) -> None:
    """(face, time) `turns` from time `first` on. Time runs along rows, so that it is vectorised."""
    use_widest_vectors()
    for face in range(len(corners)):
        # A triangle's last corner is met twice, which adds no turn.
        a, b, c, d = corners[face, 0], corners[face, 1], corners[face, 2], corners[face, -1]
        for slot in range(turns.shape[1]):
            time = first + np.uint64(slot)
            xa, xb, xc, xd = real[a, time], real[b, time], real[c, time], real[d, time]
            ya, yb = imaginary[a, time], imaginary[b, time]
            yc, yd = imaginary[c, time], imaginary[d, time]
            total = _crossings(xa, ya, xb, yb) + _crossings(xb, yb, xc, yc)
            total += _crossings(xc, yc, xd, yd) + _crossings(xd, yd, xa, ya)
            turns[face, slot] = np.int8(total > np.float32(0)) - np.int8(total < np.float32(0))
