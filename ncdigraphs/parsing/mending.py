"""Some member, quickly, for a sentence whose best one branch and bound cannot find.

Parse without the rules. For every fault at once, put a heavy penalty on the fact that costs least
to give up, and parse again. Since nothing is ever forbidden, there are no dead ends. The same is
tried among the projective trees, where no rule on crossings can fail. Scores can keep leading into
faults, as when they favour long arcs for many punctuation marks, so the last resort is to prefer
short arcs. Arcs whose scores look like a finite mask are used only after that.
"""

from collections import Counter

import numpy as np

from ncdigraphs.grammar.parts import MH4
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import Bools, Floats
from ncdigraphs.parsing.labels import LabelledGraph, LabelScores, cells_of
from ncdigraphs.parsing.scores import AS_GOOD_AS_FORBIDDEN
from ncdigraphs.parsing.search import Search
from ncdigraphs.rules.reasons import ANY_HEAD, Fact

# A fact that seems impossible to give up is tried once the others have had so many penalties.
_MOST_PENALTIES = 10
# A word gives up a label under every head, unless that loses this many times as much as giving it
# up under one. Otherwise the word would try it under each head in turn.
_MOST_FOR_ANY_HEAD = 1.25
# After this many penalties, a word is also pushed towards nearer heads, whose arcs cross less.
# Each push halves its reach, and they end once that can no longer help.
_PATIENCE = 3
# Once there is a member, the search for a better one gets only one in so many of the rounds.
_SECOND_TRY = 3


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
        scores, own = self._scores, self._search
        is_meant = scores >= scores.max() - AS_GOOD_AS_FORBIDDEN
        for are_short, cells in (False, is_meant), (True, is_meant), (False, scores > -np.inf):
            wanted = self._favouring_short_arcs() if are_short else scores
            found: list[LabelledGraph] = []
            for search in filter(None, [own.over_projective_trees(), own]):
                if found and own.definition.space == MH4:  # Its chart is too slow for a second try.
                    break
                most = rounds // _SECOND_TRY if found else rounds
                if graph := self._mended(search, np.where(cells, wanted, -np.inf), most):
                    found.append(graph)
            if found:
                return max(found, key=lambda graph: graph.score)
        return None

    def _mended(self, search: Search, scores: Floats, rounds: int) -> LabelledGraph | None:
        batch, best = self._batch, scores.max(-1)
        against_fact, against_word = Counter[Fact](), Counter[int]()
        penalty = 2 * max(scores.max(), -scores.min(where=scores > -np.inf, initial=0)) + 1

        def loss(fact: Fact) -> float:
            column, cells = scores[:, fact.dependent], self._cells(fact)
            instead = column.max(where=~cells if fact.is_true else cells, initial=-np.inf)
            return float(min(best[:, fact.dependent].max() - instead, _MOST_PENALTIES * penalty))

        def penalized(fact: Fact) -> Bools:
            if not fact.is_true or fact.head == ANY_HEAD:
                return self._cells(fact)
            anywhere = fact._replace(head=ANY_HEAD)
            if fact.test and loss(anywhere) <= _MOST_FOR_ANY_HEAD * loss(fact):
                return self._cells(anywhere)
            if not 0 < against_word[fact.dependent] - _PATIENCE <= len(best).bit_length():
                return self._cells(fact)
            is_far = abs(self._vertices - fact.dependent) > max(
                abs(fact.head - fact.dependent) / 2, 1
            )
            is_far[0] = False
            return self._cells(fact) | is_far[:, None]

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
                    fact = min(facts, key=lambda each: against_fact[each] * penalty + loss(each))
                    word = fact.dependent
                    mended.add(word)
                    against_fact[fact] += 1
                    against_word[word] += 1
                    scores[:, word] += penalized(fact) * (-penalty if fact.is_true else penalty)
                    best[:, word] = scores[:, word].max(-1)
        return None

    def _favouring_short_arcs(self) -> Floats:
        """A short arc crosses little, and a label that no rule names breaks none."""
        tests = (test for rule in self._scheme.searched for test in rule.tests)
        mentions = sum(map(self._scheme.passing, tests), np.zeros(self._scores.shape[-1]))
        scores: Floats = -abs(self._vertices[:, None] - self._vertices)[..., None] - mentions
        return scores

    def _cells(self, fact: Fact) -> Bools:
        """(heads, labels): the arcs into a fact's dependent that it speaks of."""
        heads = (self._vertices == fact.head) | (fact.head == ANY_HEAD)
        cells: Bools = heads[:, None] & self._scheme.passing(fact.test)
        return cells
