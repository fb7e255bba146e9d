"""Which cells, pairs and squares of a map hold waves, on flattened maps with a frame.

Cells are paired by row and column. On hexagons those are four of the six neighbours, and the
squares between them still tile the plane, so every focus is found. The frame is one more row and
column, which repeat the first of a torus, so that every cell has a next one on each axis.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze._vectors import Singles
from patchwave.analyze.pattern._kernels import Indices
from patchwave.analyze.pattern.neighbours import blurred, blurred_within_frame
from patchwave.lattice.grid import Lattice
from patchwave.lattice.patches import label_patches

# Opposite foci that lie within about this many cells of each other cancel.
_CANCELLING = 1.4


class FramedMasks:
    """Maps that are 1 or 0. A pair or a square is marked at its first cell.

    `paired` is (axis, cell), for two `moving` cells. `whole_squares` have four of them, `squares`
    are all that the lattice has, and those `inland` are near enough to hold a focus.
    """

    def __init__(self, habitat: NDArray[np.bool_], lattice: Lattice) -> None:
        self._habitat, self._lattice = habitat, lattice
        self.cells, self.width = int(np.count_nonzero(habitat)), lattice.shape[1] + 1
        ones = habitat.astype(np.float32)
        framed, cover = (self.framed(ones, width).ravel() for width in (0, 1.8))
        self.moving = with_frame(ones)
        self.places = np.flatnonzero(self.moving)
        ahead = [_ahead(framed, step) for step in (1, self.width, self.width + 1)]
        self.paired = np.array(ahead[:2]) * self.moving
        self.pairs = float(self.paired.sum())
        self.whole_squares = self.paired[0] * ahead[1] * ahead[2]
        squares = np.ones(lattice.shape, dtype=np.float32)
        squares[-1] = squares[:, -1] = lattice.periodic
        self.squares = with_frame(squares)
        # A focus may lie in a hole, but not far out to sea.
        cover += _ahead(cover, 1)
        cover += _ahead(cover, self.width)
        self.inland = self.squares * (cover > 0.3 * (cover @ self.moving) / self.cells)

    def framed(self, maps: Singles, width: float) -> Singles:
        """(..., y, x) `maps`, smoothed over `width` cells and given their frame."""
        return blurred(maps, width, self._lattice.periodic, framed=True)

    def foci(self, turns: Singles) -> Singles:
        """(..., cell) windings, smoothed so that close opposite pairs cancel."""
        maps = turns.reshape(-1, len(self._habitat) + 1, self.width)
        smooth = blurred_within_frame(maps, _CANCELLING, self._lattice.periodic)
        return smooth.reshape(*turns.shape[:-1], -1)

    def round_holes(self, turns: Singles) -> Singles:
        """(scale, cell) `turns` with all those of a hole gathered in one of its squares.

        The phase in a hole is a guess, but the total is the winding along its shore. Matrix that
        reaches the edge, or covers much of a torus, is no hole, and its turns are dropped.
        """
        if self.cells == self._habitat.size:
            return turns
        touched, counts = self._holes
        places = np.flatnonzero(turns.any(axis=0) & counts)
        hole, taker = touched[places], np.empty(len(touched), dtype=np.int64)
        taker[hole] = places
        takers = np.where(hole > 0, taker[hole], places)
        gathered = [np.bincount(takers, each[places], len(each)) for each in turns]
        return np.array(gathered, dtype=np.float32)

    @cached_property
    def _holes(self) -> tuple[Indices, NDArray[np.bool_]]:
        """The patch of matrix that each square touches, or 0; and whether its turns count."""
        holes, _ = label_patches(~self._habitat, self._lattice)
        is_hole = np.bincount(holes.ravel()) <= holes.size / (5 if self._lattice.periodic else 1)
        if not self._lattice.periodic:
            is_hole[np.concatenate([holes[0], holes[-1], holes[:, 0], holes[:, -1]])] = False
        is_hole[0] = True
        framed = self.framed(holes.astype(np.float32), 0).ravel()
        corners = [_ahead(framed, step) for step in (0, 1, self.width, self.width + 1)]
        touched = np.max(corners, axis=0).astype(np.int64)
        return touched, is_hole[touched]


@lru_cache(maxsize=2)
def frame_of(moving: bytes, lattice: Lattice) -> FramedMasks:
    """Kept, because a sweep's next run is often on the same landscape."""
    return FramedMasks(np.frombuffer(moving, dtype=bool).reshape(lattice.shape), lattice)


def with_frame(cells: NDArray[Any]) -> Singles:
    """A map with an empty frame, flattened."""
    return blurred(cells, 0, False, framed=True).ravel()


def _ahead(cells: Singles, step: int) -> Singles:
    return np.concatenate([cells[step:], cells[:step]])
