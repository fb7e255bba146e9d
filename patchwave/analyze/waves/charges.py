"""How many turns the phase makes around each face of the lattice."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from patchwave._jit import kernel, vectorise_fully
from patchwave.analyze._vectors import Singles
from patchwave.analyze.numerics import OPPOSITE
from patchwave.analyze.waves.signals import interior
from patchwave.lattice.faces import faces
from patchwave.lattice.grid import Lattice

# Turns are counted as crossings of one ray from the origin, which needs no arctangent. The ray
# lies at one radian from the real axis, where two-cycles and synthetic waves put their values.
_SINE, _COSINE = np.float32(np.sin(1)), np.float32(np.cos(1))
_BLOCK_VALUES = 2**22
# The crossings of an edge with an unknown end. No face's known edges add up to half as much.
_UNKNOWN = np.int8(16)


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
        turns[first : first + block] = _turns(real, imaginary, slice(0, real.shape[1]), lattice).T
    return turns


def mean_singularities(real: Singles, imaginary: Singles, lattice: Lattice) -> float:
    """The mean number a generation, in a (cell, generation) signal; NaN if no face has a phase."""
    corners, middle = faces(lattice).corners, interior(real.shape[1])
    turns = _turns(real, imaginary, middle, lattice)
    count = np.count_nonzero(turns)
    if count == 0:
        cycling = ~np.isnan(real[:, middle] + imaginary[:, middle]).all(axis=1)
        if not cycling[corners].all(axis=1).any():
            return np.nan
    return float(count / turns.shape[1])


def _turns(real: Singles, imaginary: Singles, times: slice, lattice: Lattice) -> NDArray[np.int8]:
    """(face, time) winding numbers of a (cell, time) signal."""
    ends, sides, senses = _edges(lattice)
    length = times.stop - times.start
    crossings, turns = (np.empty((len(each), length), np.int8) for each in (ends, sides))
    _wind(real, imaginary, np.uint64(times.start), ends, sides, senses, crossings, turns)
    return turns


@lru_cache(maxsize=2)
def _edges(lattice: Lattice) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int8]]:
    """Each edge's two cells; each face's four edges; and which way it goes along them, if at all.

    Two faces share an edge, so its crossings are found once for both.
    """
    starts = faces(lattice).corners
    stops = np.roll(starts, -1, axis=1)
    pairs = np.minimum(starts, stops) * lattice.size + np.maximum(starts, stops)
    distinct, sides = np.unique(pairs, return_inverse=True)
    fourth = ((0, 0), (0, 4 - starts.shape[1]))
    return (
        np.column_stack(np.divmod(distinct, lattice.size)),
        np.pad(sides.reshape(starts.shape), fourth, mode="edge"),
        np.pad(np.where(starts <= stops, np.int8(1), np.int8(-1)), fourth),
    )


@kernel
def _wind(
    real: Singles,
    imaginary: Singles,
    first: np.uint64,
    ends: NDArray[np.int64],
    sides: NDArray[np.int64],
    senses: NDArray[np.int8],
    crossings: NDArray[np.int8],
    turns: NDArray[np.int8],
) -> None:
    """`turns` from time `first` on. Time runs along rows, so that it is vectorised."""
    vectorise_fully()
    zero = np.float32(0)
    for edge in range(len(ends)):
        a, b = ends[edge, 0], ends[edge, 1]
        for slot in range(turns.shape[1]):
            time = first + np.uint64(slot)
            x0, y0, x1, y1 = real[a, time], imaginary[a, time], real[b, time], imaginary[b, time]
            cross, dot = x0 * y1 - y0 * x1, x0 * x1 + y0 * y1
            margin = -OPPOSITE * dot if dot < zero else zero
            above, ends_above = x0 * _SINE + y0 * _COSINE >= zero, x1 * _SINE + y1 * _COSINE >= zero
            forwards = np.int8((above > ends_above) & (cross > margin))
            backwards = np.int8((above < ends_above) & (cross < -margin))
            crossings[edge, slot] = np.int8(forwards - backwards) if cross == cross else _UNKNOWN
    for face in range(len(sides)):
        a, b, c, d = sides[face, 0], sides[face, 1], sides[face, 2], sides[face, 3]
        i, j, k, m = senses[face, 0], senses[face, 1], senses[face, 2], senses[face, 3]
        for slot in range(turns.shape[1]):
            p, q = crossings[a, slot], crossings[b, slot]
            r, s = crossings[c, slot], crossings[d, slot]
            total = np.int8(i * p + j * q + k * r + m * s)
            known = np.int8(p + q + r + s) < np.int8(_UNKNOWN // 2)
            turns[face, slot] = np.int8(known & (total > 0)) - np.int8(known & (total < 0))
