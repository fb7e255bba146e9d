"""A Python function as the simulator, and a user's local map."""

import functools
import shlex
import sys
from math import exp
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from patchwave import InputError, datasets, plot, simulate, sweep
from patchwave.cli import main
from tests.sweep.models import noise
from tests.sweep.small import csv_of, stop_at

MODEL = """
from pathlib import Path
import numpy as np
from helper import SCALE

with Path({log!r}).open("a") as log:
    log.write("imported ")

def simulate(seed, level):
    np.random.seed(seed)
    return SCALE * level * np.random.random((6, 4, 5))
"""
FILE = 'simulator = "model.py:simulate"\nreplicates = 2\n[vary]\nlevel = [0, 1]\n'


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    sys.modules.pop("helper", None)


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my project"
    folder.mkdir()
    (folder / "model.py").write_text(MODEL.format(log=str(tmp_path / "log")))
    (folder / "helper.py").write_text("SCALE = 2")
    (folder / "sweep.toml").write_text(FILE)
    return folder


def run(design, folder="out", **options):
    return sweep.run(design, folder, **{"workers": 1, "statistics": ["host_mean"], **options})


def test_rows_are_the_functions_own_runs_and_resume(project):
    whole = run(project / "sweep.toml", "whole")
    assert list(whole.columns[:5]) == ["run", "level", "replicate", "seed", "outcome"]
    assert whole["outcome"].tolist() == ["extinct"] * 2 + ["completed"] * 2
    assert whole["seed"].nunique() == 4
    expected = [2 * np.random.RandomState(seed).random((6, 4, 5)).mean() for seed in whole["seed"]]
    assert whole["host_mean"][2:].tolist() == pytest.approx(expected[2:])
    assert sweep.persistence(whole, "level")["persistence"].tolist() == [0, 1]
    with pytest.raises(KeyboardInterrupt):
        run(project / "sweep.toml", progress=stop_at(1))
    run(project / "sweep.toml")
    assert csv_of(Path("out")) == csv_of(Path("whole"))
    assert sweep.estimate(project / "sweep.toml", "out", statistics="host_mean").remaining == 0


def test_opening_a_folder_runs_no_code_and_its_command_keeps_a_run(project):
    name = run(project / "sweep.toml")["run"][3]
    Path("log").unlink()
    assert sweep.describe("out").source == {"simulator": "model.py:simulate"}
    plot.sweep_report("out", "report.html")
    assert Path("report.html").read_text("utf-8").count('"image":"data:image/png') == 2
    with pytest.raises(InputError, match="never runs your code"):
        sweep.load_run("out", name)
    command = shlex.split(sweep.rerun_command("out", name))
    assert not Path("log").exists()
    with pytest.raises(SystemExit, match="0"):
        main([*command[1:], "--workers", "1"])
    assert [path.stem for path in Path("out/archives").iterdir()] == [name]
    assert sweep.load_run("out", name)["host"].mean() == pytest.approx(
        sweep.load_results("out")["host_mean"][3]
    )


@pytest.mark.parametrize("simulator", ["model.py:simulate", "model:simulate"])
def test_changed_code_is_refused_then_loaded_afresh_and_recorded(project, simulator, caplog):
    file = project / "sweep.toml"
    file.write_text(FILE.replace("model.py:simulate", simulator))
    before = run(file)
    (project / "helper.py").write_text("SCALE = 4")
    with pytest.raises(InputError, match=r"code of helper\.py has changed"):
        run(file)
    assert run(file, "new")["host_mean"][3] == pytest.approx(2 * before["host_mean"][3])
    file.write_text("allow_changed_code = true\n" + file.read_text().replace("1]", "1, 2]"))
    assert run(file)["versions"].factorize()[0].tolist() == [0, 0, 0, 0, 1, 1]
    assert "other versions (code " in caplog.text
    sys.modules.pop("model", None)


def test_a_callable_that_differs_is_noticed_but_a_count_of_calls_is_not(caplog):
    def scaled(factor, table):
        calls = 0

        def model(seed):
            nonlocal calls
            calls += 1
            return noise(seed, factor * table["factor"])

        return model

    first = scaled(1, {"factor": 1})
    for same in (first, first, scaled(1, {"factor": 1})):
        run({"simulator": same})
    assert not caplog.text
    with pytest.raises(InputError, match="code of model has changed"):
        run({"simulator": scaled(2, {"factor": 1})})
    run({"simulator": scaled(1, {"factor": 2})})
    assert "the data that model refers to has changed" in caplog.text
    run({"simulator": functools.partial(noise, level=1)}, "partial")
    with pytest.raises(InputError, match="code of noise has changed"):
        run({"simulator": functools.partial(noise, level=2)}, "partial")


HOST, PARASITOID = noise(1), noise(2)


@pytest.mark.parametrize(
    ("returned", "load"),
    [
        ((HOST, PARASITOID), {}),
        ([HOST, PARASITOID], {"grid": "hex"}),
        (np.array([HOST, PARASITOID]), {}),
        ({"host": HOST, "parasitoid": PARASITOID}, {"last": 6}),
        (datasets.from_arrays(HOST, PARASITOID), {}),
        ((HOST.T, PARASITOID.T), {"dims": "x,y,generation"}),
        (
            xr.Dataset({"u": (("t", "y", "x"), HOST), "v": (("t", "y", "x"), PARASITOID)}),
            {"host": "u", "parasitoid": "v", "grid": "hex", "boundary": "periodic"},
        ),
    ],
)
def test_every_kind_of_result_is_the_same_run(returned, load):
    row = run({"simulator": lambda seed: returned, "load": load}, keep="all").iloc[0]
    kept = sweep.load_run("out", row["run"])
    np.testing.assert_array_equal([kept["host"], kept["parasitoid"]], [HOST, PARASITOID])
    assert datasets.lattice_of(kept).grid == load.get("grid", "square")


def test_faults_are_failed_rows():
    def faulty(seed, fault):
        if fault == "exit":
            sys.exit(2)
        blown = np.concatenate([HOST, HOST * np.nan])
        return {"none": None, "negative": -HOST, "nan": blown, "fine": HOST}[fault]

    results = run(
        {"simulator": faulty, "vary": {"fault": ["exit", "key", "none", "negative", "nan", "fine"]}}
    )
    assert results["outcome"].tolist() == ["failed"] * 5 + ["completed"]
    causes = [
        "SystemExit: 2",
        "KeyError: 'key' (test_functions.py, line",
        "returned None",
        "negative",
        "NaN everywhere from record 6 on",
    ]
    assert all(cause in error for cause, error in zip(causes, results["error"], strict=False))


def test_any_name_will_do_for_a_parameter(caplog):
    seen = []

    def model(seed, options, weights, **parameters):
        seen.append((options, weights.tolist(), parameters))
        weights += 1
        return HOST

    vary = {
        "K": [1],
        "k": [2.5],
        "amplitude": [3],
        "rowid": [9, 8],
        "overrides": ["=a"],
        "a.b": [True],
    }
    fixed = {"options": {"fast": True}, "weights": np.zeros(2)}
    results = run({"simulator": model, "set": fixed, "vary": vary}, statistics=["amplitude"])
    given = {key: values[-1] for key, values in vary.items()}
    assert seen[-1] == ({"fast": True}, [0, 0], given)
    columns = ["K", "k", "parameter_amplitude", "rowid", "overrides"]
    assert results.loc[1, columns].tolist() == [1, 2.5, 3, 8, "=a"]
    assert "parameter_amplitude" in caplog.text


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"simulator": "model.py"}, 'must be "model.py:function"'),
        ({"simulator": "gone.py:f"}, "gone.py: no such file"),
        ({"simulator": "no.such.module:f"}, "cannot be imported"),
        ({"simulator": "my project/model.py:simulat"}, "did you mean simulate"),
        ({"simulator": lambda level: 0, "vary": {"level": [1]}}, "called as f.seed="),
        ({"simulator": lambda seed, level: 0}, "missing a required argument: 'level'"),
        ({"simulator": lambda seed, level: 0, "vary": {"levle": [1]}}, "did you mean level"),
        ({"simulator": noise, "base": "comins1992-chaos"}, "give only one"),
        ({"simulator": noise, "landscapes": 2}, "goes with base"),
        ({"simulator": noise, "grid": "hex"}, r"under \[load\]"),
        ({"simulator": noise, "load": {"gird": "hex"}}, "did you mean grid"),
        ({"simulator": noise, "statistics": ["host_men"]}, "did you mean host_mean"),
        ({"base": "comins1992-chaos", "set": {"dynamics.model": "custom"}}, "local_map ="),
    ],
)
def test_a_sweep_that_cannot_run_does_not_start(design, message, project):
    with pytest.raises(InputError, match=message):
        sweep.run(design, "out")
    assert not Path("out").exists()


def test_a_local_map_is_swept_with_a_base():
    def ricker(host, parasitoid, growth, crowding):
        return host * growth * exp(-crowding * host - parasitoid), host * (1 - exp(-parasitoid))

    fixed = {"generations": 30, "lattice.shape": [6, 6]}
    vary = {"dynamics.parameters.crowding": [0.05, 0.1]}
    design = {"base": "comins1992-chaos", "local_map": ricker, "set": fixed, "vary": vary}
    row = run(design).iloc[1]
    spec = simulate.load_spec(
        "comins1992-chaos",
        fixed | {"dynamics.model": "custom", "dynamics.parameters.crowding": 0.1},
    )
    alone = simulate.run(spec, seed=row["seed"], local_map=ricker)
    assert row["host_mean"] == pytest.approx(float(alone["host"].mean()))
    with pytest.raises(InputError, match="never runs your code"):
        sweep.load_run("out", row["run"])


def test_ctrl_c_with_one_worker_loses_no_finished_run(tmp_path):
    def interrupted(number, seed):
        if number == 40:
            raise KeyboardInterrupt
        return np.zeros((4, 2, 2))

    with pytest.raises(KeyboardInterrupt):
        sweep.run({"simulator": interrupted, "vary": {"number": [*range(45)]}}, tmp_path, workers=1)
    assert sweep.load_results(tmp_path)["number"].tolist() == [*range(40)]
