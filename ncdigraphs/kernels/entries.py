"""The compiled entry points. Each takes groups from a queue until none is left.

An output array with no rows is one that is not wanted.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncdigraphs.grammar.parts import BACKWARD, FORWARD, TWO_WAY
from ncdigraphs.kernels.chart import (
    DRIFT,
    SHIFT,
    SURPRISE,
    Chart,
    fill,
    is_needed,
    is_stopped,
    row,
    spare,
)
from ncdigraphs.kernels.jit import inline, kernel, named_after, step
from ncdigraphs.kernels.kbest import list_best
from ncdigraphs.kernels.layout import lanes_for, lay_out
from ncdigraphs.kernels.passes import (
    clear_flow,
    correct_drift,
    inside_max,
    inside_sums,
    outside,
)
from ncdigraphs.kernels.plan import (
    EDGES,
    STOP,
    TAKEN,
    Bools,
    Floats,
    Ints,
    Plan,
    Queue,
    Sentences,
    Work,
)
from ncdigraphs.kernels.simd import count_up, peek, vector_size
from ncdigraphs.kernels.trace import Cell, trace_best, trace_sample, value_of
from ncdigraphs.kernels.weights import edge_row, load_direction, load_for_sums, load_scores

# How often scaled sums are tried before logarithms.
_TRIES = 3
_NOTICE = "ncfst is compiling a kernel for this machine. It does so once, in 10 to 35 seconds."

Entry = Callable[[Any, Plan, Sentences, Queue, Work], None]


def _for_each_group(task: Callable[[Any, Plan, Sentences, Ints, Chart], None]) -> Entry:
    task = inline(task)

    def run_(results: Any, plan: Plan, batch: Sentences, queue: Queue, work: Work) -> None:
        while True:
            at = count_up(queue.state, TAKEN)
            if at + 1 >= len(queue.bounds) or peek(queue.state, STOP):
                return
            group = queue.order[queue.bounds[at] : queue.bounds[at + 1]]
            n, lanes = batch.lengths[group[0]], lanes_for(len(group))
            chart = lay_out(plan, work, queue, n, lanes, len(batch.required) > 0)
            task(results, plan, batch, group, chart)

    return kernel(named_after(task, run_), _NOTICE)


@inline
def _goal(plan: Plan, batch: Sentences, sentence: int) -> Cell:
    """The cell that spans a sentence."""
    first_word = batch.colours[sentence, 0] if len(batch.colours) else 0
    return Cell(plan.goals[first_word], batch.lengths[sentence] - 1, 0, 0)


@inline
def _total(
    plan: Plan, batch: Sentences, sentence: int, chart: Chart, lane: int, is_scaled: bool
) -> float:
    """A sentence's best score, or its log-partition."""
    if batch.lengths[sentence] == 1:
        return (
            0.0 if plan.empty[batch.colours[sentence, 0] if len(batch.colours) else 0] else -np.inf
        )
    value = float(value_of(chart, _goal(plan, batch, sentence), lane))
    if not is_scaled:
        return value
    return math.log(value) + chart.cells[spare(chart, SHIFT) + lane] if value else -np.inf


class Best(NamedTuple):
    values: Floats  # (batch,)
    graphs: Bools  # (batch, n, n); not yet cleared, so that the threads share that work


@_for_each_group
def best(results: Best, plan: Plan, batch: Sentences, group: Ints, chart: Chart) -> None:
    load_scores(chart, batch, group, False)
    inside_max(chart)
    for lane, sentence in enumerate(group[: len(group) * (not is_stopped(chart))]):
        results.values[sentence] = _total(plan, batch, sentence, chart, lane, False)
        if len(results.graphs):
            arcs = results.graphs[sentence]
            for cell in range(arcs.size):
                arcs.flat[np.uint64(cell)] = False
            if results.values[sentence] > -np.inf:
                trace_best(chart, _goal(plan, batch, sentence), lane, arcs)


class Ranked(NamedTuple):
    values: Floats  # (k, batch)
    graphs: Bools  # (k, batch, n, n)
    scratch: Floats  # One thread's; see `kbest.py`.


@_for_each_group
def ranked(results: Ranked, plan: Plan, batch: Sentences, group: Ints, chart: Chart) -> None:
    load_scores(chart, batch, group, False)
    inside_max(chart)
    for lane, sentence in enumerate(group):
        top = _total(plan, batch, sentence, chart, lane, False)
        if top > -np.inf:
            values, graphs = results.values[:, sentence], results.graphs[:, sentence]
            list_best(
                chart, _goal(plan, batch, sentence), lane, top, values, graphs, results.scratch
            )


class Sums(NamedTuple):
    log_partition: Floats  # (batch,)
    seeds: NDArray[np.uint64]  # (batch, k)
    samples: Bools  # (k, batch, n, n)
    entropy: Floats  # (batch,)
    marginals: Floats  # (batch, n, n); with a direction, their derivatives
    direction: Floats  # (batch, n, n)


@_for_each_group
def sums(results: Sums, plan: Plan, batch: Sentences, group: Ints, chart: Chart) -> None:
    is_scaled = _inside(chart, batch, group, results.direction)
    has_slopes = len(results.direction) > 0
    if len(results.marginals):
        clear_flow(chart, has_slopes)
    for lane, sentence in enumerate(group):
        goal = _goal(plan, batch, sentence)
        total = _total(plan, batch, sentence, chart, lane, is_scaled)
        results.log_partition[sentence] = total
        for draw in range(len(results.samples) if total > -np.inf else 0):
            if is_stopped(chart):
                return
            arcs, seed = results.samples[draw, sentence], results.seeds[sentence, draw]
            trace_sample(chart, goal, lane, is_scaled, arcs, seed)
        if len(results.marginals) and total > -np.inf and goal.width:
            address = row(chart, goal.symbol, goal.width, 0) + lane
            weight = chart.cells[address] if is_scaled and not has_slopes else 1.0
            chart.cells[address + chart.at.flow] = 1 / weight  # Its rate; see `outside`.
    if not len(results.marginals):
        return
    outside(chart, is_scaled, has_slopes)
    for lane, sentence in enumerate(group):
        marginals = results.marginals[sentence]
        _read_arcs(chart, lane, batch.lengths[sentence], has_slopes, marginals)
        if not is_scaled:
            for place in range(lane, vector_size(chart.cells), chart.lanes):
                results.entropy[sentence] += chart.cells[spare(chart, SURPRISE) + place]
        elif not has_slopes:
            length = batch.lengths[sentence]
            expected = (
                _expected(marginals, batch.singles[sentence], length)
                if len(batch.singles)
                else _expected(marginals, batch.doubles[sentence], length)
            )
            results.entropy[sentence] = max(results.log_partition[sentence] - expected, 0.0)


@inline
def _inside(chart: Chart, batch: Sentences, group: Ints, direction: Floats) -> bool:
    """Returns whether the chart holds scaled weights, and not their logarithms."""
    fill(chart.cells, spare(chart, DRIFT), spare(chart, DRIFT + 1), 0.0)
    if len(direction):
        load_direction(chart, direction, batch.lengths, group)
    tries = _TRIES
    while True:
        load_for_sums(chart, batch, group, tries > 0)
        width = inside_sums(chart, tries > 0, len(direction) > 0)
        if width == chart.n:
            return tries > 0
        tries = tries - 1 if correct_drift(chart, width) else 0


@step
def _read_arcs(chart: Chart, lane: int, length: int, as_slopes: bool, arcs: Floats) -> None:
    cells, x = chart.cells, chart.at.flow + as_slopes * chart.at.slope + lane
    most, has_two_way = np.inf if as_slopes else 1.0, is_needed(chart, EDGES + TWO_WAY)
    for width in range(1, length):
        forward = edge_row(chart, FORWARD, width) + x
        backward = edge_row(chart, BACKWARD, width) + x
        two_way = edge_row(chart, TWO_WAY, width) + x
        for start in range(length - width):
            at, left, right = start * chart.lanes, np.uint64(start), np.uint64(start + width)
            both = cells[two_way + at] if has_two_way else 0.0
            arcs[left, right] = min(both + cells[forward + at], most)
            arcs[right, left] = min(both + cells[backward + at], most)


@step
def _expected(marginals: Floats, scores: Floats, length: int) -> float:
    total = 0.0
    for head in range(length):
        part = 0.0
        for dependent in range(length):
            arc = np.uint64(head), np.uint64(dependent)
            part += marginals[arc] * scores[arc] if marginals[arc] else 0.0
        total += part
    return total
