"""Synchrony by time and timescale."""

import numpy as np
import xarray as xr
from scipy import fft

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.analyze.numerics import Floats, ratio
from patchwave.analyze.periods.spectra import squared_modulus
from patchwave.analyze.resampling import check_confidence
from patchwave.analyze.sources import Data, as_panel
from patchwave.analyze.transforms import Transform

_MOST_TIMESCALES = 1000

# Widths from its centre at which the wavelet's envelope has halved.
_HALF_HEIGHT = np.sqrt(2 * np.log(2))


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
) -> xr.Dataset:
    """The wavelet mean fields of the standardised series (Sheppard et al. 2016).

    Wⱼ(t, σ) is site j's Morlet transform, with an envelope whose standard deviation is `cycles`
    periods. Timescales σ start at two time steps and grow by the factor `spacing`.

    mean_field (time, timescale): |mean of Wⱼ| over the root mean of |Wⱼ|² at that timescale;
        large when fluctuations are both strong and in step.
    phasor_mean_field (time, timescale): |mean of Wⱼ / |Wⱼ||, 0 to 1; phases alone.
    phasor_threshold (time): what unrelated sites stay under at one point, with `confidence`
        (Rayleigh's test).
    synchrony (timescale): the mean over time of mean_field², 0 to 1.

    Values are NaN where the envelope is still above half its height at an end of the record.
    Constant series are left out. A site is left out at its gaps, and counts as its mean there
    for the times around.
    """
    check_confidence(confidence)
    panel, step = as_panel(data, species, transform).on_even_times("a wavelet transform")
    length = len(panel.times)
    scales = _scales(length, step, min_timescale, max_timescale, spacing, cycles)
    require_memory(100 * length * len(scales), "this wavelet transform", "raise `spacing`")
    padded = fft.next_fast_len(2 * length)
    offsets = fft.fftfreq(padded, 1 / padded)
    total, phasors = np.zeros((2, len(scales), length), dtype=complex)
    power, sites = np.zeros((len(scales), length)), np.zeros(length)
    for part in panel.site_blocks(4 * padded):
        present = (~np.isnan(panel.values[:, part]) & panel.varying[part]).T
        sites += present.sum(axis=0)
        standardised = panel.scores(part) * np.sqrt(panel.moments.count[part])
        spectra = fft.fft(standardised.T, padded, axis=1)
        for slot, scale in enumerate(scales):
            # The constant makes the wavelet's mean zero, however few its cycles.
            wave = np.exp(2j * np.pi * offsets / scale) - np.exp(-2 * (np.pi * cycles) ** 2)
            wavelet = wave * np.exp(-((offsets / (scale * cycles)) ** 2) / 2)
            local = fft.ifft(spectra * fft.fft(wavelet), overwrite_x=True)[:, :length] * present
            squares = squared_modulus(local)
            total[slot] += local.sum(axis=0)
            power[slot] += squares.sum(axis=0)
            phasors[slot] += (local / np.sqrt(np.where(squares > 0, squares, 1))).sum(axis=0)
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1])
    reliable = (from_end >= _HALF_HEIGHT * cycles * scales[:, None]) & (sites >= 2)
    sites = np.where(sites >= 2, sites, np.nan)
    mean_power = _mean_where(power / sites, reliable)
    field = np.where(reliable, ratio(np.abs(total) / sites, np.sqrt(mean_power)[:, None]), np.nan)
    phasor_field = np.where(reliable, np.abs(phasors) / sites, np.nan)
    both = ("time", "timescale")
    return xr.Dataset(
        {
            "mean_field": (both, field.T),
            "phasor_mean_field": (both, phasor_field.T),
            "phasor_threshold": ("time", _rayleigh_threshold(sites, confidence)),
            "synchrony": ("timescale", _mean_where(field**2, reliable)),
        },
        {"time": panel.times, "timescale": scales * step},
        {"sites": panel.sites, "constant_sites": panel.constant_sites},
    )


def _mean_where(values: Floats, where: np.ndarray) -> Floats:
    return ratio(values.sum(axis=1, where=where), where.sum(axis=1))


def _rayleigh_threshold(sites: Floats, confidence: float) -> Floats:
    """Solves ln p = √(1 + 4n + 4n²(1 − R²)) − (1 + 2n) for R (Zar 1999)."""
    log_p = np.log1p(-confidence)
    return np.sqrt((-log_p * (2 + 4 * sites + log_p)).clip(0) / (4 * sites**2)).clip(0, 1)


def _scales(
    length: int, step: float, least: float | None, most: float | None, spacing: float, cycles: float
) -> Floats:
    """The timescales, in time steps."""
    if not (1 < spacing < np.inf and 0 < cycles < np.inf):
        raise InputError(f"spacing must exceed 1 and cycles 0, not {spacing!r} and {cycles!r}")
    first = 2.0 if least is None else least / step
    if not first >= 2 - 1e-6:
        raise InputError(
            f"min_timescale must be at least two time steps, {2 * step:g}, not {least}"
        )
    last = (length - 1) // 2 / (_HALF_HEIGHT * cycles)
    if last < first:
        raise InputError(f"{length} times are too few for a timescale of {first * step:g}")
    if most is not None:
        if not most >= first * step:
            raise InputError(f"max_timescale must be at least {first * step:g}, not {most}")
        last = min(last, most / step)
    count = int(np.log(last / first) / np.log(spacing) + 1e-9) + 1
    if count > _MOST_TIMESCALES:
        raise InputError(f"a spacing of {spacing} makes over {_MOST_TIMESCALES:,} timescales")
    return first * spacing ** np.arange(count)
