"""Fitting a plane wave: one frequency for all sites, then the gradient of their phases."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from patchwave.analyze.numerics import Floats, ratio
from patchwave.analyze.panel import Panel
from patchwave.analyze.periods.spectra import (
    fourier_frequencies,
    fourier_power,
    is_complete,
    lomb_scargle,
    trial_frequencies,
)
from patchwave.analyze.waves.survey import Survey

Complexes = NDArray[np.complex128]

_SITES_FOR_FREQUENCY = 1024
_OVERSAMPLING = 4
_RASTER_CELLS = 2**18
_CANDIDATES = 8
_MOST_STEPS = 100


def sinusoids(panel: Panel, frequency: float) -> tuple[Complexes, float]:
    """Each site's a in the fit 2 Re(a exp(2πi f t)) + mean, and the variance that all explain."""
    wave = np.exp(-2j * np.pi * frequency * (panel.times - panel.times[0]))
    amplitudes, explained = np.empty(panel.sites, dtype=np.complex128), 0.0
    for part in panel.site_blocks():
        scores = panel.scores(part)
        present = ~np.isnan(panel.values[:, part] if panel.has_gaps else panel.times[:, None])
        count, total = present.sum(axis=0), wave @ present
        spread, skew = count - np.abs(total) ** 2 / count, wave**2 @ present - total**2 / count
        overlap = wave.real @ scores + 1j * (wave.imag @ scores)
        determinant = spread**2 - np.abs(skew) ** 2
        inverse = np.nan_to_num(ratio(1.0, determinant * (determinant > 1e-9 * count**2)))
        amplitudes[part] = (overlap * spread - overlap.conj() * skew) * inverse
        explained += 2 * float((amplitudes[part] * overlap.conj()).real.sum())
    return amplitudes, explained


def shared_frequency(panel: Panel) -> float:
    """The peak of the sites' summed spectra, refined between the frequencies tried."""
    from scipy.optimize import minimize_scalar

    count = min(panel.sites, _SITES_FOR_FREQUENCY)
    sample = panel.take(np.linspace(0, panel.sites - 1, count).astype(np.intp))
    if is_complete(sample):
        padded = _OVERSAMPLING * len(sample.times)
        tried = fourier_frequencies(sample, padded)
        power = fourier_power(sample.scores(), padded)
    else:
        tried = trial_frequencies(sample)
        power = lomb_scargle(sample, tried)[0]
    peak, resolution = tried[power.sum(axis=1).argmax()], 1 / np.ptp(sample.times)
    # Searched as an offset from the peak, since the optimiser's precision is relative.
    offset = minimize_scalar(
        lambda offset: -sinusoids(sample, peak + offset)[1],
        bounds=(-min(resolution, peak) / 2, min(resolution / 2, tried[-1] - peak)),
        method="bounded",
        options={"xatol": 1e-10 * resolution},
    ).x
    return float(peak + offset)


def wave_vector(survey: Survey, amplitudes: Complexes) -> tuple[Floats, float]:
    """The k, along x and y, with the greatest coherence; and that coherence."""
    fits = [_climbed(guess, survey.places, amplitudes) for guess in _guesses(survey, amplitudes)]
    best = max(coherence for _, coherence in fits)
    # Few or regular sites fit several waves equally well; the longest is the plain reading.
    tied = [vector for vector, coherence in fits if coherence > best - 1e-9]
    return min(tied, key=lambda vector: float(vector @ vector)) @ survey.axes, min(best, 1.0)


def _guesses(survey: Survey, amplitudes: Complexes) -> Floats:
    """The highest peaks of coherence, by a Fourier transform of the amplitudes."""
    from scipy.ndimage import maximum_filter

    index, cell = survey.snapped(max(_RASTER_CELLS, 2 * len(amplitudes)))
    raster = np.zeros(index.max(axis=0) + 1, dtype=np.complex64)
    np.add.at(raster, tuple(index.T), amplitudes)
    shape = [fft.next_fast_len(2 * side) for side in raster.shape]
    height = np.abs(fft.ifftn(raster, shape))
    wavenumbers = [2 * np.pi * fft.fftfreq(side, cell) for side in shape]
    squared = sum(axis**2 for axis in np.meshgrid(*wavenumbers, indexing="ij", sparse=True))
    height[squared > (np.pi / survey.spacing) ** 2] = -1
    peaks = np.nonzero((height == maximum_filter(height, 3, mode="wrap")) & (height >= 0))
    highest = np.argsort(-height[peaks], kind="stable")[:_CANDIDATES]
    highest = highest[height[peaks][highest] >= height.max() / 2]
    return np.column_stack([k[at[highest]] for k, at in zip(wavenumbers, peaks, strict=True)])


def _climbed(vector: Floats, places: Floats, amplitudes: Complexes) -> tuple[Floats, float]:
    """The nearest peak of coherence. The curvature used is an upper bound, so every step rises."""
    weights = np.abs(amplitudes)
    places = places - weights @ places / weights.sum()
    inverse_curvature = np.linalg.pinv(places.T * weights @ places)
    for _ in range(_MOST_STEPS):
        aligned = amplitudes * np.exp(1j * (places @ vector))
        total = aligned.sum()
        step = inverse_curvature @ ((aligned * np.exp(-1j * np.angle(total))).imag @ places)
        vector = vector - step
        if np.abs(places @ step).max() < 1e-9:
            break
    return vector, float(np.abs(total) / weights.sum())
