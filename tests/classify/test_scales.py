import tracemalloc

import numpy as np
import pytest
from scipy import ndimage
from scipy.stats import zscore

from patchwave import analyze
from patchwave.analyze._fourier import coefficients
from patchwave.analyze.pattern import levels, scene, standing
from patchwave.analyze.pattern.glossary import OWN_SCALE
from patchwave.analyze.pattern.neighbours import blurred, blurred_within_frame, greatest_within
from patchwave.analyze.pattern.scales import Squashed, bridge, space_scale, time_scale
from patchwave.analyze.waves.charges import charges
from patchwave.datasets import from_arrays
from patchwave.lattice.grid import Lattice

TIME, Y, X = np.ogrid[:180, :32, :32]
PLACE = X - 15.3 + 1j * (Y - 16.4)


def measures(host, **options):
    return analyze.pattern_measures(from_arrays(host, **options))


def test_gaps_are_bridged_between_square_roots():
    series = np.float32([[np.nan, 1, np.nan, 9, np.nan], [np.nan] * 5])
    bridge(series)
    assert series.tolist() == [[1, 1, 4, 9, 9], [0] * 5]


def test_squashing_against_plain_numpy():
    series = np.random.default_rng(0).lognormal(0, 3, (5, 11)).astype(np.float32)
    series[0] = 2
    series /= series.mean(axis=1, keepdims=True)
    found = Squashed.of(series)
    shares = (series / (series + np.quantile(series, 0.7, axis=1, keepdims=True)))[1:]
    assert found.varies.tolist() == [False] + [True] * 4
    assert found.swings == pytest.approx(np.vstack([[0] * 11, zscore(shares, axis=1)]), abs=1e-5)
    assert found.variance == pytest.approx(series.var(axis=1), rel=1e-5)
    assert found.scarce == pytest.approx(np.mean(series < 0.02, axis=1))


@pytest.mark.parametrize(("periodic", "mode"), [(True, "wrap"), (False, "constant")])
@pytest.mark.parametrize("shape", [(16, 17), (64, 96), (131, 65)])
def test_filters_against_scipys(periodic, mode, shape):
    values = np.random.default_rng(0).random((2, *shape), dtype=np.float32)
    expected = ndimage.gaussian_filter(values, (0, 0.9, 0.9), mode=mode)
    assert blurred(values, 0.9, periodic) == pytest.approx(expected, abs=1e-5)
    framed = np.pad(expected, [(0, 0), (0, 1), (0, 1)], mode)
    assert blurred(values, 0.9, periodic, framed=True) == pytest.approx(framed, abs=1e-5)
    in_a_frame = np.pad(values, [(0, 0), (0, 1), (0, 1)])
    assert blurred_within_frame(in_a_frame, 0.9, periodic) == pytest.approx(expected, abs=1e-5)
    assert np.array_equal(greatest_within(values[0], 3), ndimage.maximum_filter(values[0], 7))


def test_foci_are_those_that_the_analysis_of_waves_finds():
    random = np.random.default_rng(0)
    field = ndimage.gaussian_filter(random.normal(size=(2, 30, 30)), (0, 2, 2), mode="wrap")
    phase = np.exp(1j * np.arctan2(*field))
    found = measures(2 + (phase * np.exp(-0.6j * TIME)).real, boundary="periodic")
    expected = np.count_nonzero(charges(phase[None], Lattice((30, 30), "square", "periodic")))
    assert found["focus_crowding_fine"] * 9 == pytest.approx(expected, rel=0.02)


def test_standing_peaks_by_hand():
    found = measures(1 + 9.0 * ((X % 4 == 0) & (Y % 4 == 0)) + 0 * TIME, boundary="periodic")
    assert found["still_peak_share"] == 1 / 16
    assert found["still_peak_evenness"] == pytest.approx(1, abs=0.01)
    assert found["still_likeness_1"] == pytest.approx(-1 / 15, abs=0.005)
    assert measures(2 + np.cos(X * np.pi / 4) + 0 * Y * TIME)["still_spacing"] == pytest.approx(
        8, 0.1
    )


@pytest.mark.parametrize("side", [8, 11, 20])
def test_a_standing_patterns_correlations_against_rolling_it(side):
    heights = np.random.default_rng(side).normal(size=(side, side + 1))
    down, right = (np.fft.fftfreq(length, 1 / length).astype(int) for length in heights.shape)
    alike = np.array(
        [[np.vdot(heights, np.roll(heights, (y, x), (0, 1))) for x in right] for y in down]
    )
    alike, apart = alike / alike[0, 0], np.hypot(down[:, None], right).round()
    by_distance = [alike[apart == each].mean() for each in range(1, 10) if each <= apart.max()]
    found, trough = standing._spacing(heights, periodic=True), np.argmin(by_distance)
    assert found["still_trough"] == pytest.approx(-min(by_distance))
    assert found["still_echo"] == pytest.approx(max(by_distance[trough:]))
    assert found["still_likeness_3"] == pytest.approx((alike[0, 3] + alike[3, 0]) / 2)
    assert found["still_diagonal_likeness"] == pytest.approx((alike[1, 1] + alike[1, -1]) / 2)


@pytest.mark.parametrize(("count", "length"), [(16, 16), (45, 64), (70, 512), (5, 64), (20, 45)])
def test_coefficients_against_numpy_and_alike_for_equal_series(count, length):
    random = np.random.default_rng(length)
    series = random.normal(size=(count, length)) * 10 ** random.uniform(-6, 0, (count, 1))
    series[-1] = series[1]
    found, expected = coefficients(series.astype(np.float32)), np.fft.rfft(series)[:, 1:] / length
    assert (np.abs(found - expected) <= 1e-5 * np.abs(expected).max(axis=1, keepdims=True)).all()
    assert np.array_equal(found[-1], found[1])


def test_a_runs_measures_owe_nothing_to_the_run_before():
    wave = 2 + np.cos(np.angle(PLACE) + np.abs(PLACE) / 2 - TIME / 2)
    holed, halved = wave * (np.abs(PLACE) > 4), wave * (X != 9)
    first = measures(holed)
    assert measures(halved)["patches"] == 2
    assert measures(halved, boundary="periodic")["patches"] == 1
    for _ in range(2):
        np.testing.assert_equal(measures(holed), first)


def test_equal_series_have_equal_means_wherever_they_lie():
    for series in np.random.default_rng(0).lognormal(0, 3, (20, 50, 1, 1)):
        assert np.ptp(levels.Levels.of(np.tile(series, (1, 9, 11)), "host").mean) == 0


@pytest.mark.parametrize(("times", "first"), [(2, 0), (3, 1)])
def test_repeating_each_cell_changes_no_measure(preset, times, first):
    host = preset("comins1992-chaos").host.values[-64:]
    finer = host.repeat(times, axis=1).repeat(times, axis=2)[:, :, first:]
    expected, found = measures(host[:, :, first:]), measures(finer)
    own = list(OWN_SCALE)
    assert [found[k] for k in own] == pytest.approx([expected[k] for k in own], 1e-3, nan_ok=True)


@pytest.mark.parametrize("period", [4, 11, 125])
def test_the_time_scale_is_found_in_sparse_counts(period):
    random = np.random.default_rng(0)
    waves = 1 + np.cos(2 * np.pi * (np.arange(1500) / period + random.random((40, 1))))
    assert time_scale(1.0 * random.poisson(0.5 * waves)) == pytest.approx(period, rel=0.05)


def test_the_space_scale_of_a_gaussian_field_ignores_noise():
    random = np.random.default_rng(0)
    field = ndimage.gaussian_filter(random.normal(size=(24, 80, 80)), (0, 2, 2), mode="wrap")
    field /= field.std()
    for noise in (0, 1):
        maps = 20 + field + noise * random.normal(size=field.shape)
        # The correlation is exp(-d² / 4σ²).
        assert space_scale(maps, maps[0] > 0) == pytest.approx(4 * np.log(2) ** 0.5, rel=0.06)


def test_a_plane_wave_in_noise_by_hand():
    wave = np.cos(2 * np.pi * (X / 16 - TIME / 12)) + 0 * Y
    found = measures(50 + wave + np.random.default_rng(0).normal(0, 0.5**0.5, wave.shape))
    assert found["noise_share"] == pytest.approx(0.5, abs=0.02)
    assert found["records_per_cycle"] == pytest.approx(12, rel=0.02)
    assert found["main_front_spacing"] == pytest.approx(16, rel=0.06)
    assert found["coherence_cycle_4"] == pytest.approx((1 + np.cos(np.pi / 2)) / 2, abs=0.03)
    assert found["main_front_alignment"] == pytest.approx(1, abs=0.02)
    assert found["main_foci_medium"] == 0


@pytest.mark.parametrize("arms", [0, 1])
def test_only_a_true_focus_lasts_in_noise_as_large_as_the_signal(arms):
    wave = np.cos(arms * np.angle(PLACE) + np.abs(PLACE) / 2 - TIME / 2)
    found = measures(10 + wave + np.random.default_rng(0).normal(0, 1, wave.shape))
    assert found["passing_foci_fine"] > arms + 0.1
    assert found["main_foci_broad"] == pytest.approx(arms, abs=0.01)
    assert found["lasting_foci_broad"] == pytest.approx(arms, abs=0.1)


def test_turnover_and_heterogeneity_by_hand():
    islands = (X >= 16) & (X % 4 == 3) & (Y % 4 == 3)
    # Each island is occupied for 6 records in 12.
    host = (X < 8) + islands * ((TIME + 3 * (Y // 4)) % 12 < 6) * 1.0
    found = measures(host)
    assert found["patches"] == 33
    assert found["largest_share"] == 256 / 288
    assert found["largest_dip"] == pytest.approx(0)
    assert found["islands_empty"] == pytest.approx(0.5)
    assert found["island_turnover"] == pytest.approx(1 / 6, abs=0.005)
    assert found["density_cv2"] == pytest.approx(288 / 272 - 1)


def test_a_scene_is_cropped_and_averaged_to_its_own_scales():
    time, y, x = np.ogrid[:600, :60, :60]
    wave = np.pad(2 + np.cos((x + y) / 8 - 2 * np.pi * time / 43), [(0, 0), (4, 6), (5, 1)])
    found = scene.read(from_arrays(wave))
    expected = wave[:, 4:-6, 5:-1].reshape(150, 4, 20, 3, 20, 3).mean(axis=(1, 3, 5))
    assert found.relative * found.level[:, None] == pytest.approx(expected.reshape(150, -1).T)


def test_reading_in_blocks_changes_nothing_and_bounds_memory(monkeypatch):
    time = np.arange(4000)[:, None, None]
    run = from_arrays(2 + np.cos(np.abs(PLACE) / 2 - time / 100))
    whole = scene.read(run)
    monkeypatch.setattr(levels, "BLOCK_VALUES", 2**16)
    tracemalloc.start()
    in_blocks = scene.read(run)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert in_blocks.relative == pytest.approx(whole.relative)
    assert peak < run["host"].nbytes / 4
