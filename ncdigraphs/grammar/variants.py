"""A family has several automata, depending on the word constraints, the labels and the task."""

from typing import NamedTuple

# Names or foma expressions that must all hold of one word.
Constraints = tuple[str, ...]
# A colour of vertex for each set of constraints.
Colours = tuple[Constraints, ...]
UNCONSTRAINED: Colours = ((),)
# For each channel, the labels of one arc that belongs to it.
ChannelLabels = tuple[tuple[str, ...], ...]


class Variant(NamedTuple):
    """Which of a family's automata is meant."""

    firsts: Colours = UNCONSTRAINED  # What the first vertex can be asked to satisfy,
    others: Colours = UNCONSTRAINED  # and what the others can.
    # Counts and sums need one derivation of each graph. The best MH4 graph can do with an automaton
    # that accepts all of them, which is much smaller.
    one_derivation: bool = True
    # If this is empty, the automaton leaves out the rules on labels, and the caller enforces them.
    channel_labels: ChannelLabels = ()


class View(NamedTuple):
    """A variant that is to run together with another family's, over common colours and channels.

    Each tuple maps the number of a common colour or channel to the variant's own number for it.
    """

    variant: Variant
    first_colour_of: tuple[int, ...]
    other_colour_of: tuple[int, ...]
    channel_of: tuple[int, ...]
