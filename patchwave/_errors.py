"""The one error that bad input raises."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """A file, spec or argument cannot be used; the message names it and the cause.

    Examples
    --------
    >>> from patchwave import InputError, analyze
    >>> try:
    ...     analyze.period([0, 3, 1, 4], transform="log")
    ... except InputError as error:
    ...     print(error)
    the data hold zeros, which have no logarithm; ...
    """


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra: run `pip install {module}`, "
            f'or `pip install ".[{extra}]"` in a clone of patchwave'
        ) from error
