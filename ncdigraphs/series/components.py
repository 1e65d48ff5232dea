"""A grammar's system as a graph: which unknowns depend on each other, and with what period.

Counts can depend on n modulo the period of a cycle in that graph. Splitting every unknown by the
residue of its width gives a system without periods, in which each residue can be studied by itself.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import gcd, lcm
from typing import NamedTuple

import numpy as np

from ncdigraphs._errors import LimitError
from ncdigraphs.series.system import MAX_UNKNOWNS, System

MAX_PRODUCTS = 500_000

# Series are numbered: the constant 1, then x, then the unknowns, of which the goal is the first.
ONE, X, GOAL = 0, 1, 2


class Product(NamedTuple):
    times: int
    left: int
    right: int


# Each unknown is the sum of its products. Those that are 0 are left out.
Sums = dict[int, list[Product]]


def sums_of(system: System) -> Sums:
    """The system's equations, with `GOAL` for its first unknown."""
    sums: Sums = {GOAL + row: [] for row in range(len(system.leaves))}
    lefts, rights = (GOAL + system.left).tolist(), (GOAL + system.right).tolist()
    for row, own in enumerate(sums.values()):
        products, shifts = system.products[row], system.shifts[row]
        own += [Product(int(products[at]), lefts[at], rights[at]) for at in products.nonzero()[0]]
        own += [Product(int(shifts[at]), X, GOAL + at) for at in shifts.nonzero()[0].tolist()]
        if system.leaves[row]:
            own.append(Product(int(system.leaves[row]), X, ONE))
    widths = _least_widths(sums)
    return {
        unknown: [each for each in own if each.left in widths and each.right in widths]
        for unknown, own in sums.items()
        if unknown in widths
    }


def _least_widths(sums: Sums) -> dict[int, int]:
    """The lowest power of x in each series that is not 0."""
    triples = [(unknown, *each[1:]) for unknown, own in sums.items() for each in own]
    rows, lefts, rights = np.array(triples, np.int64).reshape(-1, 3).T
    widths = np.full(max(sums, default=X) + 1, np.inf)
    widths[[ONE, X]] = 0, 1
    while ((through := widths[lefts] + widths[rights]) < widths[rows]).any():
        np.minimum.at(widths, rows, through)
    return {series: int(width) for series, width in enumerate(widths) if width < np.inf}


def components(sums: Sums, goal: int) -> Iterator[list[int]]:
    """The strongly connected components that `goal` needs, each after those that it needs itself.

    This is the path-based algorithm, with a stack in place of recursion.
    """
    places: dict[int, int] = {}  # Each visited unknown's index in `waiting`.
    waiting: list[int] = []  # Visited, and not yet in a finished component.
    starts: list[int] = []  # Where in `waiting` each open component starts.
    done = {ONE, X}
    path = [(ONE, iter([goal] * (goal in sums)))]
    while path:
        unknown, factors = path[-1]
        factor = next((each for each in factors if each not in done), None)
        if factor is None:
            path.pop()
            if path and starts[-1] == places[unknown]:
                members = waiting[starts.pop() :]
                del waiting[places[unknown] :]
                done.update(members)
                yield members
        elif factor in places:
            while starts[-1] > places[factor]:
                starts.pop()
        else:
            places[factor] = len(waiting)
            starts.append(len(waiting))
            waiting.append(factor)
            path.append((factor, (side for each in sums[factor] for side in each[1:])))


def period_of(sums: Sums) -> int:
    """The least common multiple of the components' periods. That of a component is the greatest
    common divisor of the widths that one can add by going round a cycle in it.
    """
    widths, period = _least_widths(sums), 1
    strides = {ONE: 0, X: 0}  # Any two widths in a series differ by a multiple of its stride.
    for members in components(sums, GOAL):
        stride = 0
        for unknown in members:
            for _, left, right in sums[unknown]:
                excess = widths[left] + widths[right] - widths[unknown]
                stride = gcd(stride, excess, strides.get(left, 0), strides.get(right, 0))
        strides |= dict.fromkeys(members, stride)
        period = lcm(period, _own_period(sums, members, widths, strides) or 1)
    return period


def _own_period(
    sums: Sums, members: Sequence[int], widths: dict[int, int], strides: dict[int, int]
) -> int:
    """The period of one component, or 0 if it has no cycle.

    Walk from its first member, adding up the widths of the other factors on the way. The period is
    the gcd of those factors' strides, and of the differences between two walks to one unknown.
    """
    period, inside = 0, set(members)
    reached, added = [members[0]], {members[0]: 0}
    for unknown in reached:
        for _, left, right in sums[unknown]:
            for factor, other in (left, right), (right, left):
                if factor in inside:
                    width = added[unknown] + widths[other]
                    if factor not in added:
                        added[factor] = width
                        reached.append(factor)
                    period = gcd(period, width - added[factor], strides[other])
    return period


def split(sums: Sums, period: int) -> Sums:
    """The unknown `u * period + r` has the terms of u whose width is r modulo the period."""
    if period == 1:
        return sums
    uses = defaultdict(list)
    for unknown, own in sums.items():
        for times, left, right in own:
            uses[left].append((unknown, times, right))
            uses[right].append((unknown, times, left))

    def piece(series: int, residue: int) -> int:
        return series if series < GOAL else series * period + residue

    pieces: Sums = {}
    found, size = [(ONE, 0), (X, 1)], 0
    residues: dict[int, list[int]] = defaultdict(list)
    for series, residue in found:
        # A product is made when the later of its two factors is found. A square is in `uses` twice.
        squares = {use for use in uses[series] if use[2] == series}
        pairs = [(use, other) for use in uses[series] for other in residues[use[2]]]
        pairs += [(use, residue) for use in squares]
        residues[series].append(residue)
        for (unknown, times, factor), other in pairs:
            total = (residue + other) % period
            if piece(unknown, total) not in pieces:
                found.append((unknown, total))
            product = Product(times, piece(series, residue), piece(factor, other))
            pieces.setdefault(piece(unknown, total), []).append(product)
        if (size := size + len(pairs)) > MAX_PRODUCTS or len(pieces) > 4 * MAX_UNKNOWNS:
            raise LimitError(f"the grammar is too large to split by n mod {period}")
    return pieces
