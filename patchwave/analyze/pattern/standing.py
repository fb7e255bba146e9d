"""The pattern that stays put: each cell's mean density, against that of the cells round it."""

import math
from functools import lru_cache

import numpy as np

from patchwave.analyze.pattern._kernels import Floats, Indices, reliefs
from patchwave.analyze.pattern.arrays import quantile
from patchwave.analyze.pattern.neighbours import blurred, greatest_within
from patchwave.analyze.pattern.scales import TINY, Squashed
from patchwave.analyze.pattern.scene import Scene

# The distances in cells from peak to peak at which the mean map is examined.
SPACINGS = (2, 3, 4, 6, 9, 14)
_SPACINGS_SEARCHED = np.log(np.geomspace(1.5, 24, 17))
_FURTHEST = 9
# The distances along rows and columns at which its correlation is given.
STEPS = (1, 2, 3, 4, 6)


def measure(scene: Scene, series: Squashed) -> dict[str, float]:
    land, lattice = scene.land, scene.lattice
    # Outbreaks on one island would hide every other cell.
    ceiling = 10 * quantile(scene.level[scene.habitat], 0.9) + 1e-300
    level = np.minimum(scene.level, 1e6 * ceiling) / ceiling
    maps = np.array([np.minimum(level, 1), land], dtype=np.float32).reshape(2, *lattice.shape)
    total, count = blurred(maps, 3.5, lattice.periodic).reshape(2, -1)[:, land]
    mean = (level[land] * count / (total + 1e-20)).clip(1e-12, 1e12).astype(np.float32)
    length = scene.relative.shape[1]
    early = scene.relative @ ((np.arange(length) < length // 2) / np.float32(length // 2))
    early = np.minimum(early[land], 2)
    moments = np.empty((2, len(mean)), dtype=np.float32)
    reliefs(series.sample.compress(land, axis=0), mean, moments)
    over = np.array([early * mean, (2 - early) * mean, mean])
    centred = np.vstack([over / (over + 1), moments[0]])
    centred -= centred.sum(axis=1, keepdims=True) / len(mean)
    inner = (centred @ centred.T).tolist()
    first, shared, second, squares = inner[0][0], inner[0][1], inner[1][1], inner[2][2]
    still, changing = inner[3][3] / len(mean), max(float(moments[1].sum()) / len(mean), 0)
    heights = np.zeros(lattice.size)
    heights[land] = centred[2]
    plan = heights.reshape(lattice.shape)
    found = _spacing(plan, lattice.periodic) | _peaks(plan, len(mean))
    return found | {
        "still_two_levels": np.abs(centred[2]).sum() / ((len(mean) * squares) ** 0.5 + TINY),
        "still_share": still / (still + changing + TINY),
        "still_contrast": (squares / len(mean)) ** 0.5,
        "still_repeat": shared / ((first * second) ** 0.5 + TINY),
        "still_skew": centred[2] @ np.abs(centred[2]) / (squares + TINY),
    }


@lru_cache(maxsize=8)
def _rings(shape: tuple[int, int]) -> tuple[Floats, Indices]:
    """The weights of a map's transform at each spacing; and each offset's distance in cells."""
    down, right = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    counts = np.where((right == 0) | (right == 0.5), 1, 2) * np.ones_like(down)
    spacing = -np.log(np.hypot(down, right) + 1e-9).ravel()
    apart = np.square((spacing - _SPACINGS_SEARCHED[:, None]) / 0.16)
    rings = np.exp(-0.5 * (apart - apart.min(axis=1, keepdims=True)).clip(max=100)) * counts.ravel()
    distances = np.hypot(down * shape[0], np.fft.fftfreq(shape[1]) * shape[1])
    return rings / rings.sum(axis=1, keepdims=True), distances.round().astype(np.int64).ravel()


def _spacing(heights: Floats, periodic: bool) -> dict[str, float]:
    """A crystal's peaks keep their distance, so one spacing is strong and all wider ones weak."""
    rows, columns = (side if periodic else side + 6 + side % 2 for side in heights.shape)
    power = np.square(np.abs(np.fft.rfft2(heights, (rows, columns)))) + TINY
    rings, distances = _rings((rows, columns))
    alike = np.fft.irfft2(power, (rows, columns))
    strength, alike = rings @ power.ravel() / alike[0, 0] + 0.01, alike / alike[0, 0]
    weights = (strength / strength.max()) ** 4
    main = weights @ _SPACINGS_SEARCHED / weights.sum()
    places = [*map(math.log, SPACINGS), main + math.log(2)]
    *strengths, wider = np.interp(places, _SPACINGS_SEARCHED, np.log10(strength)).tolist()
    by_distance = np.bincount(distances, alike.ravel()) / np.maximum(np.bincount(distances), 1)
    apart = by_distance[1 : _FURTHEST + 1].tolist()
    trough = apart.index(min(apart))
    return {
        **{f"still_spacing_{k}": value for k, value in zip(SPACINGS, strengths, strict=True)},
        "still_spacing": math.exp(main),
        "still_trough": -apart[trough],
        "still_trough_distance": trough + 1,
        "still_echo": max(apart[trough:]),
        "still_order": math.log10(strength.max()) - wider,
        **{f"still_likeness_{k}": (alike[0, k % columns] + alike[k % rows, 0]) / 2 for k in STEPS},
        "still_diagonal_likeness": (alike[1, 1] + alike[1, -1]) / 2,
        "still_along_stripes": max(alike[0, 1], alike[1, 0]),
    }


def _peaks(heights: Floats, land: int) -> dict[str, float]:
    """A crystal's peaks are all alike, and those of a random map are not."""
    tops = heights[(heights == greatest_within(heights, 1)) & (heights > 0)]
    if len(tops) < 2:
        return {}
    low, usual, high = quantile(tops, [0.2, 0.5, 0.9])
    return {
        "still_peak_share": len(tops) / land,
        "still_peak_evenness": low / high,
        "still_peak_height": usual / (heights.max() - heights.min()),
    }
