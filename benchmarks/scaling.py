"""A second thread, and ten times the cells or generations."""

import tempfile
from pathlib import Path

from benchmarks.harness import Ratio, best_time, n_log_n_growth, peak_memory
from benchmarks.kernel import lattice_spec
from patchwave import analyze, classify, datasets, simulate

# (side, generations), all of them recorded. The larger two have ten times the values.
BASE, MORE_CELLS, MORE_GENERATIONS = (60, 256), (190, 256), (60, 2560)


def two_threads(grid):
    spec = lattice_spec(grid, 2048, 128)
    runs = {}

    def work(threads):
        runs[threads] = simulate.run(spec, threads=threads)

    one, two = (best_time(lambda threads=threads: work(threads), 2) for threads in (1, 2))
    if not runs[1].identical(runs[2]):
        raise AssertionError("two threads changed the result")
    detail = f"{one:.2f} s against {two:.2f} s, identical bits"
    return Ratio(f"Two threads, {grid} 2048²: times one", one / two, at_least=1.7, detail=detail)


def costs(side, generations, path):
    """Seconds and peak bytes of each stage."""
    sizes = {"lattice.shape": [side, side], "generations": 1000 + generations}
    settled = simulate.run(simulate.load_spec("comins1992-chaos", sizes | {"generations": 1000}))
    run = simulate.extend(settled, generations, {"record.last": generations})
    stages = {
        "simulating": lambda: simulate.extend(
            settled, generations, {"record.last": generations}, threads=1
        ),
        "saving": lambda: datasets.save(run, path),
        "analysing": lambda: analyze.summarize(run),
        "classifying": lambda: classify.predict(run),
    }
    return {name: (best_time(work, 3), peak_memory(work)) for name, work in stages.items()}


def tenfold(path):
    base, values = costs(*BASE, path), BASE[0] ** 2 * BASE[1]
    for what, (side, generations) in {"cells": MORE_CELLS, "generations": MORE_GENERATIONS}.items():
        more = side**2 * generations
        allowed = n_log_n_growth(values, more)
        for stage, cost in costs(side, generations, path).items():
            for index, (kind, unit, scale) in enumerate(
                [("time", "ms", 1e3), ("memory", "MB", 1e-6)]
            ):
                before, after = base[stage][index], cost[index]
                yield Ratio(
                    f"Ten times the {what}: {kind} of {stage}",
                    after / before,
                    at_most=allowed,
                    detail=f"{before * scale:.1f} to {after * scale:.1f} {unit}",
                )


def streaming_memory(path):
    def peak(generations):
        spec = simulate.load_spec(
            "comins1992-chaos", {"generations": generations, "record.last": generations}
        )
        return peak_memory(lambda: simulate.run_to_file(spec, path))

    short, long = peak(4000), peak(40_000)
    detail = f"{short / 1e6:.1f} to {long / 1e6:.1f} MB"
    return Ratio(
        "Ten times the generations: memory of streaming", long / short, at_most=1.2, detail=detail
    )


def measure():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.nc"
        return [two_threads("square"), two_threads("hex"), *tenfold(path), streaming_memory(path)]
