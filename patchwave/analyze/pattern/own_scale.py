"""Taking every measure of a run at its own scales, and again from a poorer copy of it."""

from dataclasses import dataclass
from itertools import repeat

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._threads import one_blas_thread
from patchwave.analyze.pattern import fronts, ground, rhythm, standing, turnover
from patchwave.analyze.pattern._kernels import Floats
from patchwave.analyze.pattern.glossary import OWN_SCALE
from patchwave.analyze.pattern.neighbours import blurred
from patchwave.analyze.pattern.rhythm import Motion
from patchwave.analyze.pattern.rulings import Ruling
from patchwave.analyze.pattern.scales import TINY, Squashed
from patchwave.analyze.pattern.scene import read
from patchwave.analyze.pattern.snapshots import Survey

_FEWEST_MOVING = 4
_SNAPSHOTS = 24
_LIGHT_SMOOTHING = 0.45


@dataclass(frozen=True)
class Measured:
    """The measures `found`, by name; and the motion and largest patch that they were taken from."""

    found: dict[str, float]
    motion: Motion | None
    largest: NDArray[np.bool_]

    @property
    def values(self) -> Floats:
        """Those of `OWN_SCALE`, NaN where undefined."""
        return _listed(self.found)

    @one_blas_thread()
    def again(self) -> Floats:
        """The `values` after smoothing and thinning. Those of the whole record at once stand."""
        if self.motion is None:
            return self.values
        poorer = _smoothed_and_thinned(self.motion)
        waves = fronts.measure(Survey(poorer, _SNAPSHOTS // 2), self.largest)
        return _listed(self.found | rhythm.measure(poorer) | waves)


@one_blas_thread()
def examine(run: xr.Dataset) -> Measured | Ruling:
    """The measures of `run`, or why it has none."""
    scene = read(run)
    if isinstance(scene, Ruling):
        return scene
    series, lattice = Squashed.of(scene.relative), scene.lattice
    moving = series.varies & scene.habitat
    series.swings[series.varies & ~moving] = 0
    patches, cells = ground.patches_of(scene.habitat.tobytes(), lattice), np.count_nonzero(moving)
    found = {
        **patches.landscape,
        **standing.measure(scene, series),
        **ground.heterogeneity(scene, series),
        **turnover.measure(scene, patches, series.swings),
        "moving_share": cells / np.count_nonzero(scene.habitat),
    }
    motion, largest = None, patches.in_largest
    del scene  # its memory serves the transform, and fresh memory is slow to come by
    if cells >= _FEWEST_MOVING:
        motion = Motion.of(series.swings, moving, lattice)
        found |= rhythm.measure(motion)
        survey = Survey(motion, _SNAPSHOTS)
        found |= fronts.measure(survey, largest) | fronts.main_wave(survey)
    return Measured(found, motion, largest)


def _listed(found: dict[str, float]) -> Floats:
    return np.fromiter(map(found.get, OWN_SCALE, repeat(np.nan)), np.float64)


def _smoothed_and_thinned(motion: Motion) -> Motion:
    """A quarter of each cell is shared with its neighbours, and every second record is dropped.

    Where that would lose the cycle, the first part of the record is dropped.
    """
    length, lattice = motion.spectrum.length, motion.lattice
    thin = motion.spectrum.period >= 8 and length >= 64
    kept = slice(1, None, 2) if thin else slice(length // (2 if length >= 128 else 3), None)
    maps = np.ascontiguousarray(motion.swings[:, kept].T).reshape(-1, *lattice.shape)
    swings = blurred(maps, _LIGHT_SMOOTHING, lattice.periodic).reshape(len(maps), -1)
    swings -= swings.sum(axis=0) / np.float32(len(maps))
    variance = np.einsum("tc,tc->c", swings, swings) / np.float32(len(maps))
    swings *= motion.moving / np.sqrt(variance + np.float32(TINY))
    return Motion.of(np.ascontiguousarray(swings.T), motion.moving, lattice)
