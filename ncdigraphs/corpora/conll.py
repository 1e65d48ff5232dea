"""CoNLL-U (basic and enhanced layers), CoNLL-U Plus and CoNLL-X."""

import re
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass

from ncdigraphs._errors import InputError
from ncdigraphs._text import fault, shown
from ncdigraphs.corpora.blocks import PADDING, Block, blocks
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.notation import ROOT

_STANDARD = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
_COLUMNS = re.compile(r"#\s*global\.columns\s*=(.*)")
_SENT_ID = re.compile(r"sent_id(?:\s*=|\s)\s*(.*)")
_RANGE = re.compile(r"[0-9]+-[0-9]+")
_EMPTY_NODE = re.compile(r"([0-9]+)\.([0-9]{1,9})")
_WORD_IDS = [str(number) for number in range(1, 1000)]
_VERTEX = {"0": ROOT} | {name: vertex for vertex, name in enumerate(_WORD_IDS)}
# How many blocks wait for a first DEPS, so that a file with none fails before it gives graphs.
_HELD_BACK = 2000


@dataclass(frozen=True, slots=True)
class _Layout:
    """Which layer is read, and where the columns stand."""

    enhanced: bool
    width: int
    column: dict[str, int]
    expected: str


class _Graph:
    """A `Record` for one layer of a sentence."""

    __slots__ = ("_block", "_layout", "_rows", "line", "pairs", "size")

    def __init__(self, block: Block, layout: _Layout) -> None:
        self._block, self._layout = block, layout
        self.line = block.start
        block.square(layout.width, layout.expected)
        key = layout.column["ID"]
        ids = [row[key] for row in block.rows]
        # The row of each vertex. Most sentences have words only, and need no more checks.
        self._rows: range | list[int] = range(len(ids))
        vertex = _VERTEX
        if ids != _WORD_IDS[: len(ids)]:
            ids = [name.strip(PADDING) for name in ids]
            self._rows = self._vertex_rows(ids)
            vertex = {"0": ROOT} | {ids[row]: at for at, row in enumerate(self._rows)}
        self.size = len(self._rows)
        self.pairs = self._enhanced(vertex) if layout.enhanced else self._basic(vertex)

    def _vertex_rows(self, ids: list[str]) -> list[int]:
        rows, word, empty = [], 0, 0
        for row, name in enumerate(ids):
            if name == str(word + 1):
                word, empty = word + 1, 0
                rows.append(row)
            elif not _RANGE.fullmatch(name):
                node = _EMPTY_NODE.fullmatch(name)
                if not node or node[1] != str(word) or int(node[2]) <= empty:
                    kind = "is out of order" if node or name.isdigit() else "is not a token ID"
                    cause = f"ID {shown(name)} {kind}; word {word + 1} should come next"
                    raise self._block.fault(row, cause)
                empty = int(node[2])
                if self._layout.enhanced:
                    rows.append(row)
        return rows

    def _cells(self, name: str) -> list[str]:
        rows, column = self._block.rows, self._layout.column.get(name)
        if column is None:
            return ["_"] * self.size
        return [rows[row][column].strip(PADDING) for row in self._rows]

    def _basic(self, vertex: dict[str, int]) -> list[Arc]:
        pairs, size = [], self.size
        for dependent, name in enumerate(self._cells("HEAD")):
            head = vertex.get(name, size)
            if head < size:
                pairs.append((head, dependent))
            elif name != "_":
                raise self._no_head(dependent, "HEAD", name)
        return pairs

    def _enhanced(self, vertex: dict[str, int]) -> list[Arc]:
        pairs, size = [], self.size
        for dependent, cell in enumerate(self._cells("DEPS")):
            if cell != "_":
                for item in cell.split("|"):
                    name, colon, _ = item.partition(":")
                    if not colon:
                        cause = f"DEPS {shown(cell)} is not a list of head:label pairs"
                        raise self._block.fault(self._rows[dependent], cause)
                    head = vertex.get(name, size)
                    if head >= size:
                        raise self._no_head(dependent, "the DEPS head", name)
                    pairs.append((head, dependent))
        return pairs

    def _no_head(self, dependent: int, what: str, name: str) -> InputError:
        kind = "a word or empty node" if self._layout.enhanced else "a word"
        last = self._cells("ID")[-1]
        cause = f"{what} {shown(name)} is not {kind} of this sentence, which ends at {last}"
        return self._block.fault(self._rows[dependent], cause)

    def id(self) -> str | None:
        matches = map(_SENT_ID.match, reversed(self._block.comments()))
        return next((match[1] for match in matches if match), None)

    def vertices(self) -> Iterable[tuple[str, str]]:
        return zip(self._cells("ID"), self._cells("FORM"), strict=True)

    def labels(self) -> Iterable[str]:
        if self._layout.enhanced:
            return [item.partition(":")[2] for item in self._deps_items()]
        relations = self._cells("DEPREL")
        return [relations[word] if relations[word] != "_" else "" for _, word in self.pairs]

    def _deps_items(self) -> list[str]:
        return [item for cell in self._cells("DEPS") if cell != "_" for item in cell.split("|")]

    def text(self, without: Set[Arc]) -> str:
        column = self._layout.column
        losers = {dependent for _, dependent in without}
        changes = {}
        if not self._layout.enhanced:
            emptied = [column[name] for name in ("HEAD", "DEPREL") if name in column]
            changes = {(self._rows[word], at): "_" for word in losers for at in emptied}
        elif losers:
            kept: dict[int, list[str]] = {dependent: [] for dependent in losers}
            for arc, item in zip(self.pairs, self._deps_items(), strict=True):
                if arc[1] in kept and arc not in without:
                    kept[arc[1]].append(item)
            for dependent, items in kept.items():
                changes[self._rows[dependent], column["DEPS"]] = "|".join(items) or "_"
        return self._block.text(changes)


def declared_columns(line: str) -> tuple[str, ...]:
    """The column names in a CoNLL-U Plus header, or none for another line."""
    match = _COLUMNS.match(line.strip(PADDING))
    return tuple(match[1].upper().split()) if match else ()


def read(
    source: str, lines: Iterable[str], declared: tuple[str, ...], enhanced: bool
) -> Iterator[_Graph | str]:
    """The sentences, and as plain text what stands between them."""
    names = declared or _STANDARD
    for needed in ("ID", "DEPS" if enhanced else "HEAD"):
        if names.count(needed) != 1:
            raise InputError(
                f"{source}: its global.columns line must name {needed} once "
                f"for the {'enhanced' if enhanced else 'basic'} layer to be read"
            )
    expected = f"{'global.columns names' if declared else 'CoNLL-U has'} {len(names)} columns"
    layout = _Layout(enhanced, len(names), {name: at for at, name in enumerate(names)}, expected)
    pieces = _pieces(source, lines, names, layout)
    return _requiring_deps(source, pieces) if enhanced else pieces


def _pieces(
    source: str, lines: Iterable[str], names: tuple[str, ...], layout: _Layout
) -> Iterator[_Graph | str]:
    for block in blocks(source, lines, layout.column["ID"], layout.width):
        for offset in block.others:
            line = block.lines[offset]
            if "global.columns" in line and (declared_columns(line) or names) != names:
                cause = "global.columns differs from the columns that the file starts with"
                raise fault(source, block.start + offset, cause)
        graph = _Graph(block, layout) if block.rows else None
        yield graph if graph and graph.size else "".join(block.lines)


def _requiring_deps(source: str, pieces: Iterator[_Graph | str]) -> Iterator[_Graph | str]:
    held: list[_Graph | str] = []
    any_graph = False
    for count, piece in enumerate(pieces):
        held.append(piece)
        if isinstance(piece, _Graph):
            any_graph = True
            if piece.pairs:
                break
        if count >= _HELD_BACK:
            yield from held
            held.clear()
    else:
        if any_graph:
            raise InputError(f"{source} has no enhanced layer: DEPS is _ throughout")
    yield from held
    yield from pieces
