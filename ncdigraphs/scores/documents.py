"""Scores in JSON and JSON Lines."""

import re
from collections.abc import Iterator

from ncdigraphs._errors import InputError
from ncdigraphs._text import shown
from ncdigraphs.corpora import jsontext
from ncdigraphs.scores.matrix import Matrix, from_cells, number

START = re.compile(r"""\{\s*["'}]|\[\s*[-0-9\[\]{]""")


def read(source: str, lines: Iterator[str]) -> Iterator[Matrix]:
    """Each value is a matrix, an object with `scores`, or a list of either."""
    for place, value in _values(source, lines):
        if isinstance(value, list) and _holds_matrices(value):
            for ordinal, item in enumerate(value, 1):
                yield _matrix(f"{place}, matrix {ordinal}", item)
        else:
            yield _matrix(place, value)


def _values(source: str, lines: Iterator[str]) -> Iterator[tuple[str, object]]:
    """A value a line, or one for the whole file if the first line is not complete."""
    first = True
    for line, text in enumerate(lines, 1):
        if not text.lstrip("\ufeff").strip():
            continue
        try:
            value = jsontext.decode(source, line, text)
        except InputError:
            if not first:
                raise
            whole = "".join(part.rstrip("\r\n") + "\n" for part in (text, *lines))
            yield source, jsontext.decode(source, line, whole)
            return
        first = False
        yield f"{source}, line {line}", value


def _holds_matrices(items: list[object]) -> bool:
    if not items or isinstance(first := items[0], dict):
        return True
    return isinstance(first, list) and bool(first) and isinstance(first[0], list)


def _matrix(place: str, value: object) -> Matrix:
    fields = value if isinstance(value, dict) else {"scores": value}
    if "scores" not in fields:
        raise InputError(f'{place}: the object has no "scores"; its keys are {shown(list(fields))}')
    if "lengths" in fields:
        raise InputError(f'{place}: JSON takes no "lengths"; give each matrix its own size')
    rows, name, words = fields["scores"], fields.get("id"), fields.get("words")
    if not isinstance(rows, list):
        raise InputError(f"{place}: a matrix is a list of rows, not {shown(rows)}")
    for row, cells in enumerate(rows, 1):
        if not isinstance(cells, list):
            raise InputError(f"{place}: row {row} must be a list of numbers, not {shown(cells)}")
    if words is not None and not (isinstance(words, list) and all(map(_is_scalar, words))):
        raise InputError(f'{place}: "words" must be a list of strings, not {shown(words)}')
    if name is not None and not _is_scalar(name):
        raise InputError(f'{place}: "id" must be a string or a number, not {shown(name)}')
    return Matrix(
        lambda _: place,
        from_cells(lambda _: place, rows, _score),
        None if name is None else jsontext.encodable(name),
        None if words is None else tuple(map(jsontext.encodable, words)),
    )


def _is_scalar(value: object) -> bool:
    return type(value) in (str, int, float)


def _score(cell: object) -> float | None:
    if type(cell) is float:
        return cell
    # Strict JSON can spell -inf only as a string. By way of text, a huge int cannot overflow.
    text = str(cell).strip()
    return number(text) if _is_scalar(cell) and "," not in text else None
