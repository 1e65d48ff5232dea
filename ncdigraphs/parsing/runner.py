"""Running the kernels over a batch, with scratch space for each thread."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import LimitError
from ncdigraphs.kernels import entries
from ncdigraphs.kernels.kbest import CANDIDATE_SIZE, CANDIDATES_A_GRAPH
from ncdigraphs.kernels.plan import (
    STOP,
    Bools,
    Floats,
    Ints,
    Plan,
    Queue,
    Sentences,
    Work,
)
from ncdigraphs.kernels.simd import VECTOR_BYTES
from ncdigraphs.kernels.survey import arrange
from ncdigraphs.parsing.scores import MAX_VERTICES, frozen
from ncdigraphs.parsing.threads import in_parallel

# For one sentence, and for all threads together.
MAX_CHART_BYTES = 4 << 30
# Sentences share a chart up to this size: for spans, and for windows, which are mostly read once.
_SHARED_BYTES = 8 << 20, 24 << 20

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)
NO_GRAPHS = np.zeros((0, 0, 0), np.bool_)
_NO_NUMBERS, _NO_SEEDS = np.zeros((0, 0, 0)), np.zeros((0, 0), np.uint64)
_NO_SINGLES, _NO_DOUBLES, _NONE_REQUIRED = (frozen(NO_GRAPHS.astype(kind)) for kind in "fd?")

# A thread keeps scratch space up to this size for its next call, which spares it the page faults.
_MAX_KEPT_BYTES = 48 << 20
_kept = threading.local()

# Roughly the additions that a kernel does in the time that it takes to wake a thread.
_WORK_FOR_A_THREAD = 2_000_000
# And those that may take a tenth of a second, if they are sums of logarithms.
_LONG_WORK = 30_000_000
# The kernels that this process has, with their precisions. To get one is long work too.
_ready: set[tuple[entries.Entry, np.dtype[Any]]] = set()


def sentences(scores: Floats, lengths: Ints, required: Bools | None, colours: Ints) -> Sentences:
    """The scores must be `frozen`."""
    singles, doubles = (scores, _NO_DOUBLES) if scores.dtype == SINGLE else (_NO_SINGLES, scores)
    forced = _NONE_REQUIRED if required is None else frozen(required)
    return Sentences(singles, doubles, lengths, forced, colours)


def _shape(batch: Sentences) -> tuple[int, ...]:
    return max(batch.singles.shape, batch.doubles.shape)


def best(
    plan: Plan,
    batch: Sentences,
    dtype: np.dtype[Any],
    graphs: bool,
    settle: Callable[[Floats, Bools], Ints] | None = None,
) -> tuple[Floats, Bools]:
    """The best scores, summed in `dtype`, and if asked for, their graphs. `settle` may fill in
    some beforehand, and returns the sentences that it has left.
    """
    job = _Job.of(plan, batch, dtype, 0, graphs)
    arcs = np.empty(_shape(batch), np.bool_) if graphs else NO_GRAPHS
    results = entries.Best(np.empty(len(batch.lengths)), arcs)
    if settle:
        job = _Job.of(plan, batch, dtype, 0, graphs, settle(*results))
    job.run(entries.best, lambda: results)
    return results


def ranked(plan: Plan, batch: Sentences, k: int) -> tuple[Floats, Bools]:
    """The k best scores and graphs of each sentence; past its last member, -inf and no arcs."""
    job = _Job.of(plan, batch, DOUBLE, 0, is_traced=True)
    values = np.full((k, len(batch.lengths)), -np.inf)
    graphs = np.zeros((k, *_shape(batch)), np.bool_)
    scratch = CANDIDATES_A_GRAPH * k, CANDIDATE_SIZE
    job.run(entries.ranked, lambda: entries.Ranked(values, graphs, np.empty(scratch)), k)
    return values, graphs


def sums(
    plan: Plan,
    batch: Sentences,
    seeds: NDArray[np.uint64] = _NO_SEEDS,
    marginals: bool = False,
    direction: Floats | None = None,
) -> entries.Sums:
    """The log-partitions, and a sample for each of the (batch, k) seeds. If asked for, also the
    entropies and marginals, or in their place, the marginals' derivatives in a direction.
    """
    job = _Job.of(
        plan, batch, DOUBLE, 4 if direction is not None else 2 if marginals else 1, seeds.size > 0
    )
    size, shape = len(batch.lengths), _shape(batch)
    results = entries.Sums(
        np.empty(size),
        seeds,
        np.zeros((seeds.shape[1], *shape), np.bool_),
        np.zeros(size),
        np.zeros(shape) if marginals else _NO_NUMBERS,
        _NO_DOUBLES if direction is None else frozen(direction),
    )
    job.run(entries.sums, lambda: results, seeds.shape[1])
    return results


class _Job(NamedTuple):
    plan: Plan
    batch: Sentences
    dtype: np.dtype[Any]
    queue: Queue
    cells: int = 0
    numbers: int = 0
    additions: float = 0

    @classmethod
    def of(
        cls,
        plan: Plan,
        batch: Sentences,
        dtype: np.dtype[Any],
        charts: int,
        is_traced: bool,
        order: Ints | None = None,
    ) -> "_Job":
        """Group the sentences, and refuse a chart that is too large. `charts` is 0 for a maximum,
        1 for sums, 2 with their flow, and 4 with the slopes of both.
        """
        order = np.arange(len(batch.lengths)) if order is None else order
        queue = Queue(order, np.empty(len(order) + 1, np.int64), np.zeros(2, np.int64), is_traced)
        if not len(order):
            return cls(plan, batch, dtype, queue)
        vector = VECTOR_BYTES // dtype.itemsize
        tally = np.zeros(min(_shape(batch)[1], MAX_VERTICES) + 1, np.int64)
        room = _SHARED_BYTES[plan.has_windows] // dtype.itemsize
        widest = vector if charts else 2 * vector
        groups, size, numbers, additions = arrange(
            plan, batch.lengths, vector, widest, room, queue, tally
        )
        cells = (size + vector) * max(charts, 1)
        if (needed := cells * dtype.itemsize) > MAX_CHART_BYTES:
            raise LimitError(
                f"with these constraints, {batch.lengths[order[0]]} vertices need a chart of "
                f"{needed / 2**30:.1f} GiB; the limit is {MAX_CHART_BYTES >> 30} GiB"
            )
        queue = Queue(order, queue.bounds[: groups + 1], queue.state, is_traced)
        return cls(plan, batch, dtype, queue, cells, numbers, additions)

    def run(self, entry: entries.Entry, results: Callable[[], object], traces: int = 0) -> None:
        plan, batch, dtype, queue, cells, numbers, additions = self
        if not cells:
            return

        def work_on(*_: int) -> None:
            kept = getattr(_kept, "work", None)
            if (
                not kept
                or kept.cells.dtype != dtype
                or len(kept.cells) < cells
                or len(kept.numbers) < numbers
            ):
                _kept.work = None
                kept = Work(_aligned(cells, dtype), np.empty(numbers, np.int64))
            _kept.work = kept if kept.cells.nbytes <= _MAX_KEPT_BYTES else None
            entry(results(), plan, batch, queue, kept)

        if traces:
            additions += traces * 200 * len(queue.order) * _shape(batch)[1]
        fitting = MAX_CHART_BYTES // (cells * dtype.itemsize)
        shares = min(len(queue.bounds) - 1, fitting, int(additions // _WORK_FOR_A_THREAD))
        is_long = additions > _LONG_WORK * (10 if entry is entries.best else 1)
        try:
            in_parallel(work_on, shares, is_long or (entry, dtype) not in _ready)
        finally:
            queue.state[STOP] = 1  # After Ctrl-C, the threads give up within milliseconds.
        _ready.add((entry, dtype))


def _aligned(size: int, dtype: np.dtype[Any]) -> Floats:
    padded: Floats = np.empty(size + VECTOR_BYTES, dtype)
    skip = -padded.ctypes.data % VECTOR_BYTES // padded.itemsize
    return padded[skip : skip + size]
