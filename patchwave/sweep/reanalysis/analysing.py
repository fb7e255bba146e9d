"""The table of statistics and regimes of stored runs."""

import inspect
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from patchwave import datasets
from patchwave._errors import InputError
from patchwave._files import stamp_of
from patchwave._progress import ProgressChoice, shown
from patchwave.sweep.notices import Notices, gathered
from patchwave.sweep.reanalysis.finding import Paths, StoredRun, stored_runs
from patchwave.sweep.reanalysis.own_statistics import Chosen, Statistics, chosen_statistics
from patchwave.sweep.reanalysis.windows import Window
from patchwave.sweep.rows import (
    LAST_COLUMNS,
    OUTCOME_COLUMNS,
    TEXT_COLUMNS,
    VERDICT_COLUMNS,
    Row,
    error_text,
    in_column_order,
    outcome_cells,
    statistic_cells,
    typed,
    verdict_cells,
    versions,
)
from patchwave.sweep.sources.run_lists import FILE
from patchwave.sweep.workers.pool import parallel_map, worker_count

# Less than this is done sooner than new processes could start.
_FEW_FILES = 64
_FEW_BYTES = 200e6


@dataclass(frozen=True)
class _Reanalysis:
    """What is done to each run. Calling it returns the run's row and its warnings."""

    window: Window
    statistics: Chosen
    model: Any  # None leaves the regime out
    load_options: dict[str, Any]

    def __call__(self, stored: StoredRun) -> tuple[Row, list[str]]:
        if stored.error:
            return {"error": stored.error}, []
        name = stored.labels[FILE]
        row: Row = {"versions": versions()}
        with gathered() as warnings:
            try:
                run = self.window.read(stored.source, name, stored.options | self.load_options)
                row |= outcome_cells(run)
                row |= statistic_cells(run, self.statistics.names)
                if self.model is not None:
                    row |= verdict_cells(run, self.model)
                # Last, since the user's function may change the run.
                row |= self.statistics.own_cells(run)
            except Exception as error:
                cause = error_text(error)
                row["error"] = cause if name in cause else f"{name}: {cause}"
        return row, warnings


def reanalyze(
    paths: Paths,
    *,
    last: int | None = None,
    start: int | None = None,
    stop: int | None = None,
    model: Any = None,
    statistics: Statistics = True,
    regimes: bool = True,
    workers: int | None = None,
    progress: ProgressChoice = None,
    **load_options: Any,
) -> pd.DataFrame:
    """The statistics and regime of stored runs, a row for each. No file is changed.

    A window that reaches beyond a run's record is cut to it, with a warning.

    Parameters
    ----------
    paths : path, list of paths or pandas.DataFrame
        Files, folders (a sweep's too) and globs; or a table, in a CSV file or in memory, with a
        `file` column and a column for each parameter.
    last : int, optional
        Use only this many final records.
    start, stop : int, optional
        Use the generations from `start` up to, but not including, `stop`. A negative number
        counts records back from the end.
    model : optional
        Any model that `classify.predict` takes.
    statistics : bool, str, callable, list or dict
        True for every key of `analyze.summarize`, False for none, or a list of those keys and of
        your own functions. A function takes the run, and returns a number or a dict of numbers.
        A dict of functions names their columns.
    regimes : bool
        False leaves the verdict out.
    workers : int, optional
        By default every core, or this process alone for a few small files.
    progress : bool or callable, optional
        By default a bar shows in a terminal or notebook. False hides it, True always shows it,
        and a function is called as `progress(done, total)`.
    **load_options
        Options of `datasets.load`, such as `grid`. With `stack=True`, each folder or glob is one
        run that has a map for each time step.

    Returns
    -------
    pandas.DataFrame
        `file`, the parameters of a sweep or table, and the columns of a sweep's results. A bad
        file is a row whose `error` names the cause.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import datasets, sweep
    >>> datasets.save(datasets.from_arrays(np.arange(10.0).reshape(10, 1, 1)), "rising.nc")
    >>> def peak(run):
    ...     return run["host"].max()
    >>> table = sweep.reanalyze("rising.nc", start=2, stop=5, statistics=["host_mean", peak])
    >>> table[["host_mean", "peak"]]
       host_mean  peak
    0        3.0   4.0
    """
    # A misspelt option is the caller's mistake, not a fault of every file.
    inspect.signature(datasets.load).bind("", **load_options)
    job = _Reanalysis(
        Window(last, start, stop),
        chosen_statistics(statistics),
        _resolved(model) if regimes else None,
        load_options,
    )
    found = list(stored_runs(paths, stack=bool(load_options.get("stack"))))
    if not found:
        raise InputError("no file, folder or pattern was given")
    sizes = [_size(each.source) for each in found if each.error is None]
    if workers is None and len(sizes) < _FEW_FILES and sum(sizes) < _FEW_BYTES:
        workers = 1
    workers = worker_count(workers, max(sizes, default=0))
    with shown(progress, "Reanalysing") as report:
        done = parallel_map(job, found, workers=workers, progress=report)
    with closing(Notices()) as notices:
        for stored, (_, warnings) in zip(found, done, strict=True):
            notices.add(warnings, stored.labels[FILE])
    measured = _table([row for row, _ in done], regimes=regimes)
    labels = pd.DataFrame([each.labels for each in found])
    labels.columns = [f"parameter_{name}" if name in measured else name for name in labels]
    return pd.concat([labels, measured], axis="columns")


def _resolved(model: Any) -> Any:
    from patchwave.classify.models import resolve

    return resolve(model)


def _table(rows: list[Row], *, regimes: bool) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    always = [*OUTCOME_COLUMNS, *(VERDICT_COLUMNS if regimes else ()), *LAST_COLUMNS]
    names = in_column_order(dict.fromkeys([*table.columns, *always]))
    texts = TEXT_COLUMNS | {k for row in rows for k, value in row.items() if isinstance(value, str)}
    types: dict[str, type] = {name: str if name in texts else float for name in names}
    return typed(dict(table.reindex(columns=names).items()), types)


def _size(source: Path | str | list[Path]) -> int:
    paths = source if isinstance(source, list) else [source]
    return sum((stamp_of(Path(path)) or [0])[0] for path in paths)
