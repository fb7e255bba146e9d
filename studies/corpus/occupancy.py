"""Patches that are lost and colonised by chance, with a mainland or without."""

import numpy as np
import xarray as xr
from numpy.random import Generator
from numpy.typing import NDArray

from patchwave.lattice.patches import label_patches
from studies.corpus import grounds
from studies.corpus.grounds import Ground, between

_SETTLING = 60


class _Patches:
    """A landscape for `label`, with each land cell's patch and the distances between patches."""

    def __init__(self, label: str, random: Generator) -> None:
        self.ground: Ground = (
            grounds.specks if label == "metapopulation" else grounds.mainland_and_islands
        )(random)
        self.land = self.ground.habitat.ravel()
        self.patch = (
            label_patches(self.ground.habitat, self.ground.lattice)[0].ravel()[self.land] - 1
        )
        self.area = np.bincount(self.patch)
        self.places = self.ground.places()[self.land]
        centres = np.array([self.places[self.patch == k].mean() for k in range(len(self.area))])
        self.apart = abs(centres[:, None] - centres) + np.diag(np.full(len(centres), np.inf))
        self.mainland = (self.area == self.area.max()) & (label == "mainland_island")
        self.offshore = np.zeros(len(centres))
        if self.mainland.any():
            shore = self.places[self.mainland[self.patch]]
            self.offshore = abs(centres[:, None] - shore).min(axis=1)
        self.length = _SETTLING + random.choice([100, 150, 200, 256, 400])

    def run(self, frames: list[NDArray]) -> xr.Dataset | None:
        """The run, unless there are too few patches or too few of them ever change."""
        cells = np.array(frames[_SETTLING:], dtype=float)
        small = cells[:, ~self.mainland[self.patch]] > 0
        if len(self.area) < (4 if self.mainland.any() else 16) or not 0.08 < small.mean() < 0.92:
            return None
        field = np.zeros((len(cells), len(self.land)))
        field[:, self.land] = cells
        return self.ground.run(field) if small[-1].any() else None


def levins(label: str, random: Generator) -> xr.Dataset | None:
    """Colonists come from all occupied patches alike, or from a mainland that is never lost."""
    world = _Patches(label, random)
    loss = between(random, 0.02, 0.35)
    gain = loss * between(random, 1.4, 4)
    rain = gain * np.exp(-world.offshore / between(random, 6, 100))
    occupied, frames = random.random(len(world.area)) < 0.5, []
    for _ in range(world.length):
        arrival = rain if world.mainland.any() else gain * occupied.mean()
        draw = random.random(len(occupied))
        occupied = np.where(occupied, draw > loss, draw < -np.expm1(-arrival)) | world.mainland
        frames.append(occupied[world.patch])
    return world.run(frames)


def incidence_function(label: str, random: Generator) -> xr.Dataset | None:
    """Hanski's model: small patches are lost sooner, and isolated ones colonised later."""
    world = _Patches(label, random)
    links = np.exp(-world.apart / between(random, 2, 10)) * np.sqrt(world.area)
    links /= np.median(links.sum(axis=1))
    loss = between(random, 0.06, 0.45) / world.area ** random.uniform(0.2, 0.8) * ~world.mainland
    half, weather = between(random, 0.7, 2), random.choice([0, 0.5])
    rain = world.mainland.any() * np.exp(-world.offshore / between(random, 5, 20))
    size = random.lognormal(0, random.choice([0, 0.5]), len(loss))
    wobble = random.choice([0, 0.1, 0.3])
    occupied, frames = np.ones(len(loss), dtype=bool), []
    for _ in range(world.length):
        reach = (links @ occupied * (0.3 if world.mainland.any() else 1) + rain) ** 2
        draw, year = random.random(len(loss)), random.lognormal(0, weather)
        occupied = np.where(occupied, draw > loss * year, draw < reach / (reach + half**2))
        frames.append((occupied * size * random.lognormal(0, wobble, len(loss)))[world.patch])
    return world.run(frames)


def contact_process(label: str, random: Generator) -> xr.Dataset | None:
    """Each cell is lost and colonised on its own, so only a large patch is safe."""
    world = _Patches(label, random)
    distance = abs(world.places[:, None] - world.places) + np.diag(
        np.full(len(world.patch), np.inf)
    )
    links = np.exp(-distance / between(random, 1.5, 5)).astype(np.float32)
    loss = between(random, 0.04, 0.3)
    links *= loss * between(random, 2, 5) / np.median(links.sum(axis=1))
    if world.mainland.any():
        links *= 3
    occupied, frames = np.ones(len(links), dtype=bool), []
    for _ in range(world.length):
        draw = random.random(len(links))
        arrival = -np.expm1(-(links @ occupied.astype(np.float32)) - 0.03 * loss)
        occupied = np.where(occupied, draw > loss * (1 - arrival), draw < arrival)
        frames.append(occupied)
    return world.run(frames)


def local_catastrophes(label: str, random: Generator) -> xr.Dataset | None:
    """Whole individuals grow to a ceiling, until chance wipes their patch out."""
    world = _Patches(label, random)
    growth, capacity = random.uniform(0.3, 1.6), between(random, 8, 500)
    loss = between(random, 0.02, 0.15) * ~world.mainland
    links = np.exp(-world.apart / between(random, 2, 12))
    links *= loss.max() * between(random, 1.5, 5) / np.median(links.sum(axis=1))
    rain = world.mainland.any() * 2 * loss.max() * np.exp(-world.offshore / between(random, 5, 30))
    weather = random.uniform(0, 0.3)
    counts, frames = np.full(len(world.patch), capacity), []
    for _ in range(world.length):
        density = np.bincount(world.patch, counts) / world.area / capacity
        arrivals = (links @ density * (0.2 if world.mainland.any() else 1) + rain) / world.area
        mixed = 0.7 * counts + 0.3 * capacity * density[world.patch]
        year = random.normal(0, weather, len(loss))[world.patch]
        born = mixed * np.exp(growth * (1 - mixed / capacity) + year)
        spared = random.random(len(loss)) > loss
        counts = random.poisson(born + arrivals[world.patch]) * spared[world.patch]
        frames.append(counts)
    return world.run(frames)


def stepping_stones(label: str, random: Generator) -> xr.Dataset | None:
    """A few individuals in each cell breed, die and drift. Only a mainland holds enough to last."""
    world = _Patches(label, random)
    same = world.patch[:, None] == world.patch
    distance = abs(world.places[:, None] - world.places)
    within = (same * np.exp(-distance / between(random, 0.7, 3))).astype(np.float32)
    within /= within.sum(axis=1, keepdims=True)
    across = (~same * np.exp(-distance / between(random, 2, 12))).astype(np.float32)
    inland = world.mainland[world.patch]
    across *= between(random, 0.01, 0.06) / np.median(across[~inland].sum(axis=1))
    moves = (within * random.uniform(0.2, 0.6) + across).astype(np.float32)
    staying = 1 - (moves * same).sum(axis=1)
    capacity = between(random, 1.5, 8) * np.where(inland, between(random, 1, 4), 1)
    growth = np.where(inland, 2, random.uniform(1.15, 1.5))
    weather = np.where(world.mainland, 0.1, random.uniform(0.3, 0.8))
    counts, frames = capacity.round(), []
    for _ in range(world.length):
        adults = staying * counts + moves @ counts.astype(np.float32)
        year = random.lognormal(-(weather**2) / 2, weather)[world.patch]
        counts = random.poisson(year * growth * adults / (1 + (growth - 1) * adults / capacity))
        frames.append(counts)
    return world.run(frames)


def overcompensating_patches(label: str, random: Generator) -> xr.Dataset | None:
    """Ricker booms end in busts below a threshold, which only the mainland's calm growth avoids."""
    world = _Patches(label, random)
    links = np.exp(-world.apart / between(random, 2, 10))
    links *= between(random, 0.1, 0.5) / np.median(links.sum(axis=1))
    rain = world.mainland.any() * 0.2 * np.exp(-world.offshore / between(random, 6, 40))
    growth = np.where(world.mainland, random.uniform(0.5, 1.8), random.uniform(2.7, 3.4))
    least, wobble = random.uniform(0.1, 0.3), random.choice([0, 0.05, 0.2])
    density, frames = random.uniform(0.3, 1.5, len(growth)), []
    for _ in range(world.length):
        density = density * np.exp(growth * (1 - density) + random.normal(0, 0.12, len(growth)))
        founders = random.poisson(links @ density * (0.2 if rain.any() else 1) + rain)
        density = density * (density > least) + 0.05 * founders
        frames.append(density[world.patch] * random.lognormal(0, wobble, len(world.patch)))
    return world.run(frames)


def flickering_cells(label: str, random: Generator) -> xr.Dataset | None:
    """Every cell is lost by chance. Neighbours soon refill those of a mainland, but not islets."""
    world = _Patches(label, random)
    mix, land = world.ground.mixing(corners=True), world.land
    inland = world.mainland[world.patch]
    loss = between(random, 0.03, 0.3)
    rain = loss * between(random, 0.5, 6) * np.exp(-world.offshore / between(random, 8, 60))
    own = np.where(inland, random.choice([0.1, 0.4, 1]), random.uniform(1, 2)) * loss
    occupied, frames = np.zeros(len(land)), []
    occupied[land] = 1
    for _ in range(world.length):
        arrival = -np.expm1(-4 * inland * (mix @ occupied)[land] - rain[world.patch])
        draw = random.random(len(inland))
        occupied[land] = np.where(
            occupied[land], draw > own * (1 - inland * arrival / 2), draw < arrival
        )
        frames.append(occupied[land])
    return world.run(frames)


def voters(label: str, random: Generator) -> xr.Dataset | None:
    """Neutral drift, or births and deaths by chance, on unbroken habitat: clumps, but no waves."""
    ground = grounds.open_ground(random, 24, 56, torus=0.4)
    mix, neutral = ground.mixing(corners=random.random() < 0.5), random.random() < 0.5
    loss, vigour, rain = (
        between(random, 0.08, 0.6),
        random.uniform(1.5, 3.5),
        random.uniform(0, 0.02),
    )
    held, frames = random.random(ground.lattice.size) < 0.5, []
    for step in range(-60, random.choice([100, 200])):
        beside, draw = mix @ held, random.random(len(held))
        stays = 1 - loss * (1 - beside if neutral else 1) - rain
        held = draw < np.where(held, stays, loss * beside * (1 if neutral else vigour) + rain)
        if step >= 0:
            frames.append(held)
    return ground.run(frames) if 0.1 < held[ground.habitat.ravel()].mean() < 0.9 else None
