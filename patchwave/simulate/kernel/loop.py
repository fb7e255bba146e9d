"""Fuses a generation's passes into machine code, and runs them over a list of tasks."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, typeof, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic
from numpy.typing import NDArray

from patchwave._jit import kernel
from patchwave._messages import WITHOUT_FMA
from patchwave.simulate.kernel.dispersal import Layer
from patchwave.simulate.kernel.lanes import (
    DOUBLE,
    INT64,
    Cursor,
    Field,
    Lanes,
    Tally,
    as_lanes,
)

# Buffers 0 and 1 take turns to hold the densities; the passes before the last write to the rest.
STATE_BUFFERS = 2

_TABLE, _LIST = types.int64[:, ::1], types.int64[::1]
_ARGUMENT_TYPES = (
    *(types.float64[:, :, ::1], types.int64, types.int64, _TABLE, _TABLE, _TABLE),
    *(types.float64[:, :, ::1], _LIST, _LIST, types.float64[:, :, :, ::1]),
)
_OLD_PROCESSORS = ("generic", "x86-64", "x86-64-v2", "core2", "nehalem", "sandybridge", "ivybridge")
_kernels: dict[Any, Callable[..., None]] = {}


def _fill_halo(fields: list[Field], halo: Field, first: ir.Value, last: ir.Value) -> None:
    builder = halo.builder
    with cgutils.for_range(builder, last, start=first) as loop:
        pair = builder.mul(loop.index, INT64(2))
        target, source = halo.item(pair), halo.item(builder.add(pair, INT64(1)))
        for field in fields:
            builder.store(field.item(source), builder.gep(field.data, [target]))


@intrinsic
def _update_strip(
    typing: Any,
    passes: Any,
    buffers: Any,
    source: Any,
    bounds: Any,
    halo: Any,
    generation: Any,
    totals: Any,
) -> Any:
    """One generation of one strip. Returns its hosts, its parasitoids and its floored cells."""
    signature = types.UniTuple(types.float64, 3)(
        passes, buffers, types.int64, bounds, halo, types.int64, totals
    )

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        cursor = Cursor()
        steps, memory, current, (start, stop, first_halo, last_halo), copies, number, sums = (
            as_lanes(context, builder, cursor, kind, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        shape = context.make_array(buffers)(context, builder, arguments[1]).shape
        length = builder.extract_value(shape, 2)
        species = len(steps[-1].census.floors)

        def fields(buffer: ir.Value) -> list[Field]:
            rows = [builder.add(builder.mul(buffer, INT64(2)), INT64(i)) for i in range(species)]
            starts = [builder.gep(memory.data, [builder.mul(row, length)]) for row in rows]
            return [Field(builder, data, cursor) for data in starts]

        earlier = [Layer(fields(current), sums[:species])]
        floored = Tally(builder)
        for index, step in enumerate(steps):
            is_last = index == len(steps) - 1
            output = fields(
                builder.xor(current, INT64(1)) if is_last else INT64(STATE_BUFFERS + index)
            )
            running = [Tally(builder) for _ in output]
            with cursor.walk(builder, start, stop):
                results = step.apply(earlier, Lanes.repeat(builder, number), floored)
                for field, total, result in zip(output, running, results, strict=True):
                    field.store(result)
                    total.add(result)
            _fill_halo(output, copies, first_halo, last_halo)
            written = [total.total() for total in running]
            earlier.append(Layer(output, [Lanes.repeat(builder, total) for total in written]))
        counts = [written[0], written[1] if species == 2 else DOUBLE(0.0), floored.total()]
        return context.make_tuple(builder, signature.return_type, counts)

    return signature, emit


@intrinsic
def _record(
    typing: Any, buffers: Any, source: Any, starts: Any, rows: Any, frames: Any, slot: Any
) -> Any:
    """Copy a range of rows to a record. Slices would take longer to compile than a small model."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        def item(argument: int, *indices: ir.Value) -> ir.Value:
            kind = signature.args[argument]
            array = context.make_array(kind)(context, builder, values[argument])
            return cgutils.get_item_pointer(context, builder, kind, array, indices)

        shape = context.make_array(frames)(context, builder, values[4]).shape
        species, _, _, columns = cgutils.unpack_tuple(builder, shape)
        first, last = cgutils.unpack_tuple(builder, values[3])
        with (
            cgutils.for_range(builder, species) as each,
            cgutils.for_range(builder, last, start=first) as row,
        ):
            cells = item(0, values[1], each.index, builder.load(item(2, row.index)))
            cgutils.raw_memcpy(
                builder, item(4, each.index, values[5], row.index, INT64(0)), cells, columns, 8
            )

    return types.none(buffers, types.int64, starts, rows, frames, types.int64), emit


def _advance(
    passes: Any,
    buffers: NDArray[np.float64],
    current: int,
    generation: int,
    tasks: NDArray[np.int64],
    strips: NDArray[np.int64],
    halo: NDArray[np.int64],
    totals: NDArray[np.float64],
    row_starts: NDArray[np.int64],
    slots: NDArray[np.int64],
    frames: NDArray[np.float64],
) -> None:
    """Do each (step, strip) task, where step 0 starts from `generation` in buffer `current`.

    Sums go to `totals[step + 1, strip]`, and densities to `frames[:, slots[step]]` unless that is
    negative. A row of `strips` is its range of cells, of halo copies and of lattice rows.
    """
    for task in range(len(tasks)):
        step, strip = tasks[task, 0], tasks[task, 1]
        source = (current + step) & 1
        bounds = (strips[strip, 0], strips[strip, 1], strips[strip, 2], strips[strip, 3])
        before = (totals[step, strip, 0], totals[step, strip, 1])
        after = _update_strip(passes, buffers, source, bounds, halo, generation + step + 1, before)
        later = step + 1
        totals[later, strip, 0], totals[later, strip, 1], totals[later, strip, 2] = after
        if slots[step] >= 0:
            rows = (strips[strip, 4], strips[strip, 5])
            _record(buffers, source ^ 1, row_starts, rows, frames, slots[step])


def _structure(part: Any) -> Any:
    if isinstance(part, tuple):
        return (type(part), *map(_structure, part))
    return part.dtype if isinstance(part, np.ndarray) else type(part).__name__


def _sources(structure: Any) -> set[Path]:
    """The file of each part. Its neighbours count too, since it may call their functions."""
    if not isinstance(structure, tuple):
        return set()
    own = set() if structure[0] is tuple else {Path(inspect.getfile(structure[0]))}
    return own.union(*map(_sources, structure[1:]))


@cache
def source_digest(folder: Path) -> bytes:
    """Changes whenever a module in `folder` does."""
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(folder.glob("*.py"))))).digest()


@cache
def _warn_unless_multiply_adds_fuse() -> None:
    """Say, once, why the kernel is slow where each `fma` must be a call to the C library."""
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    # With no list of features, a processor's name stands for those that it has.
    fuses = "+fma" in features.split(",") if features else name not in _OLD_PROCESSORS
    if triple.startswith(("x86_64", "i686")) and not fuses:
        cause = "this processor, or the virtual machine that hides it, has none"
        if config.CPU_NAME or config.CPU_FEATURES is not None:
            cause = "unset NUMBA_CPU_NAME and NUMBA_CPU_FEATURES if this processor has it"
        logging.getLogger("patchwave").warning(
            "%s gives the same results ten or more times as slowly; %s.", WITHOUT_FMA, cause
        )


def _compile(structure: Any, passes_type: Any) -> Callable[..., None]:
    # numba names a cache file after the function, and watches that function's own source file
    # only. A name for each structure and version of the parts keeps stale code out, and stops
    # two processes that compile different models from writing the same file.
    folders = {path.parent for path in (*_sources(structure), Path(__file__))}
    version = b"".join(map(source_digest, sorted(folders)))
    digest = hashlib.sha256(str(structure).encode() + version).hexdigest()[:16]
    function = FunctionType(_advance.__code__, globals(), "_advance")
    function.__qualname__ = f"_advance_{digest}"
    dispatcher: Any = kernel(function)
    # The machine code's own entry point: numba would inspect every part again at each call.
    return dispatcher.compile((passes_type, *_ARGUMENT_TYPES))


def compiled(passes: tuple[Any, ...]) -> Callable[..., None]:
    """`_advance` with `passes` filled in. The other arguments must be of `_ARGUMENT_TYPES`."""
    structure = _structure(passes)
    if structure not in _kernels:
        _warn_unless_multiply_adds_fuse()
        _kernels[structure] = _compile(structure, typeof(passes))
    return partial(_kernels[structure], passes)
