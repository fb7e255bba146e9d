"""Peak memory of synchrony at full size, each case in a process of its own."""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Ratio
from patchwave import analyze, datasets

LIMIT = 2e9


def _run(side: int, generations: int):
    """Two species and a habitat map, which is the case that holds the most."""
    random = np.random.default_rng(0)
    host, parasitoid = (random.random((generations, side, side)) for _ in range(2))
    host += random.random((generations, 1, 1))
    return datasets.from_arrays(host, parasitoid, habitat=random.random((side, side)) < 0.9)


def _sites():
    random = np.random.default_rng(0)
    values = random.random((20_000, 50)) + random.random(50)
    values[random.random(values.shape) < 0.05] = np.nan
    return datasets.from_series(values, x=random.random(20_000), y=random.random(20_000))


CASES = {
    "512² cells × 256 generations": lambda: _run(512, 256),
    "20,000 irregular sites with gaps": _sites,
}


def _child(case: int) -> None:
    data = list(CASES.values())[case]()
    started = time.perf_counter()
    analyze.correlogram(data)
    curve = analyze.spline_correlogram(data)
    mean = analyze.mean_correlation(data)
    # Every site is half shared signal and half its own noise.
    if not (abs(mean - 0.5) < 0.1 and abs(mean - curve.mean_correlation) < 1e-9):
        raise SystemExit(f"wrong mean correlation: {mean} and {curve.mean_correlation}")
    print(_peak_bytes(), time.perf_counter() - started)


def _peak_bytes() -> int:
    if sys.platform == "linux":
        # getrusage would report the parent's peak if that were higher.
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure() -> list[Ratio]:
    ratios = []
    for case, name in enumerate(CASES):
        command = [sys.executable, "-m", "benchmarks.synchrony", str(case)]
        child = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
        peak, seconds = map(float, child.stdout.split())
        detail = f"{peak / 1e9:.2f} GB with the data; mean and both correlograms in {seconds:.0f} s"
        ratios.append(
            Ratio(f"synchrony, {name}: memory / 2 GB", peak / LIMIT, at_most=1, detail=detail)
        )
    return ratios


if __name__ == "__main__":
    _child(int(sys.argv[1]))
