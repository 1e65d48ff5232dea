"""The kernels' arguments. A grammar reaches them as data, so a new family compiles nothing."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncdigraphs.grammar.rules import Choice, Grammar, Term

LEAF, SHIFT, PRODUCT, EDGE, COPY = range(5)

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def _columns(term: Term) -> tuple[int, int, int]:
    kinds = {"leaf": LEAF, "shift": SHIFT, "join": PRODUCT, "span": EDGE, "": COPY}
    child, other = (*term.children, 0, 0)[:2]
    if isinstance(last := term.operands[-1], Choice):
        other = last.letters[0]
    return kinds[term.operation], child, other


class Plan(NamedTuple):
    """A `Grammar` in arrays."""

    terms: Ints  # (terms, 3): operation, child, other
    first_term: Ints  # (nonterminals + 1,)
    is_prefix: Bools  # (nonterminals,)
    goals: Ints  # (constraints that a first word can have,)
    empty: Ints  # likewise
    colours: int

    @classmethod
    def of(cls, grammar: Grammar, colours: int) -> "Plan":
        terms = [_columns(term) for rule in grammar.rules for term in rule]
        return cls(
            np.array(terms, np.int64).reshape(-1, 3),
            np.array([0, *accumulate(map(len, grammar.rules))], np.int64),
            np.array(grammar.is_prefix, np.bool_),
            np.array(grammar.goals, np.int64),
            np.array(grammar.empty, np.int64),
            colours,
        )


class Sentences(NamedTuple):
    """A batch. `required` and `colours` have no rows where they are not used."""

    scores: Floats  # (batch, n, n), [sentence, head, dependent]
    lengths: Ints  # (batch,)
    required: Bools  # (batch, n, n)
    colours: Ints  # (batch, n): the goal for vertex 0, and the colour for each other vertex


class Queue(NamedTuple):
    """The groups of a batch, from which each thread takes the next when it is free."""

    order: Ints  # (batch,): the sentences, longest first
    bounds: Ints  # (groups + 1,): where in `order` each group starts
    taken: Ints  # (1,): how many groups have been handed out


class Work(NamedTuple):
    """One thread's scratch space, reused for each group of sentences. See `chart.py`."""

    chart: Floats
    rows: Ints  # (nonterminals, 2): the address at width 0, and the step to the next width
    runs: Ints  # (terms, 6): where a term's operands are
    stack: Ints  # (n + 1, 3): the nonterminal, width and start of what a trace has yet to do
    reach: Ints  # (n, 2): the leftmost and rightmost end of each vertex's required edges
