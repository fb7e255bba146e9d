"""The analytic signal of each cell's series, whose angle is the phase of its cycle."""

from importlib import import_module

import numpy as np
from numpy.typing import DTypeLike, NDArray

from patchwave.analyze.panel import Panel

# Fewer generations than this cannot hold a cycle clear of the transform's end effects.
SHORTEST_RECORD = 8
# The least share of the greatest density that single precision holds.
SINGLE_RANGE = 1e-37

# A series that varies by only this many roundings is constant.
_ROUNDINGS = 8


def log_densities(densities: NDArray[np.floating]) -> NDArray[np.float32]:
    """Natural logarithms of density over the greatest density, so free of units.

    Zeros count as half the least positive density. NaN stays NaN.
    """
    if densities.dtype.kind != "f":
        densities = densities.astype(np.float64)
    least = float(np.fmin.reduce(densities, axis=None, initial=np.inf))
    greatest = float(np.fmax.reduce(densities, axis=None, initial=0.0))
    if greatest == 0:
        return (densities * 0).astype(np.float32)
    if least <= 0:
        positive = float(np.where(densities > 0, densities, np.inf).min())
        least = positive / 2 or positive
        densities = np.maximum(densities, np.float64(least))
    # Single-precision logarithms are several times faster, but outbreaks can outrun their range.
    if least > SINGLE_RANGE * greatest:
        scaled = np.divide(densities, greatest, out=np.empty(densities.shape, np.float32))
        return np.log(scaled, out=scaled)
    return (np.log(densities) - np.log(greatest)).astype(np.float32)


def interior(length: int) -> slice:
    """The middle three quarters of a record, where the transform's end effects are small."""
    return slice(length // 8, length - length // 8)


def analytic_signal(
    series: NDArray[np.floating], spectrum: NDArray[np.complexfloating] | None = None
) -> NDArray[np.complexfloating]:
    """z = s + i H(s) along the first axis, for s less its mean and H the Hilbert transform.

    `spectrum` is the real FFT of `series` along that axis, if it is already at hand. A constant
    series is NaN throughout. Gaps are bridged by straight lines, and are NaN in the result.
    """
    length = len(series)
    columns = series.reshape(length, -1)
    # SciPy's transforms are faster in single precision, and slow to import.
    fft = import_module("scipy.fft") if columns.dtype == np.float32 else np.fft
    mean = columns.mean(axis=0)
    gaps = None
    if np.isnan(mean).any():
        gaps = np.isnan(columns)
        columns, spectrum = bridged(columns, gaps), None
        mean = columns.mean(axis=0)
    centred = columns - mean
    if spectrum is None:
        spectrum = fft.rfft(centred, axis=0)
    turned = spectrum.reshape(len(spectrum), -1) * -1j
    turned[0] = 0
    signal = np.empty_like(turned, shape=columns.shape, order="C")
    signal.real = centred
    signal.imag = fft.irfft(turned, n=length, axis=0)
    signal[:, is_only_rounding(np.ptp(columns, axis=0), mean)] = np.nan
    if gaps is not None:
        signal[gaps] = np.nan
    return signal.reshape(series.shape)


def is_only_rounding(spread: NDArray[np.floating], mean: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Which series, with these ranges and means, are constant."""
    # A single-precision series holds logarithms, whose rounding error does not shrink near zero.
    size = np.abs(mean) + (spread.dtype == np.float32)
    return spread <= _ROUNDINGS * np.finfo(spread.dtype).eps * size


def bridged(columns: NDArray[np.floating], gaps: NDArray[np.bool_]) -> NDArray[np.floating]:
    """(time, series) `columns` with straight lines across their `gaps`; 0 if all is gap."""
    filled = np.where(gaps, 0, columns)
    times = np.arange(len(columns))
    for column in np.flatnonzero(gaps.any(axis=0) & ~gaps.all(axis=0)):
        seen = ~gaps[:, column]
        filled[:, column] = np.interp(times, times[seen], columns[seen, column])
    return filled


def panel_signal(panel: Panel, sites: slice, dtype: DTypeLike) -> NDArray[np.complexfloating]:
    """The `analytic_signal` of some of a panel's series, each scaled to the same length."""
    scores = panel.scores(sites).astype(dtype)
    scores[np.isnan(panel.values[:, sites])] = np.nan
    return analytic_signal(scores)
