"""The ways in which a run may reach the classifier with less than the simulator knew."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage

from patchwave.analyze.pattern.scales import space_scale, time_scale
from patchwave.datasets import from_arrays, lattice_of
from studies.corpus import grounds
from studies.corpus.grounds import between

_WIDEST = 110


@dataclass(frozen=True)
class Seen:
    """One species' (record, y, x) values, and what is known of the lattice."""

    values: NDArray[np.float64]
    habitat: NDArray[np.int8] | None
    grid: str
    boundary: str
    label: str

    @classmethod
    def of(cls, run: xr.Dataset, label: str, species: str) -> "Seen":
        lattice = lattice_of(run)
        habitat = run["habitat"].values if "habitat" in run else None
        return cls(run[species].values, habitat, lattice.grid, lattice.boundary, label)

    def run(self) -> xr.Dataset:
        return from_arrays(
            self.values, habitat=self.habitat, grid=self.grid, boundary=self.boundary
        )

    @cached_property
    def land(self) -> NDArray[np.bool_]:
        populated = self.values.max(axis=0) > 0
        return populated if self.habitat is None else populated & (self.habitat == 1)

    def typical(self) -> float:
        """The usual mean density, which rare outbreaks do not sway."""
        own = self.values[::3, self.land]
        return min(np.median(own.mean(axis=1)), 5 * np.quantile(own.mean(axis=0), 0.75)) + 1e-30

    def period(self) -> float:
        return time_scale(np.ascontiguousarray(self.values[:, self.land][:, ::7].T))


View = Callable[[Seen, Generator], Seen]


def counts(seen: Seen, random: Generator) -> Seen:
    """Poisson or overdispersed counts, with a mean from 0.7 to 30."""
    expected = np.minimum(seen.values / seen.typical() * between(random, 0.7, 30), 1e12)
    if random.random() < 0.2:
        expected = expected * random.gamma(3, 1 / 3, expected.shape)
    return replace(seen, values=random.poisson(expected).astype(float))


def presence(seen: Seen, random: Generator) -> Seen:
    """Above a threshold, or found in a small sample; at times overlooked."""
    own = seen.values[::3, seen.land]
    threshold = np.quantile(own, random.uniform(0.35, 0.8))
    if random.random() < 0.3 or threshold >= own.max():
        threshold = min(seen.typical(), own.max() / 2)
    found = seen.values > threshold
    if random.random() < 0.25 and np.mean(own < 0.3 * seen.typical()) > 0.2:
        chance = -np.expm1(-seen.values / seen.typical() * between(random, 0.5, 3))
        found = random.random(found.shape) < chance
    elif random.random() < 0.2:
        found &= random.random(found.shape) < random.uniform(0.7, 0.95)
    return replace(seen, values=found.astype(float))


def noise(seen: Seen, random: Generator) -> Seen:
    """Log-normal error, or normal error that is cut off at zero."""
    draws = random.standard_normal(seen.values.shape, dtype=np.float32)
    if random.random() < 0.6:
        return replace(seen, values=seen.values * np.exp(between(random, 0.08, 0.8) * draws))
    spread = min(seen.values[::3, seen.land].std(), 2 * seen.typical()) * between(random, 0.1, 0.8)
    where = seen.land if random.random() < 0.6 else 1
    return replace(seen, values=(seen.values + spread * draws * where).clip(0))


def gaps(seen: Seen, random: Generator) -> Seen:
    """Missing values, and at times missing records or cells that were never visited."""
    length, *shape = seen.values.shape
    lost = random.random(seen.values.shape) < between(random, 0.03, 0.35)
    lost |= (random.random(length) < random.choice([0, 0, 0.1]))[:, None, None]
    lost |= random.random(shape) < random.choice([0, 0, 0.03, 0.1])
    return replace(seen, values=np.where(lost, np.nan, seen.values))


def coast(seen: Seen, random: Generator) -> Seen:
    """An empty border, and on unbroken habitat often a shore. The sea is 0 or unknown."""
    land = np.ones(seen.values.shape[1:], dtype=bool)
    if seen.land.mean() > 0.95 and random.random() < 0.65:
        land = grounds.coast(random, land.shape, random.uniform(0.65, 0.9))
    margins = 2 * random.integers(0, 5, (2, 2))
    land, values = np.pad(land, margins), np.pad(seen.values, [(0, 0), *margins])
    habitat = land * np.pad(
        np.ones_like(seen.land) if seen.habitat is None else seen.habitat, margins
    )
    values = np.where(land, values, random.choice([0, 0, np.nan]))
    habitat = habitat if random.random() < 0.4 else None
    return replace(seen, values=values, habitat=habitat, boundary="reflecting")


def finer(seen: Seen, random: Generator) -> Seen:
    """Cells split in two or three each way: in blocks, or by lines between their centres."""
    factor = int(random.choice([2, 2, 2, 3]))
    smooth = random.random() < 0.65
    # A smooth crystal with peaks seven cells apart could not be told from any other still spots.
    if max(seen.land.shape) * factor > _WIDEST or (smooth and seen.label == "crystal_lattice"):
        factor = 2
    values = seen.values[-160:]
    logs = smooth and (random.random() < 0.35 or values.max() > 1e3 * seen.typical())
    values = np.log(values + 1e-6 * seen.typical()) if logs else values
    to_the_edge = random.random() < 0.5
    down, right = (
        ndimage.zoom(np.eye(side), (factor, 1), order=int(smooth), mode="nearest", grid_mode=True)
        if to_the_edge or not smooth
        else ndimage.zoom(np.eye(side), (factor, 1), order=1)
        for side in seen.land.shape
    )
    values = down @ values @ right.T
    habitat = None if seen.habitat is None else seen.habitat.repeat(factor, 0).repeat(factor, 1)
    return replace(seen, values=np.exp(values) if logs else values, habitat=habitat, grid="square")


def coarser(seen: Seen, random: Generator) -> Seen:
    """Blocks of 2 × 2, or every second cell, if the pattern is wide enough to survive that."""
    rows, columns = (side // 2 for side in seen.land.shape)
    wide = space_scale(seen.values[::9], seen.land) > 1.7
    if not wide or min(rows, columns) < 15 or seen.land.mean() < 0.6:
        return seen
    blocks = seen.values[:, : 2 * rows, : 2 * columns].reshape(-1, rows, 2, columns, 2)
    values = blocks.mean(axis=(2, 4)) if random.random() < 0.7 else blocks[:, :, 0, :, 0]
    return Seen(values, None, "square", "reflecting", seen.label)


def shorter(seen: Seen, random: Generator) -> Seen:
    """The last 64 to 128 records, or every second or third, leaving five cycles of four records."""
    period = seen.period()
    every = int(min(random.choice([1, 1, 2, 3]), max(1, period // 4), len(seen.values) // 64))
    count = int(max(random.choice([64, 96, 128]), 5 * period / every))
    return replace(seen, values=seen.values[::every][-count:])


def oversampled(seen: Seen, random: Generator) -> Seen:
    """About a dozen cycles, with three to eight times as many records."""
    factor = random.integers(3, 9)
    values = seen.values[-int(np.clip(random.uniform(8, 16) * seen.period(), 64, 160)) :]
    values = values[-max(64, 2_000_000 // factor // values[0].size) :]
    times = np.arange(0, len(values) - 1, 1 / factor)
    before, share = times.astype(int), (times % 1)[:, None, None] * (random.random() < 0.8)
    roots = np.sqrt(np.sqrt(values))
    return replace(
        seen, values=np.square(np.square(roots[before] * (1 - share) + roots[before + 1] * share))
    )


def dispersed(seen: Seen, random: Generator) -> Seen:
    """Counted after dispersal, which turns the peaks of a crystal's parasitoids into pits."""
    beside = (
        9 * ndimage.uniform_filter(seen.values.clip(max=1e8 * seen.typical()), (1, 3, 3))
        - seen.values
    ) / 8
    share = random.uniform(0.85, 1)
    return replace(seen, values=(share * beside + (1 - share) * seen.values).clip(0))


# In the order in which they can be combined.
RESCALINGS: tuple[View, ...] = (finer, coarser, shorter, oversampled)
SURVEYS: tuple[View, ...] = (counts, presence, noise)
_STEPS = (*RESCALINGS, *SURVEYS, coast, gaps)
_STILL = ("crystal_lattice", "frozen pattern")
_SHARES = np.array([3, 2, 2, 1, 4, 4, 4, 3, 2]) / 25


def views(
    run: xr.Dataset, label: str, count: int, random: Generator
) -> Iterator[tuple[str, xr.Dataset]]:
    """The run whole, and then `count` poorer records of it, each named by its steps."""
    yield "whole", run
    firsts = random.choice(len(_STEPS), count, replace=False, p=_SHARES).tolist()
    # Still patterns differ in little but their spacing, so each is also seen on finer cells.
    for first in firsts + [_STEPS.index(finer)] * (count > 0 and label in _STILL):
        chosen = {_STEPS[first]}
        for group, chance in (
            (RESCALINGS, 0.15),
            (SURVEYS, 0.35),
            ((coast,), 0.1),
            ((gaps,), 0.05),
        ):
            if not chosen & set(group) and random.random() < chance:
                chosen.add(group[random.integers(len(group))])
        other = "parasitoid" in run and random.random() < 0.35
        seen, names = Seen.of(run, label, "parasitoid" if other else "host"), ["parasitoid"] * other
        if other and label == "crystal_lattice" and seen.grid == "square" and random.random() < 0.5:
            still = seen.values[-8:].std(axis=0).mean() < 0.2 * seen.values[-8:].mean()
            seen = dispersed(seen, random) if still else seen
        for step in _STEPS:
            if step in chosen and (after := step(seen, random)) is not seen:
                seen, names = after, [*names, step.__name__]
        if seen.habitat is not None and not seen.habitat.all() and random.random() < 0.4:
            seen, names = replace(seen, habitat=None), [*names, "no map"]
        if random.random() < 0.3:
            seen = replace(seen, boundary="reflecting")
        if names:
            yield ", ".join(names), seen.run()
