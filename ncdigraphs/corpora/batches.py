"""Parsing a group of sentences: its matrices, and keeping one sentence's error from the others."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import BudgetError, Error, NoMemberError
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.parsing.scores import check_length

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def isolating_errors(
    work: Callable[[tuple[_Item, ...]], _Result],
    group: tuple[_Item, ...],
    trivial: _Item | None = None,
) -> Iterator[tuple[tuple[_Item, ...], _Result | Error]]:
    """Run `work` on the group, and split the group after an error until the failing sentences
    stand alone. Yield each part with its result, or each failing sentence with its error.

    After the first error, `work` is tried on a `trivial` sentence, if there is one. If that fails
    too, the request itself is at fault, and the error is raised, unless it only says that no member
    is so small.
    """
    pending = [group]
    while pending:
        part = pending.pop()
        try:
            yield part, work(part)
        except BudgetError as error:
            # The error names its sentence, so the costly search need not be repeated to find it.
            at = error.sentence
            pending += filter(None, (part[at + 1 :], part[:at]))
            yield part[at : at + 1], error
        except Error as error:
            if trivial is not None:
                with suppress(NoMemberError):
                    work((trivial,))
                trivial = None
            if half := len(part) // 2:
                pending += part[half:], part[:half]
            else:
                yield part, error


def adjacency(group: Sequence[Sentence]) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """The padded adjacency matrices and the lengths of a group from `by_length`."""
    check_length(group[0].n)
    arcs = np.fromiter(chain.from_iterable(chain.from_iterable(s.arcs for s in group)), np.int64)
    owners = np.repeat(np.arange(len(group)), [len(sentence.arcs) for sentence in group])
    matrices = np.zeros((len(group), group[0].n, group[0].n), np.bool_)
    matrices[owners, arcs[::2], arcs[1::2]] = True
    return matrices, np.array([sentence.n for sentence in group], np.int64)
