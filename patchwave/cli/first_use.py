"""Compiling the analyses' kernels on spare cores, while the first demo simulates."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

STATISTICS = ("local_period", "mean_correlation", "cv2_weighted")
_WORKS = ("classify", "summarize")
_HELPER = (
    "import sys; from patchwave.cli import entry, first_use; "
    "entry.start_quickly(); first_use.rehearse(sys.argv[1])"
)


@contextmanager
def compiling_meanwhile() -> Iterator[Callable[[str], None]]:
    """Start a process for each of `_WORKS` that has a core. Yields a way to wait for one."""
    helpers: dict[str, subprocess.Popen[bytes]] = {}

    def wait_for(work: str) -> None:
        if work in helpers:
            helpers[work].wait()

    with ExitStack() as stack:
        for work in _WORKS[: _spare_cores()]:
            command, quiet = [sys.executable, "-P", "-c", _HELPER, work], subprocess.DEVNULL
            with suppress(OSError):
                helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                helpers[work] = stack.enter_context(helper)
                # A demo that fails or is interrupted neither waits for it nor leaves it running.
                stack.callback(helper.kill)
        yield wait_for


def _spare_cores() -> int:
    """None are wanted if the kernels are cached already, or cannot be."""
    from patchwave._jit import awaits_caching, say_compiling
    from patchwave.analyze.pattern._wave_kernels import fill_waves

    if not awaits_caching(fill_waves):
        return 0
    from joblib import cpu_count

    say_compiling()
    return int(cpu_count()) - 1


def rehearse(work: str) -> None:
    """Do one of `_WORKS` on a small run, which puts its kernels in the cache."""
    import numpy as np

    from patchwave import analyze, classify, datasets

    # A cycle this slow is averaged in time, as some of the demo's are.
    time, _, x = np.indices((256, 12, 12))
    wave = np.exp(np.sin(time / 5 - x / 2))
    run = datasets.from_arrays(wave, wave)
    if work == "classify":
        classify.predict(run)
    else:
        analyze.summarize(run, statistics=STATISTICS)
