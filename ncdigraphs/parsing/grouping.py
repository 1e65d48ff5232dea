"""Splitting sentences into batches that need little padding, and keeping their errors apart."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from ncdigraphs._errors import BudgetError, Error, NoMemberError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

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
