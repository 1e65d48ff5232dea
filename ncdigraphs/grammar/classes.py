"""A deterministic bottom-up automaton over the parts of a graph, for any sorts and operations.

It gives each part a class, and judges a graph by the class of the whole. The foma scripts and
the formulas both compile to it.
"""

import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import isqrt
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import LimitError
from ncdigraphs.grammar.derivations import Derivation
from ncdigraphs.grammar.parts import (
    EDGE_SORTS,
    FIRST,
    GAP,
    GRAPH,
    SPACES,
    Space,
    edge_arcs,
    edge_letter,
)

MAX_CLASSES = 5000
MAX_JOINS = 1_000_000
# A table that NumPy fills in bulk may have this many times `MAX_JOINS` entries.
_IN_BULK = 5

Codes = NDArray[np.int64]
# One number for each question that the automaton answers about a graph; 0 is "no".
Verdict = tuple[int, ...]
# For each sort of letters, the class of each letter.
Letters = Mapping[str, Mapping[int, int]]

_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Classes:
    """The automaton's tables. Two minimal ones are equal just if they judge all graphs alike."""

    space: Space
    letters: Letters
    tables: Mapping[str, Codes]  # For each operation, with an axis for each operand.
    verdicts: tuple[Verdict, ...]  # For each class of whole graphs.

    @cached_property
    def sizes(self) -> dict[str, int]:
        sizes = {GRAPH: len(self.verdicts)}
        for name, operation in self.space.operations.items():
            sorts = (part.sort for part in operation.operands)
            sizes.update(zip(sorts, self.tables[name].shape, strict=True))
        return sizes

    @property
    def channels(self) -> int:
        """How many kinds of arc its letters tell apart."""
        return isqrt(len(self.letters["pair"])) - 1

    @cached_property
    def useful(self) -> dict[str, NDArray[np.bool_]]:
        """Whether a part of each class can be in a graph that gets an answer other than no."""
        useful = {sort: np.zeros(size, bool) for sort, size in self.sizes.items()}
        useful[GRAPH][:] = list(map(any, self.verdicts))
        known = -1
        while (found := sum(map(np.count_nonzero, useful.values()))) > known:
            known = found
            for name, (result, operands) in reversed(self.space.operations.items()):
                fits = useful[result.sort][self.tables[name]]
                for axis, part in enumerate(operands):
                    useful[part.sort] |= rows(fits, axis).any(1)
        return useful

    @cached_property
    def lists(self) -> dict[str, Any]:
        """The tables, in the form that is quickest for one part at a time."""
        return {name: table.tolist() for name, table in self.tables.items()}

    def judge(self, derivation: Derivation) -> Verdict:
        tables, stack = self.lists, list[int]()
        for step in reversed(derivation):
            if isinstance(step, str):
                entry = tables[step][stack.pop()]
                stack.append(entry if isinstance(entry, int) else entry[stack.pop()])
            else:
                stack.append(self.letters[step[0]][step[1]])
        return self.verdicts[stack[0]]

    def judging(self, change: Callable[[Verdict], Iterable[int]]) -> "Classes":
        """The same classes with other verdicts."""
        verdicts = tuple(tuple(map(int, change(verdict))) for verdict in self.verdicts)
        return replace(self, verdicts=verdicts)

    def recoloured(self, firsts: Iterable[int], gaps: Iterable[int]) -> "Classes":
        """The automaton that reads colour i as `firsts[i]` at the first vertex, else `gaps[i]`."""
        changed = {
            sort: {new: self.letters[sort][old] for new, old in enumerate(colours)}
            for sort, colours in ((FIRST, firsts), (GAP, gaps))
        }
        return replace(self, letters={**self.letters, **changed})

    def relabelled(self, channels: Sequence[int | None]) -> "Classes":
        """The automaton that reads channel i as `channels[i]`, or as no arc if that is None."""
        arcs = [0, *(0 if old is None else old + 1 for old in channels)]

        def as_old(letter: int) -> int:
            forward, backward = edge_arcs(letter, len(channels))
            return edge_letter(arcs[forward], arcs[backward], self.channels)

        changed = {
            sort: {letter: self.letters[sort][as_old(letter)] for letter in letters}
            for sort, letters in self.space.letters(channels=len(channels)).items()
            if sort in EDGE_SORTS
        }
        return replace(self, letters={**self.letters, **changed})

    def within(self, space: Space) -> "Classes":
        """The minimal automaton over another space. It rejects what takes an operation that this
        one lacks.
        """

        def apply(name: str, operands: list[Codes]) -> Codes:
            if name not in self.tables:
                return np.full([len(each) for each in operands], -1)
            padded = np.pad(self.tables[name], (0, 1), constant_values=-1)
            return look_up(padded, operands)

        every = space.letters(len(self.letters[FIRST]), len(self.letters[GAP]), self.channels)
        letters = {sort: self.letters.get(sort, dict.fromkeys(every[sort], 0)) for sort in every}
        return minimize(explore(space, letters, apply, [*self.verdicts, (0,)].__getitem__))

    def to_data(self) -> list[Any]:
        letters = {sort: list(classes.items()) for sort, classes in self.letters.items()}
        return [self.space.name, letters, self.lists, self.verdicts]

    @classmethod
    def from_data(cls, data: list[Any]) -> "Classes":
        space, letters, tables, verdicts = data
        return cls(
            SPACES[space],
            {sort: dict(classes) for sort, classes in letters.items()},
            {name: np.array(table, np.int64) for name, table in tables.items()},
            tuple(map(tuple, verdicts)),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Classes) and self.to_data() == other.to_data()

    def __hash__(self) -> int:
        return hash((self.verdicts, *(table.tobytes() for table in self.tables.values())))


def rows(table: NDArray[Any], axis: int) -> NDArray[Any]:
    """A table with a row for each class of one operand, and a column for each of the other."""
    return table.T if axis else table.reshape(len(table), -1)


def row_keys(table: NDArray[Any]) -> list[bytes]:
    table = np.ascontiguousarray(table)
    keys: list[bytes] = table.view(f"V{table.shape[-1] * table.itemsize}").ravel().tolist()
    return keys


class Numbering(dict[_Key, int]):
    """Numbers for the classes of one sort, in the order in which they are looked up."""

    def __init__(self) -> None:
        self.found: list[_Key] = []

    def __missing__(self, value: _Key) -> int:
        if len(self) == MAX_CLASSES:
            raise LimitError(f"the grammar passes the limit of {MAX_CLASSES:,} classes")
        self[value] = len(self)
        self.found.append(value)
        return self[value]

    def codes(self, values: Iterable[_Key]) -> Codes:
        return np.fromiter(map(self.__getitem__, values), np.int64)


def explore(
    space: Space,
    letters: Letters,
    apply: Callable[[str, list[Codes]], Codes],
    verdict: Callable[[int], Verdict],
    allowance: int = _IN_BULK,
) -> Classes:
    """Close the letters under the operations, and number the classes as they turn up.

    The caller knows a class by a code of its own. `apply` gives the table of an operation over
    some codes of each operand, so a whole frontier is expanded at a time. A table may have
    `allowance` times `MAX_JOINS` entries.
    """
    numbers = {sort: Numbering[int]() for sort in space.sorts}
    letters = {
        sort: {letter: numbers[sort][code] for letter, code in codes.items()}
        for sort, codes in letters.items()
    }
    tables = {
        name: np.zeros((0,) * len(operands), np.int64)
        for name, (_, operands) in space.operations.items()
    }

    def extend(name: str) -> bool:
        (result, operands), old = space.operations[name], tables[name]
        codes = [np.array(numbers[part.sort].found, np.int64) for part in operands]
        shape = tuple(map(len, codes))
        if shape == old.shape or 0 in shape:
            return False
        if len(shape) == 2 and shape[0] * shape[1] > (most := allowance * MAX_JOINS):
            raise LimitError(f"the grammar passes the limit of {most:,} pairs of classes")
        table = tables[name] = np.empty(shape, np.int64)
        known = tuple(slice(size) for size in old.shape)
        table[known] = old
        for axis in reversed(range(len(shape))):
            block = (*known[:axis], slice(old.shape[axis], None), slice(None))[: len(shape)]
            if table[block].size:
                found = apply(name, [each[at] for each, at in zip(codes, block, strict=True)])
                table[block] = (
                    numbers[result.sort].codes(found.ravel().tolist()).reshape(found.shape)
                )
        return True

    while sum(map(extend, space.operations)):
        pass
    return Classes(space, letters, tables, tuple(map(verdict, numbers[GRAPH].found)))


def tabulate(
    space: Space,
    letters: Mapping[str, Iterable[int]],
    letter: Callable[[str, int], Hashable],
    apply: Callable[..., Hashable],
    verdict: Callable[[Any], Verdict],
) -> Classes:
    """Explore classes that are Python values. `apply` takes an operation's name and operands."""
    codes = {sort: Numbering[Hashable]() for sort in space.sorts}

    def table(name: str, operands: list[Codes]) -> Codes:
        result, parts = space.operations[name]
        values = (
            [codes[part.sort].found[code] for code in each.tolist()]
            for part, each in zip(parts, operands, strict=True)
        )
        results = itertools.starmap(apply, itertools.product([name], *values))
        return codes[result.sort].codes(results).reshape([len(each) for each in operands])

    starts = {
        sort: {each: codes[sort][letter(sort, each)] for each in letters[sort]} for sort in letters
    }
    return explore(space, starts, table, lambda code: verdict(codes[GRAPH].found[code]), 1)


def look_up(table: Codes, operands: Sequence[Codes]) -> Codes:
    """The table's entries for some classes of each operand."""
    return table[operands[0]] if len(operands) == 1 else table[operands[0][:, None], operands[1]]


# Where a class can be an operand: a table, the operand's axis in it, and the key of the group of
# classes that the table's entries belong to.
Context = tuple[Codes, int, _Key]


def indistinguishable(
    blocks: dict[_Key, Codes], contexts: Mapping[_Key, Sequence[Context[_Key]]]
) -> dict[_Key, Codes]:
    """Split blocks until no context tells two classes of a block apart: Moore's refinement.

    For each group of classes, `blocks` gives each class the first one of its block.
    """
    blocks, is_stable = dict(blocks), False
    while not is_stable:
        is_stable = True
        for key, seen_in in reversed(list(contexts.items())):
            views = (rows(blocks[result][table], axis) for table, axis, result in seen_in)
            finer = first_occurrences(
                row_keys(np.column_stack([blocks[key], *views]).astype(np.int32))
            )
            is_stable &= np.array_equal(finer, blocks[key])
            blocks[key] = finer
    return blocks


def first_occurrences(keys: Iterable[Hashable]) -> Codes:
    """For each key, where it first occurs."""
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(key, index) for index, key in enumerate(keys)], np.int64)


def minimize(classes: Classes) -> Classes:
    """The minimal automaton, if every class can be reached, as in all that `explore` gives."""
    operations = classes.space.operations
    contexts: dict[str, list[Context[str]]] = {}
    for name, (result, operands) in operations.items():
        for axis, part in enumerate(operands):
            contexts.setdefault(part.sort, []).append((classes.tables[name], axis, result.sort))
    blocks = {sort: np.zeros(size, np.int64) for sort, size in classes.sizes.items()}
    blocks = indistinguishable(blocks | {GRAPH: first_occurrences(classes.verdicts)}, contexts)

    def apply(name: str, operands: list[Codes]) -> Codes:
        return blocks[operations[name].result.sort][look_up(classes.tables[name], operands)]

    letters = {
        sort: {letter: int(blocks[sort][number]) for letter, number in numbers.items()}
        for sort, numbers in classes.letters.items()
    }
    return explore(classes.space, letters, apply, classes.verdicts.__getitem__)


def product(factors: Sequence[Classes]) -> Classes:
    """Run several automata at once, and join their verdicts."""
    return reduce(lambda one, other: _pairs(one, other, as_intersection=False), factors)


def intersection(
    factors: Sequence[Classes], note: Callable[[Classes], object] = lambda _: None
) -> Classes:
    """The minimal automaton that says yes where all of these do. `note` sees each product."""

    def both(one: Classes, other: Classes) -> Classes:
        pairs = _pairs(one, other, as_intersection=True)
        note(pairs)
        return minimize(pairs.judging(lambda verdict: [all(verdict)]))

    return reduce(both, factors)


def _pairs(one: Classes, other: Classes, as_intersection: bool) -> Classes:
    operations, base = one.space.operations, other.sizes

    def code(sort: str, mine: Codes, theirs: Codes) -> Codes:
        codes = mine * base[sort] + theirs
        if as_intersection:  # Merge all the pairs in which either class can never be accepted.
            ours, others = one.useful[sort], other.useful[sort]
            lost = others.argmin() if ours.all() else ours.argmin() * base[sort]
            codes[~(ours[mine] & others[theirs])] = lost
        return codes

    def apply(name: str, operands: list[Codes]) -> Codes:
        result, parts = operations[name]
        split = [divmod(each, base[part.sort]) for each, part in zip(operands, parts, strict=True)]
        mine, theirs = zip(*split, strict=True)
        return code(
            result.sort, look_up(one.tables[name], mine), look_up(other.tables[name], theirs)
        )

    letters = {}
    for sort, mine in one.letters.items():
        theirs = [other.letters[sort][letter] for letter in mine]
        codes = code(sort, np.array(list(mine.values())), np.array(theirs))
        letters[sort] = dict(zip(mine, codes.tolist(), strict=True))
    return explore(
        one.space,
        letters,
        apply,
        lambda pair: one.verdicts[pair // base[GRAPH]] + other.verdicts[pair % base[GRAPH]],
    )
