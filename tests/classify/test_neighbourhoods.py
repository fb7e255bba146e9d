import numpy as np
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from patchwave import InputError, classify, datasets, plot, simulate


@pytest.fixture(scope="module")
def halves():
    rates = np.where(np.arange(96) < 48, 0.1, 0.8) * np.ones((40, 1))
    settings = {"lattice.shape": (40, 96), "dispersal.host": rates, "record.last": 160}
    run = simulate.run(simulate.load_spec("comins1992-chaos", settings))
    return classify.predict_neighbourhoods(run, size=40, step=28)


def test_halves_that_differ_in_dispersal_differ_in_regime(halves):
    assert halves["column"].values.tolist() == [19.5, 47.5, 75.5]
    assert halves["regime"].values[0, [0, -1]].tolist() == ["spatial_chaos", "spirals"]


def test_the_map_is_drawn_in_the_regimes_colours(halves):
    ax = plot.neighbourhood_regimes(halves, ax=Figure().add_subplot())
    (mesh,) = ax.collections
    drawn = mesh.to_rgba(mesh.get_array()).reshape(-1, 4)
    expected = [to_rgba(plot.REGIME_COLOURS[name]) for name in halves["regime"].values.ravel()]
    assert drawn == pytest.approx(np.array(expected))
    assert ax.get_xlim() == (-0.5, 95.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"size": 4}, "size must"), ({"size": 20, "step": 0}, "step must"), ({}, "30 × 30")],
)
def test_a_bad_neighbourhood_is_refused(preset, options, message):
    with pytest.raises(InputError, match=message):
        classify.predict_neighbourhoods(preset("comins1992-chaos"), **options)


@pytest.mark.parametrize("mapped", [True, False])
def test_the_open_sea_is_not_an_extinction(preset, mapped, caplog):
    host = np.pad(preset("comins1992-chaos")["host"].values, [(0, 0), (0, 0), (0, 30)])
    run = datasets.from_arrays(host, habitat=host.any(axis=0) if mapped else None)
    found = classify.predict_neighbourhoods(run, size=30, step=30)
    assert found["regime"].values.tolist() == [["spatial_chaos", "unclassified"]]
    assert np.isnan(found["confidence"].values[0, 1])
    assert not caplog.records
