"""Taking every fixed-scale measure of a run."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._threads import one_blas_thread
from patchwave.analyze.landscape.habitat import habitat_patches
from patchwave.analyze.pattern.fixed_scale import cycles, layout, waves
from patchwave.analyze.pattern.fixed_scale.glossary import FIXED_SCALE
from patchwave.analyze.pattern.fixed_scale.record import read
from patchwave.analyze.pattern.rulings import Ruling


@one_blas_thread()
def examine(run: xr.Dataset) -> NDArray[np.float64] | Ruling:
    """The values of `FIXED_SCALE`, NaN where undefined, or why the run has none."""
    record = read(run)
    if isinstance(record, Ruling):
        return record
    patches = habitat_patches(record.habitat.reshape(record.lattice.shape), record.lattice)
    found = layout.landscape(record, patches) | layout.standing_pattern(record)
    if moving := cycles.follow(record):
        found |= cycles.measure(record, moving)
        found |= waves.measure(record, moving)
        found |= layout.mainland(patches, moving)
    return np.array([found.get(name, np.nan) for name in FIXED_SCALE], dtype=np.float64)
