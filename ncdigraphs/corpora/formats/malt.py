"""Malt-TAB, as MaltParser and NLTK have it: FORM, a tag, HEAD and perhaps DEPREL, with no IDs."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ncdigraphs.corpora.formats import conll
from ncdigraphs.corpora.formats.blocks import blocks, loose_cells
from ncdigraphs.corpora.formats.rows import Schema

_COLUMNS = ("FORM", "POS", "HEAD", "DEPREL")
# A spreadsheet may have respelt HEAD as 2.0 or "2". The file is then Malt-TAB with a bad HEAD.
_NUMBER = re.compile(r'"?[0-9][0-9.E+]*"?')


class _Tree(conll.Graph):
    """A `Record` whose words are numbered by their place."""

    def _row_ids(self) -> list[str]:
        return [str(number) for number in range(1, len(self._block.rows) + 1)]

    def cells(self, name: str, chosen: Sequence[int] | None = None) -> list[str]:
        return self._row_ids() if name == "ID" else super().cells(name, chosen)


def row_width(line: str) -> int:
    """3 or 4 for a line that could be a row, and otherwise 0."""
    cells = [cell for cell in loose_cells([line]) if cell]
    is_row = len(cells) in (3, 4) and (_NUMBER.fullmatch(cells[2]) or cells[2] == "_")
    return len(cells) if is_row and not _NUMBER.fullmatch(cells[1]) else 0


def width_of(rows: list[str]) -> int:
    """The width that at least half of a sentence's first rows have, or 0 if it is no Malt-TAB."""
    starts = [loose_cells([row])[:1] for row in rows]
    has_ids = len(rows) > 1 and starts[:2] == [["1"], ["2"]]
    widths = Counter(filter(None, map(row_width, rows)))
    if has_ids or 2 * widths.total() < len(rows):
        return 0
    return widths.most_common(1)[0][0]


def read(source: str, lines: Iterable[str], width: int) -> Iterator[conll.Graph | str]:
    """The sentences, and as plain text what stands between them."""
    column = {name: at for at, name in enumerate(_COLUMNS[:width])}
    schema = Schema(False, width, column, f"this Malt-TAB file has {width} columns")
    for block in blocks(source, lines, is_comment=_is_comment):
        yield _Tree(block, schema) if block.rows else "".join(block.lines)


def _is_comment(line: str) -> bool:
    """A word can start with # too. Its row has tabs, or else a tag such as # or NN."""
    if not line.startswith("#") or "\t" in line:
        return False
    return not (row_width(line) and ((tag := line.split()[1]) == "#" or tag.isupper()))
