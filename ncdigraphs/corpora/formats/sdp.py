"""The tabular formats of the SemEval 2014 and 2015 tasks on semantic dependency parsing."""

import re
from collections.abc import Iterable, Iterator, Set

from ncdigraphs.corpora.formats.blocks import PADDING, Block, blocks, loose_cells
from ncdigraphs.corpora.sentence import Record
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.notation import ROOT

HEADER = re.compile(r"#\s*SDP\s+2015", re.IGNORECASE)

_ID, _FORM, _POS, _TOP, _PRED = 0, 1, 3, 4, 5
_MARKS = {"+", "-"}


class _Graph(Record):
    """A sentence whose argument columns follow `fixed` others."""

    def __init__(self, block: Block, fixed: int) -> None:
        self._block = block
        self.line, self.size = block.start, len(block.rows)
        predicates = self._predicates()
        expected = (
            f"SDP {2014 if fixed == 6 else 2015} has {fixed} columns and one for each of "
            f"this graph's {len(predicates)} predicates"
        )
        if fixed == 6:
            expected += " (a file with FRAME must start with #SDP 2015)"
        block.fit_width(fixed + len(predicates), expected)
        tops = [at for at, row in enumerate(block.rows) if row[_TOP].strip() == "+"]
        # The column that holds each arc, in the row of its dependent.
        self._column = {(ROOT, top): _TOP for top in tops}
        self._column.update(block.arguments(predicates, fixed))
        self.pairs = list(self._column)

    def _predicates(self) -> list[int]:
        predicates = []
        for vertex, row in enumerate(self._block.rows):
            cells = row if has_marks(row) else loose_cells(row)
            if not has_marks(cells):
                cause = "columns 5 and 6 of SDP, TOP and PRED, must each be + or -"
                if len(row) == 1:
                    cause += "; where spaces make the columns ambiguous, separate them with tabs"
                raise self._block.fault(vertex, cause)
            self._block.check_id(vertex, cells[_ID])
            if cells[_PRED] == "+":
                predicates.append(vertex)
        return predicates

    def id(self) -> str | None:
        names = [text for text in self._block.comments() if not HEADER.match("#" + text)]
        # Free comments may stand beside the id, which is one word.
        return next((name for name in reversed(names) if len(name.split()) == 1), None)

    def vertices(self) -> Iterable[tuple[str, str]]:
        return [(row[_ID].strip(PADDING), row[_FORM].strip(PADDING)) for row in self._block.rows]

    def tags(self) -> Iterable[str]:
        return [row[_POS].strip(PADDING) for row in self._block.rows]

    def labels(self) -> Iterable[str]:
        return [
            "top" if head == ROOT else self._block.rows[dependent][column].strip()
            for (head, dependent), column in self._column.items()
        ]

    def text(self, without: Set[Arc]) -> str:
        return self._block.text({(arc[1], self._column[arc]): "_" for arc in without})


def has_marks(cells: list[str]) -> bool:
    """Whether a row has the TOP and PRED columns of SDP."""
    return len(cells) > _PRED and cells[_TOP] in _MARKS and cells[_PRED] in _MARKS


def read(source: str, lines: Iterable[str], frames: bool) -> Iterator[_Graph | str]:
    """The sentences, and as plain text what stands between them. 2015 has `frames`."""
    for block in blocks(source, lines):
        yield _Graph(block, 7 if frames else 6) if block.rows else "".join(block.lines)
