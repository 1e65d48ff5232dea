"""Loads the compiled kernels, in the best instruction set that this machine supports."""

import ctypes
import os
from functools import cache

from ncdigraphs._errors import Error, InputError
from ncdigraphs.kernels.binaries import (
    INSTRUCTION_SETS,
    LIBRARIES,
    SOURCES,
    checksum,
    library_file,
    stamp,
)


@cache
def library() -> ctypes.CDLL:
    """The kernels. A call into them releases the GIL."""
    return _load(instruction_set())


def instruction_set() -> str:
    """The instruction set that $NCFST_INSTRUCTIONS names, or else the best one supported."""
    forced = os.environ.get("NCFST_INSTRUCTIONS")
    if forced and forced not in INSTRUCTION_SETS:
        raise InputError(
            f"NCFST_INSTRUCTIONS must be one of {', '.join(INSTRUCTION_SETS)}, not {forced!r}"
        )
    supported = supported_instruction_sets()
    if forced and forced not in supported:
        raise InputError(
            f"NCFST_INSTRUCTIONS is {forced}, but this machine supports only {', '.join(supported)}"
        )
    return forced or supported[-1]


@cache
def supported_instruction_sets() -> tuple[str, ...]:
    """The instruction sets that the CPU and the operating system support, the best one last."""
    best: int = _load("cpu").ncfst_best_instruction_set()
    return INSTRUCTION_SETS[: best + 1]


def _load(name: str) -> ctypes.CDLL:
    path = library_file(LIBRARIES, name)
    if not path.is_file():
        raise Error(f"the parser's library {path.name} is missing: {_remedy()}")
    if SOURCES.is_dir() and stamp(path)[:1] != [checksum(SOURCES)]:
        raise Error(f"the C++ sources have changed since {path.name} was built: {_remedy()}")
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise Error(f"the parser's library does not load ({error}): {_remedy(True)}") from None


def _remedy(is_damaged: bool = False) -> str:
    if not SOURCES.is_dir():
        return "install ncfst again, with `pip install --force-reinstall`"
    command = "make kernels ARGS=--force" if is_damaged else "make kernels"
    return f"run `{command}` in {SOURCES.parents[2]}"
