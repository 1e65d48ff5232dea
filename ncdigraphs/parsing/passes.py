"""The inside pass, in the max and the log semiring, and the outside pass."""

import numpy as np

from ncdigraphs.parsing.chart import extent, fill, options, row
from ncdigraphs.parsing.jit import inline, step
from ncdigraphs.parsing.plan import Floats, Plan, Work
from ncdigraphs.parsing.simd import (
    add,
    clamp,
    exp,
    larger,
    load,
    log,
    multiply,
    repeated,
    store,
    subtract,
    vector_size,
)


@inline
def _sum_at(chart: Floats, left: int, right: int) -> object:
    return add(load(chart, left), load(chart, right))


@inline
def _best_of_options(plan: Plan, work: Work, nonterminal: int, width: int, cells: range) -> None:
    chart, out = work.chart, row(work, nonterminal, width)
    fill(chart, out + cells.start, out + cells.stop, -np.inf)
    for term in range(plan.first_term[nonterminal], plan.first_term[nonterminal + 1]):
        left, left_step, right, right_step, count = options(plan, work, term, width)
        if cells.stop - cells.start <= cells.step:  # One vector, which can stay in a register.
            x, best = cells.start, load(chart, out + cells.start)
            for _ in range(count):
                best = larger(best, _sum_at(chart, left + x, right + x))
                left, right = left + left_step, right + right_step
            store(chart, out + x, best)
            continue
        for _ in range(count // 4):  # Four splits at a time share one load and one store.
            for x in cells:
                a, b = left + x, right + x
                first = larger(_sum_at(chart, a, b), _sum_at(chart, a + left_step, b + right_step))
                a, b = a + 2 * left_step, b + 2 * right_step
                second = larger(_sum_at(chart, a, b), _sum_at(chart, a + left_step, b + right_step))
                store(chart, out + x, larger(larger(first, second), load(chart, out + x)))
            left, right = left + 4 * left_step, right + 4 * right_step
        for _ in range(count % 4):
            for x in cells:
                value = _sum_at(chart, left + x, right + x)
                store(chart, out + x, larger(value, load(chart, out + x)))
            left, right = left + left_step, right + right_step


@step
def inside_max(plan: Plan, work: Work, n: int, lanes: int) -> None:
    """Give each cell the score of its best derivation."""
    for width in range(1, n):
        for nonterminal in range(len(plan.is_prefix)):
            cells = extent(plan, nonterminal, width, n, lanes, vector_size(work.chart))
            _best_of_options(plan, work, nonterminal, width, cells)


@step
def inside_sum(plan: Plan, work: Work, n: int, lanes: int) -> None:
    """Give each cell the log-sum-exp of its derivations.

    Each cell's options are taken relative to its own best, so nothing overflows, and only
    what could not show in the sum underflows.
    """
    chart = work.chart
    for width in range(1, n):
        for nonterminal in range(len(plan.is_prefix)):
            cells = extent(plan, nonterminal, width, n, lanes, vector_size(chart))
            _best_of_options(plan, work, nonterminal, width, cells)
            terms = range(plan.first_term[nonterminal], plan.first_term[nonterminal + 1])
            choices = 0
            for term in terms:
                choices += options(plan, work, term, width)[4]
            if choices < 2:
                continue
            out = row(work, nonterminal, width)
            for x in cells:
                best, total = load(chart, out + x), repeated(chart, 0.0)
                for term in terms:
                    left, left_step, right, right_step, count = options(plan, work, term, width)
                    for _ in range(count):
                        value = _sum_at(chart, left + x, right + x)
                        total = add(total, exp(clamp(subtract(value, best))))
                        left, right = left + left_step, right + right_step
                store(chart, out + x, add(best, log(total)))


@inline
def _add_to(flow: Floats, address: int, amount: object) -> None:
    store(flow, address, add(load(flow, address), amount))


@step
def outside(plan: Plan, work: Work, flow: Floats, n: int, lanes: int, entropy: Floats) -> None:
    """Pass probability down from the goals, which hold 1 in `flow`, to every row of the chart.

    What reaches an edge's weight is its marginal. The entropy is summed choice by choice, since
    log Z minus the expected score would cancel its own digits when scores are large. It is left
    in the vector `entropy`: a number for each lane, or with one lane, numbers to add up.
    """
    chart = work.chart
    surprise = repeated(chart, 0.0)
    for width in range(n - 1, 0, -1):
        for nonterminal in range(len(plan.is_prefix) - 1, -1, -1):
            out = row(work, nonterminal, width)
            for term in range(plan.first_term[nonterminal], plan.first_term[nonterminal + 1]):
                left, left_step, right, right_step, count = options(plan, work, term, width)
                for _ in range(count):
                    for x in extent(plan, nonterminal, width, n, lanes, vector_size(chart)):
                        value = _sum_at(chart, left + x, right + x)
                        log_share = clamp(subtract(value, load(chart, out + x)))
                        share = multiply(load(flow, out + x), exp(log_share))
                        _add_to(flow, left + x, share)
                        _add_to(flow, right + x, share)
                        surprise = subtract(surprise, multiply(share, log_share))
                    left, right = left + left_step, right + right_step
    store(entropy, 0, surprise)
