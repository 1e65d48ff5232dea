"""Vectors of 64 bytes inside Numba code: 16 float32 or 8 float64.

The chart's rows are often just one vector long. An auto-vectorized loop would spend those in its
scalar remainder, so the kernels say what they mean. LLVM maps this onto the CPU's own registers.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

VECTOR_BYTES = 64

# exp() of anything at or below this is taken as 0. It is 1e-304, beside a term of 1.
_FLOOR = -700.0


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        size = VECTOR_BYTES * 8 // vector.dtype.bitwidth
        super().__init__(manager, vector, ir.VectorType(element, size))


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    function: Callable[..., Any] = intrinsic(definition)
    return function


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(_Vector(array_type.dtype))
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


@_intrinsic
def vector_size(_: Any, array: Any) -> Any:
    """How many of the array's elements make a vector, as a compile-time constant."""
    size = VECTOR_BYTES * 8 // array.dtype.bitwidth
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, size)


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=4)

    return _Vector(array.dtype)(array, types.intp), generate


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _Vector(array.dtype)), generate


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of an element. An index past the array's end does no harm."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        int32 = ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        builder.call(function, [address, int32(0), int32(2), int32(1)])  # Read, keep, data.

    return types.void(array, types.intp), generate


@_intrinsic
def count_up(_: Any, counter: Any) -> Any:
    """Add 1 to `counter[0]`, atomically, and return what it was."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", data, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), generate


@_intrinsic
def repeated(_: Any, array: Any, number: Any) -> Any:
    """A vector for this array with `number` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(context.get_value_type(signature.return_type), None)
        for lane in range(vector.type.count):
            vector = builder.insert_element(vector, values[1], ir.IntType(32)(lane))
        return vector

    return _Vector(array.dtype)(array, array.dtype), generate


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def define(_: Any, one: Any, other: Any) -> Any:
        return one(one, one), lambda _, builder, __, values: emit(builder, *values)

    return _intrinsic(define)


def _unary(emit: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def define(_: Any, vector: Any) -> Any:
        return vector(vector), lambda _, builder, __, values: emit(builder, *values)

    return _intrinsic(define)


def _constant(like: Any, number: float) -> Any:
    return ir.Constant(like.type, [number] * like.type.count)


def _call(builder: Any, name: str, *arguments: Any, flags: tuple[str, ...] = ()) -> Any:
    vector = arguments[0].type
    name = f"llvm.{name}.v{vector.count}f{VECTOR_BYTES * 8 // vector.count}"
    signature = ir.FunctionType(vector, [vector] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments, fastmath=flags)


def _larger(builder: Any, one: Any, other: Any) -> Any:
    # Not a compare and select: LLVM folds that and the store after it into a slow masked store.
    # NaN occurs only in cells that nothing depends on.
    return _call(builder, "maxnum", one, other, flags=("nnan", "nsz"))


def _clamp(builder: Any, x: Any) -> Any:
    floor, zero = _constant(x, _FLOOR), _constant(x, 0)
    x = builder.select(builder.fcmp_ordered(">", x, floor), x, floor)
    return builder.select(builder.fcmp_ordered("<", x, zero), x, zero)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """Estrin's scheme, whose steps do not all wait for each other as Horner's do."""
    terms = [_constant(x, coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        summed = [_call(builder, "fmuladd", high, x, low) for low, high in pairs]
        terms, x = summed + terms[2 * len(summed) :], builder.fmul(x, x)
    return terms[0]


def _bits(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, ir.VectorType(ir.IntType(64), x.type.count))


def _exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2^k exp(r) with |r| <= ln(2) / 2, where 12 Taylor terms are exact to 1e-14."""
    rounder = _constant(x, 1.5 * 2**52 + 1023)  # Adding it leaves k + 1023 in the low bits.
    shifted = _call(builder, "fmuladd", x, _constant(x, 1 / math.log(2)), rounder)
    r = _call(builder, "fmuladd", builder.fsub(shifted, rounder), _constant(x, -math.log(2)), x)
    series = _polynomial(builder, r, [1 / math.factorial(power) for power in range(12)])
    bits = _bits(builder, shifted)
    result = builder.fmul(series, builder.bitcast(builder.shl(bits, _constant(bits, 52)), x.type))
    return builder.select(builder.fcmp_ordered(">", x, _constant(x, _FLOOR)), result, x.type(None))


def _log(builder: Any, x: Any) -> Any:
    """log(x) = k ln(2) + 2 artanh(s), where x = 2^k m with m near 1, and s = (m - 1) / (m + 1)."""
    bits = _bits(builder, x)
    fifty_two, one = _constant(bits, 52), _constant(x, 1)
    exponent = builder.lshr(_bits(builder, builder.fmul(x, _constant(x, 2**0.5))), fifty_two)
    k = builder.sub(exponent, _constant(bits, 1023))
    m = builder.bitcast(builder.sub(bits, builder.shl(k, fifty_two)), x.type)
    s = builder.fdiv(builder.fsub(m, one), builder.fadd(m, one))
    series = _polynomial(builder, builder.fmul(s, s), [2 / odd for odd in range(1, 20, 2)])
    k = builder.sitofp(builder.trunc(k, ir.VectorType(ir.IntType(32), x.type.count)), x.type)
    return _call(builder, "fmuladd", k, _constant(x, math.log(2)), builder.fmul(s, series))


add = _binary(lambda builder, one, other: builder.fadd(one, other))
subtract = _binary(lambda builder, one, other: builder.fsub(one, other))
multiply = _binary(lambda builder, one, other: builder.fmul(one, other))
larger = _binary(_larger)

# For float64 only. `clamp` makes a log-probability finite, and turns the NaN of -inf - -inf
# into "impossible". `exp` takes what `clamp` gives. `log` takes numbers from 1 up; of 0, the
# total of an impossible cell, it gives a finite number, which leaves that cell's -inf as it is.
clamp = _unary(_clamp)
exp = _unary(_exp)
log = _unary(_log)
