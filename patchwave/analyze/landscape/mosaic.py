"""The patches of a categorical map, each measure computed when it is first asked for."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze.landscape._kernels import (
    exposed_sides,
    side_steps,
    squared_diameters,
    unrolled,
)
from patchwave.analyze.landscape.classmap import ClassMap, Scale
from patchwave.analyze.landscape.habitat import fractal_dimension
from patchwave.analyze.landscape.nearest import nearest_distances
from patchwave.analyze.numerics import Floats
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import offsets, touching
from patchwave.lattice.patches import label_patches

# FRAGSTATS' CIRCLE is reproduced to its last decimal only with π cut short like this.
_FRAGSTATS_PI = 3.1415


def joining_neighbours(lattice: Lattice, neighbours: int | None) -> int:
    """The rule by which cells join into patches, checked against the grid."""
    choices = (6,) if lattice.grid == "hex" else (4, 8)
    if neighbours is not None and neighbours not in choices:
        raise InputError(
            f"patches on a {lattice.grid} grid join by {' or '.join(map(str, choices))} "
            f"neighbours, not {neighbours!r}; 4 and 8 are for grid='square', 6 for grid='hex'"
        )
    return touching(lattice) if neighbours is None or lattice.is_line else int(neighbours)


def least_sides(cells: NDArray[np.integer] | Floats, lattice: Lattice) -> Floats:
    """The fewest exposed sides that so many cells can have in the plane."""
    return 2 * np.ceil(np.sqrt(12.0 * cells - 3 if lattice.grid == "hex" else 4.0 * cells))


def _spans(
    groups: NDArray[Any], values: NDArray[Any], count: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The least and the greatest value in each group."""
    least, greatest = np.full(count, values.max()), np.full(count, values.min())
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    return least, greatest


class Mosaic:
    """Arrays with an entry a patch. Those with FRAGSTATS' names are in its units."""

    def __init__(self, classes: ClassMap, scale: Scale, neighbours: int | None) -> None:
        self.map, self.scale, self.lattice = classes, scale, classes.lattice
        self.neighbours = joining_neighbours(self.lattice, neighbours)
        self.labels, self.count = label_patches(classes.codes, self.lattice, self.neighbours)
        self.steps = side_steps(self.lattice)
        self.cell_sides = self.steps.shape[1]
        self.cells = np.bincount(self.labels.ravel())[1:]
        self.kind = self._by_label(self.labels, self.count, classes.codes) - 1

    @staticmethod
    def _by_label(
        labels: NDArray[np.int32], count: int, values: NDArray[np.integer]
    ) -> NDArray[np.int64]:
        """For each label, the value that all its cells share."""
        shared = np.zeros(count + 1, dtype=np.int64)
        shared[labels] = values
        return shared[1:]

    def _total(self, values: NDArray[np.number] | NDArray[np.bool_]) -> Floats:
        return np.bincount(self.labels.ravel(), values.ravel())[1:].astype(np.float64)

    @cached_property
    def _exposed(self) -> NDArray[np.uint8]:
        return exposed_sides(self.labels, self.steps, self.lattice.periodic)

    @cached_property
    def sides(self) -> Floats:
        return self._total(self._exposed)

    @property
    def area(self) -> Floats:
        return self.cells.astype(np.float64) * self.scale.area

    @property
    def perim(self) -> Floats:
        return self.sides * self.scale.side

    @property
    def para(self) -> Floats:
        return self.perim / self.area

    @property
    def shape(self) -> Floats:
        return self.sides / least_sides(self.cells, self.lattice)

    @property
    def frac(self) -> Floats:
        return fractal_dimension(self.cells, self.sides / self.cell_sides, self.scale.square_length)

    @cached_property
    def contig(self) -> Floats:
        if self.lattice.grid == "hex":
            return 1 - self.sides / (6 * self.cells)
        diagonals = np.array([[(-1, -1), (-1, 1), (1, -1), (1, 1)]] * 2)
        corners = self._total(exposed_sides(self.labels, diagonals, self.lattice.periodic))
        return 1 - (2 * self.sides + corners) / (12 * self.cells)

    @cached_property
    def core(self) -> Floats:
        return self._total(self._exposed == 0) * self.scale.area

    @property
    def cai(self) -> Floats:
        return 100 * self.core / self.area

    @cached_property
    def cores(self) -> tuple[NDArray[np.int64], Floats]:
        """The patch, counted from 0, and the area of each separate piece of core."""
        inner = np.where(self._exposed == 0, self.labels, 0)
        pieces, count = label_patches(inner, self.lattice, self.neighbours)
        area = np.bincount(pieces.ravel())[1:].astype(np.float64) * self.scale.area
        return self._by_label(pieces, count, self.labels) - 1, area

    @property
    def ncore(self) -> NDArray[np.int64]:
        return np.bincount(self.cores[0], minlength=self.count)

    @cached_property
    def enn(self) -> Floats:
        return nearest_distances(self.labels, self.kind, self.lattice) * self.scale.length

    @cached_property
    def _laid_flat(self) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """Cell centres with no patch cut by a torus' seam, and the patches that wind round it."""
        lattice = self.lattice
        if not lattice.periodic:
            return *lattice.centres(), np.zeros(self.count, dtype=bool)
        steps = np.array([offsets(lattice, self.neighbours, parity) for parity in (0, 1)])
        row, column, winds = unrolled(self.labels, self.count, steps)
        x, y = column.astype(np.float64), row.astype(np.float64)
        return x + 0.5 * (y % 2) * (lattice.grid == "hex"), y * lattice.row_spacing, winds

    @cached_property
    def gyrate(self) -> Floats:
        x, y, winds = self._laid_flat
        x, y = (axis - np.append(0, self._total(axis) / self.cells)[self.labels] for axis in (x, y))
        radius = self._total(np.sqrt(x * x + y * y)) / self.cells
        radius[self.cells == 1] = 0.5  # as in FRAGSTATS
        return np.where(winds, np.nan, radius * self.scale.length)

    @cached_property
    def circle(self) -> Floats:
        x, y, winds = self._laid_flat
        lattice, known = self.lattice, self.labels > 0
        patch, x = self.labels[known] - 1, x[known]
        row = np.rint(y[known] / lattice.row_spacing).astype(np.int64)
        top, bottom = _spans(patch, row, self.count)
        starts = np.append(0, np.cumsum(bottom - top + 1))
        left, right = _spans(starts[patch] + row - top[patch], x, starts[-1])
        diagonals = 2 * np.column_stack(
            [axis.ravel() for axis in Lattice((1, 1), lattice.grid).corners()]
        )
        squared = squared_diameters(left, right, starts, lattice.row_spacing, diagonals)
        filled = self.cells * lattice.row_spacing / (_FRAGSTATS_PI * squared / 4)
        return np.where(self.cells == 1, 0.0, np.where(winds, np.nan, 1 - filled))

    @cached_property
    def percolates(self) -> NDArray[np.bool_]:
        if self.lattice.periodic:
            return self._laid_flat[2] & (self.cells > 1)
        spans = np.zeros(self.count + 1, dtype=bool)
        for labels in (self.labels, self.labels.T):
            with_data = np.flatnonzero(labels.any(axis=1))
            if len(with_data) > 1:
                spans[np.intersect1d(labels[with_data[0]], labels[with_data[-1]])] = True
        return spans[1:]
