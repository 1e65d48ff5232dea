"""The structs and functions of `cpp/interface.hpp`, for ctypes. That file says what they mean."""

from collections.abc import Callable
from ctypes import POINTER, Structure, addressof, c_char, c_double, c_int64, c_void_p
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ncdigraphs._errors import Error
from ncdigraphs.kernels.library import library

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)

MAX_VERTICES = 4000
MAX_SCORE = 1e300

Starts = IntEnum("Starts", "first_vertex later_vertices anywhere", start=0)
Shape = IntEnum("Shape", "flat span window recomputed", start=0)
Weight = IntEnum("Weight", "one span_mask window_mask bare_edge first_arc", start=0)
Place = IntEnum("Place", "from_first to_first rightward leftward", start=0)
Precision = IntEnum("Precision", "float32 float64", start=0)
Task = IntEnum("Task", "best ranked sums spanning_tree", start=0)
Root = IntEnum("Root", "any_vertex multi single", start=0)
Status = IntEnum("Status", "ok large_scores illegal_scores bad_sizes", start=0)

_BAD_SIZES = int(Status.bad_sizes)
PRECISIONS = {SINGLE: Precision.float32, DOUBLE: Precision.float64}


def _fields(kind: type[Any], names: str) -> list[tuple[str, type[Any]]]:
    return [(name, kind) for name in names.split()]


class Linear(Structure):
    _fields_ = _fields(c_int64, "constant per_width per_live per_option")


class Geometry(Structure):
    _fields_ = (
        *_fields(Linear, "first_width first_live first_start second_width second_start options"),
        ("most_options", c_int64),
    )


class Term(Structure):
    _fields_ = _fields(c_int64, "first second shortcut geometry narrowest")


class Symbol(Structure):
    _fields_ = _fields(c_int64, "first_term end_term starts shape forward backward has_leaf")


class Goal(Structure):
    _fields_ = _fields(c_int64, "symbol accepts_one_vertex")


class Plan(Structure):
    _fields_ = (
        ("geometries", POINTER(Geometry)),
        ("terms", POINTER(Term)),
        ("symbols", POINTER(Symbol)),
        ("goals", POINTER(Goal)),
        *_fields(c_int64, "goal_count channels first_two_way first_gap first_sum first_part"),
        *_fields(c_int64, "symbol_count term_count has_windows"),
    )


class Batch(Structure):
    _fields_ = (
        ("scores", c_void_p),
        *_fields(c_int64, "precision size n channels"),
        *_fields(c_void_p, "lengths required colours"),
    )


class Job(Structure):
    _fields_ = (
        ("plan", c_void_p),
        ("batch", Batch),
        *_fields(c_int64, "task precision k root"),
        *_fields(c_void_p, "values graphs seeds entropy marginals direction skipped"),
        *_fields(c_void_p, "order bounds tally"),
        *_fields(c_int64, "group_count longest chart_bytes scratch_bytes"),
        ("additions", c_double),
        *_fields(c_int64, "next_group is_stopped"),
    )


class LabelArrays(Structure):
    _fields_ = (
        ("channels", c_int64),
        *_fields(c_void_p, "masks best direction total entropy mean constant factor shares"),
    )


_FOR_LABELS = POINTER(Batch), POINTER(LabelArrays), c_int64, c_int64
ARGUMENTS: dict[str, tuple[type[Any], ...]] = {
    "scan": (POINTER(Batch), c_int64, c_int64),
    "arrange": (POINTER(Job),),
    "work": (POINTER(Job), c_void_p, c_int64),
    "best_labels": _FOR_LABELS,
    "add_up_labels": _FOR_LABELS,
    "spread_labels": _FOR_LABELS,
}


@cache
def _function(name: str) -> Callable[..., int]:
    function = library()[f"ncfst_{name}"]
    function.argtypes, function.restype = ARGUMENTS[name], c_int64
    return function


def call(name: str, *arguments: object) -> int:
    """Call a kernel, without the GIL, and return its `Status`."""
    status = _function(name)(*arguments)
    if status == _BAD_SIZES:
        raise Error(f"the kernel {name} was given a length, a colour or a size out of range")
    return status


def address(array: NDArray[Any] | None, dtype: DTypeLike, shape: tuple[int, ...]) -> int | None:
    """Where a kernel finds an array, which must be just what the kernel expects. The caller keeps
    the array alive for as long as the address is in use.
    """
    if array is None:
        return None
    flags = array.flags
    if array.dtype != dtype or array.shape != shape or not (flags.c_contiguous and flags.aligned):
        raise Error(
            f"a kernel needs a contiguous, aligned {np.dtype(dtype)} array of shape {shape}, and "
            f"was given a {array.dtype} array of shape {array.shape} and strides {array.strides}"
        )
    return start_of(array)


def start_of(array: NDArray[Any]) -> int:
    if array.flags.writeable and array.size:  # This takes a third of the time of `array.ctypes`.
        return addressof(c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data
