"""Files of arc scores: NumPy arrays, CSV and TSV, JSON and JSON Lines."""

import os
from collections.abc import Iterator
from itertools import chain

from ncdigraphs._text import Source
from ncdigraphs.scores import arrays, documents, tables
from ncdigraphs.scores.matrix import Matrix, ScoredSentence

__all__ = ["ScoredSentence", "read_scores"]


def read_scores(
    source: str | os.PathLike[str], *, transpose: bool = False, encoding: str | None = None
) -> Iterator[ScoredSentence]:
    """The score matrices of a file, whose format is told from its content; `-` is standard input.

    The file's rows are heads, or with `transpose` dependents.
    """
    matrices = _matrices(Source(source, encoding))
    return (matrix.checked(ordinal, transpose) for ordinal, matrix in enumerate(matrices, 1))


def _matrices(source: Source) -> Iterator[Matrix]:
    if source.head.startswith(arrays.NPY):
        return arrays.read_npy(source)
    if source.head.startswith(arrays.NPZ):
        return arrays.read_npz(source)
    lines = source.lines()
    opening = []
    # A few characters tell JSON from a table whose first word is such as [CLS].
    start = ""
    for line in lines:
        opening.append(line)
        start += line.strip()
        if len(start) > 1:
            break
    read = documents.read if documents.START.match(start) else tables.read
    return read(source.name, chain(opening, lines))
