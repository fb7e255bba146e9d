"""The table of families, and the corpus of runs that it gives."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.random import Generator

from patchwave.datasets import from_arrays, lattice_of
from patchwave.datasets.extinction import persisted
from patchwave.datasets.variables import SPECIES
from studies.corpus import (
    automata,
    drawn,
    enemies,
    impostors,
    labels,
    maps,
    media,
    occupancy,
    settled,
)

Maker = Callable[[str, Generator], xr.Dataset | None]

SPIRALS, CHAOS, CRYSTAL = "spirals", "spatial_chaos", "crystal_lattice"
PATCHES, MAINLAND, FRAGMENTS = "metapopulation", "mainland_island", "spiral_fragments"
PLANE, TARGET, STANDING = "plane wave", "target waves", "standing waves"
FROZEN, NOISE, IN_STEP = "frozen pattern", "noise", "synchronous"

_MOST_TRIES = 60


@dataclass(frozen=True)
class Family:
    """A simulator, which gives None for a run that died, and how many runs it gives of a label."""

    kind: str
    make: Maker
    runs: Mapping[str, int]
    views: int = 5
    # The family that this one is left out with, if it is the same simulator.
    part_of: str | None = None

    @property
    def checked(self) -> bool:
        """Whether a run that fails its label is drawn again. The papers' are all kept."""
        unchecked = self.kind in ("formula", "impostor", "occupancy", "fresh")
        unchecked |= self.make is occupancy.stepping_stones
        return not unchecked and self.make not in (maps.nicholson_bailey, maps.as_published)


def _impostor(makers: Mapping[str, tuple], label: str, random: Generator) -> xr.Dataset:
    model = maps.nicholson_bailey(str(random.choice([SPIRALS, CHAOS])), random)
    model = model.isel(generation=slice(-random.choice([96, 128, 200, 256]), None))
    return makers[label][random.integers(len(makers[label]))](random, model)


def _of(kind: str, *members: tuple[Maker, Mapping[str, int]]) -> dict[str, Family]:
    return {make.__name__: Family(kind, make, runs) for make, runs in members}


FAMILIES = {
    **_of(
        "map",
        (
            maps.nicholson_bailey,
            {SPIRALS: 54, CHAOS: 85, CRYSTAL: 39, PATCHES: 39, MAINLAND: 85, FRAGMENTS: 85},
        ),
        (
            maps.clumped_attack,
            {SPIRALS: 20, CHAOS: 40, CRYSTAL: 15, PATCHES: 12, MAINLAND: 40, FRAGMENTS: 40},
        ),
        (
            maps.crowded_hosts,
            {SPIRALS: 15, CHAOS: 23, CRYSTAL: 18, PATCHES: 15, MAINLAND: 23, FRAGMENTS: 23},
        ),
        (
            enemies.capped_hosts,
            {SPIRALS: 30, CHAOS: 60, CRYSTAL: 24, PATCHES: 15, MAINLAND: 70, FRAGMENTS: 70},
        ),
        (settled.sedentary_hosts, {CRYSTAL: 30}),
        (enemies.beddington, {SPIRALS: 15, CHAOS: 32, FRAGMENTS: 12}),
        (enemies.delayed_logistic, {SPIRALS: 15, FRAGMENTS: 10, TARGET: 15}),
        (enemies.uncoupled_parasitoids, {NOISE: 40}),
        (settled.activator_inhibitor, {CRYSTAL: 24, FROZEN: 24}),
        (settled.uneven_soil, {FROZEN: 40}),
        (settled.pinned_fronts, {FROZEN: 24}),
        (maps.moran_effect, {IN_STEP: 24}),
        (maps.lotka_volterra, {CHAOS: 12}),
        (maps.logistic_parasitoid, {SPIRALS: 9}),
        (maps.neighbour_competition, {CRYSTAL: 15, FROZEN: 9}),
        (maps.stable_parasitoids, {NOISE: 15}),
        (maps.ricker_lattice, {NOISE: 9, STANDING: 9, IN_STEP: 6}),
    ),
    "as_published": Family(
        "map",
        maps.as_published,
        {SPIRALS: 60, CHAOS: 130, CRYSTAL: 30, PATCHES: 20, MAINLAND: 150, FRAGMENTS: 130},
        views=0,
        part_of="nicholson_bailey",
    ),
    **_of(
        "PDE",
        (media.ginzburg_landau, {SPIRALS: 15, CHAOS: 22, FRAGMENTS: 6, TARGET: 6, IN_STEP: 4}),
        (media.baer_eiswirth, {SPIRALS: 11, CHAOS: 15}),
        (media.barkley, {SPIRALS: 12, FRAGMENTS: 6}),
        (media.holling_tanner, {SPIRALS: 12}),
        (media.fitzhugh_nagumo, {SPIRALS: 11, TARGET: 11, PLANE: 6}),
        (media.rosenzweig_macarthur, {SPIRALS: 9, CHAOS: 18}),
        (media.brusselator, {SPIRALS: 8, CHAOS: 9, CRYSTAL: 11, FROZEN: 6}),
        (media.may_leonard, {SPIRALS: 12}),
        (media.gray_scott, {CHAOS: 9, FROZEN: 9}),
    ),
    "lambda_omega": Family(
        "PDE", media.lambda_omega, {SPIRALS: 15, CHAOS: 12, TARGET: 8}, part_of="ginzburg_landau"
    ),
    **_of(
        "oscillators",
        (media.van_der_pol, {SPIRALS: 9, CHAOS: 9}),
        (media.phase_oscillators, {SPIRALS: 9, CHAOS: 11, TARGET: 6, PLANE: 5}),
    ),
    **_of(
        "automaton",
        (automata.comins_automaton, {SPIRALS: 11, CHAOS: 11, CRYSTAL: 11}),
        (automata.greenberg_hastings, {SPIRALS: 15, FRAGMENTS: 8, TARGET: 9, PLANE: 5}),
        (automata.cyclic_automaton, {SPIRALS: 11}),
        (automata.hodgepodge, {SPIRALS: 12}),
        (settled.territories, {CRYSTAL: 24}),
    ),
    **_of(
        "individuals",
        (maps.individual_parasitoids, {SPIRALS: 15, CHAOS: 18, CRYSTAL: 8, FRAGMENTS: 9}),
        (automata.epidemic, {CHAOS: 11}),
        (enemies.rock_paper_scissors, {SPIRALS: 15, FRAGMENTS: 10}),
        (occupancy.stepping_stones, {PATCHES: 20, MAINLAND: 20}),
        (occupancy.local_catastrophes, {PATCHES: 23, MAINLAND: 23}),
    ),
    **_of(
        "occupancy",
        (occupancy.levins, {PATCHES: 23, MAINLAND: 23}),
        (occupancy.incidence_function, {PATCHES: 18, MAINLAND: 18}),
        (occupancy.contact_process, {PATCHES: 15, MAINLAND: 15}),
        (occupancy.flickering_cells, {PATCHES: 20, MAINLAND: 20}),
        (occupancy.overcompensating_patches, {PATCHES: 20, MAINLAND: 20}),
        (occupancy.voters, {NOISE: 30}),
    ),
    **_of(
        "formula",
        (drawn.drawn_waves, {SPIRALS: 46, FRAGMENTS: 18, TARGET: 46, PLANE: 28}),
        (drawn.drawn_still_map, {FROZEN: 50}),
        (drawn.drawn_crystal, {CRYSTAL: 23}),
    ),
    **{
        name.replace(" ", "_").replace("-", "_"): Family(
            "impostor",
            partial(_impostor, makers),
            {label: max(18, 9 * len(each)) for label, each in makers.items()},
        )
        for name, makers in impostors.KINDS.items()
    },
}


@dataclass(frozen=True)
class Member:
    """One run of the corpus. Its name is its seed, so no run depends on any other."""

    family: str
    label: str
    number: int

    @property
    def name(self) -> str:
        return f"{self.family}-{self.label}-{self.number}".replace(" ", "_")

    def random(self, purpose: int) -> Generator:
        return np.random.default_rng([zlib.crc32(self.name.encode()), purpose])

    def run(
        self, cache: Path | None = None, families: Mapping[str, Family] = FAMILIES
    ) -> xr.Dataset:
        """The run in single precision, which is simulated unless the folder `cache` holds it."""
        file = cache / f"{self.name}.npz" if cache else None
        if file and file.exists():
            stored = dict(np.load(file))
        else:
            stored = self._simulated(families[self.family])
            if file:
                file.parent.mkdir(parents=True, exist_ok=True)
                np.savez(file, **stored)
        return from_arrays(
            **{key: each if each.ndim else str(each) for key, each in stored.items()}
        )

    def _simulated(self, family: Family) -> dict[str, np.ndarray]:
        random = self.random(0)
        for _ in range(_MOST_TRIES):
            run = family.make(self.label, random)
            if run is None or not persisted(run):
                continue
            if not family.checked or labels.shows(self.label, run):
                lattice = lattice_of(run)
                return {
                    "grid": np.array(lattice.grid),
                    "boundary": np.array(lattice.boundary),
                    **({"habitat": run["habitat"].values} if "habitat" in run else {}),
                    **{
                        name: run[name].values.clip(max=1e37).astype(np.float32)
                        for name in SPECIES
                        if name in run
                    },
                }
        raise RuntimeError(f"no run of {self.name} persisted in {_MOST_TRIES} tries")


def members(families: Mapping[str, Family] = FAMILIES, most: int | None = None) -> Iterator[Member]:
    """Every run of the corpus, or the first `most` of each family and label."""
    for name, family in families.items():
        for label, count in family.runs.items():
            for number in range(min(count, most or count)):
                yield Member(name, label, number)
