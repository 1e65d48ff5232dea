"""Reading a graph out of a finished chart, from the goal down, without recursion.

The chart keeps no back-pointers: each choice is searched again, in the order of the rules.
The three ways to trace differ only in how they choose.
"""

import math

import numpy as np

from ncdigraphs.grammar.parts import BACKWARD, FORWARD
from ncdigraphs.parsing.chart import options, row
from ncdigraphs.parsing.jit import inline, step
from ncdigraphs.parsing.plan import EDGE, LEAF, PRODUCT, SHIFT, Bools, Floats, Ints, Plan, Work

# A nonterminal, its width and its start.
Cell = tuple[int, int, int]

_NO_TERM = -1


@inline
def _value(chart: Floats, left: int, right: int) -> float:
    return chart[np.uint64(left)] + chart[np.uint64(right)]  # type: ignore[no-any-return]


@inline
def _follow(
    plan: Plan, stack: Ints, depth: int, cell: Cell, term: int, option: int, arcs: Bools
) -> tuple[Cell, int]:
    """Take a choice: note its arcs, and return the next cell with the new depth of the stack.

    The depth falls below 0 when the trace is over.
    """
    _, width, start = cell
    operation = LEAF if term == _NO_TERM else plan.terms[np.uint64(term), 0]
    if operation == LEAF:
        return (stack[depth, 0], stack[depth, 1], stack[depth, 2]), depth - 1
    # The rest has no branches, since the CPU could not predict them.
    child, other = plan.terms[np.uint64(term), 1], plan.terms[np.uint64(term), 2]
    kind = other * (operation == EDGE)
    arcs[np.uint64(start), np.uint64(start + width)] |= kind & FORWARD != 0
    arcs[np.uint64(start + width), np.uint64(start)] |= kind & BACKWARD != 0
    split = option + 1 if operation == PRODUCT else width - (operation == SHIFT)
    above = np.uint64(depth + 1)
    stack[above, 0], stack[above, 1], stack[above, 2] = other, width - split, start + split
    return (child, split, start), depth + (operation == PRODUCT)


@inline
def _first_best(plan: Plan, work: Work, cell: Cell, x: int) -> tuple[int, int]:
    """The first option that gives the cell's value. The sum is the inside pass's, bit for bit."""
    nonterminal, width, _ = cell
    first = plan.first_term[np.uint64(nonterminal)]
    stop = plan.first_term[np.uint64(nonterminal + 1)]
    if stop == first + 1 and plan.terms[np.uint64(first), 0] == EDGE:
        return first, 0
    best = work.chart[np.uint64(row(work, nonterminal, width) + x)]
    for term in range(first, stop):
        left, left_step, right, right_step, count = options(plan, work, term, width)
        for option in range(count):
            if _value(work.chart, left + x, right + x) == best:
                return term, option
            left, right = left + left_step, right + right_step
    return _NO_TERM, 0


@step
def trace_best(plan: Plan, work: Work, cell: Cell, lanes: int, lane: int, arcs: Bools) -> None:
    depth = 0
    while depth >= 0 and cell[1]:
        term, option = _first_best(plan, work, cell, cell[2] * lanes + lane)
        cell, depth = _follow(plan, work.stack, depth, cell, term, option, arcs)


@inline
def _uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """SplitMix64. Each sample has its own seed, so threads and lanes cannot change it."""
    state += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state, float((mixed ^ mixed >> np.uint64(31)) >> np.uint64(11)) / 2.0**53


@inline
def _draw(plan: Plan, work: Work, cell: Cell, x: int, chance: float) -> tuple[int, int]:
    nonterminal, width, _ = cell
    total = work.chart[row(work, nonterminal, width) + x]
    chosen = _NO_TERM, 0
    for term in range(plan.first_term[nonterminal], plan.first_term[nonterminal + 1]):
        left, left_step, right, right_step, count = options(plan, work, term, width)
        for option in range(count):
            share = math.exp(_value(work.chart, left + x, right + x) - total)
            if share > 0:  # What rounding leaves over goes to the last option that is possible.
                chosen, chance = (term, option), chance - share
                if chance < 0:
                    return chosen
            left, right = left + left_step, right + right_step
    return chosen


@step
def trace_sample(
    plan: Plan, work: Work, cell: Cell, lanes: int, lane: int, arcs: Bools, seed: np.uint64
) -> None:
    depth = 0
    while depth >= 0 and cell[1]:
        seed, chance = _uniform(seed)
        term, option = _draw(plan, work, cell, cell[2] * lanes + lane, chance)
        cell, depth = _follow(plan, work.stack, depth, cell, term, option, arcs)


@inline
def _runner_up(
    plan: Plan, work: Work, cell: Cell, term: int, option: int
) -> tuple[int, int, float]:
    """The option that comes after this one, by value and then by order, and what it loses."""
    nonterminal, width, x = cell
    left, left_step, right, right_step, _ = options(plan, work, term, width)
    taken = _value(work.chart, left + option * left_step + x, right + option * right_step + x)
    found, best = (_NO_TERM, 0), -np.inf
    for rival in range(plan.first_term[nonterminal], plan.first_term[nonterminal + 1]):
        left, left_step, right, right_step, count = options(plan, work, rival, width)
        for split in range(count):
            value = _value(work.chart, left + split * left_step + x, right + split * right_step + x)
            is_later = value < taken or (value == taken and (rival, split) > (term, option))
            if is_later and value > best:
                found, best = (rival, split), value
    return found[0], found[1], taken - best


@step
def trace_forced(
    plan: Plan, work: Work, cell: Cell, arcs: Bools, choices: Ints, forced: int, losses: Floats
) -> int:
    """In a chart of one lane, make the first `forced` choices as given, and the best after them.

    Each row of `choices` gets the term and option taken, then those of the runner-up, whose loss
    goes to `losses`. Returns the number of choices.
    """
    depth = made = 0
    while depth >= 0 and cell[1]:
        term, option = choices[made, 0], choices[made, 1]
        if made >= forced:
            term, option = _first_best(plan, work, cell, cell[2])
        choices[made, 0], choices[made, 1], losses[made] = term, option, np.inf
        if term != _NO_TERM and made >= forced - 1:
            rival = _runner_up(plan, work, cell, term, option)
            choices[made, 2], choices[made, 3], losses[made] = rival
        cell, depth = _follow(plan, work.stack, depth, cell, term, option, arcs)
        made += 1
    return made
