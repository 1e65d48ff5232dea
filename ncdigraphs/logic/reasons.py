"""Why a formula has its truth value in a graph: the few facts about arcs that decide it.

Every graph on the same vertices that shares those facts gives the formula the same value.
"""

from collections.abc import Iterable, Iterator
from heapq import nsmallest
from itertools import islice
from typing import NamedTuple

from ncdigraphs.logic.formulas import QUANTIFIERS, Formula, LabelTest
from ncdigraphs.logic.queries import IndexedGraph, Queries, Values, bounds, members


class Fact(NamedTuple):
    """That there is an arc which passes a test, or that there is none."""

    head: int
    dependent: int
    test: LabelTest
    is_true: bool


class Reason(NamedTuple):
    facts: frozenset[Fact] = frozenset()
    witnesses: tuple[tuple[str, int], ...] = ()  # Variables, with the values that were picked.

    def length(self) -> int:
        return len({(fact.head, fact.dependent) for fact in self.facts})


def together(reasons: Iterable[Reason]) -> Reason:
    facts, witnesses = set[Fact](), list[tuple[str, int]]()
    for reason in reasons:
        facts |= reason.facts
        witnesses += reason.witnesses
    return Reason(frozenset(facts), tuple(witnesses))


class Reasoner:
    """For a search, `is_complete` gives every fact that is needed, and of several reasons the
    shortest. For a reader, it gives the first reason, less what is said of all other vertices.

    `has_one_head` says that only graphs with at most one head a vertex matter. One arc into a
    vertex then stands for the absence of all the others.
    """

    def __init__(
        self, queries: Queries, graph: IndexedGraph, is_complete: bool, has_one_head: bool = False
    ) -> None:
        self._queries, self._graph = queries, graph
        self._is_complete, self._has_one_head = is_complete, has_one_head

    def why(self, formula: Formula, values: Values) -> Reason:
        self._graph.spend(10)
        if formula.operator in QUANTIFIERS:
            return self._quantified(formula, values)
        if not formula.operands:
            x, y = map(values.__getitem__, formula.variables)
            return Reason(frozenset(self._atom(formula, x, y)))
        # One false operand decides `and`, and one true operand decides `or`.
        if formula.operator in ("and", "or"):
            deciding = formula.operator == "or"
            if enough := [each for each in formula.operands if self._is(each, values) == deciding]:
                return self._fewest(1, (self.why(each, values) for each in enough))
        return together(self.why(each, values) for each in formula.operands)

    def absent(self, head: int, dependent: int) -> Fact:
        heads = self._graph.heads[0][dependent]
        if self._has_one_head and heads:
            return Fact(heads.bit_length() - 1, dependent, (), True)
        return Fact(head, dependent, (), False)

    def arc(self, head: int, dependent: int, test: LabelTest) -> Fact:
        """Whether there is an arc that passes the test."""
        graph = self._graph
        if self._has_one_head and not graph.dependents[0][head] >> dependent & 1:
            return self.absent(head, dependent)
        passing = graph.dependents[self._queries.tests[test]][head]
        return Fact(head, dependent, test, bool(passing >> dependent & 1))

    def _is(self, formula: Formula, values: Values) -> bool:
        return bool(self._queries.filter(formula)(self._graph, dict(values), 1))

    def _fewest(self, count: int, reasons: Iterable[Reason]) -> Reason:
        if self._is_complete:
            return together(nsmallest(count, reasons, key=Reason.length))
        return together(islice(reasons, count))

    def _quantified(self, formula: Formula, values: Values) -> Reason:
        (variable,), (body,), graph = formula.variables, formula.operands, self._graph
        least, most = bounds(formula)
        true = self._queries.filter(body, variable)(graph, dict(values), graph.everyone)

        def some_true(count: int) -> Reason:
            each = (
                together(
                    [
                        Reason(witnesses=((variable, vertex),)),
                        self.why(body, values | {variable: vertex}),
                    ]
                )
                for vertex in members(true)
            )
            return self._fewest(count, each)

        def at_most_true(count: int) -> Reason:
            if not self._is_complete or count >= graph.n:
                return Reason()
            each = (
                self.why(body, values | {variable: vertex})
                for vertex in members(graph.everyone ^ true)
            )
            return self._fewest(graph.n - count, each)

        if true.bit_count() > most:
            return some_true(int(most) + 1)
        if true.bit_count() < least:
            return at_most_true(least - 1)
        return together([some_true(least), at_most_true(int(min(most, graph.n)))])

    def _atom(self, formula: Formula, x: int, y: int) -> Iterator[Fact]:
        if x == y or formula.operator not in ("->", "->*"):  # No arc can change these.
            return
        if formula.operator == "->":
            yield self.arc(x, y, formula.test)
        elif (above := self._graph.ancestors(y)) >> x & 1:
            yield from self._path(x, y)
        elif self._is_complete:  # No arc enters the ancestors of y.
            for inside in members(above):
                if self._has_one_head and self._graph.heads[0][inside]:
                    yield self.absent(x, inside)
                else:
                    outside = members(self._graph.everyone ^ above)
                    yield from (self.absent(head, inside) for head in outside)

    def _path(self, start: int, end: int) -> Iterator[Fact]:
        """The arcs of a shortest path."""
        onward, queue = {end: end}, [end]
        for vertex in queue:
            for head in members(self._graph.heads[0][vertex]):
                if head not in onward:
                    onward[head] = vertex
                    queue.append(head)
        while start != end:
            yield Fact(start, start := onward[start], (), True)
