"""Surrogates, their false-positive rates, and the flat summary of synchrony."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binom

from patchwave import analyze, datasets
from patchwave.analyze.sources import as_panel
from patchwave.analyze.synchrony.surrogates import NULLS, surrogate_panels
from studies.false_positives import autoregression

pytestmark = pytest.mark.filterwarnings("error")


def surrogate(values, null):
    return next(surrogate_panels(as_panel(values), null, 1, np.random.default_rng(1))).values.T


@pytest.mark.parametrize("length", [40, 41])
def test_surrogates_keep_what_they_promise(length):
    values = np.exp(autoregression(np.random.default_rng(0), 6, length, 0.7))
    for null in ("shift", "fourier"):
        twin = surrogate(values, null)
        assert_allclose(*(abs(np.fft.rfft(each))[:, 1:] for each in (twin, values)))
    for null in ("shift", "aaft"):
        assert_array_equal(np.sort(surrogate(values, null)), np.sort(values))


def assert_near_nominal(p_values, level=0.1):
    """Within the range that holds 99.9% of exact tests' counts."""
    low, high = binom.interval(0.999, len(p_values), level)
    assert low <= np.sum(np.array(p_values) <= level) <= high


@pytest.mark.parametrize("null", NULLS)
def test_unrelated_red_noise_is_called_synchronous_at_the_nominal_rate(null):
    random = np.random.default_rng(0)
    tests = (
        analyze.synchrony_test(
            autoregression(random, 6, 50, 0.7), resamples=0, surrogates=9, null=null, seed=seed
        )
        for seed in range(300)
    )
    assert_near_nominal([test.p_value for test in tests])


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_red_noise_is_called_periodic_at_the_nominal_rate(gaps):
    random = np.random.default_rng(0)
    noise = autoregression(random, 200, 50, 0.6)
    noise[random.random(noise.shape) < gaps] = np.nan
    tests = (analyze.period_test(row, surrogates=19, seed=seed) for seed, row in enumerate(noise))
    assert_near_nominal([test.p_value for test in tests])


@pytest.fixture(scope="module")
def synchronous():
    random = np.random.default_rng(0)
    values = autoregression(random, 15, 40, 0.5) + autoregression(random, 1, 40, 0.5)
    values[0] = 3
    return datasets.from_series(values, x=random.random(15), y=random.random(15))


def test_summary_finds_synchrony_and_agrees_with_the_single_calls(synchronous):
    options = {"resamples": 49, "surrogates": 19, "seed": 4}
    summary = analyze.summarize_synchrony(synchronous, **options)
    assert (summary["sites"], summary["constant_sites"], summary["missing_values"]) == (15, 1, 0)
    for key in [key for key in summary if key.endswith("_p_value")]:
        name = key.removesuffix("_p_value")
        test = analyze.synchrony_test(synchronous, name, **options)
        assert test.lower < test.value < test.upper
        flat = [summary[name + suffix] for suffix in ("", "_lower", "_upper", "_p_value")]
        assert flat == [test.value, test.lower, test.upper, 0.05]
    assert summary["y_intercept"] == analyze.spline_correlogram(synchronous).y_intercept


def test_the_seed_alone_decides_an_interval(synchronous):
    first, again, other = (
        analyze.synchrony_test(synchronous, resamples=50, surrogates=3, seed=seed)
        for seed in (1, 1, 2**80)
    )
    assert first == again
    assert first.lower != other.lower


@pytest.mark.parametrize("statistic", ["community_synchrony", "kendall_w", "phase_synchrony"])
def test_copies_of_a_site_do_not_count_as_synchrony(statistic):
    noise = np.random.default_rng(0).normal(size=(30, 200))
    test = analyze.synchrony_test(noise, statistic, resamples=200, surrogates=0)
    assert test.lower < test.value < test.upper


@pytest.mark.parametrize(
    "data",
    [
        [[1.0]],
        np.ones((3, 12)),
        np.arange(12.0),
        datasets.from_series([[1, 2, 4], [2, 1, 5]], x=[0, 0], y=[0, 0], time=[0, 1, np.pi]),
        datasets.from_series([[1, np.nan], [np.nan, 2]], x=[0, 1]),
    ],
)
def test_summary_has_the_same_keys_for_any_data(synchronous, data):
    summary = analyze.summarize_synchrony(data, resamples=5)
    assert list(summary) == list(analyze.summarize_synchrony(synchronous))
    assert np.isnan([summary["x_intercept"], summary["phase_synchrony"]]).all()
