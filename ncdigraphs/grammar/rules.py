"""From classes to an unambiguous grammar with few products.

Three things keep it small. Parts that are prefixes of the string get nonterminals of their own,
so that what only they need is computed from the first vertex alone. Rules that share operands
are factored, (A + B)(C + D). And appending a gap is a shift, which has no split to search.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ncdigraphs._errors import LimitError
from ncdigraphs.grammar.classes import KINDS, Blocks, Classes, indistinguishable

MAX_TERMS = 20_000

#   LEAF     a gap of colour `other`
#   SHIFT    `child`, then a gap of colour `other`
#   PRODUCT  `child`, then the nonterminal `other`
#   EDGE     `child` under an edge of kind `other`, which may be BARE
#   COPY     `child`
LEAF, SHIFT, PRODUCT, EDGE, COPY = range(5)


class Term(NamedTuple):
    """One alternative of a nonterminal."""

    operation: int
    child: int = 0
    other: int = 0


@dataclass(frozen=True)
class Grammar:
    """Nonterminals are numbered so that EDGE and COPY, which keep the width, refer backwards."""

    rules: tuple[tuple[Term, ...], ...]
    is_prefix: tuple[bool, ...]  # Starts at the first vertex; the others start anywhere else.
    goals: tuple[int, ...]  # A nonterminal for each answer in the verdict,
    empty: tuple[int, ...]  # and whether the empty string has that answer.

    @property
    def products(self) -> int:
        """The products that a span costs, which is the factor in the parser's cubic term."""
        inner = (
            terms for terms, prefix in zip(self.rules, self.is_prefix, strict=True) if not prefix
        )
        return sum(term.operation == PRODUCT for terms in inner for term in terms)


class _Body(NamedTuple):
    is_prefix: bool
    block: int


# A sum of bodies, each under one kind of edge.
_Operand = frozenset[tuple[_Body, int]]


class _Zone:
    """The classes as they are told apart in prefixes of the string, or else inside items."""

    def __init__(self, classes: Classes, is_prefix: bool) -> None:
        self.classes, self.is_prefix = classes, is_prefix
        self.blocks: Blocks = indistinguishable(classes, is_prefix, not is_prefix)
        bodies, spans = self.blocks.bodies, self.blocks.spans
        self._spans: defaultdict[int, list[tuple[_Body, int]]] = defaultdict(list)
        self._items: defaultdict[int, list[tuple[_Body, int]]] = defaultdict(list)
        for block in sorted(set(bodies)):
            body = _Body(is_prefix, block)
            for kind in KINDS:
                self._spans[spans[classes.spans[block][kind]]].append((body, kind))
            for kind in KINDS[1:]:
                self._items[classes.items[block][kind - 1]].append((body, kind))
        self.shifts: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        self.joins: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        for span in sorted(set(spans)):
            for colour, result in enumerate(classes.shifts[span]):
                self.shifts[bodies[result]].append((colour, span))
            for item, result in enumerate(classes.joins[span]):
                self.joins[bodies[result]].append((span, item))

    def spans(self, blocks: Iterable[int]) -> _Operand:
        return frozenset(part for block in blocks for part in self._spans[block])

    def items(self, items: Iterable[int]) -> _Operand:
        return frozenset(part for item in items for part in self._items[item])


def _grouped(pairs: Iterable[tuple[int, int]]) -> dict[int, tuple[int, ...]]:
    groups = defaultdict(list)
    for key, value in sorted(pairs):
        groups[key].append(value)
    return {key: tuple(values) for key, values in groups.items()}


def _rectangles(pairs: list[tuple[int, int]]) -> list[tuple[Iterable[int], Iterable[int]]]:
    """Split a set of pairs into few products of sets, by equal rows or by equal columns."""

    def by_rows(cells: Iterable[tuple[int, int]]) -> dict[tuple[int, ...], list[int]]:
        rows = defaultdict(list)
        for row, columns in _grouped(cells).items():
            rows[columns].append(row)
        return rows

    rows, columns = by_rows(pairs), by_rows((right, left) for left, right in pairs)
    if len(columns) < len(rows):
        return list(columns.items())
    return [(lefts, rights) for rights, lefts in rows.items()]


def grammar_of(classes: Classes) -> Grammar:
    """The grammar that has one derivation for each string with a positive answer."""
    prefix, inner = _Zone(classes, is_prefix=True), _Zone(classes, is_prefix=False)
    goals = [
        prefix.spans({span for span in prefix.blocks.spans if classes.verdicts[span][answer]})
        for answer in range(len(classes.empty))
    ]

    # Work down from the goals, so that only useful bodies are made.
    drafts: dict[_Body, list[tuple[int, _Operand | int, _Operand | int]]] = {}
    operands = dict.fromkeys(goals)
    agenda = list(operands)
    for operand in agenda:
        for body in sorted({body for body, _ in operand}.difference(drafts)):
            zone = prefix if body.is_prefix else inner
            draft = drafts[body] = []
            for colour, leaf in enumerate(classes.leaves):
                if zone.blocks.bodies[leaf] == body.block:
                    draft.append((LEAF, 0, colour))
            for colour, lefts in _grouped(zone.shifts[body.block]).items():
                draft.append((SHIFT, zone.spans(lefts), colour))
            for spans, items in _rectangles(zone.joins[body.block]):
                draft.append((PRODUCT, zone.spans(spans), inner.items(items)))
            for part in (part for term in draft for part in term):
                if isinstance(part, frozenset) and part not in operands:
                    operands[part] = None
                    agenda.append(part)
        _check_size(len(operands))

    sums = _Sums(list(drafts))
    for operand in sorted(operands, key=len):
        sums.add(operand)
    for body, draft in drafts.items():
        sums.rules[sums.bodies[body]] = tuple(
            Term(*(sums.operands[part] if isinstance(part, frozenset) else part for part in term))
            for term in draft
        )
    _check_size(sum(map(len, sums.rules)))
    numbers = tuple(sums.operands[goal] for goal in goals)
    return Grammar(tuple(sums.rules), tuple(sums.is_prefix), numbers, classes.empty)


def _check_size(terms: int) -> None:
    if terms > MAX_TERMS:
        raise LimitError(f"the grammar passes the limit of {MAX_TERMS:,} rules")


class _Sums:
    """Numbers the operands after the bodies, building each from smaller ones where it can."""

    def __init__(self, bodies: list[_Body]) -> None:
        self.bodies = {body: number for number, body in enumerate(bodies)}
        self.operands: dict[_Operand, int] = {}
        self.rules: list[tuple[Term, ...]] = [() for _ in bodies]
        self.is_prefix = [body.is_prefix for body in bodies]

    def add(self, operand: _Operand) -> None:
        terms = []
        rest = operand
        for smaller, number in reversed(self.operands.items()):
            if len(smaller) > 1 and smaller <= rest:
                terms.append(Term(COPY, number))
                rest -= smaller
        terms += [Term(EDGE, self.bodies[body], kind) for body, kind in sorted(rest)]
        self.operands[operand] = len(self.rules)
        self.rules.append(tuple(terms))
        self.is_prefix.append(all(body.is_prefix for body, _ in operand))
