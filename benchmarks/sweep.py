"""Sweeps: two workers against one, the time lost to bookkeeping, and flat memory and files."""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from benchmarks.harness import Ratio
from patchwave import analyze, classify, sweep
from patchwave.simulate.engine.succession import Succession
from patchwave.sweep.design.reading import load_design
from patchwave.sweep.execute import execute
from patchwave.sweep.job import Job

SIZES = (10_000, 100_000)


def archipelagos(runs):
    """Hirzel's archipelago on his 10 × 10 grid of dispersal rates."""
    rates = {"from": 0.1, "to": 1, "step": 0.1}
    return {
        "base": "hirzel2007-mainland-island",
        "landscapes": runs // 100,
        "vary": {"dispersal.host": rates, "dispersal.parasitoid": rates},
    }


def timed_sweep(runs, workers):
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        results = sweep.run(archipelagos(runs), folder, workers=workers)
        return time.perf_counter() - started, results


def speed(runs=400):
    timed_sweep(100, 1)
    cold, _ = timed_sweep(100, 2)
    warm, _ = timed_sweep(100, 2)
    working = 0.0

    def counted(function):
        def call(*arguments, **options):
            nonlocal working
            started = time.perf_counter()
            result = function(*arguments, **options)
            working += time.perf_counter() - started
            return result

        return call

    with ExitStack() as stack:
        for module, name in ((Succession, "run"), (analyze, "summarize"), (classify, "predict")):
            stack.enter_context(patch.object(module, name, counted(getattr(module, name))))
        one, alone = timed_sweep(runs, 1)
    two, shared = timed_sweep(runs, 2)
    assert alone.equals(shared) and alone["error"].isna().all()
    speed_up = Ratio(
        "sweep: two workers against one",
        one / two,
        at_least=1.8,
        detail=f"{runs} runs in {one:.1f} s and {two:.1f} s; "
        f"starting the workers takes {cold - warm:.1f} s more",
    )
    overhead = Ratio(
        "sweep: share of time outside simulation and analysis",
        1 - working / one,
        at_most=0.15,
        detail=f"{1e3 * (one - working) / runs:.2f} ms of {1e3 * one / runs:.1f} ms a run",
    )
    return [speed_up, overhead], alone


def coordinator_footprint(runs, row):
    """Peak MB and files of the command's path, with every run's work replaced by a real row."""
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(Job, "__call__", lambda job, task: row | {"run": task.run}),
    ):
        execute(load_design(archipelagos(runs)), folder, 1, None, None, None)
        files = sum(1 for _ in Path(folder).rglob("*"))
    # Not getrusage: its peak starts from that of the parent process.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) / 1e3, files


def flatness(results):
    persistent = results[results["regime"].isin(classify.REGIMES)].iloc[0]
    row = persistent["outcome":].dropna().to_dict()
    footprints = []
    for runs in SIZES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            footprints.append(process.submit(coordinator_footprint, runs, row).result())
    (small, few), (large, many) = footprints
    between = f"{SIZES[1]:,} runs against {SIZES[0]:,}"
    return [
        Ratio(
            f"sweep: coordinator's peak memory, {between}",
            large / small,
            at_most=1.1,
            detail=f"{large:.0f} MB and {small:.0f} MB",
        ),
        Ratio(f"sweep: files, {between}", many / few, at_most=1, detail=f"{many} and {few}"),
    ]


def measure():
    ratios, results = speed()
    return ratios + (flatness(results) if sys.platform == "linux" else [])
