"""The landscape, and how unevenly densities are spread over it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze.pattern._kernels import Indices
from patchwave.analyze.pattern.arrays import quantile, sides
from patchwave.analyze.pattern.neighbours import blurred
from patchwave.analyze.pattern.scales import Squashed
from patchwave.analyze.pattern.scene import Scene
from patchwave.lattice.grid import Lattice
from patchwave.lattice.patches import label_patches

_SPECK = 4
# A patch of this many cells holds any pattern, so greater sizes would only measure the lattice.
_AMPLE = 300


@dataclass(frozen=True)
class Patches:
    """Each cell's `patch`, or -1 outside the habitat; their `sizes`; the `landscape` measures."""

    patch: Indices
    sizes: Indices
    in_largest: NDArray[np.bool_]
    landscape: dict[str, float]


@lru_cache(maxsize=1)
def patches_of(cells: bytes, lattice: Lattice) -> Patches:
    """Of these habitat cells. Kept, because a sweep's next run is often on the same landscape."""
    habitat = np.frombuffer(cells, dtype=bool)
    patch = label_patches(habitat.reshape(lattice.shape), lattice)[0].ravel() - np.int64(1)
    sizes = np.bincount(patch + 1)[1:]
    landscape = _landscape(habitat, lattice, np.sort(sizes)[::-1])
    return Patches(patch, sizes, patch == sizes.argmax(), landscape)


def _landscape(habitat: NDArray[np.bool_], lattice: Lattice, sizes: Indices) -> dict[str, float]:
    total = int(sizes.sum())
    maps = np.array([habitat, np.ones_like(habitat)], dtype=np.float32).reshape(2, *lattice.shape)
    cover, whole = blurred(maps, 2.2, lattice.periodic).reshape(2, -1)
    beside = sides(lattice).compress(habitat, axis=0)
    return {
        "habitat_cover": total / len(habitat),
        "habitat_nearby": (cover / whole) @ habitat / total,
        "shore_share": np.count_nonzero(~np.append(habitat, True)[beside]) / beside.size,
        "patches": min(len(sizes), 40),
        "typical_patch": np.minimum(sizes, _AMPLE) @ sizes / total,
        "specks": sizes @ (sizes <= _SPECK) / total,
        "largest_share": sizes[0] / total,
        "second_over_largest": sizes[1] / sizes[0] if len(sizes) > 1 else 0.0,
        "habitat_cells": min(total, 900),
    }


def heterogeneity(scene: Scene, series: Squashed) -> dict[str, float]:
    """How unevenly densities are spread over the habitat, in space and in time."""
    cells = scene.habitat.nonzero()[0]
    level, sample = scene.level[cells], series.sample.take(cells, axis=0).astype(np.float64)
    level = np.maximum(level / level.max(), 1e-100)
    mean, square = level @ sample / len(level), np.square(level) @ np.square(sample) / len(level)
    low, usual, high = quantile(np.log10(scene.peak[cells] + 1e-300), [0.1, 0.5, 0.95])
    calm, typical, wild = np.sqrt(quantile(series.variance[cells], [0.1, 0.5, 0.9]))
    return {
        "density_cv2": min(max(quantile(square / (mean * mean + 1e-300)) - 1, 0), 100),
        "variation": typical,
        "calmest_variation": calm,
        "wildest_variation": wild,
        "scarce_share": series.scarce @ scene.habitat / len(level),
        "outbreak_excess": min(high - usual, 6),
        "peak_excess": min(usual - low, 6),
    }
