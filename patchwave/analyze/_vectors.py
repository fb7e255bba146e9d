"""A cache line of numbers, 16 singles or 8 doubles, as one value in a kernel.

numba vectorises only long loops. These serve the short ones of a Fourier transform and a transpose.
Places count an array's elements in C order, and nothing checks them. Each function's body says what
it does, and is run only under NUMBA_DISABLE_JIT.
"""

import operator
from collections.abc import Callable
from ctypes import addressof, c_char
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import voidptr_t
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

Singles = NDArray[np.float32]

_LINE = 64
WIDTH, DOUBLES = _LINE // 4, _LINE // 8


def aligned_matrix(rows: int, columns: int, kind: DTypeLike = np.float32) -> NDArray[Any]:
    """An empty matrix that starts on a cache line, so that a vector does not straddle two."""
    memory = np.empty(rows * columns + WIDTH, kind)
    skip = -addressof(c_char.from_buffer(memory.data)) % _LINE // memory.itemsize
    return memory[skip : skip + rows * columns].reshape(rows, columns)


def in_whole_vectors(count: int) -> int:
    """`count`, rounded up to a multiple of `WIDTH`."""
    return -(-count // WIDTH) * WIDTH


def repeated(number: Any) -> Singles:
    return np.full(WIDTH, number, np.float32)


def repeated_double(number: Any) -> NDArray[np.float64]:
    return np.full(DOUBLES, number, np.float64)


def load(array: NDArray[Any], place: Any) -> NDArray[Any]:
    return array.reshape(-1)[place : place + _LINE // array.itemsize].copy()


def store(array: NDArray[Any], place: Any, vector: Any) -> None:
    array.reshape(-1)[place : place + _LINE // array.itemsize] = vector


def prefetch(array: NDArray[Any], place: Any) -> None:
    """Have a line fetched to the cache while other work goes on. It may lie beyond the array."""


def lesser(a: Singles, b: Singles) -> Singles:
    return np.where(a < b, a, b)


def greater(a: Singles, b: Singles) -> Singles:
    return np.where(a > b, a, b)


def transpose(source: NDArray[Any], start: Any, target: NDArray[Any], place: Any) -> None:
    """Copy the square at `start` of a matrix to `place` in another, rows for columns."""
    rows = range(_LINE // source.itemsize)
    square = [load(source, start + row * source.shape[1]) for row in rows]
    for row, column in enumerate(np.transpose(square)):
        store(target, place + row * target.shape[1], column)


class _Vector(types.Type):
    def __init__(self, element: types.Float) -> None:
        super().__init__(f"line_of_{element}")
        self.element, self.width = element, 8 * _LINE // element.bitwidth


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def _on_pairs(function: Any, emit: Any) -> None:
    type_callable(function)(lambda _: lambda a, b: a if isinstance(a, _Vector) and a == b else None)
    lower_builtin(function, _Vector, _Vector)(lambda _, builder, __, pair: emit(builder, *pair))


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
    vector = context.get_value_type(_Vector(kind.dtype))
    return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())


def _order(lanes: list[int]) -> ir.Constant:
    return ir.VectorType(ir.IntType(32), len(lanes))(lanes)


@_compiles(repeated, lambda number: _Vector(types.float32)(types.float32))
@_compiles(repeated_double, lambda number: _Vector(types.float64)(types.float64))
def _repeat(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    vector = context.get_value_type(signature.return_type)
    first = builder.insert_element(vector(None), values[0], ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _order([0] * vector.count))


@_compiles(load, lambda array, place: _Vector(array.dtype)(array, types.int64))
def _load(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    return builder.load(_pointer(context, builder, signature.args[0], *values), align=4)


@_compiles(store, lambda array, place, vector: types.none(array, types.int64, _Vector(array.dtype)))
def _store(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
    builder.store(values[2], _pointer(context, builder, signature.args[0], *values[:2]), align=4)
    return context.get_dummy_value()


@_compiles(prefetch, lambda array, place: types.none(array, types.int64))
def _prefetch(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
    line = builder.bitcast(_pointer(context, builder, signature.args[0], *values), voidptr_t)
    # For reading, to the second level, as data.
    arguments = [line, *map(ir.IntType(32), (0, 2, 1))]
    kind = ir.FunctionType(ir.VoidType(), [each.type for each in arguments])
    builder.call(builder.module.declare_intrinsic("llvm.prefetch", [line.type], kind), arguments)
    return context.get_dummy_value()


@_compiles(transpose, lambda a, start, b, place: types.none(a, types.int64, b, types.int64))
def _transpose(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
    width = _Vector(signature.args[0].dtype).width

    def rows(kind: Any, array: Any, first: Any) -> list[ir.Value]:
        step = builder.extract_value(context.make_array(kind)(context, builder, array).shape, 1)
        places = (builder.add(first, builder.mul(step, step.type(i))) for i in range(width))
        return [_pointer(context, builder, kind, array, each) for each in places]

    half = width // 2
    zips = [_order([at + i // 2 + i % 2 * width for i in range(width)]) for at in (0, half)]
    square = [builder.load(row, align=4) for row in rows(signature.args[0], *values[:2])]
    # Each perfect shuffle swaps one bit of the row with one of the column.
    for _ in range(half.bit_length()):
        pairs = zip(square[:half], square[half:], strict=True)
        square = [builder.shuffle_vector(*pair, order) for pair in pairs for order in zips]
    for column, row in zip(square, rows(signature.args[2], *values[2:]), strict=True):
        builder.store(column, row, align=4)
    return context.get_dummy_value()
