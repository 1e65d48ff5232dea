"""Which rules a labelled graph breaks, and why."""

from collections.abc import Iterator, Sequence
from itertools import permutations

from ncdigraphs.grammar.derivations import Derivation, derive
from ncdigraphs.grammar.parts import Space, edge_letter
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.logic.blame import culprits
from ncdigraphs.logic.formulas import ArcLabels, Labelling, passes
from ncdigraphs.logic.queries import IndexedGraph, Queries, prepared
from ncdigraphs.logic.reasons import Fact, Known, Reason, Reasoner
from ncdigraphs.logic.rules import LabelRule, channels_for

# The results of the label tests are kept for this many labels. A corpus can have any number.
_MOST_REMEMBERED = 10_000


class Checker:
    """Judges labelled graphs by some rules.

    A rule with no set variable is evaluated on the graph itself. One with a set variable is judged
    by its automaton, and so is skipped for a graph that is outside the space.
    """

    def __init__(self, rules: Sequence[LabelRule], space: Space) -> None:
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

    def failures(self, n: int, arcs: Labelling) -> Iterator[tuple[LabelRule, Reason]]:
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
        """None if the graph obeys the rules. Otherwise, some facts about its arcs that together
        break a rule, in any graph that has them all.
        """
        graph = self._indexed(n, arcs)
        reasoner = Reasoner(self._queries, graph, known)

        def why(rule: LabelRule) -> Reason:
            if rule in self._formulas:
                return reasoner.why(self._formulas[rule], graph.ends())
            # An automaton gives no reason, so take every fact that the rule can depend on.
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

    def _broken(self, graph: IndexedGraph, arcs: Labelling) -> Iterator[LabelRule]:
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
        self, rule: LabelRule, n: int, arcs: Labelling
    ) -> tuple[Derivation, tuple[ArcLabels, ...]] | None:
        """The graph's derivation, and the channels of its letters."""
        # Listing the rule's own labels first gives nearly all graphs the same channels, and so the
        # same cached automaton.
        named = [(), *((name,) for test in rule.tests for name in test)]
        channels, channel_of = channels_for([*named, *arcs.values()], rule.tests)
        own = zip(arcs, channel_of[len(named) :], strict=True)
        numbers = {arc: channel + 1 for arc, channel in own}

        def letter(left: int, right: int) -> int:
            forward, backward = numbers.get((left, right), 0), numbers.get((right, left), 0)
            return edge_letter(forward, backward, len(channels))

        derivation = derive(Digraph._unchecked(n, frozenset(arcs)), self._space, kind=letter)
        return None if derivation is None else (derivation, channels)


def is_mask(rule: LabelRule, space: Space) -> bool:
    """Whether a rule only forbids some labelled arcs, each by itself."""
    if rule.formula.has_sets or not rule.is_about_one_arc:
        return False
    # A rule that demands an arc fails on the graph with no arcs. Three vertices are enough to try
    # every direction, with and without the first vertex.
    return Checker([rule], space).holds(3, {})
