"""The amount and shape of the habitat."""

from dataclasses import fields
from functools import lru_cache

import numpy as np

from patchwave.analyze.landscape.habitat import HabitatStatistics, habitat_patches
from patchwave.analyze.summary.recording import Group, Recording
from patchwave.datasets.variables import HABITAT
from patchwave.lattice.grid import Lattice


def _measure(recording: Recording) -> dict[str, float]:
    run = recording.run
    if "habitat" not in run.variables:
        return {}
    habitat = run.variables["habitat"].values == HABITAT
    return _statistics(habitat.tobytes(), recording.geometry.lattice)


@lru_cache(maxsize=1)
def _statistics(habitat: bytes, lattice: Lattice) -> dict[str, float]:
    """Kept, because a sweep's next run is often on the same landscape."""
    cells = np.frombuffer(habitat, dtype=bool).reshape(lattice.shape)
    return vars(habitat_patches(cells, lattice).statistics)


GROUP = Group(
    tuple(field.name for field in fields(HabitatStatistics)),
    _measure,
    counts=("patch_count",),
    need_life=False,
)
