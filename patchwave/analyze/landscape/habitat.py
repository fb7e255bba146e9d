"""The five statistics by which Hirzel et al. (2007) tell landscapes apart."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from patchwave._display import Card, Fact, Shown
from patchwave._errors import InputError
from patchwave.analyze.landscape._kernels import exposed_sides, side_steps
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import touching
from patchwave.lattice.patches import label_patches


@dataclass(frozen=True)
class HabitatStatistics(Shown):
    """A habitat map in five numbers: the result of `habitat_statistics`.

    Each is NaN where it is undefined.

    Attributes
    ----------
    habitat_share : float
        Habitat cells over all cells, 0 to 1.
    patch_count : float
        The number of patches.
    mean_patch_size : float
        Cells in a patch, on average.
    largest_patch_index : float
        The largest patch as a percentage of all cells (FRAGSTATS' LPI).
    fractal_dimension : float
        How ragged the patches are, from 1 for squares to 2. It is the mean over patches of
        2 ln(p / p₁) / ln(n), for n cells and p exposed sides, of which a lone cell has p₁
        (FRAGSTATS' FRAC_MN, in cells). NaN when habitat fills a torus.

    Examples
    --------
    >>> from patchwave import analyze
    >>> found = analyze.habitat_statistics([[1, 1, 0, 1]])
    >>> found.habitat_share, found.largest_patch_index
    (0.75, 50.0)
    """

    habitat_share: float = np.nan
    patch_count: float = np.nan
    mean_patch_size: float = np.nan
    largest_patch_index: float = np.nan
    fractal_dimension: float = np.nan

    def _card(self) -> Card:
        facts = [
            Fact("habitat_share", self.habitat_share, "", "of all cells"),
            Fact("patch_count", self.patch_count),
            Fact("mean_patch_size", self.mean_patch_size, "cells"),
            Fact("largest_patch_index", self.largest_patch_index, "%", "of all cells"),
            Fact("fractal_dimension", self.fractal_dimension, "", "1 for squares, 2 if ragged"),
        ]
        return Card("HabitatStatistics", facts)


@dataclass(frozen=True)
class HabitatPatches:
    """Patch numbers from 1 (0 outside habitat), and each patch's cells and exposed sides."""

    labels: NDArray[np.int32]
    cells: NDArray[np.int64]
    sides: NDArray[np.float64]
    statistics: HabitatStatistics


def joining_neighbours(lattice: Lattice, neighbours: int | None) -> int:
    """The rule by which cells join into patches, checked against the grid."""
    choices = (6,) if lattice.grid == "hex" else (4, 8)
    if neighbours is not None and neighbours not in choices:
        raise InputError(
            f"patches on a {lattice.grid} grid join by {' or '.join(map(str, choices))} "
            f"neighbours, not {neighbours!r}; 4 and 8 are for grid='square', 6 for grid='hex'"
        )
    return touching(lattice) if neighbours is None or lattice.is_line else int(neighbours)


def fractal_dimension(
    cells: NDArray[np.int64], relative_perimeter: NDArray[np.float64], cell_area: float = 1.0
) -> NDArray[np.float64]:
    """FRAC of patches whose perimeter is given as a multiple of one cell's.

    A lone cell has 1. A patch that fills a torus has no perimeter, and so NaN.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        dimension = np.log(relative_perimeter**2 * cell_area) / np.log(cells * cell_area)
    return np.where(cells == 1, 1.0, np.where(np.isfinite(dimension), dimension, np.nan))


def habitat_patches(
    habitat: NDArray[np.bool_],
    lattice: Lattice,
    neighbours: int | None = None,
    known_cells: int | None = None,
) -> HabitatPatches:
    """Label and measure the patches of a habitat mask. Shares are of `known_cells`, or of all."""
    whole = known_cells or lattice.size
    labels, count = label_patches(habitat, lattice, neighbours)
    steps = side_steps(lattice)
    exposed = exposed_sides(labels, steps, lattice.periodic)
    cells = np.bincount(labels.ravel())[1:]
    sides = np.bincount(labels.ravel(), exposed.ravel())[1:].astype(np.float64)
    if count == 0:
        return HabitatPatches(labels, cells, sides, HabitatStatistics(0.0, 0, np.nan, 0.0))
    statistics = HabitatStatistics(
        habitat_share=float(cells.sum() / whole),
        patch_count=count,
        mean_patch_size=float(cells.mean()),
        largest_patch_index=float(100 * cells.max() / whole),
        fractal_dimension=float(fractal_dimension(cells, sides / steps.shape[1]).mean()),
    )
    return HabitatPatches(labels, cells, sides, statistics)
