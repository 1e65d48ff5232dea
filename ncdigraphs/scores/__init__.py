"""Files of arc scores in (NumPy arrays, CSV and TSV, JSON and JSON Lines), and parses out."""

import os
from collections.abc import Iterator

from ncdigraphs._text import warn
from ncdigraphs.scores import arrays, documents, tables
from ncdigraphs.scores.matrix import Matrix, ScoredSentence
from ncdigraphs.scores.source import MAX_ROW, ScoreSource

__all__ = ["ScoredSentence", "read_scores"]


def read_scores(
    source: str | os.PathLike[str], *, transpose: bool = False, encoding: str | None = None
) -> Iterator[ScoredSentence]:
    """The score matrices of a file, whose format is told from its content; `-` is standard input.

    The file's rows are heads, or with `transpose` dependents.
    """
    return _sentences(ScoreSource(source, encoding, max_line=MAX_ROW), transpose)


def _sentences(source: ScoreSource, transpose: bool) -> Iterator[ScoredSentence]:
    ordinal = 0
    for ordinal, matrix in enumerate(_matrices(source), 1):
        yield matrix.checked(ordinal, transpose)
    if not ordinal:
        warn(f"{source.name} holds no scores")


def _matrices(source: ScoreSource) -> Iterator[Matrix]:
    if source.head.startswith(arrays.NPY):
        return arrays.read_npy(source)
    if source.head.startswith(arrays.NPZ):
        return arrays.read_npz(source)
    # Two characters tell JSON from a table whose first word is such as [CLS].
    if documents.START.match(source.opening()):
        return documents.read(source)
    return tables.read(source.name, source.lines())
