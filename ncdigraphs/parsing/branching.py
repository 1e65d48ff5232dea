"""The best graphs that obey rules on labels, by branch and bound.

Parse without the rules. If the result obeys them, it is the answer. If not, the formula gives a
reason: facts f1 ... fk of that graph which no member has together. Branch i demands that fi be
false and f1 ... f(i-1) true, so the branches share no graph and lose no member. The branch with
the best parse is always taken next, and so the members turn up from the best down.

The open branches of all sentences are parsed together, in batches.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import Floats, Status
from ncdigraphs.logic.reasons import Known, Reason
from ncdigraphs.parsing.grouping import by_length
from ncdigraphs.parsing.labels import LabelledGraph, LabelScores, OpenGraph, best_first
from ncdigraphs.parsing.scheme import Scheme
from ncdigraphs.parsing.search import Search

_CELLS_AT_A_TIME = 2_000_000

# An arc's state is its label, or that it is absent. A branch restricts some arcs to a set of
# states: an integer with a bit for each label, and one more bit above those for "absent".
_Demands = dict[Arc, int]


@dataclass
class _Branch:
    sentence: int
    demands: _Demands
    # Its graphs from the best down. They are listed only if its best one proves to be a member.
    ranking: Iterator[LabelledGraph] | None = None


@dataclass
class _Progress:
    # A heap with each branch's best remaining graph. It is ordered by the negated score, and then
    # by a tie-break that favours the newest entry.
    agenda: list[tuple[float, int, LabelledGraph, _Branch]] = field(default_factory=list)
    members: dict[bytes, LabelledGraph] = field(default_factory=dict)
    parses: int = 1


class BranchAndBound:
    """The search for the k best members of each sentence of a batch.

    `batch` has the score of each arc's best label, and `labels` has those of all its labels.
    """

    def __init__(
        self, search: Search, scheme: Scheme, labels: LabelScores, batch: Batch, k: int
    ) -> None:
        self._search, self._scheme, self._labels, self._batch = search, scheme, labels, batch
        self._k, self._lengths = k, batch.lengths.tolist()
        self._absent = 1 << len(scheme.names)
        self._anything = 2 * self._absent - 1
        self._arc_labels = [(name,) for name in scheme.names]
        axioms = search.definition.axioms
        self._known = [
            Known("out" in axioms, "acyclic" in axioms, search.first_is_root(sentence))
            for sentence in range(len(self._lengths))
        ]
        self._restricted_scores: dict[tuple[int, Arc, int], Floats] = {}
        self._arrival = count(0, -1)
        self._progress = [_Progress() for _ in self._lengths]
        self._parse([_Branch(sentence, {}) for sentence in range(len(self._lengths))])

    def members(self, sentence: int) -> list[LabelledGraph]:
        return list(self._progress[sentence].members.values())

    def run(self, sentences: Sequence[int], budget: int) -> list[int]:
        """Go on with some sentences. Returns those that would need more parses than the budget."""
        active, unfinished = list(sentences), []
        while active:
            branches, waiting = [], []
            for sentence in active:
                progress = self._progress[sentence]
                if (new := self._next_branches(sentence)) is None:
                    continue
                if progress.parses + len(new) > budget:
                    unfinished.append(sentence)
                    continue
                heapq.heappop(progress.agenda)
                progress.parses += len(new)
                branches += new
                waiting.append(sentence)
            self._parse(branches)
            active = waiting
        return sorted(unfinished)

    def _next_branches(self, sentence: int) -> list[_Branch] | None:
        """Collect members from the top of the agenda until a graph there breaks a rule. Returns the
        branches that are to replace that graph's branch, or None if the sentence is finished.
        """
        progress = self._progress[sentence]
        while progress.agenda:
            _, _, graph, branch = progress.agenda[0]
            key = graph.heads.tobytes() + graph.dependents.tobytes() + graph.labels.tobytes()
            if key not in progress.members:
                pairs = zip(graph.heads.tolist(), graph.dependents.tolist(), strict=True)
                names = map(self._arc_labels.__getitem__, graph.labels.tolist())
                arcs = dict(zip(pairs, names, strict=True))
                reason = self._scheme.checker.objection(
                    self._lengths[sentence], arcs, self._known[sentence]
                )
                if reason is not None:
                    return self._split(branch, reason)
                progress.members[key] = graph
            if len(progress.members) == self._k:
                break
            heapq.heappop(progress.agenda)
            branch.ranking = branch.ranking or self._rank(branch)
            if following := next(branch.ranking, None):
                self._admit(following, branch)
        progress.agenda.clear()
        return None

    def _split(self, branch: _Branch, reason: Reason) -> list[_Branch]:
        """Disjoint branches that hold all the graphs of this one that lack a fact of the reason."""
        facts: _Demands = {}
        for head, dependent, test, is_true in sorted(reason.facts):
            passing = self._scheme.passing(test)
            states = passing if is_true else self._anything ^ passing
            facts[head, dependent] = facts.get((head, dependent), self._anything) & states
        branches, demands = [], branch.demands
        for arc, states in facts.items():
            open_states = demands.get(arc, self._anything)
            if self._batch.scores[branch.sentence, *arc] == -np.inf:
                open_states &= self._absent
            if open_states & ~states:  # Otherwise every graph of the branch has this fact.
                branches.append(_Branch(branch.sentence, demands | {arc: open_states & ~states}))
                demands = demands | {arc: open_states & states}
        return branches

    def _admit(self, graph: LabelledGraph, branch: _Branch) -> None:
        entry = -graph.score, next(self._arrival), graph, branch
        heapq.heappush(self._progress[branch.sentence].agenda, entry)

    def _open_labels(self, sentence: int, arc: Arc, states: int) -> Floats:
        """The scores of an arc's labels, with -inf for those that are not among the states."""
        if (key := (sentence, arc, states)) not in self._restricted_scores:
            (scores,) = self._labels.of_arcs(sentence, np.array(arc[:1]), np.array(arc[1:]))
            is_open = [states >> label & 1 for label in range(len(scores))]
            self._restricted_scores[key] = np.where(is_open, scores, -np.inf)
        return self._restricted_scores[key]

    def _restricted(self, branches: Sequence[_Branch]) -> tuple[Search, Batch]:
        """A batch with a row for each branch, in which the demands hold."""
        search, batch = self._search.select(self._batch, [each.sentence for each in branches])
        required = np.zeros(batch.arcs_shape, bool) if batch.required is None else batch.required
        for row, branch in enumerate(branches):
            for arc, states in branch.demands.items():
                batch.scores[row, *arc] = self._open_labels(branch.sentence, arc, states).max()
                if not states & self._absent:
                    required[row, *arc] = True
        return search, Batch(
            batch.scores, batch.lengths, required if required.any() else None, batch.colours
        )

    def _apply_demands(self, branch: _Branch, graph: OpenGraph) -> OpenGraph:
        if branch.demands:
            arcs = zip(graph.heads.tolist(), graph.dependents.tolist(), strict=True)
            for at, arc in enumerate(arcs):
                if arc in branch.demands:
                    graph.label_scores[at] = self._open_labels(
                        branch.sentence, arc, branch.demands[arc]
                    )
        return graph

    def _parse(self, branches: list[_Branch]) -> None:
        """Put the best graph of each branch, if it has any, on its sentence's agenda."""
        groups = by_length(branches, lambda each: self._lengths[each.sentence], _CELLS_AT_A_TIME)
        for group in groups:
            search, batch = self._restricted(group)
            is_modest = batch.scan() == Status.ok
            # `Search.settle` needs arcs with positive scores, and log-probabilities have none.
            may_settle = bool((batch.scores > 0).any())
            values, graphs = search.best(batch, is_modest, has_graphs=True, may_settle=may_settle)
            assert graphs is not None
            rows, heads, dependents = graphs.nonzero()
            sentences = np.array([branch.sentence for branch in group])
            label_scores = self._labels.of_arcs(sentences[rows], heads, dependents)
            bounds = np.searchsorted(rows, np.arange(len(group) + 1)).tolist()
            # The chart may have added in float32, and branches are compared in float64.
            totals = np.bincount(rows, batch.scores[rows, heads, dependents], len(group)).tolist()
            for row in np.flatnonzero(values > -np.inf).tolist():
                own = slice(bounds[row], bounds[row + 1])
                graph = OpenGraph(totals[row], heads[own], dependents[own], label_scores[own])
                labels = self._apply_demands(group[row], graph).label_scores.argmax(-1)
                self._admit(LabelledGraph(*graph[:3], labels), group[row])

    def _rank(self, branch: _Branch) -> Iterator[LabelledGraph]:
        """A branch's graphs, from the best down. Its k best are enough: either they are all
        members, or the branch is split at the first that is not.
        """
        search, batch = self._restricted([branch])
        self._progress[branch.sentence].parses += 1
        values, graphs = jobs.ranked(search.plan(one_derivation=True), batch, self._k)
        found = self._labels.open_graphs(branch.sentence, values[:, 0], graphs[:, 0])
        return best_first(self._apply_demands(branch, graph) for graph in found)
