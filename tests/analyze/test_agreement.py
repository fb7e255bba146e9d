"""Field data, against the results of R's ncf 1.3-2, synchrony 0.3.8 and spec.pgram."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from patchwave import analyze, datasets

EXACT = {"rtol": 1e-9, "atol": 1e-12}


@pytest.fixture(scope="module")
def cases(shared_data):
    expected = json.loads((shared_data / "expected.json").read_text())
    return lambda peer: expected[peer]["cases"]


@pytest.fixture(scope="module")
def tables(shared_data):
    found = {}
    for name in ("lbm", "measles_ew"):
        table = pd.read_csv(shared_data / f"{name}.csv")
        found[name] = datasets.from_series(
            table.iloc[:, 3:], x=table.x, y=table.y, sites=table.site, lonlat=name != "lbm"
        )
    site, time = np.indices(found["lbm"]["value"].shape)
    gappy = np.where((7 * site + 3 * time) % 11 == 0, np.nan, found["lbm"]["value"])
    found["lbm_gaps"] = found["lbm"].copy(data={"value": gappy})
    found["lynx"] = pd.read_csv(shared_data / "lynx.csv", index_col="year")["lynx"]
    return found


def argument(call, name):
    match = re.search(rf"{name}=([\d.]+)", call)
    return float(match[1]) if match else None


@pytest.mark.parametrize("number", range(7))
def test_mean_correlation(cases, tables, number):
    case = cases("ncf_msynch")[number]
    data, call, expected = tables[case["dataset"]], case["call"], case["result"]
    options = {"transform": "difference" if "diff" in call else "log1p" if "log1p" in call else ()}
    if "z[,-1]" in call:
        data, options["other"] = data.isel(time=slice(-1)), data.isel(time=slice(1, None))
    assert_allclose(
        analyze.mean_correlation(data, **options), expected["mean_correlation"], **EXACT
    )
    if limits := expected.get("bootstrap_q025_q975_RNG_DEPENDENT"):
        test = analyze.synchrony_test(data, surrogates=0)
        assert_allclose([test.lower, test.upper], limits, atol=0.01)


@pytest.mark.parametrize("number", range(9))
def test_correlogram(cases, tables, number):
    case = cases("ncf_correlog")[number]
    data, call, expected = tables[case["dataset"]], case["call"], case["result"]
    one_year = "z[,3]" in call
    table = analyze.correlogram(
        data.isel(time=2) if one_year else data,
        increment=argument(call, "increment"),
        centred=".nc" not in call,
    )
    assert table["pairs"].tolist() == expected["n"]
    assert_allclose(table["distance"], expected["mean_of_class"], **EXACT)
    assert_allclose(table["correlation"], np.array(expected["correlation"], float), **EXACT)


SPLINE_NAMES = {
    "x_intercept": "x_intercept",
    "y_intercept": "y_intercept",
    "e_intercept": "e_intercept",
    "mean_intercept": "cbar_intercept",
}


@pytest.mark.parametrize("number", range(5))
def test_spline_correlogram(cases, tables, number):
    case = cases("ncf_sncf")[number]
    call, expected = case["call"], case["result"]
    fit = analyze.spline_correlogram(
        tables[case["dataset"]], df=argument(call, "df"), max_distance=argument(call, "xmax")
    )
    assert_allclose(fit.mean_correlation, expected["regional_mean"], **EXACT)
    assert_allclose(fit.curve["distance"][::10], expected["curve_x"], **EXACT)
    assert_allclose(fit.curve["correlation"][::10], expected["curve_y"], atol=0.02)
    for ours, theirs in SPLINE_NAMES.items():
        assert_allclose(getattr(fit, ours), expected[theirs] or np.nan, rtol=0.03)


def test_spline_bootstrap(cases, tables):
    expected = cases("ncf_sncf")[5]["result"]["bootstrap_q025_q975_RNG_DEPENDENT"]
    fit = analyze.spline_correlogram(tables["lbm"], resamples=400)
    for ours, theirs in (SPLINE_NAMES | {"mean_correlation": "cbar"}).items():
        assert_allclose(fit.intervals[ours], expected[theirs.replace("_", ".")]["q"], rtol=0.04)


@pytest.mark.parametrize("number", range(2))
def test_community_synchrony_and_concordance(cases, tables, number):
    community, kendall = (
        cases(f"synchrony_{name}")[number] for name in ("community_sync", "kendall_w")
    )
    data = tables[community["dataset"]]
    assert_allclose(analyze.community_synchrony(data), community["result"]["phi"], **EXACT)
    assert_allclose(analyze.kendall_w(data), kendall["result"]["w.corrected"], **EXACT)


def test_gaps_move_the_indices_only_a_little(tables):
    """R gives NA for one and 0.21 for the other, because it ranks a gap as the largest value."""
    assert analyze.community_synchrony(tables["lbm_gaps"]) == pytest.approx(0.3713, abs=0.02)
    assert analyze.kendall_w(tables["lbm_gaps"]) == pytest.approx(0.3969, abs=0.02)


@pytest.mark.parametrize("number", range(11))
def test_periodogram(cases, tables, number):
    case = cases("r_spec_pgram")[number]
    data, call, expected = tables[case["dataset"]], case["call"], case["result"]
    if "London" in call:
        data = data.sel(site="London")
    if "log10" in call:
        data = np.log10(data)
    steps = ["log"] * ("log(" in call) + ["detrend"] * ("detrend=FALSE" not in call)
    defaults = "taper" not in call
    table = analyze.periodogram(data, transform=steps, taper=0.1 * defaults, pad=defaults)
    peak = table["power"].idxmax()
    assert (peak + 1, len(table)) == (expected["peak_index"], expected["n_fft"] // 2)
    assert_allclose(table["period"][peak], expected["dominant_period"], **EXACT)
    assert_allclose(table["power"][peak], expected["peak_spec"], **EXACT)
    if not defaults:
        assert_allclose(analyze.period(data, transform=steps).period, table["period"][peak])


def test_period_of_each_site(cases, tables):
    expected = np.array(cases("r_spec_pgram")[11]["result"]["dominant_period_by_site"], float)
    assert_allclose(analyze.local_periods(tables["lbm"])["period"], expected, **EXACT)


def test_the_lynx_cycle_is_more_than_red_noise(tables):
    test = analyze.period_test(tables["lynx"], transform="log")
    assert (test.period, test.p_value) == (pytest.approx(9.5), 0.001)


def test_flat_summary_of_the_budmoth(tables):
    summary = analyze.summarize_synchrony(tables["lbm"], surrogates=19)
    headlines = {
        "mean_correlation": 0.353860,
        "community_synchrony": 0.371340,
        "kendall_w": 0.396926,
    }
    assert {name: round(summary[name], 6) for name in headlines} == headlines
    assert summary["x_intercept"] == pytest.approx(510_000, rel=0.03)
    assert (summary["sites"], summary["times"], summary["kendall_w_p_value"]) == (135, 38, 0.05)
