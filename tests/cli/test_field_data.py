"""The synchrony and landscape commands."""

from pathlib import Path

import numpy as np
import pytest

# A and B rise together and C falls: the correlations are 1, -1 and -1.
TABLE = """\
site,x,y,2001,2002,2003,2004,2005
A,0,0,1,2,3,4,5
B,1,0,2,4,6,8,10
C,9,0,5,4,3,2,1
"""
# Class 1 is two cells that touch at a corner; each cell is a hectare.
MAP = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 100\n1 0 0\n0 1 0\n"


@pytest.fixture
def synchrony(patchwave):
    def run(*options, table=TABLE):
        Path("sites.csv").write_text(table)
        return patchwave("synchrony", "sites.csv", *options)

    return run


def test_synchrony_known_by_hand(synchrony):
    found = synchrony("--format", "json").json
    assert found["mean_correlation"] == pytest.approx(-1 / 3)
    assert found["community_synchrony"] == pytest.approx(2**2 / 4**2)
    assert found["kendall_w"] == pytest.approx(1 / 9)
    assert (found["sites"], found["mean_correlation_lower"]) == (3, None)


def test_the_table_shows_intervals_only_when_they_are_asked_for(synchrony):
    assert "_lower" not in synchrony().out
    asked = synchrony("--resamples", 20).out
    assert "mean_correlation_lower" in asked and "_p_value" not in asked


def test_a_correlogram_in_place_of_the_summary(synchrony):
    bins = synchrony("--correlogram", "binned", "--increment", 5, "--format", "json").json
    assert [(row["distance"], row["pairs"]) for row in bins] == [(1, 1), (8.5, 2)]
    assert [row["correlation"] for row in bins] == pytest.approx([1, -1])


def test_a_readers_flag_settles_an_ambiguous_table(synchrony):
    gap = TABLE.replace("8,10", "8,-999")
    assert "--nodata -999" in synchrony(table=gap).err
    assert synchrony("--nodata", -999, "--format", "json", table=gap).json["missing_values"] == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--grid", "hex"], "--grid is for a run"),
        (["--increment", 2], "--correlogram"),
        (["--correlogram", "spline", "--wave", "phase"], "--wave"),
        (["--transform", "sqrt"], "sqrt"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(synchrony, options, cause):
    result = synchrony(*options)
    assert result.status == 1 and cause in result.err


def test_a_wave_in_another_simulators_run(patchwave):
    time, _, x = np.indices((40, 6, 24))
    np.save("wave.npy", 2 + np.cos(2 * np.pi * (time / 8 - x / 12)))
    found = patchwave("synchrony", "wave.npy", "--wave", "phase", "--format", "json").json
    assert (found["wave_speed"], found["wave_bearing"]) == pytest.approx((1.5, 90), rel=1e-4)


def test_the_budmoth_agrees_with_ncf(patchwave, shared_data):
    found = patchwave("synchrony", shared_data / "lbm.csv", "--format", "json").json
    assert found["mean_correlation"] == pytest.approx(0.353860, abs=1e-6)
    assert found["x_intercept"] == pytest.approx(510e3, rel=0.03)


@pytest.mark.parametrize(("neighbours", "patches"), [(4, 2), (8, 1)])
def test_landscape_known_by_hand(patchwave, neighbours, patches):
    Path("map.asc").write_text(MAP)
    command = ("landscape", "map.asc", "--neighbours", neighbours, "--format", "json")
    _, row = patchwave(*command).json
    assert (row["class"], row["np"], row["area_mn"], row["te"]) == (1, patches, 2 / patches, 500)
    assert sum(row["class"] == 1 for row in patchwave(*command, "--patches").json) == patches


def test_landscape_says_its_units_and_takes_a_scale(patchwave):
    Path("map.asc").write_text(MAP)
    result = patchwave("landscape", "map.asc", "--cell-size", 1, "--units", "km", "--metrics", "ca")
    assert result.out.splitlines()[-1].split() == ["1", "200"] and "Areas are in ha" in result.err
    assert "lengths in cells" in patchwave("landscape", "map.asc", "--units", "cells").err
    assert (
        "map.asc: the map is in degrees"
        in patchwave("landscape", "map.asc", "--units", "degrees").err
    )
