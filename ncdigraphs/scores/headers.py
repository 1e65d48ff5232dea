"""Where the matrix stands in a table: under titles, with headers above it, beside it or both."""

import unicodedata
from typing import NamedTuple

from ncdigraphs._text import fault, shown
from ncdigraphs.scores.matrix import NUMBER
from ncdigraphs.scores.rows import MOST_TITLES, Row

# The spellings of a missing score, which must not be taken for words.
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "#name?"}


class _Headings(NamedTuple):
    """The headings above the columns and beside the rows; empty where there are none."""

    top: list[str]
    side: list[str]


def find_matrix(source: str, rows: list[Row]) -> tuple[list[Row], tuple[str, ...] | None]:
    """The rows of scores alone, and the words in their headings."""
    rows, headings = _find_table(source, rows)
    scores = [row.without_heading() if headings.side else row for row in rows[bool(headings.top) :]]
    return scores, _words(source, rows[0].line, headings)


def _folded(word: str) -> str:
    return unicodedata.normalize("NFC", word).casefold()


def _is_word(cell: str) -> bool:
    return cell.lower() not in _MISSING and not NUMBER.fullmatch(cell)


def _has_word(cells: list[str]) -> bool:
    return any(map(_is_word, cells))


def _mostly_words(cells: list[str]) -> bool:
    return 2 * sum(map(_is_word, cells)) > len(cells)


def _is_index(cells: list[str]) -> bool:
    """Whether headings are just row or column numbers, as pandas and R write by default."""
    return bool(cells) and any(
        cells == [f"{prefix}{first + at}" for at in range(len(cells))]
        for prefix, first in (("", 0), ("", 1), ("V", 1))
    )


def _find_table(source: str, rows: list[Row]) -> tuple[list[Row], _Headings]:
    """Pass over titles until the rest is a square, alone or with headings."""
    starts = [0]
    for start, cells in enumerate(row.cells for row in rows[:-1][:MOST_TITLES]):
        short = len(cells) == 1 or len(cells) == 2 < rows[-1].width
        if not (_is_word(cells[0]) and (short or sum(map(_is_word, cells)) > 1)):
            break
        starts.append(start + 1)
    for start in starts:
        if headings := _headings(source, rows[start:]):
            if start and headings.top and 1 < rows[start - 1].width == rows[start].width:
                raise fault(source, rows[start].line, "a second header row; the table can have one")
            return rows[start:], headings
    # Nothing fits. The plainest reading gives the error that names the right row and column.
    rows = rows[starts[-1] :]
    header = len(rows) > 1 and _mostly_words(rows[0].cells[1:])
    side = [row.first for row in rows[header:]]
    side = side if _mostly_words(side) else []
    if header and all(row.width - bool(side) == len(rows) - 1 for row in rows[1:]):
        cause = f"the header does not label the {len(rows) - 1} rows and columns under it"
        raise fault(source, rows[0].line, cause)
    return rows[header:], _Headings([], side)


def _headings(source: str, rows: list[Row]) -> _Headings | None:
    """The headings with which the rows hold a square matrix, or None if they hold none."""
    first, column = rows[0].cells, [row.first for row in rows]
    # The first row may be a title, and the last may end in an empty cell of the diagonal.
    width = max(row.width for row in rows[-2:])

    def has_fractions() -> bool:
        """If some score has a fraction, a run such as 0, 1, 2 numbers the rows or columns."""
        inner = (cell for row in rows[1:] for cell in row.cells[1:])
        return any(not cell.lstrip("-").isdigit() and NUMBER.fullmatch(cell) for cell in inner)

    def are_headings(cells: list[str]) -> bool:
        # The first cell may be on the diagonal, where any text is allowed.
        return _has_word(cells[1:] or cells) or (_is_index(cells) and has_fractions())

    if len(rows) == width + 1:  # Headings only above.
        fits = len(first) == width and first[0] and sum(map(_is_word, rows[1].cells)) <= 1
        return _Headings(first, []) if fits and are_headings(first) else None
    if len(rows) == width - 1:  # Headings only beside.
        return _Headings([], column) if len(first) == width and are_headings(column) else None
    if len(rows) != width:
        return None
    corner, top, side = first[0], first[1:], column[1:]
    if len(first) == width - 1 and _has_word(first) and (first == side or _is_index(side)):
        return _Headings(first, side)  # R leaves the corner out.
    if len(first) != width:
        return None
    if width == 1 or NUMBER.fullmatch(corner):
        return _Headings([], [])
    if _has_word(top) or _has_word(side):
        is_numbered = not corner and (_is_index(top) or _is_index(side))
        return _Headings(top, side) if is_numbered or (_has_word(top) and _has_word(side)) else None
    if top != side or not all(map(NUMBER.fullmatch, top)):
        return _Headings([], [])
    # Numbers on both edges are headings, or the scores of a symmetric matrix with a blank diagonal.
    on_diagonal = corner in ("".join(row.cells[at : at + 1]) for at, row in enumerate(rows) if at)
    if _is_index(top) == on_diagonal:
        raise fault(
            source,
            rows[0].line,
            "the first row and column could be labels or scores; "
            "write 0 in the first cell if they are scores, or remove them",
        )
    return _Headings([], []) if on_diagonal else _Headings(top, side)


def _words(source: str, line: int, headings: _Headings) -> tuple[str, ...] | None:
    named = [edge for edge in headings if edge and not _is_index(edge)]
    if len(named) == 2:
        for at, (above, beside) in enumerate(zip(*named, strict=True), 1):
            if _folded(above) != _folded(beside):
                raise fault(
                    source,
                    line,
                    f"column {at} is labelled {shown(above)} but row {at} {shown(beside)}; "
                    "both must list the words in their order",
                )
    return tuple(named[-1]) if named else None
