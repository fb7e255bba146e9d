"""Warnings that many runs share: gathered where each run is done, and said once."""

import logging
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from patchwave._errors import InputError
from patchwave._messages import WITHOUT_FMA

_MOST_KINDS = 20

_log = logging.getLogger("patchwave")


@contextmanager
def _filtered(keep: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    """`keep` sees this thread's warnings, before the filters of any enclosing block."""
    thread = threading.get_ident()

    def own(record: logging.LogRecord) -> bool:
        # The notice of a compilation explains a pause, so it cannot wait.
        other = record.thread != thread or record.levelno < logging.WARNING
        return other or record.module == "_jit" or keep(record)

    _log.filters.insert(0, own)
    try:
        yield
    finally:
        _log.filters.remove(own)


@contextmanager
def gathered() -> Iterator[list[str]]:
    """The warnings of the block go into this list, and not to the log."""
    messages: list[str] = []

    def take(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    with _filtered(take):
        yield messages


@contextmanager
def without_path(prefix: str) -> Iterator[None]:
    """Leave a scratch folder, which is another in every run, out of warnings and errors."""

    def shorten(record: logging.LogRecord) -> bool:
        record.msg, record.args = record.getMessage().replace(prefix, ""), ()
        return True

    try:
        with _filtered(shorten):
            yield
    except InputError as error:
        raise InputError(str(error).replace(prefix, "")) from error


class Notices:
    """Says the first warning of each kind at once, and at the end how many runs shared it."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    def add(self, messages: Iterable[str], file: object = None) -> None:
        for message in dict.fromkeys(messages):
            kind = re.sub(r"\d[\d,.]*", "#", message.replace(str(file or ""), ""))
            if kind not in self._first and len(self._first) < _MOST_KINDS:
                self._first[kind] = message
                _log.warning("%s", message)
            self._counts[kind if kind in self._first else ""] += 1

    def close(self) -> None:
        for kind, message in self._first.items():
            # Each worker says this of its first run, but it is true of the machine.
            if self._counts[kind] > 1 and not message.startswith(WITHOUT_FMA):
                _log.warning("%d runs in all had a warning like: %s", self._counts[kind], message)
        if self._counts[""]:
            _log.warning("%d warnings of other kinds are not shown.", self._counts[""])
