"""Progress on standard error: a bar on a terminal, an occasional line in a log."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic

from patchwave._progress import Progress
from patchwave.cli.output import say

_SECONDS_BETWEEN_LINES = 15.0


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield a `progress(done, total)` for the library's `progress` arguments."""
    if not sys.stderr.isatty():
        yield _logged(label)
        return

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
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _logged(label: str) -> Progress:
    # Timed from the first report, because resumed work does not start at zero.
    first: tuple[float, int] | None = None
    said = monotonic()

    def report(done: int, total: int) -> None:
        nonlocal first, said
        now = monotonic()
        first = first or (now, done)
        if now - said >= _SECONDS_BETWEEN_LINES and done > first[1]:
            said = now
            left = round((total - done) * (now - first[0]) / (done - first[1]))
            say(f"{label}: {done:,} of {total:,}, {timedelta(seconds=left)} left")

    return report
