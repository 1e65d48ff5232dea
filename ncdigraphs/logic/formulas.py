"""A formula, as the reader gives it to the evaluator and the compiler."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ncdigraphs.graphs.brackets import Arc

ENDS = "first", "last"
QUANTIFIERS = "exists", "forall", "count"

# The names in the brackets of an arc, as in x -[nsubj | csubj]-> y. With none, any arc will do.
LabelTest = tuple[str, ...]
# The labels of an arc: one from the parser, and any number from a corpus.
ArcLabels = tuple[str, ...]
# Every arc of a graph, with its labels.
Labelling = Mapping[Arc, ArcLabels]


def is_set(variable: str) -> bool:
    return variable[0].isupper()


def passes(labels: ArcLabels, test: LabelTest) -> bool:
    """Whether one of an arc's labels is one of the test's names, or a subtype of one."""
    return not test or any(f"{own}:".startswith(f"{name}:") for own in labels for name in test)


@dataclass(frozen=True, eq=False)
class Formula:
    """The operator is a relation, a connective, a quantifier, or "call"."""

    operator: str
    variables: tuple[str, ...] = ()  # A relation's or call's arguments, or those that are bound.
    operands: tuple["Formula", ...] = ()
    where: str = ""  # Its file, line and column, and how its text starts.
    called: "Predicate | None" = None
    name: str = ""  # The name of the definition that is called.
    test: LabelTest = ()  # For the relation "->".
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
    def has_sets(self) -> bool:
        return any(map(is_set, self.variables)) or any(part.has_sets for part in self.parts)


class Predicate(NamedTuple):
    """What a name is defined as."""

    parameters: tuple[str, ...]
    body: Formula
