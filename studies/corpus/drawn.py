"""Waves and crystals drawn from a formula, with no dynamics behind them."""

import numpy as np
import xarray as xr
from numpy.random import Generator
from numpy.typing import NDArray

from studies.corpus import grounds
from studies.corpus.grounds import Ground, between


def _shaped(random: Generator, turns: NDArray) -> NDArray:
    """Densities along a wave that is smooth, saw-toothed or pulsed."""
    angle = 2 * np.pi * turns
    draw = random.integers(5)
    if draw == 0:
        return random.uniform(1, 3) + np.cos(angle)
    if draw == 1:
        return np.exp(random.uniform(2, 6) * (-turns % 1))
    if draw == 2:
        return 0.02 + np.cos(angle / 2) ** (2 * random.integers(2, 6))
    return np.exp(between(random, 0.5, 4) * np.cos(angle))


def _spiral(random: Generator, ground: Ground, time: NDArray, wavelength: float) -> NDArray:
    """The phase in turns round one or several foci, which may meander."""
    count = random.choice([1, 1, 1, 2, 3, 4])
    wander = random.choice([0, 0, 1.0]) * np.exp(1j * time / random.uniform(8, 30))
    away = [ground.places() - ground.somewhere(random) - wander for _ in range(count)]
    arms = random.choice([1, 1, 1, 2]) if count == 1 else 1
    winding = sum((-1) ** k * np.angle(each) for k, each in enumerate(away)) * arms / (2 * np.pi)
    return random.choice([-1, 1]) * winding + np.abs(away).min(axis=0) / wavelength


def drawn_waves(label: str, random: Generator) -> xr.Dataset:
    """Spirals, rings and straight fronts of the same shapes, so only their layout differs."""
    ground = grounds.open_ground(random, 24, 64)
    # Rings that cross fragments are left out: nothing in a fragment tells them from spiral arms.
    if label == "spiral_fragments" or (label == "plane wave" and random.random() < 0.2):
        ground = grounds.fragments(random)
    period = between(random, 5, 28)
    time = np.arange(int(np.clip(period * between(random, 6, 30), 80, 256)))[:, None]
    wavelength = between(random, 6, 0.9 * min(ground.lattice.shape))
    if label == "plane wave":
        bearing = random.choice([0, np.pi / 2, *random.uniform(0, 2 * np.pi, 4)])
        turns = (ground.places() * np.exp(1j * bearing)).real / wavelength
    elif label == "target waves":
        centres = [ground.somewhere(random) for _ in range(random.choice([1, 1, 1, 2, 3]))]
        turns = abs(ground.places()[:, None] - centres).min(axis=1) / wavelength
    else:
        turns = _spiral(random, ground, time, wavelength)
    warp = random.choice([0, 0, 0.07]) * grounds.smooth_field(random, ground.lattice.shape, 3)
    jitter = random.choice([0, 0, 0.015]) * random.normal(size=time.shape).cumsum(axis=0)
    return ground.run(_shaped(random, turns + warp.ravel() + jitter - time / period))


def drawn_still_map(label: str, random: Generator) -> xr.Dataset:
    """Still peaks that lie at random, and so keep no distance from each other as a crystal's do."""
    ground = grounds.open_ground(random, 20, 44)
    if random.random() < 0.15:
        ground = grounds.fragments(random)
    field = grounds.smooth_field(random, ground.lattice.shape, random.choice([0, 0, 0, 0.5, 0.8]))
    levels = (
        np.exp(between(random, 0.1, 3) * field),
        np.exp(between(random, 0.1, 3) * field),
        field.argsort(axis=None).argsort() + 1.0,
        np.where(field > random.uniform(0, 1.2), between(random, 3, 1000), 1.0),
    )
    return ground.run(np.ones((random.choice([80, 128]), 1)) * levels[random.integers(4)].ravel())


def drawn_crystal(label: str, random: Generator) -> xr.Dataset:
    """Peaks two or three cells apart, in rows or packed at random, still or in a tight cycle."""
    ground = grounds.open_ground(random, 20, 48)
    y, x = np.indices(ground.lattice.shape).reshape(2, -1)
    draw = random.integers(5)
    peaks = [(x % 2 == 0) & (y % 2 == 0), (x + y) % 2 == 0, (x % 3 == 0) & (y % 3 == 0)][draw % 3]
    if draw > 2:
        moves, peaks = ground.moves(corners=True), np.zeros(len(x), dtype=bool)
        for cell in random.permutation(len(x)):
            peaks[cell] = not peaks[moves[cell]].any()
    peaks = peaks & (random.random(len(x)) > random.choice([0, 0.05]))
    level = np.where(peaks, between(random, 3, 1000), 1) * random.lognormal(0, 0.1, len(x))
    time = np.arange(random.choice([100, 200]))[:, None]
    ripple = random.choice([0, 0, 0.2]) * np.cos(2 * np.pi * time / random.choice([2, 3, 4, 7.3]))
    return ground.run(level * (1 + ripple))
