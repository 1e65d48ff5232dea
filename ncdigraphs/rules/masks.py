"""The rules that only forbid single arcs, and so can be masks on the scores.

Such a rule is broken just if some arc offends by itself: by its label, its ends and the words of
the sentence, whatever the other arcs are. Once the label is fixed, what is left is a formula about
the two ends that mentions no arc.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from ncdigraphs.logic.formulas import ARCS, ENDS, WORDS, Formula, renamed
from ncdigraphs.logic.structures import ArcLabels, passes
from ncdigraphs.rules.queries import prepared

# The two ends of an arc. No variable in a file can have these names.
HEAD, DEPENDENT = "the head", "the dependent"

_TRUE = Formula("=", ("first", "first"))
_FALSE = Formula("not", (), (_TRUE,))


class Offence(NamedTuple):
    """A formula whose only arc is the one between these two variables, and is false without it."""

    head: str
    dependent: str
    formula: Formula

    @property
    def is_by_place(self) -> bool:
        """Whether it looks only at the label, the direction, and whether an end is the first."""
        has_last = any("last" in part.variables for part in self.formula.subformulas())
        return not (has_last or WORDS in self.formula.reads or self.formula.has_quantifiers)

    def for_label(self, label: str) -> Formula:
        """When an arc with this label offends, as a formula about HEAD and DEPENDENT."""
        if (formula := _given(self.formula, (label,))) is _FALSE:
            return formula
        ends = {self.head: HEAD, self.dependent: DEPENDENT}
        fixed = [Formula("=", (ends.pop(end), end)) for end in ENDS if end in ends]
        return Formula("and", (), (*fixed, renamed(formula, ends, count())))


class Mask(NamedTuple):
    """The arcs that satisfy the formula may have none of the labels, which are given by index."""

    formula: Formula
    labels: tuple[int, ...]


def offences(violation: Formula) -> list[Offence] | None:
    """The ways for one arc to make a `prepared` formula true. None if those are not all the ways,
    as far as the formula's shape shows.
    """
    pairs = {part.variables for part in violation.subformulas() if part.operator == "->"}
    if len(pairs) == 1:
        ((head, dependent),) = pairs
        if head != dependent and {head, dependent} <= violation.free.union(ENDS):
            has_path = any(part.operator == "->*" for part in violation.subformulas())
            is_alone = _given(violation, None) is _FALSE and not has_path
            return [Offence(head, dependent, violation)] if is_alone else None
    if violation.operator == "or":
        each = [offences(operand) for operand in violation.operands]
        return None if None in each else [offence for own in each for offence in own or ()]
    with_arcs = [part for part in violation.operands if ARCS in part.reads]
    if violation.operator not in ("and", "exists") or len(with_arcs) != 1:
        return None

    def wrapped(inner: Offence) -> Offence:
        if {*violation.variables} & {inner.head, inner.dependent}:
            return inner
        operands = (inner.formula if part in with_arcs else part for part in violation.operands)
        return inner._replace(formula=replace(violation, operands=tuple(operands)))

    found = offences(with_arcs[0])
    return found and list(map(wrapped, found))


def masks_of(found: Iterable[Offence], names: Sequence[str]) -> list[Mask]:
    """What some offences forbid, for these names of labels, with one mask for each set of them."""
    formulas = defaultdict[tuple[int, ...], list[Formula]](list)
    for offence in found:
        tests = [atom.test for atom in offence.formula.tests if atom.test]
        alike = defaultdict[tuple[bool, ...], list[int]](list)
        for at, name in enumerate(names):
            alike[tuple(passes((name,), test) for test in tests)].append(at)
        for labels in alike.values():
            if (formula := offence.for_label(names[labels[0]])) is not _FALSE:
                formulas[tuple(labels)].append(formula)
    return [Mask(prepared(Formula("or", (), (*own,))), labels) for labels, own in formulas.items()]


def _given(formula: Formula, labels: ArcLabels | None) -> Formula:
    """The formula, simplified, where its arc has these labels or with None is absent."""
    operator, operands = formula.operator, [_given(part, labels) for part in formula.operands]
    if operator == "->":
        return _TRUE if labels is not None and passes(labels, formula.test) else _FALSE
    if operator in ("and", "or"):
        deciding, neutral = (_FALSE, _TRUE) if operator == "and" else (_TRUE, _FALSE)
        if deciding in operands:
            return deciding
        if not (operands := [operand for operand in operands if operand is not neutral]):
            return neutral
    elif operands and {*operands} <= {_TRUE, _FALSE} and operator != "count":
        first, last = operands[0] is _TRUE, operands[-1] is _TRUE
        is_true = {"not": not first, "exists": first, "iff": first == last}[operator]
        return _TRUE if is_true else _FALSE
    return replace(formula, operands=tuple(operands))
