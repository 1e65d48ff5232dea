"""Which rules a labelled graph breaks, and why."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

from ncdigraphs.grammar.derivations import Derivation, derive
from ncdigraphs.grammar.parts import Space, edge_letter
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.logic.blame import culprits
from ncdigraphs.logic.formulas import ArcLabels, passes
from ncdigraphs.logic.queries import IndexedGraph, Queries, prepared
from ncdigraphs.logic.reasons import Fact, Known, Reason, Reasoner
from ncdigraphs.logic.rules import Rule, channels_for

# Every arc of a graph, with its labels.
Labelling = Mapping[Arc, ArcLabels]

# A corpus can have any number of different labels.
_MOST_REMEMBERED = 10_000


class Checker:
    """A rule with a set variable is judged by its automaton, so it is passed over for a graph that
    is outside the space. The other rules are evaluated on the graph itself.
    """

    def __init__(self, rules: Sequence[Rule], space: Space) -> None:
        self._space, self._queries = space, Queries()
        self._with_sets = [rule for rule in rules if rule.formula.has_sets]
        self._formulas = {r: prepared(r.written_out) for r in rules if not r.formula.has_sets}
        self._filters = {rule: self._queries.filter(own) for rule, own in self._formulas.items()}
        for rule in self._with_sets:
            for test in rule.tests:
                self._queries.number(test)
        self._passed: dict[ArcLabels, list[int]] = {}

    def holds(self, n: int, arcs: Labelling) -> bool:
        return next(self._broken(self._indexed(n, arcs), arcs), None) is None

    def failures(self, n: int, arcs: Labelling) -> Iterator[tuple[Rule, Reason]]:
        """Each rule that is broken, with the vertices and the arcs to show a reader."""
        graph = self._indexed(n, arcs)
        reasoner = Reasoner(self._queries, graph, known=None)
        for rule in self._broken(graph, arcs):
            if rule in self._formulas:
                yield rule, reasoner.why(self._formulas[rule], graph.ends())
            elif derived := self._derived(rule, n, arcs):
                values = culprits(rule.formula, self._space, *derived)
                witnesses = ((name, vertex) for name in values for vertex in values[name])
                yield rule, Reason(witnesses=tuple(witnesses))

    def objection(self, n: int, arcs: Labelling, known: Known) -> Reason | None:
        """Facts of the graph that no graph which obeys the rules has together; None if it obeys."""
        graph = self._indexed(n, arcs)
        reasoner = Reasoner(self._queries, graph, known)

        def why(rule: Rule) -> Reason:
            if rule in self._formulas:
                return reasoner.why(self._formulas[rule], graph.ends())
            # An automaton gives no reason, so it is all that the rule can see of the graph.
            facts: set[Fact] = set()
            for arc in permutations(range(n), 2):
                tests = [(), *rule.tests] if arc in arcs else [()]
                facts.update(reasoner.arc(*arc, test) for test in tests)
            return Reason(frozenset(facts))

        return min(map(why, self._broken(graph, arcs)), key=Reason.length, default=None)

    def _indexed(self, n: int, arcs: Labelling) -> IndexedGraph:
        tests, passed = self._queries.tests, self._passed
        if len(passed) > _MOST_REMEMBERED:
            passed = self._passed = {}
        for labels in set(arcs.values()).difference(passed):
            passed[labels] = [number for test, number in tests.items() if passes(labels, test)]
        return IndexedGraph(n, arcs, map(passed.__getitem__, arcs.values()), len(tests))

    def _broken(self, graph: IndexedGraph, arcs: Labelling) -> Iterator[Rule]:
        values = graph.ends()
        for rule, keep in self._filters.items():
            if not keep(graph, values, 1):
                yield rule
        for rule in self._with_sets:
            if derived := self._derived(rule, graph.n, arcs):
                derivation, channels = derived
                if not any(rule.classes(self._space, channels).judge(derivation)):
                    yield rule

    def _derived(
        self, rule: Rule, n: int, arcs: Labelling
    ) -> tuple[Derivation, tuple[ArcLabels, ...]] | None:
        """The graph's derivation, and the channels of its letters."""
        # The rule's own names come first, so that nearly all graphs share one automaton.
        named = [(), *((name,) for test in rule.tests for name in test)]
        channels, places = channels_for([*named, *arcs.values()], rule.tests)
        numbers = {arc: place + 1 for arc, place in zip(arcs, places[len(named) :], strict=True)}

        def letter(left: int, right: int) -> int:
            forward, backward = numbers.get((left, right), 0), numbers.get((right, left), 0)
            return edge_letter(forward, backward, len(channels))

        derivation = derive(Digraph._unchecked(n, frozenset(arcs)), self._space, kind=letter)
        return None if derivation is None else (derivation, channels)


def is_mask(rule: Rule, space: Space) -> bool:
    """Whether a rule only forbids some labelled arcs, each by itself."""
    if rule.formula.has_sets or not rule.is_about_one_arc:
        return False
    return Checker([rule], space).holds(3, {})  # Three vertices give an arc every place.
