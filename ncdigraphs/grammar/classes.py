"""A deterministic bottom-up automaton over the structure of a visible bracket string.

Every non-empty string is built in exactly one way from three sorts of parts:

    body  ->  {}  |  span {}  |  span item      what an edge may cover
    span  ->  body  |  edge(body)               a prefix of a body, or the whole string
    item  ->  edge(body)                        the edge that ends a body

The automaton gives each part a class, and judges a whole string by the class of its span.
A gap `{}` may have a colour, which is how the parser tells words apart.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from ncdigraphs._errors import LimitError

# The kinds of edge over a body. Bit 0 is the forward arc and bit 1 the backward arc.
BARE, FORWARD, BACKWARD, TWO_WAY = KINDS = range(4)
BRACKETS = (("", ""), ("/", ">"), ("<", "\\"), ("[", "]"))

MAX_CLASSES = 5000
MAX_JOINS = 1_000_000

# One number for each question that the automaton answers about a string; 0 is "no".
Verdict = tuple[int, ...]
Table = tuple[tuple[int, ...], ...]

_Value = TypeVar("_Value", bound=Hashable)


class Algebra(Protocol):
    """Anything that can stand for the classes of parts: relations, or tuples of classes."""

    @property
    def colours(self) -> int: ...
    @property
    def empty(self) -> Verdict: ...
    def leaf(self, colour: int, /) -> Any: ...
    def span(self, body: Any, kind: int, /) -> Any: ...
    def item(self, body: Any, kind: int, /) -> Any: ...
    def shift(self, span: Any, colour: int, /) -> Any: ...
    def join(self, span: Any, item: Any, /) -> Any: ...
    def verdict(self, span: Any, /) -> Verdict: ...


@dataclass(frozen=True)
class Classes:
    """The automaton's tables. Two minimal ones are equal just if they judge all strings alike."""

    leaves: tuple[int, ...]  # [colour] -> body
    spans: Table  # [body][kind] -> span
    items: Table  # [body][kind - 1] -> item
    shifts: Table  # [span][colour] -> body
    joins: Table  # [span][item] -> body
    verdicts: tuple[Verdict, ...]  # [span]
    empty: Verdict  # for the empty string

    def judge(self, string: str) -> Verdict:
        """The verdict on the encoding of a loop-free digraph, with gaps of colour 0."""
        spans, joins = self.spans, self.joins
        outer: list[int | None] = []
        span: int | None = None
        body = 0
        for bracket in string:
            if bracket == "}":
                body = self.leaves[0] if span is None else self.shifts[span][0]
                span = spans[body][BARE]
            elif bracket in "/<[":
                outer.append(span)
                span = None
            elif bracket != "{":
                kind, before = " >\\]".index(bracket), outer.pop()
                if before is None:
                    span = spans[body][kind]
                else:
                    body = joins[before][self.items[body][kind - 1]]
                    span = spans[body][BARE]
        return self.empty if span is None else self.verdicts[span]


class _Numbering(Generic[_Value]):
    def __init__(self) -> None:
        self.values: list[_Value] = []
        self._numbers: dict[_Value, int] = {}

    def __call__(self, value: _Value) -> int:
        number = self._numbers.setdefault(value, len(self.values))
        if number == len(self.values):
            if number == MAX_CLASSES:
                raise LimitError(f"the grammar passes the limit of {MAX_CLASSES:,} classes")
            self.values.append(value)
        return number


def explore(algebra: Algebra) -> Classes:
    """Close the gaps under the algebra's operations, numbering the values as they turn up."""
    body, span, item = _Numbering[Any](), _Numbering[Any](), _Numbering[Any]()
    colours = range(algebra.colours)
    leaves = tuple(body(algebra.leaf(colour)) for colour in colours)
    spans: list[tuple[int, ...]] = []
    items, shifts = spans.copy(), spans.copy()
    joins: list[list[int]] = []
    while len(spans) < len(body.values):
        for value in body.values[len(spans) :]:
            spans.append(tuple(span(algebra.span(value, kind)) for kind in KINDS))
            items.append(tuple(item(algebra.item(value, kind)) for kind in KINDS[1:]))
        for value in span.values[len(shifts) :]:
            shifts.append(tuple(body(algebra.shift(value, colour)) for colour in colours))
            joins.append([])
        if len(span.values) * len(item.values) > MAX_JOINS:
            raise LimitError(f"the grammar passes the limit of {MAX_JOINS:,} pairs of classes")
        for value, row in zip(span.values, joins, strict=True):
            row += [body(algebra.join(value, right)) for right in item.values[len(row) :]]
    return Classes(
        leaves,
        tuple(spans),
        tuple(items),
        tuple(shifts),
        tuple(map(tuple, joins)),
        tuple(map(algebra.verdict, span.values)),
        algebra.empty,
    )


@dataclass(frozen=True)
class Blocks:
    """A partition of each sort: class -> the first class of its block."""

    bodies: Sequence[int]
    spans: Sequence[int]
    items: Sequence[int]


def _firsts(keys: Iterable[Hashable]) -> list[int]:
    first: dict[Hashable, int] = {}
    return [first.setdefault(key, index) for index, key in enumerate(keys)]


def indistinguishable(classes: Classes, as_prefix: bool = True, as_item: bool = True) -> Blocks:
    """Group the classes that no context tells apart, by Moore's refinement.

    Leaving out one kind of context gives coarser blocks of bodies and spans: the contexts where
    a part is a prefix of the string, or those where it is inside an item. Items then stay apart.
    """
    columns = list(zip(*classes.joins, strict=True))
    bodies = [0] * len(classes.spans)
    spans = _firsts(classes.verdicts) if as_prefix else [0] * len(classes.verdicts)
    items = list(range(len(columns)))
    while True:
        body_of = bodies.__getitem__
        spans = _firsts(
            (block, *map(body_of, shifts), *map(body_of, joins))
            for block, shifts, joins in zip(spans, classes.shifts, classes.joins, strict=True)
        )
        if as_prefix and as_item:
            items = _firsts(tuple(map(body_of, column)) for column in columns)
        finer = _firsts(
            (*(spans[span] for span in its_spans), *(items[i] for i in its_items if as_item))
            for its_spans, its_items in zip(classes.spans, classes.items, strict=True)
        )
        if finer == bodies:
            return Blocks(bodies, spans, items)
        bodies = finer


def minimize(classes: Classes) -> Classes:
    return explore(_Quotient(classes, indistinguishable(classes)))


def product(factors: Sequence[Classes], combine: Callable[[Verdict], Verdict] = tuple) -> Classes:
    """Run several automata at once; `combine` turns their joined verdicts into one."""
    return explore(_Product(factors, combine))


class _Quotient:
    def __init__(self, classes: Classes, blocks: Blocks) -> None:
        self._classes, self._blocks = classes, blocks
        self.colours, self.empty = len(classes.leaves), classes.empty

    def leaf(self, colour: int) -> int:
        return self._blocks.bodies[self._classes.leaves[colour]]

    def span(self, body: int, kind: int) -> int:
        return self._blocks.spans[self._classes.spans[body][kind]]

    def item(self, body: int, kind: int) -> int:
        return self._blocks.items[self._classes.items[body][kind - 1]]

    def shift(self, span: int, colour: int) -> int:
        return self._blocks.bodies[self._classes.shifts[span][colour]]

    def join(self, span: int, item: int) -> int:
        return self._blocks.bodies[self._classes.joins[span][item]]

    def verdict(self, span: int) -> Verdict:
        return self._classes.verdicts[span]


_Each = tuple[int, ...]


class _Product:
    def __init__(self, factors: Sequence[Classes], combine: Callable[[Verdict], Verdict]) -> None:
        self._factors, self._combine = factors, combine
        self.colours = len(factors[0].leaves)
        self.empty = combine(sum((factor.empty for factor in factors), ()))

    def _with(self, parts: _Each) -> Iterable[tuple[Classes, int]]:
        return zip(self._factors, parts, strict=True)

    def leaf(self, colour: int) -> _Each:
        return tuple(factor.leaves[colour] for factor in self._factors)

    def span(self, bodies: _Each, kind: int) -> _Each:
        return tuple(factor.spans[body][kind] for factor, body in self._with(bodies))

    def item(self, bodies: _Each, kind: int) -> _Each:
        return tuple(factor.items[body][kind - 1] for factor, body in self._with(bodies))

    def shift(self, spans: _Each, colour: int) -> _Each:
        return tuple(factor.shifts[span][colour] for factor, span in self._with(spans))

    def join(self, spans: _Each, items: _Each) -> _Each:
        parts = zip(self._factors, spans, items, strict=True)
        return tuple([factor.joins[span][item] for factor, span, item in parts])

    def verdict(self, spans: _Each) -> Verdict:
        return self._combine(sum((f.verdicts[span] for f, span in self._with(spans)), ()))
