"""A compiled automaton as plain data, the same whichever engine made it."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from graphlib import CycleError
from itertools import chain
from typing import Any, TypeVar

# (input, output), with "" for the empty string. An acceptor has the same symbol on both sides.
Label = tuple[str, str]

_State = TypeVar("_State", bound=Hashable)


@dataclass(frozen=True)
class Automaton:
    """A machine that is deterministic over labels. State 0 is the start.

    States are numbered in breadth-first order of sorted labels, so two minimal machines
    for one language are equal as data.
    """

    arcs: tuple[dict[Label, int], ...]
    finals: frozenset[int]

    @classmethod
    def explore(
        cls,
        start: _State,
        arcs_from: Callable[[_State], Iterable[tuple[Label, _State]]],
        is_final: Callable[[_State], bool],
    ) -> "Automaton":
        """Number the states that can be reached from `start`."""
        number = {start: 0}
        states = [start]
        arcs = []
        for state in states:
            row = {}
            for label, target in sorted(arcs_from(state), key=lambda arc: arc[0]):
                if target not in number:
                    number[target] = len(states)
                    states.append(target)
                row[label] = number[target]
            arcs.append(row)
        return cls(tuple(arcs), frozenset(number[state] for state in states if is_final(state)))

    def to_data(self) -> list[Any]:
        rows = [[(*label, target) for label, target in row.items()] for row in self.arcs]
        return [rows, sorted(self.finals)]

    @classmethod
    def from_data(cls, data: list[Any]) -> "Automaton":
        arcs = tuple({(upper, lower): to for upper, lower, to in row} for row in data[0])
        return cls(arcs, frozenset(data[1]))

    @property
    def arc_count(self) -> int:
        return sum(map(len, self.arcs))

    def transitions(self) -> Iterator[tuple[int, Label, int]]:
        for source, row in enumerate(self.arcs):
            for label, target in row.items():
                yield source, label, target

    def run(self, symbols: Iterable[str], state: int = 0) -> int | None:
        """The state that an acceptor reaches, or None where it has no arc to take."""
        for symbol in symbols:
            target = self.arcs[state].get((symbol, symbol))
            if target is None:
                return None
            state = target
        return state

    def accepts(self, symbols: Iterable[str]) -> bool:
        return self.run(symbols) in self.finals

    def count_paths(self) -> int:
        """The number of accepting paths. Raises `graphlib.CycleError` if there is a cycle."""
        waiting = Counter(chain.from_iterable(map(dict.values, self.arcs)))
        paths, ready = [1] + [0] * len(self.arcs), [] if waiting[0] else [0]
        for state in ready:
            for target in self.arcs[state].values():
                paths[target] += paths[state]
                waiting[target] -= 1
                if not waiting[target]:
                    ready.append(target)
        if len(ready) < len(self.arcs):
            raise CycleError("the automaton has a cycle")
        return sum(paths[state] for state in self.finals)

    def difference(self, other: "Automaton") -> list[Label] | None:
        """A shortest path that just one of the two machines accepts."""
        start: tuple[int | None, int | None] = 0, 0
        agenda, seen = [(start, list[Label]())], {start}
        for (mine, theirs), path in agenda:
            if (mine in self.finals) != (theirs in other.finals):
                return path
            my_row = {} if mine is None else self.arcs[mine]
            their_row = {} if theirs is None else other.arcs[theirs]
            for label in my_row | their_row:
                if (pair := (my_row.get(label), their_row.get(label))) not in seen:
                    seen.add(pair)
                    agenda.append((pair, [*path, label]))
        return None

    def forbidden_pattern(self, symbols: Sequence[str]) -> slice | None:
        """The first, shortest stretch of a string that this acceptor allows nowhere.

        If a stretch is forbidden only at the start or the end of a string, the slice extends to
        that end. None means that the string is accepted.
        """
        state: int | None = 0
        stop = 0
        while state is not None and stop < len(symbols):
            state = self.run(symbols[stop : stop + 1], state)
            stop += 1
        if state in self.finals:
            return None
        everywhere = range(len(self.arcs))
        # The states from which the stretch can be read, as it grows to the left.
        viable = set(everywhere if state is None else self.finals)
        for start in reversed(range(stop)):
            symbol = symbols[start : start + 1]
            viable = {source for source in everywhere if self.run(symbol, source) in viable}
            if not viable:
                return slice(start, stop)
        return slice(0, stop)
