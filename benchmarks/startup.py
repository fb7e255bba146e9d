"""Start-up: the cost of `patchwave --help`, and that a second process compiles nothing."""

import os
import subprocess
import sys
import tempfile

from benchmarks.harness import Ratio, best_time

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


def _python(*arguments: str, **environment: str) -> str:
    command = [sys.executable, *arguments]
    finished = subprocess.run(
        command, env=os.environ | environment, check=True, capture_output=True, text=True
    )
    return finished.stdout


def _compilations(folder: str) -> int:
    printed = _python("-c", _DEMO_COUNTING_COMPILATIONS, folder, NUMBA_CACHE_DIR=folder)
    return int(printed.split()[-1])


def measure() -> list[Ratio]:
    numpy_time = best_time(lambda: _python("-c", "import numpy"), repeats=15)
    help_time = best_time(lambda: _python("-m", "patchwave", "--help"), repeats=15)
    with tempfile.TemporaryDirectory() as folder:
        first, second = _compilations(folder), _compilations(folder)
    return [
        Ratio(
            "patchwave --help / import numpy",
            help_time / numpy_time,
            at_most=2,
            detail=f"{1e3 * help_time:.0f} ms against {1e3 * numpy_time:.0f} ms",
        ),
        Ratio(
            "compilations of the demo, second process / first",
            second / first,
            at_most=0,
            detail=f"{second} against {first}, starting from an empty cache",
        ),
    ]
