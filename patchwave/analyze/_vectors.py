"""Sixteen single-precision numbers as one value in a kernel.

numba vectorises only long loops. These serve the short ones of a Fourier transform and a transpose.
Places count an array's elements in C order, and nothing checks them. Each function's body says what
it does, and is run only under NUMBA_DISABLE_JIT.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Singles = NDArray[np.float32]

WIDTH = 16

_VECTOR, _PLACES = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)


def aligned_matrix(rows: int, columns: int) -> Singles:
    """An empty matrix that starts on a cache line, so that a vector does not straddle two."""
    memory = np.empty(rows * columns + WIDTH, np.float32)
    skip = -memory.__array_interface__["data"][0] // memory.itemsize % WIDTH
    return memory[skip : skip + rows * columns].reshape(rows, columns)


def in_whole_vectors(count: int) -> int:
    """`count`, rounded up to a multiple of `WIDTH`."""
    return -(-count // WIDTH) * WIDTH


def repeated(number: Any) -> Singles:
    return np.full(WIDTH, number, np.float32)


def load(array: Singles, place: Any) -> Singles:
    return array.reshape(-1)[place : place + WIDTH].copy()


def store(array: Singles, place: Any, vector: Any) -> None:
    array.reshape(-1)[place : place + WIDTH] = vector


def lesser(a: Singles, b: Singles) -> Singles:
    return np.where(a < b, a, b)


def greater(a: Singles, b: Singles) -> Singles:
    return np.where(a > b, a, b)


def transpose(source: Singles, start: Any, target: Singles, place: Any) -> None:
    """Copy the square at `start` of a matrix to `place` in another, rows for columns."""
    square = [load(source, start + row * source.shape[1]) for row in range(WIDTH)]
    for row, column in enumerate(np.transpose(square)):
        store(target, place + row * target.shape[1], column)


class _VectorType(types.Type):
    pass


_vector = _VectorType("sixteen_singles")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _on_pairs(function: Any, emit: Any) -> None:
    type_callable(function)(lambda _: lambda a, b: _vector if a == b == _vector else None)
    lower_builtin(function, _vector, _vector)(lambda _, builder, __, pair: emit(builder, *pair))


_on_pairs(operator.add, ir.IRBuilder.fadd)
_on_pairs(operator.sub, ir.IRBuilder.fsub)
_on_pairs(operator.mul, ir.IRBuilder.fmul)
_on_pairs(operator.truediv, ir.IRBuilder.fdiv)
_on_pairs(lesser, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_on_pairs(greater, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _compiles(function: Any, signature_of: Callable[..., Any]) -> Any:
    """A decorator for what emits `function` in a kernel."""
    type_callable(function)(lambda _: signature_of)
    return lower_builtin(function, types.VarArg(types.Any))


def _pointer(context: Any, builder: ir.IRBuilder, kind: Any, array: Any, place: Any) -> ir.Value:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), _VECTOR.as_pointer())


@_compiles(repeated, lambda number: _vector(types.float32))
def _repeat(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    first = builder.insert_element(_VECTOR(None), values[0], _PLACES.element(0))
    return builder.shuffle_vector(first, first, _PLACES(None))


@_compiles(load, lambda array, place: _vector(array, types.int64))
def _load(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    return builder.load(_pointer(context, builder, signature.args[0], *values), align=4)


@_compiles(store, lambda array, place, vector: types.none(array, types.int64, _vector))
def _store(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
    builder.store(values[2], _pointer(context, builder, signature.args[0], *values[:2]), align=4)
    return context.get_dummy_value()


@_compiles(transpose, lambda a, start, b, place: types.none(a, types.int64, b, types.int64))
def _transpose(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
    def rows(kind: Any, array: Any, first: Any) -> list[ir.Value]:
        step = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 1)
        places = (builder.add(first, builder.mul(step, step.type(i))) for i in range(WIDTH))
        return [_pointer(context, builder, kind, array, each) for each in places]

    half = WIDTH // 2
    zips = [_PLACES([at + i // 2 + i % 2 * WIDTH for i in range(WIDTH)]) for at in (0, half)]
    square = [builder.load(row, align=4) for row in rows(signature.args[0], *values[:2])]
    # Four perfect shuffles swap the four bits of the row with those of the column.
    for _ in range(4):
        pairs = zip(square[:half], square[half:], strict=True)
        square = [builder.shuffle_vector(*pair, order) for pair in pairs for order in zips]
    for column, row in zip(square, rows(signature.args[2], *values[2:]), strict=True):
        builder.store(column, row, align=4)
    return context.get_dummy_value()
