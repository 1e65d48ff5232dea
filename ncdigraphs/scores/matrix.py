"""A score matrix, and the checks that hold for it in every format."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError
from ncdigraphs._text import shown
from ncdigraphs.kernels.interface import MAX_VERTICES
from ncdigraphs.logic.structures import Token

Cell = TypeVar("Cell")

# No family could parse a larger matrix.
MAX_SIZE = MAX_VERTICES
# The scores of one sentence, with the label axis.
MAX_SCORES = 64_000_000
# The characters in a line of a table, or in a row, a string or a list of words in JSON.
MAX_ROW = 1_000_000

# Narrower than float(), which also takes 1_000 and the digits of other scripts.
NUMBER = re.compile(
    r"[-+−]?(?:(?:[0-9]+(?:,[0-9]+|\.[0-9]*)?|\.[0-9]+)(?:e[-+−]?[0-9]+)?|inf(?:inity)?|∞|nan)",
    re.IGNORECASE | re.ASCII,
)


class NotSquare(InputError):
    """The rows of a matrix are all of one length, which is not their number."""


@dataclass(frozen=True, eq=False)
class ScoredSentence:
    """The `scores[head, dependent]` of a sentence, with zeros on the diagonal.

    `id` is the name that the file gives it, or else its ordinal from 1. `is_named` is whether
    the file names this very sentence, and not just its batch; only then may `id` be looked up in
    a treebank. `labels` names the third axis of the scores, if they have one.
    """

    id: str
    scores: NDArray[np.floating[Any]]
    words: tuple[str, ...] | None
    is_named: bool = False
    labels: tuple[str, ...] | None = None
    # These three come from the treebank that the scores belong to.
    tokens: list[Token] | None = None
    has_kept_cells: bool = False  # Then the scores have -inf for every other head or label.
    flaw: str | None = None  # Why a cell cannot be kept.


@dataclass(frozen=True, eq=False)
class Matrix:
    """One sentence's scores as a file holds them. `place` says where each row, from 0, stands."""

    place: Callable[[int], str]
    values: NDArray[Any]
    id: str | None = None
    words: tuple[str, ...] | None = None
    in_batch: bool = False

    def checked(
        self, ordinal: int, transpose: bool, labels: tuple[str, ...] | None
    ) -> ScoredSentence:
        """The sentence, if every score off the diagonal is finite or -inf."""
        is_float32 = self.values.dtype.kind == "f" and self.values.dtype.itemsize == 4
        values = self.values.swapaxes(0, 1) if transpose else self.values
        with np.errstate(all="ignore"):
            scores: NDArray[Any] = values.astype("f4" if is_float32 else "f8", order="C")
        diagonal = np.arange(len(scores))
        scores[diagonal, diagonal] = 0
        as_stored = scores.swapaxes(0, 1) if transpose else scores
        if not (allowed := as_stored < np.inf).all():
            row, column, *label = map(int, np.unravel_index(allowed.argmin(), scores.shape))
            value = "NaN" if np.isnan(as_stored[row, column, *label]) else "+inf"
            if labels:
                value = f"label {shown(labels[label[0]])}: {value}"
            raise cell_fault(self.place, row, column, f"{value} is no score; -inf forbids an arc")
        if self.words is not None and len(self.words) != len(scores):
            raise InputError(
                f"{self.place(0)}: {len(self.words)} words for a matrix of {len(scores)} rows; "
                "every vertex needs one, ROOT too"
            )
        is_named = bool(self.id) and not self.in_batch
        return ScoredSentence(self.id or str(ordinal), scores, self.words, is_named, labels)


def too_large(place: str, found: str) -> InputError:
    return InputError(
        f"{place}: the limit on a matrix is {MAX_SIZE} rows and columns, and there are {found}"
    )


def require_few_scores(place: str, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_SCORES:
        raise InputError(f"{place}: the shape {shape} is past the limit of {MAX_SCORES:,} scores")


def cell_fault(place: Callable[[int], str], row: int, column: int, cause: str) -> InputError:
    """The error for a cell. Its row and column are given from 0 and shown from 1."""
    return InputError(f"{place(row)}: row {row + 1}, column {column + 1}: {cause}")


def require_square(place: Callable[[int], str], widths: Sequence[int]) -> None:
    """Refuse a matrix whose rows have these `widths`, unless it is square."""
    n = len(widths)
    if n > MAX_SIZE:
        raise too_large(place(MAX_SIZE), f"{n} rows")
    for row, width in enumerate(widths):
        if width != n:
            is_ragged = len(set(widths)) > 1
            kind = "ragged" if is_ragged else "not square"
            cause = f"the matrix is {kind}: its height is {n}, and this row's length is {width}"
            error = cell_fault(place, row, min(width, n), cause)
            raise error if is_ragged else NotSquare(str(error))


def number(text: str) -> float | None:
    """The value of a cell with a decimal point or comma, or None if it is no number."""
    if not NUMBER.fullmatch(text):
        return None
    return float(text.replace(",", ".").replace("−", "-").replace("∞", "inf"))


def from_cells(
    place: Callable[[int], str],
    rows: Iterable[list[Cell]],
    numbers: Callable[[list[Cell]], list[float | None]],
) -> NDArray[np.float64]:
    """The array of each row's `numbers`. Only the diagonal may hold cells that have none."""
    scores = np.empty((0, 0))
    widths: list[int] = []
    error = None  # It waits, since a wrong shape is the likelier cause.
    for row, cells in enumerate(rows):
        if len(cells) > MAX_SIZE or row == MAX_SIZE:
            raise too_large(place(row), "more rows" if row == MAX_SIZE else f"{len(cells)} columns")
        widths.append(len(cells))
        if not row:
            scores = np.empty((len(cells), len(cells)))
        if error or not row < len(cells) == len(scores):
            continue
        values = numbers(cells)
        values[row] = 0
        if None in values:
            column = values.index(None)
            cell = cells[column]
            what = "an empty cell" if cell == "" else "null" if cell is None else shown(cell)
            cause = f"{what} is not a plain number, such as -1234.5 or -inf"
            error = cell_fault(place, row, column, cause)
        else:
            scores[row] = values
    require_square(place, widths)
    if error:
        raise error
    return scores
