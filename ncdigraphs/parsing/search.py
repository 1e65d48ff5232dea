"""What the parser needs to know of a family, for the words and the labels of one batch."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ncdigraphs._errors import InputError, LimitError
from ncdigraphs.families.automata import accepts
from ncdigraphs.families.names import axioms_of
from ncdigraphs.families.words import bans_for
from ncdigraphs.grammar.parts import MH4, TREES
from ncdigraphs.grammar.variants import Variant
from ncdigraphs.graphs.brackets import as_arc
from ncdigraphs.graphs.crossing import is_mh4, obstruction
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import DOUBLE, Bools, Floats, Root
from ncdigraphs.kernels.jobs import Graphs
from ncdigraphs.kernels.plan import Plan
from ncdigraphs.logic.formulas import WORDS
from ncdigraphs.logic.structures import Structure, Tokens
from ncdigraphs.parsing.labels import LabelledGraph, cells_of
from ncdigraphs.parsing.plans import plan_of
from ncdigraphs.parsing.words import Lexicon
from ncdigraphs.rules.definition import Definition, analyse

if TYPE_CHECKING:
    from ncdigraphs.parsing.scheme import Scheme
    from ncdigraphs.rules.reasons import Reason

# Below these lengths, an MH4 parse is quicker than testing a candidate for membership.
_SHORTEST_FOR_POSITIVE_ARCS, _SHORTEST_FOR_A_TREE = 12, 22


class Search(NamedTuple):
    """The graphs that one call searches: a family, under its word constraints and its rules."""

    name: str  # The family's, for messages.
    definition: Definition
    lexicon: Lexicon
    scheme: "Scheme | None"
    tokens: Sequence[Tokens]  # For each sentence, if a rule needs them.
    # What finds the best graphs, without the rules: the maximum spanning tree, or a plan, which
    # may derive a graph in several ways.
    for_max: Plan | Root

    @classmethod
    def of(
        cls,
        name: str,
        definition: Definition,
        lexicon: Lexicon,
        scheme: "Scheme | None",
        tokens: Sequence[Tokens],
    ) -> "Search":
        if definition.space != TREES:
            plan = plan_of(definition, Variant(lexicon.firsts, lexicon.others, False))
            return cls(name, definition, lexicon, scheme, tokens, plan)
        if not lexicon.has_only_masks:
            raise InputError(
                "spanning-tree takes only the word constraints that forbid arcs, such as leaf, "
                "heads-left and heads-right; for the others, use out-tree+mh4"
            )
        return cls(name, definition, lexicon, scheme, tokens, _root_of(lexicon))

    def variant(self, one_derivation: bool, with_labels: bool = False) -> Variant:
        """The automaton to use. Without `with_labels`, the caller enforces the rules."""
        scheme, lexicon = self.scheme, self.lexicon
        channels = scheme.channel_labels if with_labels and scheme and scheme.searched else ()
        return Variant(lexicon.firsts, lexicon.others, one_derivation, channels)

    def plan(self, one_derivation: bool, with_labels: bool = False) -> Plan:
        rules = self.scheme.searched if self.scheme and with_labels else []
        for rule in rules if self.definition.space != TREES else []:
            if WORDS in rule.reads:
                raise LimitError(
                    "use argmax, max or top_k with this family. Probabilities work under the rules "
                    f"on words that only forbid single arcs, and {rule.name} in {rule.axiom} asks "
                    "more; train without it, and decode with it"
                )
        return plan_of(self.definition, self.variant(one_derivation, with_labels))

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
        search = self._replace(
            lexicon=self.lexicon._replace(colours=colours, forbidden=None),
            tokens=self.tokens and [self.tokens[sentence] for sentence in sentences],
        )
        return search, Batch(batch.scores[rows, :n, :n], lengths, required, colours)

    def first_is_root(self, sentence: int) -> bool:
        """Whether a constraint forbids all arcs into a sentence's first vertex."""
        root, firsts, _, colours, _ = self.lexicon
        first = firsts[0 if colours is None else colours[sentence, 0]]
        return bool(root or (first and bans_for(self.definition, first).from_right))

    def structure(self, sentence: int, n: int, graph: LabelledGraph) -> Structure:
        assert self.scheme
        pairs = zip(graph.heads.tolist(), graph.dependents.tolist(), strict=True)
        labels = [(self.scheme.names[at],) for at in graph.labels.tolist()]
        tokens = self.tokens[sentence] if self.tokens else ()
        return Structure(n, dict(zip(pairs, labels, strict=True)), tokens)

    def faults(self, sentence: int, n: int, graph: LabelledGraph) -> "list[Reason]":
        """The reasons why a graph that `best` has found is no member; see `Judgement.faults`."""
        from ncdigraphs.rules.reasons import Fact, Known, Reason

        assert self.scheme
        axioms, has_root = self.definition.axioms, self.first_is_root(sentence)
        is_tree = has_root and self.definition.has_only_trees
        known = Known("out" in axioms, "acyclic" in axioms, has_root, is_tree)
        structure = self.structure(sentence, n, graph)
        found = list(self.scheme.checker.judge(structure).faults(known))
        is_unchecked = self.definition.space == MH4 and isinstance(self.for_max, Root)
        if is_unchecked and not found and (edges := obstruction(structure.arcs)):
            arcs = (as_arc(edge, structure.arcs) for edge in edges)
            found.append(Reason(frozenset(Fact(*arc, (), True) for arc in arcs)))
        return found

    @property
    def has_all_mh4_trees(self) -> bool:
        """Whether the graphs are just the MH4 trees, apart from masks and rules."""
        definition, lexicon = self.definition, self.lexicon
        are_trees = definition.space == MH4 and definition.has_only_trees
        return are_trees and lexicon.has_only_masks and definition.has_all_trees(lexicon.root)

    def over_all_trees(self) -> "Search":
        """The same search, which parses with no chart. A tree that is not MH4 is then a fault."""
        return self._replace(for_max=_root_of(self.lexicon))

    def over_projective_trees(self) -> "Search | None":
        """A narrower search, if the family has crossing arcs and all the projective trees."""
        if self.definition.space != TREES and not self.has_all_mh4_trees:
            return None
        trees = analyse(axioms_of("projective-tree"), self.definition.compiler)
        return self._replace(for_max=plan_of(trees, self.variant(one_derivation=False)))

    def best(
        self, batch: Batch, sums_fit_float32: bool, has_graphs: bool
    ) -> tuple[Floats, Graphs | None]:
        """The best scores and graphs, whatever the rules say."""
        settle, longest = None, batch.arcs_shape[1]
        has_windows = isinstance(self.for_max, Plan) and self.for_max.has_windows
        if has_windows and self.definition.has_only_trees:
            if longest >= _SHORTEST_FOR_A_TREE:
                settle = partial(self._settle_by_tree, batch)
        elif has_windows and longest >= _SHORTEST_FOR_POSITIVE_ARCS:
            settle = partial(self._settle_by_positive_arcs, batch)
        dtype = batch.scores.dtype if sums_fit_float32 else DOUBLE
        return jobs.best(self.for_max, batch, dtype, has_graphs, settle)

    def has(self, sentence: int, arcs: Bools) -> bool:
        """Whether a sentence's adjacency matrix obeys its word constraints and the family's axioms.
        The rules are not checked.
        """
        *_, colours, forbidden = self.lexicon
        if forbidden is not None and forbidden[sentence, : len(arcs), : len(arcs)][arcs].any():
            return False
        heads, dependents = (ends.tolist() for ends in arcs.nonzero())
        graph = Digraph._unchecked(len(arcs), frozenset(zip(heads, dependents, strict=True)))
        own = () if colours is None else colours[sentence].tolist()
        return accepts(self.definition, graph, self.variant(one_derivation=False), own)

    # Each of the next two finds the best graph of a wider family, which is cheap. Where that is a
    # member, it fills in the sentence's results. It returns a mask of those sentences.

    def _settle_by_tree(self, batch: Batch, values: Floats, graphs: Graphs | None) -> Bools:
        totals, trees = jobs.best(_root_of(self.lexicon), batch, DOUBLE, has_graphs=True)
        assert trees is not None
        lengths = batch.lengths
        is_settled: Bools = totals == -np.inf
        rows, heads, dependents = cells_of(trees)
        # The arcs of a random tree span a third of the sentence, and such a tree is seldom MH4.
        is_hopeful = np.bincount(rows, abs(heads - dependents), len(lengths)) < lengths**2 / 4
        is_hopeful &= lengths >= _SHORTEST_FOR_A_TREE
        for row in np.flatnonzero(is_hopeful & ~is_settled).tolist():
            if self.has_all_mh4_trees:
                own = slice(*np.searchsorted(rows, [row, row + 1]))
                arcs = zip(heads[own].tolist(), dependents[own].tolist(), strict=True)
                is_settled[row] = is_mh4(list(arcs))
            else:
                is_settled[row] = self.has(row, trees[row, : lengths[row], : lengths[row]] > 0)
        values[is_settled] = totals[is_settled]
        if graphs is not None:
            graphs[is_settled] = trees[is_settled]
        return is_settled

    def _settle_by_positive_arcs(
        self, batch: Batch, values: Floats, graphs: Graphs | None
    ) -> Bools:
        required, is_settled = batch.required, np.zeros(len(values), bool)
        for sentence in (batch.lengths >= _SHORTEST_FOR_POSITIVE_ARCS).nonzero()[0].tolist():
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


def _root_of(lexicon: Lexicon) -> Root:
    return Root[lexicon.root or "any_vertex"]
