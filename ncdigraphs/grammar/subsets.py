"""Forgetting colours, which is what a quantifier does: the subset construction.

One class dominates another if every context that accepts the other accepts it too. Two subsets
that dominate the same classes are equivalent, and only the members that no other member dominates
need to be expanded: an antichain construction. Without it, many formulas do not finish.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ncdigraphs.grammar.classes import Classes, Codes, Numbering, explore, row_keys, rows
from ncdigraphs.grammar.parts import GRAPH, VERTEX_SORTS

# A callback that is told how many entries of tables are about to be read, and may raise. The
# constants in its arguments stand for the fixed cost of the calls to NumPy.
Spend = Callable[[int], None]

_AT_A_TIME = 1 << 21

_Bools = NDArray[np.bool_]
_Bits = NDArray[np.uint64]


def merge_colours(classes: Classes, merged: Sequence[Sequence[int]], spend: Spend) -> Classes:
    """The automaton that says yes if, for some choice of one of `merged[colour]` at each vertex,
    this minimal one does.
    """
    subsets = {sort: _Subsets(order) for sort, order in _dominance(classes, spend).items()}

    def letter(sort: str, own: int) -> int:
        members = merged[own] if sort in VERTEX_SORTS else [own]
        below = subsets[sort].below[[classes.letters[sort][each] for each in members]]
        return int(subsets[sort].codes(np.bitwise_or.reduce(below)[None])[0])

    def apply(name: str, operands: list[Codes]) -> Codes:
        result, parts = classes.space.operations[name]
        made, table = subsets[result.sort], rows(classes.tables[name], 0)
        lefts = subsets[parts[0].sort].tops(operands[0])
        rights = subsets[parts[1].sort].tops(operands[1]) if parts[1:] else [np.zeros(1, np.int64)]
        used, members = np.unique(np.concatenate(lefts), return_inverse=True)
        starts = np.cumsum([0, *map(len, lefts[:-1])])
        words = made.below.shape[1]
        columns = []
        for right in rights:
            spend((len(used) * len(right) + len(members)) * (words + 2) + 30 * len(lefts) + 4000)
            images = np.bitwise_or.reduce(made.below[table[used, right[:, None]]])
            columns.append(made.codes(_unions(images, members, starts)))
        return np.column_stack(columns).reshape([len(each) for each in operands])

    def verdict(code: int) -> tuple[int]:
        (members,) = subsets[GRAPH].tops(np.array([code]))
        return (int(classes.useful[GRAPH][members].any()),)

    colours = len(merged)
    letters = classes.space.letters(colours, colours, classes.channels)
    starts = {sort: {own: letter(sort, own) for own in letters[sort]} for sort in letters}
    return explore(classes.space, starts, apply, verdict)


def _unions(sets: _Bits, members: Codes, starts: Codes) -> _Bits:
    """The union of the sets in each run of `members`, a bounded number of them at a time."""
    if len(members) * sets.shape[1] <= _AT_A_TIME or len(starts) == 1:
        return np.bitwise_or.reduceat(sets[members], starts)
    half = len(starts) // 2
    first = _unions(sets, members[: starts[half]], starts[:half])
    rest = _unions(sets, members[starts[half] :], starts[half:] - starts[half])
    return np.concatenate([first, rest])


class _Subsets:
    """The subsets of one sort, each as the bits of all the classes below its members."""

    def __init__(self, is_below: _Bools) -> None:
        self.below = _packed(is_below.T)
        self._strictly_below = _packed(is_below.T & ~np.eye(len(is_below), dtype=bool))
        self._numbers = Numbering[bytes]()
        self._tops: list[Codes] = []

    def codes(self, sets: _Bits) -> Codes:
        return self._numbers.codes(row_keys(sets))

    def tops(self, codes: Codes) -> list[Codes]:
        """The members of each subset that no other member dominates."""
        for key in self._numbers.found[len(self._tops) :]:
            bits = np.frombuffer(key, np.uint64)
            dominated = np.bitwise_or.reduce(self._strictly_below[_members(bits)])
            self._tops.append(_members(bits & ~dominated))
        return [self._tops[code] for code in codes.tolist()]


def _packed(sets: _Bools) -> _Bits:
    padded = np.zeros((len(sets), -(-sets.shape[1] // 64) * 64), bool)
    padded[:, : sets.shape[1]] = sets
    return np.packbits(padded, axis=1).view(np.uint64)


def _members(bits: _Bits) -> Codes:
    return np.flatnonzero(np.unpackbits(bits.view(np.uint8)))


def _dominance(classes: Classes, spend: Spend) -> Mapping[str, _Bools]:
    """[p, q]: whether every context that accepts p accepts q. It is a greatest fixed point."""
    is_below = {sort: useful[:, None] <= useful for sort, useful in classes.useful.items()}
    contexts = [
        (part.sort, rows(classes.tables[name], axis), result.sort)
        for name, (result, parts) in reversed(classes.space.operations.items())
        for axis, part in enumerate(parts)
    ]
    stale = dict.fromkeys(range(len(contexts)))
    while stale:
        # Narrow tables go first: they are cheap, and leave fewer pairs for the wide ones.
        index = min(stale, key=lambda at: contexts[at][1].shape[1] > 8)
        del stale[index]
        sort, table, result = contexts[index]
        if _refine(is_below[sort], classes.useful[sort], table, is_below[result], spend):
            stale |= {at: None for at, context in enumerate(contexts) if context[2] == sort}
    return is_below


def _refine(order: _Bools, useful: _Bools, table: Codes, results: _Bools, spend: Spend) -> bool:
    """Drop the pairs whose results are out of order in some column. Returns whether any were."""
    has_changed, flat, size = False, results.ravel(), len(order)
    table = table.astype(np.int32)
    step = max(1, _AT_A_TIME // size)
    for top in range(0, size, step):
        block = order[top : top + step]
        lower, upper = np.nonzero(block & useful[top : top + step, None])
        lower += top
        column = 0
        spend(block.size // 4 + 4000)
        while column < table.shape[1] and len(lower):
            part = table[:, column : column + max(1, _AT_A_TIME // len(lower))]
            column += part.shape[1]
            spend(len(lower) * (part.shape[1] + 2))
            holds = flat[(part * len(results))[lower] + part[upper]].all(1)
            has_changed |= not holds.all()
            order[lower[~holds], upper[~holds]] = False
            lower, upper = lower[holds], upper[holds]
    return has_changed
