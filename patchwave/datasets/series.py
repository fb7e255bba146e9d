"""Time series at sites, as an `xarray.Dataset`."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from patchwave._errors import InputError
from patchwave.datasets.runs import as_floats

_DAYS_IN_YEAR = 365.25


def from_series(
    values: ArrayLike,
    *,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    time: ArrayLike | None = None,
    sites: ArrayLike | None = None,
    lonlat: bool = False,
) -> xr.Dataset:
    """Site series: `value(site, time)`, with NaN for gaps, in order of time.

    A one-dimensional `values` is a single series. With `lonlat`, `x` and `y` are longitude and
    latitude in degrees; `x` alone is a transect. The `time` coordinate is always numeric: dates
    become decimal years, and are kept as `date`.
    """
    table = np.atleast_2d(as_floats(values, "values"))
    if table.ndim != 2 or table.size == 0:
        raise InputError(f"values must be (site, time) and not empty; the shape is {table.shape}")
    if np.isinf(table).any():
        raise InputError("values must be finite; mark a gap as NaN")
    names = np.arange(len(table)) if sites is None else np.asarray(sites)
    _check_length(names, "sites", len(table))
    coords = {"site": names, **_positions(x, y, len(table), lonlat), **_times(time, table.shape[1])}
    series = xr.Dataset({"value": (("site", "time"), table)}, coords, {"lonlat": int(lonlat)})
    return series if series.indexes["time"].is_monotonic_increasing else series.sortby("time")


def _check_length(array: NDArray[Any], name: str, count: int) -> None:
    if array.shape != (count,):
        raise InputError(
            f"{name} has shape {array.shape}, but values, as (site, time), calls for {count}"
        )


def _positions(
    x: ArrayLike | None, y: ArrayLike | None, count: int, lonlat: bool
) -> dict[str, Any]:
    if x is None and y is None and not lonlat:
        return {}
    if x is None or (y is None and lonlat):
        raise InputError("positions need both x and y")
    axes = {"x": as_floats(x, "x"), "y": np.zeros(count) if y is None else as_floats(y, "y")}
    for (name, axis), word, limit in zip(
        axes.items(), ("longitude", "latitude"), (360, 90), strict=True
    ):
        _check_length(axis, name, count)
        if not np.isfinite(axis).all():
            raise InputError(f"site number {np.argmin(np.isfinite(axis)) + 1} has no {name}")
        if lonlat and np.abs(axis).max() > limit:
            raise InputError(
                f"{name} reaches {axis[np.abs(axis).argmax()]:g}, which is not a {word} in degrees"
            )
    return {name: ("site", axis) for name, axis in axes.items()}


def _times(time: ArrayLike | None, count: int) -> dict[str, Any]:
    if time is None:
        return {"time": np.arange(count, dtype=np.float64)}
    given = np.asarray(time)
    _check_length(given, "time", count)
    index = pd.Index(given)
    if index.hasnans:
        raise InputError("time has a missing value")
    if index.has_duplicates:
        raise InputError(f"time {index[index.duplicated()][0]} occurs more than once")
    if index.inferred_type in ("datetime64", "datetime", "date"):
        dates = pd.DatetimeIndex(index).tz_localize(None)
        return {"time": ("time", _years(dates), {"units": "years"}), "date": ("time", dates)}
    numbers = as_floats(given, "time")
    if np.isinf(numbers).any():
        raise InputError("time must be finite")
    return {"time": numbers}


def _years(dates: pd.DatetimeIndex) -> NDArray[np.float64]:
    """Decimal years that are evenly spaced whenever the dates are, by calendar or by clock."""
    months = (12 * dates.year + dates.month - 1).to_numpy()
    if len(set(months)) == len(months) and (dates.day.nunique() == 1 or dates.is_month_end.all()):
        return months / 12
    first = dates.min()
    days = ((dates - first) / pd.Timedelta(days=1)).to_numpy() + first.day_of_year - 1
    return first.year + days / _DAYS_IN_YEAR
