"""What the parser needs to know of a family, for the constraints on the words of one batch."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ncdigraphs.grammar.lexicon import Bans
from ncdigraphs.grammar.parts import Space
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import Bools, Floats, Ints
from ncdigraphs.kernels.jobs import Graphs
from ncdigraphs.kernels.plan import Plan
from ncdigraphs.parsing.words import Constraints, Lexicon

# Below this length, parsing an MH4 graph is quicker than testing one.
_SHORTEST_TO_TEST = 12

_Colours = tuple[Constraints, ...]
# Colours that each stand for the constraints on a word in two families.
Pairs = tuple[tuple[Constraints, Constraints], ...]


class Plannable(Protocol):
    """A family's definition, as far as the parser uses it."""

    @property
    def space(self) -> Space: ...
    def plan(self, firsts: _Colours, others: _Colours, unambiguous: bool) -> Plan: ...
    def plan_outside(self, other: Any, pairs: tuple[Pairs, Pairs]) -> Plan | None: ...
    def bans(self, constraints: Constraints) -> Bans: ...
    def accepts(
        self, graph: Digraph, firsts: _Colours, others: _Colours, colours: Sequence[int]
    ) -> bool: ...


class Search(NamedTuple):
    name: str
    definition: Plannable
    lexicon: Lexicon
    for_max: Plan  # It may derive a graph in several ways.

    @classmethod
    def of(cls, name: str, definition: Plannable, lexicon: Lexicon) -> "Search":
        return cls(
            name, definition, lexicon, definition.plan(lexicon.firsts, lexicon.others, False)
        )

    def for_sums(self) -> Plan:
        return self.definition.plan(self.lexicon.firsts, self.lexicon.others, True)

    def masked(self, scores: Floats) -> Floats:
        """(batch, n, n) scores, less the arcs that the words forbid."""
        if self.lexicon.forbidden is None:
            return scores
        # This is quicker than np.where.
        ceiling = np.subtract(0.5, self.lexicon.forbidden, dtype=scores.dtype)
        ceiling *= np.inf
        return np.minimum(scores, ceiling, out=ceiling)

    def outside(self, other: "Search", size: int, n: int) -> tuple[Plan | None, Ints]:
        """The plan for the members that `other` lacks, unless there are none; and its colours."""
        mine, theirs = self.lexicon, other.lexicon
        own = (
            np.zeros((size, n), int) if each.colours is None else each.colours
            for each in (mine, theirs)
        )
        both, colours = np.stack(list(own), -1), np.empty((size, n), np.int64)
        pairs = []
        for at, ours, others in (
            (np.s_[:, :1], mine.firsts, theirs.firsts),
            (np.s_[:, 1:], mine.others, theirs.others),
        ):
            used, places = np.unique(both[at].reshape(-1, 2), axis=0, return_inverse=True)
            colours[at] = places.reshape(colours[at].shape)
            pairs.append(tuple((ours[a], others[b]) for a, b in used.tolist() or [(0, 0)]))
        return self.definition.plan_outside(other.definition, (pairs[0], pairs[1])), colours

    def has(self, sentence: int, arcs: Bools) -> bool:
        """Whether a sentence's square array of arcs is a member, and fits its words."""
        firsts, others, colours, forbidden = self.lexicon
        if forbidden is not None and forbidden[sentence, : len(arcs), : len(arcs)][arcs].any():
            return False
        heads, dependents = (ends.tolist() for ends in arcs.nonzero())
        graph = Digraph._unchecked(len(arcs), frozenset(zip(heads, dependents, strict=True)))
        own = () if colours is None else colours[sentence].tolist()
        return self.definition.accepts(graph, firsts, others, own)

    def settle(self, batch: Batch, values: Floats, graphs: Graphs | None) -> Bools:
        """Where the arcs with positive scores form a member, that is the best graph. Fill in
        those, and say which sentences they are.
        """
        firsts, colours, required = self.lexicon.firsts, batch.colours, batch.required
        is_settled = np.zeros(len(values), bool)
        for sentence in np.flatnonzero(batch.lengths >= _SHORTEST_TO_TEST).tolist():
            n = batch.lengths[sentence]
            own = batch.scores[sentence, :n, :n]
            arcs = own > 0
            if np.count_nonzero(arcs) > 8 * n:  # No MH4 graph has nearly so many.
                continue
            first = firsts[0 if colours is None else colours[sentence, 0]]
            if first and self.definition.bans(first).from_right:
                arcs[:, 0] = False
            if required is not None:
                arcs |= required[sentence, :n, :n]
            np.fill_diagonal(arcs, False)
            if (total := own[arcs].sum(dtype=float)) > -np.inf and self.has(sentence, arcs):
                is_settled[sentence], values[sentence] = True, total
                if graphs is not None:
                    graphs[sentence] = False
                    graphs[sentence, :n, :n] = arcs
        return is_settled
