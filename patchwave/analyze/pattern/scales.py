"""A record's own scales: the length of its cycle, the width of its fronts, and its noise."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze._fourier import coefficients
from patchwave.analyze._vectors import Singles, aligned_matrix
from patchwave.analyze.pattern._kernels import main_cycle, squash
from patchwave.analyze.pattern.arrays import scattered

TINY = 1e-12
# The width in log frequency of the band that finds the cycle.
_BAND = 0.2
# Multiples of the main frequency, and the widths in log frequency of the bands round them.
_BANDS = {
    "all": (1.0, np.inf),
    "slow": (0.4, 0.4),
    "cycle": (1.0, _BAND),
    "fast": (2.2, 0.3),
    "paces": (1.0, 1.2 / 2**0.5),  # the square of a band of 1.2, since it weighs squared power
    "snapshots": (1.0, 0.45),
}
_CENTRES = np.array([[math.log(harmonic)] for harmonic, _ in _BANDS.values()])
_STEEPNESS = np.array([[-0.5 / width**2] for _, width in _BANDS.values()])
_DISTANCES = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
_HIGH = 0.7


@dataclass(frozen=True)
class Squashed:
    """N / (N + h) for (series, record) densities, where h is a high value of each series.

    Outbreaks and crashes of any depth, counts and presence then all run from 0 to 1 alike. `swings`
    are these at mean 0 and variance 1, or 0 where nothing `varies`. The rest describe the
    densities: their `variance`, the share that are `scarce`, and a `sample` of records.
    """

    swings: Singles
    varies: NDArray[np.bool_]
    variance: Singles
    scarce: Singles
    sample: Singles

    @classmethod
    def of(cls, series: Singles) -> "Squashed":
        """Each of `series` has a mean of about 1, or is all 0."""
        sample = series.take(scattered(0, series.shape[1], 32), axis=1)
        high = np.sort(sample, axis=1)[:, int(_HIGH * (sample.shape[1] - 1))]
        swings, found = aligned_matrix(*series.shape), np.empty((3, len(series)), dtype=np.float32)
        squash(series, np.where(high > 0, high, np.float32(1)), swings, found)
        return cls(swings, found[0] > 0, found[1], found[2], sample)


def bridge(series: Singles) -> None:
    """Fill the gaps in (series, record) densities, by straight lines between square roots."""
    times = np.arange(series.shape[1])
    for place in np.flatnonzero(np.isnan(series @ np.ones(len(times), dtype=np.float32))):
        row = series[place]
        known = row == row
        row[:] = np.interp(times, times[known], np.sqrt(row[known])) ** 2 if known.any() else 0


def _swings(densities: NDArray[np.float64]) -> Singles:
    """Of (series, record) densities of any size, which may have gaps."""
    peak = np.fmax.reduce(densities, axis=1, keepdims=True)
    series = (densities / (peak + 1e-300)).astype(np.float32, order="C")
    series[series < 1e-30] = 0
    if np.isnan(totals := series.sum(axis=1, keepdims=True)).any():
        bridge(series)
        totals = series.sum(axis=1, keepdims=True)
    series *= series.shape[1] / (totals + np.float32(1e-30))
    return Squashed.of(series).swings


@dataclass(frozen=True)
class Spectrum:
    """Mean `power` by cycles a record, which sums to 1, and the level of its white noise."""

    power: NDArray[np.float64]
    floor: float
    length: int
    period: float

    @property
    def noise(self) -> float:
        """The share of the variance that is white noise."""
        return min(1.0, self.floor * (len(self.power) - 1))

    @cached_property
    def excess(self) -> NDArray[np.float64]:
        excess = self.power - self.floor
        excess[0] = 0
        return excess

    @cached_property
    def bands(self) -> dict[str, NDArray[np.float64]]:
        """Each of `_BANDS`, as a Gaussian window in log frequency."""
        apart = log_frequencies(len(self.power)) - (_CENTRES + math.log(self.length / self.period))
        return dict(zip(_BANDS, np.exp(apart * apart * _STEEPNESS), strict=True))


def mean_spectrum(transform: NDArray[np.complex64], length: int) -> Spectrum:
    """Of series of this `length`, from their `coefficients`."""
    parts, power = transform.view(np.float32), np.empty(transform.shape[1] + 1)
    room = np.zeros(parts.shape[1], np.float32)
    floor, frequency = main_cycle(parts, _windows(len(power)), room, power)
    return Spectrum(power, floor, length, length / frequency)


@lru_cache(maxsize=4)
def to_covariances(length: int) -> NDArray[np.float64]:
    """The inverse transform of a short record's power, as a matrix, for half of the lags."""
    return np.fft.irfft(np.eye(length // 2 + 1), n=length)[:, : length // 2].copy()


@lru_cache(maxsize=8)
def log_frequencies(count: int) -> NDArray[np.float64]:
    """The log of the cycles in the record at each place of a transform."""
    return np.log(np.arange(count).clip(1e-3))


@lru_cache(maxsize=8)
def _windows(frequencies: int) -> NDArray[np.float64]:
    """Overlapping Gaussian windows in log frequency, as (window, frequency)."""
    position = log_frequencies(frequencies)
    centres = np.arange(0, position[-1] + _BAND / 2, _BAND / 2)
    return np.exp(-0.5 * (((centres[:, None] - position) / _BAND) ** 2).clip(max=100))


def time_scale(densities: NDArray[np.float64]) -> float:
    """The records in the main cycle of (series, record) densities."""
    return mean_spectrum(coefficients(_swings(densities)), densities.shape[1]).period


def space_scale(maps: NDArray[np.float64], cells: NDArray[np.bool_]) -> float:
    """The distance in cells at which the correlation of (record, y, x) `maps` halves.

    Noise lowers the correlation at every distance alike, so it is measured against its value
    extrapolated to no distance. It is 0 if neighbours are unrelated.
    """
    swings = np.zeros(maps.shape, dtype=np.float32)
    own = _swings(maps[:, cells].T)
    swings[:, cells] = (own - own.mean(axis=0)).T
    variance = np.mean(swings * swings) + TINY
    distances = _DISTANCES[min(cells.shape) / 2 >= _DISTANCES]
    alike: list[float] = []
    for apart in distances:
        along = np.mean(swings[:, :, apart:] * swings[:, :, :-apart])
        alike.append((along + np.mean(swings[:, apart:] * swings[:, :-apart])) / 2 / variance)
        if len(alike) < 2:
            continue
        if alike[0] < 0.04:
            return 0.0
        half = max(alike[0], (4 * alike[0] - alike[1]) / 3) / 2
        if alike[-1] < half:
            return float(np.interp(-half, np.negative(alike[-2:]), distances[len(alike) - 2 :][:2]))
    return float(distances[-1]) if len(distances) else 0.0
