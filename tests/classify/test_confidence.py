from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patchwave import classify
from patchwave.classify.confidence import Familiar, confidence
from patchwave.classify.features import measured
from patchwave.classify.models import resolve

CHANCE = st.floats(0, 1)


def test_strangeness_by_hand():
    familiar = Familiar(np.array([[0, 10], [0, 1.0]]), np.array([[0, 0], [1, 1.0]]), reach=0.5)
    rows = np.array([[0, 0], [99, 1], [3, 0.3], [np.nan, np.nan]])
    assert familiar.strangeness(rows) == pytest.approx([0, 0, 0.6, 1])


@given(CHANCE, CHANCE, CHANCE, st.floats(0, 3), st.sampled_from([0, 1]))
def test_no_sign_of_doubt_raises_confidence(first, again, less, strangeness, kind):
    def sure(*grounds):
        return confidence(*np.array(grounds)[:, None], resolve(None).calibration[kind])[0]

    usual = sure(first, again, strangeness)
    assert 0 <= usual <= 1
    assert sure(first, again * less, strangeness) <= usual
    assert sure(first, again, strangeness + less) <= usual


def test_confidence_falls_if_the_verdict_changes_with_smoothing_and_thinning(preset):
    model = replace(resolve(None), settled=2)
    spirals, chaos = (
        measured(preset(f"comins1992-{name}"), model.features).both()
        for name in ("spirals", "chaos")
    )
    steady, changed = model.confidence(
        model.weigh(spirals[[0, 0]], lambda: np.array([spirals[1], chaos[1]]))
    )
    assert steady > 0.95
    assert changed < 0.6


def test_only_a_settled_verdict_is_spared_the_second_reading(preset):
    model = resolve(None)
    spirals, chaos = (
        measured(preset(f"comins1992-{name}"), model.features).first
        for name in ("spirals", "chaos")
    )
    blends = np.linspace(spirals, chaos, 21)
    weighed = model.weigh(blends, lambda: blends[::-1])
    settled = weighed.first >= model.settled
    assert 0 < settled.sum() < 21
    assert (weighed.again == weighed.first)[settled].all()
    assert (weighed.again != weighed.first)[~settled & (np.arange(21) != 10)].all()


def test_a_run_on_a_border_is_not_named_but_keeps_its_probabilities(preset):
    cautious = replace(resolve(None), needed=1.0)
    verdict = classify.predict(preset("comins1992-spirals"), model=cautious)
    assert (verdict.regime, verdict.resembles) == ("unclassified", "spirals")
    assert verdict.probabilities == classify.predict(preset("comins1992-spirals")).probabilities
    assert verdict.reason.startswith("It lies between spirals and")
    assert verdict.confidence < 0.5


def test_near_certainty_is_not_shown_as_certainty():
    verdict = classify.Prediction("spirals", {"spirals": 0.9999}, "Why.", (), "model", 0.9997)
    assert "over 0.999" in str(verdict)
    assert "over" not in str(replace(verdict, confidence=1.0))


def test_a_run_unlike_any_in_training_gets_no_sure_verdict():
    model = resolve(None)
    ends = np.random.default_rng(0).integers(2, size=(50, len(model.features)))
    rows = model.familiar.spans[np.arange(len(model.features)), ends]
    weighed = model.weigh(rows, lambda: rows)
    assert weighed.shares.max() > 0.5
    assert not weighed.named.any()
    assert model.confidence(weighed).max() < 0.3


def test_where_confidence_is_certain_or_has_no_meaning(preset):
    run = preset("comins1992-spirals")
    assert classify.predict(run.assign(host=0 * run.host)).confidence == 1
    assert np.isnan(classify.predict(run.isel(generation=slice(9))).confidence)
    assert np.isnan(classify.predict(run, model="builtin-60b4491b").confidence)
