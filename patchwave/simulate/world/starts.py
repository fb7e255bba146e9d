"""The densities or states that a run starts from."""

import logging
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.datasets.variables import HABITAT, VACANT
from patchwave.lattice import Lattice
from patchwave.lattice.patches import label_patches
from patchwave.simulate.models.automaton import count_states, parse_rules
from patchwave.simulate.spec.meaning import lattice_of
from patchwave.simulate.spec.sections import Spec, Start
from patchwave.simulate.spec.values import CellArray, extremes


def make_start(
    spec: Spec, habitat: NDArray[np.int8], species: tuple[str, ...], rng: np.random.Generator
) -> dict[str, NDArray[Any]]:
    """Each species' starting densities, or the automaton's `state`. Closed cells are empty."""
    start, is_open = spec.start, habitat < VACANT
    if spec.dynamics.model == "automaton":
        states = count_states(parse_rules(spec.automaton.rules))
        drawn = start.state.values if start.state else rng.integers(states, size=habitat.shape)
        return {"state": (drawn * is_open).astype(np.uint8)}
    densities = {}
    cells = None
    for name in species:
        given = getattr(start, name)
        if isinstance(given, CellArray):
            densities[name] = given.values * is_open
            continue
        if cells is None:
            cells = _seeded_cells(start, habitat, lattice_of(spec))
        if name == "parasitoid" and start.parasitoid_cells:
            if start.parasitoid_cells > len(cells):
                raise InputError(
                    f"start.parasitoid_cells: is more than the {len(cells)} that start.kind seeds"
                )
            cells = rng.choice(cells, start.parasitoid_cells, replace=False)
        densities[name] = np.zeros(habitat.shape)
        densities[name].reshape(-1)[cells] = rng.uniform(*extremes(given), len(cells))
    individuals = spec.dynamics.individuals
    if individuals and not start.individuals_from:
        return {name: _whole(name, each, individuals) for name, each in densities.items()}
    return densities


def _whole(name: str, densities: NDArray[np.float64], individuals: float) -> NDArray[np.float64]:
    counts = np.rint(densities * individuals)
    if densities.any() and not counts.any():
        logging.getLogger("patchwave").warning(
            "start.%s rounds to no individual in any cell, at dynamics.individuals = %g.",
            name,
            individuals,
        )
    return counts / individuals


def _seeded_cells(start: Start, habitat: NDArray[np.int8], lattice: Lattice) -> NDArray[np.int64]:
    if start.kind == "everywhere":
        return np.flatnonzero(habitat < VACANT)
    if start.kind == "largest_patch":
        return np.array([_kept_centre((habitat == HABITAT).tobytes(), lattice)])
    if habitat[start.cell] >= VACANT:
        raise InputError(f"start.cell: {list(start.cell)} is vacant or void in this landscape")
    return np.array([np.ravel_multi_index(start.cell, lattice.shape)])


@lru_cache(maxsize=1)
def _kept_centre(cells: bytes, lattice: Lattice) -> int:
    """Kept, because a sweep's next run is often on the same landscape."""
    return centre_of_largest_patch(np.frombuffer(cells, bool).reshape(lattice.shape), lattice)


def centre_of_largest_patch(is_habitat: NDArray[np.bool_], lattice: Lattice) -> int:
    """The patch's own cell nearest to its centroid, which on a torus is a circular mean."""
    rows, columns = lattice.shape
    if is_habitat.all():
        return rows // 2 * columns + columns // 2
    labels = label_patches(is_habitat, lattice)[0].ravel()
    cells = np.flatnonzero(labels == np.bincount(labels)[1:].argmax() + 1)
    points = lattice.points()[cells]
    if lattice.periodic:
        turns = np.exp(2j * np.pi * points / lattice.extent)
        gaps = np.angle(turns * turns.mean(axis=0).conj()) * lattice.extent
    else:
        gaps = points - points.mean(axis=0)
    return int(cells[(gaps**2).sum(axis=1).argmin()])
