"""Drawing persistent runs from the papers' regions, each with its own point and landscape."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from patchwave import simulate
from patchwave.classify.regions import LANDSCAPES, REGIONS, Region
from patchwave.datasets.extinction import persisted

GEOMETRIES = [
    (grid, boundary)
    for grid in ("square", "hex")
    for boundary in ("reflecting", "periodic", "absorbing")
]
_MOST_TRIES = 500


def any_region(label: str, random: np.random.Generator, *landscapes: str) -> Region:
    regions = [
        region
        for region in REGIONS
        if region.regime == label and region.landscape in (landscapes or LANDSCAPES)
    ]
    return regions[random.integers(len(regions))]


def as_published(region: Region, random: np.random.Generator) -> dict[str, Any]:
    """A point of `region` in the set-up of the paper that names it."""
    shares, ranges = LANDSCAPES[region.landscape]
    settings: dict[str, Any] = {
        "seed": int(random.integers(2**32, 2**62)),
        "dispersal.host": random.uniform(*region.host),
        "dispersal.parasitoid": random.uniform(*region.parasitoid),
    }
    if region.landscape != "homogeneous":
        settings["landscape.habitat"] = random.uniform(*shares)
        settings["landscape.range"] = random.uniform(*ranges)
    return settings


def any_lattice(random: np.random.Generator, sides: list[int]) -> dict[str, Any]:
    """One of `sides`, either grid and any boundary, with time enough to fill the lattice."""
    side = int(random.choice(sides))
    grid, boundary = GEOMETRIES[random.integers(len(GEOMETRIES))]
    return {
        "lattice.shape": (side, side),
        "lattice.grid": grid,
        "lattice.boundary": boundary,
        "stop.steady_sd": 0.0,
        "generations": 1500,
    }


def other_habits(region: Region, random: np.random.Generator) -> dict[str, Any]:
    """Choices that the papers leave open, or say do not matter, as other simulators make them."""
    settings: dict[str, Any] = {
        "generations": int(random.choice([500, 700, 1000, 2000])),
        "dynamics.threshold": random.choice([0, 1e-38, 1e-10, 1e-10, 1e-7]),
    }
    if region.landscape == "homogeneous":
        settings["start.kind"] = str(random.choice(["cell", "largest_patch"]))
        if region.regime == "spirals" and random.random() < 0.3:
            settings["dynamics.growth"] = random.uniform(1.5, 10)
    elif region.landscape in ("archipelago", "Swiss cheese") and random.random() < 0.2:
        settings["landscape.correlogram"] = "gaussian"
        settings["landscape.range"] = random.uniform(6, 15)
    if "dynamics.growth" not in settings and region.regime != "crystal_lattice":
        settings["dynamics.growth"] = random.choice([2, 2, random.uniform(1.7, 2.6)])
    return settings


def simulated(region: Region, settings: dict[str, Any]) -> xr.Dataset | None:
    """The run, or None unless both species persist, which is the only filter on a sample."""
    base = "comins1992-chaos" if region.landscape == "homogeneous" else "hirzel2007-chaos"
    run = simulate.run(simulate.load_spec(base, settings), threads=1)
    return run if persisted(run) else None


def sample(
    seed: tuple[int, ...], each: int, sides: list[int] | None = None, habits: bool = False
) -> Iterator[tuple[Region, xr.Dataset, np.random.Generator]]:
    """`each` runs of every regime, shared among its regions; by default as published."""
    for number in range(each):
        for place, regime in enumerate(dict.fromkeys(region.regime for region in REGIONS)):
            regions = [region for region in REGIONS if region.regime == regime]
            region = regions[number % len(regions)]
            random = np.random.default_rng([*seed, number, place])
            yield region, persistent(region, random, sides, habits), random


def persistent(
    region: Region, random: np.random.Generator, sides: list[int] | None, habits: bool
) -> xr.Dataset:
    for _ in range(_MOST_TRIES):
        settings = as_published(region, random)
        if sides:
            settings |= any_lattice(random, sides)
        if habits:
            settings |= other_habits(region, random)
        if (run := simulated(region, settings)) is not None:
            return run
    raise RuntimeError(f"no run of {region.name} persisted in {_MOST_TRIES} tries")
