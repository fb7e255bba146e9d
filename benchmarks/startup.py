"""Start-up: commands against the imports that they cannot avoid, and the first demo's compiling."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Ratio, best_times, clock
from patchwave import simulate

BUDMOTH = Path(__file__).resolve().parents[2] / "shared" / "data" / "lbm.csv"
IMPORTS = "import numpy, xarray, numba, netCDF4"

# numba raises this event when it compiles, and not when it loads a kernel from its cache.
_DEMO_COUNTING_COMPILATIONS = """
import sys
from numba.core import event
from patchwave.cli import main

with event.install_recorder("numba:compile") as recorder:
    try:
        main(["demo", "-o", sys.argv[1]])
    finally:
        print(sum(each.is_start for _, each in recorder.buffer))
"""


def _python(*arguments: str, status: int = 0, **environment: str) -> str:
    # An installed package has its bytecode.
    settings = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    finished = subprocess.run(
        [sys.executable, *arguments], env=settings, capture_output=True, text=True
    )
    assert finished.returncode == status, finished.stderr
    return finished.stdout


def _budmoth(folder: Path) -> tuple[str, Path]:
    """The larch budmoth's table or, where it is absent, a made-up one of the same size."""
    if BUDMOTH.is_file():
        return "the budmoth", BUDMOTH
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.poisson(3, (135, 38)), columns=range(1961, 1999))
    places = pd.DataFrame(random.uniform(0, 6e5, (135, 2)), columns=["x", "y"])
    places.join(table).to_csv(folder / "sites.csv", index_label="site")
    return "135 sites", folder / "sites.csv"


def commands(folder: Path) -> list[Ratio]:
    run = simulate.run_to_file("comins1992-spirals", folder / "run.nc")
    sites, table = _budmoth(folder)
    command = partial(partial, _python, "-m", "patchwave")
    cases = [
        ("patchwave classify run.nc", command("classify", str(run)), IMPORTS, 2),
        (f"patchwave synchrony, {sites}", command("synchrony", str(table)), IMPORTS, 1.7),
        ("patchwave classify, a missing file", command("classify", "no.nc", status=1), IMPORTS, 1),
        ("patchwave --help", command("--help"), "import numpy", 2),
    ]
    works = {code: partial(_python, "-c", code) for _, _, code, _ in cases}
    works |= {name: work for name, work, _, _ in cases}
    times = dict(zip(works, best_times(list(works.values()), 5), strict=True))
    return [
        Ratio(
            f"{name} / {code}",
            times[name] / times[code],
            at_most=most,
            detail=f"{times[name]:.2f} s against {times[code]:.2f} s",
        )
        for name, _, code, most in cases
    ]


def _demo(folder: str) -> tuple[int, float]:
    started = clock()
    printed = _python("-c", _DEMO_COUNTING_COMPILATIONS, folder, NUMBA_CACHE_DIR=folder)
    return int(printed.split()[-1]), clock() - started


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        ratios = commands(Path(folder))
        (first, cold), (second, warm) = _demo(folder), _demo(folder)
    return [
        *ratios,
        Ratio(
            "the first demo's compiling / the demo itself",
            cold / warm - 1,
            at_most=1,
            detail=f"{cold:.1f} s from an empty cache, then {warm:.1f} s",
        ),
        Ratio(
            "compilations of the demo, second process / first",
            second / first,
            at_most=0,
            detail=f"{second} against {first}",
        ),
    ]
