"""Further maps of a prey and its enemy, with other kinds of regulation and of dispersal."""

import numpy as np
import xarray as xr
from numpy.random import Generator
from numpy.typing import NDArray

from studies.corpus import grounds, sampling
from studies.corpus.grounds import between, vortices

Floats = NDArray[np.float64]


def _beddington(host: Floats, parasitoid: Floats, growth: Floats, capacity: Floats) -> Floats:
    attacked = -host * np.expm1(-parasitoid)
    return np.array([(host - attacked) * np.exp(growth * (1 - host / capacity)), attacked])


def beddington(label: str, random: Generator) -> xr.Dataset | None:
    """Ricker hosts with parasitoids, which cycle even alone, and which are started in vortices."""
    ground = (
        grounds.labyrinth(random) if label == "spiral_fragments" else grounds.open_ground(random)
    )
    growth, capacity = random.uniform(0.6, 0.9), between(random, 25, 100)
    leaving = random.uniform(0.7, 1) * np.array([[1], [random.uniform(0.4, 1)]])
    if label == "spatial_chaos" and random.random() < 0.45:
        # Small, smooth cycles, whose foci are born and die in pairs.
        capacity, leaving = random.uniform(4.5, 7), leaving * random.uniform(0.15, 0.4)
    elif label == "spatial_chaos":
        growth, capacity = random.uniform(0.6, 1.2), between(random, 8, 40)
        leaving = np.array([[random.uniform(0.03, 0.15)], [random.uniform(0.3, 0.9)]])
    phase = vortices(random, ground, random.integers(1, 5))
    state = np.array([1.4 * np.exp(0.9 * np.cos(phase)), 0.5 * np.exp(1.2 * np.sin(phase))])
    mix, frames = ground.mixing(corners=True), []
    for generation in range(-300, random.choice([128, 200, 256])):
        state = _beddington(*state, growth, capacity)
        state += leaving * ((mix @ state.T).T - state)
        if generation >= 0:
            frames.append(state)
    return ground.run(*np.swapaxes(frames, 0, 1))


def uncoupled_parasitoids(label: str, random: Generator) -> xr.Dataset | None:
    """The same cycles in cells that exchange nothing, so that there is no pattern at all."""
    ground = grounds.open_ground(random, 24, 44, torus=0.4)
    if random.random() < 0.3:
        ground = grounds.fragments(random)
    size, variety = ground.lattice.size, random.choice([0, 0.1, 0.25])
    growth = random.uniform(0.5, 1.3) * random.lognormal(0, variety / 2, size)
    capacity = between(random, 5, 30) * random.lognormal(0, variety, size)
    weather, rain = random.choice([0.01, 0.05, 0.15]), between(random, 1e-6, 3e-2)
    state, frames = random.lognormal(0, 1, (2, size)), []
    for generation in range(-150, random.choice([128, 200, 256])):
        state = _beddington(*state, growth, capacity) + rain
        state[0] *= random.lognormal(0, weather, size)
        if generation >= 0:
            frames.append(state)
    return ground.run(*np.swapaxes(frames, 0, 1))


def capped_hosts(label: str, random: Generator) -> xr.Dataset | None:
    """Hosts with a ceiling and fitful growth, in the papers' regions on any lattice."""
    region = sampling.any_region(label, random)
    settings = sampling.as_published(region, random)
    if random.random() < 0.6:
        settings |= sampling.any_lattice(random, [24, 28, 32, 36, 48])
    settings["dynamics.ceiling"] = between(random, 1e6, 1e20)
    settings["dynamics.attack"] = between(random, 0.3, 3)
    if label != "crystal_lattice":
        settings["dynamics.growth"] = random.uniform(1.8, 2.4)
        settings["dynamics.noise"] = [0.93, 1.07]
    return sampling.simulated(region, settings)


def rock_paper_scissors(label: str, random: Generator) -> xr.Dataset:
    """Three kinds that each beat the next, redrawn in every cell from a finite population."""
    ground = (
        grounds.labyrinth(random) if label == "spiral_fragments" else grounds.open_ground(random)
    )
    phase = vortices(random, ground, random.integers(1, 5))
    shares = 1 + 0.9 * np.cos(phase[:, None] + 2 * np.pi * np.arange(3) / 3)
    mix, size = ground.mixing(corners=True), between(random, 100, 3000)
    strength, leaving = random.uniform(0.8, 1.5), random.uniform(0.3, 0.8)
    frames = []
    for generation in range(-150, 256):
        shares = shares + leaving * (mix @ shares - shares)
        shares /= shares.sum(axis=1, keepdims=True)
        fit = shares * np.exp(strength * (shares[:, [1, 2, 0]] - shares[:, [2, 0, 1]]))
        expected = size * (0.98 * fit / fit.sum(axis=1, keepdims=True) + 0.02 / 3)
        draws = random.standard_normal(expected.shape, dtype=np.float32)
        shares = np.maximum(expected + np.sqrt(expected) * draws, 0).round()
        if generation >= 0:
            frames.append(shares.T[:2])
    return ground.run(*np.swapaxes(frames, 0, 1))


def delayed_logistic(label: str, random: Generator) -> xr.Dataset:
    """One species that feels last year's crowding, and so cycles every six to twelve years."""
    ground = (
        grounds.labyrinth(random) if label == "spiral_fragments" else grounds.open_ground(random)
    )
    growth = np.full(ground.lattice.size, random.uniform(1.1, 1.35))
    leaving = random.uniform(0.3, 0.8)
    phase = vortices(random, ground, random.integers(1, 5))
    if label == "target waves":
        near = abs(ground.places() - ground.somewhere(random, 0.3)) < 4
        growth, phase = np.where(near, 1.1, random.uniform(1.3, 1.45)), 0 * phase
    before, now = np.exp(0.7 * np.cos(phase - 1)), np.exp(0.7 * np.cos(phase))
    mix, weather, frames = ground.mixing(corners=True), random.choice([0, 0.01, 0.04]), []
    for generation in range(-400, random.choice([100, 200])):
        born = now * np.exp(growth * (1 - before) + weather * random.standard_normal(len(now)))
        before, now = now, born + leaving * (mix @ born - born)
        if generation >= 0:
            frames.append(now)
    return ground.run(frames)
