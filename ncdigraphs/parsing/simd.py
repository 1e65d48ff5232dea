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


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    signature = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64")
    return builder.call(function, arguments)


def _clamp(builder: Any, x: Any) -> Any:
    x = _larger(builder, x, _constant(x, _FLOOR))
    return builder.select(builder.fcmp_ordered("<", x, _constant(x, 0)), x, _constant(x, 0))


def _exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2^k exp(r) with |r| <= ln(2) / 2, where 13 Taylor terms are exact to 2e-16."""
    rounder = _constant(x, 1.5 * 2**52 + 1023)  # Adding it leaves k + 1023 in the low bits.
    shifted = _call(builder, "fmuladd", x, _constant(x, 1 / math.log(2)), rounder)
    k = builder.fsub(shifted, rounder)
    r = _call(builder, "fmuladd", k, _constant(x, -math.log(2)), x)
    series = _constant(x, 1 / math.factorial(12))
    for power in reversed(range(12)):
        series = _call(builder, "fmuladd", series, r, _constant(x, 1 / math.factorial(power)))
    bits = builder.bitcast(shifted, ir.VectorType(ir.IntType(64), x.type.count))
    result = builder.fmul(series, builder.bitcast(builder.shl(bits, _constant(bits, 52)), x.type))
    return builder.select(builder.fcmp_ordered(">", x, _constant(x, _FLOOR)), result, x.type(None))


add = _binary(lambda builder, one, other: builder.fadd(one, other))
subtract = _binary(lambda builder, one, other: builder.fsub(one, other))
multiply = _binary(lambda builder, one, other: builder.fmul(one, other))
larger = _binary(_larger)

# For float64 only. `clamp` makes a log-probability finite, and turns the NaN of -inf - -inf
# into "impossible". `exp` takes what `clamp` gives.
clamp = _unary(_clamp)
exp = _unary(_exp)
log = _unary(lambda builder, x: _call(builder, "log", x))
