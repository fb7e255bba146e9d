"""Indices and correlograms against plain references that hold every pair."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import brentq
from statsmodels.tsa.stattools import ccf

from patchwave import analyze, datasets
from patchwave.analyze import numerics, panel
from patchwave.analyze.resampling import site_weights
from patchwave.analyze.synchrony.smoothing import Smoother
from patchwave.lattice import Lattice

pytestmark = pytest.mark.filterwarnings("error")

INDICES = (
    analyze.mean_correlation,
    analyze.community_synchrony,
    analyze.kendall_w,
    analyze.phase_synchrony,
)


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes small data take the many-block paths of large data."""
    for module in (numerics, panel):
        monkeypatch.setattr(module, "BLOCK_VALUES", 100)


def series(sites=12, times=20, gaps=0.0, seed=0):
    random = np.random.default_rng(seed)
    values = np.exp(random.normal(size=(sites, times)) + random.normal(size=times))
    values[random.random(values.shape) < gaps] = np.nan
    return values


def every_pair(one, two=None, method="pearson"):
    """The matrix of correlations, with NaN on the diagonal unless it is between two sets."""
    matrix = pd.DataFrame(np.vstack([one, one if two is None else two]).T).corr(method).to_numpy()
    matrix = matrix[: len(one), len(one) :].copy()
    if two is None:
        np.fill_diagonal(matrix, np.nan)
    return matrix


def by_class(matrix, distances, increment):
    frame = pd.DataFrame({"r": matrix.ravel(), "d": distances.ravel()}).dropna()
    return frame.groupby(np.ceil((frame.d / increment).round(9))).r.mean().to_numpy()


@pytest.mark.parametrize("method", ["pearson", "spearman"])
@pytest.mark.parametrize("gaps", [0, 0.4])
@pytest.mark.parametrize("cross", [False, True])
def test_mean_correlation(small_blocks, method, gaps, cross):
    values, other = series(gaps=gaps).round(), series(gaps=gaps, seed=1) if cross else None
    values[3] = 7
    expected = np.nanmean(every_pair(values, other, method))
    assert_allclose(analyze.mean_correlation(values, other=other, method=method), expected)


def test_community_synchrony_and_concordance(small_blocks):
    values = series().round()
    values[0] = 2
    loreau = values.sum(axis=0).var() / values.std(axis=1).sum() ** 2
    assert_allclose(analyze.community_synchrony(values), loreau)
    friedman = stats.friedmanchisquare(*values.T).statistic
    assert_allclose(analyze.kendall_w(values), friedman / (12 * 19))


def test_community_synchrony_with_gaps():
    values = series(gaps=0.2)
    sd, matrix = np.nanstd(values, axis=1, ddof=1), np.nan_to_num(every_pair(values), nan=1)
    assert_allclose(analyze.community_synchrony(values), sd @ matrix @ sd / sd.sum() ** 2)


def test_phase_synchrony_of_known_phases(small_blocks):
    offsets = np.array([0.0, 0.5, 2.0])
    waves = np.array([[1], [10], [1e3]]) * np.cos(2 * np.pi * np.arange(64) / 8 + offsets[:, None])
    with_constant = np.vstack([waves, np.ones(64)])
    assert_allclose(analyze.phase_synchrony(with_constant), abs(np.exp(1j * offsets).mean()))


@pytest.mark.parametrize("index", INDICES)
@given(exponent=st.integers(-300, 300), gaps=st.sampled_from([0, 0.1]))
def test_indices_ignore_units_and_the_order_of_sites(index, exponent, gaps):
    values = series(gaps=gaps)
    assert_allclose(index(values[::-1] * 10.0**exponent), index(values), rtol=1e-9)


@pytest.mark.parametrize("index", INDICES)
def test_indices_at_their_limits(index):
    assert index(np.tile(series(1), (5, 1))) == pytest.approx(1)
    assert np.isnan(index(np.full((5, 20), 0.1)))
    assert np.isnan(index(series(1)))
    assert np.isnan(index(series(times=1)))


def test_sites_may_differ_by_hundreds_of_orders_of_magnitude():
    values = series()
    scaled = values * np.logspace(-300, 300, 12)[:, None]
    assert_allclose(analyze.mean_correlation(scaled), analyze.mean_correlation(values))
    assert analyze.community_synchrony(scaled) == 1


def test_an_outbreak_at_the_other_sites_gap_does_not_swamp_the_rest():
    values = series(2)
    expected = np.corrcoef(values[:, 1:])[0, 1]
    values[:, 0] = 1e250, np.nan
    assert_allclose(analyze.mean_correlation(values), expected)


def test_a_small_signal_on_a_high_level_keeps_its_digits():
    values = (series(gaps=0.1) * 100).round()
    assert_allclose(analyze.mean_correlation(values + 1e11), analyze.mean_correlation(values))


@pytest.mark.parametrize("grid", ["square", "hex"])
@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize("shape", [(4, 7), (6, 4), (2, 1)])
@pytest.mark.parametrize("case", ["plain", "gaps", "cross"])
def test_lattice_correlogram(small_blocks, grid, boundary, shape, case):
    lattice = Lattice(shape, grid, boundary)
    host, parasitoid = (series(lattice.size, gaps=0.1 * (case == "gaps"), seed=s) for s in (0, 1))
    host[5:6] = 1
    habitat = np.arange(lattice.size) % 5 != 2
    run = datasets.from_arrays(
        *(values.T.reshape(-1, *shape) for values in (host, parasitoid)),
        habitat=habitat.reshape(shape),
        grid=grid,
        boundary=boundary,
    )
    distances = np.array([lattice.distances_from(*cell).ravel() for cell in np.ndindex(shape)])
    matrix = every_pair(host[habitat], parasitoid[habitat] if case == "cross" else None)
    table = analyze.correlogram(
        run, other="parasitoid" if case == "cross" else None, increment=0.25
    )
    expected = by_class(matrix, distances[np.ix_(habitat, habitat)], 0.25)
    assert_allclose(table["correlation"].dropna(), expected, atol=1e-12)
    count = habitat.sum()
    assert table["pairs"].sum() == (count**2 if case == "cross" else count * (count - 1) // 2)
    assert table.attrs["constant_sites"] == (lattice.size > 5)


@pytest.mark.parametrize("cross", [False, True])
@pytest.mark.parametrize("kind", ["sites", "gaps", "lattice"])
def test_bootstrap_equals_drawing_the_sites(small_blocks, cross, kind):
    values = series(gaps=0.1 * (kind == "gaps"))
    other = series(seed=1) if cross else None
    y, x = np.indices((3, 4)).reshape(2, -1)
    matrix, distances = every_pair(values, other), np.hypot(x - x[:, None], y - y[:, None])
    draws = []
    for weights in site_weights(12, 5, seed=3)[1:]:
        drawn = np.repeat(np.arange(12), weights.astype(int))
        picked, apart = matrix[np.ix_(drawn, drawn)], distances[np.ix_(drawn, drawn)]
        picked[(apart == 0) & ~np.eye(12, dtype=bool)] = np.nan
        draws.append(by_class(picked, apart, 2) - np.nanmean(picked))
    options = {"distances": analyze.Coordinates(x, y)}
    if kind == "lattice":
        values, other, options = (
            values.T.reshape(-1, 3, 4),
            other.T.reshape(-1, 3, 4) if cross else None,
            {},
        )
    table = analyze.correlogram(
        values, other=other, increment=2, centred=True, resamples=5, seed=3, **options
    )
    assert_allclose(table[["lower", "upper"]].T, np.quantile(draws, [0.025, 0.975], axis=0))


def test_a_ring_is_the_same_as_a_torus_a_network_or_a_matrix():
    values, place = series(9), np.arange(9)
    steps = abs(place - place[:, None])
    expected = analyze.correlogram(datasets.from_arrays(values.T, boundary="periodic"))
    for layout in (
        analyze.Coordinates(place, place * 0, torus=(9, 1)),
        analyze.Network(place, np.roll(place, 1)),
        np.minimum(steps, 9 - steps),
    ):
        assert_allclose(analyze.correlogram(values, distances=layout, increment=1), expected)


def test_a_network_run_uses_its_links_and_skips_what_they_do_not_join():
    values = series(4)
    run = datasets.from_arrays(values.T).assign_attrs(connectivity="network")
    run["link_source"], run["link_target"] = ("link", [0]), ("link", [3])
    table = analyze.correlogram(run)
    assert table["pairs"].tolist() == [1]
    assert_allclose(table["correlation"], every_pair(values)[0, 3])


def test_smoother_matches_scipy_at_the_same_degrees_of_freedom():
    random = np.random.default_rng(0)
    x, y, weights = np.sort(random.random(15)), random.normal(size=15), 1 + random.random(15)

    def hat(log_penalty):
        fits = (make_smoothing_spline(x, unit, weights, np.exp(log_penalty)) for unit in np.eye(15))
        return np.array([fit(x) for fit in fits]).T

    expected = hat(brentq(lambda log: np.trace(hat(log)) - 5, -12, 0, xtol=1e-7)) @ y
    assert_allclose(Smoother(x, 5, x).fit(weights, weights * y), expected, atol=1e-6)


def test_spline_recovers_the_cosine_of_a_travelling_wave():
    place = np.arange(41.0)
    wave = np.cos(2 * np.pi * (np.arange(32) / 8 - place[:, None] / 60))
    fit = analyze.spline_correlogram(datasets.from_series(wave, x=place), df=20)
    observed = fit.curve[fit.curve["distance"] >= 1]
    assert_allclose(observed["correlation"], np.cos(np.pi * observed["distance"] / 30), atol=0.01)
    assert_allclose(
        [fit.x_intercept, fit.e_intercept], [15, 30 / np.pi * np.arccos(1 / np.e)], 1e-3
    )


def test_spline_of_sites_in_perfect_step_crosses_nothing():
    fit = analyze.spline_correlogram(datasets.from_series(np.tile(series(1), (9, 1)), x=range(9)))
    assert fit.y_intercept == pytest.approx(1)
    assert np.isnan([fit.x_intercept, fit.e_intercept, fit.mean_intercept]).all()


def test_cross_correlation_matches_statsmodels(small_blocks):
    host = series(6, 40)
    parasitoid = np.roll(host, 3, axis=1) + series(6, 40, seed=1) / 10
    run = datasets.from_arrays(host.T, parasitoid.T, generations=np.arange(40) * 2)
    table = analyze.cross_correlation(run, max_lag=5).set_index("lag")["correlation"]
    assert table.idxmax() == 6
    pairs = list(zip(parasitoid, host, strict=True))
    follows = np.mean([ccf(p, h, adjusted=False)[:6] for p, h in pairs], axis=0)
    leads = np.mean([ccf(h, p, adjusted=False)[:6] for p, h in pairs], axis=0)
    assert_allclose(table, np.r_[leads[:0:-1], follows])


def test_cross_correlation_with_a_gap_by_hand():
    one, two = [-1, 1, np.nan, -1, 1], [1, -1, 0, 1, -1]
    # The variances are 1 and 4/5; a lag's sum is divided by its shared times plus the lag.
    table = analyze.cross_correlation(one, two, max_lag=1)
    assert_allclose(table["correlation"], [0.5 / np.sqrt(0.8), -1, 0.5 / np.sqrt(0.8)])


def test_wavelet_fields_equal_a_direct_convolution(small_blocks):
    values = series(5, 41)
    fields = analyze.wavelet_mean_field(values).isel(timescale=20).dropna("time")
    scale = float(fields["timescale"])
    apart = (fields["time"].values - np.arange(41)[:, None]) / scale
    wavelet = (np.exp(2j * np.pi * apart) - np.exp(-2 * np.pi**2)) * np.exp(-(apart**2) / 2)
    local = stats.zscore(values, axis=1) @ wavelet
    assert_allclose(fields["mean_field"], abs(local.mean(0)) / np.sqrt(np.mean(abs(local) ** 2)))
    assert_allclose(fields["phasor_mean_field"], abs((local / abs(local)).mean(0)))


def test_wavelet_fields_find_when_and_at_what_timescale_sites_agree():
    time = np.arange(200)
    shared = np.where(time < 100, np.sin(2 * np.pi * time / 5), np.sin(2 * np.pi * time / 12))
    noise = np.random.default_rng(0).normal(size=(40, 200))
    fields = analyze.wavelet_mean_field(shared + noise)
    strongest = fields["mean_field"].sel(time=[50, 150]).idxmax("timescale")
    assert_allclose(strongest, [5, 12], rtol=0.1)
    unrelated = analyze.wavelet_mean_field(noise, max_timescale=8).dropna("time")
    assert 0.02 < (unrelated["phasor_mean_field"] > unrelated["phasor_threshold"]).mean() < 0.08


@pytest.mark.parametrize("error", [1e-12, 1e-10, 1e-8, 1e-6])
def test_distances_that_differ_only_by_rounding_are_smoothed_as_one(error):
    distances, means = np.array([1 - error, 1 + error, 2]), np.array([0.8, 0.4, 0.2])
    curve = Smoother(distances, 2, np.arange(3.0)).fit(np.ones(3), means)
    assert curve == pytest.approx([1.0, 0.6, 0.2], abs=1e-4)
    assert np.isnan(Smoother(distances, 2, distances).fit(np.array([1.0, 1, 0]), means)).all()


@pytest.mark.parametrize(
    ("remote", "limit", "warned"), [(1000, None, True), (1000, 10, False), (5, None, False)]
)
def test_a_spline_that_swings_where_no_pairs_are_says_so(caplog, remote, limit, warned):
    random = np.random.default_rng(1)
    x = np.append(random.uniform(0, 10, 24), remote)
    sites = datasets.from_series(random.normal(size=(25, 20)) + random.normal(size=20), x=x)
    curve = analyze.spline_correlogram(sites, max_distance=limit).curve
    assert (curve["correlation"].abs().max() > 1) == warned
    assert ("mean nothing" in caplog.text) == warned
