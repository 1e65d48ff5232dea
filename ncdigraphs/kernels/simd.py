"""Vectors of 64 bytes inside Numba code: 16 float32 or 8 float64.

The chart's rows are often just one vector long. An auto-vectorized loop would spend those in its
scalar remainder, so the kernels say what they mean. LLVM maps this onto the CPU's own registers.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

VECTOR_BYTES = 64

_Element = TypeVar("_Element")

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


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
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


@primitive
def pointer(_: Any, array: Any, index: Any) -> Any:
    """A `Pointer` into a contiguous array, or further into what another one points at."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.gep(_data(context, builder, array, values[0]), [values[1]])

    return types.CPointer(array.dtype)(array, types.intp), generate


def _vector_at(context: Any, builder: Any, array_type: Any, vector: _Vector, values: Any) -> Any:
    data = _data(context, builder, array_type, values[0])
    pointer = context.get_value_type(vector).as_pointer()
    return builder.bitcast(builder.gep(data, [values[1]]), pointer)


@primitive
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

    return primitive(define)


# Several vectors at once are used like one, and share the work of finding their addresses.
load, load_two, load_four = map(_loading, (1, 2, 4))


@primitive
def load_like(_: Any, array: Any, index: Any, model: Any) -> Any:
    return model(array, types.intp, model), _loader(array, model)


@primitive
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _vector_at(context, builder, array, vector, values), align=4)

    return types.void(array, types.intp, vector), generate


@primitive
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


@primitive
def count_up(_: Any, array: Any, index: Any) -> Any:
    """Add 1 to an element, atomically, and return what it was."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = _data(context, builder, array, values[0])
        return builder.atomic_rmw("add", builder.gep(data, [values[1]]), _INT64(1), "monotonic")

    return types.int64(array, types.intp), generate


@primitive
def peek(_: Any, array: Any, index: Any) -> Any:
    """An element that another thread may have changed."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = _data(context, builder, array, values[0])
        return builder.load_atomic(builder.gep(data, [values[1]]), "monotonic", 8)

    return types.int64(array, types.intp), generate


@primitive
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


@primitive
def repeated(_: Any, array: Any, number: Any) -> Any:
    """A vector for this array with `number` in every lane."""
    vector = _Vector(array.dtype)
    return vector(array, array.dtype), lambda _, builder, __, it: _splat(
        builder, it[1], vector.size
    )


@primitive
def cut(_: Any, vector: Any, count: Any, filler: Any) -> Any:
    """The first `count` lanes of a vector, and after them those of the filler."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        lanes = ir.Constant(ir.VectorType(_INT64, vector.size), list(range(vector.size)))
        is_kept = builder.icmp_signed("<", lanes, _splat(builder, values[1], vector.size))
        return builder.select(is_kept, values[0], values[2])

    return vector(vector, types.int64, vector), generate


def _masked(context: Any, builder: Any, array: Any, values: Any, verb: str, value: Any) -> Any:
    """Load or store the elements of a vector that lie between two indices. `value` is what to
    store, or what to load in place of the rest.
    """
    vector, int32 = _Vector(array.dtype), ir.IntType(32)
    count = builder.trunc(builder.sub(values[2], values[1]), int32)
    lanes = ir.Constant(ir.VectorType(int32, vector.size), list(range(vector.size)))
    mask = builder.icmp_signed("<", lanes, _splat(builder, count, vector.size))
    place = [_vector_at(context, builder, array, vector, values), int32(4), mask]
    result, arguments = (
        (value.type, [*place, value]) if verb == "load" else (ir.VoidType(), [value, *place])
    )
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    name = f"llvm.masked.{verb}.v{vector.size}f{array.dtype.bitwidth}.p0"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


@primitive
def load_some(_: Any, array: Any, start: Any, stop: Any, filler: Any) -> Any:
    """A vector with the filler from `stop` on."""
    vector = _Vector(array.dtype)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _masked(
            context, builder, array, values, "load", _splat(builder, values[3], vector.size)
        )

    return vector(array, types.intp, types.intp, array.dtype), generate


@primitive
def store_some(_: Any, array: Any, start: Any, stop: Any, vector: Any) -> Any:
    """On some CPUs this is many times slower than `store`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        _masked(context, builder, array, values, "store", values[3])

    return types.void(array, types.intp, types.intp, vector), generate
