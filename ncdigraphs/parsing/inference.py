"""Inference on a checked batch, in NumPy, with the batch axis always there."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from ncdigraphs._errors import LimitError, NoMemberError
from ncdigraphs.parsing import kbest, runner
from ncdigraphs.parsing.labels import Labels
from ncdigraphs.parsing.plan import Bools, Floats, Ints, Plan, Sentences
from ncdigraphs.parsing.runner import Expectations
from ncdigraphs.parsing.scores import Scores, frozen

MAX_RESULT_BYTES = 4 << 30

# From here on, float64 has too few decimals left for the logs of probabilities.
_MAX_LOG_PARTITION = 1e12

_NONE_REQUIRED = frozen(runner.NO_GRAPHS)


class Inference:
    """Only `top_k` and `sample` refuse a sentence that has no member. The rest give it -inf, and
    leave it to the caller to `insist`.
    """

    def __init__(
        self, family: str, plan: Plan, scores: Scores, colours: Ints, required: Bools | None
    ) -> None:
        self._family, self._plan, self.scores = family, plan, scores
        self._labels = Labels(scores) if scores.labelled else None
        forced = _NONE_REQUIRED if required is None else frozen(required)
        self._for_max = Sentences(scores.best, scores.lengths, forced, colours)

    @property
    def _for_sums(self) -> Sentences:
        return self._for_max._replace(scores=self._labels.total) if self._labels else self._for_max

    def insist(self, values: Floats) -> None:
        """Raise if the best score or log-partition of a sentence says that it has no member."""
        if len(values) and values[sentence := values.argmin()] == -np.inf:
            length = self.scores.lengths[sentence]
            cause = f"no {self._family} on {length} vertices fits the scores and constraints"
            raise NoMemberError(f"sentence {sentence}: {cause}", cause)

    def insist_on_precision(self, log_partition: Floats) -> None:
        """Raise if a sentence's probabilities would be rounding noise."""
        for sentence in np.flatnonzero(np.abs(log_partition) > _MAX_LOG_PARTITION):
            if np.isfinite(value := log_partition[sentence]):
                cause = (
                    f"the log-partition is {value:.3g}, and probabilities are lost to rounding "
                    f"beyond {_MAX_LOG_PARTITION:.0e}; to forbid an arc, give it -inf"
                )
                raise LimitError(f"sentence {sentence}: {cause}", cause)

    def best(self, graphs: bool) -> tuple[Floats, Bools]:
        """The best scores, and if asked for, their graphs: empty where there is no member."""
        dtype = self._for_max.scores.dtype if self.scores.is_modest else runner.DOUBLE
        values, arcs = runner.best(self._plan, self._for_max, dtype, graphs)
        return values, self._labels.choose(arcs) if graphs and self._labels else arcs

    @cached_property
    def log_partition(self) -> Floats:
        no_seeds = np.zeros((len(self.scores.lengths), 0), np.uint64)
        return runner.sums(self._plan, self._for_sums, no_seeds)[0]

    @cached_property
    def expectations(self) -> Expectations:
        """The marginals are 0 where there is no member."""
        result = runner.expectations(self._plan, self._for_sums)
        self.log_partition = result.log_partition
        self.insist_on_precision(result.log_partition)
        if not self._labels:
            return result
        marginals, entropy = self._labels.spread(result.marginals)
        return Expectations(result.log_partition, result.entropy + entropy, marginals)

    def score_of(self, graphs: Bools) -> Floats:
        """The score of a graph for each sentence, or -inf if it is not in the search space."""
        arcs = graphs.max(-1) if self._labels else graphs
        fits = graphs.sum(tuple(range(1, graphs.ndim))) == arcs.sum((1, 2))  # One label an arc.
        if len(self._for_max.required):
            fits &= ~(self._for_max.required & ~arcs).any((1, 2))
        # Parse with these arcs required and all others forbidden.
        only = frozen(np.where(arcs, np.float32(0), np.float32(-np.inf)))
        batch = self._for_max._replace(scores=only, required=frozen(arcs))
        fits &= runner.best(self._plan, batch, runner.SINGLE, graphs=False)[0] == 0
        return np.where(fits, self.scores.total(graphs), -np.inf)

    def sample(self, k: int, seed: int | None) -> Bools:
        self._check_result_size(k)
        noise = np.random.default_rng(seed)
        seeds = noise.integers(2**64, size=(len(self.scores.lengths), k), dtype=np.uint64)
        values, arcs = runner.sums(self._plan, self._for_sums, seeds)
        self.insist(values)
        self.insist_on_precision(values)
        return self._labels.choose(arcs, noise) if self._labels else arcs

    def top_k(self, k: int) -> tuple[Floats, Bools]:
        self._check_result_size(k)
        values = np.full((k, len(self.scores.lengths)), -np.inf)
        graphs = np.zeros((k, *self.scores.array.shape), np.bool_)
        for sentence in range(len(self.scores.lengths)):
            for rank, (value, arcs) in enumerate(islice(self._best_first(sentence), k)):
                values[rank, sentence], graphs[rank, sentence] = value, arcs
        self.insist(values[0])
        return values, graphs

    def _best_first(self, sentence: int) -> Iterator[tuple[float, Bools]]:
        graphs = kbest.best_first(self._plan, self._for_max, sentence)
        return self._labels.best_first(sentence, graphs) if self._labels else graphs

    def _check_result_size(self, k: int) -> None:
        if k * (self.scores.array.size + 8 * len(self.scores.lengths)) > MAX_RESULT_BYTES:
            raise LimitError(
                f"{k} graphs a sentence pass the limit of {MAX_RESULT_BYTES >> 30} GiB"
            )
