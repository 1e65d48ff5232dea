"""The rows of one sentence of any CoNLL format: their columns, their IDs and their cells."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property

from ncdigraphs._errors import InputError
from ncdigraphs._text import fault, shown
from ncdigraphs.corpora.formats.blocks import PADDING, Block, blocks, loose_cells
from ncdigraphs.logic.structures import UPOS, Token

STANDARD = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
NEEDED_FOR_WRITING = ("ID", "FORM", "HEAD", "DEPREL")
WORD_IDS = [str(number) for number in range(1, 1000)]
RANGE = re.compile(r"[0-9]+-[0-9]+")
_EMPTY_NODE = re.compile(r"([0-9]+)\.([0-9]{1,9})")
_COLUMNS = re.compile(r"#\s*global\.columns\s*=(.*)")
_SENT_ID = re.compile(r"sent_id(?:\s*=|\s)\s*(.*)")


@dataclass(frozen=True, slots=True)
class Schema:
    """Where the columns stand, and what a sentence may look like."""

    enhanced: bool  # Whether the empty nodes are vertices.
    width: int
    column: dict[str, int]
    expected: str  # How an error states the width.
    may_repeat: bool = False  # A word may have a row for each of its heads.
    may_be_wider: bool = False
    names: tuple[str, ...] = ()  # All the columns, for a format that can declare them.
    is_ordered: bool = True  # The empty nodes after a word must be numbered upwards.

    @classmethod
    def of(cls, names: tuple[str, ...], enhanced: bool, is_declared: bool) -> "Schema":
        says = "global.columns names" if is_declared else "the file starts with"
        column = {name: at for at, name in enumerate(names)}
        is_conllu = names == STANDARD and not is_declared
        expected = f"{says} {len(names)} columns"
        return cls(enhanced, len(names), column, expected, may_be_wider=is_conllu, names=names)

    @classmethod
    def for_writing(cls, names: tuple[str, ...] = STANDARD) -> "Schema":
        return replace(cls.of(names, True, is_declared=names != STANDARD), is_ordered=False)

    def blocks(self, source: str, lines: Iterable[str]) -> Iterator[Block]:
        head = self.column["HEAD"] if self.may_repeat else None
        for block in blocks(source, lines, self.column["ID"], self.width, head):
            for offset in block.others:
                line = block.lines[offset]
                if "global.columns" in line and declared_columns(line) not in ((), self.names):
                    cause = "global.columns differs from the columns that the file starts with"
                    raise fault(source, block.start + offset, cause)
            yield block


class Rows:
    """A sentence's vertices, counted from 0: its words, and perhaps its empty nodes."""

    def __init__(self, block: Block, schema: Schema) -> None:
        self._block, self._schema = block, schema
        if schema.may_be_wider:
            _fit_conllu_width(block)
        else:
            block.fit_width(schema.width, schema.expected)
        ids = self._row_ids()
        # Where a word has a row for each of its heads: (vertex, row) for all but its first row.
        self._repeated: list[tuple[int, int]] = []
        # Most sentences have words only, and need no more checks.
        self._is_plain = ids == WORD_IDS[: len(ids)]
        self._rows: Sequence[int] = range(len(ids))  # The row of each vertex.
        if not self._is_plain:
            self._rows = self._vertex_rows([name.strip(PADDING) for name in ids])

    def _row_ids(self) -> list[str]:
        key = self._schema.column["ID"]
        return [row[key] for row in self._block.rows]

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
                is_new = node and (
                    int(node[2]) > empty if self._schema.is_ordered else name not in ids[:row]
                )
                if not node or node[1] != str(word) or not is_new:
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

    def padded_cells(self, name: str) -> list[str]:
        """A column with the white space that its cells have in the file."""
        return [self._block.rows[row][self._schema.column[name]] for row in self._rows]

    def departures(self) -> Iterator[str]:
        """What the UD validator would reject in a sentence that this reads, apart from its tree."""
        block, comments = self._block, self._block.comments()
        for key in "sent_id", "text":
            if not any(comment.partition("=")[0].rstrip() == key for comment in comments):
                yield f"no {key} comment"
        if (width := len(block.rows[0])) != len(STANDARD):
            yield f"{width} columns, not {len(STANDARD)}"
        if "".join(block.lines).count("\t") < (width - 1) * len(block.rows):
            yield "spaces in place of tabs"
        if "\r" in block.lines[0]:
            yield "line ends other than LF"
        if not UPOS.issuperset(self.cells("UPOS")):
            yield "a word with no valid UPOS"
        if block.lines[-1].strip(PADDING):
            yield "no blank line at the end"

    def has_column(self, name: str) -> bool:
        return name in self._schema.column

    def with_cells(
        self, cells: Mapping[tuple[int, str], str], without: Set[int] = frozenset()
    ) -> str:
        """The sentence as it was read, with new text in some (vertex, column) cells, and `without`
        the rows of some vertices.
        """
        rows, column = self._rows, self._schema.column
        changes = {(rows[at], column[name]): new for (at, name), new in cells.items()}
        return self._block.text(changes, {rows[at] for at in without})

    def sent_id(self) -> str | None:
        matches = map(_SENT_ID.match, reversed(self._block.comments()))
        return next((match[1] for match in matches if match), None)

    def tags(self) -> Iterable[str]:
        return self.cells("UPOS")

    def tokens(self) -> list[Token]:
        columns = (self.tags() if c == "upos" else self.cells(c.upper()) for c in Token._fields)
        filled = ([cell or "_" for cell in column] for column in columns)
        return list(map(Token._make, zip(*filled, strict=True)))

    def _bad_deps(self, vertex: int, cell: str) -> InputError:
        cause = f"DEPS {shown(cell)} is not a list of head:label pairs"
        return self._block.fault(self._rows[vertex], cause)

    @cached_property
    def nodes(self) -> dict[str, int]:
        """The vertex of each ID."""
        return {name: vertex for vertex, name in enumerate(self.cells("ID"))}

    @cached_property
    def words(self) -> list[str]:
        """Their IDs."""
        return [name for name in self.nodes if "." not in name]

    def cell(self, name: str, column: str) -> str:
        """The cell of the vertex with this ID."""
        return self.cells(column, [self._rows[self.nodes[name]]])[0]

    def tokens_of(self, ids: Iterable[str]) -> list[Token]:
        tokens = self.tokens()
        return [tokens[self.nodes[name]] for name in ids]

    def has_deps(self) -> bool:
        """A malformed cell is an error."""
        filled = {at: cell for at, cell in enumerate(self.cells("DEPS")) if cell != "_"}
        for vertex, cell in filled.items():
            if not all(":" in item for item in cell.split("|")):
                raise self._bad_deps(vertex, cell)
        return bool(filled)

    def filled(self, column: str) -> dict[str, str]:
        """A column's cells that are not empty, by the ID of their word."""
        cells = zip(self.nodes, self.cells(column), strict=True)
        return {name: cell for name, cell in cells if cell not in ("", "_") and "." not in name}


def declared_columns(line: str) -> tuple[str, ...]:
    """The column names in a CoNLL-U Plus header, or none for another line."""
    match = _COLUMNS.match(line.strip(PADDING))
    return tuple(match[1].upper().split()) if match else ()


def _fit_conllu_width(block: Block) -> None:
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
