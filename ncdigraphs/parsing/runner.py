"""Running the kernels over a batch, with scratch space for each thread."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import LimitError
from ncdigraphs.parsing import kernels
from ncdigraphs.parsing.plan import Bools, Floats, Ints, Plan, Queue, Sentences, Work
from ncdigraphs.parsing.simd import VECTOR_BYTES
from ncdigraphs.parsing.survey import arrange
from ncdigraphs.parsing.threads import in_parallel

MAX_CHART_BYTES = 4 << 30

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)
NO_GRAPHS = np.zeros((0, 0, 0), np.bool_)

# A thread keeps scratch space up to this size for its next call, which spares it the page faults.
_MAX_KEPT_BYTES = 16 << 20
_kept = threading.local()

# Roughly the additions that a kernel does in the time that it takes to wake a thread.
_WORK_FOR_A_THREAD = 2_000_000


class Expectations(NamedTuple):
    log_partition: Floats
    entropy: Floats
    marginals: Floats


def best(plan: Plan, batch: Sentences, dtype: np.dtype[Any], graphs: bool) -> tuple[Floats, Bools]:
    """The best scores, summed in `dtype`, and if asked for, their graphs."""
    values = np.empty(len(batch.lengths))
    arcs = np.empty(batch.scores.shape, np.bool_) if graphs else NO_GRAPHS
    _run(plan, batch, dtype, partial(kernels.best, values, arcs))
    return values, arcs


def sums(plan: Plan, batch: Sentences, seeds: NDArray[np.uint64]) -> tuple[Floats, Bools]:
    """The log-partitions, and a sample for each of the (batch, k) seeds."""
    values = np.empty(len(batch.lengths))
    arcs = np.zeros((seeds.shape[1], *batch.scores.shape), np.bool_)
    _run(plan, batch, DOUBLE, partial(kernels.sums, values, seeds, arcs))
    return values, arcs


def expectations(plan: Plan, batch: Sentences) -> Expectations:
    size = len(batch.lengths)
    result = Expectations(np.empty(size), np.zeros(size), np.zeros_like(batch.scores))

    def call(plan: Plan, batch: Sentences, queue: Queue, work: Work) -> None:
        kernels.expectations(*result, _aligned(len(work.chart), DOUBLE), plan, batch, queue, work)

    _run(plan, batch, DOUBLE, call)
    return result


class Schedule(NamedTuple):
    queue: Queue
    longest: int
    chart_size: int
    threads: int  # How many are worth waking.


def schedule(plan: Plan, lengths: Ints, dtype: np.dtype[Any]) -> Schedule:
    order, bounds = np.empty(len(lengths), np.int64), np.empty(len(lengths) + 1, np.int64)
    longest = int(lengths[lengths.argmax()])
    tally = np.zeros(longest + 1, np.int64)
    vector = VECTOR_BYTES // dtype.itemsize
    groups, size, additions = arrange(plan, lengths, vector, order, bounds, tally)
    if (needed := size * dtype.itemsize) > MAX_CHART_BYTES:
        raise LimitError(
            f"with these constraints, {longest} vertices need a chart of {needed / 2**30:.1f} GiB; "
            f"the limit is {MAX_CHART_BYTES >> 30} GiB"
        )
    queue = Queue(order, bounds[: groups + 1], np.zeros(1, np.int64))
    return Schedule(queue, longest, size, min(groups, additions // _WORK_FOR_A_THREAD))


def scratch(plan: Plan, job: Schedule, dtype: np.dtype[Any]) -> Work:
    shapes = (len(plan.is_prefix), 2), (len(plan.terms), 6), (job.longest + 1, 3), (job.longest, 2)
    return Work(_aligned(job.chart_size, dtype), *(np.empty(shape, np.int64) for shape in shapes))


def _aligned(size: int, dtype: np.dtype[Any]) -> Floats:
    padded: Floats = np.empty(size + VECTOR_BYTES, dtype)
    skip = -padded.ctypes.data % VECTOR_BYTES // padded.itemsize
    return padded[skip : skip + size]


def _run(
    plan: Plan,
    batch: Sentences,
    dtype: np.dtype[Any],
    call: Callable[[Plan, Sentences, Queue, Work], None],
) -> None:
    if not len(batch.lengths):
        return
    job = schedule(plan, batch.lengths, dtype)

    def work_on(*_: int) -> None:
        work = getattr(_kept, "work", None)
        fits = (
            work is not None
            and work.chart.dtype == dtype
            and len(work.chart) >= job.chart_size
            and len(work.reach) >= job.longest
            and len(work.rows) >= len(plan.is_prefix)
            and len(work.runs) >= len(plan.terms)
        )
        work = work if work and fits else scratch(plan, job, dtype)
        _kept.work = work if work.chart.nbytes <= _MAX_KEPT_BYTES else None
        call(plan, batch, job.queue, work)

    in_parallel(work_on, job.threads)
