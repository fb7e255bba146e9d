"""What every benchmark shares."""

import importlib
import os
import time
from collections.abc import Callable, Iterator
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


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time in seconds of `repeats` calls, after one that compiles and warms."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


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
