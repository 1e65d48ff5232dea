"""Labelled scores. Each arc takes its label by itself, so the kernels need see only arcs."""

import heapq
from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from ncdigraphs.kernels.plan import Bools, Floats, Ints
from ncdigraphs.parsing.scores import Scores, frozen


class Labels:
    """The choice of a label for each arc, for scores of shape (batch, n, n, labels)."""

    def __init__(self, scores: Scores) -> None:
        self._scores = scores.array
        self._best: Floats = np.where(scores.real_arcs(), scores.best, -np.inf).astype(float)

    def _pieces(self) -> Iterator[tuple[int, Floats]]:
        """Each sentence's weights, relative to each arc's best label; 0 where there is no arc."""
        for sentence, best in enumerate(self._best):
            weights = np.zeros(self._scores.shape[1:])
            live = best > -np.inf
            weights[live] = np.exp(self._scores[sentence][live] - best[live][:, None])
            yield sentence, weights

    @cached_property
    def total(self) -> Floats:
        """(batch, n, n): the log-sum-exp over the labels."""
        total = self._best.copy()
        for sentence, weights in self._pieces():
            total[sentence] += np.log(np.maximum(weights.sum(-1), 1))
        return frozen(total)

    def spread(self, marginals: Floats) -> tuple[Floats, Floats]:
        """The marginals of labelled arcs, and the entropy that the labels add to each sentence."""
        labelled, entropy = np.empty_like(self._scores), np.empty(len(marginals))
        for sentence, weights in self._pieces():
            shares = weights / np.maximum(weights.sum(-1, keepdims=True), 1)
            labelled[sentence] = joint = marginals[sentence][..., None] * shares
            entropy[sentence] = -(joint * np.log(np.where(shares > 0, shares, 1))).sum()
        return labelled, entropy

    def choose(self, arcs: Bools, noise: np.random.Generator | None = None) -> Bools:
        """Give each arc of (..., batch, n, n) its best label, or with `noise`, a sampled one."""
        cells = np.nonzero(arcs)
        scores = self._scores[cells[-3:]] - self._best[cells[-3:]][:, None]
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
