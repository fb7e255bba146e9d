"""What every benchmark shares."""

import importlib
import math
import os
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """One measured ratio, the target it is held to, and the raw figures behind it."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        too_high = self.at_most is not None and self.value > self.at_most
        return not (too_low or too_high)


def ratios_of(module: str) -> list[Ratio]:
    """Run one benchmark module."""
    return importlib.import_module(f"benchmarks.{module}").measure()


def clock() -> float:
    """Wall time in seconds or, with BENCHMARK_CLOCK=cpu for a busy machine, processor time."""
    if os.environ.get("BENCHMARK_CLOCK") != "cpu":
        return time.perf_counter()
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


def best_times(
    works: Sequence[Callable[[], object]], repeats: int = 5, *, warm: bool = True
) -> list[float]:
    """Each one's shortest time in seconds, after a call that compiles and warms if `warm`.

    They take turns, so that a slow spell of the machine falls on all of them.
    """
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats + warm):
        for work, taken in zip(works, times, strict=True):
            started = clock()
            work()
            taken.append(clock() - started)
    return [min(taken[warm:]) for taken in times]


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    return best_times([work], repeats)[0]


def peak_memory(work: Callable[[], object]) -> int:
    """The most bytes that Python and NumPy hold at once for one call."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def n_log_n_growth(few: int, many: int) -> float:
    """How much n log n grows from `few` values to `many`."""
    return round(many * math.log(many) / (few * math.log(few)), 1)


@contextmanager
def one_core() -> Iterator[None]:
    """Keep this thread, and any that it starts, on one core, where the system allows that."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
