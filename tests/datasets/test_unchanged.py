import numpy as np

from patchwave import classify
from patchwave.datasets import from_arrays
from patchwave.datasets.unchanged import remembered, unchanged


def test_a_fact_is_kept_only_for_the_promised_run_and_only_within_the_promise():
    size, run, other = remembered(len), [1], [1, 2]
    with unchanged(run):
        assert (size(run), size(other)) == (1, 2)
        run.append(0)
        other.append(0)
        with unchanged(run):
            assert (size(run), size(other)) == (1, 3)
    assert size(run) == 2


def test_a_run_that_is_edited_between_verdicts_is_read_afresh():
    time, _, x = np.indices((64, 12, 12))
    run = from_arrays(2 + np.cos(time - x / 2))
    assert classify.predict(run).regime != "extinct"
    run["host"].values[-1] = 0
    assert classify.predict(run).regime == "extinct"
