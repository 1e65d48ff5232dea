"""From classes to a grammar with few products, and one derivation for each of the automaton's.

Three things keep it small. Parts that start at the first vertex get nonterminals of their own,
so that what only they need is computed from that vertex alone. Rules that share operands are
factored, (A + B)(C + D). And a part that is just another one under an edge has no nonterminal:
it is written into the sums that need it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ncdigraphs._errors import LimitError
from ncdigraphs.grammar.classes import (
    Classes,
    Codes,
    Context,
    first_occurrences,
    indistinguishable,
    look_up,
)
from ncdigraphs.grammar.parts import EDGE_SORTS, FIRST, GAP, GRAPH, Operation
from ncdigraphs.grammar.rules import COPY, Choice, Grammar, Term

MAX_TERMS = 20_000


class _Zone(NamedTuple):
    """A sort, together with whether its parts start at the first vertex or further right. Classes
    that one zone must tell apart may be merged in the other.
    """

    sort: str
    is_prefix: bool


class _Base(NamedTuple):
    """A block of classes that gets a nonterminal."""

    zone: _Zone
    block: int


# A sum of bases, each under one kind of edge.
_Sum = frozenset[tuple[_Base, int]]
# A `Term` whose nonterminals have no numbers yet.
_Draft = tuple[str, tuple[_Base | _Sum | Choice, ...]]


def factored(classes: Classes) -> Grammar:
    """The grammar of the graphs that the automaton says yes to."""
    zones = _Zones(classes)
    whole, single = classes.tables["whole"], classes.tables["single"]
    is_member = np.array(list(map(any, classes.verdicts)))
    starts, spans = classes.letters[FIRST].values(), _Zone("span", zones.is_split)
    goals = [zones.sum(spans, zones.blocks[spans][is_member[whole[s]]].tolist()) for s in starts]

    # Work down from the goals, so that only useful bases are made.
    drafts: dict[_Base, list[_Draft]] = {}
    agenda: list[_Base | _Sum] = list(dict.fromkeys(goals))
    seen = set(agenda)
    for wanted in agenda:
        bases = [wanted] if isinstance(wanted, _Base) else sorted({base for base, _ in wanted})
        for base in (base for base in bases if base not in drafts):
            drafts[base] = list(zones.ways_to(base))
            for operand in (each for _, operands in drafts[base] for each in operands):
                if not isinstance(operand, Choice) and operand not in seen:
                    seen.add(operand)
                    agenda.append(operand)
        _check_size(len(agenda))

    sums = sorted((each for each in agenda if isinstance(each, frozenset)), key=len)
    drafts_of: dict[_Base | _Sum, list[_Draft]] = {**drafts, **zones.spell(sums)}  # type: ignore[dict-item]
    _check_size(sum(map(len, drafts_of.values())))
    order = sorted(drafts_of, key=zones.stage)
    number = {each: index for index, each in enumerate(order)}
    rules = tuple(
        tuple(
            Term(name, tuple(at if isinstance(at, Choice) else number[at] for at in operands))
            for name, operands in drafts_of[each]
        )
        for each in order
    )
    homes = list(map(_home, order))
    return Grammar(
        classes.space,
        rules,
        tuple(zones.boundary[home.sort] for home in homes),
        tuple(home.is_prefix for home in homes),
        tuple(number[goal] for goal in goals),
        tuple(int(is_member[single[start]]) for start in starts),
        classes.channels,
    )


def _check_size(terms: int) -> None:
    if terms > MAX_TERMS:
        raise LimitError(f"the grammar passes the limit of {MAX_TERMS:,} rules")


def _home(nonterminal: _Base | _Sum) -> _Zone:
    if isinstance(nonterminal, _Base):
        return nonterminal.zone
    # A sum of items can have components besides bodies, and bodies are made later.
    zones = [base.zone for base, _ in nonterminal] or [_Zone("body", True)]
    return max(zones, key=lambda zone: zone.sort == "body")


def _is_wrapping(operation: Operation) -> bool:
    """Whether it only puts an edge between the two ends of a part."""
    (_, at), (inner, *rest) = operation
    ends = at[:1] + at[-1:]
    return inner.at == at and any(part.sort in EDGE_SORTS and part.at == ends for part in rest)


class _Zones:
    """The blocks of classes in each zone, and the ways to make each block from others."""

    def __init__(self, classes: Classes) -> None:
        self._classes, self._operations = classes, classes.space.operations
        made = [(name, each.result.sort) for name, each in self._operations.items()]
        self.boundary = {
            each.result.sort: len(each.result.at) for each in self._operations.values()
        }
        self._stages = {sort: stage for stage, (_, sort) in enumerate(made)}
        self._makers = {sort: [name for name, to in made if to == sort] for sort in self._stages}
        wrappings = {name: each for name, each in self._operations.items() if _is_wrapping(each)}
        # The sorts whose blocks are bases. Parts of the others are written as sums.
        self._base_sorts = self._stages.keys() - {each.result.sort for each in wrappings.values()}
        self._wrapping = {each.operands[0].sort: name for name, each in reversed(wrappings.items())}
        self.blocks = self._blocks()
        # Separate nonterminals for the first vertex would double the windows. So MH4 gets them only
        # if that lets some classes be merged further right.
        inner = (self.blocks[_Zone(sort, False)] for sort in self._stages if sort != GRAPH)
        self.is_split = 3 not in self.boundary.values() or any(len(set(b)) < len(b) for b in inner)
        self._cells: dict[tuple[str, bool], dict[int, list[tuple[int, ...]]]] = {}

    def _operands(self, name: str, is_prefix: bool) -> list[_Zone]:
        operands = self._operations[name].operands
        return [_Zone(part.sort, is_prefix and part.at[0] == "a") for part in operands]

    def _blocks(self) -> dict[_Zone, Codes]:
        classes = self._classes
        contexts: defaultdict[_Zone, list[Context[_Zone]]] = defaultdict(list)
        for name, (result, parts) in self._operations.items():
            for is_prefix in (True,) if result.sort == GRAPH else (True, False):
                for axis, zone in enumerate(self._operands(name, is_prefix)):
                    if not parts[axis].is_letter:
                        home = _Zone(result.sort, is_prefix)
                        contexts[zone].append((classes.tables[name], axis, home))
        blocks = {
            _Zone(sort, is_prefix): np.zeros(size, np.int64)
            for sort, size in classes.sizes.items()
            for is_prefix in (True, False)
        }
        return indistinguishable(
            blocks | {_Zone(GRAPH, True): first_occurrences(classes.verdicts)}, contexts
        )

    def _cells_of(self, name: str, base: _Base) -> list[tuple[int, ...]]:
        """The operands, as blocks or letters, that the operation takes to this block."""
        key = name, base.zone.is_prefix
        if key not in self._cells:
            codes, numbers = [], []
            for zone in self._operands(*key):
                letters = self._classes.letters.get(zone.sort)
                codes.append(np.array(list(letters)) if letters else np.unique(self.blocks[zone]))
                numbers.append(np.array(list(letters.values())) if letters else codes[-1])
            results = self.blocks[base.zone][look_up(self._classes.tables[name], numbers)]
            at = np.indices(results.shape).reshape(results.ndim, -1)
            cells = zip(*(each[i].tolist() for each, i in zip(codes, at, strict=True)), strict=True)
            self._cells[key] = defaultdict(list)
            for result, cell in zip(results.ravel().tolist(), cells, strict=True):
                self._cells[key][result].append(cell)
        return self._cells[key][base.block]

    def sum(self, zone: _Zone, blocks: Iterable[int]) -> _Sum:
        return frozenset(
            (_Base(self._operands(name, zone.is_prefix)[0], inner), kind)
            for name in self._makers[zone.sort]
            for block in set(blocks)
            for inner, kind in self._cells_of(name, _Base(zone, block))
        )

    def ways_to(self, base: _Base) -> Iterator[_Draft]:
        for name in self._makers[base.zone.sort]:
            zones, cells = self._operands(name, base.zone.is_prefix), self._cells_of(name, base)
            # A sum of gaps or of bases would only add a row to the chart, so take those singly.
            single = [zone.sort == GAP or zone.sort in self._base_sorts for zone in zones]
            groups: Iterable[tuple[tuple[int, ...], ...]]
            if len(zones) == 1:
                groups = ((cell,) for cell in cells)
            elif single[0]:
                groups = (((left,), rights) for left, rights in _grouped(cells).items())
            elif single[1]:
                by_right = _grouped(cell[::-1] for cell in cells)
                groups = ((lefts, (right,)) for right, lefts in by_right.items())
            else:
                groups = _rectangles(cells)
            for group in groups:
                yield name, tuple(map(self._operand, zones, group))

    def _operand(self, zone: _Zone, codes: tuple[int, ...]) -> _Base | _Sum | Choice:
        if zone.sort in self._classes.letters:
            return Choice(zone.sort, codes)
        return _Base(zone, codes[0]) if zone.sort in self._base_sorts else self.sum(zone, codes)

    def spell(self, sums: list[_Sum]) -> dict[_Sum, list[_Draft]]:
        """The rule of each sum. Where a smaller sum is a subset, the rule reuses it."""
        drafts: dict[_Sum, list[_Draft]] = {}
        earlier: defaultdict[_Zone, list[_Sum]] = defaultdict(list)
        for whole in sums:
            draft, rest = drafts.setdefault(whole, []), whole
            for smaller in reversed(earlier[_home(whole)]):
                if len(smaller) > 1 and smaller <= rest:
                    draft.append((COPY, (smaller,)))
                    rest -= smaller
            for base, group in groupby(sorted(rest), key=itemgetter(0)):
                name, kinds = self._wrapping[base.zone.sort], tuple(kind for _, kind in group)
                edge = self._operations[name].operands[1].sort
                # Summing the kinds first takes a row of spans, which pays only for a window, or
                # where labels make many kinds.
                is_summed = self.boundary[base.zone.sort] > 2 or self._classes.channels > 1
                choices = [kinds] if is_summed else list(zip(kinds, strict=True))
                draft += [(name, (base, Choice(edge, choice))) for choice in choices]
            earlier[_home(whole)].append(whole)
        return drafts

    def stage(self, nonterminal: _Base | _Sum) -> tuple[int, bool]:
        return self._stages[_home(nonterminal).sort], isinstance(nonterminal, frozenset)


def _grouped(pairs: Iterable[tuple[int, ...]]) -> dict[int, tuple[int, ...]]:
    groups = defaultdict(list)
    for key, value in sorted(pairs):
        groups[key].append(value)
    return {key: tuple(values) for key, values in groups.items()}


def _rectangles(pairs: list[tuple[int, ...]]) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Split a set of pairs into few products of sets, by equal rows or by equal columns."""

    def by_rows(cells: Iterable[tuple[int, ...]]) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
        rows = defaultdict(list)
        for row, columns in _grouped(cells).items():
            rows[columns].append(row)
        return [(tuple(alike), columns) for columns, alike in rows.items()]

    rows, columns = by_rows(pairs), by_rows((right, left) for left, right in pairs)
    return [(left, right) for right, left in columns] if len(columns) < len(rows) else rows
