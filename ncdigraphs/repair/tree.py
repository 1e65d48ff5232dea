"""The cells of a sentence that a repair reads and changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ncdigraphs.logic.structures import Structure, Token, passes

# A word, counted from 1, and the name of a column.
Cell = tuple[int, str]


@dataclass(frozen=True, eq=False)
class Tree:
    """It may be broken in any way, and so be no tree at all.

    `columns` has HEAD and DEPREL, and those of UPOS, FEATS and DEPS that the file has.
    """

    columns: Mapping[str, Sequence[str]]
    tokens: Sequence[Token]

    @cached_property
    def structure(self) -> Structure:
        """A word whose HEAD names no vertex has no arc."""
        n = len(self.tokens) + 1
        vertex = {str(at): at for at in range(n)}
        cells = zip(range(1, n), self.columns["HEAD"], self.columns["DEPREL"], strict=True)
        arcs = {
            (vertex[head], word): () if label in ("", "_") else (label,)
            for word, head, label in cells
            if head in vertex
        }
        return Structure(n, arcs, [None, *self.tokens])

    def __getitem__(self, cell: Cell) -> str:
        word, column = cell
        return self.columns[column][word - 1]

    def with_cells(self, cells: Mapping[Cell, str]) -> "Tree":
        columns = {column: list(own) for column, own in self.columns.items()}
        tokens = list(self.tokens)
        for (word, column), new in cells.items():
            columns[column][word - 1] = new
            if column.lower() in Token._fields:
                tokens[word - 1] = tokens[word - 1]._replace(**{column.lower(): new})
        return Tree(columns, tokens)

    def stripped(self) -> "Tree":
        """Without white space around HEAD and DEPREL. It is this very tree if there is none."""
        cells = {
            (word, column): cell.strip()
            for column in ("HEAD", "DEPREL")
            for word, cell in enumerate(self.columns[column], 1)
            if cell != cell.strip()
        }
        return self.with_cells(cells) if cells else self

    def is_in_cycle(self, word: int) -> bool:
        heads = {dependent: head for head, dependent in self.structure.arcs}
        above = heads.pop(word, None)
        while above in heads:
            above = heads.pop(above)
        return above == word

    def heads_for(self, word: int, label: str) -> set[str] | None:
        """The HEAD cells that a word may have with a label, or None if it may have any.

        The validator wants DEPS, which no repair changes, to be a copy of a `goeswith` arc. No
        rule sees DEPS, so this keeps a repair from causing that error.
        """
        deps = self[word, "DEPS"] if "DEPS" in self.columns else "_"
        if deps == "_" or not passes((label,), ("goeswith",)):
            return None
        as_now = {self[word, "HEAD"]} if self[word, "DEPREL"] == label else set()
        return as_now | {deps.removesuffix(f":{label}")}
