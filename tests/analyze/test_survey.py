"""The fused passes of `summarize`, against the general code and against plain NumPy."""

import json
import os
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.signal import hilbert

from patchwave import InputError, analyze, datasets
from patchwave.analyze.numerics import known_median
from patchwave.analyze.summary import recording, synchrony
from patchwave.analyze.summary._kernels import find_moments
from patchwave.analyze.summary.oscillations import oscillations_of
from patchwave.analyze.summary.survey import Survey
from patchwave.analyze.summary.table import GROUPS
from patchwave.lattice.grid import Lattice
from patchwave.lattice.neighbourhoods import OUTSIDE, destinations, neighbour_counts

pytestmark = pytest.mark.filterwarnings("error")

SINGLE_PRECISION = ("local_", "neighbour_", "correlation_length", "singularities", "wavelength")


def random_run(seed):
    """Noisy waves of any length on any lattice, with holes, zeros and constant cells."""
    random = np.random.default_rng(seed)
    grid, boundary = ("square", "hex")[seed % 2], ("periodic", "reflecting", "absorbing")[seed % 3]
    rows, columns = random.integers(1, 13, 2)
    rows += rows % 2 * (grid == "hex" and boundary == "periodic")
    time, y, x = np.indices((random.choice([1, 3, 9, 33, 16, 32, 64]), rows, columns))
    phase = time / random.uniform(2, 12) - (x + y / 2) / random.choice([5, 12, 40, 400])
    noise = random.normal(size=(2, *x.shape)) * random.choice([0.05, 1])
    size = random.choice([1e-3, 1, 60], p=[0.2, 0.7, 0.1])
    fields = np.exp(size * (np.sin(2 * np.pi * np.array([phase, phase - 0.2])) + noise))
    fields[random.random(fields.shape) < random.choice([0, 0.1])] = 0
    fields[:, :, random.random((rows, columns)) < random.choice([0, 0.2])] = random.choice([0, 2])
    fields[:, -1, 0, 0] = 1
    habitat = random.random((rows, columns)) < random.choice([0.3, 1])
    run = datasets.from_arrays(*fields, habitat=habitat, grid=grid, boundary=boundary)
    neighbours = int(random.choice(neighbour_counts(datasets.lattice_of(run))))
    return run.assign_attrs(
        dispersal_host=0.3, dispersal_parasitoid=0.9, dispersal_neighbours=neighbours
    )


@pytest.mark.parametrize("seed", range(36))
def test_a_survey_gives_what_the_general_code_gives(seed, monkeypatch):
    run, species = random_run(seed), ("host", "parasitoid")[seed % 5 == 0]
    fused = analyze.summarize(run, species=species)
    monkeypatch.setattr(Survey, "of", lambda *_: None)
    for key, value in analyze.summarize(run, species=species).items():
        tolerance = 1e-4 if key.startswith(SINGLE_PRECISION) else 1e-9
        assert fused[key] == pytest.approx(value, tolerance, tolerance / 10, nan_ok=True), key


@pytest.mark.parametrize("trouble", [None, "gaps", "outbreaks"])
@pytest.mark.parametrize("seed", range(18))
def test_cv2_against_moving_every_emigrant(seed, trouble):
    run, random = random_run(seed), np.random.default_rng(seed)
    for field in (run["host"].values, run["parasitoid"].values):
        if trouble == "gaps":
            field[1:][random.random(field[1:].shape) < 0.01] = np.nan
        elif trouble:
            field *= 10.0 ** random.choice([-150, 0, 90, 150], (len(field), 1, 1))
    ends = destinations(datasets.lattice_of(run), run.attrs["dispersal_neighbours"])

    def dispersed(name):
        before = run[name].values.reshape(-1, len(ends)).T.astype(np.longdouble)
        rate = run.attrs[f"dispersal_{name}"]
        after, sent = (1 - rate) * before, np.nan_to_num(before)
        for end in ends.T:
            np.add.at(after, end[end != OUTSIDE], rate / ends.shape[1] * sent[end != OUTSIDE])
        return after[run["habitat"].values.ravel() == 1]

    host, parasitoid = dispersed("host"), dispersed("parasitoid")
    known = ~np.isnan(host + parasitoid)
    host, parasitoid = np.where(known, [host, parasitoid], 0)
    for column, weights in (("weighted", host), ("unweighted", known)):
        with np.errstate(invalid="ignore"):
            mean = (weights * parasitoid).sum(axis=0) / weights.sum(axis=0)
            expected = (weights * (parasitoid / mean - 1) ** 2).sum(axis=0) / weights.sum(axis=0)
        assert_allclose(analyze.cv2(run)[column], expected.astype(float), rtol=1e-9, atol=1e-20)


@pytest.mark.parametrize("scale", [1, 1e-100, 1e120])
@pytest.mark.parametrize("shape", [(8, 1, 8), (13, 5, 7), (9, 40, 60)])
def test_a_summary_has_the_mean_cv2_at_any_size_of_lattice_and_density(shape, scale):
    fields = np.random.default_rng(0).random((2, *shape))
    fields[:, 3] *= scale
    run = datasets.from_arrays(*fields).assign_attrs(
        dispersal_host=0.3, dispersal_parasitoid=0.9, dispersal_neighbours=2 + 6 * (shape[1] > 1)
    )
    summary = analyze.summarize(run, statistics=["cv2_weighted", "cv2_unweighted"])
    assert_allclose(list(summary.values()), analyze.cv2(run)[["weighted", "unweighted"]].mean())


@pytest.mark.parametrize("grid", ["square", "hex"])
@pytest.mark.parametrize("shape", [(2, 2), (2, 5), (4, 4), (4, 7), (6, 3), (6, 8)])
def test_the_classes_of_a_torus_hold_each_pair_once(shape, grid):
    lattice, found = Lattice(shape, grid, "periodic"), []
    for radius in range(1, 7):
        count, _, firsts, partners = synchrony._pairs_at(b"\2" * lattice.size, lattice, radius)
        assert count == len(partners)
        cells = np.arange(lattice.size).repeat(np.diff(firsts).astype(int))
        found += map(sorted, zip(cells.tolist(), partners.tolist(), strict=True))
    assert sorted(found) == [list(pair) for pair in combinations(range(lattice.size), 2)]


@pytest.mark.parametrize("neighbours", [0, 0.5, 5])
def test_cv2_refuses_neighbours_that_the_lattice_does_not_have(neighbours):
    with pytest.raises(InputError, match="4, 8 or 12 neighbours"):
        analyze.cv2(short_waves(), dispersal_host=1, dispersal_parasitoid=1, neighbours=neighbours)


@pytest.mark.parametrize("length", [9, 10, 11, 33])
def test_moments_do_not_depend_on_where_the_arrays_lie(length):
    memory = np.random.default_rng(length).random((length + 5, 396))
    beside, apart = memory[length:], np.empty((15, 396))[5:10]
    for found in (beside, apart):
        find_moments(memory[:length], np.ones(396), found, np.empty(length))
    assert np.array_equal(beside, apart)


def test_a_lone_cell_that_all_its_hosts_leave_has_no_weighted_cv2():
    run = datasets.from_arrays(*np.ones((2, 3, 1, 1)), boundary="absorbing")
    assert analyze.cv2(run, dispersal_host=1, dispersal_parasitoid=0)["weighted"].isna().all()


@pytest.mark.parametrize("mark", [-9999.0, np.nan])
def test_a_mark_outside_the_habitat_sends_no_emigrants(mark):
    run = short_waves().assign_attrs(
        dispersal_host=0.3, dispersal_parasitoid=0.9, dispersal_neighbours=8
    )
    run["habitat"] = ("y", "x"), 1 - np.eye(12, dtype=np.int8)
    marked, empty = (
        run.assign(host=run["host"].where(run["habitat"] == 1, fill)) for fill in (mark, 0.0)
    )
    assert_allclose(analyze.cv2(marked), analyze.cv2(empty), rtol=1e-12)


def short_waves():
    time, _, x = np.indices((32, 12, 12))
    wave = np.exp(np.sin(2 * np.pi * (time / 8 - x / 6)))
    return datasets.from_arrays(wave, np.roll(wave, 2, axis=0))


def test_the_usual_run_is_never_copied_into_panels(monkeypatch):
    monkeypatch.delattr(recording, "run_panel")
    monkeypatch.delattr(synchrony, "class_sums")
    assert 1 < analyze.summarize(short_waves())["correlation_length"] < 2


@pytest.mark.parametrize(
    ("wanted", "work"),
    [
        ("host_mean", set()),
        ("global_period", set()),
        ("cv2_weighted", set()),
        ("mean_correlation", {"indices"}),
        ("correlation_length", {"scores"}),
        ("local_period", {"logs"}),
    ],
)
def test_a_statistic_pays_only_for_itself(wanted, work, monkeypatch):
    for method in {"logs", "scores", "indices", "lagged_means"} - work:
        monkeypatch.delattr(Survey, method)
    assert np.isfinite(analyze.summarize(short_waves(), statistics=[wanted])[wanted])


def test_each_group_alone_gives_what_it_gives_among_the_others():
    run = random_run(4)
    alone = [analyze.summarize(run, statistics=group.keys) for group in GROUPS]
    merged = {key: value for part in alone for key, value in part.items()}
    np.testing.assert_equal(merged, analyze.summarize(run))


@pytest.mark.parametrize(("length", "cells"), [(16, 32), (64, 45), (512, 70)])
def test_the_fused_transform_against_scipy(length, cells):
    random = np.random.default_rng(length)
    logs = (random.normal(size=(length, cells)) * 10 ** random.uniform(-4, 1, cells)).astype("f4")
    logs[:, 3] = -2
    found, exact = oscillations_of(logs), logs - logs.mean(axis=0, dtype=float)
    power = np.abs(np.fft.rfft(exact, axis=0)[1:]) ** 2 / length
    assert (np.abs(found.power - power) <= 1e-5 * power.max(axis=0)).all()
    size = np.where(np.ptp(exact, axis=0) > 0, np.ptp(exact, axis=0), np.nan)
    assert np.isnan(found.imaginary[3]).all()
    signal = (found.real + 1j * found.imaginary).T
    assert_allclose(signal * (1 / size), hilbert(exact, axis=0) * (1 / size), atol=1e-5)


@pytest.mark.parametrize("count", [1, 6, 10_001, 30_000])
@pytest.mark.parametrize("kind", ["spread", "tied", "gappy", "in step with the sample"])
def test_a_median_of_many_values_is_exact(count, kind):
    values = np.random.default_rng(count).lognormal(size=count)
    if kind == "tied":
        values = values.round()
    elif kind != "spread":
        values[17::17] = np.nan if kind == "gappy" else 1e9
    assert known_median(values) == pytest.approx(np.nanmedian(values), rel=1e-15)


def small_wave():
    time, _, x = np.indices((32, 6, 6))
    return np.exp(np.cos(time - x / 2) + np.random.default_rng(0).normal(0, 0.1, x.shape))


def test_a_zero_counts_as_the_least_float_where_that_has_no_half():
    host = small_wave()
    host[3, 0, 0], host[4, 1, 1] = 5e-324, 0
    logs = Survey.of(host, np.ones(36, dtype=bool)).logs()
    assert_allclose(logs[[3, 4], [0, 7]], np.log(5e-324) - np.log(host.max()), rtol=1e-6)


@pytest.mark.parametrize("generations", [range(32), [*range(9), *range(10, 33)]])
def test_integer_counts_are_summarised_as_floats_are(generations):
    counts = (5 * small_wave()).astype(np.int16)
    run = xr.Dataset({"host": (("generation", "y", "x"), counts)}, {"generation": generations})
    assert analyze.summarize(run) == pytest.approx(analyze.summarize(1.0 * run), nan_ok=True)


def test_a_summary_and_the_measures_need_no_compiler(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("host.npy", small_wave())
    code = (
        "import json, numpy, patchwave\n"
        "host = numpy.load('host.npy')\n"
        "run, analyze = patchwave.datasets.from_arrays(host, host), patchwave.analyze\n"
        "wide = analyze.pattern_measures(numpy.tile(host, (2, 2, 2))[:, :8, :8])\n"
        "print(json.dumps([analyze.summarize(run), wide]))"
    )
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    found, wide = json.loads(subprocess.check_output([sys.executable, "-c", code], env=plain))
    expected = analyze.summarize(datasets.from_arrays(small_wave(), small_wave()))
    assert found == pytest.approx(expected, rel=1e-4, nan_ok=True)
    expected = analyze.pattern_measures(np.tile(small_wave(), (2, 2, 2))[:, :8, :8])
    assert np.isfinite(expected["clockwork_fine"])
    assert wide == pytest.approx(expected, rel=1e-2, abs=1e-3, nan_ok=True)


def test_evenly_spread_parasitoids_have_a_cv2_of_exactly_zero():
    host = small_wave()
    found = analyze.summarize(datasets.from_arrays(host, np.full_like(host, 0.1)))
    assert found["cv2_weighted"] == found["cv2_unweighted"] == 0
