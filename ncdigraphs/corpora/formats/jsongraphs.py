"""The JSON Lines that ncfst's own commands write: `n` and `arcs`, or a parser's result."""

from collections.abc import Iterable, Iterator, Set
from typing import Any

from ncdigraphs._errors import Error, InputError
from ncdigraphs._text import fault, shown, warn
from ncdigraphs.corpora.formats import jsontext
from ncdigraphs.corpora.sentence import Record, Unparsed
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.notation import ROOT, checked_size


class _Graph(Record):
    """The graph of a line, or the one of some `rank` in its `top_k`."""

    def __init__(
        self, source: str, line: int, text: str, fields: dict[str, Any], rank: int | None
    ) -> None:
        self._source, self.line, self._text = source, line, text
        self._is_scored = "score" in fields or "brackets" in fields or rank is not None
        name = fields.get("id")
        self._id = None if name is None else jsontext.encodable(name) + (f"-{rank}" if rank else "")
        self.pairs = _arcs(fields.get("arcs"))
        self._labels = _labels(fields.get("labels"), len(self.pairs))
        stated, words = fields.get("n"), fields.get("words")
        if "n" in fields and (type(stated) is not int or stated < 1):
            raise InputError(f'"n" must be a whole number from 1 up, not {shown(stated)}')
        if words is not None and not isinstance(words, list):
            raise InputError(f'"words" must be a list, not {shown(words)}')
        size = self._size(fields) if stated is None else stated
        self.is_size_known = size is not None or not self._is_scored
        self.size = checked_size(size, self.pairs)
        if words and len(words) - self.size not in (0, 1):
            raise InputError(f'"words" has {len(words)} items for {self.size} vertices')
        self._words = words[-self.size :] if words else None

    def _size(self, fields: dict[str, Any]) -> int | None:
        """The words, brackets and marginals of a parse count ROOT, if it has one."""
        words, brackets, marginals = map(fields.get, ("words", "brackets", "marginals"))
        graph = None if brackets is None else Digraph.decode(brackets)
        rows = graph.n if graph else len(words or (isinstance(marginals, list) and marginals) or ())
        if not rows:
            return None
        if graph and self.pairs:
            has_root = graph.arcs != set(self.pairs)
            if has_root and graph.arcs != {(u + 1, v + 1) for u, v in self.pairs}:
                raise InputError('"arcs" and "brackets" are not the same graph')
        else:
            named = {vertex for arc in self.pairs for vertex in arc}
            is_named_root = bool(words) and str(words and words[0]).strip("<>[]_-$*") == "ROOT"
            has_root = ROOT in named or (is_named_root and rows > 1 and rows - 1 not in named)
        return rows - has_root

    def id(self) -> str | None:
        return self._id

    def vertices(self) -> Iterable[tuple[str, str]]:
        words = map(jsontext.encodable, self._words or [""] * self.size)
        return ((str(vertex), word) for vertex, word in enumerate(words, 1))

    def labels(self) -> Iterable[str]:
        return map(jsontext.encodable, self._labels or [""] * len(self.pairs))

    def text(self, without: Set[Arc]) -> str:
        if not without:
            return self._text
        if self._is_scored:
            cause = "a parse cannot lose arcs and keep its score; parse with --format conllu"
            raise fault(self._source, self.line, cause)
        dropped = {index for index, arc in enumerate(self.pairs) if arc in without}
        text = jsontext.without_items(self._text, "arcs", dropped)
        return jsontext.without_items(text, "labels", dropped) if self._labels else text


def _arcs(items: object) -> list[Arc]:
    if not isinstance(items, list):
        raise InputError(f'"arcs" must be a list, not {shown(items)}')
    for item in items:
        is_pair = isinstance(item, list) and len(item) == 2
        if not is_pair or not all(type(end) is int and 0 <= end < 10**9 for end in item):
            raise InputError(f"{shown(item)} is not an arc such as [1, 2]")
    return [(head - 1, dependent - 1) for head, dependent in items]


def _labels(items: object, count: int) -> list[str]:
    """The label of each arc. Any other value under "labels" is ignored."""
    if isinstance(items, list) and len(items) == count and all(type(x) is str for x in items):
        return items
    return []


def is_ncfst_graph(value: object) -> bool:
    return isinstance(value, dict) and "arcs" in value and not {"flavor", "nodes"} & value.keys()


def _graphs(source: str, line: int, text: str, fields: dict[str, Any]) -> list[_Graph]:
    ranked = fields.get("top_k")
    if not ranked:
        return [_Graph(source, line, text, fields, None)]
    if not isinstance(ranked, list) or not all(map(is_ncfst_graph, ranked)):
        raise InputError('"top_k" must be a list of objects with "arcs"')
    shared = {key: fields[key] for key in ("id", "n", "words", "marginals") if key in fields}
    return [
        _Graph(source, line, text if rank == 1 else "", shared | each, rank)
        for rank, each in enumerate(ranked, 1)
    ]


def read(source: str, lines: Iterable[str]) -> Iterator[_Graph | str]:
    """The graphs, and every other line as plain text."""
    has_warned = False
    for line, text, fields in jsontext.objects(source, lines, "ncfst's JSON"):
        if fields is None:
            yield text
        elif fields.get("arcs") is None and "error" in fields:
            yield Unparsed(text)
        else:
            try:
                graphs = _graphs(source, line, text, fields)
            except Error as error:
                raise fault(source, line, error.from_one) from None
            if not has_warned and not all(graph.is_size_known for graph in graphs):
                has_warned = True
                warn(
                    f"{source}, line {line}: a parse with no words and no brackets is taken "
                    "to end at the last word that has an arc"
                )
            yield from graphs
