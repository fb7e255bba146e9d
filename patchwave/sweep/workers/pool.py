"""Spreading tasks over processes: a bounded window of futures, and the local pool behind it."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from threadpoolctl import threadpool_limits

from patchwave._errors import InputError
from patchwave._memory import memory_limit
from patchwave._progress import ProgressChoice, shown, within_work

if TYPE_CHECKING:
    from joblib.externals.loky import ProcessPoolExecutor

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_WORKERS = 1024
_PROCESS_BYTES = 400e6
_COPIES_IN_ANALYSIS = 8
_BATCH_SECONDS = 0.5
_LARGEST_BATCH = 100
_IDLE_SECONDS = 300
_ONE_THREAD = dict.fromkeys(
    [
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "LOKY_MAX_CPU_COUNT",
    ],
    "1",
)
# A new process spends seconds on imports and on loading kernels, so the last pool is kept,
# under its size, its working directory, and the user's code that it may have imported.
_idle_pools: dict[tuple[int, Path, str], "ProcessPoolExecutor"] = {}


@dataclass(frozen=True)
class Pool:
    """Somewhere to run tasks: an executor (None for this process), and how many run at once."""

    executor: Executor | None
    slots: Callable[[], int]

    def batches(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], count: int
    ) -> Iterator[list[Result]]:
        """Apply `function` to `count` tasks, and yield the results in lots, in any order.

        Tasks are drawn only as needed, so memory stays flat. Batches grow until one takes about
        half a second, and shrink near the end so that workers finish together.
        """
        if self.executor is None:
            yield from _in_this_process(function, tasks)
            return
        size = 1

        def grouped() -> Iterator[list[Task]]:
            waiting, left = iter(tasks), count
            while batch := list(islice(waiting, max(1, min(size, left // (3 * self.slots()))))):
                left -= len(batch)
                yield batch

        for finished in self._completed(partial(_timed_batch, function), grouped()):
            # Merged, so that a caller who stores each lot keeps up with any number of workers.
            results = [result for batch, _ in finished for result in batch]
            seconds = sum(taken for _, taken in finished)
            fitting = int(len(results) * _BATCH_SECONDS / max(seconds, 1e-6))
            size = min(fitting, 4 * len(results), _LARGEST_BATCH)
            yield results

    def _completed(
        self, function: Callable[[Task], Result], tasks: Iterator[Task]
    ) -> Iterator[list[Result]]:
        assert self.executor
        running: set[Future[Result]] = set()
        while True:
            # A second task for each slot hides the round trip between tasks.
            room = max(0, 2 * self.slots() - len(running))
            running |= {self.executor.submit(function, task) for task in islice(tasks, room)}
            if not running:
                return
            # The timeout lets a cluster that has grown be noticed.
            finished, running = wait(running, timeout=2, return_when=FIRST_COMPLETED)
            # What has been done is handed in before any failure is raised.
            failed = [future for future in finished if future.cancelled() or future.exception()]
            if len(failed) < len(finished):
                yield [future.result() for future in finished if future not in failed]
            for future in failed:
                future.result()


def _in_this_process(
    function: Callable[[Task], Result], tasks: Iterable[Task]
) -> Iterator[list[Result]]:
    """Lots that grow from one result, and never wait much longer than `_BATCH_SECONDS`."""
    results: list[Result] = []
    size, due = 1, 0.0
    for task in tasks:
        try:
            results += _timed_batch(function, [task])[0]
        except BaseException:
            # What has been done is handed in first, even at Ctrl-C.
            if results:
                yield results
            raise
        if time.perf_counter() >= due or len(results) == size:
            yield results
            size = min(4 * size, _LARGEST_BATCH)
            results, due = [], time.perf_counter() + _BATCH_SECONDS
    if results:
        yield results


def _timed_batch(
    function: Callable[[Task], Result], batch: list[Task]
) -> tuple[list[Result], float]:
    started = time.perf_counter()
    with within_work():
        return [function(task) for task in batch], time.perf_counter() - started


def worker_count(workers: int | None, run_bytes: float = 0) -> int:
    """`workers` checked. None is every core, or as many as can each analyse a run of this size."""
    if workers is None:
        from joblib import cpu_count

        each = _PROCESS_BYTES + _COPIES_IN_ANALYSIS * run_bytes
        return max(1, min(cpu_count(), int(memory_limit() // each)))
    if not isinstance(workers, Integral) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers: must be a whole number from 1 to {MAX_WORKERS}, not {workers}")
    return int(workers)


@contextmanager
def local_pool(workers: int, code: str = "") -> Iterator[Pool]:
    """Processes of one thread each, or this process if `workers` is at most 1.

    They are loky's: started afresh, so they inherit no lock from a threaded run, and without
    importing the user's script again, so it needs no `__main__` guard.
    """
    if workers <= 1 or multiprocessing.current_process().daemon:  # a daemon may have no children
        with threadpool_limits(1):
            yield Pool(None, lambda: 1)
        return
    key = (workers, Path.cwd(), code)
    executor = _idle_pools.pop(key, None)
    if executor is None or not _accepts_work(executor):
        _close_idle_pools()
        executor = _started(workers)
    try:
        yield Pool(executor, lambda: workers)
    except BaseException as error:
        executor.shutdown(kill_workers=True)
        if isinstance(error, BrokenExecutor):
            raise InputError(
                "a worker process died: for lack of memory, in which case fewer workers will "
                "help, or because code of your own crashed it"
            ) from error
        raise
    _close_idle_pools()
    _idle_pools[key] = executor


def _started(workers: int) -> "ProcessPoolExecutor":
    from joblib.externals.loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(
        workers,
        timeout=_IDLE_SECONDS,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
        env=_ONE_THREAD,
    )
    # The first task starts the workers. They inherit an ignored Ctrl-C, so that one pressed
    # during their imports prints no tracebacks.
    handler = signal.getsignal(signal.SIGINT)
    with ExitStack() as stack:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            stack.callback(signal.signal, signal.SIGINT, handler)
        executor.submit(int)
    return executor


def _accepts_work(executor: Executor) -> bool:
    try:
        executor.submit(int).result()
    except BrokenExecutor:
        return False
    return True


def _close_idle_pools() -> None:
    while _idle_pools:
        _idle_pools.popitem()[1].shutdown()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows a launcher may stand between the two, and a parent's id outlives it.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def parallel_map(
    function: Callable[[Task], Result],
    items: Iterable[Task],
    *,
    workers: int | None = None,
    progress: ProgressChoice = None,
) -> list[Result]:
    """`[function(item) for item in items]`, on the processes that sweeps use.

    Parameters
    ----------
    function : callable
        May be a lambda, or defined in a notebook or in a script with no `__main__` guard. Its
        first exception stops the work and is raised here.
    items : iterable
        Its arguments, one at a time.
    workers : int, optional
        The number of processes; by default, one for each core.
    progress : bool or callable, optional
        By default a bar shows in a terminal or notebook once the work has taken a second. False
        hides it, True always shows it, and a function is called as `progress(done, total)`.

    Returns
    -------
    list
        The results, in the order of `items`.

    Examples
    --------
    >>> from patchwave import sweep
    >>> sweep.parallel_map(abs, [-2, 3], workers=1)
    [2, 3]
    """
    numbered = list(enumerate(items))
    total = len(numbered)
    results: dict[int, Result] = {}
    processes = min(worker_count(workers), total)
    with shown(progress, "Working", after=1) as report, local_pool(processes) as pool:
        for finished in pool.batches(partial(_keeping_place, function), numbered, total):
            results.update(finished)
            if report:
                report(len(results), total)
    return [results[place] for place in range(total)]


def _keeping_place(
    function: Callable[[Task], Result], item: tuple[int, Task]
) -> tuple[int, Result]:
    return item[0], function(item[1])
