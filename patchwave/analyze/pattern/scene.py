"""A run at its own scales: cropped to its populated part, and averaged in time and space."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze._vectors import WIDTH, Singles, aligned_matrix, in_whole_vectors
from patchwave.analyze.numerics import share_of
from patchwave.analyze.pattern import levels
from patchwave.analyze.pattern._kernels import GREATEST, Floats, Indices, pool, scaled
from patchwave.analyze.pattern.arrays import scattered
from patchwave.analyze.pattern.levels import FEWEST_KNOWN, Field, Levels, Mask, blocks
from patchwave.analyze.pattern.neighbours import greatest_within
from patchwave.analyze.pattern.rulings import (
    FEWEST_CELLS,
    NARROWEST,
    WINDOW,
    Ruling,
    generations_apart,
    misfit,
    sameness,
)
from patchwave.analyze.pattern.scales import bridge, space_scale, time_scale
from patchwave.analyze.pattern.stretches import readable
from patchwave.datasets.extinction import lost_species
from patchwave.datasets.runs import lattice_of, upright
from patchwave.datasets.variables import HABITAT, SPECIES
from patchwave.lattice.grid import Lattice

Box = tuple[slice, slice]

_SAMPLED_CELLS = 64
_RECORDS_A_CYCLE = 10
_FEWEST_AVERAGED = 96
_CELLS_A_FRONT = 2.2
_NARROWEST_COARSENED = 20
_MOST_REPEATS = 4
_WIDEST = 256
_FEWEST_SIGHTINGS = 3


@dataclass(frozen=True)
class Scene:
    """Each cell's mean `level` and `peak`, and its (cell, record) densities `relative` to the mean.

    `habitat` is where the species lives, and `land` also takes in the empty cells among those.
    Other cells hold 0, and `read` bridges gaps.
    """

    relative: Singles
    level: Floats
    peak: Floats
    lattice: Lattice
    habitat: Mask
    land: Mask


def read(run: xr.Dataset) -> Scene | Ruling:
    """The last `WINDOW` averaged records of `run`, or why they hold nothing to measure.

    The run is read in blocks, so memory does not grow with its length.
    """
    run = upright(run)
    variables = run.variables
    species = [name for name in SPECIES if name in variables]
    if not species:
        raise InputError("the classifier reads host densities, and this run has no 'host'")
    lattice, (field, *others) = lattice_of(run), (_field(variables[name]) for name in species)
    if len(field) == 0:
        raise InputError("the run has no generations")
    for other, name in zip(others, species[1:], strict=True):
        last = np.asarray(other[-1], dtype=np.float64).ravel()
        levels.refuse_impossible(np.fmin.reduce(last), np.fmax.reduce(last), name)
    found = Levels.of(field, species[0])
    if found.has_gaps or not np.asarray(field[0]).any():
        kept = readable(field)
        if kept != slice(0, len(field)):
            if np.isnan(np.asarray(field[-1])).all():
                run = run.isel(generation=kept)
            field = field[kept]
            found = Levels.of(field, species[0])
    if lost := lost_species(run):
        return Ruling("extinct", f"No {lost[0]} is left anywhere in the last generation.")
    drawn = None
    if "habitat" in variables:
        plan = variables["habitat"]
        drawn = (plan if plan.dims == ("y", "x") else plan.transpose("y", "x")).values == HABITAT
    if ruling := _sameness(field, found.mean, drawn) or misfit(
        len(field), generations_apart(run), lattice
    ):
        return ruling
    habitat, land = found.habitat_and_land(drawn)
    records = _records_to_average(field, habitat & found.varies)
    first = len(field) - min(len(field) // records, WINDOW) * records
    field = field[first:]
    if first >= records:
        found = Levels.of(field, species[0])
        habitat, land = found.habitat_and_land(drawn)
    if habitat.sum() < FEWEST_CELLS:
        return Ruling(
            "unclassified",
            f"Only {habitat.sum()} habitat cells are ever occupied and have at least "
            f"{FEWEST_KNOWN:.0%} of their values; {FEWEST_CELLS} are needed.",
        )
    if _seldom_seen(field, found, habitat):
        return Ruling(
            "unclassified",
            "The record is too sparse: most of the cells that are ever occupied are so in fewer "
            f"than {_FEWEST_SIGHTINGS} records. Pooling cells or records may help.",
        )
    return _reduced(field, found, lattice, habitat, land, records)


def _seldom_seen(field: Field, found: Levels, habitat: Mask) -> bool:
    """Stray sightings would each pass for a patch that empties and refills."""
    # A cell's total over its peak is at most its sightings, so few runs need them counted.
    at_least = found.mean[habitat] / found.peak[habitat] * len(field)
    if not found.has_gaps and share_of(at_least < _FEWEST_SIGHTINGS) <= 0.5:
        return False
    sightings = sum(np.count_nonzero(block > 0, axis=0) for block in blocks(field))
    return share_of(np.asarray(sightings)[habitat.ravel()] < _FEWEST_SIGHTINGS) > 0.5


def _field(variable: xr.Variable) -> Field:
    """Slicing through xarray costs more than reading the whole of a small run."""
    return variable.values if variable.size <= levels.BLOCK_VALUES else variable


def _sameness(field: Field, mean: Floats, drawn: Mask | None) -> Ruling | None:
    """Equal occupied cells are a pattern, not a uniform lattice, if empty ones lie among them."""
    occupied = mean > 0 if drawn is None else (mean > 0) & drawn
    last = np.asarray(field[-1], dtype=np.float64)[occupied]
    if last.size == 0 or np.fmin.reduce(last) < 0.99 * np.fmax.reduce(last):
        return None
    late = np.asarray(field[-64:] if field.size < levels.BLOCK_VALUES else field[-16:])
    ruling = sameness(late.reshape(len(late), -1), occupied.ravel())
    empty = mean == 0 if drawn is None else (mean == 0) & drawn
    beside_a_gap = greatest_within(empty, 1) & occupied
    patterned = beside_a_gap.sum() > 0.8 * occupied.sum() and min(mean.shape) >= NARROWEST
    return None if patterned and ruling and ruling.verdict == "uniform" else ruling


def _records_to_average(field: Field, cells: Mask) -> int:
    """How many records to average, judged from the whole series of a sample of cells."""
    most = len(field) // _FEWEST_AVERAGED
    if most < 2 or not cells.any():
        return 1
    places = cells.ravel().nonzero()[0]
    count = min(max(levels.BLOCK_VALUES // len(field), 8), _SAMPLED_CELLS)
    places = places[scattered(0, len(places), count)]
    series = np.concatenate([each.take(places, axis=1) for each in blocks(field)])
    period = time_scale(np.minimum(series, GREATEST).T)
    return min(max(int(period // _RECORDS_A_CYCLE), 1), most)


def _bounds(cells: Mask) -> Box:
    """The box round these cells. It starts on an even row, as hexagons must."""
    rows, columns = (np.flatnonzero(cells.any(axis=axis)) for axis in (1, 0))
    return slice(rows[0] // 2 * 2, rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def _fullest(cells: Mask, side: int) -> Box:
    """The box of at most `side` cells a side that holds most of these cells; the middle if tied."""
    rows, columns = (min(side, length) for length in cells.shape)
    if (rows, columns) == cells.shape:
        return slice(0, rows), slice(0, columns)
    sums = np.pad(cells.cumsum(axis=0).cumsum(axis=1), (1, 0))
    strips = sums[rows:] - sums[:-rows]
    held = strips[:, columns:] - strips[:, :-columns]
    best = np.argwhere(held >= 0.99 * held.max())
    row, column = best[np.square(best - np.divide(held.shape, 2)).sum(axis=1).argmin()]
    return slice(row // 2 * 2, row // 2 * 2 + rows), slice(column, column + columns)


def _repeats(mean: Floats) -> tuple[int, Box] | None:
    """The side of the squares in which every value is repeated, and the box of the whole ones."""
    mean = np.where(mean == mean, mean, -1)
    changes = mean[:, 1:] != mean[:, :-1]
    if (changes[:, 1:] & changes[:, :-1]).any():
        return None
    edges = [np.flatnonzero((each[1:] != each[:-1]).any(axis=1)) + 1 for each in (mean, mean.T)]
    if min(map(len, edges)) < NARROWEST:
        return None
    side = int(np.gcd.reduce(np.concatenate([np.diff(each) for each in edges])))
    rows, columns = (slice(each[0] % side, None) for each in edges)
    return (side, (rows, columns)) if 1 < side <= _MOST_REPEATS else None


def _cells_to_merge(field: Field, habitat: Mask) -> int:
    most = min(habitat.shape) // _NARROWEST_COARSENED
    if most < 2:
        return 1
    box = _fullest(habitat, 2 * _WIDEST)
    maps = np.array([field[time][box] for time in scattered(0, len(field), 24)], dtype=np.float64)
    width = space_scale(np.minimum(maps, GREATEST), habitat[box])
    return min(max(int(width // _CELLS_A_FRONT), 1), most)


def _reduced(
    field: Field, found: Levels, whole: Lattice, habitat: Mask, land: Mask, records: int
) -> Scene | Ruling:
    maps: list[NDArray[Any]] = [habitat, land, found.mean, found.peak]

    def crop(box: Box) -> Mask:
        nonlocal field
        field, maps[:] = field[:, box[0], box[1]], [each[box] for each in maps]
        return maps[0]

    box = _bounds(habitat)
    # A torus has no border to crop unless whole rows or columns of it are empty.
    if not whole.periodic or any(
        kept <= 0.85 * side for kept, side in zip(habitat[box].shape, whole.shape, strict=True)
    ):
        habitat = crop(box)
    if min(habitat.shape) < 4:
        return Ruling("unclassified", "The occupied cells lie along a line, not in a plane.")
    repeats, box = _repeats(maps[2]) or (1, (slice(None), slice(None)))
    habitat = crop(box)
    sparser = slice(None, None, repeats)
    cells = repeats * _cells_to_merge(field[:, sparser, sparser], habitat[sparser, sparser])
    habitat = crop(_fullest(habitat, _WIDEST * cells))
    if cells > 1 and (_squares(habitat, cells).mean(axis=0) >= 0.4).sum() < FEWEST_CELLS:
        cells, habitat = 1, crop(_fullest(habitat, _WIDEST))
    uncut = habitat.shape == whole.shape and not any(side % cells for side in whole.shape)
    lattice = Lattice(
        (habitat.shape[0] // cells, habitat.shape[1] // cells),
        whole.grid if cells == 1 else "square",
        "periodic" if whole.periodic and uncut else "reflecting",
    )
    scene = _pooled(field, maps, lattice, records, cells, cells == repeats)
    if found.has_gaps:
        bridge(scene.relative)
    return scene


def _squares(values: NDArray[Any], cells: int) -> NDArray[Any]:
    """A map as (cell in a square, square), for squares of `cells` a side. Spare lines go."""
    rows, columns = (length // cells for length in values.shape)
    squares = values[: rows * cells, : columns * cells].reshape(rows, cells, columns, cells)
    return squares.transpose(1, 3, 0, 2).reshape(-1, rows * columns)


def _pooled(
    field: Field, maps: list[NDArray[Any]], lattice: Lattice, records: int, cells: int, alike: bool
) -> Scene:
    """Means of the known values; over habitat alone, unless the merged cells are `alike`."""
    targets = np.arange(0)
    if cells > 1:
        maps, targets = _merged(maps, cells, alike)
    habitat, land, mean, peak = (each.ravel() for each in maps)
    # A merged cell has been averaged over the right cells already.
    counted = land if alike or cells > 1 else habitat
    level, highest = np.where(counted, mean, 0), np.where(counted, np.minimum(peak, GREATEST), 0)
    relative = aligned_matrix(in_whole_vectors(lattice.size), len(field) // records)
    rows = np.zeros((WIDTH, len(relative)), np.float32)
    scale, done = (level > 0) / (level + 1e-300), 0
    for block in blocks(field, records):
        means = block
        if records * cells > 1:
            means = np.empty((len(block) // records, lattice.size))
            pool(block, targets, np.empty((4, block.shape[1])), means)
        scaled(means, scale, rows, relative, done)
        done += len(means)
    return Scene(relative[: lattice.size], level, highest, lattice, habitat, habitat | land)


def _merged(
    maps: list[NDArray[Any]], cells: int, alike: bool
) -> tuple[list[NDArray[Any]], Indices]:
    """The `maps` for squares of so many `cells` a side; and the square of each cell that counts."""
    habitat, land, mean, peak = (_squares(each, cells) for each in maps)
    lived_in = habitat.sum(axis=0) >= 0.4 * cells**2
    is_land = lived_in | (land.sum(axis=0) >= 0.5 * cells**2)
    counted = (land if alike else habitat) & is_land
    level = np.where(counted, mean, 0).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
    targets = np.full(maps[0].size, -1)
    places = _squares(np.arange(maps[0].size).reshape(maps[0].shape), cells)
    targets[places[counted]] = np.nonzero(counted)[1]
    return [lived_in, is_land, level, np.where(counted, peak, 0).max(axis=0)], targets
