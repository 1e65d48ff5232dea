"""Splitting an axiom on labels into rules, at its outermost `and`.

Each rule can then be enforced in the cheapest way that suits it: as a mask on the scores, by
evaluating it on a parse, or by an automaton.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import count

from ncdigraphs._errors import LimitError
from ncdigraphs.automata.cache import cached
from ncdigraphs.grammar.classes import Classes
from ncdigraphs.grammar.parts import Space
from ncdigraphs.logic.compiler import FormulaCompiler
from ncdigraphs.logic.formulas import QUANTIFIERS, ArcLabels, Formula, LabelTest, passes

MAX_SIZE = 10_000


@dataclass(frozen=True, eq=False)
class LabelRule:
    """One conjunct of an axiom on labels. It need not mention a label itself."""

    axiom: str  # The name of the axiom or file.
    name: str  # The name of the innermost definition that holds the whole rule.
    formula: Formula
    source: object  # What identifies it in the cache.

    @cached_property
    def tests(self) -> tuple[LabelTest, ...]:
        return tuple(sorted({atom.test for atom in self.formula.label_atoms}))

    @cached_property
    def written_out(self) -> Formula:
        """The formula with its calls inlined, and each bound variable renamed apart, as "x 3"."""
        if self.formula.size > MAX_SIZE:
            raise LimitError(
                f"{self.formula.where} is too large: with its definitions written out, a rule on "
                f"labels may have {MAX_SIZE:,} parts"
            )
        return _write_out(self.formula, {}, count())

    @cached_property
    def is_about_one_arc(self) -> bool:
        """Whether the rule tests each arc separately, and looks only at its label, its direction
        and whether an end is the first vertex. Only such a rule can be a mask on the scores.
        """
        formula, quantifier, bound = self.written_out, "forall", {"first"}
        if formula.operator == "not":
            formula, quantifier = formula.operands[0], "exists"
        while formula.operator == quantifier:
            formula, bound = formula.operands[0], bound.union(formula.variables)
        parts = list(_all_parts(formula))
        arcs = {part.variables for part in parts if part.operator == "->"}
        if len(arcs) > 1 or any(part.operator in (*QUANTIFIERS, "->*", "in") for part in parts):
            return False
        used = bound.union(*(part.variables for part in parts))
        return "last" not in used and used <= {"first"}.union(*arcs)

    def classes(self, space: Space, channels: Sequence[ArcLabels] = ((),)) -> Classes:
        """The rule's automaton. Each channel is given by the labels of one of its arcs."""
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
def _compiled(rule: LabelRule, space: Space, channels: tuple[ArcLabels, ...]) -> Classes:
    def compile_() -> Classes:
        return FormulaCompiler(space, channels).compile(rule.formula).classes

    return cached(Classes, [rule.source, space.name, channels], compile_)


def rules_of(axiom: str, name: str, formula: Formula, source: object) -> list[LabelRule]:
    """The rules of a formula with no free variable. A part with no label in it stays whole."""
    found: dict[Formula, str] = {}
    seen: set[Formula] = set()

    def split(name: str, formula: Formula) -> None:
        if formula in seen:
            return
        seen.add(formula)
        if formula.called and not formula.variables:
            split(formula.name, formula.called.body)
        elif formula.operator == "and" and formula.label_atoms:
            for operand in formula.operands:
                split(name, operand)
        else:
            found[formula] = name

    split(name, formula)
    return [LabelRule(axiom, found[own], own, [source, at]) for at, own in enumerate(found)]


def _write_out(formula: Formula, names: dict[str, str], numbers: Iterator[int]) -> Formula:
    if formula.operator in QUANTIFIERS:
        names = names | {name: f"{name} {next(numbers)}" for name in formula.variables}
    variables = tuple(names.get(name, name) for name in formula.variables)
    if formula.called:
        parameters, body = formula.called
        return _write_out(body, dict(zip(parameters, variables, strict=True)), numbers)
    operands = tuple(_write_out(operand, names, numbers) for operand in formula.operands)
    return replace(formula, variables=variables, operands=operands)


def _all_parts(formula: Formula) -> Iterator[Formula]:
    yield formula
    for operand in formula.operands:
        yield from _all_parts(operand)
