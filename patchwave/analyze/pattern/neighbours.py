"""Pairs of cells that lie a given number of steps apart, and filters over neighbours."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze._vectors import Singles
from patchwave.analyze.pattern._kernels import Indices
from patchwave.analyze.pattern.arrays import sides
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import OUTSIDE


@lru_cache(maxsize=12)
def pairs_apart(lattice: Lattice, steps: int) -> tuple[Indices, Indices]:
    """Each pair of cells that lie `steps` apart in a straight line."""
    table = sides(lattice)
    table = ends = table[:, : table.shape[1] // 2]
    for _ in range(steps - 1):
        ends = np.where(ends == OUTSIDE, OUTSIDE, table[ends, np.arange(table.shape[1])])
    cell, side = np.nonzero(ends != OUTSIDE)
    return cell.copy(), ends[cell, side]


@lru_cache(maxsize=64)
def _gaussian(length: int, width: float, periodic: bool, framed: bool) -> Singles:
    """The (from, to) weights that smooth one axis."""
    apart = np.abs(np.arange(length)[:, None] - np.arange(length + framed))
    if periodic:
        apart = np.minimum(apart, length - apart)
    weights = np.exp(-0.5 * np.square(apart / width).clip(max=99))
    weights *= (weights > 1e-6) / weights[:, length // 2].sum()
    weights[:, length:] *= periodic
    return weights.astype(np.float32)


def blurred(maps: Singles, width: float, periodic: bool, *, framed: bool = False) -> Singles:
    """(..., y, x) `maps` smoothed by a Gaussian with a standard deviation of `width` cells.

    If `framed`, one more row and column repeat the first of a torus, and are otherwise 0. The
    half-cell offset of hexagons is smoothed away with all else, so it needs no care.
    """
    rows, columns = maps.shape[-2:]
    if framed and width == 0:
        same = np.zeros((*maps.shape[:-2], rows + 1, columns + 1), dtype=np.float32)
        same[..., :-1, :-1] = maps
        if periodic:
            same[..., -1, :] = same[..., 0, :]
            same[..., -1] = same[..., 0]
        return same
    along = maps @ _gaussian(columns, width, periodic, framed)
    return _gaussian(rows, width, periodic, framed).T @ along


def blurred_within_frame(maps: Singles, width: float, periodic: bool) -> Singles:
    """`blurred` for `maps` that have one more row and column, of zeros, which are dropped."""
    rows, columns = (_gaussian(side - 1, width, periodic, True) for side in maps.shape[-2:])
    return rows @ (maps @ columns.T)


def greatest_within(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """The greatest value of a map within `reach` rows and columns of each cell."""
    for _ in range(2):
        source, values = values.T, values.T.copy()
        for step in range(1, reach + 1):
            np.maximum(values[step:], source[:-step], out=values[step:])
            np.maximum(values[:-step], source[step:], out=values[:-step])
    return values
