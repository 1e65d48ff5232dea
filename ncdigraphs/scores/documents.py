"""Scores in JSON and JSON Lines, read a row at a time."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError
from ncdigraphs._text import Source, shown
from ncdigraphs.corpora.formats.jsontext import encodable
from ncdigraphs.scores.jsonstream import Cursor
from ncdigraphs.scores.matrix import (
    MAX_SCORES,
    MAX_SIZE,
    Matrix,
    NotSquare,
    cell_fault,
    from_cells,
    number,
    require_few_scores,
    require_square,
    too_large,
)
from ncdigraphs.scores.names import IF_LABELLED, LabelAxis

START = re.compile(r"""\{["'}]|\[[-0-9\[\]{]""")
# How a list of sentences starts, unlike one matrix: with no item, an object, or three brackets.
_MATRICES = re.compile(r"\[\s*(?:[]{]|\[\s*\[)")
# With labels there is one more level of lists, but the first cell may be null, as on any diagonal.
_LABELLED_BATCH = re.compile(r"\[\s*\[\s*\[\s*(?:null\s*,\s*)?\[")
_OBJECTS = re.compile(r"\[\s*[]{]")
_EMPTY = re.compile(r"\[\s*\]")
_EMPTY_SENTENCE_FIRST = re.compile(r"\[\s*\[\s*\]\s*,\s*\[\s*[][]")
_KEYS_SHOWN = 20


def read(source: Source, axis: LabelAxis) -> Iterator[Matrix]:
    """Each value is a matrix, an object with `scores`, or a list of either.

    `[]` is an empty sentence in a file whose other values are single sentences. Otherwise it is
    a list of no sentences.
    """
    cursor = Cursor(source)
    empty_lines: list[int] = []
    is_list = True

    def empty_sentences() -> Iterator[Matrix]:
        for line in () if is_list else empty_lines:
            yield _matrix(f"{source.name}, line {line}", np.zeros((0, 0)), None, None)
        empty_lines.clear()

    for line in cursor.documents():
        place = f"{source.name}, line {line}"
        if cursor.sees(_EMPTY):
            cursor.skip()
            empty_lines.append(line)
            continue
        lists = _LABELLED_BATCH if axis.names else _MATRICES
        is_list = any(map(cursor.sees, (_OBJECTS, lists, _EMPTY_SENTENCE_FIRST)))
        yield from empty_sentences()
        if is_list:
            for ordinal in cursor.items():
                # With no names, the rows of labelled scores pass for a list of matrices.
                could_be_row = ordinal == 1 and not axis.names and cursor.peek() == "["
                try:
                    yield from _matrices(f"{place}, matrix {ordinal}", cursor, axis)
                except NotSquare as error:
                    raise InputError(f"{error}{IF_LABELLED if could_be_row else ''}") from None
        else:
            yield from _matrices(place, cursor, axis)
    yield from empty_sentences()


def _matrices(place: str, cursor: Cursor, axis: LabelAxis) -> Iterator[Matrix]:
    if cursor.peek() != "{":
        yield _matrix(place, _array(place, cursor), None, None)
        return
    arrays, is_batch, others = None, False, list[str]()
    fields: dict[str, object] = {}
    for key in cursor.keys():  # noqa: SIM118 (it is no dict)
        if key == "scores":
            is_batch = cursor.sees(_LABELLED_BATCH)
            arrays = _batch(place, cursor) if is_batch else [_array(place, cursor)]
            continue
        others = [*others, key][:_KEYS_SHOWN]
        if key in ("id", "words", "lengths"):
            fields[key] = cursor.value()
        elif key == "labels":
            fields[key] = cursor.skip()
        else:
            cursor.skip()
    if arrays is None:
        raise InputError(f'{place}: the object has no "scores"; its keys are {shown(others)}')
    if "lengths" in fields:
        raise InputError(f'{place}: JSON takes no "lengths"; give each matrix its own size')
    if (labels := fields.get("labels")) is not None:
        _declare(place, labels, arrays[0], axis)
    name, words = fields.get("id"), fields.get("words")
    if name is not None and not _is_scalar(name):
        raise InputError(f'{place}: "id" must be a string or a number, not {shown(name)}')
    name = None if name is None else encodable(name)
    if not is_batch:
        yield _matrix(place, arrays[0], name, words)
        return
    words = [None] * len(arrays) if words is None else words
    if not isinstance(words, list) or len(words) != len(arrays):
        raise InputError(f'{place}: "words" must have a list for each of {len(arrays)} matrices')
    for at, (values, own) in enumerate(zip(arrays, words, strict=True), 1):
        yield _matrix(f"{place}, matrix {at}", values, name and f"{name}-{at}", own, in_batch=True)


def _matrix(
    place: str, values: NDArray[Any], name: str | None, words: object, in_batch: bool = False
) -> Matrix:
    if words is not None and not (isinstance(words, list) and all(map(_is_scalar, words))):
        raise InputError(f'{place}: "words" must be a list of strings, not {shown(words)}')
    forms = None if words is None else tuple(map(encodable, words))
    return Matrix(lambda _: place, values, name, forms, in_batch)


def _declare(place: str, labels: object, values: NDArray[Any], axis: LabelAxis) -> None:
    """Take an object's "labels" as the names of the label axis. If the scores have no such axis,
    the key may hold anything, such as gold labels, and is ignored with a warning.
    """
    rule = '"labels" must be a list of strings that name the last axis of (n, n, labels) scores'
    # A matrix of one vertex or none may be written without its label axis. Gold labels for it
    # would number one at most, so a longer list must name the axis.
    omits_label_axis = len(values) <= 1 and isinstance(labels, list) and len(labels) > 1
    if values.ndim == 2 and not omits_label_axis:
        axis.warn_once(f"{place}: {rule}; these scores have two axes, so it is ignored")
    elif isinstance(labels, list) and all(isinstance(label, str) for label in labels):
        axis.declare(place, labels)
    elif axis.names is None:
        raise InputError(f"{place}: {rule}, not {shown(labels)}")


def _batch(place: str, cursor: Cursor) -> list[NDArray[np.float64]]:
    """A batch inside an object is held whole, since its names and words may follow it."""
    arrays, size = [], 0
    for ordinal in cursor.items():
        arrays.append(_array(f"{place}, matrix {ordinal}", cursor))
        size += arrays[-1].size
        if size > MAX_SCORES:
            cause = f"one object may have at most {MAX_SCORES:,} scores"
            raise InputError(f"{place}: {cause}; give each sentence an object of its own")
    return arrays


def _array(place: str, cursor: Cursor) -> NDArray[np.float64]:
    if cursor.peek() != "[":
        raise InputError(f"{place}: a matrix is a list of rows, not {shown(cursor.value())}")

    def each_row() -> Iterator[list[object]]:
        for row in cursor.items():
            if not isinstance(cells := cursor.value(floats=True), list):
                cause = f"row {row} must be a list of numbers, not {shown(cells)}"
                raise InputError(f"{place}: {cause}")
            yield cells

    rows = each_row()
    if (first := next(rows, None)) is not None:
        rows = chain([first], rows)
        # A list in a cell means labels. The diagonal may hold anything, so try the second cell.
        if first and isinstance(cell := first[:2][-1], list) and cell:
            return _labelled(place, rows, len(first), len(cell))
    return from_cells(lambda _: place, rows, _scores)


def _labelled(place: str, rows: Iterator[list[object]], n: int, labels: int) -> NDArray[np.float64]:
    """The array of rows whose cells are lists, with a score for each label."""
    if n > MAX_SIZE:
        raise too_large(place, f"{n} columns")
    require_few_scores(place, (n, n, labels))
    scores, widths = np.zeros((n, n, labels)), []
    for row, cells in enumerate(rows):
        if row == MAX_SIZE:
            raise too_large(place, "more rows")
        widths.append(len(cells))
        for column, cell in enumerate(cells if row < len(cells) == n else ()):
            if column == row:
                continue
            values = _scores(cell) if isinstance(cell, list) else []
            if len(values) != labels or None in values:
                cause = f"{shown(cell)} is not a list of {labels} numbers, one for each label"
                raise cell_fault(lambda _: place, row, column, cause)
            scores[row, column] = values
    require_square(lambda _: place, widths)
    return scores


def _is_scalar(value: object) -> bool:
    return type(value) in (str, int, float)


def _scores(cells: list[Any]) -> list[float | None]:
    return cells if set(map(type, cells)) == {float} else list(map(_score, cells))


def _score(cell: object) -> float | None:
    if type(cell) is float:
        return cell
    # Strict JSON can spell -inf only as a string.
    return number(cell.strip()) if isinstance(cell, str) and "," not in cell else None
