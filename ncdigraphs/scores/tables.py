"""One score matrix in CSV, TSV or columns of spaces, with or without a title and headers."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from tempfile import SpooledTemporaryFile

from ncdigraphs._errors import InputError
from ncdigraphs._text import fault, shown, warn
from ncdigraphs.scores.headers import find_matrix
from ncdigraphs.scores.matrix import Matrix, cell_fault, from_cells, number, require_square
from ncdigraphs.scores.rows import Row, read_rows

_IN_MEMORY = 1 << 24
_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# For a cell with only these characters, float() agrees with `number`, and is much faster.
_PLAIN = re.compile(r"[-+0-9.eEinf]*")
_FENCE_OR_COMMENT = re.compile(r"\s*(?:```|~~~|#|//|/\*)")
_JSON = re.compile(r'\s*(?:\[\s*[\[{]|\{\s*"|[\[{]\s*$)')


def read(source: str, lines: Iterable[str]) -> Iterator[Matrix]:
    """The table's matrix, or nothing for an empty file."""
    with SpooledTemporaryFile(_IN_MEMORY) as store:
        rows, separator = read_rows(source, _refusing_json(source, lines), store)
        if not rows:
            return
        try:
            matrix = _matrix(source, rows, separator)
        except InputError:
            if not _is_treebank(rows):
                raise
            raise InputError(f"{source} looks like a treebank, and holds no scores") from None
    yield matrix


def _refusing_json(source: str, lines: Iterable[str]) -> Iterator[str]:
    """Pass the lines on, unless they are JSON under a Markdown fence or comments."""
    rest, is_wrapped = iter(lines), False
    for line, text in enumerate(rest, 1):
        if is_wrapped and _JSON.match(text):
            cause = "JSON starts here, after a comment or a Markdown fence; remove all but the JSON"
            raise fault(source, line, cause)
        yield text
        if _FENCE_OR_COMMENT.match(text):
            is_wrapped = True
        elif not text.isspace():
            break
    yield from rest


def _is_treebank(rows: list[Row]) -> bool:
    last = rows[-1]
    return last.width == 10 and last.first.isdigit() and last.cells.count("_") > 1


def _matrix(source: str, table: list[Row], separator: str) -> Matrix:
    rows, words = find_matrix(source, table)
    widths = [row.width for row in rows]
    # The last cell of the diagonal may be empty, and so trimmed. Else the row is short.
    if widths[-1] == len(rows) - 1 and (
        not rows[-1].split()[-1]
        or not any("".join(row.cells[at : at + 1]) for at, row in enumerate(rows))
    ):
        widths[-1] += 1

    if widths == [1]:
        # The last line of any text would pass for the diagonal of a matrix of one cell.
        if any(number(cell) is None for cell in rows[0].cells if cell):
            raise InputError(f"{source} is not a table of numbers, JSON, .npy or .npz")
        if len(table) > 2:
            cause = f"only line {rows[0].line} is read as scores, and they are of one vertex"
            warn(f"{source}: {cause}")

    def place(row: int) -> str:
        return f"{source}, line {rows[row].line}"

    marks: set[str] = set()

    def cells() -> Iterator[list[str]]:
        for at, row in enumerate(rows):
            texts = row.cells
            texts[at : at + 1] = ["0"]
            marks.update(filter("".join(texts).__contains__, ".,"))
            yield texts

    require_square(place, widths)
    values = from_cells(place, cells(), _numbers)
    _require_one_decimal_mark(place, rows, marks, separator)
    return Matrix(place, values, words=words)


def _numbers(cells: list[str]) -> list[float | None]:
    if _PLAIN.fullmatch("".join(cells)):
        with suppress(ValueError):
            return list(map(float, cells))
    return list(map(number, cells))


def _require_one_decimal_mark(
    place: Callable[[int], str], rows: list[Row], marks: set[str], separator: str
) -> None:
    """Refuse a file in which a point or a comma could be grouping thousands."""
    usual = "," if separator == ";" else "."
    if marks <= {usual}:
        return
    marked = (
        (at, column, cell)
        for at, row in enumerate(rows)
        for column, cell in enumerate(row.cells)
        if at != column and ("." in cell or "," in cell)
    )
    doubtful = None
    for entry in marked:
        if _THOUSANDS.fullmatch(entry[2]):
            doubtful = doubtful or entry
        elif len(marks) == 1:
            return  # One cell such as 0,25 settles what the mark means, if it is the only mark.
    if doubtful:
        row, column, cell = doubtful
        cause = (
            f"the mark in {shown(cell)} could be for decimals or thousands; "
            f"save the file with '{usual}' for decimals and no mark for thousands"
        )
        raise cell_fault(place, row, column, cause)
