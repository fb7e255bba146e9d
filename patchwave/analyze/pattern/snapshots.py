"""Snapshots of the cycle: each cell's phase, the leads between cells, and the turns round them.

Cells are paired by row and column. On hexagons those are four of the six neighbours, and the
squares between them still tile the plane, so every focus is found.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze.pattern._kernels import Floats, Singles, leads, to_phases
from patchwave.analyze.pattern.neighbours import blurred
from patchwave.analyze.pattern.rhythm import Motion
from patchwave.analyze.pattern.scales import TINY
from patchwave.lattice.patches import label_patches

# The standard deviation in cells of the Gaussian at each scale.
SMOOTHINGS = {"fine": 0.0, "medium": 0.9, "broad": 1.8}
# Cycles between the snapshots that are compared.
LAGS = {"soon": 1, "later": 3, "long": 8}
# Two-cycles and standing waves are real, and must not lie on the ray whose crossings are counted.
TILT = 1.0
_BAND = 0.45
# Opposite foci that lie within about this many cells of each other cancel.
_CANCELLING = 1.4


@dataclass(frozen=True)
class Waves:
    """A signal at several scales, on framed maps that are flattened to one last axis.

    `phase` is (scale, real or imaginary, time, cell), `flow` is (scale, axis, time, cell), and
    `turns` is (scale, time, cell), for the square that has the cell as its first corner.
    `of_cells` and `of_pairs` are the sums of `to_phases` and `leads`.
    """

    phase: Singles
    flow: Singles
    turns: Singles
    of_cells: Singles
    of_pairs: Singles


class Survey:
    """What every scale shares: snapshots of the cycle, and which cells and pairs are in it."""

    def __init__(self, motion: Motion, snapshots: int) -> None:
        spectrum, (rows, columns) = motion.spectrum, motion.lattice.shape
        margin = min(spectrum.period / 2, spectrum.length / 8)
        between = (spectrum.length - 1 - 2 * margin) / (snapshots - 1)
        self.cycles_apart = np.arange(snapshots) * (between / spectrum.period)
        self.signal = _snapshots(motion, margin + between * np.arange(snapshots))
        self.periodic = motion.lattice.periodic and not _has_seam(self.signal)
        self.lattice = motion.lattice
        if self.lattice.periodic and not self.periodic:
            self.lattice = replace(self.lattice, boundary="reflecting")
        self.habitat = motion.moving.reshape(rows, columns)
        self.cells, self.steps = motion.cells, (1, columns + 1)
        self.smoothed = {name: self.framed(self.signal, each) for name, each in SMOOTHINGS.items()}
        habitat = self.habitat.astype(np.float32)
        framed, cover = (self.framed(habitat, width).ravel() for width in (0, 1.8))
        self.moving = with_frame(habitat)
        ahead = [_shifted(framed, step) for step in (*self.steps, columns + 2)]
        self.paired = np.array(ahead[:2]) * self.moving
        self.pairs = float(self.paired.sum())
        self.whole_squares = self.paired[0] * ahead[1] * ahead[2]
        # A focus may lie in a hole, but not far out to sea.
        squares = np.ones((rows, columns), dtype=np.float32)
        squares[-1] = squares[:, -1] = self.periodic
        self.squares = with_frame(squares)
        cover += _shifted(cover, 1)
        cover += _shifted(cover, columns + 1)
        self.inland = self.squares * (cover > 0.3 * (cover @ self.moving) / self.cells)

    def framed(self, maps: Singles, width: float) -> Singles:
        return blurred(maps, width, self.periodic, framed=True)

    def waves(self, signals: list[Singles], lag: int) -> Waves:
        """Follow a framed (real or imaginary, time, y, x) signal at each of its smoothings."""
        scales, times, size = len(signals), signals[0].shape[1], len(self.moving)
        phase = np.empty((scales, 2, times, size), dtype=np.float32)
        flow, turns = np.zeros_like(phase), np.zeros((scales, times, size), dtype=np.float32)
        of_cells = np.zeros((scales, 4, size), dtype=np.float32)
        of_pairs = np.zeros((scales, 2, 4, size), dtype=np.float32)
        crossings = np.zeros((2, times, size), dtype=np.float32)
        for scale, signal in enumerate(signals):
            phase[scale] = signal.reshape(2, times, size)
            real, imaginary = phase[scale]
            to_phases(real, imaginary, lag, of_cells[scale])
            for axis, step in enumerate(self.steps):
                results = flow[scale, axis], crossings[axis], of_pairs[scale, axis]
                leads(real, imaginary, step, self.paired[axis], *results)
            right, down = crossings.reshape(2, -1)
            around, row = turns[scale].reshape(-1), self.steps[1]
            np.subtract(right, down, out=around)
            around[:-1] += down[1:]
            around[:-row] -= right[row:]
        return Waves(phase, flow, turns, of_cells, of_pairs)

    def foci(self, turns: Singles) -> Singles:
        """(..., cell) windings, smoothed so that close opposite pairs cancel."""
        maps = turns.reshape(-1, self.habitat.shape[0] + 1, self.steps[1])[:, :-1, :-1]
        return blurred(maps, _CANCELLING, self.periodic).reshape(*turns.shape[:-1], -1)

    def round_holes(self, turns: Singles) -> Singles:
        """(scale, cell) `turns` with all those of a hole gathered in one of its squares.

        The phase in a hole is a guess, but the total is the winding along its shore. Matrix that
        reaches the edge, or covers much of a torus, is no hole, and its turns are dropped.
        """
        turns = turns * self.squares
        if self.habitat.all():
            return turns
        holes, count = label_patches(~self.habitat, self.lattice)
        is_hole = np.bincount(holes.ravel()) <= (holes.size / 5 if self.periodic else holes.size)
        if not self.periodic:
            is_hole[np.concatenate([holes[0], holes[-1], holes[:, 0], holes[:, -1]])] = False
        framed = self.framed(holes.astype(np.float32), 0).ravel()
        places = np.flatnonzero(turns.any(axis=0))
        corners = np.add.outer(places, [0, 1, self.steps[1], self.steps[1] + 1])
        hole = framed[corners].max(axis=1).astype(np.int64)
        taker = np.zeros(count + 1, dtype=np.int64)
        taker[hole] = places
        takers, kept = np.where(hole > 0, taker[hole], places), is_hole[hole] | (hole == 0)
        gathered = [np.bincount(takers, each[places] * kept, len(each)) for each in turns]
        return np.array(gathered, dtype=np.float32)

    def lasting(self, likeness: Singles) -> Floats:
        """The means of (..., time, time) matrices at each of `LAGS`, over that of the diagonal."""
        times = np.arange(len(self.cycles_apart))
        usable = 3 * len(times) // 4
        apart = np.interp([0, *LAGS.values()], self.cycles_apart[:usable], times[:usable])
        apart[1:] = np.maximum(apart[1:], 1)
        shares = np.maximum(1 - np.abs(times - apart[:, None]), 0) / (len(times) - times)
        shares[:, 1:] /= 2
        weights = shares[:, np.abs(times - times[:, None]).ravel()]
        means = weights @ likeness.reshape(len(likeness), -1).T
        return means[1:] / (means[0] + TINY)


def _shifted(cells: Singles, step: int) -> Singles:
    return np.concatenate([cells[step:], cells[:step]])


def with_frame(cells: NDArray[Any]) -> Singles:
    """A map with an empty frame, flattened."""
    return blurred(cells, 0, False, framed=True).ravel()


def _snapshots(motion: Motion, times: Floats) -> Singles:
    """The (real or imaginary, time, y, x) analytic signal, filtered to the common cycle."""
    spectrum = motion.spectrum
    angles = (np.outer(times, np.arange(len(spectrum.power))) / spectrum.length) % 1 * 2 * np.pi
    angles += TILT
    band = spectrum.band(width=_BAND)
    band = (band * (band > 1e-6)).astype(np.float32)
    cosine, sine = (band * each(angles.astype(np.float32)) for each in (np.cos, np.sin))
    # The transform's real and imaginary parts alternate, so one real product gives both of ours.
    weights = np.empty((2, *cosine.shape, 2), dtype=np.float32)
    weights[0, ..., 0] = weights[1, ..., 1] = cosine
    weights[0, ..., 1], weights[1, ..., 0] = -sine, sine
    signal = weights.reshape(2 * len(times), -1) @ motion.transform.view(np.float32).T
    return signal.reshape(2, len(times), *motion.lattice.shape)


def _has_seam(signal: Singles) -> bool:
    """Whether the signal jumps where the edges are said to join, which would pass for foci."""
    for lines in (signal, signal.swapaxes(2, 3)):
        jumps = [(lines[:, :, line] - lines[:, :, line + 1]).ravel() for line in (-2, -1, 0)]
        inside, seam, beyond = (each @ each for each in jumps)
        if seam > 1.5 * max(inside, beyond):
            return True
    return False
