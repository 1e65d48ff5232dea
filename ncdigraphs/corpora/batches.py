"""Giving the parser a stream of sentences as batches of bounded size."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import BudgetError, Error, NoMemberError
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.parsing.scores import check_length

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MAX_CELLS = 500_000


def chunks(items: Iterable[_Item], size: int) -> Iterator[list[_Item]]:
    stream = iter(items)
    while chunk := list(islice(stream, size)):
        yield chunk


def by_length(
    items: Iterable[_Item], length: Callable[[_Item], int], cells: int = _MAX_CELLS
) -> Iterator[tuple[_Item, ...]]:
    """Groups of similar length, longest first, each of about so many `cells` once padded."""
    order = sorted(items, key=length, reverse=True)
    start = 0
    while start < len(order):
        stop = start + max(1, cells // length(order[start]) ** 2)
        yield tuple(order[start:stop])
        start = stop


def isolating_errors(
    work: Callable[[tuple[_Item, ...]], _Result], group: tuple[_Item, ...], least: _Item
) -> Iterator[tuple[tuple[_Item, ...], _Result | Error]]:
    """Parts of the group, each with its result, or with the error if it is one sentence that
    fails. An error that even the `least` sentence gives is the request's, and is raised, unless
    it only says that the family has no member so small.
    """
    pending, is_request_checked = [group], False
    while pending:
        part = pending.pop()
        try:
            yield part, work(part)
        except BudgetError as error:
            # The error names its sentence, so that costly one need not be tried again.
            at = error.sentence
            pending += filter(None, (part[at + 1 :], part[:at]))
            yield part[at : at + 1], error
        except Error as error:
            if not is_request_checked:
                is_request_checked = True
                with suppress(NoMemberError):
                    work((least,))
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
