"""How alike the cells are, overall and by distance."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze.numerics import E_LEVEL, Floats, first_fall, ratio, share_of
from patchwave.analyze.summary._kernels import near_pairs
from patchwave.analyze.summary.recording import Group, Recording
from patchwave.analyze.summary.survey import Survey
from patchwave.analyze.synchrony.distance_classes import MOST_CLASSES, class_sums
from patchwave.analyze.synchrony.indices import index_of
from patchwave.analyze.synchrony.pairs import without_empty_times
from patchwave.lattice.grid import Lattice, row_shift

# On a full lattice, pairs up to this far apart cost as much one by one as all pairs do by FFT.
_DIRECT_REACH, _MOST_RINGS = 12, 48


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
    kinds = (survey.is_habitat.astype(np.int8) + survey.varying).reshape(lattice.shape)
    reach = min(int(_DIRECT_REACH / max(share_of(survey.varying), 1e-3)), _MOST_RINGS)
    furthest = math.hypot(*lattice.extent) / (2 if lattice.periodic else 1)
    scores, classes = survey.scores(), [(0.0, 0.0, 0.0, 0.0)]
    for radius in range(1, reach + 1):
        steps, distances, shares = _ring(lattice, radius)
        room = np.empty(len(steps) + 3, np.int64), np.empty(len(steps) + 3, np.float32)
        classes.append(near_pairs(scores, kinds, steps, lattice.periodic, distances, shares, *room))
        *_, weight, total = classes[-1]
        if total < (E_LEVEL - 1e-6) * weight or radius >= furthest:
            return np.array(classes).T
        # Give up early if even a Gaussian decay from here would fall beyond the reach.
        if total > weight * E_LEVEL ** ((radius / reach) ** 2):
            break
    return None


@lru_cache(maxsize=2 * _MOST_RINGS)
def _ring(lattice: Lattice, radius: int) -> tuple[NDArray[np.int64], Floats, Floats]:
    """The steps of the class that ends at `radius`, their lengths, and what each counts for.

    Of two opposite steps only one is taken. On a torus that can be the same step, which then
    meets each pair twice and counts for half.
    """
    rows, columns = lattice.shape
    tall = min(int(radius / lattice.row_spacing), rows // 2 if lattice.periodic else rows - 1)
    wide = min(radius + 1, columns)
    down, right = np.mgrid[: tall + 1, -wide : wide + 1].reshape(2, -1)
    across = right + row_shift(lattice, down)
    shares = np.where(down == 0, across > 0, 1.0)
    if lattice.periodic:
        shares = shares * np.where(2 * down == rows, 0.5, 1.0)
        shares = shares * (1 + np.sign(columns - 2 * np.abs(across))) / 2
    distances = np.hypot(across, down * lattice.row_spacing)
    chosen = (np.ceil(distances * (1 - 1e-12)) == radius) & (shares > 0)
    steps = np.column_stack([down, right, right + (across != right)])
    return steps[chosen], distances[chosen], shares[chosen]


INDICES = Group(
    ("mean_correlation", "community_synchrony", "constant_cells"),
    _measure_indices,
    counts=("constant_cells",),
)
BY_DISTANCE = Group(("neighbour_correlation", "correlation_length"), _measure_by_distance)
