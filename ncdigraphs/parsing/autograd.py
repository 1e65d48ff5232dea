"""The bridge to PyTorch's autograd, in reverse and in forward mode, and under `torch.func`.

The kernels compute every value. A gradient is either constant, or is made of the marginals, whose
own derivative is one more pass: `marginal_tangents`.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

import torch
from numpy.typing import NDArray
from torch.autograd import forward_ad

from ncdigraphs._errors import Error

_Array = NDArray[Any]
# The derivative of the marginals in a direction, from an array to a tensor.
MarginalTangents = Callable[[_Array], Any]

_NO_VMAP = "ncfst does not support torch.vmap over its arguments; pass a batch of scores instead"


@dataclass(frozen=True)
class Derivative:
    """How a result depends on one or more tensors of scores, which are numbered from 0."""

    # `gradient(i, *tensors)` is the gradient with respect to tensor i. Its shape is that of the
    # result, followed by the axes of one sentence's scores.
    gradient: Callable[..., Any]
    # `in_use(i)` marks the entries of tensor i that the result depends on. At the other entries,
    # a tangent may hold anything, even NaN.
    in_use: Callable[[int], Any]


def is_tracked(tensor: Any) -> bool:
    """Whether a derivative with respect to the tensor may be asked for."""
    if tensor.requires_grad and torch.is_grad_enabled():
        return True
    try:
        tensor.data_ptr()
    except RuntimeError:  # `torch.func` has wrapped it, and shows only the innermost transform.
        trackers: list[bool] = []
        _Probe.apply(tensor, trackers.append)
        return any(trackers)
    return forward_ad.unpack_dual(tensor).tangent is not None


def contents(tensor: Any) -> _Array:
    """A copy of a tensor's numbers, with half precision widened. A view would not be safe, since
    `share_memory_` frees what it points to.
    """
    found: list[_Array] = []
    _ReadNumbers.apply(tensor.detach(), found.append)
    return found[0]


def widened(tensor: Any) -> Any:
    return tensor.float() if tensor.is_floating_point() and tensor.itemsize < 4 else tensor


def _nestable(jvp: Callable[..., Any]) -> Callable[..., Any]:
    """PyTorch turns forward mode off inside a `jvp`, so an outer forward transform would silently
    see a constant. Turn it on again, and strip this transform's own tangent from the saved tensors.
    """

    @wraps(jvp)
    def nested(context: Any, *tangents: Any) -> Any:
        with forward_ad._set_fwd_grad_enabled(True):
            saved = [forward_ad.unpack_dual(each).primal for each in context.saved_tensors]
            return jvp(context.function, saved, *tangents)

    return nested


class _Function(torch.autograd.Function):  # type: ignore[misc]
    """The last argument is a Python function, or several. Those before it are tensors."""

    @staticmethod
    def setup_context(context: Any, inputs: Sequence[Any], output: Any) -> None:
        *tensors, context.function = inputs
        # A teacher's scores may come from inference mode, whose tensors cannot be saved.
        tensors = [each.clone() if each.is_inference() else each for each in tensors]
        context.save_for_backward(*tensors)
        context.save_for_forward(*tensors)

    @staticmethod
    def vmap(*_: Any) -> None:
        raise Error(_NO_VMAP)


class _ReadNumbers(_Function):
    """Copies a tensor's numbers out. Under `torch.func`, only a `forward` sees them unwrapped."""

    @staticmethod
    def forward(tensor: Any, keep: Callable[[_Array], None]) -> Any:
        keep(widened(tensor).numpy(force=True).copy())
        return torch.empty(0)

    @staticmethod
    def jvp(*_: Any) -> Any:
        return torch.empty(0)


class _Probe(_Function):
    """Finds out whether any transform tracks a tensor. Each active one calls `setup_context`,
    and those in forward mode call `jvp`.
    """

    @staticmethod
    def forward(*_: Any) -> Any:
        return torch.empty(0)

    @staticmethod
    def setup_context(context: Any, inputs: Sequence[Any], output: Any) -> None:
        context.function = inputs[1]
        context.function(context.needs_input_grad[0])

    @staticmethod
    def jvp(context: Any, *_: Any) -> Any:
        context.function(True)
        return torch.empty(0)


class _Number(_Function):
    """Numbers that depend on some scores, with their `Derivative`."""

    @staticmethod
    def forward(values: Any, *_: Any) -> Any:
        return values.clone()

    @staticmethod
    def backward(context: Any, upstream: Any) -> tuple[Any, ...]:
        _, *scores = context.saved_tensors
        results: list[Any] = [None] * (len(scores) + 2)
        for which, own in enumerate(scores):
            if context.needs_input_grad[which + 1]:
                gradient = context.function.gradient(which, *scores)
                weights = upstream.reshape(upstream.shape + (1,) * (gradient.ndim - upstream.ndim))
                results[which + 1] = (weights * gradient).sum_to_size(own.shape)
        return tuple(results)

    @staticmethod
    @_nestable
    def jvp(derivative: Derivative, saved: list[Any], _: Any, *tangents: Any) -> Any:
        values, *scores = saved
        terms = (
            derivative.gradient(which, *scores) * tangent.where(derivative.in_use(which), 0)
            for which, tangent in enumerate(tangents)
            if tangent is not None
        )
        return sum(term.flatten(values.ndim).sum(-1) for term in terms).to(values.dtype)  # type: ignore[union-attr]


class _Marginals(_Function):
    @staticmethod
    def forward(values: Any, scores: Any, _: MarginalTangents) -> Any:
        return values.clone()

    @staticmethod
    def backward(context: Any, upstream: Any) -> tuple[None, Any, None]:
        return None, hessian_times(context.saved_tensors[1], upstream, context.function), None

    @staticmethod
    @_nestable
    def jvp(
        marginal_tangents: MarginalTangents, saved: list[Any], _: Any, tangent: Any, __: None
    ) -> Any:
        return hessian_times(saved[1], tangent, marginal_tangents)


class _HessianProduct(_Function):
    """The Hessian of the log-partition times a direction. The Hessian is symmetric, so both
    derivatives with respect to the direction are this same product.
    """

    @staticmethod
    def forward(scores: Any, direction: Any, marginal_tangents: MarginalTangents) -> Any:
        tracer = sys.modules.get("torch.fx.experimental.proxy_tensor")
        if tracer and tracer.get_innermost_proxy_mode():
            raise Error(
                "ncfst does not support torch.func.linearize of anything made from the marginals, "
                "since a trace cannot see into the parser; use torch.func.jvp"
            )
        try:
            numbers = contents(direction)
        except RuntimeError:
            raise Error(
                "ncfst does not support vectorize=True or is_grads_batched=True for second "
                "derivatives; leave it out, or use torch.func.hessian or torch.func.jacrev"
            ) from None
        return marginal_tangents(numbers)

    @staticmethod
    def backward(context: Any, upstream: Any) -> tuple[Any, Any, None]:
        scores = context.saved_tensors[0]
        return (
            torch.zeros_like(scores),
            _HessianProduct.apply(scores, upstream, context.function),
            None,
        )

    @staticmethod
    @_nestable
    def jvp(
        marginal_tangents: MarginalTangents, saved: list[Any], _: Any, tangent: Any, __: None
    ) -> Any:
        return _HessianProduct.apply(saved[0], tangent, marginal_tangents)

    @staticmethod
    def vmap(
        _: Any, axes: Sequence[int | None], scores: Any, directions: Any, marginal_tangents: Any
    ) -> Any:
        """Jacobians and Hessians map over directions."""
        if axes[0] is not None:
            raise Error(_NO_VMAP)
        each = [
            _HessianProduct.apply(scores, one, marginal_tangents)
            for one in directions.unbind(axes[1])
        ]
        return torch.stack(each), 0


class _NoThirdDerivative(_Function):
    """The identity, with a derivative that raises. The Hessian depends on the scores, but the
    kernels cannot differentiate it, and without this PyTorch would take that derivative to be 0.
    """

    @staticmethod
    def forward(scores: Any, _: None) -> Any:
        return scores.clone()

    @staticmethod
    def backward(*_: Any) -> None:
        raise Error(
            "ncfst gives no third derivative of the log-partition, and so no second derivative of "
            "marginals, entropy, cross_entropy or kl"
        )

    jvp = backward


def number(values: Any, scores: Sequence[Any], derivative: Derivative) -> Any:
    """`values` as a function of some tensors of scores."""
    return _Number.apply(values, *scores, derivative)


def marginals(values: Any, scores: Any, marginal_tangents: MarginalTangents) -> Any:
    return _Marginals.apply(values, scores, marginal_tangents)


def hessian_times(scores: Any, direction: Any, marginal_tangents: MarginalTangents) -> Any:
    return _HessianProduct.apply(
        _NoThirdDerivative.apply(scores, None), direction, marginal_tangents
    )
