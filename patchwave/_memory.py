"""Refusing work that cannot fit in memory, before it starts."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from patchwave._errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_WHEN_UNKNOWN = 16 * 2**30


@cache
def _machine_memory() -> int:
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limits, default=_WHEN_UNKNOWN)


def memory_limit() -> int:
    """Bytes this process may use: the least of the machine's, the container's and `ulimit`'s."""
    limit = _machine_memory()
    if sys.platform != "win32":
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            cap = resource.getrlimit(kind)[0]
            if cap != resource.RLIM_INFINITY:
                limit = min(limit, cap)
    return limit


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse `what` if its `size` in bytes is more than three quarters of the memory limit."""
    allowed = 0.75 * memory_limit()
    if size > allowed:
        raise InputError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and the limit here is "
            f"{allowed / 1e9:,.1f} GB; {advice}"
        )
