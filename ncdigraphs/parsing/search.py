"""What the parser needs to know of a family, for the words and the labels of one batch."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from ncdigraphs.grammar.lexicon import Bans
from ncdigraphs.grammar.parts import Space
from ncdigraphs.grammar.variants import Constraints, Variant, View
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import DOUBLE, Bools, Floats
from ncdigraphs.kernels.jobs import Graphs
from ncdigraphs.kernels.plan import Plan
from ncdigraphs.parsing.words import Lexicon

if TYPE_CHECKING:
    from ncdigraphs.parsing.scheme import Scheme

# Below this length, an MH4 parse is quicker than the membership test in `Search.settle`.
_SHORTEST_TO_TEST = 12


class Plannable(Protocol):
    """A family's definition, as far as the parser uses it."""

    @property
    def space(self) -> Space: ...
    @property
    def axioms(self) -> tuple[str, ...]: ...
    def scheme(self, names: tuple[str, ...] | None) -> "Scheme | None": ...
    def plan(self, variant: Variant) -> Plan: ...
    def plan_outside(self, other: Any, own: View, theirs: View) -> Plan | None: ...
    def bans(self, constraints: Constraints) -> Bans: ...
    def accepts(self, graph: Digraph, variant: Variant, colours: Sequence[int]) -> bool: ...


class Search(NamedTuple):
    """The graphs that one call searches: a family, under its word constraints and labels."""

    name: str  # The family's, for messages.
    definition: Plannable
    lexicon: Lexicon
    scheme: "Scheme | None"
    # The plan for best graphs. It may derive a graph in several ways, and has no rule on labels.
    for_max: Plan

    @classmethod
    def of(
        cls, name: str, definition: Plannable, lexicon: Lexicon, scheme: "Scheme | None"
    ) -> "Search":
        plan = definition.plan(Variant(lexicon.firsts, lexicon.others, False, ()))
        return cls(name, definition, lexicon, scheme, plan)

    def variant(self, one_derivation: bool, with_labels: bool = False) -> Variant:
        """The automaton to use. Without `with_labels`, the caller enforces the rules on labels."""
        scheme = self.scheme
        channels = scheme.channels if with_labels and scheme and scheme.rules else ()
        return Variant(self.lexicon.firsts, self.lexicon.others, one_derivation, channels)

    def plan(self, one_derivation: bool, with_labels: bool = False) -> Plan:
        return self.definition.plan(self.variant(one_derivation, with_labels))

    def masked(self, scores: Floats) -> Floats:
        """(batch, n, n) scores, perhaps with channels, less the arcs that the words forbid."""
        if (forbidden := self.lexicon.forbidden) is None:
            return scores
        if scores.ndim > forbidden.ndim:
            return np.where(forbidden[..., None], scores.dtype.type(-np.inf), scores)
        # A ceiling of -inf for forbidden arcs and +inf for the others is quicker than np.where.
        ceiling = np.subtract(0.5, forbidden, dtype=scores.dtype)
        ceiling *= np.inf
        return np.minimum(scores, ceiling, out=ceiling)

    def select(self, batch: Batch, sentences: Sequence[int]) -> tuple["Search", Batch]:
        """The search and a new batch for some sentences, padded only to the longest of them.

        The scores of `batch` must already have been `masked`.
        """
        rows = np.array(sentences, np.int64)
        lengths = batch.lengths[rows]
        n = lengths.max()
        required = None if batch.required is None else batch.required[rows, :n, :n]
        colours = None if batch.colours is None else batch.colours[rows, :n]
        search = self._replace(lexicon=self.lexicon._replace(colours=colours, forbidden=None))
        return search, Batch(batch.scores[rows, :n, :n], lengths, required, colours)

    def first_is_root(self, sentence: int) -> bool:
        """Whether a constraint forbids all arcs into a sentence's first vertex."""
        firsts, _, colours, _ = self.lexicon
        first = firsts[0 if colours is None else colours[sentence, 0]]
        return bool(first) and self.definition.bans(first).from_right

    def best(
        self, batch: Batch, is_modest: bool, has_graphs: bool, may_settle: bool = True
    ) -> tuple[Floats, Graphs | None]:
        """The best scores and graphs, whatever the rules on labels say."""
        plan = self.for_max
        may_settle = may_settle and plan.has_windows and batch.arcs_shape[1] >= _SHORTEST_TO_TEST
        settle = partial(self.settle, batch) if may_settle else None
        return jobs.best(
            plan, batch, batch.scores.dtype if is_modest else DOUBLE, has_graphs, settle
        )

    def has(self, sentence: int, arcs: Bools) -> bool:
        """Whether a sentence's adjacency matrix obeys its word constraints and the family's axioms.
        The rules on labels are not checked.
        """
        _, _, colours, forbidden = self.lexicon
        if forbidden is not None and forbidden[sentence, : len(arcs), : len(arcs)][arcs].any():
            return False
        heads, dependents = (ends.tolist() for ends in arcs.nonzero())
        graph = Digraph._unchecked(len(arcs), frozenset(zip(heads, dependents, strict=True)))
        own = () if colours is None else colours[sentence].tolist()
        return self.definition.accepts(graph, self.variant(one_derivation=False), own)

    def settle(self, batch: Batch, values: Floats, graphs: Graphs | None) -> Bools:
        """If a sentence's arcs with positive scores form a member, no other graph can beat it. Fill
        in the results of such sentences, and return a mask of them.
        """
        required, is_settled = batch.required, np.zeros(len(values), bool)
        for sentence in (batch.lengths >= _SHORTEST_TO_TEST).nonzero()[0].tolist():
            n = batch.lengths[sentence]
            own = batch.scores[sentence, :n, :n]
            arcs = own > 0
            if np.count_nonzero(arcs) > 8 * n:  # No MH4 graph has nearly so many.
                continue
            if self.first_is_root(sentence):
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
