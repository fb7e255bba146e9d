import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchwave.papers import estimates
from patchwave.papers.claims import Estimate, Tolerance, near_share


def flags(true, total):
    return pd.Series([True] * true + [False] * (total - true))


def test_a_share_has_wilsons_interval():
    # By hand: (p + z²/2n ± z √(p(1 − p)/n + z²/4n²)) / (1 + z²/n).
    share = estimates.share(flags(81, 263))
    assert (share.low, share.high) == pytest.approx((25.53, 36.62), abs=0.01)


def test_a_gap_combines_the_two_wilson_intervals():
    one, other = estimates.share(flags(56, 70)), estimates.share(flags(48, 80))
    gap = estimates.share_gap(flags(56, 70), flags(48, 80))
    assert gap.value == pytest.approx(20)
    assert gap.low == pytest.approx(20 - math.hypot(80 - one.low, other.high - 60))


@given(st.lists(st.booleans(), min_size=1, max_size=50))
def test_a_share_lies_within_its_interval(values):
    share = estimates.share(pd.Series(values))
    assert share.low - 1e-9 <= share.value <= share.high + 1e-9


def test_no_runs_give_nan_which_never_agrees():
    nothing = pd.Series([np.nan, np.nan])
    for estimate in (estimates.share(nothing), estimates.resampled(np.median, nothing)):
        assert math.isnan(estimate.value)
        assert not Tolerance().admits(estimate)


def test_the_bootstrap_of_a_mean_matches_its_standard_error():
    sample = pd.Series(np.random.default_rng(0).normal(size=400))
    mean = estimates.resampled(np.mean, sample)
    assert mean.high - mean.low == pytest.approx(2 * 1.96 * sample.sem(), rel=0.1)


def curve(middle):
    widths = np.repeat(np.arange(4, 31), 200)
    quantiles = np.tile((np.arange(200) + 0.5) / 200, 27)
    return pd.DataFrame(
        {"width": widths, "persisted": quantiles < 1 / (1 + np.exp(middle - widths))}
    )


def test_midpoints_of_known_logistic_curves():
    ratio = estimates.midpoint_ratio(curve(15.6), curve(12), "width")
    assert ratio.value == pytest.approx(1.3, abs=0.005)
    assert ratio.low < 1.3 < ratio.high < 1.35


def test_a_perfect_step_lies_between_its_sides():
    step = estimates.midpoint(pd.Series([1, 2, 4, 5]), pd.Series([False, False, True, True]))
    assert 2 < step.low < step.value == 3 < step.high < 4


@pytest.mark.parametrize("outcomes", [[1, 1, 0, 1, 0, 0], [1, 1, 1, 0, 0, 0], [1] * 6, [0] * 6])
def test_a_share_that_does_not_rise_has_no_midpoint(outcomes):
    assert math.isnan(estimates.midpoint(pd.Series(range(6)), pd.Series(outcomes)).value)


@pytest.mark.parametrize(
    ("estimate", "agrees", "marginal"),
    [
        (Estimate(31, 25, 40), True, False),
        (Estimate(44, 40, 50), True, True),
        (Estimate(48, 40, 55), False, True),
        (Estimate(60, 50, 70), False, False),
        (Estimate(46), True, False),
    ],
)
def test_the_value_decides_and_the_interval_qualifies(estimate, agrees, marginal):
    tolerance = near_share(31)
    assert (tolerance.admits(estimate), tolerance.cuts(estimate)) == (agrees, marginal)
