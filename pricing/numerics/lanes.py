"""Vectors of doubles for kernels, as a numba type.

numba leaves the loss recursion scalar, because it cannot prove that neighbouring states do not overlap. These
intrinsics state the vectors outright, and LLVM fits them to whatever the processor has. They exist only in kernels.
Arrays are flat and contiguous, and nothing checks bounds: callers pad by `WIDTH`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

_DOUBLE, _INDEX, _LONG = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
_UNARY = ir.FunctionType(_VECTOR, [_VECTOR])
Emit = Callable[..., Any]


class LanesType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = LanesType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(result: Any) -> Callable[[Emit], Any]:
    """Turn `emit(builder, *operands)` into an intrinsic. Arrays arrive as data pointers, and floats as vectors."""

    def declare(emit: Emit) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            return emit(builder, *(_operand(context, builder, kind, value) for kind, value in pairs))

        typers = {
            2: lambda _, first: (result(first), generate),
            3: lambda _, first, second: (result(first, second), generate),
            4: lambda _, first, second, third: (result(first, second, third), generate),
        }
        return intrinsic(typers[emit.__code__.co_argcount])

    return declare


def _operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, numba.types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, numba.types.Float):
        return _pack(builder, [value] * WIDTH)
    return value


def _pack(builder: Any, scalars: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _INDEX(lane))
    return vector


def _address(builder: Any, data: Any, index: Any, kind: Any = _VECTOR) -> Any:
    return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())


def _absolute(builder: Any, values: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, _UNARY, f"llvm.fabs.v{WIDTH}f64")
    return builder.call(function, [values])


@_instruction(_LANES)
def splat(builder: Any, value: Any) -> Any:
    """A float in every lane."""
    return value


@_instruction(_LANES)
def load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(_address(builder, data, index), align=8)


@_instruction(numba.types.boolean)
def store(builder: Any, data: Any, index: Any, values: Any) -> Any:
    builder.store(values, _address(builder, data, index), align=8)
    return cgutils.true_bit


@_instruction(_LANES)
def absolute(builder: Any, values: Any) -> Any:
    return _absolute(builder, values)


@_instruction(_LANES)
def clip(builder: Any, values: Any, low: Any, high: Any) -> Any:
    """NaN becomes `low`."""
    raised = builder.select(builder.fcmp_ordered(">", values, low), values, low)
    return builder.select(builder.fcmp_ordered("<", raised, high), raised, high)


@_instruction(numba.float64)
def lane_sum(builder: Any, values: Any) -> Any:
    """By halves, in one fixed order."""
    while (half := values.type.count // 2) > 0:
        parts = (ir.VectorType(_INDEX, half)(list(range(start, start + half))) for start in (0, half))
        values = builder.fadd(*(builder.shuffle_vector(values, values, part) for part in parts))
    return builder.extract_element(values, _INDEX(0))


@_instruction(numba.types.boolean)
def negligible(builder: Any, values: Any, limits: Any) -> Any:
    """Whether no lane exceeds its limit in size."""
    above = builder.bitcast(builder.fcmp_ordered(">", _absolute(builder, values), limits), ir.IntType(WIDTH))
    return builder.icmp_unsigned("==", above, ir.IntType(WIDTH)(0))


@_instruction(_LANES)
def piecewise_cubic(builder: Any, table: Any, positions: Any, index: Any) -> Any:
    """For each lane of `positions` from `index`: the cubic of row floor(position) of a (pieces, 4) table of rising
    coefficients, at the position's fraction. Rows are fetched in halves, the cheapest way to transpose them."""
    values = builder.load(_address(builder, positions, index), align=8)
    floor = cgutils.get_or_insert_function(builder.module, _UNARY, f"llvm.floor.v{WIDTH}f64")
    fractions = builder.fsub(values, builder.call(floor, [values]))
    rows = []
    for lane in range(WIDTH):
        # An atomic load is not merged with the vector's, from which a lane would be slow to extract.
        position = builder.load_atomic(builder.gep(positions, [builder.add(index, _LONG(lane))]), "unordered", 8)
        rows.append(builder.gep(table, [builder.shl(builder.fptosi(position, _LONG), _LONG(2))]))
    coefficients = []
    for half in (0, 2):
        pairs = [builder.load(_address(builder, row, _LONG(half), ir.VectorType(_DOUBLE, 2)), align=8) for row in rows]
        even, odd = _join(builder, pairs[0::2]), _join(builder, pairs[1::2])
        for k in (0, 1):
            order = [lane // 2 * 2 + k + WIDTH * (lane % 2) for lane in range(WIDTH)]
            coefficients.append(builder.shuffle_vector(even, odd, ir.VectorType(_INDEX, WIDTH)(order)))
    *lower, value = coefficients
    for coefficient in reversed(lower):
        value = builder.fadd(builder.fmul(value, fractions, flags=["contract"]), coefficient, flags=["contract"])
    return value


def _join(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        size = 2 * vectors[0].type.count
        whole = ir.VectorType(_INDEX, size)(list(range(size)))
        vectors = [builder.shuffle_vector(*pair, whole) for pair in zip(vectors[0::2], vectors[1::2], strict=True)]
    return vectors[0]


def _define(operation: Callable[[Any, Any], Any], opcode: str) -> None:
    apply = _instruction(_LANES)(lambda builder, left, right: getattr(builder, opcode)(left, right, flags=["contract"]))

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants the same signature as the lambda's
        if _LANES in (left, right) and all(kind in (_LANES, numba.float64) for kind in (left, right)):
            return lambda left, right: apply(left, right)

    overload(operation)(choose)


for _operation, _opcode in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_operation, _opcode)
