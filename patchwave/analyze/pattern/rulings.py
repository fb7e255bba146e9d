"""Verdicts that hold by definition, and records too slight to measure."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave.datasets.arrivals.cells.standard import generations_in
from patchwave.lattice.grid import Lattice

WINDOW = 256
FEWEST_RECORDS = 32
FEWEST_GENERATIONS = 48
NARROWEST = 8
FEWEST_CELLS = 16


@dataclass(frozen=True)
class Ruling:
    """A verdict that needs no model."""

    verdict: str
    reason: str


def generations_apart(run: xr.Dataset) -> int:
    """The generations from one record to the next; 1 if they are not numbered."""
    if "generation" not in run.variables:
        return 1
    numbers = generations_in(run)
    if numbers.dtype.kind not in "iu" or numbers.size < 2:
        return 1
    return max(1, abs(int(numbers[-1]) - int(numbers[-2])))


def sameness(host: NDArray[np.float64], cells: NDArray[np.bool_]) -> Ruling | None:
    """Identical cells need no statistics, so they are recognised on any lattice and record."""
    if cells.sum() < 2 or len(host) < 2:
        return None
    late = host[-max(2, min(len(host) // 4, 16)) :, cells]
    high, low = np.fmax.reduce(late, axis=1), np.fmin.reduce(late, axis=1)
    if not np.all(low >= 0.99 * high):
        return None
    if low.min() >= 0.99 * high.max():
        return Ruling("uniform", "Every cell ends at the same constant density, to within 1%.")
    return Ruling("synchronous", "Every cell ends on the same trajectory, to within 1%.")


def misfit(length: int, step: int, lattice: Lattice) -> Ruling | None:
    if lattice.is_line:
        reason = "The lattice is one-dimensional, and the six regimes are patterns in a plane."
    elif min(lattice.shape) < NARROWEST:
        reason = (
            f"The lattice is {lattice.shape[0]} × {lattice.shape[1]}, too small to hold a "
            f"pattern: each side needs at least {NARROWEST} cells."
        )
    elif length < FEWEST_RECORDS or length * step < FEWEST_GENERATIONS:
        reason = (
            f"The record is too short: following the cycles takes at least {FEWEST_RECORDS} "
            f"records over {FEWEST_GENERATIONS} generations, and it has {length}."
        )
    else:
        return None
    return Ruling("unclassified", reason)
