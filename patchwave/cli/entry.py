"""Running a command so that every expected failure ends in one message and an exit status."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NoReturn

import typer.main

from patchwave._errors import InputError
from patchwave._messages import each_warning_once
from patchwave.cli.app import app
from patchwave.cli.output import say, say_error

# A shell reports a process that a signal ended as 128 plus the signal's number.
_INTERRUPTED, _PIPE_CLOSED, _TERMINATED = 130, 141, 143
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# These run on a cluster, or run code of the user's.
_MAY_USE_DASK = frozenset(("sweep", "analyze", "report"))


def main(args: Sequence[str] | None = None) -> NoReturn:
    """Run the command in `args` (default: the process's own) and exit with its status."""
    if args is None:
        start_quickly()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # A command reads its input for several statistics, and each would repeat any doubt.
    with _unwinding_on_termination(), each_warning_once(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        status = _status_of(args)
    if status == _INTERRUPTED:
        say("Interrupted.")
    sys.exit(status)


def start_quickly() -> None:
    """Savings that are only ours to make when the whole process is the command's."""
    # Imports make few cycles, and searching for them takes a fifth of the time, at exit too.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # xarray imports dask wherever it is installed, just to ask whether an array is one of dask's.
    if _MAY_USE_DASK.isdisjoint(sys.argv[1:2]):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


def _status_of(args: Sequence[str] | None) -> int | str | None:
    try:
        try:
            return typer.main.get_command(app).main(args, prog_name="patchwave")
        except SystemExit as ended:
            # A closed pipe or a full disk may only show when the buffer is written.
            sys.stdout.flush()
            return ended.code
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        _abandon_output()
        return _PIPE_CLOSED
    except InputError as error:
        say_error(str(error))
    except MemoryError:
        say_error("out of memory; use a smaller lattice, fewer generations or fewer workers")
    except ImportError as error:
        # This is how a cap on memory shows while a compiled library loads.
        if "failed to map segment" not in str(error):
            raise
        say_error(f"out of memory while loading a library ({error}); raise the memory limit")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say_error(f"{where}{error.strerror or error}")
        try:
            sys.stdout.flush()
        except OSError:
            _abandon_output()
    return 1


def _abandon_output() -> None:
    """Keep Python from trying the unwritable buffer again, and complaining, as it exits."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """A job scheduler ends a job with SIGTERM; unwinding removes half-written temporary files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
