"""Files of arc scores in (NumPy arrays, CSV and TSV, JSON and JSON Lines), and parses out."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ncdigraphs._errors import InputError
from ncdigraphs._text import Source, warn
from ncdigraphs.scores import arrays, documents, tables
from ncdigraphs.scores.matrix import MAX_ROW, Matrix, ScoredSentence
from ncdigraphs.scores.names import LabelAxis

__all__ = ["ScoredSentence", "read_scores"]

# How many sentences with no arc may wait for a later one to name the labels.
_MOST_HELD_BACK = 1000


def read_scores(
    source: str | os.PathLike[str],
    *,
    transpose: bool = False,
    encoding: str | None = None,
    labels: Sequence[str] | None = None,
) -> Iterator[ScoredSentence]:
    """The score matrices of a file, whose format is told from its content; `-` is standard input.

    The file's rows are heads, or with `transpose` dependents. `labels` names the last axis of
    the scores, in place of the names that the file may have.
    """
    return _sentences(Source(source, encoding, max_line=MAX_ROW), transpose, LabelAxis(labels))


def _sentences(source: Source, transpose: bool, axis: LabelAxis) -> Iterator[ScoredSentence]:
    ordinal, labels = 0, axis.names
    for ordinal, matrix in enumerate(_with_label_axis(_matrices(source, axis), axis), 1):
        axis.require(matrix.place(0), matrix.values.shape)
        if ordinal == 1:
            labels = axis.names
        elif labels != axis.names:
            raise InputError(f"{matrix.place(0)}: these scores have labels, and earlier ones none")
        yield matrix.checked(ordinal, transpose, labels)
    if not ordinal:
        warn(f"{source.name} holds no scores")


def _with_label_axis(matrices: Iterator[Matrix], axis: LabelAxis) -> Iterator[Matrix]:
    """Add the label axis to matrices of one vertex or none, which a file may give without it."""
    held = []
    for matrix in matrices:  # The names may come only with the first sentence that has an arc.
        held.append(matrix)
        if len(matrix.values) > 1 or len(held) == _MOST_HELD_BACK:
            break
    for matrix in chain(held, matrices):
        n = len(matrix.values)
        if axis.names and n <= 1 and matrix.values.ndim == 2:
            yield replace(matrix, values=np.zeros((n, n, len(axis.names))))
        else:
            yield matrix


def _matrices(source: Source, axis: LabelAxis) -> Iterator[Matrix]:
    if source.head.startswith(arrays.NPY):
        return arrays.read_npy(source, axis)
    if source.head.startswith(arrays.NPZ):
        return arrays.read_npz(source, axis)
    is_table = re.match(rb"\[\t[-0-9]", source.head)  # Its first word is a bracket.
    # It takes two characters to tell JSON from a table that starts with a word such as [CLS].
    if documents.START.match(source.first_characters(2)) and not is_table:
        return documents.read(source, axis)
    return tables.read(source.name, source.lines())
