"""Inference on a checked batch, in NumPy, with the batch axis always there."""

from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from ncdigraphs._errors import LimitError, NoMemberError
from ncdigraphs.grammar.parts import MH4
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch, contiguous
from ncdigraphs.kernels.interface import DOUBLE, SINGLE, Bools, Floats, Ints
from ncdigraphs.kernels.jobs import Expectations
from ncdigraphs.kernels.plan import Plan
from ncdigraphs.parsing.labels import Labels
from ncdigraphs.parsing.scores import Scores
from ncdigraphs.parsing.search import Search

MAX_RESULT_BYTES = 4 << 30

# From here on, float64 has too few decimals left for the logs of probabilities.
_MAX_LOG_PARTITION = 1e12


class Inference:
    """Only `top_k` and `sample` refuse a sentence that has no member. The rest give it -inf, and
    leave it to the caller to `insist`.
    """

    def __init__(self, search: Search, scores: Scores, required: Bools | None) -> None:
        self._search, self.scores = search, scores
        self._required = None if required is None else contiguous(required)
        self._labels = Labels(scores) if scores.labelled else None
        self._for_max = self._batch(scores.best)

    def _batch(self, scores: Floats) -> Batch:
        scores, colours = self._search.masked(scores), self._search.lexicon.colours
        if scores is self.scores.array and self._required is None and colours is None:
            return self.scores.batch
        return Batch(contiguous(scores), self.scores.lengths, self._required, colours)

    @cached_property
    def _for_sums(self) -> Batch:
        return self._batch(self._labels.total) if self._labels else self._for_max

    def insist(self, values: Floats) -> None:
        """Raise if the best score or log-partition of a sentence says that it has no member."""
        if len(values) and values.item(sentence := values.argmin()) == -np.inf:
            length = self.scores.lengths[sentence]
            cause = f"no {self._search.name} on {length} vertices fits the scores and constraints"
            raise NoMemberError(f"sentence {sentence}: {cause}", cause)

    def insist_on_precision(self, log_partition: Floats) -> None:
        """Raise if a sentence's probabilities would be rounding noise."""
        for sentence in (np.abs(log_partition) > _MAX_LOG_PARTITION).nonzero()[0].tolist():
            if np.isfinite(value := log_partition[sentence]):
                cause = (
                    f"the log-partition is {value:.3g}, and probabilities are lost to rounding "
                    f"beyond {_MAX_LOG_PARTITION:.0e}; to forbid an arc, give it -inf"
                )
                raise LimitError(f"sentence {sentence}: {cause}", cause)

    def best(self, graphs: bool) -> tuple[Floats, Bools]:
        """The best scores, and if asked for, their graphs: empty where there is no member."""
        search, batch = self._search, self._for_max
        dtype = self.scores.best.dtype if self.scores.is_modest else DOUBLE
        settle = partial(search.settle, batch) if search.for_max.has_windows else None
        values, arcs = jobs.best(search.for_max, batch, dtype, graphs, settle)
        if arcs is None:
            return values, np.zeros(0, bool)
        return values, self._labels.choose(arcs) if self._labels else arcs.view(bool)

    @cached_property
    def log_partition(self) -> Floats:
        return jobs.log_partition(self._search.for_sums(), self._for_sums)

    @cached_property
    def expectations(self) -> Expectations:
        """The marginals are 0 where there is no member."""
        result = jobs.expectations(self._search.for_sums(), self._for_sums)
        self.log_partition = result.log_partition
        self.insist_on_precision(result.log_partition)
        if self._labels:
            return result._replace(entropy=result.entropy + self._labels.entropy(result.marginals))
        return result

    def marginals(self) -> Floats:
        """A new array like the scores."""
        arcs = self.expectations.marginals
        return self._labels.spread(arcs) if self._labels else arcs.astype(self.scores.array.dtype)

    def curvature(self, direction: Floats) -> Floats:
        """How the marginals change as the scores move in a direction."""
        direction = self.scores.finite(direction.reshape(self.scores.array.shape))
        mean = self._labels.mean(direction) if self._labels else direction.astype(float)
        change = jobs.marginal_tangents(self._search.for_sums(), self._for_sums, contiguous(mean))
        if not self._labels:
            return change.astype(self.scores.array.dtype)
        arcs = self.expectations.marginals
        return self._labels.spread(change - arcs * mean, (arcs, direction))

    def divergence(self, other: "Inference") -> Floats:
        """KL(self ‖ other), for the same sentences."""
        own, theirs = (self.scores.finite(each.scores.array) for each in (self, other))
        arcs, means = self.expectations.marginals, np.subtract(own, theirs, dtype=float)
        if self._labels:
            means = self._labels.mean(means)
        is_finite = ~self._has_more_than(other)
        other.insist_on_precision(other.log_partition)
        values = (arcs * means).sum((1, 2)) - self.log_partition + other.log_partition
        return np.where(is_finite, np.maximum(values, 0), np.inf)

    def _has_more_than(self, other: "Inference") -> Bools:
        """Whether each sentence can have a graph here that it cannot have there. That is asked of
        the parser, since a marginal of 0 may be a tiny one that was rounded.
        """
        real, is_possible = self.scores.real_arcs(), self.scores.best > -np.inf
        search, found = self._search, np.zeros(len(real), bool)

        def most(
            gains: Any, plan: Plan = search.for_max, colours: Ints | None = search.lexicon.colours
        ) -> Floats:
            batch = self._batch(np.where(is_possible, np.float32(gains), np.float32(-np.inf)))
            batch = Batch(batch.scores, batch.lengths, batch.required, colours)
            return jobs.best(plan, batch, SINGLE, False)[0]

        lost = (other.scores.array == -np.inf) & (self.scores.array > -np.inf)
        lost = lost.any(-1) if self._labels else lost
        if other._search.lexicon.forbidden is not None:
            lost |= other._search.lexicon.forbidden
        if (lost & real).any():
            found |= most(lost & real) > 0
        if other._required is not None:
            found |= most(-1.0 * other._required) > -other._required.sum((1, 2))
        plan, colours = search.outside(other._search, *real.shape[:2])
        return found | (most(0, plan, colours) > -np.inf) if plan and len(real) else found

    def score_of(self, graphs: Bools) -> Floats:
        """The score of a graph for each sentence, or -inf if it is not in the search space."""
        arcs = graphs.max(-1) if self._labels else graphs
        fits = graphs.sum(tuple(range(1, graphs.ndim))) == arcs.sum((1, 2))  # One label an arc.
        if self._required is not None:
            fits &= ~(self._required & ~arcs).any((1, 2))
        if self._search.definition.space == MH4:
            for sentence, n in enumerate(self.scores.lengths):
                fits[sentence] &= self._search.has(sentence, arcs[sentence, :n, :n])
        else:  # It is quicker to parse, with these arcs required and all others forbidden.
            only = self._search.masked(
                contiguous(np.where(arcs, np.float32(0), np.float32(-np.inf)))
            )
            batch = Batch(only, self.scores.lengths, contiguous(arcs), self._for_max.colours)
            fits &= jobs.best(self._search.for_max, batch, SINGLE, False)[0] == 0
        return np.where(fits, self.scores.total(graphs), -np.inf)

    def sample(self, k: int, seed: int | None) -> Bools:
        self._check_result_size(k)
        noise = np.random.default_rng(seed)
        seeds = noise.integers(2**64, size=(len(self.scores.lengths), k), dtype=np.uint64)
        values, arcs = jobs.samples(self._search.for_sums(), self._for_sums, seeds)
        self.insist(values)
        self.insist_on_precision(values)
        return self._labels.choose(arcs, noise) if self._labels else arcs.view(bool)

    def top_k(self, k: int) -> tuple[Floats, Bools]:
        self._check_result_size(k)
        values, found_arcs = jobs.ranked(self._search.for_sums(), self._for_max, k)
        arcs = found_arcs.view(bool)
        self.insist(values[0])
        if not self._labels:
            return values, arcs
        graphs = np.zeros((k, *self.scores.array.shape), np.bool_)
        for sentence, own in enumerate(values.T.copy()):
            unlabelled = zip(own[own > -np.inf].tolist(), arcs[:, sentence], strict=False)
            for rank, found in enumerate(islice(self._labels.best_first(sentence, unlabelled), k)):
                values[rank, sentence], graphs[rank, sentence] = found
        return values, graphs

    def _check_result_size(self, k: int) -> None:
        if k * max(self.scores.array.size + 8 * len(self.scores.lengths), 1) > MAX_RESULT_BYTES:
            raise LimitError(
                f"{k} graphs a sentence pass the limit of {MAX_RESULT_BYTES >> 30} GiB"
            )
