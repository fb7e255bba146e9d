"""Arithmetic on a run of neighbouring cells at once, written out as LLVM vector instructions.

Explicit vectors do not depend on what the optimiser chooses to vectorise, and every operation is
exactly rounded in a fixed order. So a seed gives the same bits whatever the hardware's width.
"""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

# Four AVX2 registers: enough independent work to hide the latency of a polynomial.
WIDTH = 16
_TALLY_WIDTH = 4

DOUBLE, INT32, INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
DOUBLES, INTEGERS = ir.VectorType(DOUBLE, WIDTH), ir.VectorType(INT64, WIDTH)

Operand: TypeAlias = "Lanes | float"
# A part's field: a number or an array in Python, and Lanes while the kernel is being compiled.
Parameter: TypeAlias = Any


def _binary(on_floats: str, on_integers: str = "", *, swap: bool = False) -> Callable[..., "Lanes"]:
    def operate(self: "Lanes", other: Operand) -> "Lanes":
        left, right = self.value, self.like(other).value
        instruction = getattr(self.builder, on_floats if left.type == DOUBLES else on_integers)
        return Lanes(self.builder, instruction(right, left) if swap else instruction(left, right))

    return operate


def _comparison(sign: str) -> Callable[..., "Lanes"]:
    def compare(self: "Lanes", other: Operand) -> "Lanes":
        flags = self.builder.fcmp_ordered(sign, self.value, self.like(other).value)
        return Lanes(self.builder, flags)

    return compare


class Lanes:
    """One float64 (or 64-bit integer, or flag) for each of `WIDTH` cells."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder = builder
        self._value = value

    @property
    def value(self) -> ir.Value:
        return self._value

    @staticmethod
    def repeat(builder: ir.IRBuilder, scalar: ir.Value) -> "Lanes":
        """The same run-time number in every lane."""
        blank = ir.Constant(ir.VectorType(scalar.type, WIDTH), None)
        first = builder.insert_element(blank, scalar, INT32(0))
        everywhere = ir.Constant(ir.VectorType(INT32, WIDTH), None)
        return Lanes(builder, builder.shuffle_vector(first, blank, everywhere))

    def like(self, other: Operand) -> "Lanes":
        """`other` as lanes; a plain number takes this one's type."""
        if isinstance(other, Lanes):
            return other
        kind = self.value.type
        number = float(other) if kind == DOUBLES else other
        return Lanes(self.builder, ir.Constant(kind, [number] * WIDTH))

    __add__ = __radd__ = _binary("fadd", "add")
    __sub__, __rsub__ = _binary("fsub", "sub"), _binary("fsub", "sub", swap=True)
    __mul__ = __rmul__ = _binary("fmul", "mul")
    __truediv__, __rtruediv__ = _binary("fdiv"), _binary("fdiv", swap=True)
    __and__, __or__, __xor__ = _binary("", "and_"), _binary("", "or_"), _binary("", "xor")
    __lshift__, __rshift__ = _binary("", "shl"), _binary("", "lshr")
    __lt__, __gt__ = _comparison("<"), _comparison(">")
    __le__, __ge__ = _comparison("<="), _comparison(">=")
    # Left to Python, these would compare identities, and pick one branch for every cell.
    __eq__, __ne__ = _comparison("=="), _comparison("!=")  # type: ignore[assignment]

    def __bool__(self) -> bool:
        raise TypeError(
            "Lanes stand for many cells at once, so `if`, `and`, `or`, `not`, `min` and `max` "
            "cannot depend on them; use where(flags, chosen, otherwise), at_least or at_most"
        )

    def __neg__(self) -> "Lanes":
        return Lanes(self.builder, self.builder.fneg(self.value))

    def bits(self) -> "Lanes":
        """The same bits read as integers."""
        return Lanes(self.builder, self.builder.bitcast(self.value, INTEGERS))

    def from_bits(self) -> "Lanes":
        """The same bits read as floats."""
        return Lanes(self.builder, self.builder.bitcast(self.value, DOUBLES))


class Cursor:
    """Where in the flat arrays the loop stands."""

    position: ir.Value
    _entry: ir.Block
    _start: ir.Value

    @contextmanager
    def walk(self, builder: ir.IRBuilder, start: ir.Value, stop: ir.Value) -> Iterator[None]:
        """The body of a loop over the runs of lanes from `start` to `stop`."""
        self._entry, self._start = builder.block, start
        with cgutils.for_range_slice(builder, start, stop, INT64(WIDTH)) as (self.position, _):
            yield

    def early(self, builder: ir.IRBuilder, work: Callable[[], Lanes]) -> Lanes:
        """`work`, done in the turn before, so that nothing in this turn waits for its loads.

        It must hold no loop, and is also done for the run after the last, for which a `Layout`
        leaves room.
        """
        here, carried = self.position, cgutils.alloca_once(builder, DOUBLES)
        with builder.goto_block(self._entry):
            self.position = self._start
            builder.store(work().value, carried)
        ready = Lanes(builder, builder.load(carried))
        self.position = builder.add(here, INT64(WIDTH))
        builder.store(work().value, carried)
        self.position = here
        return ready


class Field(Lanes):
    """A flat array, whose value is that of the cells under the cursor."""

    def __init__(self, builder: ir.IRBuilder, data: ir.Value, cursor: Cursor) -> None:
        self.builder, self.data, self.cursor = builder, data, cursor

    @property
    def value(self) -> ir.Value:
        return self.shifted(INT64(0)).value

    def _vector(self, index: ir.Value) -> ir.Value:
        vector = ir.VectorType(self.data.type.pointee, WIDTH)
        return self.builder.bitcast(self.builder.gep(self.data, [index]), vector.as_pointer())

    def shifted(self, offset: ir.Value, step: int = 0) -> Lanes:
        """The cells `offset + step` places further on."""
        index = self.builder.add(self.builder.add(self.cursor.position, offset), INT64(step))
        return Lanes(self.builder, self.builder.load(self._vector(index), align=8))

    def item(self, index: ir.Value) -> ir.Value:
        """One element, wherever the cursor is."""
        return self.builder.load(self.builder.gep(self.data, [index]))

    def beyond(self, offset: ir.Value) -> "Field":
        """The part of the array that starts `offset` places on."""
        return Field(self.builder, self.builder.gep(self.data, [offset]), self.cursor)

    def gathered(self, indices: list[ir.Value]) -> Lanes:
        """One element for each lane."""
        return pack(self.builder, [self.item(index) for index in indices])

    def store(self, lanes: Lanes) -> None:
        """Write the cells under the cursor."""
        self.builder.store(lanes.value, self._vector(self.cursor.position), align=8)


class Sum:
    """A running sum in each lane, which survives the turns of a loop."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder
        self._slot = cgutils.alloca_once_value(builder, ir.Constant(DOUBLES, None))

    def add(self, lanes: Lanes) -> None:
        self.builder.store((self.lanes() + lanes).value, self._slot)

    def lanes(self) -> Lanes:
        return Lanes(self.builder, self.builder.load(self._slot))


class Tally:
    """A sum over all cells, in a fixed order. It is kept narrow, to fill one register only."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder
        zeros = ir.Constant(ir.VectorType(DOUBLE, _TALLY_WIDTH), None)
        self._slot = cgutils.alloca_once_value(builder, zeros)

    def add(self, lanes: Lanes) -> None:
        builder, vector = self.builder, lanes.value
        parts = [
            builder.shuffle_vector(vector, vector, ir.VectorType(INT32, _TALLY_WIDTH)(chosen))
            for chosen in np.arange(WIDTH).reshape(-1, _TALLY_WIDTH).tolist()
        ]
        total = builder.fadd(builder.load(self._slot), pairwise(parts, builder.fadd))
        builder.store(total, self._slot)

    def total(self) -> ir.Value:
        vector = self.builder.load(self._slot)
        parts = [self.builder.extract_element(vector, INT32(i)) for i in range(_TALLY_WIDTH)]
        return pairwise(parts, self.builder.fadd)


def tally(values: NDArray[np.float64]) -> float:
    """What a `Tally` of these values comes to, to the bit."""
    parts = values.reshape(-1, WIDTH // _TALLY_WIDTH, _TALLY_WIDTH).swapaxes(0, 1)
    running = pairwise(list(parts), operator.add).sum(axis=0)
    return pairwise(running.tolist(), operator.add)


def pack(builder: ir.IRBuilder, scalars: list[ir.Value]) -> Lanes:
    vector = ir.Constant(DOUBLES, None)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, INT32(lane))
    return Lanes(builder, vector)


def unpack(lanes: Lanes) -> list[ir.Value]:
    vector = lanes.value
    return [lanes.builder.extract_element(vector, INT32(lane)) for lane in range(WIDTH)]


def pairwise(terms: list[Any], add: Callable[[Any, Any], Any]) -> Any:
    """Add up `terms` as a tree, whose chain of dependent additions is the shortest."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return add(pairwise(terms[:half], add), pairwise(terms[half:], add))


def _instruction(name: str, first: Lanes, *others: Operand) -> Lanes:
    builder, operands = first.builder, [first.like(each).value for each in (first, *others)]
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(DOUBLES, [DOUBLES] * len(operands)), f"{name}.v{WIDTH}f64"
    )
    return Lanes(builder, builder.call(function, operands))


def fma(factor: Lanes, other: Operand, addend: Operand) -> Lanes:
    """`factor * other + addend`, rounded once."""
    return _instruction("llvm.fma", factor, other, addend)


def sqrt(lanes: Lanes) -> Lanes:
    return _instruction("llvm.sqrt", lanes)


def floor(lanes: Lanes) -> Lanes:
    return _instruction("llvm.floor", lanes)


def as_lanes(context: Any, builder: ir.IRBuilder, cursor: Cursor, kind: Any, value: Any) -> Any:
    """Rebuild a part with lanes in place of its floats and arrays, so its methods emit code."""
    if isinstance(kind, types.NoneType):
        return None
    if isinstance(kind, types.Float):
        return Lanes.repeat(builder, value)
    if isinstance(kind, types.Array):
        return Field(builder, context.make_array(kind)(context, builder, value).data, cursor)
    if isinstance(kind, types.BaseTuple):
        members = [
            as_lanes(context, builder, cursor, member, builder.extract_value(value, index))
            for index, member in enumerate(kind)
        ]
        return kind.instance_class(*members) if isinstance(kind, types.BaseNamedTuple) else members
    return value


def where(flags: Lanes, chosen: Operand, otherwise: Operand) -> Lanes:
    zero = Lanes(flags.builder, ir.Constant(DOUBLES, None))
    options = zero.like(chosen).value, zero.like(otherwise).value
    return Lanes(flags.builder, flags.builder.select(flags.value, *options))


def at_least(lanes: Lanes, least: Operand) -> Lanes:
    return where(lanes < least, least, lanes)


def at_most(lanes: Lanes, most: Operand) -> Lanes:
    return where(lanes > most, most, lanes)
