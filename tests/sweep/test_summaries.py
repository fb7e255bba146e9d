import numpy as np
import pandas as pd
import pytest

from patchwave import InputError, sweep

NAN = float("nan")


@pytest.fixture
def results():
    rows = [
        *[("b", 0.9, "spirals", p) for p in (0.9, 0.7, 0.8)],
        ("b", 0.9, "extinct", NAN),
        *[("b", 0.1, "spirals", 0.5), ("b", 0.1, "spirals", 0.6), ("b", 0.1, "spatial_chaos", 0.1)],
        *[("a", 0.1, "extinct", NAN), ("a", 0.1, None, NAN)],
        ("a", 0.9, None, NAN),
    ]
    table = pd.DataFrame(rows, columns=["x", "y", "regime", "probability_spirals"])
    outcome = table["regime"].map(lambda regime: "extinct" if regime == "extinct" else "completed")
    outcome = outcome.where(table["regime"].notna(), "failed")
    return table.assign(run=[f"r{n}" for n in range(10)], outcome=outcome)


def test_regime_map_by_hand(results):
    table = sweep.regime_map(results.set_axis([7] * 10), "x", "y")
    expected = {
        "x": ["b", "b", "a", "a"],
        "y": [0.1, 0.9, 0.1, 0.9],
        "runs": [3, 4, 2, 1],
        "failed": [0, 0, 1, 1],
        "regime": ["spirals", "spirals", "extinct", None],
        "share": [2 / 3, 0.75, 1, NAN],
        "probability": [0.55, 0.8, NAN, NAN],
        "mixed": [True, False, False, False],
        "uncertain": [True, False, False, True],
        "run": ["r5", "r2", "r7", "r9"],
        "share_extinct": [0, 0.25, 1, NAN],
        "share_spatial_chaos": [1 / 3, 0, 0, NAN],
        "share_spirals": [2 / 3, 0.75, 0, NAN],
    }
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected))


def test_panels_and_samples():
    x = np.linspace(0, 1, 100)
    x[1] /= 2
    regime = np.where(x < 0.5, "spatial_chaos", "spirals")
    results = pd.DataFrame({"x": x, "y": 1, "panel": [0, 1] * 50, "regime": regime})
    table = sweep.regime_map(results, "x", "y")
    assert table["x"].tolist() == pytest.approx(np.arange(0.05, 1, 0.1))
    assert table["regime"].tolist() == ["spatial_chaos"] * 5 + ["spirals"] * 5
    table = sweep.regime_map(results, "x", "y", by="panel", bins=2)
    assert table[["panel", "x", "y", "runs"]].to_numpy().tolist() == [
        [panel, centre, 1, 25] for panel in (0, 1) for centre in (0.25, 0.75)
    ]


def test_a_fine_grid_is_not_binned_and_a_log_sample_is_binned_on_its_scale():
    grid = pd.DataFrame({"x": np.arange(50) / 49, "y": np.geomspace(1, 1e4, 50), "regime": None})
    table = sweep.regime_map(grid, "x", "y")
    pd.testing.assert_frame_equal(table[["x", "y"]], grid[["x", "y"]])
    assert table["failed"].tolist() == [1] * 50
    table = sweep.regime_map(grid.assign(x=0), "x", "y", bins=2)
    assert table["y"].tolist() == pytest.approx([10, 1000])
    assert table["runs"].tolist() == [25, 25]


def test_persistence_by_hand(results):
    table = sweep.persistence(results, ["x", "y"])
    assert table["runs"].tolist() == [3, 4, 1, 0]
    np.testing.assert_array_equal(table["persistence"], [1, 0.75, 0, NAN])
    # Wilson's formula for 3 of 3, 3 of 4 and 0 of 1.
    z, n, p = 1.959963984540054, np.array([3, 4, 1, NAN]), table["persistence"]
    half = z * np.sqrt(p * (1 - p) / n + z**2 / (4 * n**2))
    for bound, sign in (("lower", -1), ("upper", 1)):
        wilson = (p + z**2 / (2 * n) + sign * half) / (1 + z**2 / n)
        np.testing.assert_allclose(table[bound], wilson, atol=1e-12)
    assert sweep.persistence(results, None)[["runs", "persisted"]].iloc[0].tolist() == [8, 6]


def test_runs_without_an_outcome_persist_unless_their_verdict_is_extinct(results):
    pd.testing.assert_frame_equal(
        sweep.persistence(results.assign(outcome=NAN), "y"), sweep.persistence(results, "y")
    )


def test_bad_arguments(results):
    with pytest.raises(InputError, match="no column 'z'; they start with x, y"):
        sweep.regime_map(results, "x", "z")
    with pytest.raises(InputError, match="given twice"):
        sweep.regime_map(results, "x", "x")
    with pytest.raises(InputError, match="no runs"):
        sweep.persistence(results[:0], "x")
    with pytest.raises(InputError, match="confidence"):
        sweep.persistence(results, "x", confidence=95)
