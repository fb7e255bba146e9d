"""CV², and the one-row summary of a run."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose
from scipy import ndimage

from patchwave import analyze, datasets

pytestmark = pytest.mark.filterwarnings("error")

DISPERSAL = {"dispersal_host": 0.3, "dispersal_parasitoid": 0.9, "dispersal_neighbours": 8}


def wave_run(unit=1.0, **options):
    """A wave of period 8 with noise; parasitoids follow two generations behind."""
    time, _, x = np.indices((64, 6, 10))
    noise = np.random.default_rng(0).normal(size=(2, *x.shape)) / 4
    host, parasitoid = (
        unit * np.exp(2 * np.sin(2 * np.pi * ((time - lag) / 8 - x / 14)) + own)
        for lag, own in zip((0, 2), noise, strict=True)
    )
    return datasets.from_arrays(3 * host, parasitoid, **options).assign_attrs(DISPERSAL)


def test_cv2_by_hand():
    table = analyze.cv2([[1, 1], [3, 0], [5, 5]], [[2, 0], [6, 0], [np.nan, 0]])
    assert_allclose(table[["weighted", "unweighted"]], [[3 / 25, 4 / 16], [np.nan, np.nan]])
    assert not table.attrs["dispersed"]


@pytest.mark.parametrize(
    ("boundary", "mode"),
    [("periodic", "wrap"), ("reflecting", "nearest"), ("absorbing", "constant")],
)
def test_cv2_is_of_dispersed_densities_in_habitat(boundary, mode):
    habitat = np.arange(60).reshape(6, 10) % 7 > 0
    run = wave_run(boundary=boundary, habitat=habitat)

    def dispersed(name):
        stencil = np.full((1, 3, 3), DISPERSAL[f"dispersal_{name}"] / 8)
        stencil[0, 1, 1] = 1 - DISPERSAL[f"dispersal_{name}"]
        return ndimage.convolve(run[name].values, stencil, mode=mode)[:, habitat]

    host, parasitoid, table = dispersed("host"), dispersed("parasitoid"), analyze.cv2(run)
    first, second = (np.average(parasitoid**power, axis=1, weights=host) for power in (1, 2))
    assert_allclose(table["weighted"], second / first**2 - 1)
    assert_allclose(table["unweighted"], parasitoid.var(axis=1) / parasitoid.mean(axis=1) ** 2)


def test_cv2_of_arrays_with_given_rates_equals_the_runs():
    run = wave_run()
    rates = {"dispersal_host": 0.3, "dispersal_parasitoid": 0.9}
    assert_allclose(
        analyze.cv2(run["host"].values, run["parasitoid"].values, **rates), analyze.cv2(run)
    )


def test_cv2_where_hosts_meet_almost_no_parasitoids():
    table = analyze.cv2([[1], [1], [0]], [[1e-200], [3e-200], [1]])
    assert_allclose(table[["weighted", "unweighted"]], [[0.25, 2]])


def test_the_stability_thresholds_of_comins_appendix_c():
    thresholds = [
        analyze.effective_cv2(cv2, clumping=k) for cv2, k in [(1, np.inf), (1 / 3, 2), (0, 1)]
    ]
    assert_allclose(thresholds, 1)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("grid", ["square", "hex"])
def test_summary_agrees_with_each_statistics_own_function(grid, gaps):
    habitat = np.arange(60).reshape(6, 10) % 7 > 0
    run = wave_run(grid=grid, habitat=habitat)
    run.attrs["dispersal_neighbours"] = 6 if grid == "hex" else 8
    if gaps:
        run["host"][5:9, 2, 3] = run["parasitoid"][:, 4, 4] = np.nan
    summary, means = analyze.summarize(run), analyze.mean_densities(run)
    local = analyze.local_periods(run, transform="log_floor").median()
    expected = {
        "host_mean": means["host"].mean(),
        "parasitoid_sd": means["parasitoid"].std(),
        "host_parasitoid_ratio": means["host"].median() / means["parasitoid"].median(),
        "local_period": 8,
        "local_log_amplitude": local["amplitude"],
        "local_noise_to_signal": local["noise_to_signal"],
        "mean_correlation": analyze.mean_correlation(run),
        "community_synchrony": analyze.community_synchrony(run),
        "neighbour_correlation": analyze.correlogram(run)["correlation"][0],
        "host_parasitoid_correlation": analyze.cross_correlation(run)["correlation"].max(),
        "parasitoid_lag": 2,
        "cv2_weighted": analyze.cv2(run)["weighted"].mean(),
        "cv2_dispersed": 1,
        "habitat_share": habitat.mean(),
    }
    names = ("global_period", "amplitude", "noise_to_signal")
    expected |= zip(names, astuple(analyze.period(run)), strict=True)
    assert {key: summary[key] for key in expected} == pytest.approx(
        {key: float(value) for key, value in expected.items()}, rel=1e-4
    )


def test_correlation_length_of_a_wave_on_a_ring():
    wave = 2 + np.cos(2 * np.pi * (np.arange(64)[:, None] / 8 - np.arange(100) / 100))
    summary = analyze.summarize(datasets.from_arrays(wave, boundary="periodic"))
    assert summary["correlation_length"] == pytest.approx(50 / np.pi * np.arccos(1 / np.e), 1e-3)


@pytest.mark.parametrize("unit", [1e-300, 1e305])
def test_summary_is_free_of_units(unit):
    summary = analyze.summarize(wave_run(unit))
    for key in ("host_mean", "host_sd", "parasitoid_mean", "parasitoid_sd", "amplitude"):
        summary[key] /= unit
    assert summary == pytest.approx(analyze.summarize(wave_run()), rel=1e-4, nan_ok=True)


def test_an_extinct_run_keeps_only_its_length_and_landscape():
    run = wave_run(habitat=np.ones((6, 10)))
    run["host"][-1] = 0
    known = {key for key, value in analyze.summarize(run).items() if not np.isnan(value)}
    assert {"recorded_generations", "patch_count"} <= known
    assert not known & {"global_period", "mean_correlation", "cv2_weighted", "singularities"}


def test_a_transect_cut_from_a_run_is_summarised_undispersed():
    summary = analyze.summarize(wave_run().isel(y=2))
    assert (summary["local_period"], summary["cv2_dispersed"]) == (8, 0)


def test_a_still_run_has_heterogeneity_but_no_cycle():
    summary = analyze.summarize(
        wave_run().isel(generation=[0] * 20).assign_coords(generation=range(20))
    )
    assert np.isnan(
        [summary[key] for key in ("global_period", "local_period", "mean_correlation")]
    ).all()
    assert summary["constant_cells"] == 60
    assert summary["cv2_weighted"] > 0


def test_faint_ripples_on_a_still_pattern_are_no_cycle_but_a_faint_wave_is():
    faint = wave_run()["host"].values ** 0.001
    chequered = faint * (1 + np.indices((6, 10)).sum(axis=0) % 2)
    wave, crystal = (analyze.summarize(datasets.from_arrays(host)) for host in (faint, chequered))
    assert (wave["local_period"], wave["singularities"]) == (8, 0)
    assert np.isnan([crystal[key] for key in ("local_period", "singularities", "wavelength")]).all()
    assert crystal["local_log_amplitude"] == pytest.approx(0.002, rel=0.05)


def test_counts_are_whole_numbers():
    summary = analyze.summarize(wave_run(habitat=np.ones((6, 10))))
    assert {key: value for key, value in summary.items() if isinstance(value, int)} == {
        "recorded_generations": 64,
        "constant_cells": 0,
        "cv2_dispersed": 1,
        "patch_count": 1,
    }


DENSITIES = st.sampled_from([0.0, 5e-324, 1e-200, 1.0, 2.0, 1e200, 1e308, np.nan])


@given(
    fields=array_shapes(min_dims=3, max_dims=3, max_side=9).flatmap(
        lambda shape: arrays(float, (2, *shape), elements=DENSITIES)
    ),
    one_species=st.booleans(),
    habitat=st.sampled_from([0, 1]),
)
def test_any_valid_run_has_the_same_keys_and_no_warning(fields, one_species, habitat):
    fields[:, -1, 0, 0] = 1
    run = datasets.from_arrays(
        *fields[: 2 - one_species], habitat=np.full(fields.shape[2:], habitat)
    )
    summary = analyze.summarize(run)
    assert list(summary) == list(analyze.summarize(wave_run().isel(generation=slice(2))))
    assert not abs(summary["mean_correlation"]) > 1


def test_the_docstring_defines_every_key():
    page = analyze.summarize.__doc__
    assert [key for key in analyze.summarize(wave_run()) if f"`{key}`" not in page] == []
