import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from patchwave import classify
from patchwave.datasets import from_arrays
from tests.classify import impostors

pytestmark = pytest.mark.filterwarnings("error")

TIME = np.arange(128)[:, None, None]
FLAT = np.ones((128, 20, 20))
NOISE = np.random.default_rng(0).lognormal(0, 0.1, FLAT.shape)


@pytest.mark.parametrize(
    ("run", "verdict", "words"),
    [
        (from_arrays(0 * FLAT), "extinct", "No host"),
        (from_arrays(FLAT, FLAT * (TIME < 127)), "extinct", "No parasitoid"),
        (from_arrays(FLAT[:3] * (TIME[:3] < 2)), "extinct", "No host"),
        (from_arrays(1e-30 * FLAT), "uniform", "constant"),
        (from_arrays(FLAT * (2 + np.sin(TIME))), "synchronous", "same trajectory"),
        (from_arrays(FLAT[:, :1] * (2 + np.sin(TIME))), "synchronous", "same trajectory"),
        (from_arrays(NOISE * (2 + np.sin(TIME))), "synchronous", "in step"),
        (from_arrays(NOISE), "unclassified", "do not cycle"),
        (from_arrays(FLAT * NOISE[0]), "unclassified", "frozen"),
        (from_arrays(NOISE[:40]), "unclassified", "too short"),
        (from_arrays(NOISE[:, 0]), "unclassified", "one-dimensional"),
        (from_arrays(NOISE[:, :1, :1]), "unclassified", "one-dimensional"),
        (from_arrays(NOISE[:, :5]), "unclassified", "too small"),
        (from_arrays(NOISE, habitat=0 * FLAT[0]), "unclassified", "Only 0 habitat cells"),
    ],
)
def test_stated_rules(run, verdict, words):
    found = classify.predict(run)
    assert found.regime == verdict
    assert words in found.reason
    assert np.isnan(list(found.probabilities.values())).all()


@pytest.mark.parametrize("name", ["comins1992-spirals", "hirzel2007-metapopulation"])
def test_impostors_get_none_of_the_six_names(preset, name):
    run = preset(name).isel(generation=slice(-128, None))
    random = np.random.default_rng(0)
    named = [
        maker.__name__
        for maker in impostors.DEVELOPMENT * 2
        if classify.predict(maker(random, run)).regime in classify.REGIMES
    ]
    assert len(named) <= 0.05 * 2 * len(impostors.DEVELOPMENT), named


def test_a_target_wave_is_not_mistaken_at_the_seam_of_a_torus():
    y, x = np.indices((30, 30))
    wave = 2 + np.cos(0.5 * np.hypot(x - 8, y - 11) - 0.6 * TIME)
    assert "no focus" in classify.predict(from_arrays(wave, boundary="periodic")).reason


@given(
    tile=arrays(
        float, (5, 3, 4), elements=st.sampled_from([0, 1e-300, 1e-9, 1, 1.5, 1e300, np.nan])
    ),
    repeats=st.tuples(st.integers(1, 14), st.integers(1, 5), st.integers(1, 4)),
    grid=st.sampled_from(["square", "hex"]),
)
def test_any_valid_run_gets_a_verdict_without_a_warning(tile, repeats, grid):
    tile[0, 0, 0] = 1
    found = classify.predict(from_arrays(np.tile(tile, np.add(repeats, (6, 1, 1))), grid=grid))
    assert found.regime in classify.VERDICTS
    assert found.reason
