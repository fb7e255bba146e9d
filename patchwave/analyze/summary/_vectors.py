"""Sixteen single-precision numbers as one value in a kernel.

numba vectorises only long loops. These serve the short ones of a Fourier transform and a transpose.
Places count an array's elements in C order, and nothing checks them.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 16

_VECTOR, _PLACES = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)


def aligned_matrix(rows: int, columns: int) -> NDArray[np.float32]:
    """An empty matrix that starts on a cache line, so that a vector does not straddle two."""
    memory = np.empty(rows * columns + WIDTH, np.float32)
    skip = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[skip : skip + rows * columns].reshape(rows, columns)


class _VectorType(types.Type):
    pass


_vector = _VectorType("sixteen_singles")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _define(function: Any, emit: Any) -> None:
    type_callable(function)(lambda _: lambda a, b: _vector if a == b == _vector else None)
    lower_builtin(function, _vector, _vector)(lambda _, builder, __, pair: emit(builder, *pair))


def lesser(a: Any, b: Any) -> Any:
    """The lesser in each lane."""


def greater(a: Any, b: Any) -> Any:
    """The greater in each lane."""


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(lesser, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(greater, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _pointer(context: Any, builder: ir.IRBuilder, kind: Any, array: Any, place: Any) -> ir.Value:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), _VECTOR.as_pointer())


@intrinsic
def repeated(typing: Any, number: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        first = builder.insert_element(_VECTOR(None), values[0], _PLACES.element(0))
        return builder.shuffle_vector(first, first, _PLACES(None))

    return _vector(types.float32), emit


@intrinsic
def load(typing: Any, array: Any, place: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.load(_pointer(context, builder, array, *values), align=4)

    return _vector(array, types.int64), emit


@intrinsic
def store(typing: Any, array: Any, place: Any, vector: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=4)

    return types.none(array, types.int64, _vector), emit


@intrinsic
def transpose(typing: Any, source: Any, start: Any, target: Any, place: Any) -> Any:
    """Copy the square at `start` of a matrix to `place` in another, rows for columns."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        def rows(kind: Any, array: Any, first: Any) -> list[ir.Value]:
            step = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 1)
            places = (builder.add(first, builder.mul(step, step.type(i))) for i in range(WIDTH))
            return [_pointer(context, builder, kind, array, each) for each in places]

        half = WIDTH // 2
        zips = [_PLACES([at + i // 2 + i % 2 * WIDTH for i in range(WIDTH)]) for at in (0, half)]
        square = [builder.load(row, align=4) for row in rows(source, *values[:2])]
        # Four perfect shuffles swap the four bits of the row with those of the column.
        for _ in range(4):
            pairs = zip(square[:half], square[half:], strict=True)
            square = [builder.shuffle_vector(*pair, order) for pair in pairs for order in zips]
        for column, row in zip(square, rows(target, *values[2:]), strict=True):
            builder.store(column, row, align=4)

    return types.none(source, types.int64, target, types.int64), emit
