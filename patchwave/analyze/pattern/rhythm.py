"""How cells rise and fall, and how far their fluctuations reach at each frequency."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze._fourier import coefficients
from patchwave.analyze._vectors import Singles
from patchwave.analyze.pattern._kernels import change_sums, paces, products
from patchwave.analyze.pattern.arrays import quantile, sides
from patchwave.analyze.pattern.neighbours import pairs_apart
from patchwave.analyze.pattern.scales import (
    TINY,
    Spectrum,
    log_frequencies,
    mean_spectrum,
    to_covariances,
)
from patchwave.lattice.grid import Lattice

REACHES = (1, 2, 4)
_COHERENT_BANDS = ("all", "slow", "cycle", "fast")
# Added to the share of the variance that is not noise, so that pure noise divides by no zero.
_LEAST_SIGNAL = 0.03


@dataclass(frozen=True)
class Motion:
    """(cell, record) `swings`, of variance 1 in the `moving` cells and 0 in the rest.

    Their `transform` starts at 1 cycle in the record, and the `spectrum` at none.
    """

    swings: Singles
    moving: NDArray[np.bool_]
    lattice: Lattice
    transform: NDArray[np.complex64]
    cells: int
    spectrum: Spectrum

    @classmethod
    def of(cls, swings: Singles, moving: NDArray[np.bool_], lattice: Lattice) -> "Motion":
        transform = coefficients(swings)
        spectrum = mean_spectrum(transform, swings.shape[1])
        return cls(swings, moving, lattice, transform, int(np.count_nonzero(moving)), spectrum)


def measure(motion: Motion) -> dict[str, float]:
    return _cycles(motion) | _reach(motion) | _changes(motion)


def _cycles(motion: Motion) -> dict[str, float]:
    spectrum = motion.spectrum
    period, length, excess = spectrum.period, spectrum.length, spectrum.excess
    signal = 1 - spectrum.noise + _LEAST_SIGNAL
    alike = (excess @ to_covariances(length) * (length / 2 / signal)).tolist()
    trough = alike.index(min(alike[: max(2, round(period))]))
    late = math.ceil(min(2.5 * period, (len(alike) - 1) / 2))
    cells, own = motion.cells, np.empty(len(motion.swings), dtype=np.float32)
    # Squared power picks out a cell's main cycle without the jumps of an argmax.
    near, logs = spectrum.bands["paces"][1:], log_frequencies(len(excess))[1:]
    paces(motion.transform.view(np.float32), near.astype(np.float32), logs.astype(np.float32), own)
    slow, low, high, fast = quantile(own[motion.moving], [0.1, 0.25, 0.75, 0.9])
    common = np.ones(len(motion.swings), dtype=np.float32) @ motion.swings / cells
    return {
        "noise_share": spectrum.noise,
        "records_per_cycle": period,
        "cycles_seen": min(length / period, 30),
        "cycle_share": spectrum.bands["cycle"] @ excess / signal,
        "line_share": np.sort(excess)[-3:].sum() / signal,
        "slow_share": excess[: int(length / period / 2) + 1].sum() / signal,
        "persistence": alike[1],
        "trough_depth": -alike[trough],
        "recurrence": max(alike[trough:]),
        "late_recurrence": max(alike[late:]),
        "pace_spread": math.exp(high - low),
        "pace_range": math.exp(fast - slow),
        "common_share": (common @ common / length - 1 / cells) / signal,
    }


def _reach(motion: Motion) -> dict[str, float]:
    """Coherence by distance and frequency. In waves, unlike noise, faster means shorter."""
    spectrum = motion.spectrum
    bands = np.array([spectrum.bands[name] for name in _COHERENT_BANDS])
    signal = (
        np.maximum(bands @ spectrum.excess, 0) + 0.1 * spectrum.floor * bands.sum(axis=1) + 1e-3
    )
    found: dict[str, float] = {}
    parts = motion.transform.view(np.float32)
    shared = np.zeros((len(REACHES), parts.shape[1]), dtype=np.float32)
    counts = [
        products(parts, motion.moving, *pairs_apart(motion.lattice, steps), total)
        for steps, total in zip(REACHES, shared, strict=True)
    ]
    # Half of a variance of 1 lies at the positive frequencies.
    sums = (shared[:, ::2] + shared[:, 1::2]) @ bands[:, 1:].T * (2 / signal)
    for steps, pairs, row in zip(REACHES, counts, sums.tolist(), strict=True):
        if pairs >= 4:
            for band, total in zip(_COHERENT_BANDS, row, strict=True):
                found[f"coherence_{band}_{steps}"] = total / pairs
    return found


def _changes(motion: Motion) -> dict[str, float]:
    """Whether time could run backwards, and whether change starts where neighbours differ."""
    length, cells = motion.spectrum.length, motion.moving
    lag = min(max(round(motion.spectrum.period / 10), 1), length // 8)
    means = np.zeros(10)
    change_sums(
        motion.swings, cells, sides(motion.lattice), lag, np.empty(length, dtype=np.float32), means
    )
    means /= motion.cells * (length - lag)
    # A contrast is the mean of a cell's neighbours less its own value, before or after the change.
    change2, signed_change2, change, signed_value2, value, contrast2, contrast = means[:7].tolist()
    size_before, size_after, signed = means[7:].tolist()
    skew, scale = signed_change2 / (change2 + TINY), (change2 * contrast2) ** 0.5 + 1e-3
    return {
        "fall_over_rise": -skew,
        "lopsidedness": abs(skew),
        "peakedness": signed_value2,
        "two_levels": value,
        "jumpiness": change2**0.5 / (change + TINY),
        "contagion": (size_before - size_after) / scale,
        "following": signed / scale,
        "change_at_fronts": (size_before - change * contrast) / scale,
    }
