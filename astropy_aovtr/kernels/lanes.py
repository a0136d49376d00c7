"""Short vectors for kernels: `LANES` numbers that live in registers.

LLVM's own vectoriser leaves scalar tails, and gives up on an arg-max; both dominate loops of a
few hundred bins. These functions emit generic LLVM vectors instead, which it lowers to whatever
the processor has. Vectors take ``+ - * / < > == &``, with each other or with a scalar on the right.

Each Python body below is the function's definition, and is what runs with the JIT off. Compiled
loads and stores check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

# Two AVX-512 registers of int32, or four of AVX2: enough independent work to hide latency.
LANES = 32
# For loops that keep many vectors alive, which would overflow AVX2's sixteen registers.
QUARTER = LANES // 4


class _Vector(types.Type):
    def __init__(self, dtype: Any, count: int = LANES) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(name=f"aovtr_vector({dtype}, {count})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.count))


def _compiled_as(typer: Callable[..., Any], emit: Callable[..., Any], *kinds: Any) -> Any:
    """Give a Python function a result type and the LLVM instructions that replace it."""

    def register(function: Any) -> Any:
        type_callable(function)(lambda context: typer)
        lower_builtin(function, *kinds)(emit)
        return function

    return register


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), count)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    """Pick lanes of a vector; a lane past its end is zero."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(vector, ir.Constant(vector.type, None), mask)


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value
    lane = context.cast(builder, value, kind, vector.dtype)
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(empty, lane, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * vector.count)


def _compare(builder: Any, symbol: str, a: Any, b: Any) -> Any:
    integer = isinstance(a.type.element, ir.IntType)
    return (builder.icmp_signed if integer else builder.fcmp_ordered)(symbol, a, b)


def _loading(count: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, signature.args[0], args[0], args[1], count)
        return builder.load(pointer, align=4)

    kinds = types.Array, types.Integer
    return _compiled_as(lambda array, start: _Vector(array.dtype, count), emit, *kinds)


@_loading(LANES)
def load(array: np.ndarray, start: int) -> Any:
    """Read a vector from a contiguous array."""
    return array[start + np.arange(LANES)]


@_loading(QUARTER)
def load_quarter(array: np.ndarray, start: int) -> Any:
    """Read `QUARTER` lanes from a contiguous array."""
    return array[start + np.arange(QUARTER)]


def _emit_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _pointer(context, builder, signature.args[0], args[0], args[1], args[2].type.count)
    builder.store(args[2], pointer, align=4)
    return context.get_dummy_value()


@_compiled_as(
    lambda array, start, vector: types.none, _emit_store, types.Array, types.Integer, _Vector
)
def store(array: np.ndarray, start: int, vector: Any) -> None:
    """Write a vector to a contiguous array of its type."""
    array[start + np.arange(vector.size)] = vector


def _emit_fill(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _widen(context, builder, args[1], signature.args[1], signature.return_type)


@_compiled_as(
    lambda like, value: like if isinstance(like, _Vector) else _Vector(like.dtype),
    _emit_fill,
    types.Any,
    types.Number,
)
def fill(like: Any, value: Any) -> Any:
    """Return ``value`` in every lane, with the type of the array or vector ``like``."""
    return np.full(min(like.size, LANES), value, like.dtype)


def _emit_numbers(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return ir.Constant(context.get_value_type(signature.return_type), list(range(LANES)))


@_compiled_as(lambda: _Vector(types.int32), _emit_numbers)
def lane_numbers() -> Any:
    """Return 0, 1, 2 and so on, as int32."""
    return np.arange(LANES, dtype=np.int32)


def _emit_real(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if signature.args[0] == signature.return_type:
        return args[0]
    return builder.sitofp(args[0], context.get_value_type(signature.return_type))


@_compiled_as(
    lambda vector: _Vector(types.float32, vector.count) if vector.dtype == types.int32 else vector,
    _emit_real,
    _Vector,
)
def real(vector: Any) -> Any:
    """Convert int32 lanes to float32, and leave floats as they are."""
    return vector.astype(np.float32) if vector.dtype == np.int32 else vector


def _emit_where(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    other = _widen(context, builder, args[2], signature.args[2], signature.return_type)
    return builder.select(args[0], args[1], other)


@_compiled_as(lambda mask, chosen, other: chosen, _emit_where, _Vector, _Vector, types.Any)
def where(mask: Any, chosen: Any, other: Any) -> Any:
    """Take ``chosen`` where ``mask`` is set, and the vector or scalar ``other`` elsewhere."""
    return np.where(mask, chosen, other).astype(chosen.dtype)


def _choice(symbol: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(_compare(builder, symbol, *args), *args)

    return _compiled_as(lambda one, other: one, emit, _Vector, _Vector)


@_choice(">")
def higher(one: Any, other: Any) -> Any:
    """Return the larger in each lane, and ``other`` if either is NaN."""
    return np.where(one > other, one, other)


@_choice("<")
def lower(one: Any, other: Any) -> Any:
    """Return the smaller in each lane, and ``other`` if either is NaN."""
    return np.where(one < other, one, other)


def _reduction(symbol: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while half := vector.type.count // 2:
            a, b = (_shuffle(builder, vector, list(range(n, n + half))) for n in (0, half))
            vector = builder.select(_compare(builder, symbol, a, b), a, b)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return _compiled_as(lambda vector: vector.dtype, emit, _Vector)


@_reduction(">")
def highest(vector: Any) -> Any:
    """Return the largest lane."""
    return vector.max()


@_reduction("<")
def lowest(vector: Any) -> Any:
    """Return the smallest lane."""
    return vector.min()


def _emit_total(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector = args[0]
    while half := vector.type.count // 2:
        a, b = (_shuffle(builder, vector, list(range(n, n + half))) for n in (0, half))
        vector = builder.fadd(a, b)
    return builder.extract_element(vector, ir.IntType(32)(0))


@_compiled_as(lambda vector: vector.dtype, _emit_total, _Vector)
def total(vector: Any) -> Any:
    """Return the sum of float lanes."""
    return vector.sum()


def _selection(order: list[int]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], order)

    return _compiled_as(lambda vector: _Vector(vector.dtype, len(order)), emit, _Vector)


@_selection(list(range(QUARTER)))
def first_quarter(vector: Any) -> Any:
    """Return the first `QUARTER` lanes."""
    return vector[:QUARTER]


@_selection([QUARTER - 1] * QUARTER)
def spread_last(vector: Any) -> Any:
    """Return the last of `QUARTER` lanes in all of them."""
    return vector[[QUARTER - 1] * QUARTER]


def _emit_transpose(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    def pick(one: Any, other: Any, order: Any) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), QUARTER), list(order))
        return builder.shuffle_vector(one, other, mask)

    def address(array: int, offset: Any, count: int) -> Any:
        index = builder.add(args[array + 1], offset)
        return _pointer(context, builder, signature.args[array], args[array], index, count)

    index = args[4].type
    rows = [builder.load(address(0, builder.mul(args[4], index(i)), 4), align=4) for i in range(8)]
    rows = [pick(rows[i], rows[i + 4], range(8)) for i in range(4)]
    orders = (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)  # these stay within 128 bits
    for _ in range(2):
        rows = [pick(rows[i], rows[i + 2], order) for i in (0, 1) for order in orders]
    for i, row in enumerate(rows):
        builder.store(row, address(2, index(QUARTER * i), QUARTER), align=4)
    return context.get_dummy_value()


@_compiled_as(
    lambda source, start, target, place, stride: types.none,
    _emit_transpose,
    *(types.Array, types.Integer) * 2,
    types.Integer,
)
def transpose(source: np.ndarray, start: int, target: np.ndarray, place: int, stride: int) -> None:
    """Write four vectors of `QUARTER` lanes; each lane takes a run of four, ``stride`` apart."""
    runs = start + np.add.outer(np.arange(4), stride * np.arange(QUARTER))
    target[place + np.arange(runs.size)] = source[runs.ravel()]


def _emit_multiply_add(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = args[0].type
    name = f"llvm.fmuladd.v{kind.count}{kind.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind] * 3), name
    )
    return builder.call(function, args)


@_compiled_as(lambda a, b, c: a, _emit_multiply_add, _Vector, _Vector, _Vector)
def multiply_add(a: Any, b: Any, c: Any) -> Any:
    """Return ``a * b + c`` for floats, in one instruction where the processor has that."""
    return a * b + c


def _emit_accumulate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    vector, lanes = args[0], range(QUARTER)
    for order in (  # the first two stay within 128 bits
        [lane - 1 if lane % 4 > 0 else QUARTER for lane in lanes],
        [lane - 2 if lane % 4 > 1 else QUARTER for lane in lanes],
        [3 if lane > 3 else QUARTER for lane in lanes],
    ):
        vector = builder.add(vector, _shuffle(builder, vector, order))
    return vector


@_compiled_as(lambda vector: vector, _emit_accumulate, _Vector)
def accumulate(vector: Any) -> Any:
    """Return the running sum of `QUARTER` integer lanes."""
    return vector.cumsum(dtype=vector.dtype)


def _row_addition(width: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target, source = (
            _pointer(context, builder, kind, array, builder.mul(row, row.type(width)), width)
            for kind, array, row in zip(signature.args[::2], args[::2], args[1::2], strict=True)
        )
        total = builder.fadd(builder.load(target, align=8), builder.load(source, align=8))
        builder.store(total, target, align=8)
        return context.get_dummy_value()

    kinds = (types.Array, types.Integer) * 2
    return _compiled_as(lambda target, row, source, index: types.none, emit, *kinds)


@_row_addition(2)
def add_pair(target: np.ndarray, row: int, source: np.ndarray, index: int) -> None:
    """Add one row to another in one instruction, for float arrays of two columns."""
    target[row] += source[index]


@_row_addition(4)
def add_quad(target: np.ndarray, row: int, source: np.ndarray, index: int) -> None:
    """Add one row to another in one instruction, for float arrays of four columns."""
    target[row] += source[index]


def _define_operator(function: Any, for_integers: str, for_floats: str) -> None:
    comparison = for_integers in ("<", ">", "==")

    def typer(a: Any, b: Any) -> Any:
        if isinstance(a, _Vector) and (a == b or isinstance(b, types.Number)):
            return _Vector(types.boolean, a.count) if comparison else a
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = signature.args[0]
        a, b = args[0], _widen(context, builder, args[1], signature.args[1], vector)
        if comparison:
            return _compare(builder, for_integers, a, b)
        floats = isinstance(vector.dtype, types.Float)
        return getattr(builder, for_floats if floats else for_integers)(a, b)

    _compiled_as(typer, emit, _Vector, _Vector)(function)
    lower_builtin(function, _Vector, types.Number)(emit)


_define_operator(operator.add, "add", "fadd")
_define_operator(operator.sub, "sub", "fsub")
_define_operator(operator.mul, "mul", "fmul")
_define_operator(operator.truediv, "sdiv", "fdiv")
_define_operator(operator.and_, "and_", "and_")
_define_operator(operator.lt, "<", "<")
_define_operator(operator.gt, ">", ">")
_define_operator(operator.eq, "==", "==")
