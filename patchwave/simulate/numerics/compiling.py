"""Calling the kernel's vector arithmetic from plain numba functions."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from patchwave._jit import Function, allocating_kernel
from patchwave.simulate.kernel.lanes import INT64, WIDTH, Cursor, Lanes, as_lanes
from patchwave.simulate.kernel.loop import source_digest

_FOLDERS = (Path(inspect.getfile(Lanes)).parent, Path(__file__).parent)


def versioned(function: Function) -> Function:
    """A kernel that may call those in other files here, whose changes numba's cache misses."""
    function.__qualname__ += "".join(f"_{source_digest(folder)[:4].hex()}" for folder in _FOLDERS)
    return allocating_kernel(function)


def on_lanes(function: Callable[..., None]) -> Any:
    """`function` of fields and lanes, as `compiled(count, arguments)` over `count` places.

    The last run of lanes overlaps the one before, so `function` must not read what it stores.
    Arrays need `WIDTH` places even if `count` is less.
    """

    def typing(context: Any, count: Any, arguments: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
            cursor = Cursor()
            operands = as_lanes(context, builder, cursor, arguments, values[1])
            last = builder.sub(values[0], INT64(WIDTH))
            last = builder.select(builder.icmp_signed("<", last, INT64(0)), INT64(0), last)
            with cgutils.for_range_slice(builder, INT64(0), values[0], INT64(WIDTH)) as (at, _):
                cursor.position = builder.select(builder.icmp_signed("<", at, last), at, last)
                function(*operands)

        return types.none(types.int64, arguments), emit

    return intrinsic(typing)
