"""The lines of a table as rows of cells.

Where the matrix stands is known only after the last line. Until then the lines wait as bytes, in
a temporary file if they are many, and a row is split again each time that its cells are needed.
"""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

from ncdigraphs._text import fault
from ncdigraphs.scores.matrix import MAX_SIZE, NUMBER, too_large

MOST_TITLES = 20

_MAX_BYTES = 1_000_000_000
_SEPARATORS = "\t;,| "
_SPACED_CELL = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+')
# How many rows of scores are sampled at the start of a table, after any titles and header.
_SAMPLE = 10
_OPENING = MOST_TITLES + 1 + _SAMPLE


@dataclass(frozen=True)
class Row:
    """A line's `width` cells from index `start` on, without the empty ones at its end.

    `split` reads all the line's cells again. `first` is kept at hand, since it may be a heading.
    """

    line: int
    split: Callable[[], list[str]]
    start: int
    width: int
    first: str

    @property
    def cells(self) -> list[str]:
        return self.split()[self.start : self.start + self.width]

    def without_heading(self) -> "Row":
        return replace(self, start=self.start + 1, width=self.width - 1, first="")


def read_rows(source: str, lines: Iterable[str], store: IO[bytes]) -> tuple[list[Row], str]:
    """The rows, less the empty rows and margins that spreadsheets leave, and their separator."""
    spans, sample = _stored(source, lines, store)
    if not sample:
        return [], ""
    separator = _separator(sample)

    def split(start: int, size: int) -> list[str]:
        store.seek(start)
        return _cells(store.read(size).decode(errors="surrogatepass"), separator)

    rows = []
    for line, start, size in spans:
        lead, cells = _trimmed(split(start, size))
        if len(cells) > MAX_SIZE + 1 and NUMBER.fullmatch(cells[-1]):
            raise too_large(f"{source}, line {line}", f"{len(cells)} cells in this row")
        if cells:
            rows.append(Row(line, partial(split, start, size), lead, len(cells), cells[0]))
    margin = min((row.start for row in rows), default=0)
    return [
        replace(row, start=margin, width=row.width + row.start - margin, first="")
        if row.start > margin
        else row
        for row in rows
    ], separator


def _stored(
    source: str, lines: Iterable[str], store: IO[bytes]
) -> tuple[list[tuple[int, int, int]], list[str]]:
    """Each line's number, start and size in the store, and the last few lines that have cells."""
    spans: list[tuple[int, int, int]] = []
    sample: list[str] = []
    filled = 0
    for line, text in _texts(lines):
        if text.strip(_SEPARATORS + '"'):
            filled += 1
        elif len(spans) > 2 * MAX_SIZE:
            continue  # A spreadsheet can leave a million empty rows.
        if filled > MAX_SIZE + MOST_TITLES + 1:
            raise too_large(f"{source}, line {line}", "more rows")
        if text.strip(_SEPARATORS):
            sample = [*sample[1 - _SAMPLE :], text]
            if filled == _OPENING:
                _require_narrow(f"{source}, line {line}", sample)
        spans.append((line, store.tell(), store.write(text.encode(errors="surrogatepass"))))
        if store.tell() > _MAX_BYTES:
            raise fault(source, line, f"a table may have at most {_MAX_BYTES:,} bytes")
    return spans, sample


def _texts(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    in_header = True
    for line, text in enumerate(lines, 1):
        if not text.isspace():
            # numpy.savetxt writes each line of its header after "# ".
            in_header = in_header and text.startswith("# ")
            yield line, text.rstrip("\r\n")[2 * in_header :]


def _require_narrow(place: str, sample: list[str]) -> None:
    """Refuse a matrix by the width of its first rows, less the column that may be headings."""
    if min(map(len, sample)) < MAX_SIZE:
        return
    separator = _separator(sample)
    rows = [_trimmed(_cells(text, separator))[1] or [""] for text in sample]
    side = [cells[0] for cells in rows]
    is_count = all(map(str.isdigit, side)) and len(set(side)) == len(side)
    has_headings = is_count or not all(map(NUMBER.fullmatch, side))
    if (width := min(map(len, rows)) - has_headings) > MAX_SIZE:
        raise too_large(place, f"{width} columns")


def _separator(texts: list[str]) -> str:
    sample = texts[-3:]
    # Beside tabs, a space belongs to its cell, as in 1 240.
    has_tabs = any("\t" in text.strip() for text in sample)
    return max(_SEPARATORS.rstrip(" " * has_tabs), key=partial(_fitness, sample))


def _fitness(sample: list[str], separator: str) -> tuple[int, int]:
    """The right separator gives the most numbers. In a tie, it leaves the least other text."""
    cells = [cell for text in sample for cell in _cells(text, separator) if cell]
    others = [cell for cell in cells if not NUMBER.fullmatch(cell)]
    return len(cells) - len(others), -len("".join(others))


def _cells(text: str, separator: str) -> list[str]:
    """Split one line, so that a word that is a lone quotation mark cannot swallow the next."""
    if '"' not in text:
        return text.split() if separator == " " else list(map(str.strip, text.split(separator)))
    if separator not in "\t ":
        try:
            cells = next(
                csv.reader([text], delimiter=separator, skipinitialspace=True, strict=True)
            )
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    cells = _SPACED_CELL.findall(text) if separator == " " else text.split(separator)
    return [_unquoted(cell.strip()) for cell in cells]


def _unquoted(cell: str) -> str:
    quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"').strip() if quoted else cell


def _trimmed(cells: list[str]) -> tuple[int, list[str]]:
    """How many empty cells come first, and the cells from there to the last that is not empty."""
    while cells and not cells[-1]:
        cells.pop()
    lead = next((at for at, cell in enumerate(cells) if cell), 0)
    return lead, cells[lead:]
