"""Reading a sweep's folder: its table, what it is, and the run behind any row. No code is run."""

import glob
import logging
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from patchwave import datasets, simulate
from patchwave._display import Card, Fact, Shown
from patchwave._errors import InputError
from patchwave._files import PathLike, as_path, stamp_of
from patchwave._messages import option
from patchwave.datasets.text.toml_files import toml_text
from patchwave.sweep.design.values import with_files
from patchwave.sweep.refinement.inference import GRID
from patchwave.sweep.sources.digests import file_digest
from patchwave.sweep.sources.finished import STAMP, Finished
from patchwave.sweep.sources.program import OUTPUT, Program, filled
from patchwave.sweep.sources.run_lists import FILE
from patchwave.sweep.sources.source import Point
from patchwave.sweep.store.folder import Folder
from patchwave.sweep.store.manifest import Manifest
from patchwave.sweep.store.snapshots import pictured_run

_log = logging.getLogger("patchwave")


@dataclass(frozen=True)
class Description(Shown):
    """What a sweep's folder holds, from `describe`.

    Attributes
    ----------
    title : str
        The sweep's `description`, or else the name of its file.
    keys : tuple of str
        The columns that vary, with "case" standing for the keys that the cases set.
    runs, finished : int
        How many runs the whole sweep has, and how many have ended without an error.
    seed : int
        The source of every run's seeds.
    model : str
        The classifier's id.
    base : dict
        The base spec or, for another simulator, the parameters that all runs share.
    source : dict
        The `simulator`, `command` or `local_map`, and the readers' options, as they were given.

    Examples
    --------
    >>> from patchwave import sweep
    >>> design = {"description": "Trial", "base": "comins1992-chaos", "vary": {"generations": [4]}}
    >>> _ = sweep.run(design, "trial", workers=1, statistics=False)
    >>> sweep.describe("trial")
    Description of a sweep: Trial
      keys: generations   runs: 1   finished: 1   seed: 0   model: ...
    """

    title: str
    keys: tuple[str, ...]
    runs: int
    finished: int
    seed: int
    model: str
    base: dict[str, Any]
    source: dict[str, Any] = field(default_factory=dict)

    def _card(self) -> Card:
        facts = [
            Fact("keys", self.keys or "none", meaning="what varies"),
            Fact("runs", self.runs, meaning="in the whole sweep"),
            Fact("finished", self.finished, meaning="ended without an error"),
            Fact("seed", self.seed, meaning="the source of every run's seeds"),
            Fact("model", self.model, meaning="the classifier"),
            *(Fact(key, value) for key, value in self.source.items()),
        ]
        note = "The settings that all runs share are in .base." if self.base else ""
        return Card(f"Description of a sweep: {self.title}", facts, note=note)


def describe(folder: PathLike) -> Description:
    """What the sweep in `folder` varies, and how far it has come.

    Parameters
    ----------
    folder : path
        The sweep's folder.

    Returns
    -------
    Description
        Its title, varied keys, counts of runs, seed, classifier and shared settings.

    Examples
    --------
    >>> from patchwave import sweep
    >>> design = {"base": "comins1992-chaos", "vary": {"generations": [4, 5]}}
    >>> _ = sweep.run(design, "two-runs", workers=1, statistics=False)
    >>> description = sweep.describe("two-runs")
    >>> description.keys, description.finished
    (('generations',), 2)
    """
    stored = Folder(folder)
    manifest = stored.manifest()
    with stored.reading() as journal:
        return Description(
            title=manifest["title"],
            keys=tuple(key for key in manifest["keys"] if key not in manifest["case_keys"]),
            runs=manifest["refine"].get("runs") or journal.planned(),
            finished=journal.finished(),
            seed=manifest["seed"],
            model=manifest["model"],
            base=manifest["base"],
            source=manifest["given"],
        )


def load_results(folder: PathLike) -> pd.DataFrame:
    """The table of a sweep, a row for each run; of an unfinished one, the rows so far.

    Parameters
    ----------
    folder : path
        The sweep's folder.

    Returns
    -------
    pandas.DataFrame
        As from `run`. For a refined sweep, `attrs["grid"]` has all the values of each refined key.

    Examples
    --------
    >>> from patchwave import sweep
    >>> design = {"base": "comins1992-chaos", "vary": {"generations": [4, 5]}}
    >>> _ = sweep.run(design, "two-runs", workers=1, statistics=False)
    >>> sweep.load_results("two-runs")["generations"].tolist()
    [4, 5]
    """
    stored = Folder(folder)
    with stored.reading() as journal:
        results = journal.table()
    if refine := stored.manifest()["refine"]:
        results.attrs[GRID] = refine.get("grid")
    return results


def load_run(folder: PathLike, run: str) -> xr.Dataset:
    """The run behind a row of a sweep's results.

    It comes from its archive if that was kept, or from its file in a list of finished runs. A run
    of a built-in model is otherwise simulated again. Your own code is never run.

    Parameters
    ----------
    folder : path
        The sweep's folder.
    run : str
        The row's id, from the column `run`.

    Returns
    -------
    xarray.Dataset
        The run, with densities as (generation, y, x).

    Raises
    ------
    InputError
        If the run is from your own code and was not kept, or its map file has changed.

    Examples
    --------
    >>> from patchwave import sweep
    >>> design = {"base": "comins1992-chaos", "set": {"generations": 5}}
    >>> row = sweep.run(design, "one-run", workers=1, statistics=False).iloc[0]
    >>> int(sweep.load_run("one-run", row["run"])["generation"][-1])
    5
    """
    stored = Folder(folder)
    overrides, manifest = _overrides(stored, run), stored.manifest()
    if stored.archive(run).is_file():
        return datasets.load(stored.archive(run))
    if manifest["source"] == Finished.key:
        if stamp_of(Path(overrides[FILE])) not in (None, overrides[STAMP]):
            _log.warning("%s has been written to since the sweep read it.", overrides[FILE])
        return datasets.load(overrides[FILE], **load_options(manifest))
    if not _replays(manifest):
        raise InputError(
            f"{stored.path}: kept no archive of run '{run}', and opening a folder never runs your "
            f"code; run the sweep again with {option('keep', run)}, or keep all"
        )
    if name := _changed_file(manifest, overrides):
        raise InputError(f"{name}: has changed since the sweep, so run '{run}' cannot be repeated")
    return simulate.run(simulate.load_spec(stored.base(), overrides), progress=False)


def pictured(folder: PathLike, run: str) -> xr.Dataset:
    """Enough of a run to draw its hosts when last present."""
    with Folder(folder).reading() as journal:
        snapshot = journal.snapshot(run)
    return load_run(folder, run) if snapshot is None else pictured_run(snapshot)


def load_options(manifest: Manifest) -> Point:
    """The options with which a sweep read its runs."""
    given = manifest["given"].items()
    options = {key.removeprefix("load."): value for key, value in given if key.startswith("load.")}
    return with_files(options, manifest["rerun"].get("files", {}))


def rerun_command(folder: PathLike, run: str) -> str:
    """The POSIX shell command that makes one run of a sweep again.

    For a built-in model or a program, it writes a file named after the run. For a function or a
    local map, it has the sweep keep the run's archive; if the sweep had no file, it is a comment
    that gives the Python call. For a finished run, it classifies the file.

    Parameters
    ----------
    folder : path
        The sweep's folder.
    run : str
        The row's id, from the column `run`.

    Returns
    -------
    str
        One line, to run in the folder from which `folder` was named.

    Examples
    --------
    >>> from patchwave import sweep
    >>> design = {"base": "comins1992-chaos", "set": {"generations": 5}}
    >>> row = sweep.run(design, "one-run", workers=1, statistics=False).iloc[0]
    >>> sweep.rerun_command("one-run", row["run"])
    'patchwave simulate one-run/base.toml --seed ... -o r....nc'
    """
    stored = Folder(folder)
    overrides, manifest = _overrides(stored, run), stored.manifest()
    if _replays(manifest):
        if name := _changed_file(manifest, overrides):
            _log.warning("%s has changed since the sweep, so run %s would differ.", name, run)
        words = ["simulate", str(stored.base_file), "--seed", str(overrides.pop("seed"))]
        for key, value in overrides.items():
            words += ["--set", f"{key}={toml_text(value)}"]
        return shlex.join(["patchwave", *words, "-o", f"{run}.nc"])
    if manifest["source"] == Program.key:
        values = with_files(manifest["base"], manifest["rerun"]["files"]) | overrides
        values[OUTPUT] = run + Path(manifest["given"][OUTPUT]).suffix
        return shlex.join(filled(word, values) for word in manifest["rerun"]["words"])
    if manifest["source"] == Finished.key:
        return shlex.join(
            ["patchwave", "classify", overrides[FILE], *_flags(load_options(manifest))]
        )
    if file := manifest["rerun"].get("sweep"):
        words = ["patchwave", "sweep", file, "-o", str(stored.path), "--keep", run]
        if manifest["statistics"] is not True:
            words += ["--statistics", ",".join(manifest["statistics"]) or "none"]
        return shlex.join(words)
    given = ", ".join(f"{key}={value!r}" for key, value in overrides.items())
    return f"# In Python: sweep.run(design, {str(stored.path)!r}, keep={run!r}), for {given}"


def _flags(options: Point) -> list[str]:
    flags = {"--" + key.replace("_", "-"): value for key, value in options.items()}
    return [flag if v is True else f"{flag}={v}" for flag, v in flags.items() if v is not False]


def _replays(manifest: Manifest) -> bool:
    return manifest["source"] == "base" and not manifest["given"]


def _changed_file(manifest: Manifest, overrides: Point) -> str | None:
    """A map that the run reads and that is no longer what the sweep read."""
    for path in overrides.values():
        if isinstance(path, str) and Path(path).is_absolute():
            # A run has the full path, and the manifest the name as it was given.
            digests = {
                digest
                for name, digest in manifest["files"].items()
                if Path(path).match(glob.escape(str(as_path(name))))
            }
            if digests and Path(path).is_file() and file_digest(path) not in digests:
                return path
    return None


def _overrides(folder: Folder, run: str) -> Point:
    with folder.reading() as journal:
        overrides = journal.overrides(str(run))
    if overrides is None:
        raise InputError(f"{folder.path}: has no run '{run}'; ids are in the column 'run'")
    return overrides
