"""Wavelet transforms of sites, and their synchrony by time and timescale."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave._messages import check_choice
from patchwave.analyze.numerics import Floats, ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.periods.spectra import squared_modulus
from patchwave.analyze.resampling import check_confidence, check_count, generator
from patchwave.analyze.site_labels import site_index
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.synchrony.morlet import Complexes, Morlet, phasors
from patchwave.analyze.synchrony.surrogates import NULLS, critical_rank, surrogate_panels
from patchwave.analyze.transforms import Transform

# With more of the records than this in runs of equal values, Rayleigh's test passes too many.
_MOST_FLAT = 0.1
_FLAT_RUN = 6


def wavelet_transform(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = (),
    standardise: bool = False,
    min_timescale: float | None = None,
    max_timescale: float | None = None,
    spacing: float = 1.05,
    cycles: float = 1.0,
) -> xr.DataArray:
    """The complex Morlet transform of each site's series, less its mean.

    W(t, σ) = Σᵤ x(t − u) (exp(2πiu / σ) − exp(−2π²c²)) exp(−u² / 2s²) / √s, where c is `cycles`
    and s = cσ, in time steps (Sheppard et al. 2016; `wt` in R's wsyn). The modulus is the strength
    of fluctuations of period σ about time t, and the angle is their phase: 0 at a peak, and rising.

    Parameters
    ----------
    data : run, site series, pandas or xarray object, or array
        Series at evenly spaced times. A gap counts as the site's mean for the times around it.
    species, transform
        The species of a run, and steps such as "log1p" or "detrend" to take first.
    standardise : bool
        Divide each series by its sample standard deviation.
    min_timescale, max_timescale : float, optional
        In the data's unit of time. By default from two time steps to the longest that fits, which
        is about 0.42 of the record.
    spacing : float
        The ratio of each timescale to the one before.
    cycles : float
        The envelope's standard deviation, in periods. More tells timescales apart, and times less.

    Returns
    -------
    xarray.DataArray
        Complex, (site, time, timescale), in the units of the data. NaN at gaps, and where the
        envelope is still above half its height at an end of the record.

    Notes
    -----
    Given a longest timescale, wsyn adds one beyond it, and this function stops at it. With `cycles`
    under 1, and in long runs of equal values, wsyn departs from the sum above.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> local = analyze.wavelet_transform(np.cos(2 * np.pi * np.arange(64) / 8))
    >>> round(float(abs(local).sel(site=0, time=32).idxmax("timescale")))
    8
    """
    panel, step = as_panel(data, species, transform).on_even_times("a wavelet transform")
    morlet = Morlet.spanning(len(panel.times), step, min_timescale, max_timescale, spacing, cycles)
    shape = (panel.sites, len(morlet), len(panel.times))
    require_memory(
        20 * np.prod(shape, dtype=float),
        f"the transforms of {panel.sites:,} sites",
        "take fewer sites or timescales, or use wavelet_mean_field",
    )
    local = np.empty(shape, dtype=complex)
    for part in panel.site_blocks(4 * len(morlet) * morlet.padded):
        local[part] = morlet.field(anomalies(panel, standardise, part))
        np.copyto(local[part], np.nan, where=np.isnan(panel.values.T[part, None]))
    return xr.DataArray(
        local.swapaxes(1, 2),
        {"site": site_index(panel), **wavelet_coordinates(panel, morlet)},
        ("site", "time", "timescale"),
        "wavelet_transform",
        {"time_unit": panel.time_unit},
    )


def anomalies(panel: Panel, standardise: bool = True, sites: slice = slice(None)) -> Floats:
    """(site, time) departures from each site's mean; 0 at gaps and for constant series."""
    moments = panel.moments
    size = np.sqrt((moments.count - 1).clip(0)) if standardise else moments.norm / moments.scale
    return (panel.scores(sites) * size[sites]).T


def wavelet_coordinates(panel: Panel, morlet: Morlet) -> dict[str, Any]:
    """The times and timescales of a result."""
    units = {"units": panel.time_unit} if panel.time_unit else {}
    return {"time": panel.times, "timescale": ("timescale", morlet.timescales, units)}


def wavelet_mean_field(
    data: Data,
    *,
    species: str = "host",
    transform: Transform = (),
    min_timescale: float | None = None,
    max_timescale: float | None = None,
    spacing: float = 1.05,
    cycles: float = 1.0,
    confidence: float = 0.95,
    surrogates: int = 0,
    null: str = "shift",
    seed: int = 0,
) -> xr.Dataset:
    """Synchrony by time and timescale: the wavelet mean fields (Sheppard et al. 2016).

    Wⱼ(t, σ) is the `wavelet_transform` of site j's standardised series. Constant series are left
    out. A site is left out at its gaps, and counts as its mean there for the times around.

    Parameters
    ----------
    data, species, transform, min_timescale, max_timescale, spacing, cycles
        As for `wavelet_transform`.
    confidence : float
        The share of points at which unrelated sites stay under `phasor_threshold`.
    surrogates : int
        Take that threshold from this many data sets with each site randomised on its own. With 0
        it is from Rayleigh's test, which is too low for sparse counts, and then a warning says so.
    null : {"shift", "fourier", "aaft"}
        How surrogates are made; see `synchrony_test`. Only "shift" takes gaps.
    seed : int
        Seed of the surrogates.

    Returns
    -------
    xarray.Dataset
        NaN where the envelope is still above half its height at an end of the record.

        - `mean_field` (time, timescale): the modulus of the mean of Wⱼ, over the root mean power
          at that timescale; large when fluctuations are both strong and in step.
        - `phasor_mean_field` (time, timescale): the same for phases alone, 0 to 1.
        - `phasor_threshold`: by time; with `surrogates`, by time and timescale.
        - `phasor_p_value` (time, timescale), with `surrogates`: for each point on its own.
        - `synchrony` (timescale): the mean over time of mean_field², 0 to 1.

    Notes
    -----
    Rayleigh's test assumes that unrelated sites have unrelated phases, which in a long run of zeros
    they do not. The warning comes when over a tenth of the records begin a run of eight or more
    equal values.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import analyze
    >>> noise = np.random.default_rng(0).normal(size=(12, 48))
    >>> fields = analyze.wavelet_mean_field(noise + 2 * np.sin(np.arange(48)), surrogates=19)
    >>> float(fields["phasor_p_value"].sel(time=24, timescale=6.3, method="nearest"))
    0.05
    """
    check_confidence(confidence)
    check_count("surrogates", surrogates)
    check_choice("null", null, NULLS)
    panel, step = as_panel(data, species, transform).on_even_times("a wavelet transform")
    morlet = Morlet.spanning(len(panel.times), step, min_timescale, max_timescale, spacing, cycles)
    total, turning = np.zeros((2, *morlet.reliable.shape), dtype=complex)
    power = np.zeros(total.shape)
    for slot, local in _transforms(panel, morlet):
        total[slot] += local.sum(axis=0)
        power[slot] += squared_modulus(local).sum(axis=0)
        turning[slot] += phasors(local).sum(axis=0)
    sites = sum((_present(panel, part).sum(axis=0) for part in panel.site_blocks()), power[0] * 0)
    reliable = morlet.reliable & (sites >= 2)
    sites = np.where(sites >= 2, sites, np.nan)
    mean_power = _mean_where(power / sites, reliable)
    field = np.where(reliable, ratio(np.abs(total) / sites, np.sqrt(mean_power)[:, None]), np.nan)
    phasor_field = np.where(reliable, np.abs(turning) / sites, np.nan)
    both = ("time", "timescale")
    fields = xr.Dataset(
        {
            "mean_field": (both, field.T),
            "phasor_mean_field": (both, phasor_field.T),
            "phasor_threshold": ("time", _rayleigh_threshold(sites, confidence)),
            "synchrony": ("timescale", _mean_where(field**2, reliable)),
        },
        wavelet_coordinates(panel, morlet),
        {
            "sites": panel.sites,
            "constant_sites": panel.constant_sites,
            "time_unit": panel.time_unit,
            "confidence": confidence,
            "surrogates": surrogates,
        },
    )
    if surrogates:
        twins = surrogate_panels(panel, null, surrogates, generator(seed, 1))
        by_chance = (_phasor_sums(twin, morlet) / sites for twin in twins)
        threshold, p_value = _pointwise_test(phasor_field, by_chance, surrogates, confidence)
        return fields.assign(phasor_threshold=(both, threshold.T), phasor_p_value=(both, p_value.T))
    if (flat := _flat_share(panel)) > _MOST_FLAT:
        logging.getLogger("patchwave").warning(
            "%.0f%% of the records are in long runs of equal values, such as zeros, whose phases "
            "agree without any synchrony, so phasor_threshold is too low; give surrogates=199",
            100 * flat,
        )
        fields["phasor_threshold"].attrs["too_low"] = 1
    return fields


def _present(panel: Panel, part: slice) -> NDArray[np.bool_]:
    return (~np.isnan(panel.values[:, part]) & panel.varying[part]).T


def _transforms(panel: Panel, morlet: Morlet) -> Iterator[tuple[int, Complexes]]:
    """Each timescale's (site, time) transforms, 0 at gaps, for one block of sites after another."""
    for part in panel.site_blocks(4 * morlet.padded):
        spectra = morlet.spectra((panel.scores(part) * np.sqrt(panel.moments.count[part])).T)
        present = _present(panel, part) if panel.has_gaps else None
        for slot in range(len(morlet)):
            local = morlet.transform(spectra, slot)
            yield slot, local if present is None else local * present


def _phasor_sums(panel: Panel, morlet: Morlet) -> Floats:
    total = np.zeros(morlet.reliable.shape, dtype=complex)
    for slot, local in _transforms(panel, morlet):
        total[slot] += phasors(local).sum(axis=0)
    return np.abs(total)


def _pointwise_test(
    observed: Floats, by_chance: Iterator[Floats], count: int, confidence: float
) -> tuple[Floats, Floats]:
    """Each point's threshold and p-value, holding only the highest surrogates."""
    rank = critical_rank(count, confidence)
    if not rank:
        needed = int(np.ceil(1 / (1 - confidence) - 1 - 1e-9))
        raise InputError(f"a confidence of {confidence:g} needs at least {needed:,} surrogates")
    require_memory(3 * rank * observed.nbytes, f"a test with {count:,} surrogates", "ask for fewer")
    highest, reaching = np.full((2 * rank, *observed.shape), -np.inf), np.zeros(observed.shape)
    for draw, field in enumerate(by_chance):
        # The margin lets ties that differ only by rounding count as ties.
        highest[draw % rank] = field = field + 1e-9
        reaching += field >= observed
        if (draw + 1) % rank == 0 or draw + 1 == count:
            highest.partition(rank, axis=0)
    defined = observed * 0
    return highest[rank] + defined, (1 + reaching) / (1 + count) + defined


def _flat_share(panel: Panel) -> float:
    """The share of the varying series' records that start a long run of equal values."""
    flat = 0
    for part in panel.site_blocks(4 * len(panel.times)):
        # Second differences, so that a run is still seen after detrending.
        straight = np.abs(np.diff(panel.scores(part), 2, axis=0)) < 1e-12
        straight &= _present(panel, part).T[1:-1]
        runs = np.cumsum(straight, axis=0)
        flat += int(np.sum(runs[_FLAT_RUN:] - runs[:-_FLAT_RUN] == _FLAT_RUN))
    return flat / max(1, panel.moments.count[panel.varying].sum())


def _mean_where(values: Floats, where: np.ndarray) -> Floats:
    return ratio(values.sum(axis=1, where=where), where.sum(axis=1))


def _rayleigh_threshold(sites: Floats, confidence: float) -> Floats:
    """Solves ln p = √(1 + 4n + 4n²(1 − R²)) − (1 + 2n) for R (Zar 1999)."""
    log_p = np.log1p(-confidence)
    return np.sqrt((-log_p * (2 + 4 * sites + log_p)).clip(0) / (4 * sites**2)).clip(0, 1)
