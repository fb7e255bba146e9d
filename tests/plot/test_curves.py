import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from patchwave import InputError, analyze, datasets, plot

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def wave():
    """A plane wave of period 8 in noise, with parasitoids a quarter cycle behind."""
    time, _, x = np.indices((64, 5, 6))
    phase = 2 * np.pi * (time / 8 - x / 24)
    noise = np.random.default_rng(1).uniform(0, 0.3, phase.shape)
    return datasets.from_arrays(2 + np.cos(phase) + noise, 2 + np.sin(phase))


def test_without_axes_a_plot_makes_a_pyplot_figure(wave):
    ax = plot.series(wave)
    assert ax is pyplot.gca()
    pyplot.close(ax.figure)


def test_series_are_means_over_habitat(ax):
    run = datasets.from_arrays(
        [[[1, 3, 50]], [[2, 6, 50]]], habitat=[[1, 1, 0]], generations=[5, 7]
    )
    assert plot.series(run, ax=ax) is ax
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[5, 2], [7, 4]]]


@pytest.mark.parametrize("draw", [plot.series, plot.phase_plane])
def test_an_explosion_and_a_crash_are_drawn_on_log_axes(ax, draw):
    host = np.logspace(-320, 300, 20)[:, None]
    draw(datasets.from_arrays(host, host[::-1]), ax=ax).figure.draw_without_rendering()
    assert ax.get_yscale() == "log" and ax.get_ylim()[1] > 1e100


def test_a_run_without_habitat_cells_has_an_empty_series(ax):
    plot.series(datasets.from_arrays(np.ones((3, 2)), habitat=[0, 0]), ax=ax)
    assert np.isnan(ax.lines[0].get_ydata()).all()


def test_a_second_run_on_the_same_axes_leaves_the_first_in_view(ax):
    for level in (100, 1):
        plot.series(datasets.from_arrays(np.full((3, 2), level)), ax=ax)
    assert ax.get_ylim()[1] > 100


def test_phase_plane_of_a_cell(ax, wave):
    assert plot.phase_plane(wave, cell=(1, 4), ax=ax) is ax
    expected = [wave[species][:, 1, 4] for species in ("host", "parasitoid")]
    np.testing.assert_array_equal(ax.lines[0].get_data(), expected)


def test_one_species_gets_its_return_map(ax):
    plot.phase_plane(datasets.from_arrays([[1], [2], [4]]), ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[1, 2], [2, 4]]


@pytest.mark.parametrize("analysis", [lambda run: run, analyze.periodogram, analyze.period_test])
def test_a_spectrum_peaks_at_the_period(ax, wave, analysis):
    assert plot.spectrum(analysis(wave), ax=ax) is ax
    period, power = ax.lines[0].get_xydata().T
    assert period[power.argmax()] == pytest.approx(8)
    assert len(ax.lines) == (3 if analysis is analyze.period_test else 1)


@pytest.mark.parametrize("analysis", [analyze.correlogram, analyze.spline_correlogram])
def test_a_correlogram_has_its_band(ax, wave, analysis):
    result = analysis(wave, resamples=30)
    table = getattr(result, "curve", result)
    assert plot.correlogram(result, ax=ax) is ax
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), table[["distance", "correlation"]])
    band = np.concatenate([path.vertices[:, 1] for path in ax.collections[0].get_paths()])
    assert (band.min(), band.max()) == (table["lower"].min(), table["upper"].max())


def test_cv2_known_by_hand(ax):
    run = datasets.from_arrays([[[1, 1]]] * 2, [[[0, 2]], [[3, 3]]])
    assert plot.cv2(run, ax=ax) is ax
    assert [line.get_ydata().tolist() for line in ax.lines[:2]] == [[1, 0], [1, 0]]


def test_the_wavelet_mean_field_is_strongest_at_the_period(ax, wave):
    fields = analyze.wavelet_mean_field(wave)
    assert plot.wavelet_mean_field(fields, phasor=True, ax=ax) is ax
    strength = ax.collections[0].get_array().mean(axis=1)
    assert float(fields["timescale"][strength.argmax()]) == pytest.approx(8, rel=0.25)


def test_bifurcation(ax):
    table = pd.DataFrame({"r$^$": [3.2, 3.2], "generation": [1, 2], "host": [0.5, 0.8]})
    assert plot.bifurcation(table, ax=ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[3.2, 0.5], [3.2, 0.8]]
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize(
    "draw", [plot.spectrum, plot.correlogram, plot.cv2, plot.wavelet_mean_field]
)
def test_an_undefined_statistic_says_so_and_draws_nothing(ax, draw):
    draw(datasets.from_arrays(np.ones((64, 3, 3)), np.zeros((64, 3, 3))), ax=ax)
    assert not ax.lines and ax.texts[0].get_text().startswith("No ")


@pytest.mark.parametrize(
    "draw",
    [
        plot.spectrum,
        plot.correlogram,
        plot.cv2,
        plot.bifurcation,
        plot.persistence,
        plot.regime_map,
    ],
)
def test_another_table_is_refused(ax, draw):
    with pytest.raises(InputError, match="expected a table from"):
        draw(pd.DataFrame({"a": [1]}), ax=ax)
