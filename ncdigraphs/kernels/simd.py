"""Vectors of 64 bytes inside Numba code: 16 float32 or 8 float64.

The chart's rows are often just one vector long. An auto-vectorized loop would spend those in its
scalar remainder, so the kernels say what they mean. LLVM maps this onto the CPU's own registers.
"""

import math
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

VECTOR_BYTES = 64

_Element = TypeVar("_Element")

# exp() of anything at or below this is taken as 0. It is 1e-304, beside a term of 1.
_FLOOR = -700.0
_INT64 = ir.IntType(64)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, vectors: int = 1) -> None:
        self.dtype, self.size = dtype, vectors * VECTOR_BYTES * 8 // dtype.bitwidth
        super().__init__(f"Vector({dtype}, {self.size})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.size))


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    function: Callable[..., Any] = intrinsic(definition)
    return function


class Pointer(Protocol[_Element]):
    """The address of an array's element. It is much lighter to pass on and to compile than the
    array is, and its index is never tested for being negative.
    """

    def __getitem__(self, index: int, /) -> _Element: ...
    def __setitem__(self, index: int, value: _Element, /) -> None: ...


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    is_pointer = isinstance(kind, types.CPointer)
    return array if is_pointer else context.make_array(kind)(context, builder, array).data


@_intrinsic
def pointer(_: Any, array: Any, index: Any) -> Any:
    """A `Pointer` into a contiguous array, or further into what another one points at."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.gep(_data(context, builder, array, values[0]), [values[1]])

    return types.CPointer(array.dtype)(array, types.intp), generate


def _vector_at(context: Any, builder: Any, array_type: Any, vector: _Vector, values: Any) -> Any:
    data = _data(context, builder, array_type, values[0])
    pointer = context.get_value_type(vector).as_pointer()
    return builder.bitcast(builder.gep(data, [values[1]]), pointer)


@_intrinsic
def vector_size(_: Any, array: Any) -> Any:
    """How many of the array's elements make a vector, as a compile-time constant."""
    size = VECTOR_BYTES * 8 // array.dtype.bitwidth
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, size)


def _loader(array: Any, vector: _Vector) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_vector_at(context, builder, array, vector, values), align=4)

    return generate


def _loading(vectors: int) -> Callable[..., Any]:
    def define(_: Any, array: Any, index: Any) -> Any:
        vector = _Vector(array.dtype, vectors)
        return vector(array, types.intp), _loader(array, vector)

    return _intrinsic(define)


# Several vectors at once are used like one, and share the work of finding their addresses.
load, load_two, load_four = map(_loading, (1, 2, 4))


@_intrinsic
def load_like(_: Any, array: Any, index: Any, model: Any) -> Any:
    return model(array, types.intp, model), _loader(array, model)


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _vector_at(context, builder, array, vector, values), align=4)

    return types.void(array, types.intp, vector), generate


@_intrinsic
def prefetch(_: Any, array: Any, index: Any, model: Any) -> Any:
    """Ask for the cache lines of as many vectors as `model` has. Any index is harmless."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = builder.bitcast(
            _vector_at(context, builder, array, model, values), cgutils.voidptr_t
        )
        int32 = ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        for offset in range(0, model.size * model.dtype.bitwidth // 8, VECTOR_BYTES):
            line = builder.gep(address, [_INT64(offset)])
            builder.call(function, [line, int32(0), int32(2), int32(1)])  # Read, keep, data.

    return types.void(array, types.intp, model), generate


@_intrinsic
def count_up(_: Any, array: Any, index: Any) -> Any:
    """Add 1 to an element, atomically, and return what it was."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = _data(context, builder, array, values[0])
        return builder.atomic_rmw("add", builder.gep(data, [values[1]]), _INT64(1), "monotonic")

    return types.int64(array, types.intp), generate


@_intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """An element that another thread may have changed."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = _data(context, builder, array, values[0])
        return builder.load_atomic(builder.gep(data, [values[1]]), "monotonic", 8)

    return types.int64(array, types.intp), generate


@_intrinsic
def opaque(_: Any, number: Any) -> Any:
    """The number, where LLVM cannot see what it is. A loop that counts with it stays as written.

    Most loops here go round a few times, and unrolling them costs more than it gains.
    """

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.asm(ir.FunctionType(_INT64, [_INT64]), "", "=r,0", values, False)

    return types.int64(types.int64), generate


def _splat(builder: Any, number: Any, count: int) -> Any:
    vector = ir.Constant(ir.VectorType(number.type, count), None)
    vector = builder.insert_element(vector, number, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), count)(None))


@_intrinsic
def repeated(_: Any, array: Any, number: Any) -> Any:
    """A vector for this array with `number` in every lane."""
    vector = _Vector(array.dtype)
    return vector(array, array.dtype), lambda _, builder, __, it: _splat(
        builder, it[1], vector.size
    )


@_intrinsic
def cut(_: Any, vector: Any, count: Any, filler: Any) -> Any:
    """The first `count` lanes of a vector, and after them those of the filler."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        lanes = ir.Constant(ir.VectorType(_INT64, vector.size), list(range(vector.size)))
        is_kept = builder.icmp_signed("<", lanes, _splat(builder, values[1], vector.size))
        return builder.select(is_kept, values[0], values[2])

    return vector(vector, types.int64, vector), generate


@_intrinsic
def multiply_add(_: Any, one: Any, other: Any, addend: Any) -> Any:
    return one(one, one, one), lambda _, builder, __, values: _call(builder, "fmuladd", *values)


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
    name = f"llvm.{name}.v{vector.count}f{32 if isinstance(vector.element, ir.FloatType) else 64}"
    signature = ir.FunctionType(vector, [vector] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments, fastmath=flags)


def _larger(builder: Any, one: Any, other: Any) -> Any:
    # Not a compare and select: LLVM folds that and the store after it into a slow masked store.
    # NaN occurs only in cells that nothing depends on.
    return _call(builder, "maxnum", one, other, flags=("nnan", "nsz"))


def _clamp(builder: Any, x: Any) -> Any:
    return _choose(builder, _choose(builder, x, ">", _constant(x, _FLOOR)), "<", _constant(x, 0))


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
highest = _binary(lambda builder, high, x: _choose(builder, x, ">", high))
lowest_positive = _binary(_lowest_positive)
inverse = _unary(_inverse)  # Of 0, it is 0.

# For float64 only. `clamp` makes a log-probability finite, and turns the NaN of -inf - -inf
# into "impossible". `exp` takes what `clamp` gives. `log` takes numbers from 1 up; of 0, the
# total of an impossible cell, it gives a finite number, which leaves that cell's -inf as it is.
clamp = _unary(_clamp)
exp = _unary(_exp)
log = _unary(_log)
# exp of any score. It is 0 only for -inf, and else stays within e^±600.
weight_of = _unary(_weight_of)
