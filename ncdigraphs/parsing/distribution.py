"""The distribution that arc scores put on the members of a family."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError, whole_number
from ncdigraphs.kernels.plan import Floats
from ncdigraphs.parsing.inference import Inference
from ncdigraphs.parsing.scores import Scores, as_array, is_tensor
from ncdigraphs.parsing.search import Definition, Search
from ncdigraphs.parsing.words import Words, lexicon_of


class Distribution:
    """p(graph) ∝ exp(the sum of its arcs' scores), over a family. See `Family.distribution`.

    Results are NumPy values, or tensors if the scores are one, in the scores' precision. A graph
    is a boolean array shaped like the scores. For a batch, each number has a batch axis.
    """

    def __init__(
        self,
        family: str,
        definition: Definition,
        scores: Any,
        lengths: Any,
        root: str | None,
        labelled: bool,
        required: Any,
        words: Words | None,
    ) -> None:
        checked = Scores(scores, lengths, labelled, definition.space)
        if required is not None:
            shape = checked.shape[:-1] if labelled else checked.shape
            required = checked.arc_set(required, "required", shape)
        lexicon = lexicon_of(words, root, checked.lengths, checked.array.shape[1], checked.is_batch)
        self._inference = Inference(Search.of(family, definition, lexicon), checked, required)
        self._tensor = scores if is_tensor(scores) else None

    def argmax(self) -> Any:
        """The best graph. Among equals it is the same one on every run."""
        values, arcs = self._inference.best(graphs=True)
        self._inference.insist(values)
        return self._result(arcs)

    def max(self) -> Any:
        """The best graph's score; -inf if there is no member. Its gradient is `argmax`."""
        values, arcs = self._inference.best(graphs=self._needs_gradient())
        return self._differentiable(values, lambda: arcs)

    def log_partition(self) -> Any:
        """The log of the sum of exp(score) over the members. Its gradient is `marginals`."""
        return self._differentiable(
            self._log_partition(), lambda: self._inference.expectations.marginals
        )

    def marginals(self) -> Any:
        """The probability of each arc."""
        self._inference.insist(self._inference.expectations.log_partition)
        return self._result(self._inference.expectations.marginals)

    def entropy(self) -> Any:
        """The entropy, in nats."""
        self._inference.insist(self._inference.expectations.log_partition)
        return self._result(self._inference.expectations.entropy)

    def log_prob(self, adjacency: Any) -> Any:
        """The log-probability of a graph; -inf, with no gradient, if it is not possible.

        `adjacency` is shaped like the scores, or has one more axis in front, as samples do.
        """
        scores = self._inference.scores
        array = as_array(adjacency, "adjacency")
        if array.shape[1:] == scores.shape and len(array):
            each = [self.log_prob(graph) for graph in array]
            if self._tensor is None:
                return np.stack(each)
            import torch

            return torch.stack(each)
        graphs = scores.arc_set(array, "adjacency", scores.shape)
        values = self._inference.score_of(graphs)
        possible, log_partition = values > -np.inf, self._log_partition()
        self._inference.insist_on_precision(log_partition)
        values[possible] = np.minimum(values[possible] - log_partition[possible], 0)

        def gradient() -> Floats:
            slope: Floats = graphs - self._inference.expectations.marginals
            slope[~possible] = 0
            return slope

        return self._differentiable(values, gradient)

    def top_k(self, k: int) -> tuple[Any, Any]:
        """The scores and graphs of the k best members, best first, with k as the first axis.

        Where a sentence has fewer than k, the rest are empty graphs that score -inf.
        """
        values, graphs = self._inference.top_k(whole_number(k, "k", least=1))
        return self._result(values, batch_axis=1), self._result(graphs, batch_axis=1)

    def sample(self, k: int = 1, seed: int | None = None) -> Any:
        """k independent graphs, with k as the first axis. A seed makes them the same each time."""
        seed = None if seed is None else whole_number(seed, "seed", least=0)
        return self._result(self._inference.sample(whole_number(k, "k", 0), seed), batch_axis=1)

    def relax(self, wider: "Distribution", margin: float = 0.0) -> tuple[Any, Any]:
        """The best graph here, or that of `wider` where it scores more than `margin` better or
        is the only one. Returns the graph, and whether it came from `wider`.
        """
        ours = self._inference
        if not isinstance(wider, Distribution) or not ours.scores.matches(wider._inference.scores):
            raise InputError("relax needs another distribution, of the same shape and lengths")
        if not isinstance(margin, Real) or not margin >= 0:
            raise InputError(f"margin must be a number from 0 up, not {margin!r}")
        theirs = wider._inference
        (our_best, graphs), (their_best, others) = ours.best(graphs=True), theirs.best(graphs=True)
        ours.insist(np.maximum(our_best, their_best))
        # Two grammars add in different orders, and one graph must not beat itself by rounding.
        gain = theirs.scores.total(others) - ours.scores.total(graphs)
        fell_back = (our_best == -np.inf) | ((their_best > -np.inf) & (gain > margin))
        graphs[fell_back] = others[fell_back]
        return self._result(graphs), self._result(fell_back)

    def _needs_gradient(self) -> bool:
        if self._tensor is None:
            return False
        import torch

        return bool(self._tensor.requires_grad and torch.is_grad_enabled())

    def _log_partition(self) -> Floats:
        if self._needs_gradient():  # One inside pass then serves the outside pass too.
            return self._inference.expectations.log_partition
        return self._inference.log_partition

    def _differentiable(self, values: Floats, gradient: Callable[[], NDArray[Any]]) -> Any:
        if not self._needs_gradient():
            return self._result(values)
        from ncdigraphs.parsing.autograd import with_gradient

        return with_gradient(self._tensor, self._result(values), self._result(gradient()))

    def _result(self, array: NDArray[Any], batch_axis: int = 0) -> Any:
        """Turn a batched array into what the caller expects."""
        dtype = self._inference.scores.array.dtype
        if array.dtype not in (bool, dtype):  # -inf means "impossible", so nothing may round to it.
            largest = np.finfo(dtype).max
            array = np.where(np.isinf(array), array, array.clip(-largest, largest)).astype(dtype)
        elif array.dtype == dtype:  # The original may be kept for another call.
            array = array.copy()
        if not self._inference.scores.is_batch:
            array = array.squeeze(batch_axis)
        if self._tensor is None:
            return array[()]
        import torch

        return torch.from_numpy(array).to(self._tensor.device)
