"""Waves and their foci, on the cells as they are and at two smoothings, and how long they last."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze.pattern._kernels import Floats, Singles
from patchwave.analyze.pattern.scales import TINY
from patchwave.analyze.pattern.snapshots import LAGS, SMOOTHINGS, TILT, Survey, Waves, with_frame

_MAIN_SMOOTHINGS = (SMOOTHINGS["medium"], 2.0)


def _products(rows: Singles) -> Singles:
    """The inner products of the rows of each matrix."""
    return rows @ rows.swapaxes(-1, -2)


def _likeness(signal: Singles) -> NDArray[np.complexfloating]:
    """The (..., time, time) inner products of a (..., real or imaginary, time, cell) signal."""
    times = signal.shape[-2]
    both = _products(signal.reshape(*signal.shape[:-3], 2 * times, -1))
    mixed = both[..., :times, times:]
    real = both[..., :times, :times] + both[..., times:, times:]
    return real + 1j * (mixed - mixed.swapaxes(-1, -2))


def _fronts(waves: Waves, among: Singles, pairs: float) -> dict[str, Floats]:
    """What the leads across the (axis, cell) pairs `among` say of the fronts, at each scale."""
    times = waves.flow.shape[2]
    sums = (waves.of_pairs @ among[..., None])[..., 0].astype(np.float64) / (pairs * times)
    agreement, _, energy, size = sums.sum(axis=1).T
    agreement, energy = np.minimum(np.maximum(agreement, -1), 1), energy + TINY
    lasting_leads = np.square(waves.of_pairs[:, :, 1]).reshape(len(sums), -1)
    steady = lasting_leads @ among.ravel() / (pairs * times**2)
    return {
        "front_spacing": 2**0.5 * np.pi / np.maximum(np.arccos(agreement), 0.03),
        "front_smoothness": np.sqrt(np.minimum(1, energy / (2 - 2 * agreement + TINY))),
        "front_alignment": np.hypot(*sums[..., 1].T) * np.sqrt(2 / energy),
        "front_evenness": size / np.sqrt(energy),
        "front_steadiness": steady / energy,
    }


def measure(survey: Survey, largest: NDArray[np.bool_]) -> dict[str, float]:
    """The waves at each scale. `largest` marks the cells of the largest patch."""
    snapshots, cells = len(survey.cycles_apart), survey.cells
    lag = max(1, int(np.searchsorted(survey.cycles_apart[: snapshots // 2], 2)))
    waves = survey.waves(list(survey.smoothed.values()), lag)
    of_moving = waves.of_cells.compress(survey.moving > 0, axis=-1)
    sizes, squares, along, across = of_moving.swapaxes(0, 1)
    regularity = np.sqrt(along * along + across * across) / (snapshots - lag)
    variation = snapshots * squares / (sizes * sizes + np.float32(TINY)) - 1
    ordered = np.sort([regularity, variation])
    middle = (ordered[..., cells // 2] + ordered[..., (cells - 1) // 2]) / 2
    by_scale = {"clockwork": middle[0], "strength_variation": np.sqrt(np.maximum(middle[1], 0))}
    np.multiply(waves.phase, survey.moving, out=waves.phase)
    likeness = {"pattern": np.abs(_likeness(waves.phase))}
    found: dict[str, float] = {}
    if survey.pairs >= 4:
        turns = waves.turns
        turns *= np.array([survey.whole_squares, survey.inland, survey.inland])[:, None]
        foci = survey.foci(turns)
        likeness |= {"direction": _products(waves.flow).sum(axis=1), "foci": _products(foci)}
        passing = np.abs(foci).sum(axis=(1, 2)) / snapshots
        staying = np.abs(foci.sum(axis=1)).sum(axis=1) / snapshots
        by_scale |= _fronts(waves, survey.paired, survey.pairs) | {
            "passing_foci": np.minimum(passing, 12),
            "lasting_foci": np.minimum(staying, 4),
            "lasting_share": staying / (passing + 0.1),
            "focus_crowding": np.abs(turns).sum(axis=(1, 2)) * (100 / snapshots / cells),
        }
        among = survey.paired * with_frame(largest.reshape(survey.habitat.shape))
        if (pairs := float(among.sum())) >= 4:
            own = by_scale if pairs == survey.pairs else _fronts(waves, among, pairs)
            found |= {f"largest_{k}": own[k][0] for k in ("front_spacing", "front_steadiness")}
    lasting = survey.lasting(np.concatenate(list(likeness.values())))
    lasting = lasting.reshape(len(LAGS), len(likeness), len(SMOOTHINGS)).swapaxes(0, 1)
    for name, rows in zip(likeness, lasting, strict=True):
        by_scale |= {f"{name}_{lag}": row for lag, row in zip(LAGS, rows, strict=True)}
    for name, values in by_scale.items():
        found |= zip(_at_each_scale(name), values.tolist(), strict=True)
    return found


@cache
def _at_each_scale(name: str) -> list[str]:
    return [f"{name}_{scale}" for scale in SMOOTHINGS]


def main_wave(survey: Survey) -> dict[str, float]:
    """The one map of phase that best fits all the snapshots. Noise averages out of it."""
    signal = survey.smoothed["medium"].reshape(*survey.signal.shape[:2], -1) * survey.moving
    weights, shapes = np.linalg.eigh(_likeness(signal))
    mix = shapes[:, -1] * np.exp(1j * TILT)
    # A complex product, written out for real and imaginary parts that lie apart.
    mixing = np.block([[mix.real, -mix.imag], [mix.imag, mix.real]]).astype(np.float32)
    own = (mixing @ signal.reshape(mixing.shape[1], -1)).astype(np.float64)
    (xx, xy), (_, yy) = (own @ own.T).tolist()
    found = {
        "main_share": weights[-1] / (weights.sum() + TINY),
        "main_over_next": 1 - weights[-2] / (weights[-1] + TINY),
        "main_standing": abs(complex(xx - yy, 2 * xy)) / (xx + yy + TINY),
        "main_extent": np.hypot(*own).sum() / ((survey.cells * (xx + yy)) ** 0.5 + TINY),
    }
    if survey.pairs < 4:
        return found
    wave = mixing @ survey.signal.reshape(mixing.shape[1], -1)
    wave = wave.reshape(2, 1, *survey.habitat.shape)
    waves = survey.waves([survey.framed(wave, width) for width in _MAIN_SMOOTHINGS], 1)
    turns = waves.turns[:, 0]
    turns = np.concatenate([turns * survey.inland, survey.round_holes(turns)])
    counts = np.minimum(np.abs(survey.foci(turns)).sum(axis=1), 6)
    names = ("foci_medium", "foci_broad", "windings_medium", "windings_broad")
    found |= {f"main_{name}": count for name, count in zip(names, counts, strict=True)}
    fronts = _fronts(waves, survey.paired, survey.pairs)
    del fronts["front_steadiness"]
    return found | {f"main_{name}": values[0] for name, values in fronts.items()}
