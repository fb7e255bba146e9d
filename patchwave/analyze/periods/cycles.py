"""The dominant cycle of the whole lattice, of each patch and of each cell."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from patchwave._display import Card, Fact
from patchwave._messages import check_choice
from patchwave.analyze.numerics import Floats, ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.patches.numbering import numbered_patches
from patchwave.analyze.periods._kernels import find_peaks
from patchwave.analyze.periods.spectra import (
    SHORTEST_SERIES,
    fourier_power,
    is_complete,
    lomb_scargle,
    trial_frequencies,
)
from patchwave.analyze.sources import Data, as_panel, run_panel
from patchwave.analyze.transforms import Transform, transformed
from patchwave.analyze.units import WithUnits, marked
from patchwave.datasets.runs import in_standard_form
from patchwave.datasets.variables import MAP, SPECIES


@dataclass(frozen=True)
class Cycle(WithUnits):
    """The highest peak of a periodogram: the result of `period`.

    The signal is the variance at the peak and at the frequency on each side. With gaps or uneven
    times it is that of the best sinusoid. All three numbers are NaN for a constant series, or under
    4 values.

    Attributes
    ----------
    period : float
        1 / frequency at the peak, in `time_unit`. Nothing is interpolated, so n even records allow
        only n/1, n/2, n/3 and so on, and 2.
    amplitude : float
        √(2 × signal), in the data's units, which is A for A sin(ωt). A cycle of two steps has half
        its range.
    noise_to_signal : float
        The remaining variance over the signal: 0 for a pure cycle, with no upper bound. Hirzel et
        al. (2007) give no formula for this or the amplitude, so only their order can be compared.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> cycle = 10 + 3 * np.sin(2 * np.pi * np.arange(40) / 8)
    >>> found = analyze.period(cycle)
    >>> found.period, round(found.amplitude, 3), round(found.noise_to_signal, 3)
    (8.0, 3.0, 0.0)
    """

    period: float
    amplitude: float
    noise_to_signal: float

    def _card(self) -> Card:
        facts = [
            Fact("period", self.period, self.time_unit, "the time from peak to peak"),
            Fact("amplitude", self.amplitude, "", "half the rise from trough to peak"),
            Fact("noise_to_signal", self.noise_to_signal, "", "0 is a pure cycle"),
        ]
        return Card("Cycle", facts)


# Alternation explains at most 0.87 of a sinusoid at the highest Fourier frequency.
_ALTERNATING = 0.9
_MEASURES = [field.name for field in fields(Cycle)]


def period(data: Data, *, species: str = "host", transform: Transform = ()) -> Cycle:
    """The dominant cycle of a series, or of the mean over sites.

    Waves cancel in the mean, so on a lattice see `local_periods` too. `Cycle` defines the
    numbers. A transform applies to each site before the mean is taken.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".

    Returns
    -------
    Cycle
        The period is in its `time_unit`, and the amplitude in the data's units.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> cycle = 10 + 3 * np.sin(2 * np.pi * np.arange(40) / 8)
    >>> found = analyze.period(cycle)
    >>> found.period, round(found.amplitude, 3)
    (8.0, 3.0)
    """
    return mean_cycle(as_panel(data, species, transform))


def mean_cycle(panel: Panel) -> Cycle:
    """The dominant cycle of a panel's mean."""
    cycle = Cycle(*dominant_cycles(panel.averaged())[:, 0].tolist())
    return marked(cycle, time_unit=panel.time_unit)


def local_periods(data: Data, *, species: str = "host", transform: Transform = ()) -> xr.Dataset:
    """The `Cycle` of each series: on (y, x) for a lattice, NaN outside habitat, else on site.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Labels say which axis is which. A plain array is (time), (site, time) or (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".

    Returns
    -------
    Dataset
        `period`, `amplitude` and `noise_to_signal`, with the coordinates of the data.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> cycle = 10 + 3 * np.sin(2 * np.pi * np.arange(40) / 8)
    >>> analyze.local_periods([cycle, np.ones(40)])["period"].values.tolist()
    [8.0, nan]
    """
    panel = as_panel(data, species, transform)
    cycles = dominant_cycles(panel)
    if panel.geometry is None:
        names = panel.cells if panel.names is None else panel.names
        variables = {name: ("site", row) for name, row in zip(_MEASURES, cycles, strict=True)}
        result = xr.Dataset(variables, {"site": names})
    else:
        lattice = panel.geometry.lattice
        maps = np.full((len(_MEASURES), lattice.size), np.nan)
        maps[:, panel.cells] = cycles
        layers = zip(_MEASURES, maps.reshape(-1, *lattice.shape), strict=True)
        attrs = {"grid": lattice.grid, "boundary": lattice.boundary}
        result = xr.Dataset({name: (MAP, layer) for name, layer in layers}, attrs=attrs)
        result = panel.geometry.labelled(result)
    if panel.time_unit:
        result["period"].attrs["units"] = panel.time_unit
    return result


def patch_periods(
    run: Data,
    *,
    species: str = "host",
    transform: Transform = (),
    neighbours: int | None = None,
) -> pd.DataFrame:
    """The `Cycle` of each habitat patch's mean density, with its number `patch` and its `cells`.

    `transform` applies to that mean. Patches are numbered from 1 in reading order, and join
    across a torus.

    Parameters
    ----------
    run : run, pandas or xarray object, or array
        Densities on a lattice. Labels say which axis is which; a plain array is (generation, y, x).
    species : {"host", "parasitoid"}
        Which of a run's species.
    transform : str or list of str
        Steps applied to each series first, such as "log1p" and "detrend".
    neighbours : int, optional
        What joins cells into a patch: 4 or 8 on squares, 6 on hexagons.

    Returns
    -------
    DataFrame
        A row a patch, with `period` in generations.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze, datasets
    >>> cycles = 2 + np.cos(2 * np.pi * np.arange(40)[:, None] / [4, 4, 4, 4, 10])
    >>> run = datasets.from_arrays(cycles, habitat=[1, 1, 0, 0, 1])
    >>> analyze.patch_periods(run)["period"].tolist()
    [4.0, 10.0]
    """
    check_choice("species", species, SPECIES)
    run = in_standard_form(run, species)
    labels, patches = numbered_patches(run, neighbours)
    panel, count = run_panel(run, species), len(patches)
    patch_of_site = labels[panel.cells]
    order = np.argsort(patch_of_site, kind="stable")
    bounds = np.searchsorted(patch_of_site[order], np.arange(1, count + 2))
    means = np.empty((len(panel.times), count))
    for patch in range(count):
        means[:, patch] = panel.take(order[bounds[patch] : bounds[patch + 1]]).mean_series
    cycles = dominant_cycles(transformed(Panel(means, panel.times, np.arange(count)), transform))
    return patches.assign(**dict(zip(_MEASURES, cycles, strict=True)))


def dominant_cycles(panel: Panel) -> Floats:
    """The three measures of `Cycle` for each site: (3, site)."""
    cycles = np.full((len(_MEASURES), panel.sites), np.nan)
    moments = panel.moments
    usable = moments.varying & (moments.count >= SHORTEST_SERIES)
    if not usable.any():
        return cycles
    if is_complete(panel):
        for part in panel.site_blocks():
            cycles[:, part] = _peaks_of(panel.scores(part), panel)
    else:
        complete = (moments.count == len(panel.times)) & panel.is_even
        frequencies = trial_frequencies(panel)
        gappy = np.flatnonzero(usable & ~complete)
        uneven = panel.take(gappy)
        for part in uneven.site_blocks(len(frequencies)):
            cycles[:, gappy[part]] = _fitted_peaks(uneven.take(part), frequencies)
        if complete.any():
            whole = panel.take(np.flatnonzero(complete))
            cycles[:, complete] = _peaks_of(whole.scores(), whole)
    with np.errstate(over="ignore"):
        cycles[1] = cycles[1] * moments.norm / moments.scale
    cycles[:, ~usable] = np.nan
    return cycles


def _peaks_of(scores: Floats, panel: Panel) -> Floats:
    return fourier_peaks(fourier_power(scores), panel, scores, np.arange(scores.shape[1]))


def fourier_peaks(
    power: NDArray[Any], panel: Panel, values: NDArray[Any], columns: NDArray[np.intp]
) -> Floats:
    """The measures of `Cycle` from (positive frequency, series) power at the panel's times.

    The series are those `columns` of the (time, series) `values`.
    """
    length, step = len(panel.times), float(panel.on_even_times("an FFT")[1])
    find_peaks(np.ascontiguousarray(power), length, step, found := np.zeros((5, power.shape[1])))
    if length % 2:
        # An odd length has no Fourier frequency for a cycle of two steps, so that one is fitted.
        periods, amplitude, noise, signal, total = found
        last = np.flatnonzero(np.rint(length * step / periods) == len(power))
        chosen = values[:, columns[last]].astype(np.float64)
        half_range = np.abs(chosen[::2].mean(axis=0) - chosen[1::2].mean(axis=0)) / 2
        explained = half_range**2 * (length - 1 / length)
        better = explained >= _ALTERNATING * signal[last]
        last, explained = last[better], explained[better]
        periods[last], amplitude[last] = 2 * step, half_range[better]
        noise[last] = ratio(np.maximum(total[last] - explained, 0), explained)
    return found[:3]


def _fitted_peaks(panel: Panel, frequencies: Floats) -> Floats:
    power, amplitude = lomb_scargle(panel, frequencies)
    peak = power.argmax(axis=0), np.arange(panel.sites)
    explained = 2 * power[peak]
    noise = np.maximum(1 - explained, 0)
    return np.array([1 / frequencies[peak[0]], amplitude[peak], ratio(noise, explained)])
