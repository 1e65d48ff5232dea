"""Families of dependency graphs, defined in foma or in logic: parse, train, count and sample.

An independent implementation of Yli-Jyrä and Gómez-Rodríguez, "Generic Axiomatization of
Families of Noncrossing Graphs in Dependency Parsing" (ACL 2017).

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ncdigraphs._errors import Error, InputError, LimitError, NoMemberError, ScriptError
from ncdigraphs._family import Family, family
from ncdigraphs._text import InputWarning
from ncdigraphs._version import __version__
from ncdigraphs.families.formula import CountingFormula
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.kernels.threads import set_threads

if TYPE_CHECKING:
    from ncdigraphs.corpora.conllu import to_conllu
    from ncdigraphs.corpora.corpus import Corpus, read_corpus
    from ncdigraphs.corpora.sentence import Sentence
    from ncdigraphs.parsing.distribution import Distribution

__all__ = [
    "Corpus",
    "CountingFormula",
    "Digraph",
    "Distribution",
    "Error",
    "Family",
    "InputError",
    "InputWarning",
    "LimitError",
    "NoMemberError",
    "ScriptError",
    "Sentence",
    "__version__",
    "family",
    "read_corpus",
    "set_threads",
    "to_conllu",
]

# These names are imported on first use, since many programs need neither NumPy nor a corpus.
_MODULES = {
    "Corpus": "corpora.corpus",
    "Distribution": "parsing.distribution",
    "Sentence": "corpora.sentence",
    "read_corpus": "corpora.corpus",
    "to_conllu": "corpora.conllu",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _as_svg(graph: Digraph) -> str:
    from ncdigraphs.drawing import svg
    from ncdigraphs.drawing.diagram import Diagram

    return svg.render(Diagram(graph))


Digraph._repr_svg_ = _as_svg
