import contextlib
import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from patchwave import InputError
from patchwave.datasets import read_table

pytestmark = pytest.mark.filterwarnings("error")
reusing_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])

ROWS = "site,x,y,1961,1962,1963\nZürich,10,20,1.5,2,1200\nLake,30,-40,0,,6.25\n"
VALUES = [[1.5, 2, 1200], [0, np.nan, 6.25]]
LONG = """site,x,y,year,count
Zürich,10,20,1963,1200
Zürich,10,20,1961,1.5
Lake,30,-40,1961,0
Zürich,10,20,1962,2
Lake,30,-40,1963,6.25
"""
COLUMNS = "year,Zürich,Lake\n1961,1.5,0\n1962,2,NA\n1963,1200,6.25\n"


def check(series, placed=True):
    np.testing.assert_array_equal(series["value"], VALUES)
    assert series.site.values.tolist() == ["Zürich", "Lake"]
    assert series.time.values.tolist() == [1961, 1962, 1963]
    if placed:
        assert [series.x.values.tolist(), series.y.values.tolist()] == [[10, 30], [20, -40]]


SAVED = {
    "clean": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",,", ",NA,").replace(",", "   "),
    "declared": lambda text: "sep=|\n" + text.replace(",", "|"),
    "padded": lambda text: text.replace(",", " , ").replace("\n", ",,\r\n"),
    "title": lambda text: "Budmoth\nCounted in spring, by site\n\n" + text + "\nSource: us\n",
    "padded title": lambda text: "Budmoth,,,,\n,,,,\n" + text.replace("\n", "\n,,,,\n", 2),
    "comments": lambda text: "# made in 2020, at 3 sites\n" + text + "# end\n",
    "units": lambda text: text.replace(
        "\n", "\n,(m),(m)" + "," * (text.split()[0].count(",") - 2) + "\n", 1
    ),
    "thousands": lambda text: text.replace("1200", '"1,200"'),
    "typeset": lambda text: (
        text.replace("1200", "1\u202f200").replace("-", "−").replace("2,", "２,")
    ),
    "decomposed": lambda text: text.replace("ü", "u\u0308"),
    "headings": lambda text: text.replace("site,x,y", "Site ID,Easting (m),NORTHING").replace(
        "year", "Yr"
    ),
    "row numbers": lambda text: "".join(f"{n or ''},{row}\n" for n, row in enumerate(text.split())),
    "joined files": lambda text: text + text.split()[0],
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("text", [ROWS, LONG, COLUMNS], ids=["rows", "long", "columns"])
def test_however_it_was_saved(write, text, saved):
    check(read_table(write(SAVED[saved](text))), placed=text is not COLUMNS)


@pytest.mark.parametrize(
    "text",
    [
        "site,Zürich,Lake\nx,10,30\ny,20,-40\n1961,1.5,0\n1962,2,\n1963,1200,6.25",
        ROWS.replace("196", "X196"),
        ROWS.replace("site,", ""),
        LONG.replace("site", "city").replace("count", "population"),
        ROWS.replace("1961,1962,1963", "1961/62,1962/63,1963/64"),
        ROWS.replace("1961,1962,1963", "1961-01-01,1962-01-01,1963-01-01"),
        ROWS + "Total,,,1.5,2,1206.25\n",
        "site,x,y,altitude,1961,1962,1963,Total\nZürich,10,20,4,1.5,2,1200,9\nLake,30,-40,5,0,,6.25,9",
        LONG.replace("Lake,30,-40,1963", "LAKE,,,1963"),
        LONG.replace("year,count", "variable,value"),
        LONG.replace("site", "lake").replace("year,count", "name,value").replace(",196", ",X196"),
        ROWS.replace("site,x,y,1961,1962,1963", ",,,n,n,n\nyear,,,1961,1962,1963\nsite,x,y,,,"),
    ],
)
def test_other_ways_to_lay_it_out(write, text):
    check(read_table(write(text)))


@pytest.mark.parametrize(
    ("text", "flag", "options", "values"),
    [
        ("1,5,3\n4,0,6", "--layout", {"layout": "sites-in-rows"}, [[1, 5, 3], [4, 0, 6]]),
        ("9,5\n4,0\n7,1", "--layout", {"layout": "sites-in-columns"}, [[9, 4, 7], [5, 0, 1]]),
        (",1,2\n1,7,8\n2,9,5", "--layout", {"layout": "sites-in-columns"}, [[7, 9], [8, 5]]),
        ("a,b\n9,5\n4,0", "--layout", {"layout": "sites-in-columns"}, [[9, 4], [5, 0]]),
        ("t;a\n1;1,200\n2;3", "--decimal", {"decimal": ","}, [[1.2, 3]]),
        ("t;a\n1;1.200\n2;3", "--decimal", {"decimal": ","}, [[1200, 3]]),
        ("t,a\n1,-999\n2,3", "--nodata -999", {"nodata": -999}, [[np.nan, 3]]),
        ("t,a\n1,-999\n2,3", "--nodata nan", {"nodata": "nan"}, [[-999, 3]]),
        ("t,a\n1,2\n2,lost", "line 3, column 'a'.*--nodata", {"nodata": "lost"}, [[2, np.nan]]),
        ("date,a\n01/02/2020,1\n02/01/2020,2", "--date-order", {"date_order": "dmy"}, [[2, 1]]),
        ("site,t,a,b\nA,1,2,3\nA,2,4,5", "--value", {"value": "B"}, [[3, 5]]),
        ("t,u,n\n1,7,2\n1,8,3\n2,7,4\n2,8,5", "--site", {"site": "u"}, [[2, 4], [3, 5]]),
        ("id,u,t,n\n1,A,1,2\n2,A,2,3\n3,B,1,4\n4,B,2,5", "--site", {"site": "u"}, [[2, 3], [4, 5]]),
        ("lynx\n1,5\n2,25", "--separator", {"separator": ";"}, [[1.5, 2.25]]),
        (
            "vuosi,u,n\n1961,A,2\n1962,A,5\n1961,B,1\n1962,B,3",
            "--site",
            {"time": "vuosi", "site": "u"},
            [[2, 5], [1, 3]],
        ),
        ("year,day,a\n2000,1,5\n2000,2,6", "--time", {"time": "day"}, [[5, 6]]),
        ("year,a\n1,2000,5\n2,2001,6", "--decimal", {"decimal": "."}, [[5, 6]]),
        ("date,a\n1/2/00,1\n1/3/99,2", "--date-order", {"date_order": "mdy"}, [[2, 1]]),
        ("date,a\n00-02-01,1\n99-03-01,2", "--date-order", {"date_order": "ymd"}, [[2, 1]]),
        ("month,a\nJan-00,1\nDec-99,2", "--date-order", {"date_order": "dmy"}, [[2, 1]]),
        ("site,x,y,lon,lat,1,2\nA,0,0,0,0,5,6", "--x", {"lonlat": True}, [[5, 6]]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(write, text, flag, options, values):
    with pytest.raises(InputError, match=flag):
        read_table(write(text))
    np.testing.assert_array_equal(read_table(write(text), **options)["value"], values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LONG + "Lake,30,-40,1961,4", "line 7.*second value"),
        (LONG + "Lake,31,-40,1962,4", "line 7.*another x"),
        (COLUMNS + "1963,1,1", "line 5.*more than once"),
        (COLUMNS + "1964,1,5,1", "line 5 has 4 cells"),
        (COLUMNS + "196x,1,5", "line 5.*not a time"),
        (COLUMNS + '1964,"1,5\n1965,1,1', "line 5.*never closed"),
        (COLUMNS.replace("1200", "inf"), "line 4.*not a number"),
        (ROWS.replace("30", ""), "'Lake' has no x"),
        (ROWS.replace("x,y", "lon,lat").replace("-40", "-400"), "not a latitude"),
        ("year,a\n1961,NA\n1962,NA", "only gaps"),
        ("year,a\n", "at least one row"),
        ("\n \n", "no data"),
    ],
)
def test_a_fault_is_placed(write, text, cause):
    with pytest.raises(InputError, match=f"données.csv: .*{cause}"):
        read_table(write(text))


@pytest.mark.parametrize(
    "text",
    [
        "lynx\n269\n321\n585",
        "269\n\n321\n\n585",
        ',"x"\n1,269\n2,321\n3,585',
        "1821 269\n1822 321\n1823 585",
    ],
)
def test_a_single_series(write, text):
    assert read_table(write(text))["value"].values.tolist() == [[269, 321, 585]]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("date", "2020-01-31", "2020-02-29"),
        ("date", "31.01.2020", "29.02.2020"),
        ("date", "1/31/2020 12:00 AM", "2/29/2020 12:00 AM"),
        ("date", '"January 31, 2020"', "29-Feb-2020"),
        ("date", "20200131", "20200229"),
        ("month", "2020-01", "2020-02"),
        ("year,month", "2020,Jan", "2020,Feb"),
        ("day,month,year", "31,1,2020", "29,2,2020"),
    ],
)
def test_dates(write, heading, first, second):
    series = read_table(write(f"{heading},a\n{first},1\n{second},2"))
    assert series.time.values.tolist() == pytest.approx([2020, 2020 + 1 / 12], abs=1e-9)


def test_columns_of_year_and_week(write):
    series = read_table(write("Year,Week,a\n2019,52,1\n2020,1,2\n2020,2,3"))
    assert list(series.date.dt.strftime("%d %b")) == ["23 Dec", "30 Dec", "06 Jan"]


def test_a_pivot_saved_by_pandas(write):
    pivot = pd.read_csv(io.StringIO(LONG)).pivot(index="year", columns="site", values=["count"])
    check(read_table(write(pivot.to_csv())).isel(site=[1, 0]), placed=False)


def test_a_gap_in_a_pandas_series_is_no_header_row(write):
    series = read_table(write(",n\n2020-01-01,1\n2020-01-02,\n2020-01-03,3"))
    np.testing.assert_array_equal(series["value"], [[1, np.nan, 3]])


def test_a_blank_line_in_a_single_column_is_a_gap(write):
    np.testing.assert_array_equal(read_table(write("n\n1\n2\n\n4"))["value"], [[1, 2, np.nan, 4]])


def test_degrees_are_known_by_their_headings(write):
    assert read_table(write(ROWS)).attrs["lonlat"] == 0
    series = read_table(write(ROWS.replace("x,y", "Latitude,LON")))
    assert series.attrs["lonlat"] == 1 and series.y.values.tolist() == [10, 30]


def test_positions_from_a_second_table(write):
    places = write("name;x;y\nlake;30;-40\nElsewhere;0;0\nZürich;10;20", "places.csv")
    check(read_table(write(COLUMNS), coordinates=places))
    with pytest.raises(InputError, match="no position for 'bern'"):
        read_table(write(COLUMNS.replace("Lake", "Bern")), coordinates=places)


@pytest.mark.parametrize("name", ["lbm.csv", "measles_ew.csv"])
def test_field_data_agree_with_pandas(shared_data, name):
    frame = pd.read_csv(shared_data / name)
    series = read_table(shared_data / name)
    np.testing.assert_array_equal(series["value"], frame.iloc[:, 3:])
    np.testing.assert_array_equal(series["y"], frame["y"])


@reusing_files
@given(
    values=st.lists(
        st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), min_size=3, max_size=3),
        min_size=2,
        max_size=5,
    ),
    layout=st.sampled_from(["rows", "columns", "long"]),
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    gap=st.sampled_from(["NA", "n/a", "#N/A", "-", "NaN"]),
)
def test_any_table_reads_back(write, values, layout, separator, decimal, encoding, gap):
    values = [[0.5, *row] for row in values]
    sites, years = [f"Étang {n}, nord" for n in range(len(values))], range(1990, 1994)
    cells = [[gap if v != v else repr(v).replace(".", decimal) for v in row] for row in values]
    rows = [["site", *years], *([s, *row] for s, row in zip(sites, cells, strict=True))]
    if layout == "columns":
        rows = list(zip(["year", *years], *rows[1:], strict=True))
    elif layout == "long":
        records = [(row[0], y, c) for row in rows[1:] for y, c in zip(years, row[1:], strict=True)]
        rows = [("site", "year", "value"), *records]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    series = read_table(write(text.getvalue(), encoding=encoding), nodata="NA")
    np.testing.assert_array_equal(series["value"], values)
    assert series.site.values.tolist() == sites


PIECES = ["site", "year", "month", "x", "y", "A", "1961", "1962", "1", "2.5", "1,5", "NA", "", '"']
PIECES += ["1/2/2020", "2020-13", "#", "Total", "²", "1e999"]
scraps = st.builds(
    lambda rows, separator: "\n".join(separator.join(row) for row in rows),
    st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=4), max_size=6),
    st.sampled_from(",; \t"),
)


@settings(reusing_files, max_examples=150)
@given(scraps, st.sampled_from([None, "long", "sites-in-rows", "sites-in-columns"]))
def test_any_text_gives_series_or_a_clear_error(write, text, layout):
    with contextlib.suppress(InputError):
        series = read_table(write(text), layout=layout)
        assert np.isfinite(series["value"]).any() and (np.diff(series.time) > 0).all()
