import tracemalloc

import numpy as np
import pytest
import xarray as xr

from patchwave import classify
from patchwave.analyze.pattern import levels
from patchwave.analyze.pattern.stretches import readable
from patchwave.datasets import from_arrays

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIME, Y, X = np.ogrid[:400, :24, :24]
PLACE = X - 11.3 + 1j * (Y - 12.4)
SPIRAL = np.exp(np.cos(np.angle(PLACE) + np.abs(PLACE) / 2 - TIME / 2))


def blanked(records, value=np.nan):
    host = SPIRAL.copy()
    host[records] = value
    return host


@pytest.mark.parametrize(
    ("records", "value", "kept"),
    [
        (np.s_[::3], np.nan, (0, 400)),
        (np.s_[100:140], np.nan, (0, 400)),
        (np.s_[:10], 0, (0, 400)),
        (np.s_[:], np.nan, (0, 400)),
        (np.s_[:300], np.nan, (300, 400)),
        (np.s_[:300], 0, (300, 400)),
        (np.s_[100:], np.nan, (0, 100)),
        (np.s_[150:300], np.nan, (300, 400)),
        (np.s_[150:390], np.nan, (0, 150)),
    ],
)
def test_the_stretch_that_is_read(records, value, kept):
    assert readable(blanked(records, value)) == slice(*kept)


@pytest.mark.parametrize(
    ("records", "value"),
    [(np.s_[:300], np.nan), (np.s_[:300], 0), (np.s_[100:], np.nan), (np.s_[150:390], np.nan)],
)
def test_a_spiral_is_named_however_much_of_the_record_is_blank(records, value):
    verdict = classify.predict(blanked(records, value))
    assert (verdict.regime, verdict.confidence > 0.9) == ("spirals", True)


@pytest.mark.parametrize("records", [np.s_[20:], np.s_[:-20]])
def test_blank_records_do_not_make_a_record_long_enough(records):
    assert "and it has 20" in classify.predict(blanked(records)).reason


def test_a_model_that_stops_when_it_dies_out_is_extinct():
    host = blanked(np.s_[200:])
    host[199] = 0
    assert classify.predict(host).regime == "extinct"


@pytest.mark.parametrize("missing", [0, 0.5])
def test_stray_sightings_are_no_metapopulation(missing):
    random = np.random.default_rng(0)
    host = random.poisson(0.003, (100, 40, 40)).astype(float)
    host[random.random(host.shape) < missing] = np.nan
    host[-1, 0, 0] = 1
    verdict = classify.predict(host)
    assert (verdict.regime, "too sparse" in verdict.reason) == ("unclassified", True)


def test_a_lazily_opened_run_is_never_loaded_whole(tmp_path, monkeypatch):
    time = np.arange(8000)[:, None, None]
    run = from_arrays(2 + np.cos(np.angle(PLACE) + np.abs(PLACE) / 2 - time / 100))
    run.to_netcdf(tmp_path / "long.nc")
    expected = classify.predict(run).regime
    monkeypatch.setattr(levels, "BLOCK_VALUES", 2**17)
    with xr.open_dataset(tmp_path / "long.nc") as lazy:
        tracemalloc.start()
        verdict = classify.predict(lazy)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert verdict.regime == expected == "spirals"
    assert peak < run["host"].nbytes / 2
