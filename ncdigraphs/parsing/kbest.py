"""The k best graphs of one sentence, by Lawler's method over the choices of a trace.

The grammar is unambiguous, so a graph is a sequence of choices. The graphs not yet listed fall
into sets that agree with a listed one up to some choice, and the chart knows the best of each set.
"""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from ncdigraphs.parsing import kernels, runner
from ncdigraphs.parsing.plan import Bools, Ints, Plan, Sentences


def best_first(plan: Plan, batch: Sentences, sentence: int) -> Iterator[tuple[float, Bools]]:
    """Every possible graph of a sentence with its score, from the best down."""
    job = runner.schedule(plan, batch.lengths[sentence : sentence + 1], runner.DOUBLE)
    job.queue.order[0] = sentence
    work = runner.scratch(plan, job, runner.DOUBLE)
    values = np.empty(len(batch.lengths))
    kernels.best(values, runner.NO_GRAPHS, plan, batch, job.queue, work)

    # A derivation has under 2n spans, and no nonterminal twice over one of them.
    choices = np.empty((2 * job.longest * len(plan.is_prefix), 4), np.int64)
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
