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

# The cells along an axis that are smoothed at once: their sources, themselves, and the weights.
Band = tuple[slice | Indices, slice, Singles]
_BAND = 32


@lru_cache(maxsize=12)
def pairs_apart(lattice: Lattice, steps: int) -> tuple[Indices, Indices]:
    """Each pair of cells that lie `steps` apart in a straight line."""
    table = sides(lattice)
    table = ends = table[:, : table.shape[1] // 2]
    for _ in range(steps - 1):
        ends = np.where(ends == OUTSIDE, OUTSIDE, table[ends, np.arange(table.shape[1])])
    cell, side = np.nonzero(ends != OUTSIDE)
    return cell.copy(), ends[cell, side]


def _gaussian(length: int, width: float, periodic: bool, framed: bool) -> Singles:
    """The (from, to) weights that smooth one axis."""
    apart = np.abs(np.arange(length)[:, None] - np.arange(length + framed))
    if periodic:
        apart = np.minimum(apart, length - apart)
    weights = np.exp(-0.5 * np.square(apart / width).clip(max=99))
    weights *= (weights > 1e-6) / weights[:, length // 2].sum()
    weights[:, length:] *= periodic
    return weights.astype(np.float32)


@lru_cache(maxsize=64)
def _bands(length: int, width: float, periodic: bool, more: int) -> list[Band]:
    """The `_gaussian` that gives an axis `more` cells, 1, 0 or -1, without its far zeros.

    The whole matrix would cost the cube of a lattice's side.
    """
    weights = _gaussian(min(length, length + more), width, periodic, bool(more))
    weights, step = weights.T if more < 0 else weights, _BAND if length > 2 * _BAND else length + 1
    bands: list[Band] = []
    for start in range(0, length + more, step):
        targets = slice(start, start + step)
        reached = np.flatnonzero(weights[:, targets].any(axis=1) | (step > length))
        is_unbroken = len(reached) and reached[-1] - reached[0] < len(reached)
        sources = slice(reached[0], reached[-1] + 1) if is_unbroken else reached
        bands.append((sources, targets, weights[sources, targets].copy()))
    return bands


def _smoothed(maps: Singles, width: float, periodic: bool, more: int) -> Singles:
    *others, rows, columns = maps.shape
    along = np.empty((*others, rows, columns + more), dtype=np.float32)
    for sources, targets, weights in _bands(columns, width, periodic, more):
        np.matmul(maps[..., sources], weights, out=along[..., targets])
    both = np.empty((*others, rows + more, columns + more), dtype=np.float32)
    for sources, targets, weights in _bands(rows, width, periodic, more):
        np.matmul(weights.T, along[..., sources, :], out=both[..., targets, :])
    return both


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
    return _smoothed(maps, width, periodic, int(framed))


def blurred_within_frame(maps: Singles, width: float, periodic: bool) -> Singles:
    """`blurred` for `maps` that have one more row and column, of zeros, which are dropped."""
    return _smoothed(maps, width, periodic, -1)


def greatest_within(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """The greatest value of a map within `reach` rows and columns of each cell."""
    for _ in range(2):
        source, values = values.T, values.T.copy()
        for step in range(1, reach + 1):
            np.maximum(values[step:], source[:-step], out=values[step:])
            np.maximum(values[:-step], source[step:], out=values[:-step])
    return values
