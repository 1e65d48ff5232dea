"""The bridge to PyTorch's autograd, in reverse and in forward mode, and under `torch.func`.

The kernels compute every value. A gradient is either constant, or is made of the marginals, whose
own derivative is one more pass: `curvature`.
"""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from numpy.typing import NDArray
from torch.autograd import forward_ad

from ncdigraphs._errors import Error

_Array = NDArray[Any]
# The derivative of the marginals in a direction, from an array to a tensor.
Curvature = Callable[[_Array], Any]

_NO_VMAP = "ncfst does not support torch.vmap over its arguments; pass a batch of scores instead"


def is_tracked(tensor: Any) -> bool:
    """Whether a derivative with respect to the tensor may be asked for."""
    if tensor.requires_grad and torch.is_grad_enabled():
        return True
    return forward_ad.unpack_dual(tensor).tangent is not None


def contents(tensor: Any) -> _Array:
    """A tensor's numbers, with half precision widened. They are not copied if they need not be."""
    found: list[_Array] = []
    _Look.apply(tensor.detach(), found.append)
    return found[0]


class _Function(torch.autograd.Function):  # type: ignore[misc]
    """The last argument is a Python function. Those before it are tensors."""

    @staticmethod
    def setup_context(context: Any, inputs: Sequence[Any], output: Any) -> None:
        *tensors, context.function = inputs
        context.save_for_backward(*tensors)
        context.save_for_forward(*tensors)

    @staticmethod
    def vmap(*_: Any) -> None:
        raise Error(_NO_VMAP)


class _Look(_Function):
    """Under `torch.func`, only a function like this sees a tensor that has its numbers."""

    @staticmethod
    def forward(tensor: Any, keep: Callable[[_Array], None]) -> Any:
        is_half = tensor.is_floating_point() and tensor.itemsize < 4
        keep((tensor.float() if is_half else tensor).numpy(force=True))
        return torch.empty(0)

    @staticmethod
    def jvp(*_: Any) -> Any:
        return torch.empty(0)


class _Number(_Function):
    """Numbers that depend on some scores; `gradient(which, *scores)` has their gradients."""

    @staticmethod
    def forward(values: Any, *_: Any) -> Any:
        return values.clone()

    @staticmethod
    def backward(context: Any, upstream: Any) -> tuple[Any, ...]:
        _, *scores = context.saved_tensors
        results: list[Any] = [None] * (len(scores) + 2)
        for which, own in enumerate(scores):
            if context.needs_input_grad[which + 1]:
                gradient = context.function(which, *scores)
                weights = upstream.reshape(upstream.shape + (1,) * (gradient.ndim - upstream.ndim))
                results[which + 1] = (weights * gradient).sum_to_size(own.shape)
        return tuple(results)

    @staticmethod
    def jvp(context: Any, _: Any, *tangents: Any) -> Any:
        values, *scores = context.saved_tensors
        terms = (
            context.function(which, *scores) * tangent
            for which, tangent in enumerate(tangents)
            if tangent is not None
        )
        return sum(term.flatten(values.ndim).sum(-1) for term in terms).to(values.dtype)  # type: ignore[union-attr]


class _Marginals(_Function):
    @staticmethod
    def forward(values: Any, scores: Any, _: Curvature) -> Any:
        return values.clone()

    @staticmethod
    def backward(context: Any, upstream: Any) -> tuple[None, Any, None]:
        return None, curved(context.saved_tensors[1], upstream, context.function), None

    @staticmethod
    def jvp(context: Any, _: Any, tangent: Any, __: None) -> Any:
        return curved(context.saved_tensors[1], tangent, context.function)


class _Curved(_Function):
    """The Hessian of the log-partition times a direction. It is linear and symmetric in that."""

    @staticmethod
    def forward(scores: Any, direction: Any, curvature: Curvature) -> Any:
        return curvature(contents(direction))

    @staticmethod
    def backward(context: Any, upstream: Any) -> tuple[Any, Any, None]:
        scores = context.saved_tensors[0]
        return torch.zeros_like(scores), _Curved.apply(scores, upstream, context.function), None

    @staticmethod
    def jvp(context: Any, _: Any, tangent: Any, __: None) -> Any:
        return _Curved.apply(context.saved_tensors[0], tangent, context.function)

    @staticmethod
    def vmap(
        _: Any, axes: Sequence[int | None], scores: Any, directions: Any, curvature: Any
    ) -> Any:
        """Jacobians and Hessians map over directions."""
        if axes[0] is not None:
            raise Error(_NO_VMAP)
        each = [_Curved.apply(scores, one, curvature) for one in directions.unbind(axes[1])]
        return torch.stack(each), 0


class _Last(_Function):
    """The curvature depends on the scores too. Leaving that out would be a silent zero."""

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


def number(values: Any, scores: Sequence[Any], gradient: Callable[..., Any]) -> Any:
    """`values` as a function of some tensors of scores. `gradient(which, *scores)` has the axes of
    `values` first, and then the rest of those of `scores[which]`.
    """
    return _Number.apply(values, *scores, gradient)


def marginals(values: Any, scores: Any, curvature: Curvature) -> Any:
    return _Marginals.apply(values, scores, curvature)


def curved(scores: Any, direction: Any, curvature: Curvature) -> Any:
    return _Curved.apply(_Last.apply(scores, None), direction, curvature)
