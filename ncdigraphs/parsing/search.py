"""What the parser needs to know of a family, for the constraints on the words of one batch."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ncdigraphs.grammar.lexicon import Bans
from ncdigraphs.grammar.parts import Space
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.kernels.plan import Bools, Floats, Ints, Plan
from ncdigraphs.parsing.scores import Scores
from ncdigraphs.parsing.words import Constraints, Lexicon

# Below this length, parsing an MH4 graph is quicker than testing one.
_SHORTEST_TO_TEST = 12

_Colours = tuple[Constraints, ...]


class Definition(Protocol):
    @property
    def space(self) -> Space: ...
    def plan(self, firsts: _Colours, others: _Colours, unambiguous: bool) -> Plan: ...
    def bans(self, constraints: Constraints) -> Bans: ...
    def accepts(
        self, graph: Digraph, firsts: _Colours, others: _Colours, colours: Sequence[int]
    ) -> bool: ...


class Search(NamedTuple):
    name: str
    definition: Definition
    lexicon: Lexicon
    for_max: Plan  # It may derive a graph in several ways.

    @classmethod
    def of(cls, name: str, definition: Definition, lexicon: Lexicon) -> "Search":
        return cls(name, definition, lexicon, definition.plan(*lexicon[:2], False))

    def for_sums(self) -> Plan:
        return self.definition.plan(*self.lexicon[:2], True)

    def has(self, sentence: int, arcs: Bools) -> bool:
        """Whether a sentence's square array of arcs is a member, and fits its words."""
        firsts, others, colours = self.lexicon
        heads, dependents = (ends.tolist() for ends in arcs.nonzero())
        graph = Digraph._unchecked(len(arcs), frozenset(zip(heads, dependents, strict=True)))
        own = colours[sentence].tolist() if len(colours) else ()
        return self.definition.accepts(graph, firsts, others, own)

    def settle(self, scores: Scores, required: Bools, values: Floats, graphs: Bools) -> Ints:
        """Where the arcs with positive scores form a member, that is the best graph. Fill in
        those, and return the other sentences.
        """
        firsts, _, colours = self.lexicon
        is_left = np.ones(len(values), bool)
        for sentence in np.flatnonzero(scores.lengths >= _SHORTEST_TO_TEST).tolist():
            n = scores.lengths[sentence]
            own = scores.best[sentence, :n, :n]
            arcs = own > 0
            if np.count_nonzero(arcs) > 8 * n:  # No MH4 graph has nearly so many.
                continue
            first = firsts[colours[sentence, 0] if len(colours) else 0]
            if first and self.definition.bans(first).from_right:
                arcs[:, 0] = False
            if len(required):
                arcs |= required[sentence, :n, :n]
            np.fill_diagonal(arcs, False)
            if (total := own[arcs].sum(dtype=float)) > -np.inf and self.has(sentence, arcs):
                is_left[sentence], values[sentence] = False, total
                if len(graphs):
                    graphs[sentence] = False
                    graphs[sentence, :n, :n] = arcs
        return np.flatnonzero(is_left)
