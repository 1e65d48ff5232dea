"""Inference on a checked batch, in NumPy, with the batch axis always there."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from ncdigraphs._errors import LimitError, NoMemberError
from ncdigraphs.grammar.parts import MH4, TREES
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch, contiguous
from ncdigraphs.kernels.interface import SINGLE, Bools, Floats, Status
from ncdigraphs.kernels.jobs import Expectations
from ncdigraphs.kernels.plan import Plan
from ncdigraphs.parsing import rankings
from ncdigraphs.parsing.labels import LabelledGraph, LabelScores, place_of
from ncdigraphs.parsing.scores import Scores
from ncdigraphs.parsing.search import Search

MAX_RESULT_BYTES = 4 << 30

# Past this log-partition, float64 has too few decimals left for log-probabilities.
_MAX_LOG_PARTITION = 1e12

# A direction with a larger entry is scaled down, since its tangents could overflow.
_LARGE_DIRECTION = 1e20

_NO_GRAPHS = np.zeros(0, bool)


def on_support(numbers: Floats, marginals: Floats) -> Floats:
    """A copy of an array shaped like the scores, with 0 in place of -inf and at each arc whose
    probability is 0. A caller may have masked such an arc with a huge negative score, which would
    overflow in later arithmetic.
    """
    return np.where((marginals > 0) & (numbers != -np.inf), numbers, 0)


class Inference:
    """`top_k`, `sample` and `mbr` raise if a sentence has no member. The other methods give it
    -inf, and the caller may then use `insist`.
    """

    def __init__(self, search: Search, scores: Scores, required: Bools | None) -> None:
        self.search, self.scores = search, scores
        self.required = None if required is None else contiguous(required)
        self._has_rules = bool(search.scheme and search.scheme.searched)
        # All the labels as one channel, for the parses that leave out the rules on labels.
        allowed = search.scheme.allowed if search.scheme else None
        self._arc_labels = LabelScores(scores, allowed) if scores.labelled else None

    def batch(self, scores: Floats) -> Batch:
        """The kernels' input: a score for each arc or channel, with this call's constraints."""
        scores, colours = self.search.masked(scores), self.search.lexicon.colours
        if scores is self.scores.array and self.required is None and colours is None:
            return self.scores.batch
        return Batch(contiguous(scores), self.scores.lengths, self.required, colours)

    @cached_property
    def labels(self) -> LabelScores | None:
        """The labels, in the channels of the family's automaton."""
        if (scheme := self.search.scheme) and scheme.searched and self.scores.labelled:
            return LabelScores(self.scores, scheme.allowed, scheme.channel_of)
        return self._arc_labels

    def _for_max(self) -> Batch:
        labels = self._arc_labels
        return self.batch(labels.best[..., 0] if labels else self.scores.best)

    @cached_property
    def _for_sums(self) -> tuple[Plan, Batch]:
        plan = self.search.plan(one_derivation=True, with_labels=True)
        return plan, self.batch(self.labels.total if self.labels else self.scores.array)

    def insist(self, values: Floats) -> None:
        """Raise if the best score or log-partition of a sentence says that it has no member."""
        if len(values) and values.item(sentence := values.argmin()) == -np.inf:
            length = self.scores.lengths[sentence]
            cause = f"no {self.search.name} on {length} vertices fits the scores and constraints"
            if self.search.scheme and (why := self.search.scheme.why_no_root()):
                cause += f": {why}"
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

    def argmax(self, best_effort: bool) -> tuple[Floats, Bools, rankings.Losses]:
        """The best scores and graphs, and what a best effort may have lost."""
        if not self._has_rules:
            return *self.best(graphs=True), {}
        found, losses = self._by_branching(1, best_effort)
        graphs = rankings.graphs_of(found, 1, self.scores.array.shape)
        return rankings.scores_of(found, 1)[0], graphs[0], losses

    def best(self, graphs: bool) -> tuple[Floats, Bools]:
        """The best scores, and if asked for, their graphs: empty where there is no member."""
        if self._has_rules:
            if graphs:
                return self.argmax(best_effort=False)[:2]
            return rankings.scores_of(self._by_branching(1)[0], 1)[0], _NO_GRAPHS
        batch = self._for_max()
        # A mask may have taken away an arc's best label, and left it a huge negative score.
        sums_fit_float32 = (
            batch.scan() == Status.ok if self.search.scheme else self.scores.sums_fit_float32
        )
        values, arcs = self.search.best(batch, sums_fit_float32, graphs)
        if arcs is None:
            return values, _NO_GRAPHS
        labels = self._arc_labels
        return values, labels.choose(arcs) if labels else arcs.view(bool)

    def top_k(self, k: int) -> tuple[Floats, Bools]:
        self._check_result_size(k)
        must_branch = self._has_rules or self.search.definition.space == TREES
        if self.scores.labelled or must_branch:
            shape = self.scores.array.shape
            every = range(shape[0])
            found = self._by_branching(k)[0] if must_branch else self._by_automaton(every, k)
            values, graphs = rankings.scores_of(found, k), rankings.graphs_of(found, k, shape)
        else:
            values, arcs = jobs.ranked(self.search.plan(one_derivation=True), self._for_max(), k)
            graphs = arcs.view(bool)
        self.insist(values[0])
        return values, graphs

    def _by_automaton(self, sentences: Sequence[int], k: int) -> list[rankings.Ranking]:
        if not sentences:
            return []
        is_best = k == 1 and self._has_rules
        plan = self.search.plan(one_derivation=not is_best, with_labels=True)
        assert self.labels
        _, batch = self.search.select(self.batch(self.labels.best), sentences)
        return rankings.by_automaton(plan, batch, self.labels, sentences, None if is_best else k)

    def _by_branching(
        self, k: int, best_effort: bool = False
    ) -> tuple[list[rankings.Ranking], rankings.Losses]:
        from ncdigraphs.parsing.scheme import scheme_of

        search, scores, space = self.search, self.scores, self.search.definition.space
        # Branch and bound works with labels and rules, so there is one label if there are none.
        labels = self._arc_labels or LabelScores(
            Scores(scores.array[..., None], scores.lengths, True, space)
        )
        if not search.scheme:
            size = scores.array.shape[-1] if scores.labelled else 1
            search = search._replace(scheme=scheme_of(search.definition, ("",) * size))
        batch, fallback = self.batch(labels.best[..., 0]), partial(self._by_automaton, k=k)
        return rankings.by_branching(search, labels, batch, k, fallback, best_effort)

    @cached_property
    def log_partition(self) -> Floats:
        return jobs.log_partition(*self._for_sums)

    @cached_property
    def expectations(self) -> Expectations:
        """The marginals are those of the channels. They are 0 where there is no member."""
        result = jobs.expectations(*self._for_sums)
        self.log_partition = result.log_partition
        self.insist_on_precision(result.log_partition)
        if self.labels:
            return result._replace(entropy=result.entropy + self.labels.entropy(result.marginals))
        return result

    def marginals(self) -> Floats:
        """A new array like the scores."""
        arcs = self.expectations.marginals
        return self.labels.spread(arcs) if self.labels else arcs.astype(self.scores.array.dtype)

    def mbr(self) -> Bools:
        """The graphs of minimum Bayes risk, where each wrong or missing arc costs 1.

        An arc with the marginal p costs 1 - p if it is taken, and p if it is left out. So taking
        it saves 2p - 1.
        """
        self.insist(self.expectations.log_partition)
        scores = self.scores
        gains = self.marginals() - 0.5
        gains[scores.array == -np.inf] = -np.inf
        checked = Scores(gains, scores.lengths, scores.labelled, self.search.definition.space)
        return Inference(self.search, checked, self.required).best(graphs=True)[1]

    def probabilities(self) -> Floats:
        """The marginals, to be read only. Those of unlabelled arcs are left in float64."""
        return self.marginals() if self.labels else self.expectations.marginals

    def marginal_tangents(self, direction: Floats) -> Floats:
        """The Hessian of the log-partition times a direction: the tangents of the marginals."""
        direction = on_support(direction.reshape(self.scores.array.shape), self.probabilities())
        # The result is linear in the direction, so it can be scaled back up afterwards.
        size = float(max(direction.max(initial=0), -direction.min(initial=0)))
        if _LARGE_DIRECTION < size < np.inf:
            with np.errstate(over="ignore"):
                scaled = self.marginal_tangents(direction / size) * np.float64(size)
                return scaled.astype(self.scores.array.dtype)
        mean = self.labels.mean(direction) if self.labels else direction.astype(float)
        change = jobs.marginal_tangents(*self._for_sums, contiguous(mean))
        if not self.labels:
            return change.astype(self.scores.array.dtype)
        arcs = self.expectations.marginals
        return self.labels.spread(change - arcs * mean, (arcs, direction))

    def score_of(self, graphs: Bools) -> Floats:
        """The score of a graph for each sentence, or -inf if it is not in the search space."""
        search, lengths = self.search, self.scores.lengths
        arcs = graphs.max(-1) if self.scores.labelled else graphs
        fits = graphs.sum(tuple(range(1, graphs.ndim))) == arcs.sum((1, 2))  # One label an arc.
        if self.required is not None:
            fits &= ~(self.required & ~arcs).any((1, 2))
        if search.definition.space == MH4:
            for sentence, n in enumerate(lengths):
                fits[sentence] &= search.has(sentence, arcs[sentence, :n, :n])
        else:  # It is quicker to parse, with these arcs required and all others forbidden.
            only = search.masked(contiguous(np.where(arcs, np.float32(0), np.float32(-np.inf))))
            batch = Batch(only, lengths, contiguous(arcs), search.lexicon.colours)
            fits &= jobs.best(search.for_max, batch, SINGLE, False)[0] == 0
        if scheme := search.scheme:
            for sentence in np.flatnonzero(fits).tolist():
                heads, dependents, labels = graphs[sentence].nonzero()
                graph = LabelledGraph(0, heads, dependents, labels)
                structure = search.structure(sentence, int(lengths[sentence]), graph)
                is_allowed = scheme.allowed[place_of(heads, dependents), labels].all()
                fits[sentence] = is_allowed and scheme.checker.holds(structure)
        return np.where(fits, self.scores.total(graphs), -np.inf)

    def sample(self, k: int, seed: int | None) -> Bools:
        self._check_result_size(k)
        noise = np.random.default_rng(seed)
        seeds = noise.integers(2**64, size=(len(self.scores.lengths), k), dtype=np.uint64)
        values, arcs = jobs.samples(*self._for_sums, seeds)
        self.insist(values)
        self.insist_on_precision(values)
        return self.labels.choose(arcs, noise) if self.labels else arcs.view(bool)

    def _check_result_size(self, k: int) -> None:
        if k * max(self.scores.array.size + 8 * len(self.scores.lengths), 1) > MAX_RESULT_BYTES:
            raise LimitError(
                f"{k} graphs a sentence pass the limit of {MAX_RESULT_BYTES >> 30} GiB"
            )
