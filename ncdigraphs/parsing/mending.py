"""Some member, quickly, for a sentence whose best one branch and bound cannot find.

Parse without the rules. For every fault at once, put a heavy penalty on the fact that costs least
to give up, and parse again. Since nothing is ever forbidden, there are no dead ends. The same is
tried among the projective trees, where no rule on crossings can fail. If neither soon ends in a
member, they are tried again with scores that keep clear of the rules, and last with the arcs that
have a finite mask.
"""

from collections import Counter

import numpy as np

from ncdigraphs.grammar.parts import MH4
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import Bools, Floats
from ncdigraphs.logic.reasons import ANY_HEAD, Fact
from ncdigraphs.parsing.labels import LabelledGraph, LabelScores, cells_of
from ncdigraphs.parsing.search import Search

# A score that is this far below the best was meant as a mask.
_AS_GOOD_AS_FORBIDDEN = 1e6
# A fact that seems impossible to give up is tried once the others have had so many penalties.
_MOST_PENALTIES = 10


class Mender:
    """`batch` and `labels` are as for `BranchAndBound`."""

    def __init__(self, search: Search, labels: LabelScores, batch: Batch, sentence: int) -> None:
        assert search.scheme
        self._scheme = search.scheme
        self._search, self._batch = search.select(batch, [sentence])
        self._vertices = vertices = np.arange(batch.lengths[sentence])
        self._scores = labels.of_arcs(sentence, vertices[:, None], vertices)
        self._scores[self._batch.scores[0] == -np.inf] = -np.inf
        if self._batch.required is not None and "out" in search.definition.axioms:
            required = self._batch.required[0]
            self._scores[required.any(0) & ~required] = -np.inf

    def member(self, rounds: int) -> LabelledGraph | None:
        """Each of up to six attempts takes at most so many parses."""
        scores, own, projective = self._scores, self._search, self._search.over_projective_trees()
        is_open = scores > -np.inf
        is_meant = is_open & (scores >= scores.max() - _AS_GOOD_AS_FORBIDDEN)
        # Short arcs cross nothing, and a label that no rule names breaks none.
        tests = (test for rule in self._scheme.rules for test in rule.tests)
        mentions = sum(map(self._scheme.passing, tests), np.zeros(scores.shape[-1]))
        harmless = -abs(self._vertices[:, None] - self._vertices)[..., None] - mentions
        for wanted, cells in (scores, is_meant), (harmless, is_meant), (scores, is_open):
            found: list[LabelledGraph] = []
            for search in filter(None, [projective, own]):
                if found and own.definition.space == MH4:  # Its chart is too slow for a second try.
                    break
                most = rounds // 3 if found else rounds
                if graph := self._mended(search, np.where(cells, wanted, -np.inf), most):
                    found.append(graph)
            if found:
                return max(found, key=lambda graph: graph.score)
        return None

    def _mended(self, search: Search, scores: Floats, rounds: int) -> LabelledGraph | None:
        batch, best, penalties = self._batch, scores.max(-1), Counter[Fact]()
        penalty = 2 * np.abs(scores, where=scores > -np.inf, out=np.zeros_like(scores)).max() + 1

        def cost(fact: Fact) -> float:
            column, cells = scores[:, fact.dependent], self._cells(fact)
            instead = column.max(where=~cells if fact.is_true else cells, initial=-np.inf)
            loss = min(best[:, fact.dependent].max() - instead, _MOST_PENALTIES * penalty)
            return float(penalties[fact] * penalty + loss)

        for _ in range(rounds):
            changed = Batch(best[None], batch.lengths, batch.required, batch.colours)
            (value,), graphs = search.best(changed, sums_fit_float32=False, has_graphs=True)
            if graphs is None or value == -np.inf:
                break
            heads, dependents = cells_of(graphs[0])
            labels = scores[heads, dependents].argmax(-1)
            total = self._scores[heads, dependents, labels].sum()
            graph = LabelledGraph(total, heads, dependents, labels)
            if not (faults := self._search.faults(0, len(best), graph)):
                return graph
            mended: set[int] = set()
            for facts in sorted((sorted(fault.facts) for fault in faults), key=len):
                if not facts:  # No graph on these words obeys the rule.
                    return None
                if mended.isdisjoint(fact.dependent for fact in facts):
                    fact = min(facts, key=cost)
                    penalties[fact] += 1
                    mended.add(word := fact.dependent)
                    scores[:, word] += self._cells(fact) * (-penalty if fact.is_true else penalty)
                    best[:, word] = scores[:, word].max(-1)
        return None

    def _cells(self, fact: Fact) -> Bools:
        """(heads, labels): the arcs into a fact's dependent that it speaks of."""
        heads = (self._vertices == fact.head) | (fact.head == ANY_HEAD)
        cells: Bools = heads[:, None] & self._scheme.passing(fact.test)
        return cells
