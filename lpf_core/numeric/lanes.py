"""Several numbers as one value in a kernel, so that one pass over a series tries several parameter sets.

LLVM vectorises only innermost loops, which would send the states of a recursion through memory at every period.
A `Lanes` value stays in registers. It is a row of a table: eight or sixteen float32 numbers, or four float64. It takes
+ - * / with another of its kind or with a number. numba does not watch this file for its users: after a change here,
delete their cached code.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen, config
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from lpf_core.numeric.arrays import Floats

# The features that numba compiles for, and keys its cache by.
_CHOSEN_FEATURES = vars(config)["CPU_FEATURES"]
_CPU_FEATURES = codegen.get_host_cpu_features() if _CHOSEN_FEATURES is None else _CHOSEN_FEATURES
# One register. With AVX2, twice as many lanes would push the states of a recursion out of its sixteen registers.
WIDTH = 16 if "+avx512f" in _CPU_FEATURES else 8
DOUBLE_WIDTH = 4
Singles = NDArray[np.float32]

# Callers do not pass the first argument of an intrinsic, which numba's own type hints overlook.
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic

_CACHE_LINE = 64  # bytes
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_DOUBLES = ir.VectorType(ir.DoubleType(), DOUBLE_WIDTH)
_INTS = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(name=f"Lanes({number})")

    @property
    def vector(self) -> Any:
        return _FLOATS if self.number == types.float32 else _DOUBLES


_LANES = _LanesType(types.float32)
_DOUBLE_LANES = _LanesType(types.float64)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _kind_among(*numba_types: Any) -> Any:
    """The one kind of lanes among these types; None without any, or with both."""
    kinds = {each for each in numba_types if isinstance(each, _LanesType)}
    return kinds.pop() if len(kinds) == 1 else None


def _as_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, each as the lanes that the signature returns."""
    kind = signature.return_type

    def widen(value: Any, numba_type: Any) -> Any:
        if numba_type == kind:
            return value
        number = context.cast(builder, value, numba_type, kind.number)
        first = builder.insert_element(kind.vector(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.vector.count)(None))

    return [widen(value, numba_type) for value, numba_type in zip(arguments, signature.args, strict=True)]


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return _kind_among(left, right)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*_as_lanes(context, builder, signature, arguments), flags=["contract"])

    type_callable(operation)(lambda context: result_type)
    for operands in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(operation, *operands)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, f"i{_name}"), _instruction)


def _table_of(kind: Any) -> Any:
    return types.Array(kind.number, 2, "C")


def _row_address(context: Any, builder: Any, kind: Any, table: Any, row: Any) -> Any:
    data = context.make_array(_table_of(kind))(context, builder, table).data
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(kind.vector.count))]), kind.vector.as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a contiguous table: WIDTH columns of float32, or DOUBLE_WIDTH of float64."""
    kind = _LanesType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, kind, *arguments), align=4, typ=kind.vector)

    return kind(_table_of(kind), types.intp), emit


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """Write lanes, or one number in every lane, to a row."""
    kind = _LanesType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (lanes,) = _as_lanes(context, builder, kind(signature.args[2]), arguments[2:])
        builder.store(lanes, _row_address(context, builder, kind, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(_table_of(kind), types.intp, value), emit


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """One number in every float32 lane."""
    return _LANES(number), lambda *call: _as_lanes(*call)[0]


@intrinsic
def spread_double(typing: Any, number: Any) -> Any:
    """One number in every float64 lane."""
    return _DOUBLE_LANES(number), lambda *call: _as_lanes(*call)[0]


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left < right else otherwise`, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, then, otherwise = _as_lanes(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _kind_among(left, right, then, otherwise)(left, right, then, otherwise), emit


@intrinsic
def all_less(typing: Any, lanes: Any, limit: Any) -> Any:
    """Whether every lane is below the limit."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.fcmp_ordered("<", *_as_lanes(context, builder, lanes(*signature.args), arguments))
        bits = ir.IntType(lanes.vector.count)
        return builder.icmp_unsigned("==", builder.bitcast(below, bits), bits(-1))

    return types.boolean(lanes, limit), emit


@intrinsic
def sqrt(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.sqrt.v{lanes.vector.count}f{lanes.number.bitwidth}"
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(lanes.vector, [lanes.vector]), name)
        return builder.call(root, arguments)

    return lanes(lanes), emit


@intrinsic
def log(typing: Any, positive: Any) -> Any:
    """The natural logarithm of finite, positive float32 lanes."""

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
    """Zeros, [row, lane], with no row across two cache lines."""
    return _aligned_zeros(rows * WIDTH, np.float32).reshape(rows, WIDTH)


def double_lane_tables(tables: int, rows: int) -> Floats:
    """Zeros, [table, row, lane], with no row across two cache lines."""
    return _aligned_zeros(tables * rows * DOUBLE_WIDTH, np.float64).reshape(tables, rows, DOUBLE_WIDTH)


def _aligned_zeros(count: int, dtype: type) -> NDArray[Any]:
    spare: NDArray[Any] = np.zeros(count + _CACHE_LINE, dtype=dtype)
    first = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
    return spare[first : first + count]
