"""Which columns are sites, and the rows and columns that a user picks."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from patchwave import InputError
from patchwave.cli.app import app
from patchwave.datasets import read_table

COUNTS = pd.DataFrame(
    np.random.default_rng(0).poisson(30, (24, 3)), columns=["north", "mid", "south"]
)
DATES = pd.date_range("2001", periods=24, freq="MS")
DATED = COUNTS.assign(date=DATES)
CATCH = """site,region,year,species,count
A,hill,2001,moth,4
A,hill,2001,wasp,1
A,hill,2002,moth,
A,hill,2003,wasp,2
B,hill,2003,moth,7
C,vale,2002,wasp,3
"""


def sites_of(series):
    return series["site"].values.tolist()


@pytest.mark.parametrize(
    "extra",
    [
        {"TStep": range(24)},
        {"k": range(100, 340, 10)},
        {"countdown": range(24, 0, -1)},
        {"when": (2001 + np.arange(24) / 12).round(3)},
        {"since": (DATES - DATES[0]).days},
        {"Monat": DATES.month, "jd": DATES.day_of_year, "Qtr": DATES.quarter},
        {"rep": 1, "growth": 2.5},
        {"RunId": 0, "iteration": 0, "width": 20},
        {"seed": np.random.default_rng(1).integers(1e9, size=24)},
        {"Visit": [1, 2, 3, 4] * 6},
        {"visit": [1, 2, 3] * 8},
        {"record": np.random.default_rng(1).permutation(24) + 1},
        {"decade": 2000, "n_sites": 3},
        {"Effort (h)": np.arange(24) ** 2 % 7},
        {"Unnamed: 0.1": np.arange(24) ** 2},
        {"Total count": COUNTS.sum(axis=1) + 1},
        {"England": COUNTS.sum(axis=1)},
        {"north_se": COUNTS["north"] ** 0.5},
        {"lat": 50 + np.sin(np.arange(24)), "lon": np.cos(np.arange(24))},
    ],
    ids=lambda extra: next(iter(extra)),
)
def test_bookkeeping_columns_are_not_sites(write, caplog, extra):
    frame = DATED.assign(**extra)
    series = read_table(write(frame.to_csv(index=False)))
    np.testing.assert_array_equal(series["value"].T, COUNTS)
    assert repr(next(iter(extra))) in caplog.text
    wanted = ["north", list(extra)[-1]]
    assert sites_of(read_table(frame, keep=wanted)) == wanted


@pytest.mark.parametrize(
    "name", ["ID", "MO", "Run", "Lake", "Pond", "run1", "Q", "N", "June", "Block"]
)
def test_a_site_may_have_the_name_of_a_counter(caplog, name):
    assert sites_of(read_table(DATED.rename(columns={"mid": name}))) == ["north", name, "south"]
    assert not caplog.text


def test_quiet_sites_and_ramps_are_sites(caplog):
    assert read_table(DATED.assign(Lake=0, Tarn=5)).sizes["site"] == 5
    ramps = pd.DataFrame(np.outer(range(24), [1, 2, 3, 6]), DATES, list("abcd"))
    assert read_table(ramps).sizes["site"] == 4 and not caplog.text


def test_weather_among_the_sites_is_mentioned(caplog):
    assert read_table(DATED.assign(Rain=COUNTS["mid"] % 7)).sizes["site"] == 4
    assert "'Rain'" in caplog.text


def test_columns_are_kept_and_dropped():
    assert sites_of(read_table(DATED, keep="NORTH, south")) == ["north", "south"]
    assert sites_of(read_table(DATED, drop="*th")) == ["mid"]
    across = DATED.set_index("date").T.rename(columns=lambda date: f"{date:%Y-%m}")
    assert read_table(across, keep="2002-*", drop="2002-12").sizes["time"] == 11
    with pytest.raises(InputError, match=r"'nort'.*'north'"):
        read_table(DATED, keep="nort")


def test_keeping_one_of_several_columns_settles_its_part(write):
    text = "plot,year,date,eggs,larvae\nA,2001,2001-05-03,1,2\nA,2002,2002-06-01,3,4"
    series = read_table(write(text), keep=["plot", "year", "larvae"])
    assert series["value"].sel(time=[2001, 2002]).values.tolist() == [[2, 4]]


def test_one_replicate_is_picked():
    runs = pd.concat([(COUNTS * rep).assign(rep=rep, step=range(24), K=50) for rep in (1, 2)])
    with pytest.raises(InputError, match="--where rep=1"):
        read_table(runs)
    np.testing.assert_array_equal(read_table(runs, where={"rep": 2})["value"].T, 2 * COUNTS)


@pytest.mark.parametrize(
    ("where", "sites", "times"),
    [
        ({"species": "Wasp"}, ["A", "C"], [2001, 2002, 2003]),
        ("species!=moth", ["A", "C"], [2001, 2002, 2003]),
        (["species=wasp", "year>2001"], ["A", "C"], [2002, 2003]),
        (["species=wasp", "site=A", "site=B"], ["A"], [2001, 2003]),
        (["species == wasp", "site=B,C"], ["C"], [2002]),
        ({"species": "wasp", "year": slice(None, 2002)}, ["A", "C"], [2001, 2002]),
        ({"species": ["moth"], "year": range(2002, 2010)}, ["A", "B"], [2002, 2003]),
    ],
)
def test_rows_are_picked(write, where, sites, times):
    series = read_table(write(CATCH), where=where)
    assert sites_of(series) == sites and series["time"].values.tolist() == times


def test_rows_are_picked_by_date():
    assert read_table(DATED, where="date<=2001").sizes["time"] == 12
    assert read_table(DATED, where={"date": slice("2001-03-01", DATES[5])}).sizes["time"] == 4


def test_positions_outlast_the_picking_of_times(write):
    series = read_table(write("year,a,b\nx,1,2\ny,3,4\n2001,5,6\n2002,7,8"), where="year>2001")
    assert series["value"].values.tolist() == [[7], [8]] and list(series["y"]) == [3, 4]


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        (None, "line 3.*differ in 'species'.*--where species=moth"),
        ("species=mouse", "'mouse'.*'moth', 'wasp'"),
        ("kind=moth", "must name one of"),
        ("moth", "should be like"),
        ("species>3", "numbers or dates"),
        (["site=B", "species=wasp"], "no row meets"),
    ],
)
def test_a_fault_in_picking(write, where, cause):
    with pytest.raises(InputError, match=cause):
        read_table(write(CATCH), where=where)


def test_an_absent_row_is_a_zero_wherever_others_were_found(write):
    moths = read_table(write(CATCH), where="species=moth", absent="zero")
    np.testing.assert_array_equal(moths["value"], [[4, np.nan, 0], [0, 0, 7], [0, 0, 0]])
    on_hills = read_table(write(CATCH), where=["species=moth", "region=hill"], absent="zero")
    assert sites_of(on_hills) == ["A", "B"]


@pytest.mark.parametrize(
    "text", ["date,a\n{},1\n{},2\n{},3", "site,date,n\nA,{},1\nA,{},2\nA,{},3"]
)
def test_a_time_without_any_row_is_a_zero_aloud(write, caplog, text):
    series = read_table(write(text.format("2001-01", "2001-02", "2001-05")), absent="zero")
    assert series["value"].values.tolist() == [[1, 2, 0, 0, 3]]
    assert list(series["date"].values) == list(DATES[:5]) and "2 of its 5" in caplog.text


def test_the_choices_are_flags(write):
    flags = ["--where", "species=wasp", "--absent", "zero", "--drop", "region", "--format", "json"]
    result = CliRunner().invoke(app, ["synchrony", str(write(CATCH)), *flags])
    found = json.loads(result.stdout)
    assert found["sites"] == 3
    assert found["mean_correlation"] == pytest.approx(np.corrcoef([1, 0, 2], [0, 3, 0])[0, 1])


def test_a_corner_may_be_a_number(write):
    for header in ("0,1991,1992,1993,1994,1995", "99,1,2,3,4,5"):
        series = read_table(write(f"{header}\n5,1,0,2,0,3\n8,4,1,1,0,2"), layout="sites-in-rows")
        assert sites_of(series) == ["5", "8"] and series.sizes["time"] == 5


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "  ", " \u200b"])
def test_a_kind_of_space_makes_no_new_site(write, space):
    text = f"site,year,n\nAlder Wood,2001,1\nAlder{space}Wood,2002,2"
    assert sites_of(read_table(write(text))) == ["Alder Wood"]


@pytest.mark.parametrize(
    ("rows", "word"),
    [
        (
            "Alder Wood,moth,2001,1\nAlder_Wood,moth,2002,2\nB,moth,2001,1\nB,moth,2002,1",
            "'Alder_Wood'",
        ),
        ("A,moth,2001,1\nA,wasp,2002,2", "mix species"),
        ("A,moth,2001,1\nA,moth,2002,2\nNA,moth,2002,2", "'NA'"),
    ],
)
def test_a_doubt_about_a_long_table_is_said(write, caplog, rows, word):
    read_table(write("site,species,year,count\n" + rows))
    assert word in caplog.text


def test_nested_sites(write):
    text = "site,plot,year,n\nA,1,2001,1\nA,2,2001,2\nA,1,2002,3\nA,2,2002,4"
    assert sites_of(read_table(write(text))) == ["A 1", "A 2"]
    renamed = write(text.replace("site,plot", "u,v"))
    assert sites_of(read_table(renamed, site="u,v")) == ["A 1", "A 2"]
    assert sites_of(read_table(write("region,plot,2001,2002\nA,1,0,2\nA,2,3,1"))) == ["A 1", "A 2"]


def test_a_year_a_row_and_a_month_a_column_is_one_series(write):
    index = COUNTS["north"].to_numpy()
    table = pd.DataFrame(index.reshape(2, 12), [2001, 2002], DATES[:12].strftime("%b"))
    for frame in (table.assign(Annual=5).rename_axis("Year"), table, table.T):
        series = read_table(write(frame.to_csv()))
        assert series["value"].values.tolist() == [index.tolist()]
        assert list(series["date"].values) == list(DATES)
    assert read_table(table, layout="sites-in-columns").sizes["site"] == 12


def test_a_field_sheet_with_years_over_months(write):
    text = "Nests\n,2001,,,2002,,\nSite,May,Jun,Jul,May,Jun,Jul\nA,1,2,3,4,5,6\nB,0,1,0,2,,3"
    series = read_table(write(text))
    assert series["value"].sel(site="A").values.tolist() == [1, 2, 3, 4, 5, 6]
    assert series["date"][3] == np.datetime64("2002-05-01")


def test_a_field_sheet_with_sites_over_species(write):
    text = "Year,Sils,,Goms,\n,moth,wasp,moth,wasp\n2001,1,2,3,4\n2002,5,6,7,8"
    assert read_table(write(text), keep="wasp")["value"].values.tolist() == [[2, 6], [4, 8]]


def test_a_site_written_once_for_its_block(write):
    text = "site,year,n\nA,2001,1\n,2002,2\nA Total,,3\nB,2001,3\n,2002,4\nC,2001,0\n,2002,1"
    assert read_table(write(text))["value"].values.tolist() == [[1, 2], [3, 4], [0, 1]]


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


WEEKS = [(date, f"{date + pd.Timedelta(days=6):%F}") for date in DATES[:4]]
YEARS = range(2001, 2005)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            table(
                "Fatalities,CountryName,Admin1Name,CityName,PeriodEndDate,PeriodStartDate,CountValue",
                [(0, "US", s, "NA", b, a, n) for s in "AB" for n, (a, b) in enumerate(WEEKS)],
            ),
            {},
        ),
        (
            table(
                "Reporting Area,Current MMWR Year,MMWR WEEK,Label,Current week",
                [(s, 2022, n + 1, "Mumps", n) for s in ("A", "B", "TOTAL") for n in range(4)],
            ),
            {"value": "Current week"},
        ),
        (
            table(
                "country,year_week,cases,population",
                [(s, f"2020-0{n + 1}", n, 5000) for s in "AB" for n in range(4)],
            ),
            {},
        ),
        (
            table(
                "DAY,MONTH,YEAR,PLOT,GENUS_SPECIES,ABUNDANCE",
                [("NA", "NA", 2001 + n, s, "Acer", n) for s in "AB" for n in range(4)],
            ),
            {},
        ),
        (
            table(
                '"",X,site,year,n', [(n, n, "AB"[n // 4], 2001 + n % 4, n % 4) for n in range(8)]
            ),
            {},
        ),
        (table("Step,AgentID,n", [(0, "", ""), *((n, s, n) for s in "AB" for n in range(4))]), {}),
        (table("year,A,B,Mean,SD,Min,Max", [(2001 + n, n, n, n, 0, n, n) for n in range(4)]), {}),
        (table("site,area_2000,2001,2002,2003,2004", [(s, 9, 0, 1, 2, 3) for s in "AB"]), {}),
        (table("site,2001-05,2006-10,2011-15,2016-20", [(s, 0, 1, 2, 3) for s in "AB"]), {}),
        (table("year,A,B", [(f"{(98 + n) % 100:02}", n, n) for n in range(4)]), {}),
        (
            table(
                "year,season,A,B",
                [(2001 + n // 2, ("spring", "fall")[n % 2], n, n) for n in range(4)],
            ),
            {},
        ),
        (table("year,state,A,B", [(2001 + n, "NY", n, n) for n in range(4)]), {}),
        ("month\tA\tB\n" + "".join(f"{DATES[n]:%b %Y}\t{n}\t{n}\n" for n in range(4)), {}),
        ("Site,Year,,,\n,2001,2002,2003,2004\nA,0,1,2,3\nB,0,1,2,3", {}),
        (table("Year,Site,\n,A,B", [(2001 + n, n, n) for n in range(4)]), {}),
        (table("year,A,B,,", [(2001 + n, n, n, "", 0.5 * n**2) for n in range(4)]), {}),
    ],
    ids=range(16),
)
def test_tables_as_others_publish_them(write, text, options):
    series = read_table(write(text), **options)
    assert series["value"].values.tolist() == [[0, 1, 2, 3]] * 2 and sites_of(series) == ["A", "B"]


@pytest.mark.parametrize("sites", [["200345", "200412"], ["Three Quarters", "Weeks Bay"]])
def test_sites_may_look_a_little_like_times(write, sites):
    text = table(",".join(["day", *sites]), [(100 + n, 2000 + n, 1990) for n in range(4)])
    assert sites_of(read_table(write(text))) == sites


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (table("year,a,,year,b", [(y, 1, "", y + 3, 2) for y in YEARS]), "different times"),
        ("site,2001,2002\nA,1,2\n\nsite,2003,2004\nB,3,4", "second table"),
        (
            table("u,date,n", [(u, f"{y}-05-0{u}", y % 3) for u in (1, 2) for y in YEARS]),
            "--site u",
        ),
    ],
)
def test_tables_that_would_be_misread_are_refused(write, text, word):
    with pytest.raises(InputError, match=word):
        read_table(write(text))


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (table("week,a", zip((51, 52, 1, 2), range(4), strict=True)), "1 follows 52"),
        (table("year,week,a", [(2019, w, 1) for w in (50, 51, 52, 1)]), "1 follows 2019 52"),
        (table("year,a", zip(YEARS, (0.3, -999, -0.2, 1), strict=True)), "--nodata -999"),
        (table("year,a", zip(YEARS, (3, 9999, 12, 1), strict=True)), "--nodata 9999"),
        (table("t,a", enumerate([-2, *range(5, 20)])), "--nodata -2"),
        (table("year,cases,births", [(y, 1, 2) for y in YEARS]), "--value cases"),
        (table("year,Q1,Q2,Q3,Q4", [(y, 1, 2, 3, 4) for y in YEARS]), "quarters"),
        (table("year,1,2,3,4,5,6,7,8,9,10,11,12", [(y, *[1] * 12) for y in YEARS]), "months"),
    ],
    ids=range(8),
)
def test_a_doubt_about_a_wide_table_is_said(write, caplog, text, word):
    read_table(write(text))
    assert word in caplog.text


def test_a_near_miss_of_where_is_said(write, caplog):
    read_table(write(CATCH.replace("2003,moth", "2003,moth.")), where="species=moth")
    assert "'moth.'" in caplog.text


def test_a_rare_species_keeps_its_quarters(write):
    text = "site,year,quarter,n\nA,2001,4,1\nA,2002,1,2\nB,2002,2,3"
    assert read_table(write(text), absent="zero")["value"].values.tolist() == [[1, 2, 0], [0, 0, 3]]


def test_a_site_without_values_is_no_row_of_the_header(write):
    text = "site,2001,2002\nA,1,2\nB,3,4\nLake,,\nC,5,6\nD,7,8"
    assert sites_of(read_table(write(text))) == ["A", "B", "Lake", "C", "D"]


def test_a_site_without_a_row_of_the_species_has_zeros(write):
    text = "site,species,2001,2002\nA,moth,1,2\nA,wasp,3,4\nB,wasp,5,"
    series = read_table(write(text), where="species=moth", absent="zero")
    np.testing.assert_array_equal(series["value"], [[1, 2], [0, np.nan]])


def test_zeros_fill_years_but_not_the_days_between_visits(write):
    years = read_table(write("year,a\n2001,1\n2003,2\n2006,3"), absent="zero")
    assert years["value"].values.tolist() == [[1, 0, 2, 0, 0, 3]]
    visits = table("date,a", [(f"2001-05-{day:02}", 1) for day in (1, 2, 7, 12, 21)])
    assert read_table(write(visits), absent="zero").sizes["time"] == 5


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Seasons", 0),
        ("Run", (900 * 0.8 ** np.arange(24)).round()),
        ("Run", np.arange(24) ** 2 / 7),
    ],
)
def test_a_site_that_is_empty_or_dying_is_no_counter(name, values):
    assert sites_of(read_table(DATED.assign(**{name: values})))[-1] == name


def test_a_setting_beside_a_simulations_steps_is_no_site():
    assert sites_of(read_table(COUNTS.assign(tick=range(24), growth=2.5))) == list(COUNTS)


def test_numbered_rows_under_names_are_steps(write, caplog):
    np.testing.assert_array_equal(read_table(write(COUNTS.to_csv()))["value"].T, COUNTS)
    assert "each row is one step" in caplog.text
    with pytest.raises(InputError, match="which way round"):
        read_table(write(COUNTS[:5].to_csv()))


def test_netlogos_brackets_may_be_left_off():
    runs = pd.concat(
        (COUNTS * run).assign(**{"[run number]": run, "[step]": range(24)}) for run in (1, 2)
    )
    np.testing.assert_array_equal(read_table(runs, where="run number=2")["value"].T, 2 * COUNTS)


def test_a_netlogo_world_is_named(write):
    with pytest.raises(InputError, match=r"NetLogo world.*datasets\.load"):
        read_table(write('"export-world data (NetLogo 6.4.0)"\n"model.nlogo"\n'))


YEARLY = COUNTS.assign(year=np.arange(1990, 2014))


@pytest.mark.parametrize("name", ["Day", "Week", "Month", "Time"])
@pytest.mark.parametrize("most", [12, 50, 900])
@pytest.mark.parametrize("table", [YEARLY, DATED], ids=["years", "dates"])
def test_a_site_named_like_part_of_a_date_is_never_lost_in_silence(name, most, table, caplog):
    table = table.assign(**{name: np.random.default_rng(1).integers(1, most, 24)})
    read_table(table)
    assert repr(name) in caplog.text
    caplog.clear()
    sites = [*COUNTS, name]
    series = read_table(table, time=table.columns[3], keep=sites)
    np.testing.assert_array_equal(series["value"], table[sites].T)
    assert not caplog.text


@pytest.mark.parametrize("decimal", ".,")
def test_numbers_that_no_week_has_are_a_site(decimal, write):
    table = YEARLY.assign(Week=COUNTS["north"][::-1].to_numpy() + 0.5)
    series = read_table(write(table.to_csv(sep=";", decimal=decimal, index=False)))
    assert sites_of(series) == [*COUNTS, "Week"]
    assert series["time"].values.tolist() == YEARLY["year"].tolist()


def test_true_parts_of_a_date_need_no_word(caplog):
    days = np.random.default_rng(0).integers(150, 240, 24)
    dates = pd.date_range("1990", periods=24, freq="YS") + pd.to_timedelta(days, "D")
    for table in (
        YEARLY.assign(month=dates.month, day=dates.day),
        YEARLY.assign(date=dates, month=dates.month, day=dates.day),
        YEARLY.assign(month=6),
        COUNTS.assign(year=np.repeat([2001, 2002], 12), week=[*range(20, 42, 2), 50] * 2),
    ):
        assert sites_of(read_table(table)) == list(COUNTS)
    assert not caplog.text
