"""The k best graphs of one sentence, by Lawler's method over the choices of a trace.

The grammar is unambiguous, so a graph is a sequence of choices. A candidate follows a listed graph
up to some choice, takes another option there, and then the best ones. The graphs not yet listed
fall into sets, each led by a candidate.
"""

import numpy as np

from ncdigraphs.kernels.chart import Chart, after, is_stopped, terms_of
from ncdigraphs.kernels.jit import inline, step
from ncdigraphs.kernels.plan import Bools, Floats
from ncdigraphs.kernels.trace import (
    NO_TERM,
    Cell,
    combined,
    first_best,
    follow,
    is_forced,
    options_of,
)

# A candidate: its score, the rank of the graph that it follows, the number of the choice where it
# departs, and the term and option there. NEXT is set while a trace follows it.
_SCORE, _PARENT, _CHOICE, _TERM, _OPTION, _NEXT, CANDIDATE_SIZE = range(7)
# Room for k of them, times this: the listed ones, a heap of 2k, and k to rebuild that heap from.
CANDIDATES_A_GRAPH = 4


@inline
def _copy(source: Floats, origin: int, target: Floats, place: int) -> None:
    for column in range(CANDIDATE_SIZE):
        target[np.uint64(place), column] = source[np.uint64(origin), column]


@step
def _push(heap: Floats, size: int, score: float, details: tuple[int, int, int, int]) -> None:
    while size and heap[(size - 1) // 2, _SCORE] < score:
        _copy(heap, (size - 1) // 2, heap, size)
        size = (size - 1) // 2
    heap[size, _SCORE] = score
    heap[size, _PARENT], heap[size, _CHOICE], heap[size, _TERM], heap[size, _OPTION] = details


@step
def _pop(heap: Floats, size: int, target: Floats, place: int) -> None:
    _copy(heap, 0, target, place)
    last, hole = size - 1, 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += child + 1 < last and heap[child + 1, _SCORE] > heap[child, _SCORE]
        if heap[child, _SCORE] <= heap[last, _SCORE]:
            break
        _copy(heap, child, heap, hole)
        hole = child
    _copy(heap, last, heap, hole)


@inline
def _runner_up(
    chart: Chart, cell: Cell, lane: int, term: int, option: int
) -> tuple[int, int, float]:
    """The option that comes after this one, by value and then by order, and what it loses."""
    taken = combined(chart, after(options_of(chart, cell, term, lane), option))
    found, best = (NO_TERM, 0), -np.inf
    for rival in terms_of(chart, cell.symbol):
        rest = options_of(chart, cell, rival, lane)
        for other in range(rest.count):
            value, rest = combined(chart, rest), after(rest, 1)
            if value > best and (
                value < taken or (value == taken and (rival, other) > (term, option))
            ):
                found, best = (rival, other), value
    return found[0], found[1], taken - best


@step
def list_best(
    chart: Chart, goal: Cell, lane: int, best: float, values: Floats, graphs: Bools, scratch: Floats
) -> None:
    """Fill in the first of the k `values` and `graphs`, as far as the sentence has members."""
    k = len(values)
    listed, heap, survivors = scratch[:k], scratch[k : 3 * k], scratch[3 * k :]
    _push(heap, 0, best, (-1, -1, NO_TERM, 0))
    size, floor = 1, -np.inf
    for rank in range(k):
        if not size or is_stopped(chart):
            return
        _pop(heap, size, listed, rank)
        size, values[rank] = size - 1, listed[rank, _SCORE]
        # Link up the graphs that this one follows, from the best one down.
        turn, listed[rank, _NEXT] = rank, -1
        while listed[turn, _PARENT] >= 0:
            parent = int(listed[turn, _PARENT])
            turn, listed[parent, _NEXT] = parent, turn
        turn, own = int(listed[turn, _NEXT]), int(listed[rank, _CHOICE])

        cell, depth, choice = goal, 0, 0
        while depth >= 0 and cell.width:
            if turn >= 0 and listed[turn, _CHOICE] == choice:
                term, option = int(listed[turn, _TERM]), int(listed[turn, _OPTION])
                turn = int(listed[turn, _NEXT])
            else:
                term, option = first_best(chart, cell, lane)
            if choice >= own and rank + 1 < k and term != NO_TERM and not is_forced(chart, cell):
                rival, other, loss = _runner_up(chart, cell, lane, term, option)
                if values[rank] - loss > floor:
                    parent = int(listed[rank, _PARENT]) if choice == own else rank
                    _push(heap, size, values[rank] - loss, (parent, choice, rival, other))
                    size += 1
                if size == len(heap):  # No more than the best of them can still be listed.
                    for place in range(k - rank - 1):
                        _pop(heap, size - place, survivors, place)
                    size = k - rank - 1
                    for place in range(size):
                        _copy(survivors, place, heap, place)
                    floor = heap[size - 1, _SCORE]
            cell, depth = follow(chart, depth, cell, term, option, graphs[rank], True)
            choice += 1
