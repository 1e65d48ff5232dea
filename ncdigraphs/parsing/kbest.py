"""The k best graphs of one sentence, by Lawler's method over the choices of a trace.

The grammar is unambiguous, so a graph is a sequence of choices. The graphs not yet listed fall
into sets that agree with a listed one up to some choice, and the chart knows the best of each set.
"""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from ncdigraphs.parsing import kernels
from ncdigraphs.parsing.chart import chart_size
from ncdigraphs.parsing.plan import Bools, Ints, Plan, Sentences
from ncdigraphs.parsing.runner import scratch
from ncdigraphs.parsing.simd import VECTOR_BYTES


def best_first(plan: Plan, batch: Sentences, sentence: int) -> Iterator[tuple[float, Bools]]:
    """Every possible graph of a sentence with its score, from the best down."""
    n = int(batch.lengths[sentence])
    work = scratch(plan, n, chart_size(plan, n, 1, VECTOR_BYTES // 8), np.float64)
    values = np.empty(len(batch.lengths))
    alone = np.array([sentence], np.int64), np.array([[0, 1]], np.int64)
    kernels.best(plan, batch, *alone, work, values, np.zeros((0, 0, 0), np.bool_))

    # A derivation has under 2n spans, and no nonterminal twice over one of them.
    choices = np.empty((2 * n * len(plan.is_prefix), 4), np.int64)
    losses = np.empty(len(choices))
    arrival = count()
    # Minus the score, a tie-break, a listed graph's choices, and the last of them to keep.
    agenda: list[tuple[float, int, Ints, int]] = [(-values[sentence], 0, choices, 0)]
    while agenda and agenda[0][0] < np.inf:
        cost, _, listed, forced = heapq.heappop(agenda)
        if forced:
            choices[:forced] = listed[:forced]
            choices[forced - 1, :2] = listed[forced - 1, 2:]
        arcs = np.zeros(batch.scores.shape[1:], np.bool_)
        made = kernels.next_best(plan, batch, sentence, work, arcs, choices, forced, losses)
        yield -cost, arcs
        listed = choices[:made].copy()
        for choice in np.flatnonzero(losses[:made] < np.inf).tolist():
            heapq.heappush(agenda, (cost + losses[choice], next(arrival), listed, choice + 1))
