"""The papers' own measures, on input whose answer is known by hand."""

import numpy as np
import pandas as pd
import pytest

from patchwave.papers import dey2006, sinha2017
from patchwave.papers.comins1992.patterns import peak_spacing
from patchwave.papers.comins1992.persistence import hazard, times_of_death
from patchwave.papers.hirzel2007.appendices import outbreak_interval


@pytest.mark.parametrize("spacing", [2, 3])
def test_peak_spacing(spacing):
    host = np.ones((12, 12))
    host[::spacing, ::spacing] = 50
    assert peak_spacing(host) == spacing


def test_hazard_counts_only_the_time_at_risk():
    rows = pd.DataFrame({"ended": [20, 450, 500, 500], "persisted": [False, False, False, True]})
    assert hazard(times_of_death(rows).to_numpy(), 400, 500) == 2 / (50 + 100 + 100)


def test_outbreaks_are_timed_through_extinctions_and_ripples():
    sawtooth = np.tile([0, 1e-9, 1e-3, 0.9e-3, 1, 1e6, 0], 5)
    assert outbreak_interval(sawtooth) == 7
    assert np.isnan(outbreak_interval(1 + 0.1 * np.sin(np.arange(99))))


def test_cycles_and_bands():
    cycle, noise = np.tile([1.0, 5, 2, 6], 25), np.random.default_rng(0).uniform(size=100)
    assert dey2006.irregularity(cycle) == 0
    assert dey2006.irregularity(cycle + noise) > 0.1
    assert dey2006.has_two_bands(cycle + noise)
    assert not dey2006.has_two_bands(noise)


def test_survival_bands():
    rows = pd.DataFrame(
        {"emigration": range(7), "persisted": np.array([1, 1, 0, 0, 1, 1, 0], bool)}
    )
    assert sinha2017.survival_bands(rows).tolist() == [[0, 1], [4, 5]]
