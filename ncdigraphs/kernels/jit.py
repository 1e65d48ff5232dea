"""How every kernel is compiled."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
from numba import config, njit
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.misc import unliteral

from ncdigraphs._errors import Error

if config.DISABLE_JIT:
    raise Error("NUMBA_DISABLE_JIT is set, and the parser's kernels run only compiled; unset it")

_Function = TypeVar("_Function", bound=Callable[..., Any])


# Numba watches only the file of an entry point, and would miss a change to its parts.
_PACKAGE = Path(__file__).parent.parent
_SOURCES = sorted([*_PACKAGE.glob("kernels/*.py"), _PACKAGE / "grammar" / "parts.py"])
_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, _SOURCES))).hexdigest()


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, where a damaged or unwritable file costs only a compilation."""

    notice = ""  # What to say on a terminal if the function has to be compiled.

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), _DIGEST

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Unpickling damaged data can raise anything. And two processes that save at the same
        # moment can leave the index pointing at code for other types.
        with suppress(Exception):
            # Not `load_overload`, which first imports all that Numba could compile, SciPy included.
            found = self._load_overload(signature, context)
            if found is None or found.signature.args == tuple(signature):
                return found or self._give_notice()
        with suppress(OSError):
            self.flush()
        return self._give_notice()

    def _give_notice(self) -> Any:
        if self.notice and sys.stderr and sys.stderr.isatty():
            print(self.notice, file=sys.stderr, flush=True)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of a function that only other kernels call.

    Numba would optimize it and turn it into machine code, and again with each of its callers. Only
    the entry point needs that. What is loaded here has just the variables that Numba will set.
    """

    _final_module: Any

    def _optimize_final_module(self) -> None:
        variables = (
            each for each in self._final_module.global_variables if "NumbaEnv" in each.name
        )
        self._shared_module = self._final_module.clone()
        for function in self._shared_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        self._final_module = llvm.parse_assembly("\n".join(map(str, variables)))


class _PartCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), "part")


def named_after(model: Any, function: _Function) -> _Function:
    """Give a closure a name of its own. The cache and the linker tell functions apart by name."""
    function.__qualname__ = function.__name__ = f"{function.__name__}{model.__name__}"
    return function


def _compiled(function: _Function, **options: Any) -> _Function:
    """Nothing allocates, so arrays need no reference counts."""
    dispatcher = njit(_nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
    template_for = dispatcher.get_call_template
    # Numba would compile a function again for each constant that it is called with.
    dispatcher.get_call_template = lambda args, kws: template_for([*map(unliteral, args)], kws)
    return cast(_Function, dispatcher)


def step(function: _Function) -> _Function:
    """Compile a part of a kernel."""
    return _compiled(function, no_cpython_wrapper=True, pipeline_class=_PartCompiler)


def inline(function: _Function) -> _Function:
    """Compile a few lines into each of their callers."""
    return _compiled(
        function, no_cpython_wrapper=True, forceinline=True, pipeline_class=_PartCompiler
    )


def kernel(function: _Function, notice: str = "") -> _Function:
    """Compile an entry point, free of the GIL and cached on disk."""
    dispatcher: Any = _compiled(function, nogil=True)
    with suppress(RuntimeError):  # Numba has found no folder that it can write to.
        dispatcher._cache = _ForgivingCache(function)
        dispatcher._cache.notice = notice
    return cast(_Function, dispatcher)
