"""A family has several automata, for the different things that a call must tell apart."""

from typing import NamedTuple

# Names or foma expressions that must all hold of one word.
Constraints = tuple[str, ...]
# A colour of vertex for each set of constraints.
Colours = tuple[Constraints, ...]
UNCONSTRAINED: Colours = ((),)


class Variant(NamedTuple):
    """Which of a family's automata is meant. The default is that of the family as a set."""

    firsts: Colours = UNCONSTRAINED  # What the first vertex can be asked to satisfy,
    others: Colours = UNCONSTRAINED  # and what the others can.
    # Counts and sums need one derivation of each graph. The best MH4 graph can do with an automaton
    # that accepts all of them, which is much smaller.
    one_derivation: bool = True
    # For each channel, the labels of one of its arcs. With none, the rules on labels are left to
    # the caller. None means that the caller has no labels, so such rules are refused.
    channels: tuple[tuple[str, ...], ...] | None = None


class View(NamedTuple):
    """A variant, over letters that it shares with another family's. For each shared colour and
    channel, it has the variant's own.
    """

    variant: Variant
    firsts: tuple[int, ...]
    others: tuple[int, ...]
    channels: tuple[int, ...]
