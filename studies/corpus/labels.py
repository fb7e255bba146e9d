"""Checking that a clean run shows what its parameters were chosen to show.

The checks came from contact sheets. They read only the fixed-scale measures, so the model that is
being trained has no say in its own labels.
"""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from patchwave.analyze.pattern.fixed_scale.glossary import FIXED_SCALE
from patchwave.analyze.pattern.fixed_scale.measures import examine

Measures = Mapping[str, float]


def _waves(found: Measures) -> bool:
    return found["foci"] > 0.5 and found["synchrony"] < 0.6


_SIGNATURES: dict[str, Callable[[Measures], bool]] = {
    "spirals": lambda f: _waves(f) and f["direction_memory"] > 0.3,
    "spatial_chaos": lambda f: _waves(f) and f["pattern_memory"] < 0.8,
    "crystal_lattice": lambda f: f["alternation"] > 0.05 or f["focus_density"] > 3,
    "spiral_fragments": lambda f: (
        _waves(f) and f["direction_memory"] > 0.4 and f["mainland_synchrony"] < 0.8
    ),
    "mainland_island": lambda f: f["patch_count"] > 1 and not f["mainland_dip"] > 4,
    "target waves": lambda f: f["foci"] < 0.5 and f["synchrony"] < 0.5,
    "plane wave": lambda f: f["foci"] < 0.5 and f["synchrony"] < 0.5,
}


def shows(label: str, run: xr.Dataset) -> bool:
    """False for a run whose spirals annihilated, whose chaos froze, and so on."""
    if label not in _SIGNATURES:
        return True
    found = examine(run)
    if not isinstance(found, np.ndarray):
        return False
    if label == "spiral_fragments" and "habitat" in run:
        late = run["host"].values[-64:, run["habitat"].values == 1]
        if np.mean(np.ptp(late, axis=0) > 0.1 * late.max(axis=0)) < 0.6:
            return False
    return bool(_SIGNATURES[label](dict(zip(FIXED_SCALE, found, strict=True))))
