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

# What a formula can read of a sentence, besides the order of its vertices.
ARCS, LABELS, WORDS, SETS = "arcs", "labels", "words", "sets"
# Each kind of atom, by its operator, with what it reads. An arc with a test also reads LABELS.
# How a rule is enforced, and what input it needs, both follow from this.
ATOMS = {"=": (), "<": (), "in": (SETS,), "->": (ARCS,), "->*": (ARCS,), "word": (WORDS,)}


def is_set(variable: str) -> bool:
    return variable[0].isupper()


@dataclass(frozen=True, eq=False)
class Formula:
    """The operator is one of the `ATOMS`, a connective, a quantifier or "call"."""

    operator: str
    variables: tuple[str, ...] = ()  # An atom's or call's arguments, or those that are bound.
    operands: tuple["Formula", ...] = ()
    where: str = ""  # Its file, line and column, and how its text starts.
    called: "Predicate | None" = None
    name: str = ""  # The name of the definition that is called.
    test: LabelTest = ()  # For the relation "->".
    word: WordTest | None = None  # For an atom on words: the column, key and values that it names.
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
    def reads(self) -> frozenset[str]:
        """What its atoms read, and those of the definitions that it calls."""
        own = set(ATOMS.get(self.operator, ()))
        if self.test:
            own.add(LABELS)
        if any(map(is_set, self.variables)):
            own.add(SETS)
        return frozenset(own).union(*(part.reads for part in self.parts))

    @cached_property
    def tests(self) -> frozenset["Formula"]:
        """Its atoms that test a label or a word, and those of the definitions that it calls."""
        own = frozenset([self] if self.test or self.word else [])
        return own.union(*(part.tests for part in self.parts))

    @cached_property
    def has_quantifiers(self) -> bool:
        return self.operator in QUANTIFIERS or any(part.has_quantifiers for part in self.parts)

    def subformulas(self) -> Iterator["Formula"]:
        """Itself and all that is in it, without the definitions that it calls."""
        yield self
        for operand in self.operands:
            yield from operand.subformulas()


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


def conjuncts(name: str, formula: Formula) -> dict[Formula, str]:
    """A formula with no free variable, split at its outermost `and`. Each part has the name of the
    innermost definition that holds all of it. A part with no label or word stays whole.
    """
    found: dict[Formula, str] = {}
    seen: set[Formula] = set()

    def split(name: str, formula: Formula, is_new_name: bool = False) -> None:
        if formula in seen:
            return
        seen.add(formula)
        if formula.called and not formula.variables:
            # After `define A B ;`, a rule that is called as A is reported as A.
            split(name if is_new_name else formula.name, formula.called.body, is_new_name=True)
        elif formula.operator == "and" and formula.reads & {LABELS, WORDS}:
            for operand in formula.operands:
                split(name, operand)
        else:
            found[formula] = name

    split(name, formula)
    return found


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
