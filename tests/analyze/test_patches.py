import numpy as np
import pytest

from patchwave import InputError, analyze, datasets

pytestmark = pytest.mark.filterwarnings("error")


def test_turnover_known_by_hand():
    counts = [[3, 3, 0, 0, 0, 3, 3, 0, 3, 0], [1] * 10, [2, 0, 2, np.nan, 0, 2, 0, 0, 0, 0]]
    sites = datasets.from_series(counts, sites=["a", "b", "c"], time=2 * np.arange(10))
    table = analyze.patch_turnover(sites).set_index("patch")
    expected = {
        "cells": 1,
        "occupancy": 0.5,
        "extinctions": 3,
        "extinction_rate": 3 / 10,
        "extinction_interval": 7,
        "extinction_cv": 18**0.5 / 7,
        "recolonisations": 2,
        "recolonisation_rate": 2 / 8,
        "recolonisation_interval": 6,
        "recolonisation_cv": np.nan,
    }
    assert table.loc["a"].to_dict() == pytest.approx(expected, nan_ok=True)
    assert table.extinction_rate["b"] == 0 and np.isnan(table.recolonisation_rate["b"])
    assert table.extinctions["c"] == 2 and np.isnan(table.extinction_interval["c"])
    occupancy = analyze.patch_occupancy(sites).occupancy
    assert list(occupancy[:5]) == pytest.approx([1, 2 / 3, 2 / 3, 1 / 2, 1 / 3])


def test_chance_events_recover_their_rates_and_are_irregular():
    draws = np.random.default_rng(0).random((2000, 20))
    occupied = np.ones(draws.shape, bool)
    for time in range(1, len(draws)):
        occupied[time] = np.where(occupied[time - 1], draws[time] > 0.05, draws[time] < 0.2)
    mean = analyze.patch_turnover(occupied.T).mean()
    # An interval is the sum of two geometric waits.
    spread = np.sqrt(0.95 / 0.05**2 + 0.8 / 0.2**2) / 25
    measured = mean[["extinction_rate", "recolonisation_rate", "occupancy", "extinction_cv"]]
    assert list(measured) == pytest.approx([0.05, 0.2, 0.8, spread], rel=0.08)


def archipelago(scale=1.0, grid="square", boundary="periodic"):
    """A mainland, and islands 2, 4 and 6 cells away with periods 10, 20 and 30."""
    habitat = np.zeros((4, 24), int)
    habitat[:, :3] = 1
    host = np.where(habitat, 1.0, 1e-9) * np.ones((120, 1, 1))
    for column, period in ((4, 10), (20, 20), (8, 30)):
        habitat[0, column] = 1
        host[:, 0, column] = 10.0 ** (12 * (np.arange(120) % period) / period - 10)
    return datasets.from_arrays(host * scale, habitat=habitat, grid=grid, boundary=boundary)


@pytest.mark.parametrize("scale", [1, 1e-100, 1e305])
def test_regular_islands_in_any_units(scale):
    table = analyze.patch_turnover(archipelago(scale))
    assert list(table.cells) == [12, 1, 1, 1]
    assert list(table.recolonisations) == [0, 12, 4, 6]
    assert list(table.recolonisation_interval[1:]) == [10, 30, 20]
    assert list(table.recolonisation_cv[1:]) == [0, 0, 0]
    assert analyze.patch_occupancy(archipelago(scale), threshold=0).occupancy.min() == 1


@pytest.mark.parametrize("grid", ["square", "hex"])
def test_island_period_against_distance_round_a_torus(grid):
    islands = analyze.island_periods(archipelago(grid=grid))
    nearer = np.hypot(np.array([1.5, 5.5]), 3**0.5 / 2) if grid == "hex" else (2, 6)
    assert list(islands.distance) == pytest.approx([*nearer, 4])
    assert list(islands.period) == pytest.approx([10, 30, 20])
    if grid == "square":
        line = {"mainland": 1, "slope": 5, "intercept": 0, "correlation": 1}
        assert islands.attrs == pytest.approx(line, abs=1e-9)


def test_islands_with_too_little_to_measure():
    assert analyze.island_periods(archipelago(boundary="reflecting")).distance[2] == 18
    short = analyze.island_periods(archipelago().isel(generation=slice(30)))
    assert list(short.period.isna()[:2]) == [False, True]
    none = analyze.island_periods(archipelago(), min_cells=2)
    assert none.empty and np.isnan(none.attrs["slope"])


def test_empty_and_one_cell_runs():
    dead = datasets.from_arrays(np.zeros((1, 1, 1)), habitat=[[1]])
    assert analyze.patch_occupancy(dead).values.tolist() == [[0, 0, 0]]
    assert np.isnan(analyze.patch_turnover(dead).extinction_rate[0])
    assert analyze.island_periods(dead).empty
    barren = datasets.from_arrays(np.ones((3, 2, 2)), habitat=np.zeros((2, 2)))
    assert analyze.patch_turnover(barren).empty
    assert analyze.patch_occupancy(barren).occupancy.isna().all()


@pytest.mark.parametrize(
    ("measure", "data", "options", "cause"),
    [
        (analyze.patch_turnover, [[1, -1]], {}, "negative"),
        (analyze.patch_turnover, [[np.nan]], {}, "no values"),
        (analyze.patch_occupancy, [], {}, "empty"),
        (analyze.patch_occupancy, [[1]], {"threshold": np.nan}, "threshold"),
        (analyze.island_periods, datasets.from_arrays(np.ones((4, 2, 2))), {}, "no habitat map"),
        (analyze.island_periods, archipelago(), {"mainland": 9}, "1 to 4"),
    ],
)
def test_bad_input_is_refused(measure, data, options, cause):
    with pytest.raises(InputError, match=cause):
        measure(data, **options)
