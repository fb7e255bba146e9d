"""How saving, loading and streaming grow with the size of a run."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Ratio, best_time
from patchwave import datasets

_STREAM = """
import sys
import numpy as np
from patchwave import datasets
from patchwave.datasets.archive.writing import streaming

block = np.random.default_rng(0).random((100, 64, 64))
with streaming(sys.argv[1], datasets.from_arrays(block).isel(generation=slice(0))) as writer:
    for first in range(0, int(sys.argv[2]), len(block)):
        writer.append(np.arange(first, first + len(block)), {"host": block})
with open("/proc/self/status") as status:
    print(next(line.split()[1] for line in status if line.startswith("VmHWM")))
"""
# Ten times the values, with room for the logarithm in n log n.
_TENFOLD = 12


def _streaming_peak(path: Path, generations: int) -> float:
    """Peak resident megabytes of a fresh process, which counts the netCDF library's caches."""
    command = [sys.executable, "-c", _STREAM, str(path), str(generations)]
    return int(subprocess.run(command, capture_output=True, check=True).stdout) / 1024


def _times(path: Path, shape: tuple[int, int, int]) -> dict[str, float]:
    run = datasets.from_arrays(np.random.default_rng(0).random(shape))
    return {
        "save": best_time(lambda: datasets.save(run, path), 3),
        "load": best_time(lambda: datasets.load(path), 3),
        "load of the last 64": best_time(lambda: datasets.load(path, last=64), 3),
    }


def measure() -> list[Ratio]:
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.nc"
        base = _times(path, (256, 64, 64))
        for grown, shape in (("generations", (2560, 64, 64)), ("cells", (256, 202, 203))):
            for work, time in _times(path, shape).items():
                limit = 1.5 if grown == "generations" and "last" in work else _TENFOLD
                name, detail = f"{work}, 10× the {grown}", f"{base[work]:.3f} s to {time:.3f} s"
                ratios.append(Ratio(name, time / base[work], at_most=limit, detail=detail))
        if sys.platform == "linux":
            short, long = (_streaming_peak(path, count) for count in (2_000, 20_000))
            name = "streaming memory, 10× the generations"
            detail = f"{short:.0f} MB to {long:.0f} MB"
            ratios.append(Ratio(name, long / short, at_most=1.1, detail=detail))
    return ratios
