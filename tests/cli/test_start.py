"""What a command imports, which is most of its time. benchmarks/startup.py has the times."""

import json
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from patchwave import analyze, classify, datasets, simulate, sweep
from patchwave.cli import first_use

_COMMANDS_THEN_MODULES = """
import json, sys
from patchwave.cli import main

statuses = []
for sys.argv[1:] in json.loads(sys.argv[1]):
    try:
        main()
    except SystemExit as ended:
        statuses.append(ended.code)
print(json.dumps([statuses, [name for name, module in sys.modules.items() if module]]))
"""
UNNEEDED = {
    *("dask", "joblib", "matplotlib", "pyproj", "sklearn", "statsmodels", "patchwave.simulate"),
    *("scipy.interpolate", "scipy.optimize", "scipy.stats", "numba.np.arraymath"),
    *("scipy.fft", "scipy.ndimage"),
}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_a_new_process(*commands):
    code = [sys.executable, "-c", _COMMANDS_THEN_MODULES, json.dumps(commands)]
    finished = subprocess.run(code, capture_output=True, text=True, check=True)
    statuses, modules = json.loads(finished.stdout.splitlines()[-1])
    return statuses, set(modules), finished.stderr


def test_a_missing_file_fails_before_any_library_is_imported():
    pd.DataFrame({"a": [1]}).to_csv("there.csv")
    commands = [
        *([name, "no.nc"] for name in ("analyze", "classify", "synchrony", "landscape", "replay")),
        *([name, "no.nc", "-o", "out"] for name in ("simulate", "sweep", "report", "animate")),
        ["train", "no.nc", "-o", "model.json"],
        ["extend", "no.nc", "--generations", "5", "-o", "out.nc"],
        ["drivers", "no.nc", "--driver", "there.csv"],
        ["drivers", "there.csv", "--driver", "there.csv:a", "--driver", "no.nc"],
        ["report", "there.csv", "--driver", "no.nc"],
        ["synchrony", "there.csv", "--coordinates", "no.nc"],
        ["classify", "there.csv", "--model", "no.nc"],
        ["classify", "no*.nc"],
    ]
    statuses, modules, messages = in_a_new_process(*commands)
    assert statuses == [1] * len(commands)
    assert messages.count("Error: no.nc: no such file") == len(commands) - 1
    assert "no*.nc: no run matches" in messages
    assert not modules & {"numpy", "pandas", "numba", "xarray"}


def test_classify_and_synchrony_import_only_what_they_use():
    run = datasets.load(simulate.run_to_file("comins1992-spirals", "run.nc"))
    table = pd.DataFrame(np.random.default_rng(0).random((9, 14)), columns=["x", "y", *range(12)])
    table.to_csv("sites.csv", index_label="site")
    # Compiling imports much more, so the kernels are put in the cache first.
    classify.predict(run)
    analyze.summarize_synchrony(datasets.read_table("sites.csv"))
    statuses, modules, _ = in_a_new_process(["synchrony", "sites.csv"], ["classify", "run.nc"])
    assert statuses == [0, 0]
    assert not modules & UNNEEDED


@pytest.mark.parametrize("package", [analyze, datasets, sweep])
def test_a_package_that_imports_on_first_use_has_its_names(package):
    assert [name for name in dir(package) if name[0] != "_"] == sorted(package.__all__)
    assert {"__all__", "__doc__", "__path__"} <= set(dir(package))
    assert all(callable(getattr(package, name)) for name in package.__all__)
    assert not hasattr(package, "nonesuch")


def test_a_spec_that_cannot_be_reached_is_not_called_missing():
    pd.DataFrame({"a": [1]}).to_csv("there.csv")
    statuses, _, messages = in_a_new_process(
        ["simulate", "there.csv/spec.toml", "-o", "out.nc"], ["analyze", "no.nc", "./no.nc"]
    )
    assert statuses == [1, 1]
    assert "spec.toml: cannot be read: Not a directory" in messages
    assert messages.count("no.nc: no such file") == 1


def test_the_demo_ends_its_second_process_when_it_is_interrupted(monkeypatch):
    started, popen = [], subprocess.Popen

    def sleeper(command, **streams):
        started.append(popen([sys.executable, "-c", "import time; time.sleep(30)"], **streams))
        return started[-1]

    monkeypatch.setattr(first_use, "_spare_cores", lambda: 1)
    monkeypatch.setattr(subprocess, "Popen", sleeper)
    with suppress(KeyboardInterrupt), first_use.compiling_meanwhile():
        raise KeyboardInterrupt
    assert started[0].wait(timeout=10) != 0


def test_the_demos_helpers_start_only_for_an_empty_cache(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 3)
    first_use.compile_kernels(list(first_use.KERNELS))
    assert first_use._spare_cores() == 0
    monkeypatch.setattr("patchwave._jit.awaits_caching", lambda _: True)
    assert first_use._spare_cores() == 2


def test_the_helpers_compile_what_the_demo_calls_and_need_no_xarray():
    def printed(code, *arguments):
        return subprocess.check_output([sys.executable, "-P", "-c", code, *arguments], text=True)

    helper = first_use._HELPER + "; print('xarray' in sys.modules)"
    assert printed(helper, *first_use.KERNELS).strip() == "False"
    demo = (
        "from patchwave import analyze, classify, simulate\n"
        "from patchwave.cli import demo, first_use\n"
        "run = simulate.run('hirzel2007-mainland-island', seed=1)\n"
        "analyze.summarize(run, statistics=demo.STATISTICS), classify.predict(run)\n"
        "found = {name: first_use.kernel_and_types(name) for name in first_use.KERNELS}\n"
        "print([name for name, (kernel, types) in found.items() if kernel.signatures != [types]])"
    )
    assert printed(demo).strip() == "[]"
