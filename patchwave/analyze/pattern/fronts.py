"""Waves and their foci, on the cells as they are and at two smoothings, and how long they last."""

import cmath
import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from patchwave.analyze._vectors import Singles
from patchwave.analyze.pattern.frame import with_frame
from patchwave.analyze.pattern.scales import TINY
from patchwave.analyze.pattern.snapshots import LAGS, SMOOTHINGS, TILT, Survey, Waves

_MAIN_SMOOTHINGS = (SMOOTHINGS["medium"], 2.0)


def _likeness(signal: Singles) -> NDArray[np.complexfloating]:
    """The (time, time) inner products of a (real or imaginary, time, cell) signal."""
    times, rows = signal.shape[1], signal.reshape(-1, signal.shape[2])
    both = rows @ rows.T
    mixed = both[:times, times:]
    return both[:times, :times] + both[times:, times:] + 1j * (mixed - mixed.T)


def _fronts(of_pairs: Singles, times: int, pairs: float) -> dict[str, float]:
    """What one scale's leads say of the fronts. All but so many `pairs` hold zeros."""
    count, leads = pairs * times, of_pairs[:, 1].ravel()
    along, down = of_pairs.sum(axis=2).tolist()
    agreement, _, energy, size = ((a + b) / count for a, b in zip(along, down, strict=True))
    agreement, energy = min(max(agreement, -1), 1), energy + TINY
    steady = float(leads @ leads) / (count * times)
    return {
        "front_spacing": 2**0.5 * math.pi / max(math.acos(agreement), 0.03),
        "front_smoothness": min(1, energy / (2 - 2 * agreement + TINY)) ** 0.5,
        "front_alignment": math.hypot(along[1], down[1]) / count * (2 / energy) ** 0.5,
        "front_evenness": size / energy**0.5,
        "front_steadiness": steady / energy,
    }


def measure(survey: Survey, largest: NDArray[np.bool_]) -> dict[str, float]:
    """The waves at each scale. `largest` marks the cells of the largest patch."""
    frame, times = survey.frame, survey.times
    found: dict[str, float] = {}
    lag = min(math.ceil(2 / survey.step), times // 2)
    for scale in SMOOTHINGS:
        squares = frame.whole_squares if scale == "fine" else frame.inland
        waves = survey.waves(survey.smoothed(scale), squares, lag)
        own = _of_cells(survey, waves, lag)
        if frame.pairs >= 4:
            own |= _fronts(waves.of_pairs, times, frame.pairs) | _foci(survey, waves)
            own |= _by_lag("direction", survey.lasting(waves.flow))
        if scale == "fine":
            found |= _in_largest(survey, waves, largest)
        found |= zip(_with_endings(tuple(own), scale), own.values(), strict=True)
    return found


def _in_largest(survey: Survey, waves: Waves, largest: NDArray[np.bool_]) -> dict[str, float]:
    among = survey.frame.paired * with_frame(largest.reshape(survey.signal.shape[2:]))
    if (pairs := float(among.sum())) < 4:
        return {}
    fronts = _fronts(waves.of_pairs * among[:, None], survey.times, pairs)
    return {f"largest_{name}": fronts[name] for name in ("front_spacing", "front_steadiness")}


def _of_cells(survey: Survey, waves: Waves, lag: int) -> dict[str, float]:
    """How constant the median cell's advance and strength are, and the map of phase."""
    ordered, cells = waves.of_cells.take(survey.frame.places, axis=1), survey.frame.cells
    ordered.sort()
    advance, squares = (
        (ordered.item(row, cells // 2) + ordered.item(row, (cells - 1) // 2)) / 2 for row in (0, 1)
    )
    return {
        "clockwork": advance / (survey.times - lag),
        "strength_variation": max(survey.times * squares - 1, 0) ** 0.5,
        **_by_lag("pattern", survey.lasting(waves.phase, is_complex=True)),
    }


def _foci(survey: Survey, waves: Waves) -> dict[str, float]:
    foci, times = survey.frame.foci(waves.turns), survey.times
    passing, staying = (float(np.abs(each).sum()) / times for each in (foci, foci.sum(axis=0)))
    return {
        "passing_foci": min(passing, 12),
        "lasting_foci": min(staying, 4),
        "lasting_share": staying / (passing + 0.1),
        "focus_crowding": 100 * waves.turn_count / times / survey.frame.cells,
        **_by_lag("foci", survey.lasting(foci[None])),
    }


def _by_lag(name: str, values: list[float]) -> dict[str, float]:
    return dict(zip(_with_endings((name,), *LAGS), values, strict=True))


@cache
def _with_endings(names: tuple[str, ...], *endings: str) -> list[str]:
    return [f"{name}_{ending}" for name in names for ending in endings]


def main_wave(survey: Survey) -> dict[str, float]:
    """The one map of phase that best fits all the snapshots. Noise averages out of it."""
    frame = survey.frame
    signal = survey.smoothed("medium").reshape(2, survey.times, -1) * frame.moving
    weights, shapes = np.linalg.eigh(_likeness(signal))
    mix = shapes[:, -1] * cmath.exp(1j * TILT)
    # A complex product, written out for real and imaginary parts that lie apart.
    mixing = np.array([mix.real, -mix.imag, mix.imag, mix.real], np.float32).reshape(2, -1)
    own = (mixing @ signal.reshape(mixing.shape[1], -1)).astype(np.float64)
    (xx, xy), (_, yy) = (own @ own.T).tolist()
    size = np.sqrt(np.square(own).sum(axis=0)).sum()
    found = {
        "main_share": weights[-1] / (weights.sum() + TINY),
        "main_over_next": 1 - weights[-2] / (weights[-1] + TINY),
        "main_standing": abs(complex(xx - yy, 2 * xy)) / (xx + yy + TINY),
        "main_extent": size / ((frame.cells * (xx + yy)) ** 0.5 + TINY),
    }
    if frame.pairs < 4:
        return found
    wave = mixing @ survey.signal.reshape(mixing.shape[1], -1)
    wave = wave.reshape(2, 1, *survey.signal.shape[2:])
    medium, broad = (
        survey.waves(frame.framed(wave, width), frame.squares, 1) for width in _MAIN_SMOOTHINGS
    )
    turns = np.concatenate([medium.turns, broad.turns])
    foci = frame.foci(np.concatenate([turns * frame.inland, frame.round_holes(turns)]))
    counts = np.abs(foci).sum(axis=1).tolist()
    names = ("foci_medium", "foci_broad", "windings_medium", "windings_broad")
    of_wave = _fronts(medium.of_pairs, 1, frame.pairs)
    del of_wave["front_steadiness"]
    of_wave |= {name: min(n, 6) for name, n in zip(names, counts, strict=True)}
    return found | {f"main_{name}": value for name, value in of_wave.items()}
