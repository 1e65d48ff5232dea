"""Evaluating formulas without set variables on one labelled graph, fast enough for a treebank.

A formula is turned into a function that filters the values of one of its variables. A set of
vertices is an integer with a bit for each, so the innermost variable is never looped over. An outer
one is tried only at the vertices that have the arcs which the formula asks for. So on a tree, most
rules take time in proportion to the arcs that they speak of.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from ncdigraphs._errors import LimitError
from ncdigraphs.logic.formulas import ENDS, QUANTIFIERS, Formula
from ncdigraphs.logic.scopes import narrowed
from ncdigraphs.logic.structures import (
    ArcLabels,
    LabelTest,
    Structure,
    Token,
    Tokens,
    WordTest,
    passes,
)

# How many values of variables may be tried in one graph. It takes some ten seconds.
MAX_STEPS = 10_000_000
# The results of the tests are kept for this many labels, or cells of one column.
_MOST_REMEMBERED = 10_000

Values = dict[str, int]
# It takes a graph, the values of a formula's other variables, and a set of vertices. It returns
# those of the vertices for which the formula holds.
Filter = Callable[["IndexedGraph", Values, int], int]
# It takes a graph, and the set of vertices that the first of its variables may have.
Matcher = Callable[["IndexedGraph", int], Iterator[Values]]


def vertices_in(vertices: int) -> Iterator[int]:
    """The vertices of a bit set, from left to right."""
    while vertices:
        lowest = vertices & -vertices
        yield lowest.bit_length() - 1
        vertices ^= lowest


class IndexedGraph:
    """A graph as bit sets of neighbours, for each label test.

    `passed` lists, for each arc, the numbers of the tests that it passes. Every arc passes test 0.
    `words` has, for each test on words, the vertices that pass it.
    """

    def __init__(
        self,
        structure: Structure,
        passed: Iterable[Sequence[int]],
        tests: int,
        words: Sequence[int],
    ) -> None:
        n, arcs, self.tokens = structure
        self.n, self.everyone, self.words, self.steps = n, (1 << n) - 1, words, 0
        # By test: each vertex's dependents and heads, and all the vertices that have any.
        nobody = [0] * n  # Shared by the tests that no arc passes, which are most of them.
        self.dependents = dependents = [nobody] * tests
        self.heads = heads = [nobody] * tests
        self.with_dependents, self.with_heads = [0] * tests, [0] * tests
        for (head, dependent), own in zip(arcs, passed, strict=True):
            head_bit, dependent_bit = 1 << head, 1 << dependent
            for test in own:
                if heads[test] is nobody:
                    dependents[test], heads[test] = nobody.copy(), nobody.copy()
                dependents[test][head] |= dependent_bit
                heads[test][dependent] |= head_bit
                self.with_dependents[test] |= head_bit
                self.with_heads[test] |= dependent_bit
        self._below: dict[int, int] = {}
        self._above: dict[int, int] = {}

    def ends(self) -> Values:
        return {"first": 0, "last": self.n - 1}

    def descendants(self, vertex: int) -> int:
        """The vertex and all that it reaches."""
        return self._below.get(vertex) or _closure(vertex, self.dependents[0], self._below)

    def ancestors(self, vertex: int) -> int:
        return self._above.get(vertex) or _closure(vertex, self.heads[0], self._above)

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise LimitError(
                f"checking the rules for {self.n} vertices passes the limit of {MAX_STEPS:,} steps"
            )


def _closure(start: int, neighbours: list[int], known: dict[int, int]) -> int:
    reached = waiting = 1 << start
    while waiting:
        vertex = waiting.bit_length() - 1
        waiting ^= 1 << vertex
        if vertex in known:
            reached |= known[vertex]
        else:
            waiting |= neighbours[vertex] & ~reached
            reached |= neighbours[vertex]
    known[start] = reached
    return reached


class Queries:
    """Makes filters of formulas that have been `prepared`, and then indexes graphs for them."""

    def __init__(self) -> None:
        self.tests: dict[LabelTest, int] = {(): 0}
        self._filters: dict[tuple[Formula, str], Filter] = {}
        self._word_tests: dict[WordTest, int] = {}
        # The numbers of the tests that some labels pass, and those that a cell of a column does.
        self._of_labels: dict[ArcLabels, list[int]] = {}
        self._of_cells: dict[str, dict[str, list[int]]] = {}

    def indexed(self, structure: Structure, words: Sequence[int] = ()) -> IndexedGraph:
        """`words` may be those of a graph with the same tokens."""
        (_, arcs, tokens), tests, passed = structure, self.tests, self._of_labels
        if len(passed) > _MOST_REMEMBERED:
            passed = self._of_labels = {}
        for labels in set(arcs.values()).difference(passed):
            passed[labels] = [number for test, number in tests.items() if passes(labels, test)]
        of_arcs = map(passed.__getitem__, arcs.values())
        return IndexedGraph(structure, of_arcs, len(tests), words or self._passing_words(tokens))

    def _passing_words(self, tokens: Tokens) -> list[int]:
        words = [0] * len(self._word_tests)
        for column, passed in self._of_cells.items():
            if len(passed) > _MOST_REMEMBERED:
                passed.clear()
            at = Token._fields.index(column)
            for vertex, token in enumerate(tokens):
                if token is None:
                    continue
                if (numbers := passed.get(token[at])) is None:
                    numbers = passed[token[at]] = [
                        number
                        for test, number in self._word_tests.items()
                        if column in test.columns and test.accepts(token[at])
                    ]
                for number in numbers:
                    words[number] |= 1 << vertex
        return words

    def filter(self, formula: Formula, variable: str = "") -> Filter:
        """If the variable is not free in the formula, the filter keeps all the vertices or none."""
        if (formula, variable) not in self._filters:
            self._filters[formula, variable] = self._make(formula, variable)
        return self._filters[formula, variable]

    def matcher(self, formula: Formula, variables: Sequence[str]) -> Matcher:
        """A search for the values of some free variables that satisfy a formula, for any values
        of the others. The formula has been written out, and need not be `prepared`.
        """
        filters = []
        for at, variable in enumerate(variables):
            others = tuple(sorted(formula.free.difference(variables[: at + 1])))
            filters.append(self.filter(prepared(Formula("exists", others, (formula,))), variable))

        def matches(graph: IndexedGraph, values: Values, some: int) -> Iterator[Values]:
            if (at := len(values) - len(ENDS)) == len(variables):
                yield values
                return
            for vertex in vertices_in(filters[at](graph, dict(values), some)):
                yield from matches(graph, values | {variables[at]: vertex}, graph.everyone)

        return lambda graph, some: matches(graph, graph.ends(), some)

    def number(self, test: LabelTest) -> int:
        return self.tests.setdefault(test, len(self.tests))

    def _make(self, formula: Formula, variable: str) -> Filter:
        if formula.operator in QUANTIFIERS:
            return self._quantified(formula, variable)
        if formula.operator == "word" and formula.word:
            return self._word(formula.word, formula.variables[0], variable)
        if not formula.operands:
            return self._atom(formula, variable)
        if formula.operator == "and":
            return self._all(formula.operands, variable)
        if formula.operator == "or":
            return self._any(formula.operands, variable)
        if formula.operator == "not":
            inner = self.filter(formula.operands[0], variable)
            return lambda graph, values, some: some & ~inner(graph, values, some)
        one, other = self._filters_of(formula.operands, variable)  # The operator is "iff".
        return lambda graph, values, some: (
            some & ~(one(graph, values, some) ^ other(graph, values, some))
        )

    def _word(self, test: WordTest, x: str, variable: str) -> Filter:
        number = self._word_tests.setdefault(test, len(self._word_tests))
        for column in test.columns:
            self._of_cells.setdefault(column, {})
        if variable == x:
            return lambda graph, values, some: some & graph.words[number]
        return lambda graph, values, some: some if graph.words[number] >> values[x] & 1 else 0

    def _atom(self, formula: Formula, variable: str) -> Filter:
        (x, y), relation, test = formula.variables, formula.operator, self.number(formula.test)
        if x == y:
            is_true = relation in ("=", "->*")
            return lambda graph, values, some: some if is_true else 0
        if variable == y:
            filters: dict[str, Filter] = {
                "->": lambda graph, values, some: some & graph.dependents[test][values[x]],
                "->*": lambda graph, values, some: some & graph.descendants(values[x]),
                "<": lambda graph, values, some: some & -(2 << values[x]),
                "=": lambda graph, values, some: some & 1 << values[x],
            }
            return filters[relation]
        filters = {
            "->": lambda graph, values, some: some & graph.heads[test][values[y]],
            "->*": lambda graph, values, some: some & graph.ancestors(values[y]),
            "<": lambda graph, values, some: some & (1 << values[y]) - 1,
            "=": lambda graph, values, some: some & 1 << values[y],
        }
        of_x = filters[relation]
        if variable == x:
            return of_x
        return lambda graph, values, some: some if of_x(graph, values, 1 << values[x]) else 0

    def _quantified(self, formula: Formula, variable: str) -> Filter:
        (bound,), (operand,) = formula.variables, formula.operands
        least, most = bounds(formula)
        if variable not in formula.free:
            body = self.filter(operand, bound)
            return lambda graph, values, some: (
                some if least <= body(graph, values, graph.everyone).bit_count() <= most else 0
            )
        # If a value of `variable` lacks an arc that the body needs, no value of `bound` satisfies
        # the body, so it need not be tried.
        needed = [
            (self.number(arc.test), arc.variables[0] == variable)
            for arc in _needed_arcs(operand, variable)
        ]
        is_zero_enough = least <= 0 <= most
        is_only_an_arc = (
            formula.operator == "exists"
            and set(operand.variables) == {bound, variable}
            and operand.operator == "->"
        )
        # What does not depend on the variable is found once, before the loop over its values.
        parts = operand.operands if operand.operator == "and" else (operand,)
        domain = self._all([part for part in parts if variable not in part.free], bound)
        body = self._all([part for part in parts if variable in part.free], bound)

        def keep(graph: IndexedGraph, values: Values, some: int) -> int:
            waiting = some
            for test, is_head in needed:
                waiting &= graph.with_dependents[test] if is_head else graph.with_heads[test]
            if is_only_an_arc:
                return waiting
            if not waiting or not (candidates := domain(graph, values, graph.everyone)):
                return some if is_zero_enough else 0
            graph.spend(waiting.bit_count())
            kept = some ^ waiting if is_zero_enough else 0
            while waiting:
                values[variable] = vertex = waiting.bit_length() - 1
                waiting ^= 1 << vertex
                if least <= body(graph, values, candidates).bit_count() <= most:
                    kept |= 1 << vertex
            return kept

        return keep

    def _filters_of(self, formulas: Iterable[Formula], variable: str) -> list[Filter]:
        """The formulas' filters, with the smallest and so the cheapest first."""
        return [self.filter(each, variable) for each in sorted(formulas, key=lambda f: f.size)]

    def _all(self, formulas: Iterable[Formula], variable: str) -> Filter:
        filters = self._filters_of(formulas, variable)

        def keep(graph: IndexedGraph, values: Values, some: int) -> int:
            for each in filters:
                if not (some := each(graph, values, some)):
                    break
            return some

        return filters[0] if len(filters) == 1 else keep

    def _any(self, formulas: Iterable[Formula], variable: str) -> Filter:
        filters = self._filters_of(formulas, variable)

        def keep(graph: IndexedGraph, values: Values, some: int) -> int:
            waiting = some
            for each in filters:
                if not (waiting := waiting ^ each(graph, values, waiting)):
                    break
            return some ^ waiting

        return keep


def bounds(formula: Formula) -> tuple[int, float]:
    """The least and the most values that satisfy the body of a true `exists` or `count`."""
    least = 1 if formula.operator == "exists" else formula.least
    return least, float("inf") if formula.most is None else formula.most


def _needed_arcs(formula: Formula, variable: str) -> Iterator[Formula]:
    """Arc atoms on the variable that must hold, for some other end, if the formula is to."""
    if formula.operator == "->" and variable in formula.variables:
        yield formula
    elif formula.operator == "and" or (formula.operator in QUANTIFIERS and bounds(formula)[0] > 0):
        for operand in formula.operands:
            yield from _needed_arcs(operand, variable)


def prepared(formula: Formula) -> Formula:
    """A formula that has been written out, in the form that is quickest to evaluate."""

    def merge(formula: Formula) -> Formula:
        return replace(formula, operands=tuple(map(merge, _merged_operands(formula))))

    return merge(narrowed(formula))


def _merged_operands(formula: Formula) -> list[Formula]:
    """Merge the label tests on one arc: `a or b` becomes `a|b`, and `not a and not b` becomes
    `not a|b`.
    """
    if formula.operator not in ("and", "or"):
        return list(formula.operands)
    is_negated, others = formula.operator == "and", []
    arcs: dict[tuple[str, ...], Formula] = {}
    for operand in formula.operands:
        arc = operand.operands[0] if is_negated and operand.operator == "not" else operand
        if not arc.test or is_negated != (operand.operator == "not"):
            others.append(operand)
        elif earlier := arcs.get(arc.variables):
            arcs[arc.variables] = replace(arc, test=earlier.test + arc.test)
        else:
            arcs[arc.variables] = arc
    return others + [Formula("not", (), (arc,)) if is_negated else arc for arc in arcs.values()]
