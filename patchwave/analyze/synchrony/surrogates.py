"""Series that keep their own autocorrelation and gaps, and lose their relation to others."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.analyze.numerics import Floats
from patchwave.analyze.panel import Panel
from patchwave.analyze.synchrony.bridges import Bridges

NULLS = ("shift", "fourier", "aaft")


def surrogate_panels(
    panel: Panel, null: str, count: int, random: np.random.Generator
) -> Iterator[Panel]:
    """`count` copies of `panel`, with each series randomised on its own and every gap in place."""
    panel, _ = panel.on_even_times("a test against surrogates")
    if null != "shift" and panel.has_gaps:
        raise InputError(f"{null!r} surrogates need series without gaps; use null='shift'")
    copies = 16 if panel.has_gaps else 4
    require_memory(copies * panel.values.nbytes, "a test against surrogates", "analyse fewer sites")
    randomise = {"shift": _shifted, "fourier": _new_phases, "aaft": _amplitude_adjusted}[null]
    parts = [(part, panel.take(part)) for part in panel.site_blocks()]
    gappy = [_GappyShifts(sites) if sites.has_gaps else None for _, sites in parts]
    for _ in range(count):
        values = np.empty(panel.values.shape)
        for (part, sites), shifts in zip(parts, gappy, strict=True):
            drawn = shifts.draw(random) if shifts else randomise(sites, random)
            values[:, part] = np.where(sites.varying, drawn, sites.values)
        yield replace(panel, values=values)


def _shifted(panel: Panel, random: np.random.Generator) -> Floats:
    """Each series turned round a circle by a random number of steps."""
    length = len(panel.times)
    rows = np.arange(length)[:, None] - random.integers(length, size=panel.sites)
    return panel.values[rows, np.arange(panel.sites)]


class _GappyShifts:
    """Each series turned round a circle from its first record to its last, under its gaps.

    Moving the gaps would change how many times two sites share, and closing them would blur a
    cycle. So they are bridged, and the recorded values take the order of the turned series.
    """

    def __init__(self, panel: Panel) -> None:
        self._gaps = np.isnan(panel.values)
        self._first = self._gaps.argmin(axis=0)
        self._span = len(panel.times) - self._gaps[::-1].argmin(axis=0) - self._first
        self._sorted = np.sort(panel.values, axis=0)
        self._bridges = Bridges(np.where(self._gaps, np.nan, panel.scores()))

    def draw(self, random: np.random.Generator) -> Floats:
        times = np.arange(len(self._gaps))[:, None]
        rows = self._first + (times - random.integers(self._span)) % self._span
        turned = np.take_along_axis(self._bridges.draw(random), rows, axis=0)
        return in_order_of(np.where(self._gaps, np.nan, turned), self._sorted, random)


def in_order_of(pattern: Floats, ascending: Floats, random: np.random.Generator) -> Floats:
    """Each column of `ascending`, rearranged to rise and fall with that of `pattern`."""
    # Ties are broken at random: in order of time they would give every series the same trend.
    order = np.lexsort((random.random(pattern.shape), pattern), axis=0)
    result = np.empty(pattern.shape)
    np.put_along_axis(result, order, ascending, axis=0)
    return result


def random_turns(length: int, count: int, random: np.random.Generator) -> np.ndarray:
    """(frequency, count) factors of modulus 1 that leave a series real, and its mean as it was."""
    turns = np.exp(2j * np.pi * random.random((length // 2 + 1, count)))
    if length % 2 == 0:
        turns[-1] = np.sign(turns[-1].real)
    turns[0] = 1
    return turns


def _with_random_phases(series: Floats, random: np.random.Generator) -> Floats:
    from scipy import fft

    length, sites = series.shape
    return fft.irfft(fft.rfft(series, axis=0) * random_turns(length, sites, random), length, axis=0)


def _new_phases(panel: Panel, random: np.random.Generator) -> Floats:
    """The same periodogram with random phases (Theiler et al. 1992)."""
    return _with_random_phases(panel.scores(), random) * panel.moments.norm / panel.moments.scale


def _amplitude_adjusted(panel: Panel, random: np.random.Generator) -> Floats:
    """The same values, in the order of a Gaussian twin with random phases (Theiler et al. 1992)."""
    order = np.lexsort((random.random(panel.values.shape), panel.values), axis=0)
    gaussian, result = np.empty((2, *order.shape))
    np.put_along_axis(gaussian, order, np.sort(random.standard_normal(order.shape), axis=0), 0)
    new_order = np.argsort(_with_random_phases(gaussian, random), axis=0)
    np.put_along_axis(result, new_order, np.take_along_axis(panel.values, order, 0), 0)
    return result


def critical_rank(count: int, confidence: float) -> int:
    """Data that exceed the surrogate of this rank from the top pass; 0 if there are too few."""
    return min(count, int((count + 1) * (1 - confidence) + 1e-9))
