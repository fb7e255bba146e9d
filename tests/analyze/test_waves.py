import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import hilbert

from patchwave import InputError, analyze, datasets
from patchwave.lattice import Lattice

pytestmark = pytest.mark.filterwarnings("error")

GRIDS = ["square", "hex"]
TIME = np.arange(64)[:, None, None]


def run_of(phase, grid="square", boundary="reflecting", period=8, **options):
    host = np.exp(3 * np.cos(2 * np.pi * TIME / period + phase))
    return datasets.from_arrays(host, grid=grid, boundary=boundary, **options)


def plane(x, y, wavelength, bearing):
    heading = np.radians(bearing)
    return -2 * np.pi * (x * np.sin(heading) + y * np.cos(heading)) / wavelength


def test_phase_is_that_of_scipys_analytic_signal():
    host = np.random.default_rng(0).lognormal(size=(33, 3, 4))
    expected = np.angle(hilbert(np.log(host) - np.log(host).mean(axis=0), axis=0))
    for same in (host, host * 1e-200, host**60):
        phase = analyze.phase_field(same)
        assert np.abs(np.exp(1j * phase.values) - np.exp(1j * expected)).max() < 1e-4


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_untransformed_values_keep_their_spiral_in_any_units(unit):
    x, y = Lattice((8, 8)).centres()
    values = unit * np.cos(2 * np.pi * TIME / 8 + np.arctan2(y - 3.4, x - 3.6))
    assert list(analyze.singularities(values, transform=()).charge) == [1] * 48


def test_one_variable_of_a_run_keeps_its_hexagons():
    run = run_of(plane(*Lattice((6, 7), "hex").centres(), 12, 0), "hex")
    assert analyze.wavelength(run["host"]) == pytest.approx(12, rel=1e-4)


def test_still_cells_and_gaps_have_no_phase():
    host = run_of(np.zeros((2, 3))).host.values
    host[:, 0, 0], host[:, 0, 1], host[:, 0, 2], host[30, 1, 0] = 0, 0.1, np.nan, np.nan
    phase = analyze.phase_field(host).values
    assert np.isnan(phase[:, 0]).all() and np.isnan(phase[:, 1]).sum() == 1
    assert phase[17, 1] == pytest.approx(np.pi / 4, abs=0.01)


@pytest.mark.parametrize("charge", [1, -1])
@pytest.mark.parametrize("grid", GRIDS)
def test_a_spiral_has_one_core(grid, charge):
    x, y = Lattice((14, 19), grid).centres()
    place = x - 11.3 + 1j * (y - 5.4)
    run = run_of(charge * np.angle(place) - 0.6 * np.abs(place), grid)
    found = analyze.singularities(run)
    assert list(found.generation) == list(range(8, 56))
    assert (found.charge == charge).all()
    assert np.hypot(found.x - 11.3, found.y - 5.4).max() < 0.6
    assert analyze.summarize(run)["singularities"] == 1


@pytest.mark.parametrize("grid", GRIDS)
@given(seed=st.integers(0, 10**6), rows=st.sampled_from([2, 4, 8]), columns=st.integers(2, 7))
def test_charges_cancel_on_a_torus(grid, seed, rows, columns):
    noise = np.random.default_rng(seed).lognormal(size=(9, rows, columns))
    found = analyze.singularities(noise, grid=grid, boundary="periodic", trim=False)
    assert (found.groupby("generation").charge.sum() == 0).all()


def test_charges_match_summed_phase_differences():
    noise = np.random.default_rng(3).lognormal(size=(8, 6, 7))
    phase = analyze.phase_field(noise).values
    loop = [np.roll(phase, shift, (1, 2)) for shift in ((0, 0), (0, -1), (-1, -1), (-1, 0))]
    turns = sum(np.angle(np.exp(1j * (loop[i] - loop[i - 1]))) for i in range(4)) / (2 * np.pi)
    time, row, column = np.nonzero(turns.round())
    expected = np.column_stack([time, column + 0.5, row + 0.5, turns.round()[time, row, column]])
    assert len(expected) > 50
    found = analyze.singularities(noise, boundary="periodic", trim=False)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("period", [2, 8, 9.3])
def test_standing_waves_have_no_singularities(period):
    pattern = np.random.default_rng(0).choice([-1, 1], (8, 8)) * np.linspace(1, 2, 8)
    host = np.exp(pattern * np.cos(2 * np.pi * TIME / period))
    assert analyze.singularities(host).empty
    assert analyze.singularity_lifetimes(host).empty


@pytest.mark.parametrize("grid", GRIDS)
def test_tracks_drift_across_the_seam_of_a_torus(grid):
    lattice = Lattice((20, 24), grid, "periodic")
    x, y = lattice.centres()
    across, along = (x - 0.3 * TIME - 0.2) / 24, (y - 2.3) / (20 * lattice.row_spacing)
    pattern = np.sin(2 * np.pi * across) + 1j * np.sin(2 * np.pi * along)
    host = np.exp((pattern * np.exp(2j * np.pi * TIME / 4)).real)
    run = datasets.from_arrays(host, grid=grid, boundary="periodic", generations=2 * np.arange(64))
    lives = analyze.singularity_lifetimes(run)
    assert sorted(lives.charge) == [-1, -1, 1, 1]
    assert (lives.lifetime == 96).all() and lives.censored.all()
    np.testing.assert_allclose(lives[["drift_x", "drift_y"]], [[0.15, 0]] * 4, atol=0.005)


def test_tracks_in_noise_are_unbroken_and_keep_their_charge():
    noise = np.random.default_rng(1).lognormal(size=(24, 10, 10))
    by_track = analyze.singularity_tracks(noise, max_step=1).groupby("track")
    steps = by_track[["generation", "x", "y", "charge"]].diff().dropna()
    assert len(steps) > 50 and (steps.generation == 1).all() and (steps.charge == 0).all()
    assert np.hypot(steps.x, steps.y).max() == 1
    lives = analyze.singularity_lifetimes(noise, max_step=1)
    assert list(lives.lifetime) == list(by_track.size())
    assert list(lives.drift_speed.isna()) == list(lives.lifetime == 1)


@pytest.mark.parametrize("grid", GRIDS)
@settings(max_examples=12)
@given(wavelength=st.floats(2.5, 200), bearing=st.floats(1, 359), period=st.floats(3, 25))
def test_plane_waves_on_a_lattice_are_exact(grid, wavelength, bearing, period):
    phase = plane(*Lattice((12, 15), grid).centres(), wavelength, bearing)
    wave = analyze.travelling_wave(run_of(phase, grid, period=period), transform="log")
    expected = (wavelength / period, bearing, period, wavelength, 1)
    assert tuple(vars(wave).values()) == pytest.approx(expected, rel=1e-5)
    assert analyze.wavelength(run_of(phase, grid)) == pytest.approx(wavelength, rel=1e-4)


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), wavelength=st.floats(30, 900), bearing=st.floats(1, 359))
def test_irregular_sites_with_gaps_and_uneven_times_are_exact(seed, wavelength, bearing):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 100, (2, 40)) + 5e6
    time = np.arange(50) + rng.uniform(0, 0.8, 50)
    values = 5 + np.cos(2 * np.pi * time / 7.7 + plane(x, y, wavelength, bearing)[:, None])
    values[rng.random(values.shape) < 0.2], values[0] = np.nan, 1
    wave = analyze.travelling_wave(datasets.from_series(values, x=x, y=y, time=time))
    assert (wave.speed, wave.bearing) == pytest.approx((wavelength / 7.7, bearing), rel=1e-5)


def test_longitude_and_latitude_give_km_across_the_date_line():
    east, north = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 30))
    km = np.radians(6370)
    phase = plane(km * east * np.cos(np.radians(60 + north)), km * north, 160, 60)
    values = np.cos(2 * np.pi * np.arange(40) / 8 + phase[:, None])
    sites = datasets.from_series(values, x=east % 360 - 180, y=60 + north, lonlat=True)
    wave = analyze.travelling_wave(sites)
    assert (wave.speed, wave.bearing) == pytest.approx((20, 60), rel=0.005)


@pytest.mark.parametrize(("method", "error"), [("phase", 1e-6), ("correlation", 0.03)])
def test_a_line_shows_the_motion_along_it(method, error):
    run = run_of(plane(np.arange(120.0), 0, 24, 270)[None], generations=np.arange(64) * 2)
    wave = analyze.travelling_wave(run, method=method, transform="log")
    assert (wave.speed, wave.bearing, wave.period) == pytest.approx((1.5, 270, 16), rel=error)
    assert analyze.wavelength(run) == pytest.approx(24, rel=1e-4)


def test_correlation_follows_a_drifting_pattern_with_no_cycle():
    pattern = np.random.default_rng(0).random((24, 24))
    host = np.array([np.roll(pattern, (-2 * step, 3 * step), (0, 1)) for step in range(24)])
    wave = analyze.travelling_wave(host, method="correlation", period=9)
    assert (wave.speed, wave.bearing) == pytest.approx((13**0.5, 123.7), rel=0.1)


def test_the_budmoth_wave(shared_data):
    sites = datasets.read_table(shared_data / "lbm.csv")
    wave = analyze.travelling_wave(sites, method="correlation")
    assert wave.speed == pytest.approx(210_000, rel=0.1)
    assert wave.bearing == pytest.approx(67.5, abs=11.25)
    # ncf's lagged correlogram gives 160 to 212 km a year, at bearings from 22.5° to 90°.
    crests = analyze.travelling_wave(sites)
    assert 160_000 < crests.speed < 212_000 and 22.5 < crests.bearing < 90


@pytest.mark.parametrize("method", ["phase", "correlation"])
def test_no_speed_without_a_wave(method):
    x, _ = Lattice((5, 6)).centres()
    for run in (run_of(0 * x), run_of(x, period=2), run_of(np.zeros((1, 1))), np.zeros((9, 3, 3))):
        wave = analyze.travelling_wave(run, method=method)
        assert np.isnan([wave.speed, wave.bearing, wave.wavelength]).all()
    assert np.isnan(analyze.wavelength(run_of(0 * x)))
    assert np.isnan(analyze.wavelength(run_of(np.zeros((1, 1)))))


def plain_moran(values, weights):
    known = ~np.isnan(values)
    z, weights = values[known] - values[known].mean(), weights[known][:, known]
    return len(z) / weights.sum() * (z @ weights @ z) / (z @ z)


@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
@pytest.mark.parametrize("grid", GRIDS)
def test_morans_i_on_a_lattice(grid, boundary):
    host = np.random.default_rng(0).random((3, 6, 5))
    host[1, 2, 2] = np.nan
    lattice = Lattice((6, 5), grid, boundary)
    weights = np.isclose([lattice.distances_from(*at).ravel() for at in np.ndindex(6, 5)], 1)
    expected = [plain_moran(frame.ravel(), weights) for frame in host]
    run = datasets.from_arrays(host, grid=grid, boundary=boundary)
    assert analyze.morans_i(run) == pytest.approx(np.mean(expected))
    assert analyze.morans_i(run.isel(generation=1)) == pytest.approx(expected[1])


def test_morans_i_of_maps_and_sites():
    assert analyze.morans_i(np.indices((4, 6)).sum(axis=0) % 2) == pytest.approx(-1)
    assert np.isnan([analyze.morans_i(np.full((4, 4), 0.1)), analyze.morans_i([[1]])]).all()
    x, y, values = np.random.default_rng(0).random((3, 12))
    distance = np.hypot(x - x[:, None], y - y[:, None]) + np.diag([np.inf] * 12)
    sites = datasets.from_series(values[:, None], x=x, y=y)
    assert analyze.morans_i(sites) == pytest.approx(plain_moran(values, 1 / distance))
    near = analyze.morans_i(sites, max_distance=0.4)
    assert near == pytest.approx(plain_moran(values, distance <= 0.4))


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (np.ones((0, 2, 2)), {}, "empty"),
        (np.ones((9, 2)), {}, "generation, y, x"),
        (np.ones((3, 2, 2)), {}, "at least 8"),
        (np.full((9, 2, 2), np.nan), {}, "NaN"),
        (np.full((9, 2, 2), np.inf), {}, "finite"),
        (-np.ones((9, 2, 2)), {}, r"negative.*transform=\(\)"),
        (np.broadcast_to(1.0, (10**4,) * 3), {}, "memory"),
        (run_of(np.zeros((2, 2))), {"species": "parasitoid"}, "'host'"),
        (run_of(np.zeros((2, 2))).isel(generation=[*range(9), 63]), {}, "evenly spaced"),
        (np.ones((9, 2, 2)), {"max_step": -1}, "max_step"),
    ],
)
def test_bad_fields_are_refused(data, options, cause):
    with pytest.raises(InputError, match=cause):
        analyze.singularity_tracks(data, **options)


def test_waves_need_positions():
    for measure in (analyze.travelling_wave, analyze.morans_i):
        with pytest.raises(InputError, match="x and y"):
            measure(datasets.from_series(np.eye(9)))
