"""A grammar over the operations of a space. Counts, samples and the parser all run on one."""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

from ncdigraphs.grammar.parts import GAP, SPACES, Space

# In place of an operation: the term is its one operand.
COPY = ""


class Choice(NamedTuple):
    """An operand that is a terminal: any one of some letters, all of one sort."""

    sort: str
    letters: tuple[int, ...]


@dataclass(frozen=True)
class Term:
    """One alternative of a nonterminal. An operand is a nonterminal's number, or letters."""

    operation: str
    operands: tuple[int | Choice, ...]

    @cached_property
    def children(self) -> tuple[int, ...]:
        return tuple(operand for operand in self.operands if isinstance(operand, int))

    @cached_property
    def ways(self) -> int:
        """In how many ways its letters can be chosen."""
        return prod(len(at.letters) for at in self.operands if isinstance(at, Choice))

    @cached_property
    def gaps(self) -> int:
        """How many gaps its letters add to the width of its children."""
        return sum(at.sort == GAP for at in self.operands if isinstance(at, Choice))


@dataclass(frozen=True)
class Grammar:
    """`rules` has the alternatives of each nonterminal. An operand that can be as wide as its
    result has a lower number than the result.
    """

    space: Space
    rules: tuple[tuple[Term, ...], ...]
    boundary: tuple[int, ...]  # How many boundary vertices each nonterminal has.
    # Whether each nonterminal starts only at the first vertex. If the goals do, then the
    # nonterminals that are not marked here never start there.
    is_prefix: tuple[bool, ...]
    goals: tuple[int, ...]  # A nonterminal for each colour of the first vertex,
    empty: tuple[int, ...]  # and whether that vertex alone is a member.
    channels: int = 1  # How many kinds of arc its letters tell apart.

    def to_data(self) -> list[Any]:
        rules = [[(term.operation, term.operands) for term in terms] for terms in self.rules]
        lists = self.boundary, self.is_prefix, self.goals, self.empty
        return [self.space.name, rules, *lists, self.channels]

    @classmethod
    def from_data(cls, data: list[Any]) -> "Grammar":
        def operand(each: Any) -> int | Choice:
            return each if isinstance(each, int) else Choice(each[0], tuple(each[1]))

        rules = tuple(
            tuple(Term(operation, tuple(map(operand, operands))) for operation, operands in terms)
            for terms in data[1]
        )
        boundary, is_prefix, goals, empty = map(tuple, data[2:6])
        return cls(SPACES[data[0]], rules, boundary, is_prefix, goals, empty, data[6])
