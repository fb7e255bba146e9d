"""How alike the cells are, overall and by distance."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze._vectors import WIDTH
from patchwave.analyze.numerics import E_LEVEL, Floats, first_fall, ratio, share_of
from patchwave.analyze.summary._kernels import find_partners, sum_with_partners
from patchwave.analyze.summary.recording import Group, Recording
from patchwave.analyze.summary.survey import Survey
from patchwave.analyze.synchrony.distance_classes import MOST_CLASSES, class_sums
from patchwave.analyze.synchrony.indices import index_of
from patchwave.analyze.synchrony.pairs import without_empty_times
from patchwave.lattice.grid import Lattice, row_shift

# On a full lattice, pairs up to this far apart cost as much one by one as all pairs do by FFT.
_DIRECT_REACH, _MOST_RINGS = 12, 48
# A sweep's next run is often on the same landscape, so the pairs of a small one are kept.
_MOST_CELLS_KEPT = 4096


def _measure_indices(recording: Recording) -> dict[str, float]:
    constant = {"constant_cells": len(recording.cells) - len(recording.varying_cells)}
    if recording.survey:
        return constant | recording.survey.indices()
    names = ("mean_correlation", "community_synchrony")
    return constant | {name: index_of(recording.sample, name) for name in names}


def _measure_by_distance(recording: Recording) -> dict[str, float]:
    if recording.on_network:
        return {}
    sums, geometry = None, recording.geometry
    if recording.survey and geometry.cells.spacing == 1 and not geometry.lattice.is_line:
        sums = _until_the_fall(recording.survey, geometry.lattice)
    pairs, distance, weight, total = _at_every_distance(recording) if sums is None else sums
    curve = np.minimum(np.maximum(ratio(total, weight), -1), 1)
    known = ~np.isnan(curve)
    distances = np.concatenate([[0], distance[known] / pairs[known]])
    return {
        "neighbour_correlation": curve[1],
        "correlation_length": first_fall(distances, np.concatenate([[1], curve[known]]), E_LEVEL),
    }


def _at_every_distance(recording: Recording) -> Floats:
    """By class of distance: the pairs, their distances, the correlations' number and their sum."""
    panel, cell = recording.sample, max(recording.geometry.cells.steps)
    furthest = cell * min(float(np.hypot(*recording.geometry.lattice.shape)), MOST_CLASSES - 1)
    pairs, weights = without_empty_times(panel), np.ones((1, panel.sites))
    sums = class_sums(pairs, weights, cell, furthest, np.float32)
    return np.array([sums.pairs, sums.distance, sums.weight[:, 0], sums.total[:, 0]])


def _until_the_fall(survey: Survey, lattice: Lattice) -> Floats | None:
    """The first classes of `_at_every_distance`, if the correlation falls to 1/e within them."""
    kinds = (survey.is_habitat.astype(np.int8) + survey.varying).tobytes()
    pairs_at = _kept_pairs_at if lattice.size <= _MOST_CELLS_KEPT else _pairs_at
    reach = min(int(_DIRECT_REACH / max(share_of(survey.varying), 1e-3)), _MOST_RINGS)
    furthest = math.hypot(*lattice.extent) / (2 if lattice.periodic else 1)
    scores, classes = survey.scores(), [(0.0, 0.0, 0.0, 0.0)]
    sums = np.empty((lattice.shape[0], len(scores), WIDTH), np.float32)
    for radius in range(1, reach + 1):
        pairs, distance, firsts, partners = pairs_at(kinds, lattice, radius)
        sum_with_partners(scores, firsts, partners, sums)
        weight, total = len(partners), float(sums.sum(dtype=np.float64))
        classes.append((pairs, distance, weight, total))
        if total < (E_LEVEL - 1e-6) * weight or radius >= furthest:
            return np.array(classes).T
        # Give up early if even a Gaussian decay from here would fall beyond the reach.
        if total > weight * E_LEVEL ** ((radius / reach) ** 2):
            break
    return None


def _pairs_at(
    kinds: bytes, lattice: Lattice, radius: int
) -> tuple[float, float, NDArray[np.uint64], NDArray[np.uint32]]:
    """A class's number of pairs and the sum of their distances; then those of `find_partners`."""
    steps, distances = _ring(lattice, radius)
    cells = np.frombuffer(kinds, np.int8).reshape(lattice.shape)
    pairs, firsts = np.zeros(len(steps)), np.zeros(lattice.size + 1, np.uint64)
    partners = np.empty(len(steps) * np.count_nonzero(cells), np.uint32)
    find_partners(cells, steps, lattice.periodic, pairs, firsts, partners)
    return pairs.sum(), float(pairs @ distances), firsts, partners[: firsts[-1]]


_kept_pairs_at = lru_cache(maxsize=_DIRECT_REACH)(_pairs_at)


@lru_cache(maxsize=2 * _MOST_RINGS)
def _ring(lattice: Lattice, radius: int) -> tuple[NDArray[np.int64], Floats]:
    """The steps of the class that ends at `radius`, and their lengths.

    Of two opposite steps only one is taken. Half way round a torus those cannot be told apart.
    """
    rows, columns = lattice.shape
    tall = min(int(radius / lattice.row_spacing), rows // 2 if lattice.periodic else rows - 1)
    wide = min(radius + 1, columns)
    down, right = np.mgrid[: tall + 1, -wide : wide + 1].reshape(2, -1)
    across = right + row_shift(lattice, down)
    distances = np.hypot(across, down * lattice.row_spacing)
    chosen = (np.ceil(distances * (1 - 1e-12)) == radius) & ((down > 0) | (across > 0))
    if lattice.periodic:
        chosen &= (-columns < 2 * across) & (2 * across <= columns)
    is_mutual = lattice.periodic & np.where(down, 2 * down == rows, 2 * across == columns)
    steps = np.column_stack([down, right, right + (across != right), is_mutual])
    return steps[chosen], distances[chosen]


INDICES = Group(
    ("mean_correlation", "community_synchrony", "constant_cells"),
    _measure_indices,
    counts=("constant_cells",),
)
BY_DISTANCE = Group(("neighbour_correlation", "correlation_length"), _measure_by_distance)
