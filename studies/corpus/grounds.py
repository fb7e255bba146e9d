"""The lattices and landscapes on which the corpus is simulated."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, sparse

from patchwave.datasets import from_arrays
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import OUTSIDE, neighbour_table

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Ground:
    lattice: Lattice
    habitat: Mask

    def moves(self, corners: bool = False) -> NDArray[np.int64]:
        """Each cell's neighbours. A move over an edge or a shore ends where it began."""
        count = 6 if self.lattice.grid == "hex" else 8 if corners else 4
        table = neighbour_table(self.lattice, count)
        land = self.habitat.ravel()
        open_way = (table != OUTSIDE) & land[table] & land[:, None]
        return np.where(open_way, table, np.arange(self.lattice.size)[:, None])

    def mixing(self, corners: bool = False) -> sparse.csr_array:
        """The matrix that takes the mean over each cell's `moves`."""
        moves = self.moves(corners)
        cells = np.arange(moves.size) // moves.shape[1]
        weights = np.full(moves.size, 1 / moves.shape[1])
        return sparse.csr_array((weights, (cells, moves.ravel())), shape=(len(moves),) * 2)

    def places(self) -> NDArray[np.complex128]:
        x, y = self.lattice.centres()
        return (x + 1j * y).ravel()

    def somewhere(self, random: Generator, margin: float = 0.2) -> complex:
        x, y = random.uniform(margin, 1 - margin, 2) * self.lattice.extent
        return complex(x, y)

    def run(self, *species: ArrayLike, masked: bool = True) -> xr.Dataset:
        """A run from (record, cell) densities, with nothing outside the habitat if `masked`."""
        fields = [np.reshape(each, (-1, *self.lattice.shape)).clip(0) for each in species]
        return from_arrays(
            *(field * self.habitat if masked else field for field in fields),
            habitat=None if self.habitat.all() else self.habitat,
            grid=self.lattice.grid,
            boundary=self.lattice.boundary,
        )


def between(random: Generator, low: float, high: float) -> float:
    """A number drawn evenly on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def smooth_field(random: Generator, shape: tuple[int, ...], widths: ArrayLike) -> NDArray:
    field = ndimage.gaussian_filter(random.normal(size=shape), widths, mode="wrap")
    return field / field.std()


def any_lattice(random: Generator, low: int, high: int, torus: float = 0.0) -> Lattice:
    rows = 2 * round(between(random, low, high) / 2)
    columns = rows if random.random() < 0.7 else round(rows * random.uniform(0.8, 1.3))
    grid = "hex" if random.random() < 0.25 else "square"
    return Lattice((rows, columns), grid, "periodic" if random.random() < torus else "reflecting")


def coast(random: Generator, shape: tuple[int, int], share: float) -> Mask:
    """One body of land: an island with a ragged shore, or a lattice with sea along one side."""
    y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij")
    bearing = random.uniform(0, 2 * np.pi)
    seaward = np.hypot(x, y) if random.random() < 0.6 else x * np.cos(bearing) + y * np.sin(bearing)
    seaward = seaward + random.uniform(0, 0.12) * smooth_field(random, shape, min(shape) / 12)
    return seaward <= np.quantile(seaward, share)


def highest(random: Generator, shape: tuple[int, int], share: float, grain: float) -> Mask:
    field = smooth_field(random, shape, grain)
    return field >= np.quantile(field, 1 - share)


def open_ground(random: Generator, low: int = 30, high: int = 60, torus: float = 0.0) -> Ground:
    """Unbroken habitat, at times with a coast or a few holes."""
    lattice, draw = any_lattice(random, low, high, torus), random.random()
    if draw < 0.15:
        return Ground(lattice, coast(random, lattice.shape, random.uniform(0.62, 0.85)))
    if draw < 0.25:
        share, grain = random.uniform(0.88, 0.97), random.uniform(0.3, 2)
        return Ground(lattice, highest(random, lattice.shape, share, grain))
    return Ground(lattice, np.ones(lattice.shape, dtype=bool))


def labyrinth(random: Generator, low: int = 30, high: int = 56) -> Ground:
    """Fragmented habitat, much of which is still joined up."""
    lattice = any_lattice(random, low, high)
    share, grain = random.uniform(0.5, 0.64), random.uniform(0.6, 1.6)
    return Ground(lattice, highest(random, lattice.shape, share, grain))


def fragments(random: Generator) -> Ground:
    lattice = any_lattice(random, 30, 60)
    share, grain = random.uniform(0.25, 0.55), random.uniform(0.5, 2.5)
    return Ground(lattice, highest(random, lattice.shape, share, grain))


def _discs(random: Generator, lattice: Lattice, count: int, widest: float) -> Mask:
    """Small round or square patches, which keep clear of each other."""
    y, x = np.indices(lattice.shape)
    land, norm = np.zeros(lattice.shape, dtype=bool), random.choice([np.hypot, np.maximum])
    equal = random.random() < 0.4
    for _ in range(count):
        row, column = random.integers(lattice.shape) + random.choice([0, 0.5]) * (widest > 0.8)
        radius = widest if equal else random.uniform(min(widest, 0.75), widest)
        distance = norm(abs(y - row), abs(x - column))
        if not land[distance <= radius + 1.5].any():
            land |= distance <= radius
    return land


def specks(random: Generator) -> Ground:
    """Many tiny patches: scattered cells, a regular array, or small discs."""
    lattice, draw = any_lattice(random, 24, 64, torus=0.3), random.random()
    if draw < 0.45:
        return Ground(lattice, random.random(lattice.shape) < between(random, 0.04, 0.25))
    if draw < 0.57:
        spacing = random.integers(2, 6)
        width = random.integers(1, min(spacing, 3))
        return Ground(lattice, (np.indices(lattice.shape) % spacing < width).all(axis=0))
    count = int(lattice.size * random.uniform(0.03, 0.1))
    return Ground(lattice, _discs(random, lattice, count, random.uniform(0.5, 2.1)))


def mainland_and_islands(random: Generator) -> Ground:
    """A strip, block or disc of mainland, with a few islands or many."""
    lattice = any_lattice(random, 26, 64)
    y, x = np.indices(lattice.shape) / np.reshape(lattice.shape, (2, 1, 1))
    row, column = random.uniform(0.1, 0.9, 2)
    inland = [x, y, np.hypot(x - column, y - row), np.maximum(abs(x - column), abs(y - row))]
    distance = inland[random.integers(4)]
    distance = distance + random.choice([0, 0.03]) * smooth_field(random, lattice.shape, 2)
    mainland = distance <= np.quantile(distance, between(random, 0.06, 0.4))
    if random.random() < 0.35:
        islands = random.random(lattice.shape) < random.uniform(0.02, 0.12)
    else:
        islands = _discs(random, lattice, int(between(random, 10, 70)), random.uniform(0.5, 2.6))
    return Ground(lattice, mainland | islands & ~ndimage.binary_dilation(mainland, iterations=2))


def vortices(random: Generator, ground: Ground, count: int) -> NDArray[np.float64]:
    """A phase at each cell, with `count` singularities of alternating sign clear of the edges."""
    first, (width, height) = random.uniform(0, 2 * np.pi), ground.lattice.extent
    reach = random.uniform(0, 0.2) if count == 1 else random.uniform(0.22, 0.29)
    phase = np.zeros(ground.lattice.size)
    for number in range(count):
        turn = first + 2 * np.pi * number / count
        focus = complex(width * (0.5 + reach * np.cos(turn)), height * (0.5 + reach * np.sin(turn)))
        phase += (-1) ** number * np.angle(ground.places() - focus)
    return phase * random.choice([-1, 1])
