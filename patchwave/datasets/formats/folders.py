"""Finding runs in folders, and the files that are the steps of one run."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path

from patchwave._errors import InputError
from patchwave._files import PathLike, as_path, is_pattern
from patchwave.datasets.foreign.steps import natural_key
from patchwave.datasets.formats.table import FORMATS, TEXT, format_of
from patchwave.datasets.formats.zarr_stores import is_store

__all__ = [
    "SUFFIXES",
    "is_pattern",
    "is_store",
    "name_of",
    "run_files",
    "stacks",
    "step_files",
    "step_labels",
]

SUFFIXES = tuple(dict.fromkeys(suffix for each in (*FORMATS, TEXT) for suffix in each.suffixes))
_ALWAYS_RUNS = {s for each in FORMATS if each.open and not each.holds_run for s in each.suffixes}
_ENDING = re.compile(rf"({'|'.join(map(re.escape, SUFFIXES))})(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
# What a GIS and an editor keep beside a map.
_SIDECARS = (".prj", ".xml", ".ovr", ".tfw", ".aux", ".qml", ".dbf", ".cpg", ".clr", ".bak", ".md")
# The mark of a sweep's folder, whose own files are no runs.
_SWEEP = "sweep.json"

Source = PathLike | list[Path]


def _matches(pattern: Path) -> list[Path]:
    found = glob.glob(str(pattern), recursive=True)  # noqa: PTH207 (may be absolute)
    return [Path(each) for each in sorted(found, key=natural_key)]


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path) and not is_store(path)  # noqa: PTH112 (false if it cannot be read)


def _below(folder: Path) -> Iterator[Path]:
    for top, folders, files in os.walk(folder):
        stores = [name for name in folders if is_store(Path(top, name))]
        folders[:] = [name for name in folders if name not in stores and not name.startswith(".")]
        if _SWEEP in files:
            files[:] = [
                name for name in files if name != _SWEEP and not name.startswith("results.")
            ]
        yield from (Path(top, name) for name in files + stores if not name.startswith("."))


def run_files(folder: Path) -> list[Path]:
    """The runs in `folder`, to any depth, without the maps and notes that lie among them."""
    runs: list[Path] = []
    tables: list[Path] = []
    for file in sorted(_below(folder)):
        if file.suffix.lower() in _ALWAYS_RUNS or file.is_dir():
            runs.append(file)
        elif file.suffix.lower() in SUFFIXES and file.is_file():
            try:
                kind = format_of(file)
                if kind.holds_run and kind.holds_run(file):
                    (tables if kind is TEXT else runs).append(file)
            except (InputError, OSError) as error:
                # Loading it will say what is wrong; but without its library, nothing is known.
                (tables if " extra" in str(error) else runs).append(file)
    # Beside other runs, a table of time, x and y is more likely to be field data.
    return runs or tables


def step_files(source: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files that a folder, a pattern or a list stands for, each a time step."""
    if not isinstance(source, str | os.PathLike):
        return [as_path(each) for each in source]
    path = as_path(source)
    if _is_folder(path):
        try:
            inside = [each for each in path.iterdir() if not each.name.startswith((".", "~$"))]
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from error
    else:
        inside = _matches(path)
    files = [
        each
        for each in inside
        if not _is_folder(each) and each.suffix.lower() not in _SIDECARS
        if not each.stem.lower().startswith("readme")
    ]
    if not _is_folder(path):
        return files
    known = [each for each in files if _ENDING.search(each.name)]
    return sorted(known or files, key=lambda each: natural_key(each.name))


def stacks(paths: PathLike | Iterable[PathLike]) -> list[tuple[str, Source]]:
    """Each run's name and source: one for each folder and pattern, and one for all loose files."""
    found: list[tuple[str, Source]] = []
    loose: list[Path] = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = as_path(given)
        folders = list(filter(_is_folder, _matches(path) if is_pattern(path) else [path]))
        if folders or is_pattern(path):
            found += [(str(each), each) for each in folders or [path]]
        else:
            loose.append(path)
    if len(loose) > 1:
        return [*found, (name_of(loose), loose)]
    return found + [(str(each), each) for each in loose]


def name_of(files: list[Path]) -> str:
    """What to call the run that `files` make."""
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*map(str, files), strict=False))
    return "".join(letters[0] for letters in shared).rstrip("0123456789") + "*"


def step_labels(files: list[Path]) -> list[str]:
    """What orders each file: its name without endings, below the folder that all of them share."""
    top = Path(os.path.commonpath([each.absolute().parent for each in files]))
    names = [each.absolute().relative_to(top).as_posix() for each in files]
    return [
        re.sub(r"\.[A-Za-z]\w{0,4}$" if not _ENDING.search(n) else _ENDING, "", n) for n in names
    ]
