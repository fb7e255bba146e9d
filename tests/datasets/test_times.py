"""Every way of writing time. The right answers come from pandas, cftime or the calendar."""

import cftime
import numpy as np
import pandas as pd
import pytest

from patchwave import InputError, analyze
from patchwave.datasets import read_table
from patchwave.datasets.arrivals.times import decode_times

pytestmark = pytest.mark.filterwarnings("error")

MONTHS = pd.date_range("2001-11", periods=28, freq="MS")
QUARTERS = pd.date_range("2001-07", periods=11, freq="QS")
MONDAYS = pd.date_range("2014-12-01", periods=70, freq="7D")
DAYS = pd.date_range("2004-12-20", periods=40)
SERIALS = (DAYS - pd.Timestamp("1899-12-30")).days


@pytest.fixture
def read(write):
    def read(heading, labels, **options):
        rows = (f"{label},{at * at % 7},{at * at % 5}" for at, label in enumerate(labels))
        return read_table(write("\n".join([f"{heading},a,b", *rows])), **options)

    return read


def spelled(dates, pattern):
    roman = ["I", "II", "III", "IV"]
    return [
        each.strftime(pattern).format(q=each.quarter, r=roman[each.quarter - 1], m=each.month)
        for each in dates
    ]


def is_even(series, step):
    return np.allclose(np.diff(series["time"]), step, rtol=1e-6)


@pytest.mark.parametrize(
    ("dates", "heading", "patterns"),
    [
        (MONTHS, "time", "%Y-%m|%Y/%m|%Y_%m|%Y%m|%YM%m|%Ym{m}|%b %Y|%Y-%b|%b%Y|%m/%Y|%Y.%m|%Y.{m}"),
        (MONTHS, "yearmonth", "%Y%m|X%Y.%m|%B_%Y|%Y %m"),
        (MONTHS, "year,month", "%Y,%m|%Y.0,{m}.0|%Y,%B|%Y,%b.|%Y,M%m|%Y,%Y-%m|%Y,%Y%m"),
        (MONTHS, "Yr,Mon", "%Y,%m|%Y,%b"),
        (MONTHS, "Monat,Jahr", "%m,%Y"),
        (QUARTERS, "quarter", "%YQ{q}|%Y-q{q}|%Y Q{q}|Q{q} %Y|Q{q}-%Y|{q}Q%Y|%Y.Q{q}|%Y{q}|%Y-{q}"),
        (QUARTERS, "time", "%Y.{q}|%Y Qtr{q}|Quarter {q} %Y|%Y_Q{q}"),
        (QUARTERS, "year,quarter", "%Y,{q}|%Y,Q{q}|%Y,{r}|%Y,Qtr {q}|%Y,{q}Q|%Y,%b|%Y,%YQ{q}"),
        (QUARTERS, "Q,YEAR", "{q},%Y"),
        (MONDAYS, "week", "%G%V|%G-W%V|%GW%V|%G-%V|%Gw%V|W%V %G|%G.%V|%G_%V|%G-W%V-1"),
        (MONDAYS, "time", "%G%V|%G-%V"),
        (MONDAYS, "year,week", "%G,%V|%G,W%V|%G,%G%V"),
        (MONDAYS, "year,wk", "%G,%V"),
        (DAYS, "date", "%Y%j|A%Y%j|%Y-%j|%Y%m%d|%Y%m%d00|X%Y.%m.%d|%Y_%m_%d|%d%b%Y"),
        (DAYS, "year,doy", "%Y,%j"),
        (DAYS, "year,day", "%Y,%j"),
        (DAYS, "Year,Julian day", "%Y,%j"),
        (DAYS, "year,date", "%Y,%d-%b|%Y,%d/%m|%Y,%Y-%m-%d"),
        (DAYS, "year,month,date", "%Y,%m,%d"),
        (DAYS, "yyyy,mm,dd", "%Y,%m,%d"),
    ],
    ids=lambda each: each[:15] if isinstance(each, str) else "",
)
def test_spellings(read, caplog, dates, heading, patterns):
    for pattern in patterns.split("|"):
        series = read(heading, spelled(dates, pattern))
        assert list(series["date"].values) == list(dates), pattern
        assert list(series["site"].values) == ["a", "b"], pattern
    assert not caplog.text


@pytest.mark.parametrize(
    ("dates", "pattern"), [(MONTHS, "%Y%m"), (MONDAYS, "%G%V"), (DAYS, "%Y%j"), (MONTHS, "X%Y.%m")]
)
def test_spellings_along_the_header(write, dates, pattern):
    header = ",".join(["site", *spelled(dates, pattern)])
    assert list(read_table(write(f"{header}\nA{',1' * len(dates)}"))["date"].values) == list(dates)


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("year", [2001.25, 2001.5, 2001.75, 2002.25]),
        ("year", [2001.35, 2001.42, 2002.35, 2002.42]),
        ("time", np.round(2001 + np.arange(1, 30) / 10, 1)),
        ("time", np.round(2001 + (np.arange(30) + 0.5) / 12, 2)),
        ("step", range(200001, 200040)),
        ("time", range(200001, 200140)),
        ("time", range(2001001, 2001500, 7)),
        ("generation", range(40000, 40020)),
        ("day", range(40000, 40020)),
    ],
)
def test_plain_numbers_stay_numbers(read, heading, labels):
    assert read(heading, labels)["time"].values.tolist() == list(labels)


def test_months_that_a_spreadsheet_took_for_decimals(read):
    labels = [float(label) for label in spelled(MONTHS, "%Y.%m")]
    assert 2002.1 in labels and list(read("time", labels)["date"].values) == list(MONTHS)


def test_excels_serial_dates(read, caplog):
    assert list(read("Date", SERIALS)["date"].values) == list(DAYS)
    assert list(read("t", SERIALS, time_format="excel")["date"].values) == list(DAYS)
    assert list(read("Date", SERIALS, time_format="number")["time"]) == list(SERIALS)
    monthly = (MONTHS - pd.Timestamp("1899-12-30")).days
    assert list(read("month", monthly)["date"].values) == list(MONTHS)
    assert not caplog.text
    assert read("date", [18262, 18263])["time"][0] == 18262 and "--time-format" in caplog.text


@pytest.mark.parametrize("heading", ["year,week", "MMWR Year,MMWR Week", "year,epi_week", "week"])
def test_american_weeks(read, caplog, heading):
    weeks = [(2014, n) for n in range(50, 54)] + [(2015, n) for n in range(1, 53)] + [(2016, 1)]
    series = read(heading, [f"{y}{',' * (',' in heading)}{n:02}" for y, n in weeks])
    # The CDC's calendar ends week 53 of 2014 on 3 January 2015.
    assert series["date"][3] == np.datetime64("2014-12-28")
    assert is_even(series, 7 / 365.25) and not caplog.text


def test_weeks_of_a_stated_system(read):
    labels = ["2015,51", "2015,52", "2016,1"]
    iso, us = (read("year,week", labels, time_format=each) for each in ("iso-week", "us-week"))
    assert list(iso["date"].dt.strftime("%d %b")) == ["14 Dec", "21 Dec", "04 Jan"]
    assert list(us["date"].dt.strftime("%d %b")) == ["20 Dec", "27 Dec", "03 Jan"]
    with pytest.raises(InputError, match=r"line 3.*no such week"):
        read("year,week", ["2014,52", "2014,53"], time_format="iso-week")


@pytest.mark.parametrize("count", [52, 53])
def test_years_of_equally_many_weeks(read, caplog, count):
    labels = [f"{year},{week + 1}" for year in range(2012, 2017) for week in range(count)]
    assert is_even(read("year,week", labels), 1 / count)
    assert ("week 53" in caplog.text) == (count == 52)


@pytest.mark.parametrize(
    ("first", "step", "count"), [(1, 8, 46), (1, 16, 23), (9, 16, 23), (1, 5, 73)]
)
def test_composites_restart_each_january(write, first, step, count):
    days = [(year, day) for year in range(2001, 2013) for day in range(first, 366, step)]
    cycle = np.sin(2 * np.pi * np.arange(len(days)) / count)
    rows = (f"{y}{d:03},{2 + c},{3 + c}" for (y, d), c in zip(days, cycle, strict=True))
    series = read_table(write("date,a,b\n" + "\n".join(rows)))
    assert is_even(series, 1 / count)
    assert analyze.period(series).period == pytest.approx(1, rel=1e-3)
    assert analyze.phase_synchrony(series) == pytest.approx(1)


def test_composites_of_the_growing_season(read):
    labels = [f"{year}{day:03}" for year in (2003, 2004, 2005) for day in range(97, 290, 16)]
    slots = read("date", labels)["time"].values * 23
    np.testing.assert_allclose(slots, slots.round())


@pytest.mark.parametrize("days", [(1, 16), (1, 15), (1, 11, 21)])
def test_parts_of_months(read, days):
    labels = [f"{month:%Y-%m}-{day:02}" for month in MONTHS for day in days]
    assert is_even(read("date", labels), 1 / 12 / len(days))


def test_a_year_and_a_numbered_part(read):
    fortnights = [f"{year},{n + 1}" for year in (1944, 1945) for n in range(26)]
    assert is_even(read("year,biweek", fortnights), 1 / 26)
    visits = [f"{year},{n}" for year in (1944, 1945) for n in (1, 2, 3)]
    assert is_even(read("year,visit", visits, time=["year", "visit"]), 1 / 3)


def test_dates_and_hours(read):
    hours = pd.date_range("2020-01-31", periods=12, freq="6h")
    for heading, pattern in (("date,time", "%F,%H:%M"), ("year,month,day,hour", "%Y,%m,%d,%H")):
        assert list(read(heading, spelled(hours, pattern))["date"].values) == list(hours)


@pytest.mark.parametrize(
    ("heading", "pattern"),
    [
        ("date", "%Y-%m-%d"),
        ("date", "%Y%m%d"),
        ("year,month,day", "%Y,%m,%d"),
        ("year,doy", "%Y,%j"),
    ],
)
def test_a_360_day_calendar(read, heading, pattern):
    dates = cftime.num2date(np.arange(400), "days since 2001-01-01", "360_day")
    series = read(heading, [each.strftime(pattern) for each in dates])
    assert is_even(series, 1 / 360) and series["date"][59] == dates[59]


def test_a_calendar_that_must_be_named(read):
    labels = ["2004-02-27", "2004-02-28", "2004-03-01"]
    assert is_even(read("date", labels, calendar="noleap"), 1 / 365)
    with pytest.raises(InputError, match=r"line 3.*--calendar"):
        read("date", ["2004-01-12", "2004-02-30", "2004-03-04", "2004-06-01"])


@pytest.mark.parametrize(
    ("values", "attrs", "numbers"),
    [
        ([0, 90, 360], {"units": "days since 0001-01-01", "calendar": "360_day"}, [1, 1.25, 2]),
        (
            [0, 73, 365],
            {"units": "days since 2004-1-1", "calendar": "365_day"},
            [2004, 2004.2, 2005],
        ),
        ([0, 744], {"units": "hours since 2001-01-01 00:00:00"}, [2001, 2001 + 1 / 12]),
        ([0, 6], {"units": "months since 1960-07-01"}, [1960.5, 1961]),
        (pd.period_range("2001Q3", periods=2, freq="Q"), {}, [2001.5, 2001.75]),
        (pd.to_timedelta([0, 36], "h"), {}, [0, 1.5]),
        (pd.Categorical([1962, 1961]), {}, [1962, 1961]),
        (pd.date_range("2001", periods=2, freq="YS", tz="CET"), {}, [2001, 2002]),
        (["2001-07", "2001-01"], {}, [2001.5, 2001]),
    ],
)
def test_the_times_of_objects(values, attrs, numbers):
    np.testing.assert_allclose(decode_times(values, attrs).numbers, numbers)


def test_dates_rounded_down_to_years(write, caplog):
    days = {"A": "05-03", "B": "05-17", "C": "06-01"}
    rows = (
        f"{site},{year}-{day},{year % 4}" for site, day in days.items() for year in (2001, 2002)
    )
    path = write("site,date,count\n" + "\n".join(rows))
    assert read_table(path).sizes["time"] == 6 and "--time-format year" in caplog.text
    assert read_table(path, time_format="year")["value"].values.tolist() == [[1, 2]] * 3


def test_dates_that_a_spreadsheet_half_converted(read, caplog):
    read("date", [f"2020-{day:02}-03" if day < 13 else f"{day}/03/2020" for day in range(8, 18)])
    assert "swapped" in caplog.text


@pytest.mark.parametrize("pattern", ["%m.%Y", "{m}.%Y", "%b-%y", "%b '%y", "%y-%b"])
@pytest.mark.parametrize("heading", ["month", "time"])
def test_months_as_spreadsheets_write_them(read, heading, pattern):
    assert list(read(heading, spelled(MONTHS, pattern))["date"].values) == list(MONTHS)


def test_months_that_were_taken_for_decimals():
    months = pd.date_range("2009-05", periods=20, freq="MS")
    frame = pd.DataFrame({"month": months.strftime("%m.%Y").astype(float), "a": 1.0})
    assert list(read_table(frame)["date"].values) == list(months)


def test_days_of_months_are_not_short_years(read):
    with pytest.raises(InputError, match="date_order"):
        read("date", spelled(DAYS, "%b-%d"))


def test_four_parts_a_year_are_quarters_unless_they_are_written_as_months(read, caplog):
    assert not is_even(read("time", spelled(QUARTERS, "%Y-0{q}")), 0.25) and not caplog.text
    assert is_even(read("time", spelled(QUARTERS, "%Y-{q}")), 0.25) and "quarters" in caplog.text
    assert not is_even(read("time", spelled(QUARTERS, "%Y-{q}"), time_format="month"), 0.25)


def test_serial_dates_under_a_heading_that_does_not_say_so(read, caplog):
    weekly = read("time", (MONDAYS - pd.Timestamp("1899-12-30")).days)
    assert list(weekly["date"].values) == list(MONDAYS)
    assert read("time", range(40_001, 40_030))["time"][0] == 40_001 and not caplog.text
    assert read("time", SERIALS)["time"][0] == SERIALS[0] and "excel" in caplog.text


@pytest.mark.parametrize(("heading", "unit"), [("year", "years"), ("Jahr", "years"), ("time", "")])
def test_plain_numbers_are_years_only_under_such_a_heading(heading, unit, write):
    wide = pd.DataFrame({"a": [1, 5, 2, 6], "b": [3, 9, 1, 7]}, pd.RangeIndex(1961, 1965))
    wide = wide.rename_axis(index=heading, columns="site")
    long = wide.stack().rename("count")
    for table in (write(wide.to_csv()), wide.T, long, long.reset_index()):
        assert analyze.period(read_table(table)).time_unit == unit


@pytest.mark.parametrize("unit", ["year", "yr", "Years", "days"])
def test_years_meet_years_however_their_unit_is_spelled(unit, read):
    counts = read("year", range(1961, 1981))
    later = counts.isel(time=slice(3, None))
    later = later.assign_coords(time=("time", later["time"].values, {"units": unit}))
    if unit == "days":
        with pytest.raises(InputError, match="no time in common"):
            analyze.cross_correlation(counts, later, max_lag=0)
    else:
        found = analyze.cross_correlation(counts, later, max_lag=0)
        assert found["correlation"].item() == pytest.approx(1)
