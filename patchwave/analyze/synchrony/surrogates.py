"""Series that keep their own autocorrelation and lose all relation to each other."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from patchwave._errors import InputError
from patchwave._memory import require_memory
from patchwave.analyze.numerics import Floats
from patchwave.analyze.panel import Panel

NULLS = ("shift", "fourier", "aaft")


def surrogate_panels(
    panel: Panel, null: str, count: int, random: np.random.Generator
) -> Iterator[Panel]:
    """`count` copies of `panel`, with each series randomised on its own."""
    panel, _ = panel.on_even_times("a test against surrogates")
    if null != "shift" and panel.has_gaps:
        raise InputError(f"{null!r} surrogates need series without gaps; use null='shift'")
    require_memory(4 * panel.values.nbytes, "a test against surrogates", "analyse fewer sites")
    randomise = {"shift": _shifted, "fourier": _new_phases, "aaft": _amplitude_adjusted}[null]
    parts = [(part, panel.take(part)) for part in panel.site_blocks()]
    for _ in range(count):
        values = np.empty(panel.values.shape)
        for part, sites in parts:
            values[:, part] = randomise(sites, random)
        yield replace(panel, values=values)


def _shifted(panel: Panel, random: np.random.Generator) -> Floats:
    """Each series turned round a circle by a random number of steps, gaps and all."""
    length = len(panel.times)
    rows = np.arange(length)[:, None] - random.integers(length, size=panel.sites)
    return panel.values[rows, np.arange(panel.sites)]


def _with_random_phases(series: Floats, random: np.random.Generator) -> Floats:
    spectrum = fft.rfft(series, axis=0)
    turns = np.exp(2j * np.pi * random.random(spectrum.shape))
    if len(series) % 2 == 0:
        turns[-1] = np.sign(turns[-1].real)
    turns[0] = 1
    return fft.irfft(spectrum * turns, len(series), axis=0)


def _new_phases(panel: Panel, random: np.random.Generator) -> Floats:
    """The same periodogram with random phases (Theiler et al. 1992)."""
    moments = panel.moments
    series = _with_random_phases(panel.scores(), random) * moments.norm / moments.scale
    return np.where(panel.varying, series, panel.values)


def _amplitude_adjusted(panel: Panel, random: np.random.Generator) -> Floats:
    """The same values, in the order of a Gaussian twin with random phases (Theiler et al. 1992)."""
    # Ties are broken at random: in order of time they would give every series the same trend.
    order = np.lexsort((random.random(panel.values.shape), panel.values), axis=0)
    gaussian, result = np.empty((2, *order.shape))
    np.put_along_axis(gaussian, order, np.sort(random.standard_normal(order.shape), axis=0), 0)
    new_order = np.argsort(_with_random_phases(gaussian, random), axis=0)
    np.put_along_axis(result, new_order, np.take_along_axis(panel.values, order, 0), 0)
    return result
