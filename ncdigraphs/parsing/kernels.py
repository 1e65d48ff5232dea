"""The compiled entry points. An output array with no rows is one that is not wanted."""

import numpy as np
from numpy.typing import NDArray

from ncdigraphs.grammar.parts import BACKWARD, FORWARD, TWO_WAY
from ncdigraphs.parsing.chart import edge_row, fill, prepare, row, row_stride
from ncdigraphs.parsing.jit import inline, kernel
from ncdigraphs.parsing.passes import inside_max, inside_sum, outside
from ncdigraphs.parsing.plan import Bools, Floats, Ints, Plan, Queue, Sentences, Work
from ncdigraphs.parsing.simd import count_up, vector_size
from ncdigraphs.parsing.trace import Cell, trace_best, trace_forced, trace_sample


@inline
def _lanes(group: Ints, work: Work) -> int:
    return vector_size(work.chart) if len(group) > 1 else 1


@inline
def _goal(plan: Plan, batch: Sentences, sentence: int, work: Work, lane: int) -> tuple[Cell, float]:
    """The cell that spans a sentence, and its value."""
    first_word = batch.colours[sentence, 0] if len(batch.colours) else 0
    goal, width = plan.goals[first_word], batch.lengths[sentence] - 1
    if width == 0:
        return (goal, width, 0), 0.0 if plan.empty[first_word] else -np.inf
    return (goal, width, 0), work.chart[row(work, goal, width) + lane]


@inline
def _clear(arcs: Bools) -> None:
    """Here, not when the array is made, so that the threads share the work."""
    for cell in range(arcs.size):
        arcs.flat[np.uint64(cell)] = False


@kernel
def best(
    values: Floats, arcs: Bools, plan: Plan, batch: Sentences, queue: Queue, work: Work
) -> None:
    """The best score of each sentence, and its graph."""
    while True:
        index = count_up(queue.taken)
        if index + 1 >= len(queue.bounds):
            return
        group = queue.order[queue.bounds[index] : queue.bounds[index + 1]]
        lanes = _lanes(group, work)
        inside_max(plan, work, prepare(plan, batch, group, work, lanes), lanes)
        for lane, sentence in enumerate(group):
            goal, values[sentence] = _goal(plan, batch, sentence, work, lane)
            if len(arcs):
                _clear(arcs[sentence])
                if values[sentence] > -np.inf:
                    trace_best(plan, work, goal, lanes, lane, arcs[sentence])


@kernel
def next_best(
    plan: Plan,
    batch: Sentences,
    sentence: int,
    work: Work,
    arcs: Bools,
    choices: Ints,
    forced: int,
    losses: Floats,
) -> int:
    """Another graph from the chart that `best` has left behind for one sentence."""
    goal, _ = _goal(plan, batch, sentence, work, 0)
    return trace_forced(plan, work, goal, arcs, choices, forced, losses)


@kernel
def sums(
    values: Floats,
    seeds: NDArray[np.uint64],
    samples: Bools,
    plan: Plan,
    batch: Sentences,
    queue: Queue,
    work: Work,
) -> None:
    """The log-partition of each sentence, and a sample for each of its seeds."""
    while True:
        index = count_up(queue.taken)
        if index + 1 >= len(queue.bounds):
            return
        group = queue.order[queue.bounds[index] : queue.bounds[index + 1]]
        lanes = _lanes(group, work)
        inside_sum(plan, work, prepare(plan, batch, group, work, lanes), lanes)
        for lane, sentence in enumerate(group):
            goal, values[sentence] = _goal(plan, batch, sentence, work, lane)
            for draw in range(len(samples) if values[sentence] > -np.inf else 0):
                arcs, seed = samples[draw, sentence], seeds[sentence, draw]
                trace_sample(plan, work, goal, lanes, lane, arcs, seed)


@kernel
def expectations(
    values: Floats,
    entropies: Floats,
    marginals: Floats,
    flow: Floats,
    plan: Plan,
    batch: Sentences,
    queue: Queue,
    work: Work,
) -> None:
    """The log-partition, entropy and marginals of each sentence. `flow` is a second chart."""
    vector = vector_size(work.chart)
    while True:
        index = count_up(queue.taken)
        if index + 1 >= len(queue.bounds):
            return
        group = queue.order[queue.bounds[index] : queue.bounds[index + 1]]
        lanes = _lanes(group, work)
        n = prepare(plan, batch, group, work, lanes)
        inside_sum(plan, work, n, lanes)
        fill(flow, 0, row(work, len(plan.is_prefix) - 1, n), 0.0)
        for lane, sentence in enumerate(group):
            goal, values[sentence] = _goal(plan, batch, sentence, work, lane)
            flow[row(work, goal[0], goal[1]) + lane] = 1.0
        # The first row has no use after this pass, so it can take the entropies.
        outside(plan, work, flow, n, lanes, flow)
        stride = row_stride(n, lanes, vector)
        for lane, sentence in enumerate(group):
            for place in range(lane, vector, lanes):
                entropies[sentence] += flow[place]
            length = batch.lengths[sentence]
            for start in range(length):
                for end in range(start + 1, length):
                    x = (end - start) * stride + start * lanes + lane
                    both = flow[edge_row(TWO_WAY, 0, n, stride) + x]
                    forward = both + flow[edge_row(FORWARD, 0, n, stride) + x]
                    backward = both + flow[edge_row(BACKWARD, 0, n, stride) + x]
                    marginals[sentence, start, end] = min(forward, 1.0)
                    marginals[sentence, end, start] = min(backward, 1.0)
