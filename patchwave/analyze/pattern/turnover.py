"""How whole patches empty and refill, and how the largest differs from the rest."""

import math

import numpy as np

from patchwave.analyze._fourier import coefficients
from patchwave.analyze._vectors import Singles
from patchwave.analyze.pattern._kernels import add_rows
from patchwave.analyze.pattern.arrays import quantile
from patchwave.analyze.pattern.ground import Patches
from patchwave.analyze.pattern.scales import (
    TINY,
    Spectrum,
    Squashed,
    mean_spectrum,
    to_covariances,
)
from patchwave.analyze.pattern.scene import Scene

# A patch counts as empty below this share of its own mean density.
_EMPTY = 0.05


def measure(scene: Scene, patches: Patches, swings: Singles) -> dict[str, float]:
    """Features of each patch's mean series."""
    patch, sizes, mainland = patches.patch, patches.sizes, patches.in_largest
    totals = np.bincount(patch + 1, scene.level) + 1e-300
    weights = scene.level / totals[patch + 1]
    relative = np.zeros((len(sizes), swings.shape[1]), dtype=np.float32)
    add_rows(scene.relative, (weights * (weights > 1e-6)).astype(np.float32), patch, relative)
    largest = int(sizes.argmax())
    together = mainland.astype(np.float32) @ swings / sizes[largest]
    low, high = quantile(relative[largest], [0.05, 0.75])
    found = {
        "largest_dip": math.log10((high + 1e-4) / (low + 1e-4)),
        "largest_variation": _variance(relative[largest]) ** 0.5,
        "largest_in_step": together @ together / len(together),
    }
    if len(sizes) == 1:
        return found
    others = np.arange(len(sizes)) != largest
    # Specks beside the mainland follow it, so larger islands have more say.
    say = np.sqrt(sizes[others])
    say /= say.sum()
    empty = relative[others] < _EMPTY
    changes = (empty[:, 1:] != empty[:, :-1]).sum(axis=1)
    series = Squashed.of(relative)
    islands, length = series.swings[others], swings.shape[1]
    heights = np.log10(totals[1:] / sizes * relative.max(axis=1) + 1e-300)
    own = _spectrum(swings[mainland.nonzero()[0][:: sizes[largest] // 32 + 1]])
    theirs = _spectrum(islands)
    alike = theirs.power @ to_covariances(length)
    return found | {
        "islands_empty": say @ empty.sum(axis=1) / length,
        "islands_emptying": say @ (changes >= 2),
        "island_turnover": say @ changes / (length - 1),
        "island_variation": say @ np.sqrt(series.variance[others]),
        "island_persistence": alike[1] / (alike[0] + TINY),
        "island_rebound": -alike.min() / (alike[0] + TINY),
        "islands_in_step": (_variance(islands.sum(axis=0)) - len(islands)) / len(islands) ** 2,
        "islands_with_largest": np.abs(islands @ series.swings[largest]).sum() / islands.size,
        "island_slowness": theirs.period / own.period,
        "island_height": min(max(quantile(heights[others], 0.9) - heights[largest], -3), 6),
    }


def _variance(series: Singles) -> float:
    deviations = series - series.sum() / len(series)
    return float(deviations @ deviations) / len(series)


def _spectrum(swings: Singles) -> Spectrum:
    return mean_spectrum(coefficients(swings), swings.shape[1])
