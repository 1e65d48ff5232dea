"""Giving the parser a stream of sentences as batches of bounded size."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import LimitError
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.parsing.scores import check_length

_Item = TypeVar("_Item")

_MAX_CELLS = 500_000


def chunks(items: Iterable[_Item], size: int) -> Iterator[list[_Item]]:
    stream = iter(items)
    while chunk := list(islice(stream, size)):
        yield chunk


def by_length(lengths: Sequence[int]) -> Iterator[list[int]]:
    """Indices in groups of similar length, longest first, each small enough to pad."""
    order = sorted(range(len(lengths)), key=lambda index: -lengths[index])
    start = 0
    while start < len(order):
        stop = start + max(1, _MAX_CELLS // lengths[order[start]] ** 2)
        yield order[start:stop]
        start = stop


def adjacency_batches(
    source: str, sentences: Sequence[Sentence]
) -> Iterator[tuple[list[int], NDArray[np.bool_], NDArray[np.int64]]]:
    """(indices into `sentences`, their padded adjacency matrices, their lengths)."""
    for indices in by_length([sentence.n for sentence in sentences]):
        group = [sentences[index] for index in indices]
        try:
            check_length(group[0].n)
        except LimitError as error:
            raise LimitError(f"{source}, line {group[0].line}: {error}") from None
        arcs = np.fromiter(
            chain.from_iterable(chain.from_iterable(s.arcs for s in group)), np.int64
        )
        owners = np.repeat(np.arange(len(group)), [len(sentence.arcs) for sentence in group])
        adjacency = np.zeros((len(group), group[0].n, group[0].n), np.bool_)
        adjacency[owners, arcs[::2], arcs[1::2]] = True
        yield indices, adjacency, np.array([sentence.n for sentence in group], np.int64)
