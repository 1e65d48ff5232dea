"""What a branch of the search demands of some arcs, and the scores under those demands.

An arc's state is its label, or that it is absent. A set of states is an integer with a bit for each
label, and one more bit above those for "absent".
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import Floats
from ncdigraphs.logic.structures import LabelTest
from ncdigraphs.parsing.labels import LabelledGraph, LabelScores, OpenGraph
from ncdigraphs.parsing.search import Search
from ncdigraphs.rules.reasons import ANY_HEAD, Reason

# The states that some arcs may have. An arc from ANY_HEAD restricts the labels of all the arcs into
# its dependent. The facts of a reason take this form too.
Demands = dict[Arc, int]


class Branch(NamedTuple):
    sentence: int
    demands: Demands


class Restrictions:
    """`batch` has the score of each arc's best label, and `labels` has those of all its labels."""

    def __init__(self, search: Search, labels: LabelScores, batch: Batch) -> None:
        assert search.scheme
        self._search, self._scheme, self._labels, self._batch = search, search.scheme, labels, batch
        self.absent = 1 << len(search.scheme.names)
        self._any_label, self._anything = self.absent - 1, 2 * self.absent - 1
        self._passing: dict[LabelTest, int] = {}
        self._columns: dict[tuple[int, int, int], tuple[list[float], list[int]]] = {}
        self._margins: dict[tuple[int, Arc], float] = {}

    def of_reason(self, reason: Reason) -> Demands:
        facts: Demands = {}
        for head, dependent, test, is_true in sorted(reason.facts):
            if test not in self._passing:
                labels = np.flatnonzero(self._scheme.passing(test)).tolist()
                self._passing[test] = sum(1 << label for label in labels)
            states = self._passing[test] if is_true else self._anything ^ self._passing[test]
            facts[head, dependent] = facts.get((head, dependent), self._anything) & states
        return facts

    def open_facts(self, branch: Branch, facts: Demands) -> list[Arc]:
        """The facts that a graph of the branch may lack, as far as shows without a parse."""
        sentence, found = branch.sentence, []
        for arc, own in facts.items():
            (head, dependent), others = arc, self._states(branch, arc) & ~own
            if others & self.absent and head != ANY_HEAD and self._margin(sentence, arc) < np.inf:
                found.append(arc)
            elif others & self._any_label:
                scores, _ = self._column(sentence, dependent, others)
                if (max(scores) if head == ANY_HEAD else scores[head]) > -np.inf:
                    found.append(arc)
        return found

    def split(self, branch: Branch, facts: Demands, arcs: Sequence[Arc]) -> list[Branch]:
        """Disjoint branches for the graphs of this one that lack the fact about one of the arcs.

        The branch that denies the most doubtful fact is the likeliest to be searched. That fact
        comes last, so that its branch holds all the others fixed, and is small.
        """
        (sentence, demands), branches = branch, []
        for arc in sorted(arcs, key=lambda arc: -self._margin(sentence, arc)):
            states = demands.get(arc, self._anything)
            if states & ~facts[arc]:
                branches.append(Branch(sentence, demands | {arc: states & ~facts[arc]}))
                demands = demands | {arc: states & facts[arc]}
        return branches

    def batch(self, branches: Sequence[Branch]) -> tuple[Search, Batch]:
        """A batch with a row for each branch, in which its demands hold."""
        search, batch = self._search.select(self._batch, [each.sentence for each in branches])
        required = np.zeros(batch.arcs_shape, bool) if batch.required is None else batch.required
        for row, branch in enumerate(branches):
            for (head, dependent), states in sorted(branch.demands.items()):  # ANY_HEAD is first.
                if head == ANY_HEAD:
                    scores, _ = self._column(branch.sentence, dependent, states)
                    batch.scores[row, : len(scores), dependent] = scores
                    continue
                if not states & self.absent:
                    required[row, head, dependent] = True
                if states == self.absent:
                    batch.scores[row, head, dependent] = -np.inf
                elif states != self._any_label:
                    states = self._states(branch, (head, dependent))
                    scores, _ = self._column(branch.sentence, dependent, states)
                    batch.scores[row, head, dependent] = scores[head]
        return search, Batch(
            batch.scores, batch.lengths, required if required.any() else None, batch.colours
        )

    def relabel(self, branch: Branch, graph: LabelledGraph) -> None:
        """Where the demands rule out an arc's label, give it the best one that they allow."""
        whole = self.absent, self._any_label
        demanded = {arc[1] for arc, states in branch.demands.items() if states not in whole}
        for at, dependent in enumerate(graph.dependents.tolist() if demanded else ()):
            if dependent in demanded:
                head, label = graph.heads.item(at), graph.labels.item(at)
                if not (states := self._states(branch, (head, dependent))) >> label & 1:
                    graph.labels[at] = self._column(branch.sentence, dependent, states)[1][head]

    def narrowed(self, branch: Branch, graph: OpenGraph) -> OpenGraph:
        """The graph, with -inf for each label that the demands rule out."""
        arcs = zip(graph.heads.tolist(), graph.dependents.tolist(), strict=True)
        for scores, arc in zip(graph.label_scores, arcs, strict=True):
            scores += _closed(self._states(branch, arc), len(scores))
        return graph

    def _states(self, branch: Branch, arc: Arc) -> int:
        of_any_head = branch.demands.get((ANY_HEAD, arc[1]), self._anything) | self.absent
        return branch.demands.get(arc, self._anything) & of_any_head

    def _column(self, sentence: int, dependent: int, states: int) -> tuple[list[float], list[int]]:
        """For each head, the score and the best label of its arc to a dependent in these states."""
        if (key := (sentence, dependent, states & self._any_label)) not in self._columns:
            n = self._batch.lengths[sentence]
            scores = self._labels.of_arcs(sentence, np.arange(n), np.full(n, dependent))
            scores[self._batch.scores[sentence, :n, dependent] == -np.inf] = -np.inf
            scores += _closed(states, scores.shape[-1])
            self._columns[key] = scores.max(-1).tolist(), scores.argmax(-1).tolist()
        return self._columns[key]

    def _margin(self, sentence: int, arc: Arc) -> float:
        """How much better an arc scores than the next best arc into its dependent. It is inf just
        if every graph must have the arc.
        """
        if (sentence, arc) not in self._margins:
            (head, dependent), search, required = arc, self._search, self._batch.required
            scores = self._batch.scores[sentence, :, dependent].tolist()
            if head == ANY_HEAD or scores[head] == -np.inf:
                margin = 0.0
            elif required is not None and required[sentence, head, dependent]:
                margin = np.inf
            elif (margin := scores.pop(head) - max(scores)) == np.inf:
                needs_a_head = search.definition.has_only_trees and search.first_is_root(sentence)
                margin = np.inf if needs_a_head and max(scores) == -np.inf else 0.0
            self._margins[sentence, arc] = margin
        return self._margins[sentence, arc]


def states_in(graph: LabelledGraph) -> Demands:
    arcs = zip(graph.heads.tolist(), graph.dependents.tolist(), graph.labels.tolist(), strict=True)
    return {(head, dependent): 1 << label for head, dependent, label in arcs}


@lru_cache(maxsize=1024)
def _closed(states: int, size: int) -> Floats:
    """For each of so many labels, 0 if it is among the states, and otherwise -inf."""
    return np.array([0 if states >> label & 1 else -np.inf for label in range(size)])
