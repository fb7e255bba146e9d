"""What a sweep will cost, from a few trial runs."""

import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import xarray as xr

from patchwave import datasets
from patchwave._display import Card, Fact, Shown
from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave._progress import shown
from patchwave.sweep.design.definition import Design
from patchwave.sweep.design.reading import Keep, StatisticNames, Sweep, load_design
from patchwave.sweep.execute import model_for, plan_of
from patchwave.sweep.notices import gathered
from patchwave.sweep.rows import error_text, statistic_cells, verdict_cells
from patchwave.sweep.sources.built_in import BuiltIn, recorded_bytes
from patchwave.sweep.sources.source import Point
from patchwave.sweep.store.folder import Folder
from patchwave.sweep.store.snapshots import snapshot_of
from patchwave.sweep.workers.pool import local_pool, worker_count

_MOST_TRIALS = 40
_TRIAL_SECONDS = 5
# Trials end early once the standard error of their mean time is this share of it.
_PRECISION, _FEWEST_TRIALS = 0.15, 8
# A trial of a long or large run is cut to about this many cell-generations, then scaled up.
_MOST_SIMULATED = 2e8
_MOST_RECORDED = 4e6
_FEWEST_GENERATIONS = 32
# A row is stored three times: in the journal, results.csv and results.nc.
_BYTES_PER_ROW = 3500


@dataclass(frozen=True)
class Estimate(Shown):
    """What a sweep will cost, from `estimate`.

    Attributes
    ----------
    runs : int
        How many runs the whole sweep has.
    remaining : int
        How many of them are still to do.
    workers : int
        The number of local processes that would share them.
    seconds : float
        The time that the remaining runs would take on this machine, roughly.
    disk_bytes : int
        The size that the whole folder will have, roughly.

    Examples
    --------
    >>> from patchwave import sweep
    >>> design = {"base": "comins1992-chaos", "set": {"generations": 5}, "replicates": 3}
    >>> sweep.estimate(design, workers=1, statistics=False)
    Estimate of a sweep
      runs: 3   remaining: 3   workers: 1   seconds: ...
    """

    runs: int
    remaining: int
    workers: int
    seconds: float
    disk_bytes: int

    def _card(self) -> Card:
        from rich.filesize import decimal

        time = timedelta(seconds=round(self.seconds))
        facts = [
            Fact("runs", self.runs, meaning="in the whole sweep"),
            Fact("remaining", self.remaining, meaning="still to do"),
            Fact("workers", self.workers, meaning="processes on this machine"),
            Fact("seconds", self.seconds, meaning=f"about {time} for the remaining runs"),
            Fact("disk_bytes", self.disk_bytes, meaning=f"about {decimal(self.disk_bytes)} in all"),
        ]
        return Card("Estimate of a sweep", facts)


def estimate(
    sweep: Sweep,
    folder: PathLike | None = None,
    *,
    workers: int | None = None,
    model: Any = None,
    keep: Keep | None = None,
    statistics: StatisticNames | None = None,
) -> Estimate:
    """Check a sweep, and estimate its time and disk space from up to 40 of its runs.

    A function or program of your own is run for those trials, to its end. Early extinctions make
    runs differ in cost, so the estimate is rough.

    Parameters
    ----------
    sweep : path, mapping or str
        A TOML file, a mapping of the same form, or a name from `presets()`.
    folder : path, optional
        The sweep's folder, whose finished runs are counted. Nothing is stored there.
    workers : int, optional
        The number of local processes; by default, every core that memory allows.
    model : optional
        Any model that `classify.predict` takes.
    keep : {"all", "none"}, float or str, optional
        Which archives to keep, in place of the sweep's own choice: a share, or one run's id.
    statistics : bool or list of str, optional
        Which keys of `analyze.summarize` to compute, in place of the sweep's own choice.

    Returns
    -------
    Estimate
        The runs still to do, their time in seconds, and the folder's size in bytes.

    Examples
    --------
    >>> from patchwave import sweep
    >>> design = {"base": "comins1992-chaos", "set": {"generations": 5}, "replicates": 3}
    >>> sweep.estimate(design, statistics=False).runs
    3
    """
    design = load_design(sweep, keep, statistics)
    stored = Folder(folder) if folder else None
    model = model_for(stored, model)
    finished = stored.finished_runs(design, model.id_, plan_of(design)[0]) if stored else 0
    remaining = design.size - finished
    processes = max(1, min(worker_count(workers, design.largest_run_bytes), remaining))
    with tempfile.TemporaryDirectory() as scratch, local_pool(1), shown(False, ""), gathered():
        costs = _trials(design, model, Path(scratch, "trial.nc"))
    seconds, size = (fmean(column) for column in zip(*costs, strict=True))
    return Estimate(
        runs=design.size,
        remaining=remaining,
        workers=processes,
        seconds=seconds * remaining / min(processes, worker_count(None)),
        disk_bytes=round(design.size * (_BYTES_PER_ROW + size)),
    )


def _trials(design: Design, model: Any, archive: Path) -> list[tuple[float, float]]:
    costs: list[tuple[float, float]] = []
    seen: list[float] = []
    deadline, failure = math.inf, "no combination tried is a valid spec"
    for seed, values in enumerate(design.some_values(min(_MOST_TRIALS, design.size)), 1):
        try:
            costs.append(_trial(design, {"seed": seed} | values, model, archive, seen=seen))
        except Exception as error:
            failure = error_text(error)
        deadline = min(deadline, time.monotonic() + _TRIAL_SECONDS)
        if time.monotonic() > deadline or _is_precise([seconds for seconds, _ in costs]):
            break
    if not costs:
        raise InputError(f"every trial run failed: {failure}")
    return costs


def _is_precise(seconds: list[float]) -> bool:
    enough = len(seconds) >= _FEWEST_TRIALS
    return enough and stdev(seconds) / math.sqrt(len(seconds)) < _PRECISION * fmean(seconds)


def _trial(
    design: Design, values: Point, model: Any, archive: Path, *, seen: list[float]
) -> tuple[float, float]:
    """The seconds that one run takes, and the bytes that it adds besides its row."""
    source, longer, larger = design.source, 1.0, 1.0
    if isinstance(source, BuiltIn):
        values, longer, larger = _shortened(source, values)
    # A user's run may be too long to do twice.
    making, run = _timed(source.run, values, seen if isinstance(source, BuiltIn) else [math.inf])

    def analyse(run: xr.Dataset) -> float:
        statistic_cells(run, design.statistics)
        verdict_cells(run, model)
        if design.keep:
            datasets.save(run, archive)
        return design.keep and design.keep * archive.stat().st_size

    analysing, size = _timed(analyse, run, seen)
    seen += [making, analysing]
    longer = longer if run.attrs.get("outcome") == "completed" else 1
    larger = larger if run.attrs.get("outcome") != "extinct" else 1
    picture = 0 if source.replays else len(snapshot_of(run))
    return making * longer + analysing * larger, size * larger + picture


def _timed(function: Callable[[Any], Any], argument: Any, seen: list[float]) -> tuple[float, Any]:
    """A step far slower than any `seen` may have paid for imports or compiling, and is repeated."""
    for _ in range(2):
        started = time.perf_counter()
        result = function(argument)
        if (seconds := time.perf_counter() - started) < 2 * max(seen, default=0):
            break
    return seconds, result


def _shortened(source: BuiltIn, values: Point) -> tuple[Point, float, float]:
    """The values of a short trial, and how many times longer and larger the whole run is."""
    spec = source.spec(values)
    cells = math.prod(spec.lattice.shape)
    generations = min(spec.generations, max(_FEWEST_GENERATIONS, int(_MOST_SIMULATED / cells)))
    recorded = spec.record.every * max(_FEWEST_GENERATIONS, int(_MOST_RECORDED / cells))
    short = values | {"generations": generations, "record.last": min(spec.record.last, recorded)}
    larger = recorded_bytes(spec) / recorded_bytes(source.spec(short))
    return short, spec.generations / max(generations, 1), larger
