"""The inside pass in plain Python: what the kernels compute, without any of their tuning.

The parser never runs this. It is here to be read, and the tests hold the kernels to it.

This is CKY over a semiring. With `MAX` it gives the best graph's score. With `LOG_SUM` it gives the
log-partition, if the grammar is unambiguous.

Here is a chart by hand.

The grammar of `oriented-digraph` has three nonterminals over the vertices i to k:

    body(i,k) <- gap(i,k) | span(i,j) gap(j,k) | span(i,j) item(j,k)
    item(i,k) <- body(i,k) i→k | body(i,k) k→i
    span(i,k) <- body(i,k) | item(i,k)

Say that 0→1 scores 2, 1→0 scores -1, 1→2 scores -2, 2→1 scores 3, 0→2 scores 1 and 2→0 scores 4. A
gap scores 0. Narrow parts come first; add within an alternative, and take the best one:

    | Vertices | body | item | span |
    |---|---|---|---|
    | 0–1 | 0 | 0 + max(2, -1) = 2 | max(0, 2) = 2 |
    | 1–2 | 0 | 0 + max(-2, 3) = 3 | max(0, 3) = 3 |
    | 0–2 | max(2 + 0, 2 + 3) = 5 | 5 + max(1, 4) = 9 | max(5, 9) = 9 |

The best graph scores 9: tracing the winners back gives 2→0, 0→1 and 2→1. With × and + for + and
max, and every weight 1, the last row is 9, 18 and 27, the number of members.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from math import inf
from typing import Generic, TypeVar

import numpy as np

from ncdigraphs.grammar.parts import BACKWARD, FORWARD, GAP
from ncdigraphs.grammar.rules import COPY, Choice, Grammar, Term

Weight = TypeVar("Weight")

# The vertices at which a part meets the rest of the graph, from left to right. A span has two.
# A window, which only MH4 grammars have, has a third between them.
Boundary = tuple[int, ...]


@dataclass(frozen=True)
class Semiring(Generic[Weight]):
    zero: Weight
    one: Weight
    plus: Callable[[Weight, Weight], Weight]  # Joins alternatives.
    times: Callable[[Weight, Weight], Weight]  # Joins the pieces of one graph.

    def sum(self, weights: Iterable[Weight]) -> Weight:
        return reduce(self.plus, weights, self.zero)

    def product(self, weights: Iterable[Weight]) -> Weight:
        return reduce(self.times, weights, self.one)


MAX = Semiring[float](-inf, 0.0, max, operator.add)
LOG_SUM = Semiring[float](-inf, 0.0, np.logaddexp, operator.add)


def inside(
    grammar: Grammar,
    semiring: Semiring[Weight],
    arcs: Sequence[Sequence[Weight]],
    colours: Sequence[int],
) -> tuple[Weight, dict[tuple[int, Boundary], Weight]]:
    """The sum, over the grammar's derivations, of the product of their arcs' weights; and the
    chart, which has that sum for each nonterminal on each boundary.

    `arcs[head][dependent]` is an arc's weight, and `colours` has the colour of each vertex.
    """
    n = len(arcs)
    chart: dict[tuple[int, Boundary], Weight] = {}

    def edge(kind: int, left: int, right: int) -> Weight:
        forward = arcs[left][right] if kind & FORWARD else semiring.one
        backward = arcs[right][left] if kind & BACKWARD else semiring.one
        return semiring.times(forward, backward)

    def weight(operand: int | Choice, boundary: Boundary) -> Weight:
        if not isinstance(operand, Choice):
            return chart[operand, boundary]
        left, right = boundary
        if operand.sort == GAP:  # It joins two neighbours, and has the colour of the second.
            fits = right == left + 1 and colours[right] in operand.letters
            return semiring.one if fits else semiring.zero
        return semiring.sum(edge(kind, left, right) for kind in operand.letters)

    for width in range(1, n):
        for nonterminal, terms in enumerate(grammar.rules):
            for boundary in _boundaries(n, width, grammar.boundary[nonterminal]):
                chart[nonterminal, boundary] = semiring.sum(
                    semiring.product(map(weight, term.operands, operand_boundaries))
                    for term in terms
                    for operand_boundaries in _splits(grammar, term, boundary)
                )

    if n == 1:
        return semiring.one if grammar.empty[colours[0]] else semiring.zero, chart
    return chart[grammar.goals[colours[0]], (0, n - 1)], chart


def _boundaries(n: int, width: int, size: int) -> Iterator[Boundary]:
    """Every boundary of `size` vertices whose ends are `width` apart."""
    for left in range(n - width):
        for middle in combinations(range(left + 1, left + width), size - 2):
            yield left, *middle, left + width


def _splits(grammar: Grammar, term: Term, boundary: Boundary) -> Iterator[list[Boundary]]:
    """Each way to lay a term's operands within a boundary, as the boundary of each operand.

    In `join: body ac <- span ab, item bc`, the boundary fixes a and c, and b is any vertex between.
    """
    if term.operation == COPY:
        yield [boundary]
        return
    operation = grammar.space.operations[term.operation]
    names = operation.vertices
    first, last = boundary[0], boundary[-1]
    for middle in combinations(range(first + 1, last), len(names) - 2):
        vertex = dict(zip(names, (first, *middle, last), strict=True))
        if tuple(vertex[name] for name in operation.result.at) == boundary:
            yield [tuple(vertex[name] for name in part.at) for part in operation.operands]
