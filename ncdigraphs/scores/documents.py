"""Scores in JSON and JSON Lines, read a row at a time."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError
from ncdigraphs._text import shown
from ncdigraphs.corpora.jsontext import encodable
from ncdigraphs.scores.jsonstream import Cursor
from ncdigraphs.scores.matrix import Matrix, from_cells, number
from ncdigraphs.scores.source import ScoreSource

START = re.compile(r"""\{["'}]|\[[-0-9\[\]{]""")
_MATRICES = re.compile(r"\[\s*(?:[]{]|\[\s*\[)")
_KEYS_SHOWN = 20


def read(source: ScoreSource) -> Iterator[Matrix]:
    """Each value is a matrix, an object with `scores`, or a list of either."""
    cursor = Cursor(source)
    for line in cursor.documents():
        place = f"{source.name}, line {line}"
        if cursor.sees(_MATRICES):
            for ordinal in cursor.items():
                yield _matrix(f"{place}, matrix {ordinal}", cursor)
        else:
            yield _matrix(place, cursor)


def _matrix(place: str, cursor: Cursor) -> Matrix:
    if cursor.peek() != "{":
        return Matrix(lambda _: place, _array(place, cursor))
    values, others = None, list[str]()
    fields: dict[str, object] = {}
    for key in cursor.keys():  # noqa: SIM118 (it is no dict)
        if key == "scores":
            values = _array(place, cursor)
            continue
        others = [*others, key][:_KEYS_SHOWN]
        if key in ("id", "words", "lengths"):
            fields[key] = cursor.value()
        else:
            cursor.skip()
    if values is None:
        raise InputError(f'{place}: the object has no "scores"; its keys are {shown(others)}')
    if "lengths" in fields:
        raise InputError(f'{place}: JSON takes no "lengths"; give each matrix its own size')
    name, words = fields.get("id"), fields.get("words")
    if words is not None and not (isinstance(words, list) and all(map(_is_scalar, words))):
        raise InputError(f'{place}: "words" must be a list of strings, not {shown(words)}')
    if name is not None and not _is_scalar(name):
        raise InputError(f'{place}: "id" must be a string or a number, not {shown(name)}')
    return Matrix(
        lambda _: place,
        values,
        None if name is None else encodable(name),
        None if words is None else tuple(map(encodable, words)),
    )


def _array(place: str, cursor: Cursor) -> NDArray[np.float64]:
    if cursor.peek() != "[":
        raise InputError(f"{place}: a matrix is a list of rows, not {shown(cursor.value())}")

    def rows() -> Iterator[list[object]]:
        for row in cursor.items():
            if not isinstance(cells := cursor.value(floats=True), list):
                cause = f"row {row} must be a list of numbers, not {shown(cells)}"
                raise InputError(f"{place}: {cause}")
            yield cells

    return from_cells(lambda _: place, rows(), _scores)


def _is_scalar(value: object) -> bool:
    return type(value) in (str, int, float)


def _scores(cells: list[Any]) -> list[float | None]:
    return cells if set(map(type, cells)) == {float} else list(map(_score, cells))


def _score(cell: object) -> float | None:
    if type(cell) is float:
        return cell
    # Strict JSON can spell -inf only as a string.
    return number(cell.strip()) if isinstance(cell, str) and "," not in cell else None
