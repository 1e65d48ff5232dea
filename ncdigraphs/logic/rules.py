"""Splitting an axiom on labels or words into rules, at its outermost `and`.

Each rule can then be enforced in the cheapest way that suits it: as a mask on the scores, by
evaluating it on a parse, or by an automaton.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from ncdigraphs.automata.cache import cached
from ncdigraphs.grammar.classes import Classes
from ncdigraphs.grammar.parts import TREES, Space
from ncdigraphs.logic.compiler import FormulaCompiler
from ncdigraphs.logic.formulas import Formula, written_out
from ncdigraphs.logic.masks import Offence, offences
from ncdigraphs.logic.queries import prepared
from ncdigraphs.logic.structures import ArcLabels, LabelTest, WordTest, passes


@dataclass(frozen=True, eq=False)
class Rule:
    """One conjunct of an axiom. It need not mention a label or a word itself."""

    axiom: str  # The name of the axiom or file.
    name: str  # The name of the innermost definition that holds the whole rule.
    formula: Formula
    source: object  # What identifies it in the cache.

    @cached_property
    def tests(self) -> tuple[LabelTest, ...]:
        return tuple(sorted({atom.test for atom in self.formula.label_atoms}))

    @cached_property
    def word_tests(self) -> tuple[WordTest, ...]:
        return tuple(sorted({atom.word for atom in self.formula.word_atoms if atom.word}))

    @cached_property
    def violation(self) -> Formula:
        """The negation, `prepared`. It is only for a rule with no set variable."""
        return prepared(Formula("not", (), (written_out(self.formula),)))

    @cached_property
    def offences(self) -> list[Offence]:
        """The ways to break the rule, if it only forbids single arcs; otherwise none."""
        return [] if self.formula.has_sets else offences(self.violation) or []

    @cached_property
    def is_one_root(self) -> bool:
        """Whether it is `exists<=1 y : first -> y`, which root="single" enforces at no cost."""
        formula, body = self.formula, self.formula.parts[:1]
        if (formula.operator, formula.least, formula.most) != ("count", 0, 1) or body[0].test:
            return False
        return (body[0].operator, body[0].variables) == ("->", ("first", *formula.variables))

    def is_mask(self, space: Space) -> bool:
        """Where an automaton can enforce the rule, that is quicker than a mask which has to be
        worked out for each sentence.
        """
        if self.word_tests or space == TREES:
            return bool(self.offences)
        return bool(self.offences) and all(offence.is_by_place for offence in self.offences)

    def classes(self, space: Space, channels: Sequence[ArcLabels] = ((),)) -> Classes:
        """The rule's automaton. Each channel is given by the labels of one of its arcs. Bit i
        of a vertex's colour says whether it passes the i-th of the `word_tests`.
        """
        own, channel_of = channels_for(channels, self.tests)
        return _compiled(self, space, own).relabelled(channel_of)


def channels_for(
    arcs: Iterable[ArcLabels], tests: Sequence[LabelTest]
) -> tuple[tuple[ArcLabels, ...], list[int]]:
    """Arcs that no test tells apart share a channel. Returns the labels of each channel's first
    arc, and each arc's channel.
    """
    numbers: dict[tuple[bool, ...], int] = {}
    examples, channel_of = [], []
    for labels in arcs:
        results = tuple(passes(labels, test) for test in tests)
        if results not in numbers:
            numbers[results] = len(numbers)
            examples.append(labels)
        channel_of.append(numbers[results])
    return tuple(examples), channel_of


@lru_cache(maxsize=512)
def _compiled(rule: Rule, space: Space, channels: tuple[ArcLabels, ...]) -> Classes:
    sets = {test: f"Words {at}" for at, test in enumerate(rule.word_tests)}

    def with_sets(formula: Formula) -> Formula:
        """The words that pass a test are a set, which is a free variable."""
        if formula.word:
            return Formula("in", (*formula.variables, sets[formula.word]), (), formula.where)
        return replace(formula, operands=tuple(map(with_sets, formula.operands)))

    def compile_() -> Classes:
        formula = with_sets(written_out(rule.formula)) if sets else rule.formula
        return FormulaCompiler(space, channels).compile(formula).over([*sets.values()])

    return cached(Classes, [rule.source, space.name, channels], compile_)


def rules_of(axiom: str, name: str, formula: Formula, source: object) -> list[Rule]:
    """The rules of a formula with no free variable. A part with no label or word stays whole."""
    found: dict[Formula, str] = {}
    seen: set[Formula] = set()

    def split(name: str, formula: Formula, is_new_name: bool = False) -> None:
        if formula in seen:
            return
        seen.add(formula)
        if formula.called and not formula.variables:
            # After `define A B ;`, a rule that is called as A is reported as A.
            split(name if is_new_name else formula.name, formula.called.body, is_new_name=True)
        elif formula.operator == "and" and (formula.label_atoms or formula.word_atoms):
            for operand in formula.operands:
                split(name, operand)
        else:
            found[formula] = name

    split(name, formula)
    return [Rule(axiom, found[own], own, [source, at]) for at, own in enumerate(found)]
