"""Keeping linear algebra on one thread.

A sum shared among threads rounds differently, so without this a run's statistics would depend in
their last bits on the machine's cores, and on whether a sweep's worker computed them.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# The limit is the whole process's, so the first caller sets it and the last one lifts it.
_lock = threading.Lock()
_limits: list[Any] = []


@cache
def _libraries() -> ThreadpoolController:
    """Found once, since the search takes milliseconds."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context, or a decorator, in which NumPy's BLAS uses one thread."""
    with _lock:
        is_needed = not _limits and any(
            each.num_threads != 1 for each in _libraries().lib_controllers
        )
        _limits.append(_libraries().limit(limits=1) if is_needed else None)
    try:
        yield
    finally:
        with _lock:
            if limit := _limits.pop():
                limit.restore_original_limits()
