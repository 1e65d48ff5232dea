"""From labelled scores to the scores of channels, and from the parser's results back to labels.

A channel is a set of labels that no rule tells apart; without rules on labels there is only one.
Given its channel, an arc's label is independent of the rest of the graph. So the chart needs only
each channel's best score, or its log-sum-exp.
"""

import heapq
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from ncdigraphs.kernels.batch import contiguous
from ncdigraphs.kernels.interface import Bools, Floats, Ints, Place
from ncdigraphs.kernels.jobs import Graphs
from ncdigraphs.parsing.scores import Scores


class LabelledGraph(NamedTuple):
    score: float
    heads: Ints
    dependents: Ints
    labels: Ints


class OpenGraph(NamedTuple):
    """A graph whose arcs have yet to get their labels."""

    score: float  # With the best label on each arc.
    heads: Ints
    dependents: Ints
    label_scores: Floats  # (arcs, labels), with -inf where the arc may not have the label.


def cells_of(graphs: Graphs | Bools) -> tuple[Ints, ...]:
    """`nonzero` for an array of 0 and 1. With more than one axis, it is several times as fast."""
    return np.unravel_index(np.flatnonzero(graphs.view(bool)), graphs.shape)


def listed_cells(graph: Bools) -> list[tuple[int, ...]]:
    """Each arc as its head, its dependent and perhaps its label, in order."""
    return list(zip(*(axis.tolist() for axis in cells_of(graph)), strict=True))


def place_of(heads: Ints, dependents: Ints) -> Ints:
    """The `Place` of each arc."""
    later = np.where(heads < dependents, Place.rightward, Place.leftward)
    return np.where(heads == 0, Place.from_first, np.where(dependents == 0, Place.to_first, later))


class LabelScores:
    """Scores of shape (batch, n, n, labels), with their labels grouped into channels.

    `allowed` is (places, labels): the labels that an arc may have at each `Place`. `channel_of`
    has the channel of each label. An array with a number for each channel is (batch, n, n,
    channels).
    """

    def __init__(
        self, scores: Scores, allowed: Bools | None = None, channel_of: Ints | None = None
    ) -> None:
        self._batch, self._scores, self._masks = scores.batch, scores.array, None
        self._unmasked_best = scores.best
        if allowed is not None or channel_of is not None:
            is_in = np.ones((len(Place), 1, scores.array.shape[-1]), bool)
            if allowed is not None:
                is_in &= allowed[:, None]
            if channel_of is not None:
                is_in = is_in & (channel_of == np.arange(channel_of.max() + 1)[:, None])
            self._masks = np.where(is_in, 0, -np.inf).astype(scores.array.dtype)

    @cached_property
    def best(self) -> Floats:
        """The score of each channel's best label."""
        if self._masks is None:
            return self._unmasked_best[..., None]
        return self._batch.best_labels(self._masks)

    def _like_scores(self, direction: Floats) -> Floats:
        return contiguous(direction.astype(self._scores.dtype, copy=False))

    @cached_property
    def _totals(self) -> tuple[Floats, Floats, Floats]:
        return self._batch.add_up_labels(self._masks, self.best, None)

    @property
    def total(self) -> Floats:
        """The log-sum-exp over each channel's labels."""
        return self._totals[0]

    def entropy(self, marginals: Floats) -> Floats:
        """What the labels add to each sentence's entropy, given the marginals of its channels."""
        added: Floats = (marginals * self._totals[1]).sum((1, 2, 3))
        return added

    def mean(self, direction: Floats) -> Floats:
        """Each channel's expected value of a finite direction that is shaped like the scores."""
        return self._batch.add_up_labels(self._masks, self.best, self._like_scores(direction))[2]

    def spread(self, constant: Floats, scaled: tuple[Floats, Floats] | None = None) -> Floats:
        """Share a number for each channel out among its labels; see `Batch.spread_labels`."""
        scaled = scaled and (scaled[0], self._like_scores(scaled[1]))
        return self._batch.spread_labels(self._masks, self.best, self.total, constant, scaled)

    def of_arcs(
        self, sentences: Ints | int, heads: Ints, dependents: Ints, channels: Ints | int = 0
    ) -> Floats:
        """(arcs, labels): the scores of some arcs, with -inf for a label that one may not have."""
        scores: Floats = self._scores[sentences, heads, dependents].astype(float)
        if self._masks is not None:
            scores += self._masks[place_of(heads, dependents), channels]
        return scores

    def choose(self, graphs: Graphs, noise: "np.random.Generator | None" = None) -> Bools:
        """Give each arc of (..., batch, n, n) its best label, or with `noise`, a sampled one."""
        cells = np.nonzero(graphs)
        sentences, heads, dependents = cells[-3:]
        scores = self.of_arcs(sentences, heads, dependents, graphs[cells].astype(np.int64) - 1)
        if noise:
            scores = scores - scores.max(-1, keepdims=True) + noise.gumbel(size=scores.shape)
        labelled = np.zeros((*graphs.shape, self._scores.shape[-1]), np.bool_)
        labelled[(*cells, scores.argmax(-1))] = True
        return labelled

    def open_graphs(self, sentence: int, values: Floats, graphs: Graphs) -> Iterator[OpenGraph]:
        """One sentence's graphs from the kernels, leaving out those that score -inf."""
        for value, graph in zip(values.tolist(), graphs, strict=True):
            if value > -np.inf:
                heads, dependents = graph.nonzero()
                channels = graph[heads, dependents].astype(np.int64) - 1
                yield OpenGraph(
                    value, heads, dependents, self.of_arcs(sentence, heads, dependents, channels)
                )


def best_first(graphs: Iterable[OpenGraph]) -> Iterator[LabelledGraph]:
    """Every labelled graph from the best down, given the open graphs in that order."""
    arrival, graphs = count(), iter(graphs)
    # An entry has the negated score, a tie-break, the graph, the rank of each arc's label, and the
    # arc that changed last. Earlier arcs do not change again, so each labelling comes up once.
    agenda: list[tuple[float, int, OpenGraph, Ints, int]] = []

    def admit_graph() -> None:
        if (graph := next(graphs, None)) is not None:
            ranks = np.zeros(len(graph.heads), np.int64)
            heapq.heappush(agenda, (-graph.score, next(arrival), graph, ranks, 0))

    admit_graph()
    while agenda:
        cost, _, graph, ranks, changed = heapq.heappop(agenda)
        if not ranks.any():
            admit_graph()
        order, arcs = np.argsort(-graph.label_scores, axis=-1, kind="stable"), np.arange(len(ranks))
        yield LabelledGraph(-cost, graph.heads, graph.dependents, order[arcs, ranks])
        for arc in range(changed, len(ranks)):
            now, *worse = graph.label_scores[arc, order[arc, ranks[arc] : ranks[arc] + 2]]
            if worse and worse[0] > -np.inf:
                entry = cost + (now - worse[0]), next(arrival), graph, ranks + (arcs == arc), arc
                heapq.heappush(agenda, entry)
