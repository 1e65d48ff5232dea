"""Inference on a checked batch, in NumPy, with the batch axis always there."""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from ncdigraphs._errors import BudgetError, LimitError, NoMemberError
from ncdigraphs.grammar.parts import MH4, NONCROSSING
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch, contiguous
from ncdigraphs.kernels.interface import DOUBLE, SINGLE, Bools, Floats, Status
from ncdigraphs.kernels.jobs import Expectations
from ncdigraphs.kernels.plan import Plan
from ncdigraphs.parsing.labels import LabelledGraph, Labels, best_first, places
from ncdigraphs.parsing.scores import Scores
from ncdigraphs.parsing.search import Search

MAX_RESULT_BYTES = 4 << 30

# The parses that branch and bound may spend on a sentence, and on each graph after its first.
BUDGET, BUDGET_FOR_A_GRAPH = 5000, 50
# Up to here the sentences advance together. Then they go one by one, so that a batch whose
# sentences would all pass the budget fails soon.
SHARED_BUDGET = 200

# From here on, float64 has too few decimals left for the logs of probabilities.
_MAX_LOG_PARTITION = 1e12

_LARGE_DIRECTION = 1e20

_NO_GRAPHS = np.zeros(0, bool)

# A sentence's best graphs, from the best down.
_Ranking = list[LabelledGraph]


class Inference:
    """Only `top_k` and `sample` refuse a sentence that has no member. The rest give it -inf, and
    leave it to the caller to `insist`.
    """

    def __init__(self, search: Search, scores: Scores, required: Bools | None) -> None:
        self.search, self.scores = search, scores
        self.required = None if required is None else contiguous(required)
        self._has_rules = bool(search.scheme and search.scheme.rules)
        # The labels, all in one channel.
        allowed = search.scheme.allowed if search.scheme else None
        self._arc_labels = Labels(scores, allowed) if scores.labelled else None

    def batch(self, scores: Floats) -> Batch:
        """Scores for each arc or channel, under the constraints on the words and arcs."""
        scores, colours = self.search.masked(scores), self.search.lexicon.colours
        if scores is self.scores.array and self.required is None and colours is None:
            return self.scores.batch
        return Batch(contiguous(scores), self.scores.lengths, self.required, colours)

    @cached_property
    def labels(self) -> Labels | None:
        """The labels, in the channels of the family's automaton."""
        if (scheme := self.search.scheme) and scheme.rules:
            return Labels(self.scores, scheme.allowed, scheme.channel_of)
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
        if self._has_rules:
            values, found = self._as_arrays(self._by_branching(1), 1, graphs)
            return values[0], found[0] if graphs else found
        batch = self._for_max()
        # A mask may have taken away an arc's best label, and left it a huge negative score.
        is_modest = batch.scan() == Status.ok if self.search.scheme else self.scores.is_modest
        values, arcs = self.search.best(batch, is_modest, graphs)
        if arcs is None:
            return values, _NO_GRAPHS
        labels = self._arc_labels
        return values, labels.choose(arcs) if labels else arcs.view(bool)

    def top_k(self, k: int) -> tuple[Floats, Bools]:
        self._check_result_size(k)
        if self._has_rules:
            values, graphs = self._as_arrays(self._by_branching(k), k)
        elif self.scores.labelled:
            values, graphs = self._as_arrays(
                self._by_automaton(range(len(self.scores.lengths)), k), k
            )
        else:
            values, arcs = jobs.ranked(self.search.plan(one_derivation=True), self._for_max(), k)
            graphs = arcs.view(bool)
        self.insist(values[0])
        return values, graphs

    def _by_automaton(self, sentences: Sequence[int], k: int) -> list[_Ranking]:
        if not sentences:
            return []
        is_best = k == 1 and self._has_rules
        plan, labels = self.search.plan(not is_best, with_labels=True), self.labels
        assert labels
        _, batch = self.search.select(self.batch(labels.best), sentences)
        if is_best:
            values, graphs = jobs.best(plan, batch, DOUBLE, has_graphs=True)
            assert graphs is not None
            values, graphs = values[None], graphs[None]
        else:
            values, graphs = jobs.ranked(plan, batch, k)
        each = (
            labels.open_graphs(at, values[:, row], graphs[:, row])
            for row, at in enumerate(sentences)
        )
        return [list(islice(best_first(own), k)) for own in each]

    def _by_branching(self, k: int) -> list[_Ranking]:
        """Branch and bound needs no automaton of the rules, and on real scores it is the quicker
        way. The automaton takes over the hard sentences, if it fits: without crossing arcs at once,
        and with them, where it seldom fits, only as the last resort.
        """
        from ncdigraphs.parsing.branching import BranchAndBound

        assert self.search.scheme and self._arc_labels
        search = BranchAndBound(
            self.search, self.search.scheme, self._arc_labels, self._for_max(), k
        )
        size, budget = len(self.scores.lengths), BUDGET + (k - 1) * BUDGET_FOR_A_GRAPH
        hard = search.run(range(size), min(SHARED_BUDGET, budget))
        found: dict[int, _Ranking] = {}

        def try_automaton(sentences: list[int]) -> bool:
            try:
                found.update(zip(sentences, self._by_automaton(sentences, k), strict=True))
            except LimitError:
                return False
            return True

        if self.search.definition.space != NONCROSSING or not try_automaton(hard):
            for at, sentence in enumerate(hard):
                if not search.run([sentence], budget):
                    continue
                if try_automaton(hard[at:]):
                    break
                if not try_automaton([sentence]):
                    cause = (
                        f"the search for a best {self.search.name} passes its budget of {budget:,} "
                        "parses: the graphs that score best keep breaking the rules on labels"
                    )
                    raise BudgetError(sentence, cause)
        return [found[at] if at in found else search.members(at) for at in range(size)]

    def _as_arrays(
        self, rankings: list[_Ranking], k: int, has_graphs: bool = True
    ) -> tuple[Floats, Bools]:
        values = np.full((k, len(rankings)), -np.inf)
        graphs = np.zeros((k, *self.scores.array.shape), np.bool_) if has_graphs else _NO_GRAPHS
        for sentence, ranking in enumerate(rankings):
            for rank, graph in enumerate(ranking):
                values[rank, sentence] = graph.score
                if has_graphs:
                    graphs[rank, sentence, graph.heads, graph.dependents, graph.labels] = True
        # Two ways of adding up the same score may differ in the last digit.
        return np.minimum.accumulate(values), graphs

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
        """An arc that is taken is wrong with probability 1 - p, and one that is left out with
        probability p. So taking it saves 2p - 1 wrong arcs.
        """
        self.insist(self.expectations.log_partition)
        scores = self.scores
        gains = self.marginals() - 0.5
        gains[scores.array == -np.inf] = -np.inf
        checked = Scores(gains, scores.lengths, scores.labelled, self.search.definition.space)
        return Inference(self.search, checked, self.required).best(graphs=True)[1]

    def likely(self, numbers: Floats) -> Floats:
        """An array like the scores, with 0 for -inf and for each arc whose probability is 0. Such
        an arc may be masked by a huge score, whose product with 0 could overflow on the way.
        """
        marginals = self.marginals() if self.labels else self.expectations.marginals
        return np.where((marginals > 0) & (numbers != -np.inf), numbers, 0)

    def curvature(self, direction: Floats) -> Floats:
        """How the marginals change as the scores move in a direction."""
        direction = self.likely(direction.reshape(self.scores.array.shape))
        # The change is linear in the direction, so one that could overflow is scaled down.
        size = float(max(direction.max(initial=0), -direction.min(initial=0)))
        if _LARGE_DIRECTION < size < np.inf:
            with np.errstate(over="ignore"):
                scaled = self.curvature(direction / size) * np.float64(size)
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
                pairs = zip(heads.tolist(), dependents.tolist(), strict=True)
                named = {arc: (scheme.names[at],) for arc, at in zip(pairs, labels, strict=True)}
                is_allowed = scheme.allowed[places(heads, dependents), labels].all()
                fits[sentence] = is_allowed and scheme.checker.holds(int(lengths[sentence]), named)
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
