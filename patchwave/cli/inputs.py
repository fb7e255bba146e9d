"""Refusing a missing file at once, before any library has been imported to read it."""

import glob
import os
from pathlib import Path

from patchwave._errors import InputError
from patchwave._files import PathLike, as_path, existing_file, is_pattern


def require_inputs(*paths: PathLike | None) -> None:
    """Refuse a name that is not there. What is there, or may be, is left to its reader."""
    for path in paths:
        if (
            path is not None
            and not os.path.lexists(as_path(path))
            and not is_pattern(as_path(path))
        ):
            existing_file(path)


def require_model(model: Path | None) -> None:
    if model is not None and not str(model).startswith("builtin-"):
        require_inputs(model)


def missing_runs(runs: list[Path]) -> list[str]:
    """A message for each of the files, folders and globs that is not there."""
    errors = []
    for path in runs:
        try:
            require_inputs(path)
            if is_pattern(path) and not any(glob.iglob(str(path), recursive=True)):  # noqa: PTH207
                raise InputError(f"{path}: no run matches this pattern")
        except InputError as error:
            errors.append(str(error))
    return errors
