"""One conjunct of an axiom: what it reads, and the cheapest way to enforce it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

from ncdigraphs._errors import LimitError
from ncdigraphs.automata.cache import cached
from ncdigraphs.grammar.classes import Classes
from ncdigraphs.grammar.parts import TREES, Space
from ncdigraphs.logic.compiler import FormulaCompiler
from ncdigraphs.logic.formulas import LABELS, SETS, WORDS, Formula, written_out
from ncdigraphs.logic.structures import ArcLabels, LabelTest, WordTest, passes
from ncdigraphs.rules.masks import Offence, offences
from ncdigraphs.rules.queries import prepared

# As a part of the family's automaton; as a mask on the scores; or by search, which is branch and
# bound for the best graphs, and an automaton with channels for probabilities.
Enforcement = Literal["automaton", "mask", "search"]


@dataclass(frozen=True, eq=False)
class Rule:
    """It need not mention a label or a word itself, though its axiom does."""

    axiom: str  # The name of the axiom or file.
    name: str  # The name of the innermost definition that holds the whole rule.
    formula: Formula
    space: Space
    source: object  # What identifies it in the cache.

    @property
    def reads(self) -> frozenset[str]:
        return self.formula.reads

    @cached_property
    def enforcement(self) -> Enforcement:
        if WORDS in self.reads or self.space == TREES:
            return "mask" if self.offences else "search"
        if LABELS not in self.reads:
            return "automaton"
        # An automaton is quicker than a mask that has to be worked out for each sentence.
        is_mask = self.offences and all(offence.is_by_place for offence in self.offences)
        return "mask" if is_mask else "search"

    @cached_property
    def tests(self) -> tuple[LabelTest, ...]:
        return tuple(sorted({atom.test for atom in self.formula.tests if atom.test}))

    @cached_property
    def word_tests(self) -> tuple[WordTest, ...]:
        return tuple(sorted({atom.word for atom in self.formula.tests if atom.word}))

    @cached_property
    def violation(self) -> Formula:
        """The negation, `prepared`. It is only for a rule with no set variable."""
        return prepared(Formula("not", (), (written_out(self.formula),)))

    @cached_property
    def offences(self) -> list[Offence]:
        """The ways to break the rule, if it only forbids single arcs; otherwise none."""
        return [] if SETS in self.reads else offences(self.violation) or []

    @cached_property
    def is_one_root(self) -> bool:
        """Whether it is `exists<=1 y : first -> y`, which root="single" enforces at no cost."""
        formula, body = self.formula, self.formula.parts[:1]
        if (formula.operator, formula.least, formula.most) != ("count", 0, 1) or body[0].test:
            return False
        return (body[0].operator, body[0].variables) == ("->", ("first", *formula.variables))

    def classes(self, channels: Sequence[ArcLabels] = ((),)) -> Classes:
        """The rule's automaton. Each channel is given by the labels of one of its arcs. Bit i
        of a vertex's colour says whether it passes the i-th of the `word_tests`.
        """
        own, channel_of = channels_for(channels, self.tests)
        return _compiled(self, own).relabelled(channel_of)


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
def _compiled(rule: Rule, channels: tuple[ArcLabels, ...]) -> Classes:
    sets = {test: f"Words {at}" for at, test in enumerate(rule.word_tests)}

    def with_sets(formula: Formula) -> Formula:
        """The words that pass a test are a set, which is a free variable."""
        if formula.operator == "word" and formula.word:
            return Formula("in", (*formula.variables, sets[formula.word]), (), formula.where)
        return replace(formula, operands=tuple(map(with_sets, formula.operands)))

    def compile_() -> Classes:
        formula = with_sets(written_out(rule.formula)) if sets else rule.formula
        if WORDS in formula.reads:
            raise LimitError(
                f"{rule.name} in {rule.axiom} has a set, so its words take only x [...]"
            )
        return FormulaCompiler(rule.space, channels).compile(formula).over([*sets.values()])

    return cached(Classes, [rule.source, rule.space.name, channels], compile_)
