"""One run's work, in whichever process does it: making it, measuring it and keeping it."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from patchwave import __version__, datasets
from patchwave._errors import InputError
from patchwave._memory import keep_freed_memory
from patchwave._threads import one_blas_thread
from patchwave.datasets.extinction import unknown_ending
from patchwave.datasets.unchanged import unchanged
from patchwave.sweep.notices import gathered
from patchwave.sweep.rows import (
    Row,
    error_text,
    outcome_cells,
    statistic_cells,
    verdict_cells,
    versions,
)
from patchwave.sweep.sources.source import Point, Source
from patchwave.sweep.store.folder import Folder
from patchwave.sweep.store.journal import SNAPSHOT
from patchwave.sweep.store.snapshots import snapshot_of

# The entry of a row that takes its run's warnings back to the sweep.
WARNINGS = "warnings"


class Task(NamedTuple):
    run: str
    overrides: Point
    keep: bool


@dataclass(frozen=True)
class Job:
    """What every run of a sweep shares. Calling it does one run, and returns its row."""

    source: Source
    statistics: tuple[str, ...] | None
    model: Any
    folder: Folder
    version: str = __version__

    def __call__(self, task: Task) -> Row:
        if self.version != __version__:
            raise InputError(f"a worker has patchwave {__version__}, not {self.version}")
        self.source.prepare()
        keep_freed_memory()
        row: Row = {"run": task.run, "outcome": "failed"}
        run = None
        with gathered() as warnings:
            try:
                if task.keep:
                    self._measure(run := self.source.run(task.overrides), row)
                else:
                    with self.source.lend(task.overrides) as lent:
                        self._measure(lent, row)
            except Exception as error:
                row["error"] = error_text(error)
            # Outside the guard: a full disk is no fault of the run, and must stop the sweep.
            if run is not None:
                self._archive(run, row)
        return row | {"versions": versions(self.source.fingerprint), WARNINGS: warnings}

    def _measure(self, run: xr.Dataset, row: Row) -> None:
        """Fill `row` as far as it goes. Another simulator's run has failed until it is measured."""
        ending = outcome_cells(run)
        if ending["outcome"]:
            row |= ending
        elif not ending["extinct_species"] and (cause := unknown_ending(run)):
            raise InputError(cause)
        with one_blas_thread(), unchanged(run):  # once, not for each
            row |= statistic_cells(run, self.statistics)
            row |= verdict_cells(run, self.model)
        if not ending["outcome"]:
            row |= ending | {"outcome": "extinct" if ending["extinct_species"] else "completed"}
        if not self.source.replays:
            with suppress(InputError):
                row[SNAPSHOT] = snapshot_of(run)

    def _archive(self, run: xr.Dataset, row: Row) -> None:
        if not self.folder.archives.is_dir():
            raise InputError(
                f"{self.folder.archives}: a worker cannot see this folder; archives can only be "
                "kept on a file system that the workers share"
            )
        try:
            datasets.save(run, self.folder.archive(row["run"]))
        except InputError as error:
            if self.source.replays or _comes_from_the_disk(error):
                raise
            row.setdefault("error", str(error))
            row["regime"] = None


def _comes_from_the_disk(error: BaseException | None) -> bool:
    return error is not None and (
        isinstance(error, OSError) or _comes_from_the_disk(error.__cause__)
    )
