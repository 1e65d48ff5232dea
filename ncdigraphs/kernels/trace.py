"""Reading a graph out of a finished chart, from the goal down, without recursion.

The chart keeps no back-pointers: each choice is searched again, in the order of the rules.
The ways to trace differ only in how they choose.
"""

import math
from typing import NamedTuple

import numpy as np

from ncdigraphs.grammar.parts import BACKWARD, FORWARD
from ncdigraphs.kernels.chart import (
    STACK_SIZE,
    Chart,
    Options,
    after,
    form_at,
    is_single,
    operands,
    options,
    row,
    shifted,
    terms_of,
)
from ncdigraphs.kernels.jit import inline, step
from ncdigraphs.kernels.plan import (
    EDGES,
    FIRST,
    FIRST_LIVE,
    FIRST_START,
    FIRST_WIDTH,
    LEAFY,
    ONE,
    SECOND,
    SECOND_START,
    SECOND_WIDTH,
    SHORTCUT,
    SPAN_MASK,
    TERM_SIZE,
    Bools,
)

NO_TERM = -1


class Cell(NamedTuple):
    symbol: int
    width: int
    live: int
    start: int


@inline
def value_of(chart: Chart, cell: Cell, lane: int) -> float:
    address = row(chart, cell.symbol, cell.width, cell.live) + cell.start * chart.lanes + lane
    return chart.cells[address]


@inline
def options_of(chart: Chart, cell: Cell, term: int, lane: int) -> Options:
    every = options(chart, term, cell.width, cell.live)
    return shifted(every, cell.start * chart.lanes + lane, every.count)


@inline
def combined(chart: Chart, among: Options, is_scaled: bool = False) -> float:
    """The value of the first option."""
    addresses = operands(chart, among)
    first, second = chart.cells[addresses[0]], chart.cells[addresses[1]]
    return first * second if is_scaled else first + second


@inline
def follow(
    chart: Chart, depth: int, cell: Cell, term: int, option: int, arcs: Bools, may_skip: bool
) -> tuple[Cell, int]:
    """Take a choice: note its arcs, and return the next cell with the new depth of the stack.

    The depth falls below 0 when the trace is over. `may_skip` passes over the cells that have no
    choice and no arc: a lone gap, and a span that is only its body.
    """
    terms, stack, at = chart.terms, chart.stack, max(term, 0) * TERM_SIZE

    def place(form: int) -> int:
        return form_at(terms, at + form, cell.width, cell.live) + option * terms[at + form + 3]

    # This part has no branches, since the CPU could not predict them.
    second = terms[at + SECOND]
    width = place(SECOND_WIDTH)
    start = cell.start + place(SECOND_START)
    if term == NO_TERM:
        second = width = start = ONE
    kind = (second - EDGES) * ((second >= EDGES) & (second < SPAN_MASK))
    left, right = np.uint64(start), np.uint64(start + width)
    arcs[left, right] |= kind & FORWARD != 0
    arcs[right, left] |= kind & BACKWARD != 0
    above = (depth + 1) * STACK_SIZE
    stack[above], stack[above + 1], stack[above + 2] = second, width, start
    depth += second >= chart.first_rule
    first = terms[at + (SHORTCUT if may_skip else FIRST)]
    is_gap = may_skip & (place(FIRST_WIDTH) == 1) & (chart.shapes[first] & LEAFY > 0)
    if (term == NO_TERM) | (first == ONE) | is_gap:
        top = depth * STACK_SIZE
        return Cell(stack[top], stack[top + 1], 0, stack[top + 2]), depth - 1
    return Cell(
        first, place(FIRST_WIDTH), place(FIRST_LIVE), cell.start + place(FIRST_START)
    ), depth


@inline
def is_forced(chart: Chart, cell: Cell) -> bool:
    """Whether the cell has just one option."""
    terms = terms_of(chart, cell.symbol)
    return terms.stop == terms.start + 1 and is_single(chart, terms.start)


@inline
def first_best(chart: Chart, cell: Cell, lane: int) -> tuple[int, int]:
    """The first option that gives the cell's value. The sum is the inside pass's, bit for bit."""
    if is_forced(chart, cell):
        return chart.first_term[cell.symbol], 0
    best = value_of(chart, cell, lane)
    for term in terms_of(chart, cell.symbol):
        rest = options_of(chart, cell, term, lane)
        count = rest.count
        while rest.count > 0:
            if combined(chart, rest) == best:
                return term, count - rest.count
            rest = after(rest, 1)
    return NO_TERM, 0


@step
def trace_best(chart: Chart, cell: Cell, lane: int, arcs: Bools) -> None:
    # For short sentences this is half of the time, so the usual case gets code of its own.
    if chart.has_windows:
        _trace_best(chart, cell, lane, arcs, True)
    else:
        _trace_best(chart, cell, lane, arcs, False)


@inline
def _trace_best(chart: Chart, cell: Cell, lane: int, arcs: Bools, has_windows: bool) -> None:
    depth = 0
    while depth >= 0 and cell.width:
        cell = Cell(cell.symbol, cell.width, cell.live * has_windows, cell.start)
        term, option = first_best(chart, cell, lane)
        cell, depth = follow(chart, depth, cell, term, option, arcs, True)


@inline
def _uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """SplitMix64. Each sample has its own seed, so threads and lanes cannot change it."""
    state += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state, float((mixed ^ mixed >> np.uint64(31)) >> np.uint64(11)) / 2.0**53


@inline
def _draw(chart: Chart, cell: Cell, lane: int, is_scaled: bool, chance: float) -> tuple[int, int]:
    total = value_of(chart, cell, lane)
    chosen = NO_TERM, 0
    for term in terms_of(chart, cell.symbol):
        rest = options_of(chart, cell, term, lane)
        for option in range(rest.count):
            value, rest = combined(chart, rest, is_scaled), after(rest, 1)
            share = value / total if is_scaled else math.exp(value - total)
            if share > 0:  # What rounding leaves over goes to the last option that is possible.
                chosen, chance = (term, option), chance - share
                if chance < 0:
                    return chosen
    return chosen


@step
def trace_sample(
    chart: Chart, cell: Cell, lane: int, is_scaled: bool, arcs: Bools, seed: np.uint64
) -> None:
    depth = 0
    while depth >= 0 and cell.width:
        seed, chance = _uniform(seed)
        term, option = _draw(chart, cell, lane, is_scaled, chance)
        cell, depth = follow(chart, depth, cell, term, option, arcs, False)
