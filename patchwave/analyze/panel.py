"""Series at sites, in the one form that every statistic of time series works on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave.analyze.numerics import (
    BLOCK_VALUES,
    ROUNDING,
    Floats,
    blocks,
    extremes,
    ratio,
    unit_scale,
)
from patchwave.analyze.ruler import Ruler
from patchwave.datasets.arrivals.cells.geometry import Geometry
from patchwave.datasets.arrivals.times.even_grid import even_grid
from patchwave.lattice.distances import Indices, Layout, cell_coordinates
from patchwave.lattice.grid import Lattice
from patchwave.lattice.places import CELLS

_ALL = slice(None)

_MOST_STEPS_PER_TIME = 4


@dataclass(frozen=True)
class Moments:
    """Each series' summary. `mean` and `norm` (√Σ deviation²) are of the series times `scale`."""

    count: NDArray[np.int64]
    varying: NDArray[np.bool_]
    scale: Floats
    mean: Floats
    norm: Floats


@dataclass(frozen=True)
class Clock:
    """When each of a panel's first `times` really was: as `numbers` in `unit`, and as `dates`."""

    times: Floats
    numbers: Floats
    dates: NDArray[Any] | None
    unit: str

    def at(self, times: Floats) -> "Clock":
        """The clock of some of the times. A time that was filled in has NaN, and no date."""
        if times is self.times:
            return self
        place = np.searchsorted(self.times, times).clip(max=len(self.times) - 1)
        known = self.times[place] == times
        dates = None if self.dates is None or not known.all() else self.dates[place]
        return Clock(times, np.where(known, self.numbers[place], np.nan), dates, self.unit)


@dataclass(frozen=True)
class Panel:
    """`values` is (time, site), NaN at gaps, and may be the caller's own array: never write to it.

    `cells` gives each site's place in `layout` or, counted along rows, in `lattice`. `field` is the
    (time, cell) densities of that whole lattice, as they were recorded.

    `ruler` measures the data's own places, and `layout` overrules it. `clock` is None where the
    times only count the records. A `regional` panel repeats one series at every site. `run` is the
    run that the cells are from, in standard form.
    """

    values: Floats
    times: Floats
    cells: Indices
    lattice: Lattice | None = None
    layout: Layout | None = None
    names: NDArray[Any] | None = None
    field: Floats | None = None
    geometry: Geometry | None = None
    ruler: Ruler | None = None
    clock: Clock | None = None
    time_unit: str = ""
    regional: bool = False
    run: xr.Dataset | None = None

    def distances(self) -> Layout | None:
        """What gives the distances between `cells`, in `distance_unit`; None without places."""
        if self.layout or self.ruler:
            return self.layout or self.ruler
        return cell_coordinates(self.lattice) if self.lattice else None

    @property
    def distance_unit(self) -> str:
        """The unit of `distances`, `spacing` and `positions`; "" if nobody has said."""
        layout = self.layout or self.ruler
        return getattr(layout, "unit", "") if layout else CELLS if self.lattice else ""

    @property
    def spacing(self) -> float | None:
        """The distance between neighbours, if that and the lattice give every distance."""
        if self.layout or not self.lattice:
            return None
        return self.ruler.places.spacing if self.ruler else 1.0

    def with_distance_units(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table that has a `distance`, with its unit, and with `ground_distance` if known."""
        table.attrs["distance_unit"] = self.distance_unit
        return self.ruler.with_ground(table) if self.ruler and not self.layout else table

    def positions(self) -> Floats:
        """(site, 2): how far east and north the sites are, on a plane."""
        if self.ruler is None:
            raise InputError("this needs a lattice, or site series with x and y")
        points = self.ruler.places.points(self.cells)
        if not np.isfinite(points).all():
            raise InputError("every site needs a finite x and y")
        ground = self.geometry and self.geometry.ground
        if ground and self.ruler.given is not ground:
            # Cells are counted as they are stored, which may be from north to south.
            points = points * np.sign(ground.strides) * np.sign(self.ruler.given.strides)
        return points

    @property
    def dates(self) -> NDArray[Any] | None:
        """The date of each time, if every one has a date."""
        return self.clock.at(self.times).dates if self.clock else None

    @property
    def generations(self) -> NDArray[Any]:
        """`times`, as whole numbers if they count the generations of a lattice."""
        whole = self.lattice and not (self.times % 1).any()
        return self.times.astype(np.int64) if whole else self.times

    @property
    def sites(self) -> int:
        """The number of series."""
        return self.values.shape[1]

    @property
    def varying(self) -> NDArray[np.bool_]:
        """Which series are neither constant nor wholly missing."""
        return self.moments.varying

    @property
    def constant_sites(self) -> int:
        """How many series have no variation, and so no correlation or period."""
        return int(self.sites - self.varying.sum())

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any varying series lacks a value."""
        return bool((self.moments.count[self.varying] < len(self.times)).any())

    @cached_property
    def moments(self) -> Moments:
        """Every series' count, mean and spread."""
        size, half_range = extremes(self.values)
        varying, scale = half_range > ROUNDING * size, unit_scale(size)
        count = np.full(self.sites, len(self.times))
        mean, norm = np.empty((2, self.sites))
        for part in self.site_blocks():
            scaled = self.values[:, part] * scale[part]
            mean[part] = scaled.mean(axis=0)
            gaps = None
            if np.isnan(mean[part]).any():
                gaps = np.isnan(scaled)
                count[part] -= gaps.sum(axis=0)
                mean[part] = ratio(np.nansum(scaled, axis=0), count[part])
            scaled -= mean[part]
            if gaps is not None:
                scaled[gaps] = 0
            norm[part] = np.sqrt(np.einsum("ts,ts->s", scaled, scaled))
        return Moments(count, varying, scale, mean, np.where(varying, norm, 0.0))

    def site_blocks(self, values_each: int = 0) -> list[slice]:
        """Slices of sites that are small enough to copy."""
        return list(blocks(self.sites, max(len(self.times), values_each)))

    def scores(self, sites: slice = _ALL, times: slice = _ALL) -> Floats:
        """The series centred and scaled to length 1, so that a dot product is a correlation.

        Gaps and constant series are 0. The result may be shared: never write to it.
        """
        if self.values.size <= BLOCK_VALUES:
            return self._all_scores[times, sites]
        return self._scores(sites, times)

    @cached_property
    def _all_scores(self) -> Floats:
        return self._scores(_ALL, _ALL)

    def _scores(self, sites: slice, times: slice) -> Floats:
        moments = self.moments
        scores = self.values[times, sites] * moments.scale[sites]
        scores -= moments.mean[sites]
        scores *= 1 / np.where(moments.varying[sites], moments.norm[sites], np.inf)
        if (moments.count[sites] < len(self.times)).any():
            scores[np.isnan(scores)] = 0
        return scores

    @cached_property
    def mean_series(self) -> Floats:
        """The mean over sites. A site's own mean is allowed for where it has a gap."""
        if not self.sites:
            return np.full(len(self.times), np.nan)
        # A power of two keeps the sum of huge densities in range, and rounds nothing.
        scale = float(unit_scale(self.sites))
        mean = self.values @ np.full(self.sites, scale) / (self.sites * scale)
        if not np.isnan(mean).any():
            return mean
        levels = self.moments.mean / self.moments.scale
        anomaly, present = np.zeros((2, len(self.times)))
        for part in self.site_blocks():
            deviations = (self.values[:, part] - levels[part]) / self.sites
            anomaly += np.nansum(deviations, axis=1)
            present += np.count_nonzero(~np.isnan(deviations), axis=1)
        level = ratio(np.nansum(levels / self.sites), np.mean(~np.isnan(levels)))
        return level + ratio(anomaly, present / self.sites)

    def averaged(self) -> "Panel":
        """The mean over sites as a panel, which is constant where the sites cancel exactly."""
        mean = self.mean_series
        if self.sites > 1:
            mean = levelled(mean, float(extremes(self.values, None)[0]))
        return Panel(
            mean[:, None], self.times, np.arange(1), clock=self.clock, time_unit=self.time_unit
        )

    def take(self, sites: Indices | slice) -> "Panel":
        """The panel of some of the sites."""
        values = self.values[:, sites] if isinstance(sites, slice) else self.values.take(sites, 1)
        names = None if self.names is None else self.names[sites]
        return replace(self, values=values, cells=self.cells[sites], names=names)

    @cached_property
    def time_grid(self) -> tuple[Indices, float] | None:
        """Each time's place on an even grid, and the grid's step; None if there is no such grid."""
        return even_grid(self.times, _MOST_STEPS_PER_TIME)

    @property
    def is_even(self) -> bool:
        """Whether the times are evenly spaced, with none skipped."""
        return self.time_grid is not None and self.time_grid[0][-1] == len(self.times) - 1

    def on_even_times(self, purpose: str) -> tuple["Panel", float]:
        """The panel with skipped times restored as gaps, and its time step."""
        if self.time_grid is None:
            steps = np.diff(self.times)
            raise InputError(
                f"{purpose} needs evenly spaced times, and these are from {steps.min():g} to "
                f"{steps.max():g} apart"
            )
        places, step = self.time_grid
        if self.is_even:
            return self, step
        values = np.full((places[-1] + 1, self.sites), np.nan)
        values[places] = self.values
        times = np.interp(np.arange(len(values)), places, self.times)
        return replace(self, values=values, times=times), step


def levelled(mean: Floats, size: float) -> Floats:
    """A `mean` of values up to `size`, made constant if it varies only by their rounding."""
    if extremes(mean)[1] <= ROUNDING * size / 100:
        return np.where(np.isnan(mean), np.nan, np.fmax.reduce(mean))
    return mean
