"""The rows of one CoNLL-U sentence, as the writer needs them."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from ncdigraphs._text import shown
from ncdigraphs.corpora.blocks import PADDING, Block
from ncdigraphs.corpora.cells import plain
from ncdigraphs.corpora.conll import RANGE, STANDARD, fit_conllu_width
from ncdigraphs.logic.structures import Token

NEEDED_COLUMNS = ("ID", "FORM", "HEAD", "DEPREL")


class Rows:
    """A block's words and empty nodes. `nodes` has the cells of each by column, under its ID."""

    def __init__(self, block: Block, columns: Sequence[str] = STANDARD) -> None:
        self._block, self.columns = block, columns
        if columns == STANDARD:
            fit_conllu_width(block)
        else:
            block.fit_width(len(columns), f"global.columns names {len(columns)} columns")
        self.nodes: dict[str, dict[str, str]] = {}
        self.words: list[str] = []
        self._row: dict[str, int] = {}
        for row, raw in enumerate(block.rows):
            cells = {"DEPS": "_"} | {c: raw[at].strip(PADDING) for at, c in enumerate(columns)}
            name, last = cells["ID"], len(self.words)
            if RANGE.fullmatch(name):
                continue
            if name == str(last + 1):
                self.words.append(name)
            elif name in self.nodes or not re.fullmatch(rf"{last}\.[0-9]+", name):
                raise block.fault(row, f"ID {shown(name)} stands where word {last + 1} should")
            if cells["DEPS"] != "_" and not all(":" in item for item in cells["DEPS"].split("|")):
                cause = f"DEPS {shown(cells['DEPS'])} is not a list of head:label pairs"
                raise block.fault(row, cause)
            self.nodes[name], self._row[name] = cells, row

    @classmethod
    def of_tokens(cls, tokens: Sequence[tuple[str, Token]], comments: Mapping[str, Any]) -> "Rows":
        """A new sentence with no arcs, from the ID and the cells of each row. If it has a
        `sent_id`, that is made valid, and followed by the sentence's text.
        """
        if "sent_id" in comments:
            text = {"text": _text_of(tokens)} if tokens else {}
            name = valid_id(comments["sent_id"])
            comments = {"sent_id": name, **text, **comments} | {"sent_id": name}
        lines = [
            f"# {plain(key)}\n" if value is None else f"# {plain(key)} = {plain(str(value))}\n"
            for key, value in comments.items()
        ]
        cells = ((name, *map(plain, token)) for name, token in tokens)
        rows = [[*before, "_", "_", "_", misc] for *before, misc in cells]
        lines += ["\t".join(row) + "\n" for row in rows] + ["\n"]
        return cls(Block("", 1, lines, [*range(len(comments)), len(lines) - 1], rows))

    @property
    def has_deps(self) -> bool:
        return any(cells["DEPS"] != "_" for cells in self.nodes.values())

    def tokens(self, ids: Iterable[str]) -> list[Token]:
        columns = [column.upper() for column in Token._fields]
        return [Token(*(self.nodes[name].get(each) or "_" for each in columns)) for name in ids]

    def filled(self, column: str) -> dict[str, str]:
        """A column's cells that are not empty, by the ID of their word."""
        cells = ((name, self.nodes[name][column]) for name in self.words)
        return {name: cell for name, cell in cells if cell not in ("", "_")}

    def text(self, changes: Mapping[tuple[str, str], str], without: Set[str]) -> str:
        """The sentence as it was read, with `changes` to some (ID, column) cells, and `without`
        the rows of some IDs.
        """
        cells = {
            (self._row[name], self.columns.index(column)): cell
            for (name, column), cell in changes.items()
            if column in self.columns and cell != self.nodes[name][column]
        }
        return self._block.text(cells, {self._row[name] for name in without})


def numbered(tokens: Iterable[Token]) -> list[tuple[str, Token]]:
    return [(str(number), token) for number, token in enumerate(tokens, 1)]


def valid_id(name: object) -> str:
    """A `sent_id` has no white space, and at most one slash."""
    spaceless = re.sub(r"\s+", "_", plain(str(name)))
    return spaceless if spaceless.count("/") < 2 else spaceless.replace("/", "_")


def _text_of(tokens: Sequence[tuple[str, Token]]) -> str:
    """A multiword token stands for its words, and an empty node for none."""
    pieces, covered = list[str](), 0
    for name, token in tokens:
        if RANGE.fullmatch(name):
            covered = int(name.partition("-")[2])
        elif not name.isdecimal() or int(name) <= covered:
            continue
        pieces += plain(token.form), "" if "SpaceAfter=No" in token.misc.split("|") else " "
    return "".join(pieces)
