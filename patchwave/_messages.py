"""The parts of error messages that Python and the command line share."""

import difflib
import logging
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from patchwave._errors import InputError

_MOST_LISTED = 8

# How the one warning that is about the machine, and not about a run, begins.
WITHOUT_FMA = "Simulating without fused multiply-add"


def option(name: str, value: object = ...) -> str:
    """An option as both kinds of user would type it: `layout='long' (--layout long)`."""
    flag = "--" + name.replace("_", "-")
    if value is ...:
        return f"{name}= ({flag})"
    return f"{name}={value!r} ({flag} {shlex.quote(str(value))})"


def check_choice(name: str, value: object, choices: Iterable[str | None]) -> None:
    """Refuse a value that is not among `choices`, which hold None if it may be left unset."""
    choices = tuple(choices)
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"{name} must be one of {listed(filter(None, choices))}, not {value!r}")


def listed(items: Iterable[object]) -> str:
    """The first few of `items`, quoted, for a message."""
    shown = [repr(str(item)[:40]) for item in items]
    more = ", ..." if len(shown) > _MOST_LISTED else ""
    return ", ".join(shown[:_MOST_LISTED]) + more or "none"


def did_you_mean(given: str, known: Iterable[str], cutoff: float = 0.75) -> str:
    """The end of a message that offers the nearest of `known`; empty if none is near."""
    known = list(known)
    same_ending = [name for name in known if name.endswith("." + given.rpartition(".")[2])]
    close = difflib.get_close_matches(given.lower(), known, n=1, cutoff=cutoff) or same_ending
    return f"; did you mean {close[0]}?" if close else ""


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Make sure that the message of an `InputError` raised in the block starts with `path`."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}:"):
            raise
        raise InputError(f"{path}: {error}") from error


@contextmanager
def each_warning_once(
    kind_of: Callable[[logging.LogRecord], str | None] = logging.LogRecord.getMessage,
) -> Iterator[None]:
    """Let only the first warning of each kind through. One of no kind always passes."""
    said: set[str | None] = set()

    def is_new(record: logging.LogRecord) -> bool:
        kind = kind_of(record)
        is_first = kind is None or kind not in said
        said.add(kind)
        return is_first

    logger = logging.getLogger("patchwave")
    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)
