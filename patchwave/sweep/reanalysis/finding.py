"""The runs that files, folders, globs, sweeps and lists stand for, with their parameters."""

import glob
import json
import logging
import os
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from patchwave._errors import InputError
from patchwave._files import PathLike, as_path, is_pattern
from patchwave._messages import option
from patchwave.datasets.formats.folders import is_store, run_files, stacks
from patchwave.sweep.rows import BOOKKEEPING, Row, is_measured, parameter_column
from patchwave.sweep.sources.run_lists import FILE, is_run_list, listed_runs, path_of
from patchwave.sweep.sources.source import Point
from patchwave.sweep.store.paths import FolderPaths

Paths: TypeAlias = PathLike | Iterable[PathLike] | pd.DataFrame

_log = logging.getLogger("patchwave")


class Found(NamedTuple):
    """A file to read, or a folder or glob with the reason why it gave none."""

    path: Path
    error: str | None = None


class StoredRun(NamedTuple):
    """`source` and `options` are for `datasets.load`, and `labels` start the run's row."""

    source: Any
    labels: Row
    options: Point
    error: str | None = None


def find_runs(paths: Paths) -> Iterator[Found]:
    """The files that `paths` stand for, in order and each once.

    A folder is searched to any depth for files of runs, hidden ones apart.
    """
    return (Found(each.source, each.error) for each in stored_runs(paths))


def stored_runs(paths: Paths, *, stack: bool = False) -> Iterator[StoredRun]:
    """With `stack`, each folder or glob is one run that has a file for each time step."""
    if isinstance(paths, pd.DataFrame):
        yield from _listed(paths, Path())
        return
    given = [as_path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if stack:
        maps = [path for path in given if not _lists_runs(path)]
        yield from (StoredRun(source, {FILE: label}, {}) for label, source in stacks(maps))
        given = [path for path in given if path not in maps]
    seen = set()
    for path in given:
        for found in _expanded(path):
            identity = os.path.realpath(found.source)
            if identity not in seen:
                seen.add(identity)
                yield found


def _lists_runs(path: Path) -> bool:
    return is_run_list(path) or FolderPaths(path).holds_sweep


def _expanded(path: Path) -> list[StoredRun]:
    folder = FolderPaths(path)
    try:
        if is_run_list(path) and not _is_results(path):
            return list(_listed(path, path.parent))
        if folder.holds_sweep and (listed := _listed_in_sweep(path)):
            return listed
    except InputError as error:
        return [StoredRun(path, {FILE: str(path)}, {}, str(error))]
    if is_pattern(path):
        matches = sorted(glob.glob(str(path), recursive=True))  # noqa: PTH207 (may be absolute)
        files = [file for match in matches for file in _within(Path(match))]
        cause = "no run matches this pattern"
    elif files := _within(path):
        cause = ""
    elif folder.holds_sweep:
        cause = f"this sweep kept no archives; run it again with {option('keep', 'all')}"
    elif path.is_dir():
        cause = f"this folder holds no runs; if it is one run, a map a step, give {option('stack')}"
    else:
        cause = "is a sweep's table of results, not a run"
    origins = _origins(files)
    found = [StoredRun(file, _labels(file, origins.get(file, {})), {}) for file in files]
    return found or [StoredRun(path, {FILE: str(path)}, {}, f"{path}: {cause}")]


def _within(path: Path) -> list[Path]:
    # Not Path.is_dir, which fails on a name that cannot be read.
    is_folder = os.path.isdir(path) and not is_store(path)  # noqa: PTH112
    return [file for file in (run_files(path) if is_folder else [path]) if not _is_results(file)]


def _is_results(file: Path) -> bool:
    folder = FolderPaths(file.parent)
    return file in (folder.results_netcdf, folder.results_csv) and folder.holds_sweep


def _listed(table: Path | pd.DataFrame, folder: Path) -> Iterator[StoredRun]:
    points = listed_runs(table)
    # Of an earlier table of results, only the parameters are kept.
    is_results = {"outcome", "error"} <= points[0].keys()
    for point in points:
        path = path_of(point[FILE], folder)
        labels = {
            key if key in ("run", *BOOKKEEPING) else parameter_column(key): value
            for key, value in point.items()
            if key != FILE and not (is_results and is_measured(key))
        }
        yield StoredRun(path, {FILE: str(path), **labels}, {})


def _listed_in_sweep(path: Path) -> list[StoredRun]:
    """The files behind a sweep of finished runs, to be read as that sweep read them."""
    from patchwave.sweep.sources.finished import Finished
    from patchwave.sweep.store.folder import Folder
    from patchwave.sweep.store.results import load_options

    folder = Folder(path)
    try:
        manifest = folder.manifest()
    except InputError:  # its archives may still be read
        return []
    if manifest["source"] != Finished.key:
        return []
    with folder.reading() as journal:
        files = {run: json.loads(overrides)[FILE] for run, overrides, _ in journal.states()}
        rows = {file: journal.plan_row(run) for run, file in files.items()}
    options = load_options(manifest)
    return [StoredRun(Path(file), _labels(file, row), options) for file, row in rows.items()]


def _labels(file: object, row: Row) -> Row:
    return {FILE: str(file)} | {key: value for key, value in row.items() if key != FILE}


def _origins(files: list[Path]) -> dict[Path, Row]:
    """The id, parameters and seeds of each file that is among a sweep's archives."""
    origins: dict[Path, Row] = {}
    for parent, siblings in groupby(files, key=lambda file: Path(os.path.abspath(file)).parent):  # noqa: PTH100
        folder = FolderPaths(parent.parent)
        if parent == folder.archives and folder.holds_sweep:
            from patchwave.sweep.store.folder import Folder

            # An archive is whole in itself, so a journal that cannot be read only costs labels.
            try:
                with Folder(folder.path).reading() as journal:
                    origins |= {file: journal.plan_row(file.stem) for file in siblings}
            except InputError as error:
                _log.warning("The archives' parameters are left out: %s", error)
    return origins
