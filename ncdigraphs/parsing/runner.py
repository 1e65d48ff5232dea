"""Running the kernels over a batch: groups of similar length, scratch space and threads."""

from bisect import bisect_right
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ncdigraphs._errors import LimitError
from ncdigraphs.parsing import kernels
from ncdigraphs.parsing.chart import chart_size
from ncdigraphs.parsing.plan import Bools, Floats, Ints, Plan, Sentences, Work
from ncdigraphs.parsing.simd import VECTOR_BYTES
from ncdigraphs.parsing.threads import in_parallel

MAX_CHART_BYTES = 4 << 30

# Sentences share a chart while that is small enough for the CPU's caches. A long sentence has
# rows long enough to fill the vectors by itself.
_MAX_SHARED_LENGTH = 72
_MAX_SHARED_BYTES = 16 << 20

# Roughly the additions that a kernel does in the time that it takes to wake a thread.
_WORK_FOR_A_THREAD = 2_000_000


class Expectations(NamedTuple):
    log_partition: Floats
    entropy: Floats
    marginals: Floats


def best(plan: Plan, batch: Sentences, dtype: DTypeLike, graphs: bool) -> tuple[Floats, Bools]:
    """The best scores, summed in `dtype`, and if asked for, their graphs."""
    values = np.empty(len(batch.lengths))
    arcs = np.zeros(batch.scores.shape if graphs else (0, 0, 0), np.bool_)
    _run(plan, batch, dtype, lambda *share: kernels.best(*share, values, arcs))
    return values, arcs


def sums(plan: Plan, batch: Sentences, seeds: np.ndarray[Any, Any]) -> tuple[Floats, Bools]:
    """The log-partitions, and a sample for each of the (batch, k) seeds."""
    values = np.empty(len(batch.lengths))
    samples = np.zeros((seeds.shape[1], *batch.scores.shape), np.bool_)
    _run(plan, batch, np.float64, lambda *share: kernels.sums(*share, values, seeds, samples))
    return values, samples


def expectations(plan: Plan, batch: Sentences) -> Expectations:
    size = len(batch.lengths)
    result = Expectations(np.empty(size), np.zeros(size), np.zeros_like(batch.scores))

    def call(plan: Plan, batch: Sentences, order: Ints, groups: Ints, work: Work) -> None:
        flow = _aligned(len(work.chart), np.float64)
        kernels.expectations(plan, batch, order, groups, work, *result, flow)

    _run(plan, batch, np.float64, call)
    return result


def scratch(plan: Plan, n: int, size: int, dtype: DTypeLike) -> Work:
    """Scratch space with a chart of `size` cells, for sentences of up to n vertices."""
    needed = size * np.dtype(dtype).itemsize
    if needed > MAX_CHART_BYTES:
        raise LimitError(
            f"with these constraints, {n} vertices need a chart of {needed / 2**30:.1f} GiB; "
            f"the limit is {MAX_CHART_BYTES >> 30} GiB"
        )
    shapes = (len(plan.is_prefix), 2), (len(plan.terms), 6), (n + 1, 3), (n, 2)
    return Work(_aligned(size, dtype), *(np.empty(shape, np.int64) for shape in shapes))


def _aligned(size: int, dtype: DTypeLike) -> Floats:
    padded: Floats = np.empty(size + VECTOR_BYTES, dtype)
    skip = -padded.ctypes.data % VECTOR_BYTES // padded.itemsize
    return padded[skip : skip + size]


def _run(
    plan: Plan,
    batch: Sentences,
    dtype: DTypeLike,
    call: Callable[[Plan, Sentences, Ints, Ints, Work], None],
) -> None:
    if not len(batch.lengths):
        return
    order = np.argsort(-batch.lengths, kind="stable")
    lengths = batch.lengths[order]
    groups, size = _group(plan, lengths, np.dtype(dtype).itemsize)

    def work_on(share: int, shares: int) -> None:
        work = scratch(plan, int(lengths[0]), size, dtype)
        call(plan, batch, order, np.ascontiguousarray(groups[share::shares]), work)

    additions = len(plan.terms) * int(lengths @ lengths**2) // 32
    in_parallel(work_on, min(len(groups), additions // _WORK_FOR_A_THREAD))


def _group(plan: Plan, lengths: Ints, itemsize: int) -> tuple[Ints, int]:
    """Cut falling lengths into groups, and find the size of the largest chart that they need."""
    vector = VECTOR_BYTES // itemsize
    rising: list[int] = (-lengths).tolist()
    size = chart_size(plan, -rising[0], 1, vector)
    shared_size = 0
    groups = []
    start = 0
    while start < len(rising):
        n = -rising[start]
        stop = bisect_right(rising, -n // 2, start, min(len(rising), start + vector))
        if n > _MAX_SHARED_LENGTH or stop - start < vector // 4 + n * vector // 128:
            stop = start + 1
        elif not shared_size:
            shared_size = chart_size(plan, n, vector, vector)
            if shared_size * itemsize > _MAX_SHARED_BYTES:
                shared_size, stop = 0, start + 1
        groups.append((start, stop))
        start = stop
    return np.array(groups, np.int64), max(size, shared_size)
