"""CoNLL-U (basic and enhanced layers), CoNLL-U Plus and CoNLL-X, with its shorter forms."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace

from ncdigraphs._errors import InputError
from ncdigraphs._text import shown
from ncdigraphs.corpora.formats.blocks import Block, loose_cells
from ncdigraphs.corpora.formats.rows import STANDARD, WORD_IDS, Rows, Schema
from ncdigraphs.corpora.sentence import Record, Unreadable
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.notation import ROOT

_UNDECLARED = {
    10: STANDARD,
    8: STANDARD[:8],
    7: ("ID", "FORM", "LEMMA", "POS", "NER", "HEAD", "DEPREL"),
}
_TAG_COLUMNS = ("UPOS", "POS", "XPOS")
_BARE_ID = re.compile(r"[0-9]+(?:[-_.][0-9]+)*")
_VERTEX = {"0": ROOT} | {name: vertex for vertex, name in enumerate(WORD_IDS)}


class Graph(Rows, Record):
    """The arcs in one layer of a sentence."""

    def __init__(self, block: Block, schema: Schema) -> None:
        super().__init__(block, schema)
        self.line, self.size = block.start, len(self._rows)
        self._headless = {"_"}  # The values of HEAD that give no arc.
        vertex = _VERTEX
        if not self._is_plain:
            vertex = {"0": ROOT} | {name: at for at, name in enumerate(self.cells("ID"))}
        self.pairs = self._arcs(vertex)

    def _arcs(self, vertex: dict[str, int]) -> list[Arc]:
        return self._enhanced(vertex) if self._schema.enhanced else self._basic(vertex)

    def _head_rows(self) -> tuple[Sequence[int], Sequence[int]]:
        """The vertex and the row of each HEAD cell."""
        if not self._repeated:
            return range(self.size), self._rows
        both = sorted([*enumerate(self._rows), *self._repeated])
        return [word for word, _ in both], [row for _, row in both]

    def _basic(self, vertex: dict[str, int]) -> list[Arc]:
        pairs, size = [], self.size
        words, rows = self._head_rows()
        names = self.cells("HEAD", rows)
        for dependent, name in zip(words, names, strict=True):
            head = vertex.get(name, size)
            if head < size:
                pairs.append((head, dependent))
            elif name not in self._headless:
                self._headless.add(name)
                cause = self._no_head("HEAD", name)
                self.flaw = self.flaw or (cause, self._block.fault(rows[names.index(name)], cause))
        return pairs

    def _enhanced(self, vertex: dict[str, int]) -> list[Arc]:
        pairs, size = [], self.size
        for dependent, cell in enumerate(self.cells("DEPS")):
            if cell != "_":
                for item in cell.split("|"):
                    name, colon, _ = item.partition(":")
                    if not colon:
                        raise self._bad_deps(dependent, cell)
                    head = vertex.get(name, size)
                    if head >= size:
                        cause = self._no_head("the DEPS head", name)
                        raise self._block.fault(self._rows[dependent], cause)
                    pairs.append((head, dependent))
        return pairs

    def _no_head(self, what: str, name: str) -> str:
        kind = "a word or empty node" if self._schema.enhanced else "a word"
        last = self.cells("ID")[-1]
        return f"{what} {shown(name)} is not {kind} of this sentence, which ends at {last}"

    @property
    def has_repeated_rows(self) -> bool:
        return bool(self._repeated)

    def other_arc_columns(self) -> str | None:
        """The columns that hold arcs between words, apart from HEAD."""
        for name in ("DEPS", "PHEAD"):
            cells = [item for cell in self.cells(name) for item in cell.split("|")]
            if any(item[:1].isdigit() and item.partition(":")[0] != "0" for item in cells):
                return "DEPS" if any(":" in item for item in cells) else "PHEAD"
        return None

    def is_unparsed(self) -> bool:
        """Whether `ncfst parse` wrote this in place of a graph."""
        return not self.pairs and any(c.startswith("error =") for c in self._block.comments())

    def as_conllu(self) -> Rows | None:
        """The rows with the empty nodes, if the sentence is CoNLL-U or CoNLL-U Plus."""
        columns = tuple(self._schema.column)
        is_short = columns != STANDARD and columns in _UNDECLARED.values()
        is_conllx = any(cell != "_" and ":" not in cell for cell in self.cells("DEPS"))
        if is_short or is_conllx or self._repeated or len(columns) != self._schema.width:
            return None
        return Rows(self._block, Schema.for_writing(columns))

    def id(self) -> str | None:
        if (name := self.sent_id()) is not None:
            return name
        return next(filter(_BARE_ID.fullmatch, reversed(self._block.comments())), None)

    def vertices(self) -> Iterable[tuple[str, str]]:
        return zip(self.cells("ID"), self.cells("FORM"), strict=True)

    def tags(self) -> Iterable[str]:
        present = (name for name in _TAG_COLUMNS if name in self._schema.column)
        return self.cells(next(present, "UPOS"))

    def labels(self) -> Iterable[str]:
        if self._schema.enhanced:
            return [item.partition(":")[2] for item in self._deps_items()]
        _, rows = self._head_rows()
        cells = zip(self.cells("HEAD", rows), self.cells("DEPREL", rows), strict=True)
        return [
            label if label != "_" else "" for head, label in cells if head not in self._headless
        ]

    def _deps_items(self) -> list[str]:
        return [item for cell in self.cells("DEPS") if cell != "_" for item in cell.split("|")]

    def text(self, without: Set[Arc]) -> str:
        if not without:
            return self._block.text({})
        if not self._schema.enhanced:
            return self._without_heads(without)
        kept: dict[int, list[str]] = {dependent: [] for _, dependent in without}
        for arc, item in zip(self.pairs, self._deps_items(), strict=True):
            if arc[1] in kept and arc not in without:
                kept[arc[1]].append(item)
        return self.with_cells({(at, "DEPS"): "|".join(items) or "_" for at, items in kept.items()})

    def _without_heads(self, without: Set[Arc]) -> str:
        """A row goes with its arc, unless it is the last that its word has."""
        words, rows = self._head_rows()
        column = self._schema.column
        emptied = [column[name] for name in ("HEAD", "DEPREL") if name in column]
        headed = [r for r, head in zip(rows, self.cells("HEAD", rows), strict=True) if head != "_"]
        left = Counter(words)
        changes, cut = {}, set()
        for arc, row in zip(self.pairs, headed, strict=True):
            if arc in without:
                left[arc[1]] -= 1
                if left[arc[1]]:
                    cut.add(row)
                else:
                    changes.update({(row, at): "_" for at in emptied})
        return self._block.text(changes, cut)


def has_conllu_heads(lines: Iterable[str]) -> bool:
    """Whether these rows have numbers in CoNLL-U's HEAD, and none in CoNLL-2009's."""
    rows = [loose_cells([line]) for line in lines]
    numeric = {at for cells in rows for at, cell in enumerate(cells) if cell.isdigit()}
    return STANDARD.index("HEAD") in numeric and STANDARD.index("DEPS") not in numeric


def short_width(cells: list[str]) -> int | None:
    """7 or 8, for a row that ends with HEAD and DEPREL."""
    is_short = len(cells) in (7, 8) and (cells[-2].isdigit() or cells[-2:] == ["_", "_"])
    return len(cells) if is_short else None


def read(
    source: str, lines: Iterable[str], declared: tuple[str, ...], enhanced: bool, width: int = 10
) -> Iterator[Graph | str]:
    """The sentences, and as plain text what stands between them."""
    names = declared or _UNDECLARED[width]
    for needed in ("ID", "DEPS" if enhanced else "HEAD"):
        if names.count(needed) != 1:
            raise InputError(
                f"{source}: its global.columns line must name {needed} once "
                f"for the {'enhanced' if enhanced else 'basic'} layer to be read"
                + ("; read DEPS with --layer enhanced" if "DEPS" in names and not enhanced else "")
            )
    schema = Schema.of(names, enhanced, bool(declared))
    return _pieces(source, lines, replace(schema, may_repeat=not declared and not enhanced))


def _pieces(source: str, lines: Iterable[str], schema: Schema) -> Iterator[Graph | str]:
    for block in schema.blocks(source, lines):
        try:
            graph = Graph(block, schema) if block.rows else None
        except InputError as error:
            text = Unreadable("".join(block.lines))
            text.error = error
            yield text
        else:
            yield graph if graph and graph.size else "".join(block.lines)
