"""The pattern that stays put: each cell's mean density, against that of the cells round it."""

import math
from functools import lru_cache

import numpy as np

from patchwave.analyze.pattern._kernels import Floats, reliefs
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
    land, lattice = scene.land.nonzero()[0], scene.lattice
    # Outbreaks on one island would hide every other cell.
    ceiling = 10 * quantile(scene.level[scene.habitat], 0.9) + 1e-300
    level = np.minimum(scene.level, 1e6 * ceiling) / ceiling
    maps = np.array([np.minimum(level, 1), scene.land], dtype=np.float32).reshape(2, *lattice.shape)
    total, count = blurred(maps, 3.5, lattice.periodic).reshape(2, -1).take(land, axis=1)
    mean = level[land] * count / (total + 1e-20)
    mean = np.minimum(np.maximum(mean, 1e-12), 1e12).astype(np.float32)
    by_cell = np.empty((5, len(mean)), dtype=np.float32)
    reliefs(scene.relative, series.sample, land, mean, by_cell)
    centred, variances = by_cell[:4], by_cell[4]
    centred -= centred.sum(axis=1, keepdims=True) / len(mean)
    inner = (centred @ centred.T).tolist()
    first, shared, second, squares = inner[0][0], inner[0][1], inner[1][1], inner[2][2]
    still, changing = inner[3][3] / len(mean), max(float(variances.sum()) / len(mean), 0)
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


@lru_cache(maxsize=4)
def _readings(shape: tuple[int, int]) -> Floats:
    """The weights of a map's power that give its mean at each spacing, and then its covariances.

    Those are at each distance that the map has, from 0 to `_FURTHEST`; at `STEPS` along the axes;
    on the diagonals; and at one cell along a row and along a column.
    """
    down, right = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    counts = (np.where((right == 0) | (right == 0.5), 1, 2) * np.ones_like(down)).ravel()
    spacing = -np.log(np.hypot(down, right) + 1e-9).ravel()
    apart = np.square((spacing - _SPACINGS_SEARCHED[:, None]) / 0.16)
    rings = np.exp(-0.5 * (apart - apart.min(axis=1, keepdims=True)).clip(max=100)) * counts
    distances = np.hypot(down * shape[0], np.fft.fftfreq(shape[1]) * shape[1]).round()

    def mean_at(*offsets: tuple[int, int]) -> Floats:
        chosen = np.zeros(shape)
        for row, column in offsets:
            chosen[row % shape[0], column % shape[1]] += 1 / len(offsets)
        return np.fft.rfft2(chosen).real.ravel() * counts / chosen.size

    covariances = [
        *(
            mean_at(*np.argwhere(distances == each))
            for each in range(min(_FURTHEST, int(distances.max())) + 1)
        ),
        *(mean_at((0, step), (step, 0)) for step in STEPS),
        *(mean_at((1, 1), (1, -1)), mean_at((0, 1)), mean_at((1, 0))),
    ]
    return np.vstack([rings / rings.sum(axis=1, keepdims=True), covariances])


@lru_cache(maxsize=4)
def _fourier_matrices(shape: tuple[int, int], rows: int, columns: int) -> tuple[Floats, Floats]:
    """The Fourier transform of a map that is padded to this size, as real and imaginary parts.

    On maps as small as most, two products cost less than calling an FFT.
    """
    down, along = np.fft.fft(np.eye(shape[0]), rows).T, np.fft.rfft(np.eye(shape[1]), columns)
    return np.vstack([down.real, down.imag]), np.hstack([along.real, along.imag])


def _spacing(heights: Floats, periodic: bool) -> dict[str, float]:
    """A crystal's peaks keep their distance, so one spacing is strong and all wider ones weak."""
    rows, columns = (side if periodic else side + 6 + side % 2 for side in heights.shape)
    down, along = _fourier_matrices(heights.shape, rows, columns)
    (a, b), (c, d) = (down @ heights @ along).reshape(2, rows, 2, -1).swapaxes(1, 2)
    found = _readings((rows, columns)) @ (np.square(a - d) + np.square(b + c) + TINY).ravel()
    found /= found[len(_SPACINGS_SEARCHED)]
    strength = found[: len(_SPACINGS_SEARCHED)] + 0.01
    _, *alike, diagonal, in_row, in_column = found[len(strength) :].tolist()
    apart, at_steps = alike[: -len(STEPS)], alike[-len(STEPS) :]
    weights = (strength / strength.max()) ** 4
    main = weights @ _SPACINGS_SEARCHED / weights.sum()
    places = [*map(math.log, SPACINGS), main + math.log(2)]
    *strengths, wider = np.interp(places, _SPACINGS_SEARCHED, np.log10(strength)).tolist()
    trough = apart.index(min(apart))
    return {
        **{f"still_spacing_{k}": value for k, value in zip(SPACINGS, strengths, strict=True)},
        "still_spacing": math.exp(main),
        "still_trough": -apart[trough],
        "still_trough_distance": trough + 1,
        "still_echo": max(apart[trough:]),
        "still_order": math.log10(strength.max()) - wider,
        **{f"still_likeness_{k}": value for k, value in zip(STEPS, at_steps, strict=True)},
        "still_diagonal_likeness": diagonal,
        "still_along_stripes": max(in_row, in_column),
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
