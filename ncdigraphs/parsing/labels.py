"""Labelled scores. Each arc takes its label by itself, so the chart need see only arcs."""

import heapq
from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from ncdigraphs.kernels.batch import contiguous
from ncdigraphs.kernels.interface import Bools, Floats, Ints
from ncdigraphs.kernels.jobs import Graphs
from ncdigraphs.parsing.scores import Scores


class Labels:
    """The choice of a label for each arc, for scores of shape (batch, n, n, labels)."""

    def __init__(self, scores: Scores) -> None:
        self._batch, self._scores, self._best = scores.batch, scores.array, scores.best

    def _like_scores(self, direction: Floats) -> Floats:
        return contiguous(direction.astype(self._scores.dtype, copy=False))

    @cached_property
    def _totals(self) -> tuple[Floats, Floats, Floats]:
        return self._batch.add_up_labels(self._best, None)

    @property
    def total(self) -> Floats:
        """(batch, n, n): the log-sum-exp over the labels."""
        return self._totals[0]

    def entropy(self, marginals: Floats) -> Floats:
        """What the labels add to each sentence's entropy, given the marginals of its arcs."""
        added: Floats = (marginals * self._totals[1]).sum((1, 2))
        return added

    def mean(self, direction: Floats) -> Floats:
        """(batch, n, n): the expected value of a finite number for each label."""
        return self._batch.add_up_labels(self._best, self._like_scores(direction))[2]

    def spread(self, constant: Floats, scaled: tuple[Floats, Floats] | None = None) -> Floats:
        """Each label's probability, given its arc, times `constant` plus the product of `scaled`:
        a factor for each arc, and a direction like the scores.
        """
        scaled = scaled and (scaled[0], self._like_scores(scaled[1]))
        return self._batch.spread_labels(self._best, self.total, constant, scaled)

    def choose(self, arcs: Graphs, noise: "np.random.Generator | None" = None) -> Bools:
        """Give each arc of (..., batch, n, n) its best label, or with `noise`, a sampled one."""
        cells = np.nonzero(arcs)
        scores = self._scores[cells[-3:]].astype(float) - self._best[cells[-3:]][:, None]
        if noise:
            scores += noise.gumbel(size=scores.shape)
        labelled = np.zeros((*arcs.shape, self._scores.shape[-1]), np.bool_)
        labelled[(*cells, scores.argmax(-1))] = True
        return labelled

    def best_first(
        self, sentence: int, graphs: Iterator[tuple[float, Bools]]
    ) -> Iterator[tuple[float, Bools]]:
        """Every labelled graph from the best down, given the graphs under their best labels."""
        scores = self._scores[sentence]
        arrival = count()
        # Minus the score, a tie-break, the arcs, each one's rank of label, the last one changed.
        agenda: list[tuple[float, int, Bools, Ints, int]] = []

        def admit_graph() -> None:
            if (graph := next(graphs, None)) is not None:
                ranks = np.zeros(graph[1].sum(), np.int64)
                heapq.heappush(agenda, (-graph[0], next(arrival), graph[1], ranks, 0))

        admit_graph()
        while agenda:
            cost, _, arcs, ranks, changed = heapq.heappop(agenda)
            if not ranks.any():
                admit_graph()
            choices = scores[arcs].astype(float)
            order = np.argsort(-choices, axis=-1, kind="stable")
            labelled = np.zeros(scores.shape, np.bool_)
            labelled[(*np.nonzero(arcs), order[np.arange(len(ranks)), ranks])] = True
            yield -cost, labelled
            for arc in range(changed, len(ranks)):
                now, *worse = choices[arc, order[arc, ranks[arc] : ranks[arc] + 2]]
                if worse and worse[0] > -np.inf:
                    lower = ranks + (np.arange(len(ranks)) == arc)
                    entry = cost + (now - worse[0]), next(arrival), arcs, lower, arc
                    heapq.heappush(agenda, entry)
