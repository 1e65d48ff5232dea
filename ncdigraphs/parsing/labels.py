"""Labelled scores. Each arc takes its label by itself, so the chart need see only arcs."""

import heapq
from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from ncdigraphs.kernels import labels
from ncdigraphs.kernels.plan import Bools, Floats, Ints
from ncdigraphs.parsing.scores import Scores, frozen


class Labels:
    """The choice of a label for each arc, for scores of shape (batch, n, n, labels)."""

    def __init__(self, scores: Scores) -> None:
        self._checked, self._scores, self._best = scores, scores.array, scores.best

    def _like_scores(self, direction: Floats | None) -> Floats:
        return frozen(
            self._scores[:0]
            if direction is None
            else direction.astype(self._scores.dtype, copy=False)
        )

    def _add_up(self, direction: Floats | None = None) -> labels.Totals:
        best = self._best.ravel()
        outputs = np.full(len(best), -np.inf), np.zeros(len(best)), np.zeros(len(best))
        totals = labels.Totals(best, self._like_scores(direction), *outputs)
        self._checked.over_arcs(labels.add_up, totals)
        return totals

    @cached_property
    def _totals(self) -> labels.Totals:
        return self._add_up()

    @property
    def total(self) -> Floats:
        """(batch, n, n): the log-sum-exp over the labels."""
        return frozen(self._totals.total.reshape(self._best.shape))

    def entropy(self, marginals: Floats) -> Floats:
        """What the labels add to each sentence's entropy, given the marginals of its arcs."""
        added: Floats = (marginals * self._totals.entropy.reshape(marginals.shape)).sum((1, 2))
        return added

    def mean(self, direction: Floats) -> Floats:
        """(batch, n, n): the expected value of a finite number for each label."""
        return self._add_up(direction).mean.reshape(self._best.shape)

    def spread(
        self, constant: Floats, slope: Floats | None = None, direction: Floats | None = None
    ) -> Floats:
        """Each label's probability, given its arc, times constant + slope × direction."""
        out = np.zeros(self._scores.shape, self._scores.dtype)
        factors = constant.ravel(), (constant if slope is None else slope).ravel()
        shares = labels.Shares(
            self._totals.best, self._totals.total, self._like_scores(direction), *factors, out
        )
        self._checked.over_arcs(labels.spread, shares)
        return out

    def choose(self, arcs: Bools, noise: np.random.Generator | None = None) -> Bools:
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
