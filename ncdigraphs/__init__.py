"""Families of noncrossing digraphs as finite-state constraints."""

from ncdigraphs._errors import Error, InputError, LimitError, NoMemberError, ScriptError
from ncdigraphs._version import __version__
from ncdigraphs.graphs.digraph import Digraph

__all__ = [
    "Digraph",
    "Error",
    "InputError",
    "LimitError",
    "NoMemberError",
    "ScriptError",
    "__version__",
]
