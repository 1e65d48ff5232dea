"""A sentence of a corpus, whatever its format."""

from collections.abc import Iterable, Mapping, Set
from functools import cached_property
from itertools import chain
from types import MappingProxyType
from typing import TYPE_CHECKING, Protocol

from ncdigraphs._errors import InputError
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.notation import ROOT
from ncdigraphs.logic.structures import Token, Tokens

if TYPE_CHECKING:
    import networkx


class Record(Protocol):
    """One graph as its format stores it. Whatever can be wrong with it is found on creation.

    `pairs` numbers the vertices from 0, and has ROOT as the head of a ROOT arc or top mark.
    A HEAD that names no word gives no arc. `flaw` then has the cause and the error for the first.
    """

    line: int
    size: int
    pairs: list[Arc]
    flaw: tuple[str, InputError] | None = None

    def id(self) -> str | None:
        """The name that the file gives the graph."""
        return None

    def vertices(self) -> Iterable[tuple[str, str]]:
        """The id and the word of each vertex."""

    def tags(self) -> Iterable[str]:
        """The part of speech of each vertex, or "_" where it has none."""
        return ["_"] * self.size

    def tokens(self) -> list[Token]:
        """What the tests on words see. Only the CoNLL formats give more than a form and a tag."""
        tagged = zip(self.vertices(), self.tags(), strict=True)
        return [Token(word or "_", upos=tag) for (_, word), tag in tagged]

    def labels(self) -> Iterable[str]:
        """The label of each of `pairs`, or "" where it has none."""

    def text(self, without: Set[Arc]) -> str:
        """The graph's lines as they were read, less some arcs."""


class Unparsed(str):
    """The line that `ncfst parse` writes in place of a graph."""


class Unreadable(str):
    """The lines of a sentence that has a malformed row."""

    error: InputError


class _Subgraph(Record):
    """Some of the vertices of another record, among them all that have an arc."""

    def __init__(self, whole: Record, kept: list[int]) -> None:
        self._whole, self._kept = whole, kept
        self.line, self.size, self.flaw = whole.line, len(kept), whole.flaw
        place = {ROOT: ROOT} | {vertex: at for at, vertex in enumerate(kept)}
        self.pairs = [(place[head], place[dependent]) for head, dependent in whole.pairs]

    def id(self) -> str | None:
        return self._whole.id()

    def vertices(self) -> Iterable[tuple[str, str]]:
        return map(list(self._whole.vertices()).__getitem__, self._kept)

    def tags(self) -> Iterable[str]:
        return map(list(self._whole.tags()).__getitem__, self._kept)

    def tokens(self) -> list[Token]:
        return list(map(self._whole.tokens().__getitem__, self._kept))

    def labels(self) -> Iterable[str]:
        return self._whole.labels()

    def text(self, without: Set[Arc]) -> str:
        return self._whole.text({(self._kept[u], self._kept[v]) for u, v in without})


class Sentence:
    """A graph from a corpus file, with its words and labels. Vertices are numbered from 0.

    `line` is where it starts in the file, `n` counts its vertices, and `arcs` holds its distinct
    (head, dependent) pairs. The other attributes are worked out on first use.
    """

    def __init__(self, record: Record, ordinal: int, root: bool) -> None:
        self._record = record
        self._ordinal = ordinal
        self._shift = int(root)
        self.line = record.line
        self.n = record.size + self._shift
        self.arcs: frozenset[Arc] = frozenset(
            [(head + 1, dependent + 1) for head, dependent in record.pairs]
            if root
            else [pair for pair in record.pairs if pair[0] != ROOT]
        )

    def __repr__(self) -> str:
        return f"<Sentence {self.id!r}: {self.n} vertices, {len(self.arcs)} arcs>"

    @cached_property
    def id(self) -> str:
        """The name that the file gives the sentence, or else its ordinal from 1."""
        return self._record.id() or str(self._ordinal)

    @property
    def graph(self) -> Digraph:
        """The vertices and arcs as a `Digraph`."""
        return Digraph._unchecked(self.n, self.arcs)

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The word of each vertex."""
        return ("ROOT",) * self._shift + tuple(word for _, word in self._record.vertices())

    @cached_property
    def tags(self) -> tuple[str, ...]:
        """The UPOS of each vertex, or its format's nearest tag; "_" where it has none."""
        return ("ROOT",) * self._shift + tuple(self._record.tags())

    @cached_property
    def _tokens(self) -> Tokens:
        return [*[None] * self._shift, *self._record.tokens()]

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """The id of each vertex as the file has it, such as "3" or "5.1"; "0" for ROOT."""
        return ("0",) * self._shift + tuple(name for name, _ in self._record.vertices())

    @cached_property
    def tops(self) -> tuple[int, ...]:
        """The vertices that have a ROOT arc or a top mark."""
        marked = {dependent for head, dependent in self._record.pairs if head == ROOT}
        return tuple(vertex + self._shift for vertex in sorted(marked))

    @property
    def labels(self) -> Mapping[Arc, tuple[str, ...]]:
        """The distinct labels of each arc, in the file's order."""
        return MappingProxyType(self._labels)

    @cached_property
    def _labels(self) -> dict[Arc, tuple[str, ...]]:
        found: dict[Arc, tuple[str, ...]] = dict.fromkeys(sorted(self.arcs), ())
        for (head, dependent), label in zip(self._record.pairs, self._record.labels(), strict=True):
            arc = (head + self._shift, dependent + self._shift)
            if label and arc in found and label not in found[arc]:
                found[arc] += (label,)
        return found

    def _name_of(self, vertex: int) -> str:
        """What a message calls a vertex."""
        word = self.words[vertex]
        return f"{word}/{self.ids[vertex]}" if word else self.ids[vertex]

    def to_networkx(self) -> "networkx.DiGraph[int]":
        """A NetworkX digraph whose nodes have `word`, `id` and `top`, and its edges `labels`."""
        graph = self.graph.to_networkx()
        graph.graph["id"] = self.id
        for vertex, (word, name) in enumerate(zip(self.words, self.ids, strict=True)):
            graph.nodes[vertex].update(word=word, id=name, top=vertex in self.tops)
        for arc, labels in self._labels.items():
            graph.edges[arc]["labels"] = labels
        return graph

    def _text(self, without: Set[Arc]) -> str:
        """The sentence's lines, less the arcs given. ROOT arcs always stay."""
        shift = self._shift
        dropped = {(u - shift, v - shift) for u, v in self.arcs & without if u >= shift}
        return self._record.text(dropped)


def whole_record(sentence: Sentence) -> Record:
    """The sentence as its file has it, with any tokens that `without_singletons` left out."""
    record = sentence._record
    return record._whole if isinstance(record, _Subgraph) else record


def without_singletons(sentence: Sentence) -> Sentence:
    """The sentence without the tokens that have no arc and are not tops. If that would leave none,
    the first stays, since a digraph has at least one vertex.
    """
    record = sentence._record
    kept = set(chain.from_iterable(record.pairs)) - {ROOT} or {0}
    if len(kept) == record.size:
        return sentence
    return Sentence(_Subgraph(record, sorted(kept)), sentence._ordinal, bool(sentence._shift))
