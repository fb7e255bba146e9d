"""What long work calls to say how far it has come, and the bars that show it."""

import builtins
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from time import monotonic

from patchwave._errors import InputError

# Given the amount done and the total. What it returns is ignored.
Progress = Callable[[int, int], object]
# True is a bar, False is none, and None is a bar if a person is watching.
ProgressChoice = Progress | bool | None

_TEXT_BAR_WIDTH = 30
_SECONDS_BETWEEN_DRAWINGS = 0.25

_within_work = ContextVar("within_work", default=False)


@contextmanager
def shown(progress: ProgressChoice, label: str, *, after: float = 0) -> Iterator[Progress | None]:
    """Yield what to call for a user's `progress` argument, or None if there is nothing to call.

    A bar that was not asked for appears only `after` so many seconds, and never within other work.
    """
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(f"progress: must be True, False or a function, not {progress!r:.40}")
    watched = progress is None and not _within_work.get() and (in_terminal() or _in_notebook())
    with within_work(), ExitStack() as stack:
        if progress is True or (watched and not after):
            yield stack.enter_context(_bar(label))
        elif watched:
            yield _delayed(lambda: stack.enter_context(_bar(label)), after)
        else:
            yield progress or None


@contextmanager
def within_work() -> Iterator[None]:
    """A block whose own long work draws no bar over the caller's, unless it is asked to."""
    token = _within_work.set(True)
    try:
        yield
    finally:
        _within_work.reset(token)


def in_terminal() -> bool:
    """Whether standard error, which a program without a console lacks, is a terminal."""
    return sys.stderr is not None and sys.stderr.isatty()


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython", builtins), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or type(shell).__name__ == "ZMQInteractiveShell"


def _delayed(start: Callable[[], Progress], seconds: float) -> Progress:
    due = monotonic() + seconds
    bar: Progress | None = None

    def report(done: int, total: int) -> None:
        nonlocal bar
        if bar is None and done < total and monotonic() >= due:
            bar = start()
        if bar is not None:
            bar(done, total)

    return report


def _bar(label: str) -> AbstractContextManager[Progress]:
    return _terminal_bar(label) if in_terminal() and not _in_notebook() else _text_bar(label)


@contextmanager
def _terminal_bar(label: str) -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=1 / _SECONDS_BETWEEN_DRAWINGS,
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def _text_bar(label: str) -> Iterator[Progress]:
    """A line that overwrites itself. Every notebook shows one, and rich's bar needs widgets."""
    drawn: float | None = None

    def report(done: int, total: int) -> None:
        nonlocal drawn
        if drawn is None or done >= total or monotonic() - drawn >= _SECONDS_BETWEEN_DRAWINGS:
            drawn = monotonic()
            bar = ("#" * (_TEXT_BAR_WIDTH * done // max(total, 1))).ljust(_TEXT_BAR_WIDTH, "-")
            print(f"\r{label} [{bar}] {done}/{total}", end="", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if drawn is not None:
            print(file=sys.stderr, flush=True)
