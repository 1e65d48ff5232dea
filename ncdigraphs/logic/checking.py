"""Which rules a sentence breaks, and why."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations

from ncdigraphs.grammar.derivations import Derivation, derive
from ncdigraphs.grammar.parts import Space, edge_letter
from ncdigraphs.logic.blame import culprits
from ncdigraphs.logic.formulas import QUANTIFIERS, Formula
from ncdigraphs.logic.queries import IndexedGraph, Queries, Values
from ncdigraphs.logic.reasons import ANY_HEAD, Fact, Known, Reason, Reasoner, together
from ncdigraphs.logic.rules import Rule, channels_for
from ncdigraphs.logic.structures import ArcLabels, Structure


class _EveryFault(Reasoner):
    """Its reason has the facts of all the faults, and a fact for each word that they test."""

    def _fewest(self, count: int, reasons: Iterable[Reason]) -> Reason:
        return together(reasons)

    def why(self, formula: Formula, values: Values) -> Reason:
        reason = super().why(formula, values)
        if reason.facts or not (formula.word or formula.operator in QUANTIFIERS):
            return reason
        return Reason(frozenset(Fact(ANY_HEAD, values[name], (), True) for name in formula.free))


class Checker:
    """Judges sentences by some rules.

    A rule with no set variable is evaluated on the graph itself. One with a set variable is judged
    by its automaton, and so is skipped for a graph that is outside the space.
    """

    def __init__(self, rules: Sequence[Rule], space: Space) -> None:
        self._space, self.queries = space, Queries()
        self._with_sets = [rule for rule in rules if rule.formula.has_sets]
        self._is_broken = {
            rule: self.queries.filter(rule.violation) for rule in rules if not rule.formula.has_sets
        }
        for rule in self._with_sets:
            for test in rule.tests:
                self.queries.number(test)

    def holds(self, structure: Structure) -> bool:
        return next(self._broken(self.queries.indexed(structure), structure), None) is None

    def failures(self, structure: Structure) -> Iterator[tuple[Rule, Reason]]:
        """Each rule that is broken, with the vertices and the arcs to show a reader."""
        graph = self.queries.indexed(structure)
        reasoner = Reasoner(self.queries, graph, known=None)
        for rule in self._broken(graph, structure):
            if rule in self._is_broken:
                yield rule, reasoner.why(rule.violation, graph.ends())
            elif rule.word_tests:
                yield rule, Reason()
            elif derived := self._derived(rule, structure):
                yield rule, culprits(rule.formula, self._space, *derived)

    def faults(self, structure: Structure, known: Known) -> Iterator[Reason]:
        """For each place where a rule is broken, some facts about the arcs that together break it,
        in any graph that has them all. There are none if the sentence obeys the rules.
        """
        graph = self.queries.indexed(structure)
        reasoner = Reasoner(self.queries, graph, known)
        for rule in self._broken(graph, structure):
            if rule in self._is_broken:
                yield from reasoner.separately(rule.violation, graph.ends())
                continue
            # An automaton gives no reason, so take every fact that the rule can depend on.
            facts: set[Fact] = set()
            for arc in permutations(range(graph.n), 2):
                tests = [(), *rule.tests] if arc in structure.arcs else [()]
                facts.update(reasoner.arc(*arc, test) for test in tests)
            yield Reason(frozenset(facts))

    def words_at_fault(self, rule: Rule, graph: IndexedGraph, structure: Structure) -> set[int]:
        """The words whose cells take part in any fault of a rule. `graph` is the structure as the
        `queries` index it. An automaton tells no places, so it blames every word.
        """
        if rule not in self._is_broken:
            return set(range(graph.n)) if rule in self._broken(graph, structure) else set()
        if not self._is_broken[rule](graph, graph.ends(), 1):
            return set()
        reason = _EveryFault(self.queries, graph, known=None).why(rule.violation, graph.ends())
        return {fact.dependent for fact in reason.facts} or set(range(graph.n))

    def _broken(self, graph: IndexedGraph, structure: Structure) -> Iterator[Rule]:
        values = graph.ends()
        for rule, is_broken in self._is_broken.items():
            if is_broken(graph, values, 1):
                yield rule
        for rule in self._with_sets:
            if derived := self._derived(rule, structure):
                derivation, channels = derived
                if not any(rule.classes(self._space, channels).judge(derivation)):
                    yield rule

    def _derived(
        self, rule: Rule, structure: Structure
    ) -> tuple[Derivation, tuple[ArcLabels, ...]] | None:
        """The graph's derivation, and the channels of its letters."""
        # Listing the rule's own labels first gives nearly all graphs the same channels, and so the
        # same cached automaton.
        named = [(), *((name,) for test in rule.tests for name in test)]
        channels, channel_of = channels_for([*named, *structure.arcs.values()], rule.tests)
        own = zip(structure.arcs, channel_of[len(named) :], strict=True)
        numbers = {arc: channel + 1 for arc, channel in own}
        colours = [
            sum(test.holds_of(token) << bit for bit, test in enumerate(rule.word_tests))
            for token in structure.tokens
        ]

        def letter(left: int, right: int) -> int:
            forward, backward = numbers.get((left, right), 0), numbers.get((right, left), 0)
            return edge_letter(forward, backward, len(channels))

        derivation = derive(structure.graph, self._space, colours, letter)
        return None if derivation is None else (derivation, channels)
