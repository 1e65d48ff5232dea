"""From the constraints on each word of a batch to colours. ROOT is one such constraint."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain, count
from types import NoneType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import InputError, whole_number
from ncdigraphs.families.words import bans_for
from ncdigraphs.grammar.variants import Colours, Constraints
from ncdigraphs.kernels.interface import Bools, Ints
from ncdigraphs.rules.definition import Definition

# For one sentence: a constraint or None for each vertex, or {vertex: constraint}.
SentenceWords = Sequence[str | None] | Mapping[int, str | None]
Words = SentenceWords | Sequence[SentenceWords | None]

_ROOTS: dict[str | None, Constraints] = {None: (), "multi": ("root",), "single": ("single-root",)}


class Lexicon(NamedTuple):
    """The word constraints of one batch, as colours and as a mask."""

    root: str | None
    firsts: Colours  # What vertex 0 can be asked to satisfy,
    others: Colours  # and what the other vertices can.
    colours: Ints | None = None  # (batch, n): indices into these, if there is any choice.
    # (batch, n, n): the arcs that are forbidden by constraints which ask nothing else. Those get
    # no colour, since each colour multiplies the size of the grammar.
    forbidden: Bools | None = None

    @property
    def has_only_masks(self) -> bool:
        """Whether every constraint but `root` is in `forbidden`."""
        return (self.firsts, self.others) == ((_ROOTS[self.root],), ((),))


def lexicon_of(
    words: Words | None,
    root: str | None,
    lengths: Ints,
    n: int,
    is_batch: bool,
    definition: Definition,
) -> Lexicon:
    if not isinstance(root, str | None) or root not in _ROOTS:
        raise InputError(f"root must be None, 'multi' or 'single', not {root!r}")
    if words is None or not len(lengths):
        return Lexicon(root, (_ROOTS[root],), ((),))
    sentences = words if is_batch else [words]
    if not isinstance(sentences, list | tuple) or len(sentences) != len(lengths):
        raise InputError(f"words must be a list with an entry for each of {len(lengths)} sentences")
    numbers = defaultdict[str | None, int](count(1).__next__, {None: 0})
    rows = map(partial(_row, n=n), sentences, lengths.tolist())
    codes = np.fromiter(map(numbers.__getitem__, chain.from_iterable(rows)), np.int64).reshape(
        -1, n
    )

    # Each distinct constraint has a code. It becomes a mask if it only forbids arcs, and what is
    # left needs a colour.
    each = [() if name is None else (name,) for name in numbers]
    bans = [bans_for(definition, own) if own else None for own in each]
    masks = [own if own and own.is_whole_constraint else None for own in bans]
    left = [() if mask else own for own, mask in zip(each, masks, strict=True)]
    is_other = (np.arange(n) > 0) & (np.arange(n) < lengths[:, None])
    firsts = sorted({left[code] + _ROOTS[root] for code in set(codes[:, 0].tolist())})
    others = sorted({left[code] for code in np.flatnonzero(np.bincount(codes[is_other]))}) or [()]
    colours = np.array([others.index(own) if own in others else 0 for own in left], np.int64)[codes]
    colours[:, 0] = [firsts.index(left[code] + _ROOTS[root]) for code in codes[:, 0].tolist()]
    bans_by_code = np.array([mask or [False] * 5 for mask in masks], np.uint8)
    forbidden = _forbidden(bans_by_code, codes) if any(masks) else None
    has_choice = len(firsts) + len(others) > 2
    return Lexicon(root, tuple(firsts), tuple(others), colours if has_choice else None, forbidden)


def _forbidden(bans: NDArray[np.uint8], codes: Ints) -> Bools:
    """The arcs that (batch, n) words forbid, given the `Bans` for each code."""
    to_right, from_right, from_left, to_left, _ = bans.T
    # Bit 0 forbids an arc that points right, and bit 1 one that points left.
    heads, dependents = (to_right + 2 * to_left)[codes], (from_left + 2 * from_right)[codes]
    bits = heads[:, :, None] | dependents[:, None, :]
    bits &= 1 + np.tri(codes.shape[1], dtype=np.uint8)
    forbidden: Bools = bits.astype(bool)
    return forbidden


def _row(words: object, length: int, n: int) -> list[str | None]:
    if isinstance(words, list | tuple):
        if not length <= len(words) <= n:
            raise InputError(f"words has {len(words)} entries for a sentence of {length} vertices")
        row = [*words[:length], *[None] * (n - length)]
    elif words is None or isinstance(words, Mapping):
        row = [None] * n
        for key, constraint in (words or {}).items():
            if not (type(key) is int and 0 <= key < length):
                key = whole_number(key, "a vertex in words", least=0)
            if key >= length:
                raise InputError(
                    f"words names vertex {key}, but the sentence has {length} vertices"
                )
            row[key] = constraint
    else:
        raise InputError(f"a sentence's words must be a list or a dict, not {words!r}")
    for kind in set(map(type, row)).difference((str, NoneType)):
        if not issubclass(kind, str | None):
            wrong = next(constraint for constraint in row if type(constraint) is kind)
            raise InputError(f"a word's constraint must be a str or None, not {wrong!r}")
    return row
