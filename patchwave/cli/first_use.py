"""Compiling the analyses' kernels on spare cores, while the first demo simulates."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

# The kernels of `analyze` that can be imported without xarray, and each argument's type and axes.
# The demo compiles whichever it finds missing. So the summary's come first, to be ready in time,
# and the classifier's in the reverse of their use, for the two processes to meet in the middle.
KERNELS = {
    "summary._kernels.find_moments": "f8:2 f8:1 f8:2 f8:1",
    "summary._kernels.cv2_in_lanes": "f8:2 f8:2 i8:1 u8:1 u4:1 f8:1 f8:2 f8:2 f8:2",
    "summary._kernels.sum_deviations": "f8:2 f8:1 f8:2 f8:2",
    "summary._kernels.scale": "f8:2 f8 f8 f4:2",
    "periods._kernels.find_peaks": "f4:2 i8 f8 f8:2",
    "pattern._kernels.pool": "f8:2 i8:1 f8:2 f8:2",
    "pattern._wave_kernels.add_likeness": "f4:3 i8:1 b1 f8:1",
    "pattern._wave_kernels.fill_waves": "f4:3 i8 u8 f4:1 f4:2 f4:1 f4:2 f4:3 f4:3 f4:2 f4:3 f4:2",
    "pattern._kernels.change_sums": "f4:2 b1:1 i8:2 i8 f4:1 f8:1",
    "pattern._kernels.products": "f4:2 b1:1 i8:1 i8:1 f4:1",
    "pattern._kernels.paces": "f4:2 f4:1 f4:1 f4:1",
    "pattern._kernels.add_rows": "f4:2 f4:1 i8:1 f4:2",
    "pattern._kernels.reliefs": "f4:2 f4:2 i8:1 f4:1 f4:2",
    "pattern._kernels.scaled": "f8:2 f8:1 f4:2 f4:2 i8",
    "pattern._kernels.main_cycle": "f4:2 f8:2 f4:1 f8:1",
    "pattern._kernels.squash": "f4:2 f4:1 f4:2 f4:2",
    "pattern._kernels.tally": "f8:2 f8:2",
}
_MOST_HELPERS = 3
# numba would import SciPy's linear algebra, which no kernel uses.
_HELPER = (
    "import gc, sys; gc.disable(); sys.modules['scipy'] = None; "
    "from patchwave.cli import first_use; first_use.compile_kernels(sys.argv[1:])"
)


@contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """Share `KERNELS` among a process for each spare core, for as long as the block lasts."""
    helpers, quiet = min(_spare_cores(), _MOST_HELPERS), subprocess.DEVNULL
    with ExitStack() as stack:
        for first in range(helpers):
            command = [sys.executable, "-P", "-c", _HELPER, *list(KERNELS)[first::helpers]]
            with suppress(OSError):
                helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                # A demo that fails or is interrupted neither waits for it nor leaves it running.
                stack.callback(stack.enter_context(helper).kill)
        yield


def _spare_cores() -> int:
    """None are wanted if the kernels are cached already, or cannot be."""
    from patchwave._jit import awaits_caching, say_compiling

    if not awaits_caching(kernel_and_types("pattern._wave_kernels.fill_waves")[0]):
        return 0
    from joblib import cpu_count

    say_compiling()
    return int(cpu_count()) - 1


def kernel_and_types(name: str) -> tuple[Any, tuple[Any, ...]]:
    """One of `KERNELS`, and numba's types for its arguments."""
    import numpy as np
    from numba import from_dtype, types

    def type_of(code: str, _: str, axes: str) -> Any:
        number = from_dtype(np.dtype(code))
        return types.Array(number, int(axes), "C") if axes else number

    module, _, function = name.rpartition(".")
    kernel = getattr(import_module(f"patchwave.analyze.{module}"), function)
    return kernel, tuple(type_of(*each.partition(":")) for each in KERNELS[name].split())


def compile_kernels(names: list[str]) -> None:
    """Put these of `KERNELS` in the cache."""
    for kernel, arguments in map(kernel_and_types, names):
        kernel.compile(arguments)
