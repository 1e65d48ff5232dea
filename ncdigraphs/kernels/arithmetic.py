"""Arithmetic on the vectors of `simd.py`, with an exponential and a logarithm of their own."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from ncdigraphs.kernels.simd import primitive

# If every number but 0 lies within this factor of 1, no product of two overflows or underflows.
RANGE = 2.0**500


class _Precision(NamedTuple):
    bits: int
    fraction: int  # The bits below the exponent.
    floor: float  # exp() of anything at or below this is taken as 0, beside a term of 1.
    terms: int  # Of the exponential's Taylor series, for an error of 1e-7 or 1e-14.


def _precision(x: Any) -> _Precision:
    is_single = isinstance(x.type.element, ir.FloatType)
    return _Precision(32, 23, -87.0, 7) if is_single else _Precision(64, 52, -700.0, 12)


def _across(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """Combine the lanes of a vector into one number."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        x, int32 = values[0], ir.IntType(32)
        while (half := x.type.count // 2) >= 1:
            lanes = (
                ir.Constant(ir.VectorType(int32, half), [*range(at, at + half)]) for at in (0, half)
            )
            x = emit(builder, *(builder.shuffle_vector(x, x, some) for some in lanes))
        return builder.extract_element(x, int32(0))

    def define(_: Any, vector: Any) -> Any:
        return vector.dtype(vector), generate

    return primitive(define)


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def define(_: Any, one: Any, other: Any) -> Any:
        return one(one, one), lambda _, builder, __, values: emit(builder, *values)

    return primitive(define)


def _unary(emit: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def define(_: Any, vector: Any) -> Any:
        return vector(vector), lambda _, builder, __, values: emit(builder, *values)

    return primitive(define)


def _constant(like: Any, number: float) -> Any:
    return ir.Constant(like.type, [number] * like.type.count)


def _call(builder: Any, name: str, *arguments: Any, flags: tuple[str, ...] = ()) -> Any:
    vector = arguments[0].type
    name = f"llvm.{name}.v{vector.count}f{_precision(arguments[0]).bits}"
    signature = ir.FunctionType(vector, [vector] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments, fastmath=flags)


def _larger(builder: Any, one: Any, other: Any) -> Any:
    # Not a compare and select: LLVM folds that and the store after it into a slow masked store.
    # NaN occurs only in cells that nothing depends on.
    return _call(builder, "maxnum", one, other, flags=("nnan", "nsz"))


def _all_larger(builder: Any, one: Any, other: Any) -> Any:
    """Unlike `_larger`, it keeps a NaN."""
    is_one = builder.or_(
        builder.fcmp_ordered(">", one, other), builder.fcmp_unordered("uno", one, one)
    )
    return builder.select(is_one, one, other)


def _clamp(builder: Any, x: Any) -> Any:
    floor = _constant(x, _precision(x).floor)
    return _choose(builder, _choose(builder, x, ">", floor), "<", _constant(x, 0))


def _choose(builder: Any, one: Any, relation: str, other: Any) -> Any:
    """`one` if it stands in the relation to `other`, which NaN never does."""
    return builder.select(builder.fcmp_ordered(relation, one, other), one, other)


def _lowest_positive(builder: Any, low: Any, x: Any) -> Any:
    is_lower = builder.and_(
        builder.fcmp_ordered(">", x, x.type(None)), builder.fcmp_ordered("<", x, low)
    )
    return builder.select(is_lower, x, low)


def _inverse(builder: Any, x: Any) -> Any:
    is_positive = builder.fcmp_ordered(">", x, x.type(None))
    return builder.select(is_positive, builder.fdiv(_constant(x, 1), x), x.type(None))


def _weight_of(builder: Any, x: Any) -> Any:
    bounded = _choose(builder, _choose(builder, x, ">", _constant(x, -600)), "<", _constant(x, 600))
    is_possible = builder.fcmp_ordered(">", x, _constant(x, -math.inf))
    return builder.select(is_possible, _exp(builder, bounded), x.type(None))


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """Estrin's scheme, whose steps do not all wait for each other as Horner's do."""
    terms = [_constant(x, coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        summed = [_call(builder, "fmuladd", high, x, low) for low, high in pairs]
        terms, x = summed + terms[2 * len(summed) :], builder.fmul(x, x)
    return terms[0]


def _bits(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, ir.VectorType(ir.IntType(_precision(x).bits), x.type.count))


def _exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2^k exp(r), where |r| <= ln(2) / 2."""
    size, fraction, floor, terms = _precision(x)
    bias = 2 ** (size - fraction - 2) - 1
    rounder = _constant(x, 1.5 * 2**fraction + bias)  # Adding it leaves k + bias in the low bits.
    shifted = _call(builder, "fmuladd", x, _constant(x, 1 / math.log(2)), rounder)
    r = _call(builder, "fmuladd", builder.fsub(shifted, rounder), _constant(x, -math.log(2)), x)
    series = _polynomial(builder, r, [1 / math.factorial(power) for power in range(terms)])
    bits = _bits(builder, shifted)
    result = builder.fmul(
        series, builder.bitcast(builder.shl(bits, _constant(bits, fraction)), x.type)
    )
    return builder.select(builder.fcmp_ordered(">", x, _constant(x, floor)), result, x.type(None))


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
larger, all_larger = _binary(_larger), _binary(_all_larger)
greatest, total_of = _across(_all_larger), _across(lambda builder, *both: builder.fadd(*both))
highest = _binary(lambda builder, high, x: _choose(builder, x, ">", high))
lowest_positive = _binary(_lowest_positive)
capped = _unary(lambda builder, x: _choose(builder, x, "<", _constant(x, 2 * RANGE)))
inverse = _unary(_inverse)  # Of 0, it is 0.

# `clamp` makes a log-probability finite, and turns the NaN of -inf - -inf
# into "impossible". `exp` takes what `clamp` gives. `log` takes float64 from 1 up; of 0, the
# total of an impossible cell, it gives a finite number, which leaves that cell's -inf as it is.
clamp = _unary(_clamp)
exp = _unary(_exp)
log = _unary(_log)
# exp of any score. It is 0 only for -inf, and else stays within e^±600.
weight_of = _unary(_weight_of)


@primitive
def multiply_add(_: Any, one: Any, other: Any, addend: Any) -> Any:
    return one(one, one, one), lambda _, builder, __, values: _call(builder, "fmuladd", *values)
