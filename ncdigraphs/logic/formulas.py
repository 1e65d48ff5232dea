"""A formula, as the reader gives it to the evaluator and the compiler."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

ENDS = "first", "last"
QUANTIFIERS = "exists", "forall"


def is_set(variable: str) -> bool:
    return variable[0].isupper()


@dataclass(frozen=True, eq=False)
class Formula:
    """The operator is a relation, a connective, a quantifier, or "call"."""

    operator: str
    variables: tuple[str, ...] = ()  # A relation's or call's arguments, or those that are bound.
    operands: tuple["Formula", ...] = ()
    where: str = ""  # Its file, line and column, and how its text starts.
    called: "Predicate | None" = None

    @cached_property
    def free(self) -> frozenset[str]:
        inner = frozenset[str]().union(*(operand.free for operand in self.operands))
        if self.operator in QUANTIFIERS:
            return inner.difference(self.variables)
        return inner.union(self.variables).difference(ENDS)

    @cached_property
    def depth(self) -> int:
        """How deep it nests, through the definitions that it calls."""
        inner = [self.called.body] if self.called else self.operands
        own = len(self.variables) if self.operator in QUANTIFIERS else 1
        return own + max((formula.depth for formula in inner), default=0)


class Predicate(NamedTuple):
    """What a name is defined as."""

    parameters: tuple[str, ...]
    body: Formula
