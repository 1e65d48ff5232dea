"""A formula, as the reader gives it to the evaluator and the compiler."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

from ncdigraphs._errors import LimitError
from ncdigraphs.logic.structures import LabelTest, WordTest

MAX_SIZE = 10_000

ENDS = "first", "last"
QUANTIFIERS = "exists", "forall", "count"


def is_set(variable: str) -> bool:
    return variable[0].isupper()


@dataclass(frozen=True, eq=False)
class Formula:
    """The operator is a relation, a connective, a quantifier, "word" or "call"."""

    operator: str
    variables: tuple[str, ...] = ()  # A relation's or call's arguments, or those that are bound.
    operands: tuple["Formula", ...] = ()
    where: str = ""  # Its file, line and column, and how its text starts.
    called: "Predicate | None" = None
    name: str = ""  # The name of the definition that is called.
    test: LabelTest = ()  # For the relation "->".
    word: WordTest | None = None  # For "word".
    # For "count": how many values its variable has at least, and at most if there is a bound.
    least: int = 0
    most: int | None = None

    @cached_property
    def free(self) -> frozenset[str]:
        inner = frozenset[str]().union(*(operand.free for operand in self.operands))
        if self.operator in QUANTIFIERS:
            return inner.difference(self.variables)
        return inner.union(self.variables).difference(ENDS)

    @cached_property
    def depth(self) -> int:
        """How deep it nests, through the definitions that it calls."""
        own = len(self.variables) if self.operator in QUANTIFIERS else 1
        return own + max((formula.depth for formula in self.parts), default=0)

    @property
    def parts(self) -> tuple["Formula", ...]:
        """Its operands, or the definition that it calls."""
        return (self.called.body,) if self.called else self.operands

    @cached_property
    def size(self) -> int:
        """How many operators it has, once the definitions that it calls are written out."""
        return 1 + sum(part.size for part in self.parts)

    @cached_property
    def label_atoms(self) -> frozenset["Formula"]:
        """The arcs with a label test that it has, or that the definitions which it calls have."""
        own = frozenset([self] if self.test else [])
        return own.union(*(part.label_atoms for part in self.parts))

    @cached_property
    def word_atoms(self) -> frozenset["Formula"]:
        own = frozenset([self] if self.word else [])
        return own.union(*(part.word_atoms for part in self.parts))

    def subformulas(self) -> Iterator["Formula"]:
        """Itself and all that is in it, without the definitions that it calls."""
        yield self
        for operand in self.operands:
            yield from operand.subformulas()

    @cached_property
    def has_arcs(self) -> bool:
        return self.operator in ("->", "->*") or any(part.has_arcs for part in self.parts)

    @cached_property
    def has_sets(self) -> bool:
        return any(map(is_set, self.variables)) or any(part.has_sets for part in self.parts)


class Predicate(NamedTuple):
    """What a name is defined as."""

    parameters: tuple[str, ...]
    body: Formula


class Setting(NamedTuple):
    """What a fix puts in one cell of a word."""

    word: str  # A variable.
    column: str
    value: str  # For HEAD a variable, and for FEATS one item, such as ExtPos=ADP.


class Fix(NamedTuple):
    """Where a rule is broken and `pattern` holds of some words, make the `settings`."""

    name: str  # That of its rule.
    rule: Formula
    pattern: Formula
    settings: tuple[Setting, ...]
    where: str  # Its file, line and column.


def written_out(formula: Formula) -> Formula:
    """The formula with no calls, and no two bound variables of one name."""
    if formula.size > MAX_SIZE:
        raise LimitError(
            f"{formula.where} is too large: with its definitions written out, a rule on "
            f"labels or words may have {MAX_SIZE:,} parts"
        )
    return renamed(formula, {}, count())


def renamed(formula: Formula, names: dict[str, str], numbers: Iterator[int]) -> Formula:
    """The formula with its calls written out, some free variables renamed, and each bound variable
    given a number of its own, as in "x 3".
    """
    if formula.operator in QUANTIFIERS:
        names = names | {name: f"{name} {next(numbers)}" for name in formula.variables}
    variables = tuple(names.get(name, name) for name in formula.variables)
    if formula.called:
        parameters, body = formula.called
        return renamed(body, dict(zip(parameters, variables, strict=True)), numbers)
    operands = tuple(renamed(operand, names, numbers) for operand in formula.operands)
    return replace(formula, variables=variables, operands=operands)
