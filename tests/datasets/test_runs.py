import numpy as np
import pandas as pd
import pytest

from patchwave import InputError, datasets
from patchwave.lattice import Lattice

ONES = np.ones((4, 2, 3))


def test_arrays_become_a_run():
    host = np.ma.masked_equal(np.arange(24).reshape(4, 2, 3), 5)
    habitat = [[0, 1, np.nan], [2, 1, 1]]
    run = datasets.from_arrays(host, ONES, habitat=habitat, grid="hex", generations=[2, 4, 6, 8])
    assert np.isnan(run.host[0, 1, 2]) and run.host.sel(generation=8)[0, 0] == 18
    assert run.habitat.values.tolist() == [[0, 1, 3], [2, 1, 1]]
    assert run.centre_x.values.tolist() == [[0, 1, 2], [0.5, 1.5, 2.5]]
    assert datasets.lattice_of(run) == Lattice((2, 3), "hex", "reflecting")


def test_a_line_has_one_row():
    assert datasets.from_arrays(np.ones((9, 5))).host.shape == (9, 1, 5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"host": -ONES}, "-1 in record 0, row 0, column 0"),
        ({"host": ONES * np.inf}, "finite"),
        ({"host": ONES * np.nan}, "all are NaN"),
        ({"host": ONES[:0]}, "empty"),
        ({"host": [1, 2]}, "shape"),
        ({"host": [[1, 2], [3]]}, "rectangular"),
        ({"host": ONES * 1j}, "real numbers"),
        ({"parasitoid": ONES[:2]}, "parasitoid has shape"),
        ({"habitat": np.ones((3, 2))}, "habitat has shape"),
        ({"habitat": np.full((2, 3), 0.5)}, "holds 0.5"),
        ({"generations": [0, 1, 2, 4]}, "equal steps"),
        ({"generations": [0, 1]}, "4 records"),
        ({"grid": "round"}, "grid"),
    ],
)
def test_bad_arrays_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        datasets.from_arrays(**{"host": ONES, **arguments})


def test_series_are_put_in_order_of_time():
    series = datasets.from_series([[1, 2, 3]], time=[2002, 2000, 2001], x=[5], sites=["a"])
    assert series.value.sel(site="a").values.tolist() == [2, 3, 1] and series.y == 0


@pytest.mark.parametrize(("step", "years"), [("YS", 1), ("ME", 1 / 12), ("7D", 7 / 365.25)])
def test_regular_dates_become_evenly_spaced_years(step, years):
    series = datasets.from_series(np.ones(60), time=pd.date_range("1999", periods=60, freq=step))
    assert series.time[0] == 1999
    np.testing.assert_allclose(np.diff(series.time), years, rtol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"values": []}, "empty"),
        ({"values": [1, np.inf]}, "finite"),
        ({"time": [1, 1]}, "more than once"),
        ({"time": [1, 2, 3]}, "time has shape"),
        ({"y": [1]}, "both x and y"),
        ({"x": [0], "y": [95], "lonlat": True}, "latitude"),
        ({"x": [np.nan], "y": [0]}, "no x"),
    ],
)
def test_bad_series_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        datasets.from_series(**{"values": [1, 2], **arguments})


def test_runs_of_one_shape_share_no_attribute():
    first = datasets.from_arrays(np.ones((3, 2, 2)), habitat=np.eye(2))
    for each in (first, *first.variables.values()):
        each.attrs["mine"] = each.encoding["mine"] = 1
    second = datasets.from_arrays(np.zeros((3, 2, 2)))
    assert not any({"mine"} & {*a.attrs, *a.encoding} for a in (second, *second.variables.values()))
    assert first["host"].all() and not second.variables["centre_x"].encoding
