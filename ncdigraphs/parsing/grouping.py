"""Splitting many sentences into batches that need little padding."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")

_MAX_CELLS = 500_000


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
