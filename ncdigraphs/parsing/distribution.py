"""The distribution that arc scores put on the members of a family."""

from collections.abc import Callable
from copy import copy
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError, whole_number
from ncdigraphs._text import warn
from ncdigraphs.kernels.interface import Bools, Floats
from ncdigraphs.parsing.arguments import inference_for
from ncdigraphs.parsing.divergence import divergence
from ncdigraphs.parsing.inference import Inference
from ncdigraphs.parsing.rankings import shortfall
from ncdigraphs.parsing.scores import as_array
from ncdigraphs.parsing.tensors import is_tensor, uncompiled
from ncdigraphs.parsing.words import Words
from ncdigraphs.rules.definition import Definition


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
        labels: Any,
        required: Any,
        words: Words | None,
        tokens: Any = None,
    ) -> None:
        self._inference, self._label_names = inference_for(
            family, definition, scores, lengths, root, labelled, labels, required, words, tokens
        )
        if scheme := self._inference.search.scheme:
            for warning in scheme.warnings:
                warn(warning)
        self._tensor: Any = scores if is_tensor(scores) else None

    @uncompiled
    def argmax(self, *, best_effort: bool = False) -> Any:
        """The best graph. Among equals it is the same one on every run.

        With `best_effort`, a sentence whose search passes its budget gets a member all the same,
        and a warning says how far from the best it may be.
        """
        values, arcs, losses = self._inference.argmax(best_effort)
        self._inference.insist(values)
        for sentence, loss in losses.items():
            warn(f"sentence {sentence}: {shortfall(loss)}")
        return self._result(arcs)

    @uncompiled
    def mbr(self) -> Any:
        """The member with the fewest expected wrong arcs: the best under `marginals - 1/2`."""
        return self._result(self._inference.mbr())

    @uncompiled
    def max(self) -> Any:
        """The best graph's score; -inf if there is no member. Its gradient is `argmax`."""
        values, arcs = self._inference.best(graphs=self._is_tracked())
        return self._number(values, lambda _: self._result(arcs))

    @uncompiled
    def log_partition(self) -> Any:
        """The log of the sum of exp(score) over the members. Its gradient is `marginals`."""
        return self._number(self._log_partition(), self._marginals)

    @uncompiled
    def marginals(self, differentiable: bool | None = None) -> Any:
        """The probability of each arc. For its gradient, ask for `differentiable=True`."""
        self._inference.insist(self._inference.expectations.log_partition)
        is_wanted = self._wants_gradient(differentiable, "marginals")
        return self._marginals(self._tensor if is_wanted else None)

    @uncompiled
    def entropy(self, differentiable: bool | None = None) -> Any:
        """The entropy, in nats. For its gradient, ask for `differentiable=True`."""
        expectations = self._inference.expectations
        self._inference.insist(expectations.log_partition)
        if not self._wants_gradient(differentiable, "entropy"):
            return self._result(expectations.entropy)
        return self._number(
            expectations.entropy, lambda scores: -self._hessian_times(scores, scores)
        )

    @uncompiled
    def cross_entropy(self, other: "Distribution") -> Any:
        """H(self, other), in nats; inf if `other` lacks a graph that is possible here."""
        return self._compare(other, "cross_entropy")

    @uncompiled
    def kl(self, other: "Distribution") -> Any:
        """KL(self ‖ other), in nats; inf if `other` lacks a graph that is possible here."""
        return self._compare(other, "kl")

    def _compare(self, other: "Distribution", name: str) -> Any:
        ours, theirs = self._inference, self._matching(other, name)
        ours.insist(ours.expectations.log_partition)
        other._log_partition()
        values = divergence(ours, theirs) + (0 if name == "kl" else ours.expectations.entropy)
        if not (self._is_tracked() or other._is_tracked()):
            return (other if self._tensor is None else self)._result(values)
        import torch

        from ncdigraphs.parsing import autograd

        device = (other._tensor if self._tensor is None else self._tensor).device
        # An array takes part as a tensor that needs no gradient.
        first, second = sides = copy(self), copy(other)
        for side in sides:
            if side._tensor is None:
                scores = side._inference.scores
                side._tensor = torch.tensor(scores.array.reshape(scores.shape), device=device)

        def gradient(which: int, own: Any, others: Any) -> Any:
            if which:
                change = second._marginals(others) - first._marginals(own)
            else:
                others = autograd.widened(others).masked_fill(others == -torch.inf, 0)
                change = first._hessian_times(own, own - others if name == "kl" else -others)
            return first._only(values < np.inf, change)

        derivative = autograd.Derivative(gradient, lambda which: sides[which]._in_use())
        return autograd.number(first._result(values), [first._tensor, second._tensor], derivative)

    @uncompiled
    def log_prob(self, adjacency: Any) -> Any:
        """The log-probability of a graph; -inf, with no gradient, if it is not possible.

        `adjacency` is shaped like the scores, or has one more axis in front, as samples do.
        """
        scores = self._inference.scores
        array = as_array(adjacency, "adjacency")
        if array.shape[1:] == scores.shape:
            if not len(array):
                return self._result(np.zeros((0, len(scores.lengths))), batch_axis=1)
            each = [self.log_prob(graph) for graph in array]
            if self._tensor is None:
                return np.stack(each)
            import torch

            return torch.stack(each)
        graphs = scores.arc_set(array, "adjacency", scores.shape)
        log_partition, values = self._log_partition(), self._inference.score_of(graphs)
        possible = values > -np.inf
        self._inference.insist_on_precision(log_partition)
        values[possible] = np.minimum(values[possible] - log_partition[possible], 0)

        def gradient(scores: Any) -> Any:
            return self._only(possible, 1 * self._result(graphs) - self._marginals(scores))

        return self._number(values, gradient)

    @uncompiled
    def top_k(self, k: int, differentiable: bool | None = None) -> tuple[Any, Any]:
        """The scores and graphs of the k best members, best first, with k as the first axis.

        Where a sentence has fewer than k, the rest are empty graphs that score -inf. For the
        scores' gradient, ask for `differentiable=True`.
        """
        is_wanted = self._wants_gradient(differentiable, "top_k")
        values, arcs = self._inference.top_k(whole_number(k, "k", least=1))
        graphs = self._result(arcs, batch_axis=1)
        if not is_wanted:
            return self._result(values, batch_axis=1), graphs
        own = arcs.copy()  # The caller may change the graphs.
        return self._number(values, lambda _: self._result(own, batch_axis=1), batch_axis=1), graphs

    @uncompiled
    def sample(self, k: int = 1, seed: int | None = None) -> Any:
        """k independent graphs, with k as the first axis. A seed makes them the same each time.

        With no seed, scores that are a tensor draw one from PyTorch's generator.
        """
        if seed is None and self._tensor is not None:
            import torch

            seed = int(torch.randint(2**62, (), device="cpu"))
        seed = None if seed is None else whole_number(seed, "seed", least=0)
        return self._result(self._inference.sample(whole_number(k, "k", 0), seed), batch_axis=1)

    @uncompiled
    def relax(self, wider: "Distribution", margin: float = 0.0) -> tuple[Any, Any]:
        """The best graph here, or that of `wider` where it scores more than `margin` better or
        is the only one. Returns the graph, and whether it came from `wider`.
        """
        ours, theirs = self._inference, self._matching(wider, "relax")
        if not isinstance(margin, Real) or not margin >= 0:
            raise InputError(f"margin must be a number from 0 up, not {margin!r}")
        (our_best, graphs), (their_best, others) = ours.best(graphs=True), theirs.best(graphs=True)
        ours.insist(np.maximum(our_best, their_best))
        # Two grammars add in different orders, and one graph must not beat itself by rounding.
        gain = theirs.scores.total(others) - ours.scores.total(graphs)
        fell_back = (our_best == -np.inf) | ((their_best > -np.inf) & (gain > margin))
        graphs[fell_back] = others[fell_back]
        return self._result(graphs), self._result(fell_back)

    def _matching(self, other: "Distribution", name: str) -> Inference:
        """The other's inference, if each cell of its scores means the same arc as it does here."""
        scores = self._inference.scores
        if not isinstance(other, Distribution) or not scores.matches(other._inference.scores):
            raise InputError(f"{name} needs another distribution, of the same shape and lengths")
        theirs = {label: at for at, label in enumerate(other._label_names or ())}
        for at, label in enumerate(self._label_names or ()):
            if theirs.get(label, at) != at:
                raise InputError(
                    f"{name} needs the labels of both distributions in the same order, but "
                    f"{label!r} has the index {at} in this one and {theirs[label]} in the other"
                )
        return other._inference

    def _is_tracked(self) -> bool:
        if self._tensor is None:
            return False
        from ncdigraphs.parsing import autograd

        return autograd.is_tracked(self._tensor)

    def _wants_gradient(self, differentiable: bool | None, name: str) -> bool:
        if differentiable is None and self._is_tracked():
            warn(
                f"{name}() gives a result that is detached from the scores. Pass "
                "differentiable=True for its gradient, or differentiable=False to silence this.",
                UserWarning,
            )
        return bool(differentiable) and self._is_tracked()

    def _log_partition(self) -> Floats:
        if self._is_tracked():  # The gradient will need the marginals, so get both in one call.
            return self._inference.expectations.log_partition
        return self._inference.log_partition

    def _number(self, values: Floats, gradient: Callable[[Any], Any], batch_axis: int = 0) -> Any:
        """The values, with `gradient(scores)` as their gradient if one may be asked for."""
        result = self._result(values, batch_axis)
        if not self._is_tracked():
            return result
        from ncdigraphs.parsing import autograd

        derivative = autograd.Derivative(lambda _, own: gradient(own), lambda _: self._in_use())
        return autograd.number(result, [self._tensor], derivative)

    def _in_use(self) -> Any:
        return self._result(self._inference.scores.in_use())

    @uncompiled
    def _marginals(self, scores: Any) -> Any:
        """The marginals, as a function of these scores if they are given."""
        values = self._result(self._inference.marginals(), is_new=True)
        if scores is None:
            return values
        from ncdigraphs.parsing import autograd

        return autograd.marginals(values, scores, self._marginal_tangents)

    def _hessian_times(self, scores: Any, direction: Any) -> Any:
        from ncdigraphs.parsing import autograd

        return autograd.hessian_times(scores, direction, self._marginal_tangents)

    @uncompiled
    def _marginal_tangents(self, direction: Floats) -> Any:
        return self._result(self._inference.marginal_tangents(direction), is_new=True)

    def _only(self, sentences: Bools, gradient: Any) -> Any:
        """The gradient for these sentences, and none for the others."""
        mask = self._result(sentences)
        return gradient.where(mask.reshape(mask.shape + (1,) * (gradient.ndim - mask.ndim)), 0)

    def _result(self, array: NDArray[Any], batch_axis: int = 0, is_new: bool = False) -> Any:
        """Turn a batched array into what the caller expects."""
        dtype = self._inference.scores.array.dtype
        if array.dtype not in (bool, dtype):  # -inf means "impossible", so nothing may round to it.
            largest = np.finfo(dtype).max
            array = np.where(np.isinf(array), array, array.clip(-largest, largest)).astype(dtype)
        elif array.dtype == dtype and not is_new:  # The original may be kept for another call.
            array = array.copy()
        if not self._inference.scores.is_batch:
            array = array.squeeze(batch_axis)
        if self._tensor is None:
            return array[()]
        import torch

        return torch.from_numpy(array).to(self._tensor.device)
