"""The parser's tasks. Each is a job whose groups of sentences are shared among threads."""

import threading
from array import array
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ncdigraphs._errors import LimitError
from ncdigraphs.kernels import interface
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import (
    DOUBLE,
    MAX_VERTICES,
    PRECISIONS,
    Bools,
    Floats,
    Root,
    Task,
    address,
    call,
    start_of,
)
from ncdigraphs.kernels.plan import Plan
from ncdigraphs.kernels.threads import in_parallel

# For one sentence, and for all threads together.
MAX_CHART_BYTES = 4 << 30

# A thread keeps scratch space up to this size for its next call, which spares it the page faults.
_MAX_KEPT_BYTES = 64 << 20
_kept = threading.local()

# Roughly the additions that a kernel does in the time that it takes to wake a thread.
_WORK_FOR_A_THREAD = 2_000_000
# Roughly the additions that take a tenth of a second in the slowest pass, which sums logarithms.
_LONG_WORK = 30_000_000
# What a trace costs for each vertex, in additions.
_WORK_FOR_A_STEP = 200

# For each arc, 0 if the graph lacks it, and otherwise 1 plus its channel.
Graphs = NDArray[np.uint8]


def best(
    plan: Plan | Root,
    batch: Batch,
    dtype: np.dtype[Any],
    has_graphs: bool,
    settle: Callable[[Floats, Graphs | None], Bools] | None = None,
) -> tuple[Floats, Graphs | None]:
    """The best scores, summed in `dtype`, and if asked for, their graphs. With a `Root` in place
    of a plan, they are those of the maximum spanning trees.

    `settle` may fill in the results of some sentences beforehand. It returns a mask of those
    sentences, which are then not parsed.
    """
    size = len(batch.lengths)
    job = _Job(Task.best, plan, batch, dtype)
    values = job.output("values", np.empty, DOUBLE, (size,))
    graphs = job.output("graphs", np.empty, np.uint8, batch.arcs_shape) if has_graphs else None
    job.arrange()
    if settle and (settled := settle(values, graphs)).any():
        job.attach("skipped", settled, np.bool_, (size,))
        job.arrange()
    job.run()
    return values, graphs


def ranked(plan: Plan, batch: Batch, k: int) -> tuple[Floats, Graphs]:
    """The k best scores and graphs of each sentence; past its last member, -inf and no arcs."""
    job = _Job(Task.ranked, plan, batch, k=k)
    values = job.output("values", np.empty, DOUBLE, (k, len(batch.lengths)))
    graphs = job.output("graphs", np.zeros, np.uint8, (k, *batch.arcs_shape))
    job.arrange()
    values.fill(-np.inf)
    job.run()
    return values, graphs


def log_partition(plan: Plan, batch: Batch) -> Floats:
    job = _Job(Task.sums, plan, batch)
    values = job.output("values", np.empty, DOUBLE, (len(batch.lengths),))
    job.arrange()
    job.run()
    return values


def samples(plan: Plan, batch: Batch, seeds: NDArray[np.uint64]) -> tuple[Floats, Graphs]:
    """The log-partitions, and a sample for each of the (batch, k) seeds."""
    size, k = len(batch.lengths), seeds.shape[-1]
    job = _Job(Task.sums, plan, batch, k=k)
    job.attach("seeds", seeds, np.uint64, (size, k))
    values = job.output("values", np.empty, DOUBLE, (size,))
    graphs = job.output("graphs", np.zeros, np.uint8, (k, *batch.arcs_shape))
    job.arrange()
    job.run()
    return values, graphs


class Expectations(NamedTuple):
    log_partition: Floats
    entropy: Floats
    marginals: Floats  # Like the scores.


def expectations(plan: Plan, batch: Batch) -> Expectations:
    """The marginals are 0 where a sentence has no member."""
    job, size = _Job(Task.sums, plan, batch), len(batch.lengths)
    results = Expectations(
        job.output("values", np.empty, DOUBLE, (size,)),
        job.output("entropy", np.empty, DOUBLE, (size,)),
        job.output("marginals", np.zeros, DOUBLE, batch.scores.shape),
    )
    job.arrange()
    job.run()
    return results


def marginal_tangents(plan: Plan, batch: Batch, direction: Floats) -> Floats:
    """How the marginals change as the scores move in a direction."""
    job = _Job(Task.sums, plan, batch)
    job.attach("direction", direction, DOUBLE, batch.scores.shape)
    job.output("values", np.empty, DOUBLE, (len(batch.lengths),))
    tangents = job.output("marginals", np.zeros, DOUBLE, batch.scores.shape)
    job.arrange()
    job.run()
    return tangents


class _Job:
    """One call of the parser. It keeps alive every array that its struct points to, since after
    Ctrl-C a thread may outlive the call.
    """

    def __init__(
        self, task: Task, plan: Plan | Root, batch: Batch, dtype: np.dtype[Any] = DOUBLE, k: int = 0
    ) -> None:
        if isinstance(plan, Plan):
            self._struct = interface.Job(plan.address, batch.struct, task, PRECISIONS[dtype], k)
        else:
            task = Task.spanning_tree
            self._struct = interface.Job(None, batch.struct, task, PRECISIONS[dtype], k, plan)
        size, n, _ = batch.arcs_shape
        # The three arrays that `arrange` needs lie in one, which is quicker to make.
        groups = array("q", [0]) * (size + (size + 1) + (min(n, MAX_VERTICES) + 1))
        self._struct.order = order = groups.buffer_info()[0]
        self._struct.bounds = order + size * groups.itemsize
        self._struct.tally = order + (2 * size + 1) * groups.itemsize
        self._alive: list[object] = [plan, batch, groups]

    def attach(
        self, field: str, numbers: NDArray[Any], dtype: DTypeLike, shape: tuple[int, ...]
    ) -> None:
        self._alive.append(numbers)
        setattr(self._struct, field, address(numbers, dtype, shape))

    def output(
        self, field: str, make: Callable[..., Any], dtype: DTypeLike, shape: tuple[int, ...]
    ) -> NDArray[Any]:
        numbers: NDArray[Any] = make(shape, dtype)
        self._alive.append(numbers)
        setattr(self._struct, field, start_of(numbers))
        return numbers

    def arrange(self) -> None:
        """Group the sentences, and refuse a chart that is too large."""
        job = self._struct
        call("arrange", job)
        if job.chart_bytes > MAX_CHART_BYTES:
            raise LimitError(
                f"with these constraints, {job.longest} vertices need a chart of "
                f"{job.chart_bytes / 2**30:.1f} GiB; the limit is {MAX_CHART_BYTES >> 30} GiB"
            )

    def run(self) -> None:
        job = self._struct
        if not job.group_count:
            return
        work = job.additions + job.k * _WORK_FOR_A_STEP * job.batch.size * job.longest
        if work < _WORK_FOR_A_THREAD:
            self._work()
            return
        fitting = MAX_CHART_BYTES // job.chart_bytes
        shares = min(job.group_count, fitting, int(work // _WORK_FOR_A_THREAD))
        is_long = work > _LONG_WORK * (10 if job.task == Task.best else 1)
        try:
            in_parallel(self._work, shares, is_long)
        finally:
            job.is_stopped = True  # After Ctrl-C, the threads give up within milliseconds.

    def _work(self, *_: int) -> None:
        needed = self._struct.scratch_bytes
        scratch, start = getattr(_kept, "scratch", None) or (b"", 0)
        _kept.scratch = None
        if len(scratch) < needed:
            del scratch  # So that the two are never held at once.
            scratch = _new_scratch(needed)
            start = scratch.ctypes.data
        call("work", self._struct, start, len(scratch))
        if len(scratch) <= _MAX_KEPT_BYTES:
            _kept.scratch = scratch, start


def _new_scratch(size: int) -> NDArray[np.uint8]:
    return np.empty(size, np.uint8)
