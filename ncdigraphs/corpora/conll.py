"""CoNLL-U (basic and enhanced layers), CoNLL-U Plus and CoNLL-X, with its shorter forms."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import chain

from ncdigraphs._errors import InputError
from ncdigraphs._text import fault, shown
from ncdigraphs.corpora.blocks import PADDING, Block, blocks, loose_cells
from ncdigraphs.corpora.sentence import Record, Unreadable
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.notation import ROOT
from ncdigraphs.logic.structures import Token

STANDARD = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
_UNDECLARED = {
    10: STANDARD,
    8: STANDARD[:8],
    7: ("ID", "FORM", "LEMMA", "POS", "NER", "HEAD", "DEPREL"),
}
_TAG_COLUMNS = ("UPOS", "POS", "XPOS")
_BARE_ID = re.compile(r"[0-9]+(?:[-_.][0-9]+)*")
_COLUMNS = re.compile(r"#\s*global\.columns\s*=(.*)")
SENT_ID = re.compile(r"sent_id(?:\s*=|\s)\s*(.*)")
RANGE = re.compile(r"[0-9]+-[0-9]+")
_EMPTY_NODE = re.compile(r"([0-9]+)\.([0-9]{1,9})")
_WORD_IDS = [str(number) for number in range(1, 1000)]
_VERTEX = {"0": ROOT} | {name: vertex for vertex, name in enumerate(_WORD_IDS)}


@dataclass(frozen=True, slots=True)
class Schema:
    """Which layer is read, and where the columns stand.

    `expected` is how an error states the width. With `may_repeat`, a word may have a row for each
    of its heads. With `may_be_wider`, a sentence may have more than `width` columns.
    """

    enhanced: bool
    width: int
    column: dict[str, int]
    expected: str
    may_repeat: bool = False
    may_be_wider: bool = False


class Graph(Record):
    """One layer of a sentence."""

    def __init__(self, block: Block, schema: Schema) -> None:
        self._block, self._schema = block, schema
        self.line = block.start
        self._headless = {"_"}  # The values of HEAD that give no arc.
        if schema.may_be_wider:
            fit_conllu_width(block)
        else:
            block.fit_width(schema.width, schema.expected)
        ids = self._row_ids()
        # The row of each vertex. Most sentences have words only, and need no more checks.
        self._rows: range | list[int] = range(len(ids))
        # Where a word has a row for each of its heads: (vertex, row) for all but its first row.
        self._repeated: list[tuple[int, int]] = []
        vertex = _VERTEX
        if ids != _WORD_IDS[: len(ids)]:
            ids = [name.strip(PADDING) for name in ids]
            self._rows = self._vertex_rows(ids)
            vertex = {"0": ROOT} | {ids[row]: at for at, row in enumerate(self._rows)}
        self.size = len(self._rows)
        self.pairs = self._arcs(vertex)

    def _row_ids(self) -> list[str]:
        key = self._schema.column["ID"]
        return [row[key] for row in self._block.rows]

    def _arcs(self, vertex: dict[str, int]) -> list[Arc]:
        return self._enhanced(vertex) if self._schema.enhanced else self._basic(vertex)

    def _vertex_rows(self, ids: list[str]) -> list[int]:
        rows, word, empty = [], 0, 0
        for row, name in enumerate(ids):
            if name == str(word + 1):
                word, empty = word + 1, 0
                rows.append(row)
            elif word and name == str(word) == ids[row - 1] and self._is_repeated(row):
                self._repeated.append((len(rows) - 1, row))
            elif not RANGE.fullmatch(name):
                node = _EMPTY_NODE.fullmatch(name)
                if not node or node[1] != str(word) or int(node[2]) <= empty:
                    kind = "is out of order" if node or name.isdigit() else "is not a token ID"
                    cause = f"ID {shown(name)} {kind}; word {word + 1} should come next"
                    raise self._block.fault(row, cause)
                empty = int(node[2])
                if self._schema.enhanced:
                    rows.append(row)
        return rows

    def _is_repeated(self, row: int) -> bool:
        """SemEval-2016 gives a word a row for each head. A file with DEPS never does."""
        rows = row - 1, row
        return (
            self._schema.may_repeat
            and len(set(self.cells("FORM", rows))) == 1
            and not any(":" in cell for cell in self.cells("DEPS", rows))
        )

    def cells(self, name: str, chosen: Sequence[int] | None = None) -> list[str]:
        """A column, in the `chosen` rows or else in the first row of each vertex."""
        rows, column = self._block.rows, self._schema.column.get(name)
        chosen = self._rows if chosen is None else chosen
        if column is None:
            return ["_"] * len(chosen)
        return [rows[row][column].strip(PADDING) for row in chosen]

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
                        cause = f"DEPS {shown(cell)} is not a list of head:label pairs"
                        raise self._block.fault(self._rows[dependent], cause)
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

    def padded_cells(self, name: str) -> list[str]:
        """A column with the white space that its cells have in the file."""
        return [self._block.rows[row][self._schema.column[name]] for row in self._rows]

    def departures(self) -> Iterator[str]:
        """What the UD validator would reject in the form of the sentence, and this reads."""
        block, comments = self._block, self._block.comments()
        for key in "sent_id", "text":
            if not any(comment.partition("=")[0].rstrip() == key for comment in comments):
                yield f"no {key} comment"
        if (width := len(block.rows[0])) != len(STANDARD):
            yield f"{width} columns, not {len(STANDARD)}"
        if "".join(block.lines).count("\t") < (width - 1) * len(block.rows):
            yield "spaces in place of tabs"
        if block.lines[-1].strip(PADDING):
            yield "no blank line at the end"

    def has_column(self, name: str) -> bool:
        return name in self._schema.column

    def with_cells(self, cells: Mapping[tuple[int, str], str]) -> str:
        """The sentence as it was read, with new text in some (vertex, column) cells."""
        rows, column = self._rows, self._schema.column
        return self._block.text(
            {(rows[at], column[name]): new for (at, name), new in cells.items()}
        )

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

    def as_conllu(self) -> tuple[Block, tuple[str, ...]] | None:
        """The block and the names of its columns, if it is CoNLL-U or CoNLL-U Plus."""
        columns = tuple(self._schema.column)
        is_short = columns != STANDARD and columns in _UNDECLARED.values()
        is_conllx = any(cell != "_" and ":" not in cell for cell in self.cells("DEPS"))
        if is_short or is_conllx or self._repeated or len(columns) != self._schema.width:
            return None
        return self._block, columns

    def id(self) -> str | None:
        comments = self._block.comments()[::-1]
        named = (match[1] for match in map(SENT_ID.match, comments) if match)
        return next(chain(named, filter(_BARE_ID.fullmatch, comments)), None)

    def vertices(self) -> Iterable[tuple[str, str]]:
        return zip(self.cells("ID"), self.cells("FORM"), strict=True)

    def tags(self) -> Iterable[str]:
        present = (name for name in _TAG_COLUMNS if name in self._schema.column)
        return self.cells(next(present, "UPOS"))

    def tokens(self) -> list[Token]:
        columns = (self.tags() if c == "upos" else self.cells(c.upper()) for c in Token._fields)
        filled = ([cell or "_" for cell in column] for column in columns)
        return list(map(Token._make, zip(*filled, strict=True)))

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


def fit_conllu_width(block: Block) -> None:
    """Give each row the ten columns of CoNLL-U, and any further ones that its sentence has, as in
    Universal Propositions. Multiword tokens and empty nodes may lack those.
    """
    width = len(STANDARD)
    if max(map(len, block.rows), default=0) > width:
        rows = [[cell for cell in loose_cells(row) if cell] for row in block.rows]
        words = [cells for cells in rows if cells[0].isdigit()]
        # The median width, so that an error names the row that differs.
        usual = sorted(map(len, words))[(len(words) - 1) // 2] if words else width
        # A stray tab, or CoNLL-2009, puts the number of the head in a later column.
        if usual > width and not any(map(str.isdigit, (c for row in words for c in row[7:9]))):
            others = {at: width for at, cells in enumerate(rows) if not cells[0].isdigit()}
            block.fit_width(usual, f"this sentence has {usual} columns", others)
            return
    block.fit_width(width, f"CoNLL-U has {width} columns")


def has_conllu_heads(lines: Iterable[str]) -> bool:
    """Whether these rows have numbers in CoNLL-U's HEAD, and none in CoNLL-2009's."""
    rows = [loose_cells([line]) for line in lines]
    numeric = {at for cells in rows for at, cell in enumerate(cells) if cell.isdigit()}
    return STANDARD.index("HEAD") in numeric and STANDARD.index("DEPS") not in numeric


def short_width(cells: list[str]) -> int | None:
    """7 or 8, for a row that ends with HEAD and DEPREL."""
    is_short = len(cells) in (7, 8) and (cells[-2].isdigit() or cells[-2:] == ["_", "_"])
    return len(cells) if is_short else None


def declared_columns(line: str) -> tuple[str, ...]:
    """The column names in a CoNLL-U Plus header, or none for another line."""
    match = _COLUMNS.match(line.strip(PADDING))
    return tuple(match[1].upper().split()) if match else ()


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
    says = "CoNLL-U has" if width == 10 else "the file starts with"
    expected = f"{'global.columns names' if declared else says} {len(names)} columns"
    column = {name: at for at, name in enumerate(names)}
    may_repeat, may_be_wider = not declared and not enhanced, not declared and names == STANDARD
    schema = Schema(enhanced, len(names), column, expected, may_repeat, may_be_wider)
    return _pieces(source, lines, names, schema)


def _pieces(
    source: str, lines: Iterable[str], names: tuple[str, ...], schema: Schema
) -> Iterator[Graph | str]:
    head = schema.column["HEAD"] if schema.may_repeat else None
    for block in blocks(source, lines, schema.column["ID"], schema.width, head):
        for offset in block.others:
            line = block.lines[offset]
            if "global.columns" in line and (declared_columns(line) or names) != names:
                cause = "global.columns differs from the columns that the file starts with"
                raise fault(source, block.start + offset, cause)
        try:
            graph = Graph(block, schema) if block.rows else None
        except InputError as error:
            text = Unreadable("".join(block.lines))
            text.error = error
            yield text
        else:
            yield graph if graph and graph.size else "".join(block.lines)
