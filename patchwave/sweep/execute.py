"""Running a sweep: what is left to do, and storing rows as they arrive."""

import json
import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing
from typing import Any

import pandas as pd

from patchwave._errors import InputError
from patchwave._files import PathLike
from patchwave._progress import Progress, ProgressChoice, shown
from patchwave.sweep.design.definition import Design
from patchwave.sweep.design.plan import is_kept, planned_runs
from patchwave.sweep.design.reading import Keep, StatisticNames, Sweep, load_design
from patchwave.sweep.job import WARNINGS, Job, Task
from patchwave.sweep.notices import Notices
from patchwave.sweep.refinement.rounds import Rounds
from patchwave.sweep.sources.run_lists import FILE
from patchwave.sweep.store.export import write_results
from patchwave.sweep.store.folder import Folder, Plan
from patchwave.sweep.store.journal import Journal
from patchwave.sweep.store.results import load_results
from patchwave.sweep.workers.dask_cluster import cluster_pool
from patchwave.sweep.workers.pool import Pool, local_pool, worker_count

_log = logging.getLogger("patchwave")


def run(
    sweep: Sweep,
    folder: PathLike,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    model: Any = None,
    keep: Keep | None = None,
    statistics: StatisticNames | None = None,
    progress: ProgressChoice = None,
) -> pd.DataFrame:
    """Make, analyse and classify every run of a sweep, and return the table of results.

    Runs that `folder` already holds are not repeated, so the same call resumes or extends a sweep.
    Any function or program that the sweep names is run.

    Parameters
    ----------
    sweep : path, mapping or str
        A TOML file, a mapping of the same form, or a name from `presets()`. Its runs come from a
        `base` spec, a `simulator` function, a `command`, or a list of finished `runs`.
    folder : path
        Where the sweep is stored. The table is written there as `results.csv` and `results.nc`.
    workers : int, optional
        The number of local processes; by default, every core that memory allows.
    scheduler : str, Dask cluster or Client, optional
        Workers to use in place of local processes.
    model : optional
        Any model that `classify.predict` takes. By default it is the built-in one with which the
        folder's sweep began, or else the current one.
    keep : {"all", "none"}, float or str, optional
        Which archives to keep, in place of the sweep's own choice: a share, or one run's id.
    statistics : bool or list of str, optional
        Which keys of `analyze.summarize` to compute, in place of the sweep's own choice. False
        gives the regime alone.
    progress : bool or callable, optional
        By default a bar shows in a terminal or notebook. False hides it, True always shows it,
        and a function is called as `progress(done, total)`.

    Returns
    -------
    pandas.DataFrame
        A row for each run, with NaN where a value is undefined. The columns are:

        - ``run``: the run's id.
        - ``case`` and each varied key: its value, with a list or table as TOML text. A parameter
          of your own that is named like another column gets the prefix ``parameter_``.
        - ``landscape_replicate``, ``replicate``: counted from 1.
        - ``seed``, ``landscape_seed``: the spec's ``seed`` and ``landscape.seed``.
        - ``refinement_round``: in a refined sweep; 0 is the coarse grid.
        - ``outcome``, ``outcome_generation``, ``extinct_species``: how and when the run ended.
          The outcome is "failed" if it could not be made.
        - the statistics of `analyze.summarize`, in cells and generations.
        - ``regime``, ``probability_<regime>``, ``confidence``, ``resembles``, ``reason``,
          ``model``: the verdict of `classify.predict`.
        - ``versions``: those of patchwave, Python and the libraries that made the row.
        - ``error``: why the run failed, if it did.

    Notes
    -----
    A run's id and seed are hashes of the sweep's seed, the run's varied values and its two
    replicate numbers. Its landscape's seed depends only on the sweep's seed, its varied
    ``landscape.*`` values and its landscape's number. If you vary ``seed`` or ``landscape.seed``
    yourself, your values are used as they are. A ``landscape.seed`` in the base is that of the
    first landscape.

    A sweep with ``refine`` chooses its runs by uncertainty sampling, which Terayama et al. (2019)
    applied to phase diagrams. Every key with three or more numbers is refined, by the rank of its
    values. Cases and other keys are separate panels that share the budget.

    1. A coarse grid comes first: 9 × 9 for two keys of 65 values, and fewer values on shorter
       axes or with more keys.
    2. Each round then adds 12% more cells. A cell is wanted by its distance from any run, times
       the doubt about it. Doubt is how far the nearest runs' verdicts differ, plus a tenth of the
       share of them whose confidence is under 0.6.
    3. Every eighth choice is the cell furthest from any run, to find regions that no border
       leads to.

    No choice depends on the budget or the workers, and each run has the id and seeds that it has
    in the full grid.

    Examples
    --------
    >>> import numpy as np
    >>> from patchwave import sweep
    >>> def decline(seed, loss):
    ...     start = np.random.default_rng(seed).random((12, 12))
    ...     return np.array([start * (1 - loss) ** step for step in range(5)])
    >>> design = {"simulator": decline, "vary": {"loss": [0.5, 1.0]}}
    >>> sweep.run(design, "declines", workers=1)[["loss", "outcome"]]
       loss    outcome
    0   0.5  completed
    1   1.0    extinct
    """
    design = load_design(sweep, keep, statistics)
    with shown(progress, "Runs") as report:
        execute(design, folder, workers, scheduler, model, report)
    return load_results(folder)


def execute(
    design: Design,
    path: PathLike,
    workers: int | None,
    scheduler: Any,
    model: Any,
    progress: Progress | None,
) -> dict[str | None, int]:
    """`run` without loading the table, in flat memory. Returns the count of each verdict."""
    if scheduler is not None and workers is not None:
        _log.warning("The number of workers is not used: the scheduler has its own.")
    processes = worker_count(workers, design.largest_run_bytes if workers is None else 0)
    folder = Folder(path)
    model = model_for(folder, model)
    plan, rounds = plan_of(design)
    with folder.claimed(design, model.id_, plan) as journal, closing(Notices()) as notices:
        if design.kept_run and journal.overrides(design.kept_run) is None:
            raise InputError(f"keep: {folder.path} has no run '{design.kept_run}'")
        if design.keep or design.kept_run:
            folder.archives.mkdir(exist_ok=True)
        job = Job(design.source, design.statistics, model, Folder(folder.path.absolute()))
        done = journal.planned() - sum(1 for _ in _unfinished(journal, folder, design))
        with _pool(scheduler, min(processes, design.size - done), design) as pool:
            for start in _round_starts(journal, rounds):
                tasks = _unfinished(journal, folder, design, start)
                for rows in pool.batches(job, tasks, journal.planned() - done):
                    for row in rows:
                        if warnings := row.pop(WARNINGS, None):
                            notices.add(warnings, (journal.overrides(row["run"]) or {}).get(FILE))
                    journal.add(rows)
                    done += len(rows)
                    # Not before the first rows: starting the workers would spoil the time left.
                    if progress is not None:
                        progress(done, design.size)
        write_results(journal, folder)
        return journal.verdict_counts()


def model_for(folder: Folder | None, model: Any) -> Any:
    """The classifier that `model` stands for. A sweep keeps the built-in one that it began with."""
    from patchwave.classify.models import BUILT_IN_IDS, resolve

    if model is None and folder and folder.holds_sweep:
        began_with = folder.manifest()["model"]
        model = began_with if began_with in BUILT_IN_IDS else None
    return resolve(model)


def plan_of(design: Design) -> tuple[Plan, Rounds | None]:
    """The runs that a sweep starts with and, if it is refined, what chooses the rest."""
    if design.budget is None:
        return lambda _: planned_runs(design), None
    rounds = Rounds(design)
    return rounds.start, rounds


def _round_starts(journal: Journal, rounds: Rounds | None) -> Iterator[int]:
    """Where in the plan each round starts. It is planned once the one before it has been run."""
    yield 0
    for runs in rounds.following(journal) if rounds else ():
        start = journal.planned()
        journal.extend_plan(runs)
        yield start


def _pool(scheduler: Any, workers: int, design: Design) -> AbstractContextManager[Pool]:
    if scheduler is not None and workers:
        return cluster_pool(scheduler)
    return local_pool(workers, "".join(design.source.fingerprint.code.values()))


def _unfinished(journal: Journal, folder: Folder, design: Design, after: int = 0) -> Iterator[Task]:
    has_archives = folder.archives.is_dir()
    for name, overrides, ended in journal.states(after):
        keep = is_kept(name, design.keep) or name == design.kept_run
        archived = has_archives and (keep or not ended) and folder.archive(name).exists()
        if not ended or (keep and not archived):
            # An archive from an earlier attempt is replaced, so that it is the row's own run.
            yield Task(name, json.loads(overrides), keep or archived)
