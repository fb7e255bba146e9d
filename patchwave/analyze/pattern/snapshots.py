"""Snapshots of the cycle: each cell's phase, the leads between cells, and the turns round them."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from patchwave.analyze._vectors import Singles
from patchwave.analyze.pattern._kernels import Floats, Indices
from patchwave.analyze.pattern._wave_kernels import add_likeness, fill_waves
from patchwave.analyze.pattern.frame import frame_of
from patchwave.analyze.pattern.rhythm import Motion
from patchwave.analyze.pattern.scales import TINY

# The standard deviation in cells of the Gaussian at each scale.
SMOOTHINGS = {"fine": 0.0, "medium": 0.9, "broad": 1.8}
# Cycles between the snapshots that are compared.
LAGS = {"soon": 1, "later": 3, "long": 8}
# Two-cycles and standing waves are real, and must not lie on the ray whose crossings are counted.
TILT = 1.0


class Waves(NamedTuple):
    """A signal at one scale, on framed maps that are flattened to one last axis.

    `phase` is (real or imaginary, time, cell), of unit length in the moving cells and 0 in the
    rest. `flow` is (axis, time, cell): the sine of the difference from the next cell, which is its
    lead. `turns` is (time, cell), for the square that has the cell as its first corner.

    `of_pairs` is (axis, sum, cell): the sums over time of the cosine, the sine, its square and its
    size. `of_cells` is the size of the sum of each cell's advances; and the sum of the signal's
    squared length, over the square of the sum of its length.
    """

    phase: Singles
    flow: Singles
    turns: Singles
    of_pairs: Singles
    of_cells: Singles
    turn_count: float


class Survey:
    """What every scale shares: `times` snapshots of the cycle, a `step` of cycles apart."""

    def __init__(self, motion: Motion, times: int) -> None:
        spectrum, lattice = motion.spectrum, motion.lattice
        margin = min(spectrum.period / 2, spectrum.length / 8)
        between = (spectrum.length - 1 - 2 * margin) / (times - 1)
        self.times, self.step = times, between / spectrum.period
        self.signal = _snapshots(motion, margin + between * np.arange(times))
        if lattice.periodic and _has_seam(self.signal):
            lattice = replace(lattice, boundary="reflecting")
        self.frame = frame_of(motion.moving.tobytes(), lattice)
        self._medium = self.frame.framed(self.signal, SMOOTHINGS["medium"])

    def smoothed(self, scale: str) -> Singles:
        """The framed signal at one of `SMOOTHINGS`. The medium one is wanted twice, and is kept."""
        return (
            self._medium if scale == "medium" else self.frame.framed(self.signal, SMOOTHINGS[scale])
        )

    def waves(self, signal: Singles, squares: Singles, lag: int) -> Waves:
        """Follow a framed (real or imaginary, time, y, x) signal.

        Turns count only in these `squares`, and a cell's advance is over `lag` times.
        """
        frame, times, size = self.frame, signal.shape[1], len(squares)
        maps, sums = np.empty((5, times, size), np.float32), np.zeros((12, size), np.float32)
        parts = maps[:2], maps[2:4], maps[4], sums[:8].reshape(2, 4, size)
        masks = frame.moving, frame.paired, squares
        room = np.zeros((4, size + frame.width), np.float32)
        flat, width = signal.reshape(2, times, size), np.uint64(frame.width)
        count = fill_waves(flat, lag, width, *masks, room, *parts, sums[8:])
        return Waves(*parts, sums[8:10], count)

    def lasting(self, maps: Singles, *, is_complex: bool = False) -> list[float]:
        """How alike (part, time, cell) maps are at each of `LAGS`."""
        lags, between = self._lags
        add_likeness(maps, lags, is_complex, sums := np.zeros(len(lags)))
        means = sums.tolist()
        own = means[0] + TINY
        return [((1 - far) * means[at] + far * means[at + 1]) / own for at, far in between]

    @cached_property
    def _lags(self) -> tuple[Indices, list[tuple[int, float]]]:
        """Whole lags in snapshots from 0, and where each of `LAGS` lies between two of them."""
        longest = 3 * self.times // 4 - 1
        apart = [min(max(cycles / self.step, 1), longest) for cycles in LAGS.values()]
        lags = sorted({0, *(int(each) + more for each in apart for more in (0, 1))})
        return np.array(lags), [(lags.index(int(each)), each % 1) for each in apart]


def _snapshots(motion: Motion, times: Floats) -> Singles:
    """The (real or imaginary, time, y, x) analytic signal, filtered to the common cycle."""
    spectrum = motion.spectrum
    turns = np.arange(1, len(spectrum.power))[:, None] * (times / spectrum.length)
    angles = ((turns - np.floor(turns)) * (2 * np.pi) + TILT).astype(np.float32)
    band = spectrum.bands["snapshots"][1:, None]
    band = (band * (band > 1e-6)).astype(np.float32)
    cosine, sine = band * np.cos(angles), band * np.sin(angles)
    # The transform's real and imaginary parts alternate, so one real product gives both of ours.
    weights = np.concatenate([cosine, sine, -sine, cosine], axis=1).reshape(-1, 2 * len(times))
    # Row by row, BLAS need not copy its operands first.
    parts = motion.transform.view(np.float32).reshape(*motion.lattice.shape, -1)
    signal = np.empty((2 * len(times), *motion.lattice.shape), np.float32)
    np.matmul(weights.T, parts.swapaxes(1, 2), out=signal.swapaxes(0, 1))
    return signal.reshape(2, len(times), *motion.lattice.shape)


def _has_seam(signal: Singles) -> bool:
    """Whether the signal jumps where the edges are said to join, which would pass for foci."""
    for lines in (signal, signal.swapaxes(2, 3)):
        jumps = [(lines[:, :, line] - lines[:, :, line + 1]).ravel() for line in (-2, -1, 0)]
        inside, seam, beyond = (each @ each for each in jumps)
        if seam > 1.5 * max(inside, beyond):
            return True
    return False
