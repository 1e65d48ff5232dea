"""What a formula is judged on: a sentence's vertices, arcs, labels and words."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph

# The names in the brackets of an arc, as in x -[nsubj | csubj]-> y. With none, any arc will do.
LabelTest = tuple[str, ...]
# The labels of an arc: one from the parser, and any number from a corpus.
ArcLabels = tuple[str, ...]
# Every arc of a graph, with its labels.
Labelling = Mapping[Arc, ArcLabels]


class Token(NamedTuple):
    """A word's cells, as CoNLL-U has them."""

    form: str = "_"
    lemma: str = "_"
    upos: str = "_"
    xpos: str = "_"
    feats: str = "_"
    misc: str = "_"


UPOS = {
    *("ADJ", "ADV", "INTJ", "NOUN", "PROPN", "VERB"),
    *("ADP", "AUX", "CCONJ", "DET", "NUM", "PART", "PRON", "SCONJ", "PUNCT", "SYM", "X"),
}

# The token of each vertex, and None for ROOT.
Tokens = Sequence[Token | None]


class Structure(NamedTuple):
    n: int
    arcs: Labelling
    tokens: Tokens = ()  # They may be left out if no rule tests a word.

    @property
    def graph(self) -> Digraph:
        return Digraph._unchecked(self.n, frozenset(self.arcs))


def bare(graph: Digraph) -> Structure:
    """A graph with no labels and no words."""
    return Structure(graph.n, dict.fromkeys(graph.arcs, ()))


class WordTest(NamedTuple):
    """One test in the brackets after a word, as in x [upos=NOUN|PROPN]."""

    columns: tuple[str, ...]  # The word passes if any of these cells does.
    key: str  # That of an item, such as Polarity. With none, the whole cell is tested.
    values: tuple[str, ...]  # With none, any value will do.

    def values_in(self, cell: str) -> list[str]:
        if not self.key:
            return [cell]
        items = (item.partition("=") for item in cell.split("|"))
        return [value for key, _, value in items if key == self.key]

    def accepts(self, cell: str) -> bool:
        return any(not self.values or value in self.values for value in self.values_in(cell))

    def holds_of(self, token: Token | None) -> bool:
        return token is not None and any(self.accepts(getattr(token, c)) for c in self.columns)


def pattern_in(name: str) -> str | None:
    """The regular expression in a label's name that is written re"..."."""
    is_quoted = name.startswith('re"') and name.endswith('"') and name.count('"') == 2
    return name[3:-1] if is_quoted else None


def relation_of(label: str) -> str:
    """A label in lower case, without its subtypes."""
    return re.split("[:@]", label.lower())[0]


def passes(labels: ArcLabels, test: LabelTest) -> bool:
    """Whether one of an arc's labels is one of the test's names, or a subtype of one."""
    return not test or any(_matches(label, name) for label in labels for name in test)


def _matches(label: str, name: str) -> bool:
    if (pattern := pattern_in(name)) is not None:
        return bool(re.fullmatch(pattern, label))
    return label == name or label.startswith((f"{name}:", f"{name}@"))
