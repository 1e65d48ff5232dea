"""The bridge to PyTorch's autograd: a value and its gradient, both computed by the kernels."""

from typing import Any

import torch

from ncdigraphs._errors import Error


class _Precomputed(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, scores: Any, values: Any, gradient: Any) -> Any:
        context.save_for_backward(scores, gradient)
        return values.clone()

    @staticmethod
    def backward(context: Any, upstream: Any) -> tuple[Any, None, None]:
        scores, gradient = context.saved_tensors
        upstream = upstream.reshape(upstream.shape + (1,) * (gradient.ndim - upstream.ndim))
        return upstream * _NoDerivative.apply(scores, gradient), None, None


class _NoDerivative(torch.autograd.Function):  # type: ignore[misc]
    """The gradient depends on the scores. Leaving that out would be a silent second derivative
    of zero.
    """

    @staticmethod
    def forward(context: Any, scores: Any, gradient: Any) -> Any:
        return gradient.view_as(gradient)

    @staticmethod
    def backward(context: Any, upstream: Any) -> None:
        raise Error("ncfst gives first derivatives only")


def with_gradient(scores: Any, values: Any, gradient: Any) -> Any:
    """`values`, one for each sentence, as a function of `scores` that has this gradient."""
    return _Precomputed.apply(scores, values, gradient)
