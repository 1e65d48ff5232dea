"""From the constraints on each word of a batch to colours. ROOT is one such constraint."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ncdigraphs._errors import InputError, whole_number
from ncdigraphs.kernels.plan import Ints

# For one sentence: a constraint or None for each vertex, or {vertex: constraint}.
SentenceWords = Sequence[str | None] | Mapping[int, str | None]
Words = SentenceWords | Sequence[SentenceWords | None]

# Names or foma expressions that must all hold of one word.
Constraints = tuple[str, ...]

_ROOTS: dict[str | None, Constraints] = {None: (), "multi": ("root",), "single": ("single-root",)}
_NO_COLOURS = np.zeros((0, 0), np.int64)


class Lexicon(NamedTuple):
    firsts: tuple[Constraints, ...]  # What vertex 0 can be asked to satisfy,
    others: tuple[Constraints, ...]  # and what the other vertices can.
    colours: Ints  # (batch, n): indices into these; no rows if there is no choice.


def lexicon_of(
    words: Words | None, root: str | None, lengths: Ints, n: int, is_batch: bool
) -> Lexicon:
    if not isinstance(root, str | None) or root not in _ROOTS:
        raise InputError(f"root must be None, 'multi' or 'single', not {root!r}")
    if words is None or not len(lengths):
        return Lexicon((_ROOTS[root],), ((),), _NO_COLOURS)
    sentences = words if is_batch else [words]
    if not isinstance(sentences, list | tuple) or len(sentences) != len(lengths):
        raise InputError(f"words must be a list with an entry for each of {len(lengths)} sentences")
    rows = [_row(row, int(length), n) for row, length in zip(sentences, lengths, strict=True)]
    for row in rows:
        row[0] += _ROOTS[root]
    firsts = sorted({row[0] for row in rows})
    others = sorted({word for row in rows for word in row[1:]}) or [()]
    colours = np.zeros((len(rows), n), np.int64)
    for sentence, row in enumerate(rows):
        colours[sentence, : len(row)] = [firsts.index(row[0]), *map(others.index, row[1:])]
    return Lexicon(tuple(firsts), tuple(others), colours)


def _row(words: object, length: int, n: int) -> list[Constraints]:
    if isinstance(words, list | tuple):
        if not length <= len(words) <= n:
            raise InputError(f"words has {len(words)} entries for a sentence of {length} vertices")
        words = dict(enumerate(words[:length]))
    if not isinstance(words, Mapping | None):
        raise InputError(f"a sentence's words must be a list or a dict, not {words!r}")
    row: list[Constraints] = [()] * length
    for key, constraint in (words or {}).items():
        vertex = whole_number(key, "a vertex in words", least=0)
        if vertex >= length:
            raise InputError(f"words names vertex {vertex}, but the sentence has {length} vertices")
        if not isinstance(constraint, str | None):
            raise InputError(f"a word's constraint must be a str or None, not {constraint!r}")
        row[vertex] = () if constraint is None else (constraint,)
    return row
