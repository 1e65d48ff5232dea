"""Which rules a sentence breaks, and why."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import permutations

from ncdigraphs.grammar.derivations import Derivation, derive
from ncdigraphs.grammar.parts import edge_letter
from ncdigraphs.logic.formulas import ARCS, QUANTIFIERS, SETS, WORDS, Formula
from ncdigraphs.logic.structures import ArcLabels, Structure
from ncdigraphs.rules.blame import culprits
from ncdigraphs.rules.definition import Definition
from ncdigraphs.rules.queries import Queries, Values
from ncdigraphs.rules.reasons import ANY_HEAD, Fact, Known, Reason, Reasoner, together
from ncdigraphs.rules.rule import Enforcement, Rule, channels_for


class Checker:
    """Judges sentences by some rules.

    A rule with no set variable is evaluated on the graph itself. One with a set variable is judged
    by its automaton, and so is skipped for a graph that is outside the space.
    """

    def __init__(self, rules: Sequence[Rule]) -> None:
        self.queries = queries = Queries()
        self.with_sets = [rule for rule in rules if SETS in rule.reads]
        self.filters = {r: queries.filter(r.violation) for r in rules if SETS not in r.reads}
        for rule in self.with_sets:
            for test in rule.tests:
                queries.number(test)

    @cached_property
    def tests_seen_by(self) -> dict[Rule, set[int]]:
        """The numbers of the label tests that each filter looks at. Every arc passes test 0."""
        atoms = {r: [f for f in r.violation.subformulas() if not f.operands] for r in self.filters}
        return {
            rule: {self.queries.tests[atom.test] for atom in own if ARCS in atom.reads}
            for rule, own in atoms.items()
        }

    def judge(self, structure: Structure) -> "Judgement":
        return Judgement(self, structure)

    def holds(self, structure: Structure) -> bool:
        return next(self.judge(structure).broken(), None) is None


@lru_cache(maxsize=512)
def checker_of(definition: Definition, *ways: Enforcement) -> Checker:
    return Checker(definition.enforced(*ways))


class Judgement:
    """One sentence before a checker. Each rule is evaluated when it is first asked about."""

    def __init__(self, checker: Checker, structure: Structure, words: Sequence[int] = ()) -> None:
        self._checker, self._structure = checker, structure
        self.graph = checker.queries.indexed(structure, words)
        self._ends = self.graph.ends()
        self._breaks: dict[Rule, bool] = {}
        self._at_fault: dict[Rule, set[int]] = {}

    def breaks(self, rule: Rule) -> bool:
        if rule not in self._breaks:
            if is_broken := self._checker.filters.get(rule):
                self._breaks[rule] = is_broken(self.graph, self._ends, 1) != 0
            elif derived := _derived(rule, self._structure):
                derivation, channels = derived
                self._breaks[rule] = not any(rule.classes(channels).judge(derivation))
        return self._breaks.get(rule, False)

    def after_change(self, structure: Structure) -> "Judgement":
        """For this sentence with some new cells. A rule that reads none keeps its verdict."""
        if structure.tokens != self._structure.tokens:
            return Judgement(self._checker, structure)
        new = Judgement(self._checker, structure, self.graph.words)
        pairs = enumerate(zip(self.graph.heads, new.graph.heads, strict=True))
        changed = {test for test, (before, after) in pairs if before != after}
        for rule, tests in self._checker.tests_seen_by.items():
            if rule in self._breaks and changed.isdisjoint(tests):
                new._breaks[rule] = self._breaks[rule]
        return new

    def broken(self) -> Iterator[Rule]:
        """Each parse in a search goes through this loop, so it does without calls to `breaks`."""
        graph, ends, known = self.graph, self._ends, self._breaks
        for rule, is_broken in self._checker.filters.items():
            if (answer := known.get(rule)) is None:
                answer = known[rule] = is_broken(graph, ends, 1) != 0
            if answer:
                yield rule
        yield from filter(self.breaks, self._checker.with_sets)

    def failures(self) -> Iterator[tuple[Rule, Reason]]:
        """Each rule that is broken, with the vertices and the arcs to show a reader."""
        reasoner = Reasoner(self._checker.queries, self.graph, known=None)
        for rule in self.broken():
            if SETS not in rule.reads:
                yield rule, reasoner.why(rule.violation, self.graph.ends())
            elif WORDS in rule.reads:
                yield rule, Reason()
            elif derived := _derived(rule, self._structure):
                yield rule, culprits(rule.formula, rule.space, *derived)

    def faults(self, known: Known) -> Iterator[Reason]:
        """For each place where a rule is broken, some facts about the arcs that together break it,
        in any graph that has them all. There are none if the sentence obeys the rules.
        """
        reasoner = Reasoner(self._checker.queries, self.graph, known)
        for rule in self.broken():
            if SETS not in rule.reads:
                yield from reasoner.separately(rule.violation, self.graph.ends())
                continue
            # An automaton gives no reason, so take every fact that the rule can depend on.
            facts: set[Fact] = set()
            for arc in permutations(range(self.graph.n), 2):
                tests = [(), *rule.tests] if arc in self._structure.arcs else [()]
                facts.update(reasoner.arc(*arc, test) for test in tests)
            yield Reason(frozenset(facts))

    def words_at_fault(self, rule: Rule) -> set[int]:
        """The words whose cells take part in any fault of a rule. An automaton tells no places, so
        it blames every word.
        """
        if not self.breaks(rule):
            return set()
        if SETS not in rule.reads and rule not in self._at_fault:
            reasoner = _EveryFault(self._checker.queries, self.graph, known=None)
            facts = reasoner.why(rule.violation, self.graph.ends()).facts
            self._at_fault[rule] = {fact.dependent for fact in facts}
        return self._at_fault.get(rule) or set(range(self.graph.n))


class _EveryFault(Reasoner):
    """Its reason has the facts of all the faults, and a fact for each word that they test."""

    def _fewest(self, count: int, reasons: Iterable[Reason]) -> Reason:
        return together(reasons)

    def why(self, formula: Formula, values: Values) -> Reason:
        is_test = formula.reads == {WORDS} and not formula.has_quantifiers
        reason = Reason() if is_test else super().why(formula, values)
        if reason.facts or not (is_test or formula.operator in QUANTIFIERS):
            return reason
        return Reason(frozenset(Fact(ANY_HEAD, values[name], (), True) for name in formula.free))


def _derived(rule: Rule, structure: Structure) -> tuple[Derivation, tuple[ArcLabels, ...]] | None:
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

    derivation = derive(structure.graph, rule.space, colours, letter)
    return None if derivation is None else (derivation, channels)
