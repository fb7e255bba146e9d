"""A response and its drivers, on the sites and times that they share."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave._messages import listed, naming, option
from patchwave.analyze.numerics import Floats, extremes, unit_scale
from patchwave.analyze.pairing import paired
from patchwave.analyze.panel import Clock, Panel
from patchwave.analyze.sources import Data, as_panel, holds_species
from patchwave.analyze.synchrony.bridges import Bridges
from patchwave.analyze.synchrony.morlet import Morlet
from patchwave.analyze.synchrony.wavelets import anomalies
from patchwave.analyze.transforms import Transform, transformed
from patchwave.datasets.variables import SPECIES

Drivers = Mapping[str, Data | str]

_MOST_MISSING = 0.5
_FEWEST_SHARED = 3
_LONGEST_BRIDGED = 2


@dataclass(frozen=True)
class Variables:
    """`recorded` is (variable, site, time), the response first: anomalies, with NaN at gaps.

    The response's short gaps are bridged. It is never randomised, so no test is the worse for that.
    """

    recorded: Floats
    response: Panel
    step: float
    missing_share: float

    @cached_property
    def shared(self) -> NDArray[np.bool_]:
        """(site, time): where every variable has a value."""
        return ~np.isnan(self.recorded.sum(axis=0))

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any variable lacks a value."""
        return not self.shared.all()

    @cached_property
    def values(self) -> Floats:
        """`recorded`, with every variable at its mean wherever one has a gap."""
        return np.where(self.shared, self.recorded, 0)

    def morlet(self, *options: Any) -> Morlet:
        """The wavelets for these times, with the further `options` of `Morlet.spanning`."""
        return Morlet.spanning(len(self.response.times), self.step, *options)

    @property
    def extent(self) -> dict[str, float]:
        """What was analysed, as columns of a result."""
        times = self.response.times
        return {
            "sites": self.response.sites,
            "first_time": float(times[0]),
            "last_time": float(times[-1]),
            "missing_share": self.missing_share,
        }


def check_named(drivers: Drivers) -> None:
    """Refuse anything but drivers by name; a Dataset is one data set, not several."""
    if not isinstance(drivers, Mapping) or hasattr(drivers, "data_vars") or not drivers:
        raise InputError("drivers must be data sets by name, such as {'rain': rain}")


def variables_of(
    data: Data,
    drivers: Drivers,
    *,
    species: str,
    transform: Transform,
    driver_transform: Transform,
    standardise: bool,
) -> Variables:
    """Match `drivers` to `data` by site and time, transform them all, and standardise each site."""
    check_named(drivers)
    response = _on_an_even_clock(as_panel(data, species))
    pairs = []
    for name, driver in drivers.items():
        with naming(name):
            pairs.append(_paired(response, _read(data, driver, species)))
    require_memory(48 * len(pairs) * response.values.size, "these drivers", "analyse fewer sites")
    even = [panel.on_even_times("a wavelet transform") for panel in _on_shared_records(pairs)]
    response, *others = _trimmed([panel for panel, _ in even])
    panels = [transformed(response, transform)]
    for name, panel in zip(drivers, others, strict=True):
        with naming(name):
            panels.append(_transformed_driver(panel, transform, driver_transform))
    panels = _usable_sites(_trimmed(panels), ["the response", *drivers])
    recorded = np.array([anomalies(each, standardise) + each.values.T * 0 for each in panels])
    if (missing := float(np.isnan(recorded).any(axis=0).mean())) > _MOST_MISSING:
        raise InputError(
            f"{missing:.0%} of values are missing in the response or in {listed(drivers)}, which "
            "is too many for wavelets; keep the fuller sites or years"
        )
    if panels[0].has_gaps:
        recorded[0] = _bridged(recorded[0])
    return Variables(recorded, panels[0], even[0][1], missing)


def _bridged(series: Floats) -> Floats:
    """(site, time) `series`, with what the records around each short gap lead one to expect."""
    from scipy.ndimage import binary_opening

    in_long_gap = binary_opening(np.isnan(series), np.ones((1, _LONGEST_BRIDGED + 1)))
    size = unit_scale(extremes(series, 1)[0])
    expected = Bridges(series.T * size).expected / size
    return np.where(in_long_gap, np.nan, expected.T)


def _on_an_even_clock(panel: Panel) -> Panel:
    """`panel` with a gap for each skipped number, so that the drivers keep their values there."""
    clock = panel.clock
    if not (clock and panel.time_grid) or panel.is_even or clock.dates is not None:
        return panel
    even = panel.on_even_times("a wavelet transform")[0]
    numbers = np.interp(even.times, clock.times, clock.numbers).round(9)
    return replace(even, clock=Clock(even.times, numbers, None, clock.unit), field=None)


def _read(data: Any, driver: Data | str, species: str) -> Panel:
    if isinstance(driver, str) and holds_species(data):
        if driver in SPECIES:
            return as_panel(data, driver)
        if driver in data:
            return as_panel(data[driver])
    return as_panel(driver, species)


def _paired(response: Panel, driver: Panel) -> tuple[Panel, Panel]:
    """By time, or by record if either has no times."""
    if response.clock and driver.clock:
        _check_steps(response.clock, driver.clock)
    first, second = paired(response, driver, "time" if response.clock and driver.clock else None)
    if first.regional:
        raise InputError(
            "the response is one series, so give the driver as one too, such as its mean"
        )
    return first, second


def _check_steps(ours: Clock, theirs: Clock) -> None:
    """Times that merely coincide would pair a year's count with one January's rain."""
    if min(len(ours.times), len(theirs.times)) < 2 or len({ours.unit, theirs.unit} - {""}) > 1:
        return
    own, other = (np.median(np.diff(clock.numbers)) for clock in (ours, theirs))
    if max(own, other) > 1.5 * min(own, other):
        raise InputError(
            f"its times are {other:.4g} apart, and those of the response {own:.4g}; "
            "sum or average one of them to the times of the other"
        )


def _on_shared_records(pairs: list[tuple[Panel, Panel]]) -> list[Panel]:
    """The response and then each driver. Pairing has given them all the response's labels."""
    panels = [pairs[0][0], *(driver for _, driver in pairs)]
    if len(pairs) == 1:
        return panels
    times = reduce(np.intersect1d, (panel.times for panel in panels))
    cells = reduce(np.intersect1d, (panel.cells for panel in panels))
    if not (len(times) and len(cells)):
        raise InputError("the drivers have no site and time in common")
    panels = [panel.take(np.flatnonzero(np.isin(panel.cells, cells))) for panel in panels]
    return [
        replace(panel, values=panel.values[np.isin(panel.times, times)], times=times, field=None)
        for panel in panels
    ]


def _transformed_driver(panel: Panel, transform: Transform, own: Transform) -> Panel:
    if own is not None:
        return transformed(panel, own)
    try:
        return transformed(panel, transform)
    except InputError as error:
        hint = option("driver_transform", "detrend")
        raise InputError(f"{error}; or give drivers steps of their own, such as {hint}") from None


def _trimmed(panels: list[Panel]) -> list[Panel]:
    """From the first to the last time that all have. Transforms may have used up early times."""
    length = min(len(panel.times) for panel in panels)
    shared = ~np.any([np.isnan(panel.values[-length:]) for panel in panels], axis=0)
    held = np.flatnonzero(shared.any(axis=1))
    if not len(held):
        raise InputError("the response and its drivers have values at no common site and time")
    kept = slice(held[0] - length, held[-1] + 1 - length or None)
    return [
        replace(each, values=each.values[kept], times=each.times[kept], field=None)
        for each in panels
    ]


def _usable_sites(panels: list[Panel], names: list[str]) -> list[Panel]:
    for name, panel in zip(names, panels, strict=True):
        if not panel.varying.any():
            raise InputError(f"{name} does not vary in time at any site")
    shared = ~np.any([np.isnan(panel.values) for panel in panels], axis=0)
    usable = np.all([panel.varying for panel in panels], axis=0)
    usable &= shared.sum(axis=0) >= min(_FEWEST_SHARED, len(shared))
    if not usable.any():
        raise InputError("at no site do the response and its drivers all vary over the same times")
    if lost := np.count_nonzero(panels[0].varying & ~usable):
        logging.getLogger("patchwave").warning(
            "%d of %d sites are left out, because a driver is constant or unknown there",
            lost,
            len(usable),
        )
    return panels if usable.all() else [panel.take(np.flatnonzero(usable)) for panel in panels]


def warn_of_gaps(results: pd.DataFrame) -> None:
    """Say once, for all the rows of `results`, what their `missing_share` does to them."""
    if missing := results["missing_share"].max():
        logging.getLogger("patchwave").warning(
            "%.2g%% of values are missing in the response or a driver; the test allows for that, "
            "but coherence and the synchrony explained may be too low",
            100 * missing,
        )
