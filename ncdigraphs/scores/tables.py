"""One score matrix in CSV, TSV or columns of spaces, with or without a title and word labels."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator

from ncdigraphs._errors import InputError
from ncdigraphs._text import shown
from ncdigraphs.scores.labels import Row, find_matrix
from ncdigraphs.scores.matrix import NUMBER, Matrix, cell_fault, from_cells, number

_SEPARATORS = "\t;,| "
_SPACED_CELL = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+')
_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def read(source: str, lines: Iterable[str]) -> Iterator[Matrix]:
    """The table's matrix, or nothing for an empty file."""
    texts = [(line, text.rstrip("\r\n")) for line, text in enumerate(lines, 1) if text.strip()]
    # numpy.savetxt writes each line of its header after "# ".
    for at, (line, text) in enumerate(texts):
        if not text.startswith("# "):
            break
        texts[at] = line, text[2:]
    sample = [text for _, text in texts if text.strip(_SEPARATORS)][-3:]
    # Beside tabs, a space belongs to its cell, as in 1 240.
    candidates = (
        _SEPARATORS.rstrip(" ") if any("\t" in text.strip() for text in sample) else _SEPARATORS
    )
    separator = max(candidates, key=lambda separator: _fitness(sample, separator))
    rows = _trimmed([Row(line, _cells(text, separator)) for line, text in texts])
    if not rows:
        return
    rows, words = find_matrix(source, rows)
    cells = [row.cells for row in rows]
    if len(cells[-1]) == len(cells) - 1:
        # The last cell of the diagonal may be empty, and so trimmed. Else the row is short.
        written = not _cells(dict(texts)[rows[-1].line], separator)[-1]
        if written or not any("".join(row[at : at + 1]) for at, row in enumerate(cells)):
            cells[-1].append("")

    if len(cells) == len(cells[0]) == 1 and cells[0][0] and number(cells[0][0]) is None:
        # The last line of any text would pass for the diagonal of a matrix of one cell.
        raise InputError(f"{source} is not a table of numbers, JSON, .npy or .npz")

    def place(row: int) -> str:
        return f"{source}, line {rows[row].line}"

    values = from_cells(place, cells, number)
    _require_one_decimal_mark(place, cells, separator)
    yield Matrix(place, values, words=words)


def _cells(text: str, separator: str) -> list[str]:
    """Split one line, so that a word that is a lone quotation mark cannot swallow the next."""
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


def _fitness(sample: list[str], separator: str) -> tuple[int, int]:
    """The right separator leaves the most numbers, and of equals the least else."""
    cells = [cell for text in sample for cell in _cells(text, separator) if cell]
    others = [cell for cell in cells if not NUMBER.fullmatch(cell)]
    return len(cells) - len(others), -len("".join(others))


def _trimmed(rows: list[Row]) -> list[Row]:
    """Without the empty rows and the empty margins that spreadsheets leave."""
    for _, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    rows = [row for row in rows if row.cells]
    margin = min((row.cells.index(next(filter(None, row.cells))) for row in rows), default=0)
    return [Row(line, cells[margin:]) for line, cells in rows]


def _require_one_decimal_mark(
    place: Callable[[int], str], rows: list[list[str]], separator: str
) -> None:
    """Refuse a file in which a point or a comma could be grouping thousands."""
    marked = [
        (row, column, cell)
        for row, cells in enumerate(rows)
        for column, cell in enumerate(cells)
        if row != column and ("." in cell or "," in cell)
    ]
    marks = {"." if "." in cell else "," for _, _, cell in marked}
    usual = "," if separator == ";" else "."
    if marks <= {usual}:
        return
    doubtful = [entry for entry in marked if _THOUSANDS.fullmatch(entry[2])]
    # One cell such as 0,25 settles what the mark means, unless the other mark occurs too.
    if doubtful and (len(marks) == 2 or len(doubtful) == len(marked)):
        row, column, cell = doubtful[0]
        cause = (
            f"the mark in {shown(cell)} could be for decimals or thousands; "
            f"save the file with '{usual}' for decimals and no mark for thousands"
        )
        raise cell_fault(place, row, column, cause)
