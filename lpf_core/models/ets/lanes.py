"""Sixteen float32 numbers as one value in a kernel, so that one pass over a series tries sixteen parameter sets.

LLVM vectorises only innermost loops, which would send the states of a recursion through memory at every period.
A `Lanes` value stays in a register: one with AVX-512, two with AVX2, four with NEON. It takes + - * / with another
or with a number. numba does not watch this file for its users: after a change here, delete their cached code.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 16
Singles = NDArray[np.float32]

# Callers do not pass the first argument of an intrinsic, which numba's own type hints overlook.
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
_TABLE = types.Array(types.float32, 2, "C")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _as_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    def widen(value: Any, numba_type: Any) -> Any:
        if numba_type == _LANES:
            return value
        single = context.cast(builder, value, numba_type, types.float32)
        first = builder.insert_element(_FLOATS(ir.Undefined), single, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INTS(None))

    return [widen(value, numba_type) for value, numba_type in zip(arguments, signature.args, strict=True)]


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return _LANES if _LANES in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*_as_lanes(context, builder, signature, arguments), flags=["contract"])

    type_callable(operation)(lambda context: result_type)
    for operands in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(operation, *operands)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, f"i{_name}"), _instruction)


def _row_address(context: Any, builder: Any, table: Any, row: Any) -> Any:
    data = context.make_array(_TABLE)(context, builder, table).data
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(WIDTH))]), _FLOATS.as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a contiguous float32 table of WIDTH columns."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, *arguments), align=4, typ=_FLOATS)

    return _LANES(_TABLE, types.intp), emit


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """Write lanes, or one number in every lane, to a row."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (lanes,) = _as_lanes(context, builder, _LANES(signature.args[2]), arguments[2:])
        builder.store(lanes, _row_address(context, builder, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(_TABLE, types.intp, value), emit


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    return _LANES(number), lambda *call: _as_lanes(*call)[0]


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left < right else otherwise`, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, then, otherwise = _as_lanes(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _LANES(left, right, then, otherwise), emit


@intrinsic
def log(typing: Any, positive: Any) -> Any:
    """The natural logarithm of finite, positive lanes, to float32 precision."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # x = 2^k * m with m near 1, and log m = 2 atanh((m - 1) / (m + 1)), whose series converges fast.
        bits = builder.bitcast(arguments[0], _INTS)
        root_half = int(np.float32(0.5**0.5).view(np.int32))
        exponent = builder.ashr(builder.sub(bits, _INTS(root_half)), _INTS(23))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, _INTS(23))), _FLOATS)
        ratio = builder.fdiv(builder.fsub(mantissa, _FLOATS(1.0)), builder.fadd(mantissa, _FLOATS(1.0)))
        square = builder.fmul(ratio, ratio)
        series = _FLOATS(2 / 7)
        for power in 5, 3, 1:
            series = builder.fadd(builder.fmul(series, square), _FLOATS(2 / power))
        whole = builder.fmul(builder.sitofp(exponent, _FLOATS), _FLOATS(float(np.log(2))))
        return builder.fadd(whole, builder.fmul(series, ratio))

    return _LANES(_LANES), emit


def lane_table(rows: int) -> Singles:
    """Zeros, [row, lane], with each row on one cache line."""
    spare = np.zeros((rows + 1) * WIDTH, dtype=np.float32)
    first = -spare.ctypes.data % (4 * WIDTH) // 4
    return spare[first : first + rows * WIDTH].reshape(rows, WIDTH)
