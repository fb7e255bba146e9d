"""Runs, given in memory or as files, and the features of each that a model asks for."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave.analyze.pattern import own_scale
from patchwave.analyze.pattern.fixed_scale.glossary import FIXED_SCALE
from patchwave.analyze.pattern.glossary import FEATURES
from patchwave.analyze.pattern.rulings import Ruling

Array = NDArray[np.float64]

_COLUMN = {name: column for column, name in enumerate(FEATURES)}


def columns_of(features: Iterable[str]) -> NDArray[np.int64]:
    """Where these features lie among all of `FEATURES`."""
    return _columns(tuple(features)).copy()


@lru_cache(maxsize=4)
def _columns(features: tuple[str, ...]) -> NDArray[np.int64]:
    return np.array([_COLUMN[name] for name in features])


def loaded(run: xr.Dataset | PathLike) -> xr.Dataset:
    if not isinstance(run, str | os.PathLike):
        return run
    from patchwave.datasets import load

    return load(run)


def each_run(runs: Iterable[Any]) -> Iterator[xr.Dataset]:
    """`runs` one at a time. A single run or path would iterate over its names or letters."""
    one_field = isinstance(runs, xr.DataArray | np.ndarray) and runs.ndim in (2, 3)
    if one_field or isinstance(runs, xr.Dataset | pd.DataFrame | str | os.PathLike):
        raise InputError("expected several runs, and got one; put it in a list")
    return map(loaded, runs)


@dataclass(frozen=True)
class Readings:
    """Some `columns` of a `row` of all the features, of which `own` holds the last."""

    row: Array
    columns: NDArray[np.int64]
    own: own_scale.Measured | None

    @property
    def first(self) -> Array:
        return self.row[self.columns]

    def again(self) -> Array:
        """Of the run after smoothing and thinning. Fixed-scale measures are not taken again."""
        if self.own is None:
            return self.first
        return np.concatenate([self.row[: len(FIXED_SCALE)], self.own.again()])[self.columns]

    def both(self) -> Array:
        return np.array([self.first, self.again()])


def measured(run: xr.Dataset, features: Sequence[str]) -> Readings | Ruling:
    """These `features` of a run, or why it has none."""
    row, columns, own = np.full(len(FEATURES), np.nan), columns_of(features), None
    fixed = len(FIXED_SCALE)
    if columns.max() >= fixed:
        examined = own_scale.examine(run)
        if isinstance(examined, Ruling):
            return examined
        own, row[fixed:] = examined, examined.values
    if columns.min() < fixed:
        from patchwave.analyze.pattern.fixed_scale.measures import examine

        found = examine(run)
        if not isinstance(found, Ruling):
            row[:fixed] = found
        elif own is None:
            return found
    return Readings(row, columns, own)
