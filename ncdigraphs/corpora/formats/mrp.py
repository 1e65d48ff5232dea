"""The JSON Lines format of the CoNLL 2019 and 2020 tasks on meaning representation parsing."""

from collections.abc import Iterable, Iterator, Set
from typing import Any

from ncdigraphs._errors import InputError
from ncdigraphs._text import fault, shown, warn
from ncdigraphs.corpora.formats import jsontext
from ncdigraphs.corpora.sentence import Record
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.notation import ROOT

_FLAVORS = {"dm": 0, "psd": 0, "ccd": 0, "pas": 0, "ud": 0}
_FLAVORS |= {"eds": 1, "ptg": 1, "ucca": 1, "amr": 2, "drg": 2}
_MOST_NAMED = 12


class Unordered(str):
    """The line of a graph of flavor 1 or 2, whose nodes have no word order."""


class _Graph(Record):
    """A graph of flavor 0."""

    def __init__(self, source: str, line: int, text: str, graph: dict[str, Any]) -> None:
        self._source, self._text = source, text
        self.line = line
        self._id = graph.get("id")
        sentence = graph.get("input")
        sentence = sentence if isinstance(sentence, str) else ""
        words: dict[int, str] = {}
        nodes = self._objects(graph, "nodes")
        for node in nodes:
            name = node.get("id")
            if type(name) is not int or name in words:
                raise self._fault(f"node id {shown(name)} is repeated or not a whole number")
            words[name] = self._word(node, sentence)
        self._nodes = sorted(nodes, key=lambda node: node["id"])
        vertex = {name: at for at, name in enumerate(sorted(words))}
        # A digraph has at least one vertex, so one stands in where the graph has no nodes.
        self._vertices = [(str(name), words[name]) for name in vertex] or [("_", sentence or "_")]
        self.size = len(self._vertices)

        def find(what: str, name: object) -> int:
            if type(name) is not int or name not in vertex:
                raise self._fault(f"{what} {shown(name)} is not the id of a node of this graph")
            return vertex[name]

        edges = self._objects(graph, "edges")
        tops = self._list(graph, "tops")
        self.pairs = [
            (find("edge source", edge.get("source")), find("edge target", edge.get("target")))
            for edge in edges
        ] + [(ROOT, find("top", top)) for top in tops]
        self._labels = [edge.get("label") for edge in edges] + ["top"] * len(tops)

    def _fault(self, cause: str) -> InputError:
        return fault(self._source, self.line, cause)

    def _list(self, owner: dict[str, Any], key: str) -> list[Any]:
        items = owner.get(key)
        if items is not None and not isinstance(items, list):
            raise self._fault(f'"{key}" must be a list, not {shown(items)}')
        return items or []

    def _objects(self, owner: dict[str, Any], key: str) -> list[dict[str, Any]]:
        items = self._list(owner, key)
        for item in items:
            if not isinstance(item, dict):
                raise self._fault(f'"{key}" must hold objects, not {shown(item)}')
        return items

    def _word(self, node: dict[str, Any], sentence: str) -> str:
        parts = []
        for anchor in self._objects(node, "anchors"):
            start, end = anchor.get("from"), anchor.get("to")
            if type(start) is not int or type(end) is not int or not 0 <= start <= end:
                raise self._fault(f'node {node["id"]} has an anchor with no valid "from" and "to"')
            parts.append(sentence[start:end])
        return " ".join(filter(None, parts)) or str(node.get("label") or "_")

    def id(self) -> str | None:
        return None if self._id is None else jsontext.encodable(self._id)

    def vertices(self) -> Iterable[tuple[str, str]]:
        return [(name, jsontext.encodable(word)) for name, word in self._vertices]

    def tags(self) -> Iterable[str]:
        return map(_tag, self._nodes or [{}])

    def labels(self) -> Iterable[str]:
        return ["" if label is None else jsontext.encodable(label) for label in self._labels]

    def text(self, without: Set[Arc]) -> str:
        dropped = {index for index, arc in enumerate(self.pairs) if arc in without}
        return jsontext.without_items(self._text, "edges", dropped) if dropped else self._text


def _tag(node: dict[str, Any]) -> str:
    names, values = node.get("properties"), node.get("values")
    if isinstance(names, list) and isinstance(values, list):
        for wanted in ("upos", "pos", "xpos"):
            if wanted in names[: len(values)]:
                return jsontext.encodable(values[names.index(wanted)])
    return "_"


def read(source: str, lines: Iterable[str], framework: str | None) -> Iterator[_Graph | str]:
    """The graphs of flavor 0, of one `framework` or all, and every other line as plain text."""
    seen: set[str] = set()
    is_found = False
    for line, text, graph in jsontext.objects(source, lines, "MRP"):
        if graph is None:
            yield text
            continue
        own = str(graph.get("framework") or "").lower()
        flavor = graph.get("flavor")
        if flavor is None:
            flavor = _FLAVORS.get(own)
        if str(flavor) not in ("0", "1", "2"):
            cause = 'an MRP graph needs a "flavor" of 0, 1 or 2'
            if "scores" in graph:
                cause = "these are scores, not a graph; `ncfst parse` reads them"
            raise fault(source, line, cause)
        is_ordered = str(flavor) == "0"
        if own not in seen and len(seen) < _MOST_NAMED and (framework or (own and is_ordered)):
            seen.add(own)
            if not framework and len(seen) == 2:
                warn(
                    f"{source}, line {line}: the graphs of {_names(seen)} are read together; "
                    "choose one with --framework"
                )
        if framework and own != framework.lower():
            yield text
            continue
        is_found = True
        yield _Graph(source, line, text, graph) if is_ordered else Unordered(text)
    if seen and not is_found:
        raise InputError(
            f"{source} has no graph of the framework {framework!r}, only {_names(seen)}"
        )


def _names(frameworks: set[str]) -> str:
    return " and ".join(shown(name) if name else "of none" for name in sorted(frameworks))
