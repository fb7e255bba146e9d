"""The analytic signal of each cell's series, whose angle is the phase of its cycle."""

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


def analytic_signal(series: NDArray[np.floating]) -> NDArray[np.complexfloating]:
    """z = s + i H(s) along the first axis, for s less its mean and H the Hilbert transform.

    A constant series is NaN throughout. Gaps are bridged by straight lines, and are NaN in the
    result.
    """
    from scipy import fft

    columns = series.reshape(len(series), -1)
    mean = columns.mean(axis=0)
    gaps = None
    if np.isnan(mean).any():
        gaps = np.isnan(columns)
        columns = bridged(columns, gaps)
        mean = columns.mean(axis=0)
    centred = columns - mean
    signal = np.empty(columns.shape, np.result_type(centred, np.complex64))
    signal.real = centred
    signal.imag = hilbert_transform(fft.rfft(centred, axis=0), len(series), axis=0)
    signal[:, is_constant(columns)] = np.nan
    if gaps is not None:
        signal[gaps] = np.nan
    return signal.reshape(series.shape)


def hilbert_transform(
    spectrum: NDArray[np.complexfloating], length: int, axis: int
) -> NDArray[np.floating]:
    """That of series of this `length`, from their real FFT along `axis`."""
    from scipy import fft

    # The mean and the highest frequency become imaginary, and the inverse leaves those out.
    return fft.irfft(spectrum * -1j, n=length, axis=axis, overwrite_x=True)


def is_constant(columns: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Which of the (time, series) `columns` vary by no more than rounding."""
    # A single-precision series holds logarithms, whose rounding error does not shrink near zero.
    size = np.abs(columns.mean(axis=0)) + (columns.dtype == np.float32)
    return np.ptp(columns, axis=0) <= _ROUNDINGS * np.finfo(columns.dtype).eps * size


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
