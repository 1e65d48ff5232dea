"""Taking arrays from other libraries, none of which is imported unless the caller has done so."""

import inspect
import sys
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def is_jax_tracer(value: object) -> bool:
    jax = sys.modules.get("jax")
    return jax is not None and isinstance(value, jax.core.Tracer)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the first caller outside ncfst and PyTorch's compiler."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(
        ("ncdigraphs.", "torch._dynamo")
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def uncompiled(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Keep `torch.compile` out of a function. It then breaks its graph there, and calls it."""
    shielded: list[Any] = []

    @wraps(function)
    def call(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        if "torch._dynamo" not in sys.modules:
            return function(*arguments, **options)
        if not shielded:
            shielded.append(sys.modules["torch"].compiler.disable(function))
        result: _Result = shielded[0](*arguments, **options)
        return result

    return call
