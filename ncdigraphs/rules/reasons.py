"""Why a formula has its truth value in a graph: the few facts about arcs that decide it.

Every graph on the same vertices that shares those facts gives the formula the same value.
"""

from collections.abc import Iterable, Iterator
from heapq import nsmallest
from itertools import islice
from typing import NamedTuple

from ncdigraphs.logic.formulas import ARCS, QUANTIFIERS, Formula
from ncdigraphs.logic.structures import LabelTest
from ncdigraphs.rules.queries import IndexedGraph, Queries, Values, bounds, vertices_in

# In a fact, the head that stands for whichever head the dependent has.
ANY_HEAD = -1
# The shortest reason is sought among this many more than are needed.
_MOST_SPARE_REASONS = 8


class Fact(NamedTuple):
    """That there is an arc which passes a test, or that there is none."""

    head: int
    dependent: int
    test: LabelTest
    is_true: bool


class Reason(NamedTuple):
    facts: frozenset[Fact] = frozenset()
    # Variables, each with the vertex or the set that was picked for it.
    witnesses: tuple[tuple[str, tuple[int, ...]], ...] = ()

    def values(self) -> dict[str, tuple[int, ...]]:
        """All the vertices that each variable was given, under its name in the file."""
        found: dict[str, tuple[int, ...]] = {}
        for variable, vertices in self.witnesses:
            name = variable.split()[0]
            found[name] = tuple(dict.fromkeys(found.get(name, ()) + vertices))
        return found

    def length(self) -> int:
        """How many arcs the facts are about."""
        return len({(fact.head, fact.dependent) for fact in self.facts})


class Known(NamedTuple):
    """What the family guarantees of every parse, and so need not be part of a reason."""

    one_head: bool = False  # Then one arc into a vertex stands for the absence of all others.
    acyclic: bool = False
    first_is_root: bool = False  # No arc enters the first vertex.
    is_tree: bool = False  # It has all three of these, and every other vertex has a head.


def together(reasons: Iterable[Reason]) -> Reason:
    facts, witnesses = set[Fact](), list[tuple[str, tuple[int, ...]]]()
    for reason in reasons:
        facts |= reason.facts
        witnesses += reason.witnesses
    return Reason(frozenset(facts), tuple(witnesses))


class Reasoner:
    """Finds reasons in one graph, either for branch and bound or for an error message.

    Branch and bound passes what is `known` of all its graphs. It gets a complete reason, and where
    there are several, the shortest. For a message, `known` is None. The reason is then the first
    one found, and leaves out the many facts which show that no other vertex or path would do.
    """

    def __init__(self, queries: Queries, graph: IndexedGraph, known: Known | None) -> None:
        self._queries, self._graph = queries, graph
        self._is_complete, self._known = known is not None, known or Known()
        self._unreached: dict[tuple[int, int], list[Fact]] = {}

    def separately(self, formula: Formula, values: Values) -> Iterator[Reason]:
        """Reasons why a formula is true: one for each true operand of an outermost `or`, and some
        for each value that satisfies an outermost `exists`.
        """
        if formula.operator == "or":
            for operand in formula.operands:
                if self._is(operand, values):
                    yield from self.separately(operand, values)
        elif formula.operator == "exists":
            (variable,), (body,) = formula.variables, formula.operands
            for vertex in vertices_in(self._satisfying(formula, values)):
                yield from self._in_groups(body, values | {variable: vertex})
        else:
            yield from self._in_groups(formula, values)

    def _in_groups(self, formula: Formula, values: Values) -> Iterator[Reason]:
        """Where "at most k" fails many times over, each further k + 1 values are a reason too."""
        yield self.why(formula, values)
        if formula.operator == "not" and (counted := formula.operands[0]).most is not None:
            (variable,), (body,), size = counted.variables, counted.operands, counted.most + 1
            true = list(vertices_in(self._satisfying(counted, values)))
            for start in range(size, len(true) - size + 1, size) if size > 0 else ():
                group = true[start : start + size]
                yield together(self.why(body, values | {variable: vertex}) for vertex in group)

    def _satisfying(self, quantified: Formula, values: Values) -> int:
        """The vertices that satisfy the body of a quantifier."""
        body = self._queries.filter(quantified.operands[0], quantified.variables[0])
        return body(self._graph, dict(values), self._graph.everyone)

    def why(self, formula: Formula, values: Values) -> Reason:
        self._graph.spend(10)
        if ARCS not in formula.reads and (self._is_complete or not formula.operands):
            return Reason()  # No parse can change its value.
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
        operands = [
            each for each in formula.operands if ARCS in each.reads or not self._is_complete
        ]
        if len(operands) == 1:
            return self.why(operands[0], values)
        return together(self.why(each, values) for each in operands)

    def _absent(self, head: int, dependent: int) -> Fact:
        heads = self._graph.heads[0][dependent]
        if self._known.one_head and heads:
            return Fact(heads.bit_length() - 1, dependent, (), True)
        return Fact(head, dependent, (), False)

    def arc(self, head: int, dependent: int, test: LabelTest) -> Fact:
        """Whether there is an arc that passes the test."""
        passing = self._graph.dependents[self._queries.tests[test]][head]
        return Fact(head, dependent, test, bool(passing >> dependent & 1))

    def _is(self, formula: Formula, values: Values) -> bool:
        return bool(self._queries.filter(formula)(self._graph, values, 1))

    def _fewest(self, count: int, reasons: Iterable[Reason]) -> Reason:
        if self._is_complete:
            some = islice(reasons, count + _MOST_SPARE_REASONS)
            return together(nsmallest(count, some, key=Reason.length))
        return together(islice(reasons, count))

    def _quantified(self, formula: Formula, values: Values) -> Reason:
        (variable,), (body,), graph = formula.variables, formula.operands, self._graph
        least, most = bounds(formula)
        true = self._satisfying(formula, values)
        is_about_its_head = body.operator == "->" and body.variables[0] == variable
        if self._known.is_tree and is_about_its_head and body.variables[1] != variable:
            # Only the word's label matters, so one branch can rule that out under every head.
            word = values[body.variables[1]]
            facts = [Fact(ANY_HEAD, word, body.test, bool(true))] if word else []
            return Reason(frozenset(facts))

        def witnessed(vertex: int) -> Reason:
            facts, witnesses = self.why(body, values | {variable: vertex})
            return Reason(facts, ((variable, (vertex,)), *witnesses))

        def some_true(count: int) -> Reason:
            return self._fewest(count, map(witnessed, vertices_in(true)))

        def at_most_true(count: int) -> Reason:
            if not self._is_complete or count >= graph.n:
                return Reason()
            each = (
                self.why(body, values | {variable: vertex})
                for vertex in vertices_in(graph.everyone ^ true)
            )
            return self._fewest(graph.n - count, each)

        if true.bit_count() > most:
            return some_true(int(most) + 1)
        if true.bit_count() < least:
            return at_most_true(least - 1)
        if most >= graph.n:
            return some_true(least)
        return together([some_true(least), at_most_true(int(most))])

    def _atom(self, formula: Formula, x: int, y: int) -> Iterator[Fact]:
        if x == y:  # There are no self-loops, and a path may be empty.
            return
        if formula.operator == "->":
            yield self.arc(x, y, formula.test)
        elif self._graph.ancestors(y) >> x & 1:
            yield from self._path(x, y)
        elif self._is_complete:
            if (x, y) not in self._unreached:
                self._unreached[x, y] = min(self._no_path(x, y), key=len)
            yield from self._unreached[x, y]

    def _no_path(self, start: int, end: int) -> Iterator[list[Fact]]:
        """Reasons why no path leads from one vertex to another."""
        graph, known = self._graph, self._known
        above, closed = graph.ancestors(end), []  # No arc enters the end's ancestors.
        for inside in vertices_in(above):
            if known.one_head and graph.heads[0][inside]:
                closed.append(self._absent(start, inside))
            elif inside > 0 or not known.first_is_root:
                closed += (
                    self._absent(head, inside) for head in vertices_in(graph.everyone ^ above)
                )
        yield closed
        if known.one_head and known.acyclic and (common := above & graph.ancestors(start)):
            # Both descend from a common ancestor. With one head each, a path from the start to the
            # end would have to pass through that ancestor, and so close a cycle.
            lowest = max(
                vertices_in(common), key=lambda vertex: graph.ancestors(vertex).bit_count()
            )
            yield [*self._path(lowest, start), *self._path(lowest, end)]

    def _path(self, start: int, end: int) -> Iterator[Fact]:
        """The arcs of a shortest path."""
        onward, queue = {end: end}, [end]
        for vertex in queue:
            for head in vertices_in(self._graph.heads[0][vertex]):
                if head not in onward:
                    onward[head] = vertex
                    queue.append(head)
        while start != end:
            yield Fact(start, onward[start], (), True)
            start = onward[start]
