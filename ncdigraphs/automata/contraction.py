"""Counting with T_55 without listing anything: section 6's weighted dynamic programming.

The cascade keeps the input side of the composition, which grows exponentially. Here each round
forgets it, and an arc's weight says how many deleted stretches the arc stands for. What the
empty string weighs in the end is the count.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from graphlib import CycleError, TopologicalSorter

from ncdigraphs._errors import ScriptError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.graphs.reach import reached

# The weight of each (symbol, target) that leaves a state; "" is the empty string. A state's
# final weight for n vertices is kept in the same table, under (n, _END).
_Row = dict[tuple[str | int, int], int]
_END = -1
# For each state of a transducer and each input symbol, the (output, target) choices.
_Moves = list[dict[str | int, tuple[tuple[str, int], ...]]]


def contract(
    family: Automaton, sizes: Mapping[int, Automaton], t55: Automaton
) -> list[dict[int, int]]:
    """[rounds][n]: how many strings of the family and of G_n so many rounds of T_55 make empty.

    `sizes` has G_n for each n, and the rounds go up to the largest.
    """
    moves = _by_input(t55)
    rows = _merge(_trim(_intersect(family, sizes)))
    starts = [rows[0]]
    for _ in range(max(sizes)):
        rows = _merge(_remove_epsilons(_trim(_compose(rows, moves, t55.finals))))
        starts.append(rows[0])
    return [{n: start.get((n, _END), 0) for n in sizes} for start in starts]


def _by_input(transducer: Automaton) -> _Moves:
    """The moves of a transducer, which may have no empty input."""
    moves: _Moves = [{} for _ in transducer.arcs]
    for source, (upper, lower), target in transducer.transitions():
        if not upper:
            raise ScriptError("T55Obligatory inserts symbols; it may only keep and delete")
        moves[source][upper] = (*moves[source].get(upper, ()), (lower, target))
    return moves


def _intersect(family: Automaton, sizes: Mapping[int, Automaton]) -> list[_Row]:
    """Run the family and every G_n side by side, so that one contraction serves them all."""
    start = (0, tuple((n, 0) for n in sizes))
    states, number = [start], {start: 0}
    rows = []
    for state, alive in states:
        row: _Row = {}
        if state in family.finals:
            row = {(n, _END): 1 for n, place in alive if place in sizes[n].finals}
        for label, target in family.arcs[state].items():
            still = [(n, sizes[n].arcs[place].get(label)) for n, place in alive]
            following = target, tuple((n, place) for n, place in still if place is not None)
            if following not in number:
                number[following] = len(states)
                states.append(following)
            row[label[0], number[following]] = 1
        rows.append(row)
    return rows


def _compose(rows: list[_Row], transducer: _Moves, finals: frozenset[int]) -> list[_Row]:
    """The output side of the composition. A `place` is a state of the transducer."""
    symbols = [list({symbol for symbol, _ in row}) for row in rows]
    pairs = [(0, 0)]
    number = {(0, 0): 0}
    by_behaviour: dict[Hashable, int] = {}

    def add(state: int, place: int) -> int:
        # T_55 remembers the last bracket, which seldom matters for what this state can read.
        moves = tuple(map(transducer[place].get, symbols[state]))
        found = by_behaviour.setdefault((state, place in finals, moves), len(pairs))
        if found == len(pairs):
            pairs.append((state, place))
        number[state, place] = found
        return found

    composed = []
    for state, place in pairs:
        moves = transducer[place]
        row: _Row = {}
        for (symbol, target), weight in rows[state].items():
            if target == _END and place in finals:
                row[symbol, _END] = weight
            for output, next_place in moves.get(symbol, ()):
                arc = output, number.get((target, next_place)) or add(target, next_place)
                row[arc] = row.get(arc, 0) + weight
        composed.append(row)
    return composed


def _trim(rows: list[_Row]) -> list[_Row]:
    """Drop the arcs into states from which no final state can be reached."""
    sources = defaultdict(set)
    for source, row in enumerate(rows):
        for _, target in row:
            sources[target].add(source)
    useful = reached([_END], sources.__getitem__)
    return [{arc: weight for arc, weight in row.items() if arc[1] in useful} for row in rows]


def _remove_epsilons(rows: list[_Row]) -> list[_Row]:
    """Give each state the arcs of those that it reaches by deleting."""
    skips = {s: [target for symbol, target in row if symbol == ""] for s, row in enumerate(rows)}
    try:
        order = list(TopologicalSorter({s: ts for s, ts in skips.items() if ts}).static_order())
    except CycleError:
        raise ScriptError("the scripts allow infinitely many strings with n vertices") from None
    for state in order:
        row = rows[state]
        for target in skips[state]:
            factor = row.pop(("", target))
            for arc, weight in rows[target].items():
                row[arc] = row.get(arc, 0) + factor * weight
    return rows


def _merge(rows: list[_Row]) -> list[_Row]:
    """Keep the reachable states, and merge those that have equal weighted futures."""
    reachable = sorted(reached([0], lambda state: (to for _, to in rows[state] if to != _END)))

    def between_blocks(state: int) -> _Row:
        row: _Row = {}
        for (symbol, target), weight in rows[state].items():
            arc = symbol, block[target]
            row[arc] = row.get(arc, 0) + weight
        return row

    block = dict.fromkeys(reachable, 0) | {_END: _END}
    blocks = 1
    while True:
        merged = [between_blocks(state) for state in reachable]
        names: dict[Hashable, int] = {}
        split = [names.setdefault(frozenset(row.items()), len(names)) for row in merged]
        if len(names) == blocks:
            return list(dict(zip(split, merged, strict=True)).values())
        block.update(zip(reachable, split, strict=True))
        blocks = len(names)
