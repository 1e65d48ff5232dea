"""CoNLL-2009: syntax in HEAD, and the arguments of each predicate in a column of its own."""

from collections.abc import Iterable, Iterator, Set

from ncdigraphs.corpora.formats import conll
from ncdigraphs.corpora.formats.blocks import PADDING, Block, blocks, loose_cells
from ncdigraphs.corpora.formats.rows import Schema
from ncdigraphs.graphs.brackets import Arc

_COLUMN = {"ID": 0, "FORM": 1, "POS": 4, "HEAD": 8, "PHEAD": 9, "DEPREL": 10}
_FILLPRED, _FIXED = 12, 14


class _Syntax(conll.Graph):
    """A `Record` for the basic layer."""

    def __init__(self, block: Block) -> None:
        marks = [loose_cells(row)[_FILLPRED : _FILLPRED + 1] for row in block.rows]
        self._predicates = [row for row, mark in enumerate(marks) if mark == ["Y"]]
        for row, mark in enumerate(marks):
            if mark not in (["Y"], ["_"]):
                raise block.fault(row, "column 13 of CoNLL-2009, FILLPRED, must be Y or _")
        expected = (
            f"CoNLL-2009 has {_FIXED} columns and one for each of "
            f"this sentence's {len(self._predicates)} predicates"
        )
        width = _FIXED + len(self._predicates)
        super().__init__(block, Schema(False, width, _COLUMN, expected))

    def _vertex_rows(self, ids: list[str]) -> list[int]:
        for row, name in enumerate(ids):
            self._block.check_id(row, name)
        return list(range(len(ids)))

    def other_arc_columns(self) -> str | None:
        cells = (cell.strip(PADDING) for row in self._block.rows for cell in row[_FIXED:])
        return "the argument columns" if set(cells) - {"_"} else super().other_arc_columns()


class _Roles(_Syntax):
    """A `Record` for the enhanced layer: the arcs from predicates to their arguments."""

    def _arcs(self, vertex: dict[str, int]) -> list[Arc]:
        self._cell = dict(self._block.arguments(self._predicates, _FIXED))
        return list(self._cell)

    def labels(self) -> Iterable[str]:
        return [self._block.rows[arc[1]][column].strip() for arc, column in self._cell.items()]

    def text(self, without: Set[Arc]) -> str:
        return self._block.text({(arc[1], self._cell[arc]): "_" for arc in without})


def is_row(cells: list[str]) -> bool:
    return (
        len(cells) >= _FIXED
        and cells[_FILLPRED] in ("Y", "_")
        and all(cells[_COLUMN[name]].strip("-_0123456789") == "" for name in ("HEAD", "PHEAD"))
    )


def read(source: str, lines: Iterable[str], enhanced: bool) -> Iterator[conll.Graph | str]:
    """The sentences, and as plain text what stands between them."""
    for block in blocks(source, lines):
        yield (_Roles if enhanced else _Syntax)(block) if block.rows else "".join(block.lines)
