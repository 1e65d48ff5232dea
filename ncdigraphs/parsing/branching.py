"""The best graphs that obey a family's rules, by branch and bound.

Parse without the rules. If the result obeys them, it is the answer. If not, the formula gives a
reason: facts f1 ... fk of that graph which no member has together. Branch i demands that fi be
false and f1 ... f(i-1) true, so the branches share no graph and lose no member. The branch with
the best parse is always taken next, and so the members turn up from the best down.

The open branches of all sentences are parsed together, in batches.
"""

import heapq
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from ncdigraphs.grammar.parts import TREES
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import Status
from ncdigraphs.parsing.demands import Branch, Demands, Restrictions, states_in
from ncdigraphs.parsing.grouping import by_length
from ncdigraphs.parsing.labels import LabelledGraph, LabelScores, best_first, cells_of
from ncdigraphs.parsing.search import Search
from ncdigraphs.rules.reasons import ANY_HEAD

_CELLS_AT_A_TIME = 2_000_000
_MOST_REASONS_KEPT = 200


class _Entry(NamedTuple):
    """A branch's best remaining graph."""

    cost: float  # The negated score.
    arrival: int  # Among equals, the newest entry comes first.
    graph: LabelledGraph
    branch: Branch
    # The branch's further graphs. They are listed only if its best one proves to be a member.
    ranking: Iterator[LabelledGraph] | None


@dataclass
class _Progress:
    agenda: list[_Entry] = field(default_factory=list)  # A heap.
    members: dict[bytes, LabelledGraph] = field(default_factory=dict)
    parses: int = 0
    # The latest reasons, each after the arcs that it needs. Most turn up again in other branches,
    # and it is far quicker to recognize one than to find it.
    reasons: deque[tuple[set[Arc], Demands]] = field(
        default_factory=lambda: deque(maxlen=_MOST_REASONS_KEPT)
    )


class BranchAndBound:
    """The search for the k best members of each sentence of a batch.

    `batch` has the score of each arc's best label, and `labels` has those of all its labels.
    """

    def __init__(self, search: Search, labels: LabelScores, batch: Batch, k: int) -> None:
        self._search, self._labels, self._k = search, labels, k
        self._restrictions = Restrictions(search, labels, batch)
        self._lengths = batch.lengths.tolist()
        self._arrival = count(0, -1)
        self._progress = [_Progress() for _ in self._lengths]

    def members(self, sentence: int) -> list[LabelledGraph]:
        return list(self._progress[sentence].members.values())

    def bound(self, sentence: int) -> float:
        """No further member of an unfinished sentence has a higher score than this."""
        return self._progress[sentence].agenda[0].graph.score

    def run(self, sentences: Sequence[int], budget: Callable[[int], int]) -> list[int]:
        """Go on with some sentences. Returns those that would need more parses than the budget for
        their length.
        """
        active, unfinished = list(sentences), []
        self._parse([Branch(each, {}) for each in active if not self._progress[each].parses])
        while active:
            branches, waiting = [], []
            for sentence in active:
                progress = self._progress[sentence]
                if (new := self._next_branches(sentence)) is None:
                    continue
                if progress.parses + len(new) > budget(self._lengths[sentence]):
                    unfinished.append(sentence)
                    continue
                heapq.heappop(progress.agenda)
                # Each call of the parser has a fixed cost, so a long search takes longer strides.
                while len(new) < progress.parses // 8 and progress.agenda:
                    if (more := self._branches_against(progress.agenda[0])) is None:
                        break
                    heapq.heappop(progress.agenda)
                    new += more
                branches += new
                waiting.append(sentence)
            self._parse(branches)
            active = waiting
        return sorted(unfinished)

    def _next_branches(self, sentence: int) -> list[Branch] | None:
        """Collect members from the top of the agenda until a graph there breaks a rule. Returns the
        branches that are to replace that graph's branch, or None if the sentence is finished.
        """
        progress = self._progress[sentence]
        while progress.agenda:
            _, _, graph, branch, ranking = progress.agenda[0]
            key = graph.heads.tobytes() + graph.dependents.tobytes() + graph.labels.tobytes()
            if key not in progress.members:
                if (branches := self._branches_against(progress.agenda[0])) is not None:
                    return branches
                progress.members[key] = graph
            if len(progress.members) == self._k:
                break
            if self._search.definition.space == TREES:
                # With no chart to list the next best trees, they are those that lack one of this
                # tree's arcs, as in Lawler's method.
                facts = states_in(graph)
                return self._restrictions.split(branch, facts, list(facts))
            heapq.heappop(progress.agenda)
            ranking = ranking or self._rank(branch)
            if following := next(ranking, None):
                self._admit(following, branch, ranking)
        progress.agenda.clear()
        progress.reasons.clear()
        return None

    def _branches_against(self, entry: _Entry) -> list[Branch] | None:
        """None if the graph is a member. Otherwise the fewest branches that one reason gives."""
        branch, restrictions = entry.branch, self._restrictions
        reasons = self._known_reasons(entry) or self._new_reasons(entry)
        if not reasons:
            return None
        choices = ((facts, restrictions.open_facts(branch, facts)) for facts in reasons)
        return restrictions.split(branch, *min(choices, key=lambda choice: len(choice[1])))

    def _known_reasons(self, entry: _Entry) -> list[Demands]:
        if not (kept := self._progress[entry.branch.sentence].reasons):
            return []
        states, absent = states_in(entry.graph), self._restrictions.absent
        states |= {(ANY_HEAD, dependent): label for (_, dependent), label in states.items()}
        present = set(states)
        return [
            facts
            for needed, facts in kept
            if needed <= present and all(states.get(arc, absent) & facts[arc] for arc in facts)
        ]

    def _new_reasons(self, entry: _Entry) -> list[Demands]:
        sentence, absent = entry.branch.sentence, self._restrictions.absent
        faults = self._search.faults(sentence, self._lengths[sentence], entry.graph)
        reasons = list(map(self._restrictions.of_reason, faults))
        kept = self._progress[sentence].reasons
        kept += (({arc for arc in facts if not facts[arc] & absent}, facts) for facts in reasons)
        return reasons

    def _admit(
        self, graph: LabelledGraph, branch: Branch, ranking: Iterator[LabelledGraph] | None = None
    ) -> None:
        entry = _Entry(-graph.score, next(self._arrival), graph, branch, ranking)
        heapq.heappush(self._progress[branch.sentence].agenda, entry)

    def _parse(self, branches: list[Branch]) -> None:
        """Put the best graph of each branch, if it has any, on its sentence's agenda."""
        for branch in branches:
            self._progress[branch.sentence].parses += 1
        groups = by_length(branches, lambda each: self._lengths[each.sentence], _CELLS_AT_A_TIME)
        for group in groups:
            search, batch = self._restrictions.batch(group)
            values, graphs = search.best(batch, batch.scan() == Status.ok, has_graphs=True)
            assert graphs is not None
            rows, heads, dependents = cells_of(graphs)
            sentences = np.array([branch.sentence for branch in group])
            labels = self._labels.of_arcs(sentences[rows], heads, dependents).argmax(-1)
            bounds = np.searchsorted(rows, np.arange(len(group) + 1)).tolist()
            # The chart may have added in float32, and branches are compared in float64.
            totals = np.bincount(rows, batch.scores[rows, heads, dependents], len(group)).tolist()
            for row in np.flatnonzero(values > -np.inf).tolist():
                own = slice(bounds[row], bounds[row + 1])
                graph = LabelledGraph(totals[row], heads[own], dependents[own], labels[own])
                self._restrictions.relabel(group[row], graph)
                self._admit(graph, group[row])

    def _rank(self, branch: Branch) -> Iterator[LabelledGraph]:
        """A branch's graphs, from the best down. Its k best are enough: either they are all
        members, or the branch is split at the first that is not.
        """
        search, batch = self._restrictions.batch([branch])
        self._progress[branch.sentence].parses += 1
        values, graphs = jobs.ranked(search.plan(one_derivation=True), batch, self._k)
        found = self._labels.open_graphs(branch.sentence, values[:, 0], graphs[:, 0])
        return best_first(self._restrictions.narrowed(branch, graph) for graph in found)
