"""Populations that settle into a still pattern: a crystal, wide spots or stripes, or patchwork."""

import numpy as np
import xarray as xr
from numpy.random import Generator
from scipy import ndimage

from patchwave.datasets import from_arrays
from studies.corpus import grounds
from studies.corpus.grounds import between


def _kept(random: Generator) -> int:
    return int(random.choice([80, 128, 200]))


def sedentary_hosts(label: str, random: Generator) -> xr.Dataset | None:
    """Hosts that hardly move, and parasitoids that all do, in a square arena with a hard edge."""
    shape = (int(random.integers(20, 41)),) * 2
    ring = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]]) / 8
    edge = str(random.choice(["constant", "nearest", "wrap"]))
    leaving = between(random, 0.01, 0.055), random.choice([1, 1, 0.99])
    growth, after = random.uniform(1.9, 2.15), random.random() < 0.6
    state, frames = np.zeros((2, *shape)), []
    state[:, *random.integers(2, shape[0] // 2, 2)] = random.uniform(0.5, 3, 2)
    for generation in range(-1200, _kept(random)):
        attacked = -state[0] * np.expm1(-state[1])
        bred = np.array([growth * (state[0] - attacked) / (1 + state[0] / 1e9), attacked])
        arrivals = ndimage.convolve(bred, ring[None], mode=edge)
        state = bred + np.reshape(leaving, (2, 1, 1)) * (arrivals - bred)
        if generation >= 0:
            frames.append(state if after else bred)
    boundary = {"constant": "absorbing", "nearest": "reflecting", "wrap": "periodic"}[edge]
    return from_arrays(*np.swapaxes(frames, 0, 1).clip(0), boundary=boundary)


def territories(label: str, random: Generator) -> xr.Dataset:
    """Colonies that are founded only where no other is near, and that hardly ever die."""
    ground = grounds.open_ground(random, 22, 48, torus=0.4)
    near = ground.moves(corners=random.random() < 0.7)
    held = np.zeros(len(near), dtype=bool)
    for cell in random.permutation(len(near)):
        held[cell] = not held[near[cell]].any()
    loss, wobble = random.choice([0, 3e-4, 1e-3]), random.choice([0, 0.03, 0.15])
    colony, strays = between(random, 5, 500), between(random, 0.002, 0.2)
    weather, frames = random.choice([0, 0, 0.15]), []
    for _ in range(_kept(random)):
        draw = random.random(len(held))
        held = np.where(held, draw > loss, (draw < 0.1) & ~held[near].any(axis=1))
        level = held + strays * held[near].mean(axis=1)
        frames.append(
            colony * level * random.lognormal(random.normal(0, weather), wobble, len(held))
        )
    return ground.run(frames)


def activator_inhibitor(label: str, random: Generator) -> xr.Dataset:
    """Gierer and Meinhardt's peaks: each helps itself, and hinders others over a wider range."""
    shape = (int(random.integers(24, 50)),) * 2
    near = random.uniform(0.22, 0.29) if label == "crystal_lattice" else random.uniform(0.95, 1.4)
    far = near * random.uniform(2.6, 3.2)
    edge, limit = str(random.choice(["wrap", "reflect"])), between(random, 0.002, 0.25)
    density, frames = random.uniform(0.5, 1.5, shape), []
    weather = random.choice([0, 0.02, 0.08])
    for step in range(-200, _kept(random)):
        helped, hindered = (ndimage.gaussian_filter(density, k, mode=edge) for k in (near, far))
        grown = (helped / hindered) ** 2 / (1 + limit * helped**2) + 0.01
        density = (0.6 * density + 0.4 * grown) * random.lognormal(0, weather, shape)
        if step >= 0:
            frames.append(density)
    return from_arrays(frames, boundary="periodic" if edge == "wrap" else "reflecting")


def uneven_soil(label: str, random: Generator) -> xr.Dataset:
    """Logistic growth towards a capacity that differs from place to place, with no order to it."""
    ground = grounds.open_ground(random, 20, 48, torus=0.3)
    if random.random() < 0.2:
        ground = grounds.fragments(random)
    grain = random.choice([0, 0, 0, 0.6, 1, 2.5])
    soil = grounds.smooth_field(random, ground.lattice.shape, grain).ravel()
    capacity = np.exp(between(random, 0.2, 2.5) * soil)
    if random.random() < 0.3:
        capacity = np.where(soil > random.uniform(0, 1.3), between(random, 4, 500), 1.0)
    mix, leaving = ground.mixing(), random.choice([0, 0.005, 0.05])
    density, weather, frames = capacity.copy(), random.choice([0, 0, 0.03, 0.12]), []
    for step in range(-30, _kept(random)):
        density = 2 * density / (1 + density / capacity) * random.lognormal(0, weather, len(soil))
        density += leaving * (mix @ density - density)
        if step >= 0:
            frames.append(density)
    return ground.run(frames)


def pinned_fronts(label: str, random: Generator) -> xr.Dataset:
    """An Allee effect with weak dispersal, which leaves each cell full or nearly empty for good."""
    ground = grounds.open_ground(random, 20, 48, torus=0.3)
    field = grounds.smooth_field(random, ground.lattice.shape, random.choice([0, 0, 0.7, 1.5]))
    density = 1.0 * (field.ravel() > random.uniform(-0.6, 1.2))
    mix, leaving = ground.mixing(), between(random, 0.002, 0.04)
    weather, frames = random.choice([0, 0.01, 0.04]), []
    for step in range(-30, _kept(random)):
        density = density + 0.9 * density * (1 - density) * (density - 0.45) + 0.001
        density += leaving * (mix @ density - density)
        density *= random.lognormal(0, weather, len(density))
        if step >= 0:
            frames.append(density)
    return ground.run(frames)
