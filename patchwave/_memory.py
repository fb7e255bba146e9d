"""Refusing work that cannot fit in memory, before it starts."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from patchwave._errors import InputError

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_WHEN_UNKNOWN = 16 * 2**30


@cache
def _machine_memory() -> int:
    limits = [*_cgroup_limits(), *_slurm_limits()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits, default=_WHEN_UNKNOWN)


def _cgroup_limits() -> Iterator[int]:
    """Those of this process's cgroup and of all above it. SLURM's is on the job, some levels up."""
    own = {}
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own.update(dict.fromkeys(controllers.split(","), path))
    # Version 2 has one tree, with no controller's name; version 1 has a tree for memory.
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group = Path(own.get(controller, "").lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):
                yield int((_CGROUP_ROOT / controller / level / name).read_text())


def _slurm_limits() -> Iterator[int]:
    """The job's request, which a cluster without cgroups enforces by polling. Zero means all."""
    for names in (["SLURM_MEM_PER_NODE"], ["SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE"]):
        with suppress(KeyError, ValueError):
            if (megabytes := math.prod(int(os.environ[name]) for name in names)) > 0:
                yield megabytes * 2**20


def memory_limit() -> int:
    """Bytes this process may use: the least of the machine's, the job's and `ulimit`'s."""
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


@cache
def keep_freed_memory() -> None:
    """Let one run's arrays reuse the last one's memory, instead of faulting in fresh pages.

    glibc keeps freed memory up to twice the largest block that it has unmapped, if that was under
    32 MB. The second block therefore comes from the heap, and NumPy asks Linux for huge pages for
    it, which later arrays inherit. Neither is touched, so they cost nothing with any allocator.
    """
    import numpy as np

    with suppress(MemoryError):
        np.empty(31 * 2**20, np.uint8)
        np.empty(30 * 2**20, np.uint8)
