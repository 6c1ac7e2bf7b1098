"""A numba type for a few rows of `WIDTH` lanes, held in registers, so that the stepper reads like numpy.

Arithmetic is elementwise, and a number or a single row is broadcast.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fitfrac.solvers.vectors import INT32, MASK, REAL, WIDTH, Vector, call_llvm, splat

_INT64 = ir.IntType(64)
_DOUBLE_BYTES, _CACHE_LINE_BYTES = 8, 64


class Rows(types.Type):  # type: ignore[misc]
    """`count` vectors of numbers, or of truth values."""

    def __init__(self, count: int, truth: bool = False) -> None:
        self.count, self.truth = count, truth
        super().__init__(f"Rows({count}, {truth})")


def _data_model(manager: Any, rows: Rows) -> Any:
    return models.PrimitiveModel(manager, rows, ir.ArrayType(MASK if rows.truth else REAL, rows.count))


register_model(Rows)(_data_model)


def unpack(builder: Any, value: Any) -> list[Vector]:
    """The vectors of a compiled value, which is rows or a float."""
    if isinstance(value.type, ir.ArrayType):
        return [Vector(builder, builder.extract_value(value, row)) for row in range(value.type.count)]
    return [Vector(builder, splat(builder, value))]


def pack(builder: Any, vectors: Sequence[Vector]) -> Any:
    """The compiled value that holds `vectors`."""
    packed = ir.Constant(ir.ArrayType(vectors[0].register.type, len(vectors)), ir.Undefined)
    for row, vector in enumerate(vectors):
        packed = builder.insert_value(packed, vector.register, row)
    return packed


def compiled(typer: Callable[..., Any]) -> Callable[..., Any]:
    """Declare a function for compiled code only. `typer` takes types, and returns the signature and an emitter."""
    function: Callable[..., Any] = intrinsic(prefer_literal=True)(typer)
    return function


def _rowwise(function: Callable[..., Vector]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        operands = [unpack(builder, value) for value in values]
        rows = range(signature.return_type.count)
        return pack(builder, [function(*(vectors[row % len(vectors)] for vectors in operands)) for row in rows])

    return emit


def _broadcast(*operands: Any, truth: bool = False) -> Rows | None:
    counts = [operand.count for operand in operands if isinstance(operand, Rows)]
    return Rows(max(counts), truth) if counts and set(counts) <= {1, max(counts)} else None


def _define_operators() -> None:
    for unary in (abs, operator.invert):
        type_callable(unary)(lambda context: lambda x: x if isinstance(x, Rows) else None)
        lower_builtin(unary, Rows)(_rowwise(unary))
    for binary in (operator.add, operator.sub, operator.mul, operator.le, operator.and_):
        truth = binary in (operator.le, operator.and_)
        type_callable(binary)(lambda context, truth=truth: lambda x, y: _broadcast(x, y, truth=truth))
        for pair in ((Rows, Rows), (Rows, types.float64), (types.float64, Rows)):
            lower_builtin(binary, *pair)(_rowwise(binary))


_define_operators()


@compiled
def where(typing: Any, condition: Any, x: Any, y: Any) -> Any:
    """As numpy's."""
    result: Any = _broadcast(condition, x, y)
    return result(condition, x, y), _rowwise(Vector.choose)


@compiled
def larger(typing: Any, x: Any, y: Any) -> Any:
    """The elementwise maximum."""
    result: Any = _broadcast(x, y)
    return result(x, y), _rowwise(Vector.larger)


@compiled
def filled(typing: Any, count: Any, value: Any) -> Any:
    """`count` rows of one number."""
    return Rows(count.literal_value)(count, types.float64), lambda context, builder, signature, values: pack(
        builder, unpack(builder, values[1]) * count.literal_value
    )


@compiled
def fold(typing: Any, rows: Any) -> Any:
    """For each lane, the sum of the rows, or whether all of them are true."""
    combine = operator.and_ if rows.truth else operator.add
    return Rows(1, rows.truth)(rows), lambda context, builder, signature, values: pack(
        builder, [reduce(combine, unpack(builder, values[0]))]
    )


@compiled
def any_lane(typing: Any, mask: Any) -> Any:
    """Whether one row of truth values has a true lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.extract_value(values[0], 0), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit


@compiled
def first_lanes(typing: Any, count: Any) -> Any:
    """A mask that is true in the first `count` lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = ir.Constant(ir.VectorType(_INT64, WIDTH), list(range(WIDTH)))
        return pack(builder, [Vector(builder, builder.icmp_signed("<", lanes, splat(builder, values[0])))])

    return Rows(1, True)(types.int64), emit


def _address(context: Any, builder: Any, array_type: Any, array: Any, *offsets: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [reduce(builder.add, offsets)]), REAL.as_pointer())


@compiled
def read(typing: Any, array: Any, offset: Any, stride: Any, count: Any, mask: Any) -> Any:
    """`count` rows, `stride` apart, from a flat `offset` of a contiguous array. Lanes outside `mask` read as 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest = INT32(_DOUBLE_BYTES), builder.extract_value(values[4], 0), ir.Constant(REAL, None)
        vectors = []
        for row in range(count.literal_value):
            address = _address(context, builder, array, values[0], values[1], builder.mul(values[2], _INT64(row)))
            vectors.append(
                Vector(builder, call_llvm(builder, f"llvm.masked.load.v{WIDTH}f64.p0", REAL, address, *rest))
            )
        return pack(builder, vectors)

    return Rows(count.literal_value)(array, types.int64, types.int64, count, mask), emit


@compiled
def write(typing: Any, array: Any, offset: Any, stride: Any, slots: Any, rows: Any, mask: Any) -> Any:
    """Write each row at `offset` + `stride` * its slot, in the lanes of `mask`. A negative slot skips the row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        slot_data = context.make_array(slots)(context, builder, values[3]).data
        rest = INT32(_DOUBLE_BYTES), builder.extract_value(values[5], 0)
        for row, vector in enumerate(unpack(builder, values[4])):
            slot = builder.load(builder.gep(slot_data, [_INT64(row)]))
            with builder.if_then(builder.icmp_signed(">=", slot, _INT64(0))):
                address = _address(context, builder, array, values[0], values[1], builder.mul(values[2], slot))
                call_llvm(builder, f"llvm.masked.store.v{WIDTH}f64.p0", ir.VoidType(), vector.register, address, *rest)

    return types.void(array, types.int64, types.int64, slots, rows, mask), emit


@compiled
def fetch(typing: Any, scratch: Any, offset: Any, count: Any) -> Any:
    """`count` adjacent whole rows of working memory."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = (_INT64(row * WIDTH) for row in range(count.literal_value))
        addresses = [_address(context, builder, scratch, values[0], values[1], place) for place in places]
        return pack(builder, [Vector(builder, builder.load(at, align=_DOUBLE_BYTES, typ=REAL)) for at in addresses])

    return Rows(count.literal_value)(scratch, types.int64, count), emit


@compiled
def keep(typing: Any, scratch: Any, offset: Any, rows: Any) -> Any:
    """Put rows where `fetch` finds them."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for row, vector in enumerate(unpack(builder, values[2])):
            address = _address(context, builder, scratch, values[0], values[1], _INT64(row * WIDTH))
            builder.store(vector.register, address, align=_DOUBLE_BYTES)

    return types.void(scratch, types.int64, rows), emit


@compiled
def align_stack(typing: Any) -> Any:
    """Make LLVM spill registers to whole cache lines, which it does only in a frame that is aligned already."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        with builder.goto_entry_block():
            marker = builder.alloca(_INT64)
        marker.align = _CACHE_LINE_BYTES
        builder.asm(ir.FunctionType(ir.VoidType(), [marker.type]), "", "r", [marker], side_effect=True)

    return types.void(), emit
