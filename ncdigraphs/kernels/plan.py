"""A `Grammar` as the kernels take it: as data, so that a new family compiles nothing.

The chart has a table for each symbol. The first symbols are the weights of edges and gaps, and
the grammar's nonterminals follow. Every term becomes the product of exactly two symbols.
"""

from ctypes import Structure, addressof
from functools import cache
from typing import Any

import numpy as np

from ncdigraphs._errors import Error
from ncdigraphs.grammar.parts import (
    BARE,
    GAP,
    MAX_CHANNELS,
    Operation,
    Part,
    edge_arcs,
    edge_letter,
)
from ncdigraphs.grammar.rules import COPY, Choice, Grammar, Term
from ncdigraphs.kernels import interface
from ncdigraphs.kernels.interface import MAX_VERTICES, Geometry, Shape, Starts, Symbol, Weight

# A term that is only its one operand: for a span, and for a window.
_COPIES = {size: Operation(Part("", "abc"[:size]), (Part("", "abc"[:size]),)) for size in (2, 3)}


class Plan:
    """`colours` is the number of colours that the vertices after the first can have."""

    def __init__(self, grammar: Grammar, colours: int) -> None:
        self._arguments = grammar, colours
        self.has_windows = 3 in grammar.boundary
        self._struct = _Planner(grammar, colours).plan()
        self.address = addressof(self._struct)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, self._arguments


class _Planner:
    def __init__(self, grammar: Grammar, colours: int) -> None:
        self._grammar, self._colours = grammar, colours
        operands = {at for rule in grammar.rules for term in rule for at in term.operands}
        choices = {at.letters for at in operands if isinstance(at, Choice) and at.sort != GAP}
        self._channels = channels = grammar.channels
        # The letters of the edges that get a symbol: bare, the single arcs, and the two-way ones.
        self._edges = [BARE]
        for arc in range(1, channels + 1):
            self._edges += edge_letter(arc, 0, channels), edge_letter(0, arc, channels)
        self._first_two_way = Weight.bare_edge + len(self._edges)
        self._edges += sorted(set[int]().union(*choices).difference(self._edges))
        _check(
            channels <= MAX_CHANNELS
            and all(0 <= edge < (channels + 1) ** 2 for edge in self._edges)
        )
        # A choice among several kinds of edge is a symbol too, which is their sum.
        self._sums = sorted(letters for letters in choices if len(letters) > 1)
        self._first_gap = Weight.bare_edge + len(self._edges)
        self._first_sum = self._first_gap + 2 * colours
        self._first_part = self._first_sum + len(self._sums)
        # The symbol for each set of kinds of edge that a term can choose among.
        self._numbers: dict[tuple[int, ...], int]
        self._numbers = {(edge,): at for at, edge in enumerate(self._edges, Weight.bare_edge)}
        self._numbers |= {letters: at for at, letters in enumerate(self._sums, self._first_sum)}
        self._operations: dict[Operation, int] = {}
        self._terms: list[interface.Term] = []
        # The windows that a wider part reads, and so are stored. The others are recomputed.
        self._stored_windows: set[int] = set()

    def plan(self) -> interface.Plan:
        grammar = self._grammar
        symbols = [*self._weights(), *self._edge_sums(), *self._nonterminals()]
        for number, symbol in enumerate(symbols[self._first_part :], self._first_part):
            if symbol.shape == Shape.window and number not in self._stored_windows:
                symbol.shape = Shape.recomputed
        goals = [
            interface.Goal(self._nonterminal(goal, 2), accepts_one_vertex)
            for goal, accepts_one_vertex in zip(grammar.goals, grammar.empty, strict=True)
        ]
        return interface.Plan(
            geometries=_array(Geometry, [_geometry(each)[1] for each in self._operations]),
            terms=_array(interface.Term, self._terms),
            symbols=_array(Symbol, symbols),
            goals=_array(interface.Goal, goals),
            goal_count=len(goals),
            channels=self._channels,
            first_two_way=self._first_two_way,
            first_gap=self._first_gap,
            first_sum=self._first_sum,
            first_part=self._first_part,
            symbol_count=len(symbols),
            term_count=len(self._terms),
            has_windows=3 in grammar.boundary,
        )

    def _weights(self) -> list[Symbol]:
        def weight(shape: Shape, forward: int = 0, backward: int = 0) -> Symbol:
            return Symbol(starts=Starts.anywhere, shape=shape, forward=forward, backward=backward)

        return [
            weight(Shape.flat),
            weight(Shape.span),
            weight(Shape.window),
            *(weight(Shape.span, *edge_arcs(edge, self._channels)) for edge in self._edges),
            *(weight(Shape.flat) for _ in range(2 * self._colours)),
        ]

    def _edge_sums(self) -> list[Symbol]:
        wrap, symbols = self._grammar.space.operations["span"], []
        for letters in self._sums:
            start = len(self._terms)
            for letter in letters:
                self._add_term(wrap, Weight.one, self._numbers[letter,])
            symbols.append(Symbol(start, len(self._terms), Starts.anywhere, Shape.span))
        return symbols

    def _nonterminals(self) -> list[Symbol]:
        grammar, symbols = self._grammar, list[Symbol]()
        widths = _narrowest_widths(grammar)
        # If the goals have nonterminals of their own, no others are needed at the first vertex.
        inner = Starts.later_vertices if grammar.is_prefix[grammar.goals[0]] else Starts.anywhere
        for rule, size, is_prefix in zip(
            grammar.rules, grammar.boundary, grammar.is_prefix, strict=True
        ):
            start = len(self._terms)
            for term in rule:
                is_copy = term.operation == COPY
                operation = _COPIES[size] if is_copy else grammar.space.operations[term.operation]
                _check(len(operation.result.at) == size)
                operands = zip(term.operands, operation.operands, strict=True)
                own = [*(self._operand(*each, term) for each in operands), Weight.one]
                first, second = _geometry(operation)[0]
                self._add_term(operation, own[first], own[second], _narrowest(term, widths))
                for symbol, part in zip(own, operation.operands, strict=False):
                    if part.at[0] + part.at[-1] == operation.vertices[0] + operation.vertices[-1]:
                        # An operand as wide as its result must be finished before it.
                        _check(symbol < self._first_part + len(symbols))
            starts = Starts.first_vertex if is_prefix else inner
            made = Symbol(start, len(self._terms), starts, Shape.window if size > 2 else Shape.span)
            made.has_leaf = any(not term.children for term in rule)
            symbols.append(made)
        return symbols

    def _nonterminal(self, number: int, boundary: int) -> int:
        sizes = self._grammar.boundary
        _check(0 <= number < len(sizes) and sizes[number] == boundary)
        return self._first_part + number

    def _operand(self, operand: int | Choice, part: Part, term: Term) -> int:
        _check(isinstance(operand, Choice) == part.is_letter)
        if isinstance(operand, int):
            return self._nonterminal(operand, len(part.at))
        if operand.sort != GAP:
            return self._numbers[operand.letters]
        _check(0 <= operand.letters[0] < self._colours)
        # A gap that follows a span has no edge over it. One that is a leaf may yet get one.
        return self._first_gap + 2 * operand.letters[0] + len(term.children)

    def _add_term(self, operation: Operation, first: int, second: int, narrowest: int = 1) -> None:
        number = self._operations.setdefault(operation, len(self._operations))
        self._terms.append(interface.Term(first, second, self._shortcut(first), number, narrowest))
        if len(operation.result.at) > 2 and operation.vertices != operation.result.at:
            # The result is a window that has forgotten a vertex, so it is wider than its operand.
            self._stored_windows.add(first)

    def _shortcut(self, symbol: int) -> int:
        """If a symbol is only ever a body with no edge over it, that body; else the symbol."""
        if symbol >= self._first_part:
            match self._grammar.rules[symbol - self._first_part]:
                case [Term("span", (int(body), Choice(_, letters)))] if letters == (BARE,):
                    return self._nonterminal(body, 2)
        return symbol


def _narrowest(term: Term, widths: dict[int, int]) -> int:
    """The fewest gaps that a term spans, given that number for the nonterminals."""
    inner = sum(widths.get(child, MAX_VERTICES) for child in term.children)
    return min(term.gaps + inner, MAX_VERTICES)


def _narrowest_widths(grammar: Grammar) -> dict[int, int]:
    widths: dict[int, int] = {}
    is_settled = False
    while not is_settled:
        before = dict(widths)
        for number, rule in enumerate(grammar.rules):
            widths[number] = min((_narrowest(term, widths) for term in rule), default=MAX_VERTICES)
        is_settled = widths == before
    return widths


def _check(is_sound: bool) -> None:
    """The kernels compute addresses from a plan, so it must refer only to what exists."""
    if not is_sound:
        raise Error("a grammar does not fit its space; delete the cache folder of ncfst")


def _array(kind: type[Structure], items: list[Any]) -> Any:
    return (kind * len(items))(*items)


@cache
def _geometry(operation: Operation) -> tuple[tuple[int, int], Geometry]:
    """The order in which the kernels take an operation's operands, and where those lie.

    The order is a pair of indices into the operands, in which -1 stands for the weight 1.
    A window is always first, and a weight second. For `join: body ac <- span ab, item bc`, a is
    at 0, c at `width`, and b at 1 + `option`, for `width` - 1 options. So the span has the width
    1 + `option`, and the item starts there.
    """
    # The position of each vertex is a vector of the coefficients of a `Linear`.
    unit, width, live, option = np.eye(4, dtype=np.int64)
    start = 0 * unit
    (_, kept), parts = operation
    positions = {kept[0]: start, kept[1]: live, kept[-1]: width}
    options, most_options = unit, 1
    has_gap = parts[-1].sort == GAP
    for at, vertex in enumerate(vertices := operation.vertices):
        if vertex in kept:
            continue
        if has_gap:  # The forgotten vertex is the last but one, if there is room for it.
            positions[vertex], options = width - unit, width - unit
        else:
            before, after = positions[vertices[at - 1]], positions[vertices[at + 1]]
            positions[vertex] = before + unit + option
            options, most_options = after - before - unit, MAX_VERTICES
    order = [*sorted(range(len(parts)), key=lambda at: -len(parts[at].at)), -1]
    if has_gap and len(parts) == 1:  # A leaf has width 1.
        order, options = [-1, 0], 2 * unit - width
    first, second = (
        [positions[v] for v in parts[at].at] if at >= 0 else [start] for at in order[:2]
    )
    first_live = first[1] - first[0] if len(first) > 2 else start
    forms = first[-1] - first[0], first_live, first[0], second[-1] - second[0], second[0], options
    return (order[0], order[1]), Geometry(*(tuple(form.tolist()) for form in forms), most_options)
