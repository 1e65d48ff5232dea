"""How every kernel is compiled."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


# Numba watches only the file of an entry point, and would miss a change to its parts.
_PACKAGE = Path(__file__).parent.parent
_SOURCES = sorted([*_PACKAGE.glob("parsing/*.py"), *_PACKAGE.glob("grammar/*.py")])
_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, where a damaged or unwritable file costs only a compilation."""

    def _index_key(self, *arguments: Any) -> Any:
        return super()._index_key(*arguments), _DIGEST

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Unpickling damaged data can raise anything. And two processes that save at the same
        # moment can leave the index pointing at code for other types.
        with suppress(Exception):
            found = super().load_overload(signature, context)
            if found is None or found.signature.args == tuple(signature):
                return found
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def step(function: _Function) -> _Function:
    """Compile a part of a kernel. It allocates nothing, so arrays need no reference counts."""
    return cast(_Function, njit(_nrt=False, nogil=True, no_cfunc_wrapper=True)(function))


def inline(function: _Function) -> _Function:
    """Compile a few lines into each of their callers."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(_Function, njit(no_cfunc_wrapper=True, **options)(function))


def kernel(function: _Function) -> _Function:
    """Compile an entry point, free of the GIL and cached on disk."""
    dispatcher: Any = step(function)
    with suppress(RuntimeError):  # Numba has found no folder that it can write to.
        dispatcher._cache = _ForgivingCache(function)
    return cast(_Function, dispatcher)
