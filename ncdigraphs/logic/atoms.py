"""The automata of the atomic formulas, for any space.

Bit 0 of a vertex's colour says that it is x, and bit 1 that it is y, or that it is in the set.
"""

from collections.abc import Callable
from functools import cache
from itertools import groupby

from ncdigraphs.grammar.classes import Classes, minimize, tabulate
from ncdigraphs.grammar.parts import BACKWARD, FIRST, FORWARD, KINDS, VERTEX_SORTS, Space

_X, _Y = 1, 2

# The colours of a part's vertices from left to right, where 0 stands for a run of vertices that
# are no variable's value. None is for a part in which a variable has two values.
_Marks = tuple[int, ...] | None

# For each relation, which variables are vertices, and what it asks of the marks.
_BY_MARKS: dict[str, tuple[int, Callable[[tuple[int, ...]], bool]]] = {
    "once": (_X, lambda marks: any(marks)),
    "first": (_X, lambda marks: bool(marks[0])),
    "last": (_X, lambda marks: bool(marks[-1])),
    "in": (_X, lambda marks: _X | _Y in marks),
    "=": (_X | _Y, lambda marks: _X | _Y in marks),
    "<": (_X | _Y, lambda marks: [mark for mark in marks if mark] == [_X, _Y]),
}


@cache
def atom(space: Space, relation: str) -> Classes:
    """The minimal automaton over four colours. It rejects a vertex variable that has no value,
    or two. The relation "once" asks no more than that of x.
    """
    if relation == "->":
        return minimize(_arc(space, space.letters(4, 4)))
    return minimize(_order(space, *_BY_MARKS[relation]))


@cache
def labelled_arc(space: Space, passing: tuple[bool, ...]) -> Classes:
    """The automaton of x -> y for the arcs of some channels, which are marked as `passing`."""
    # An edge may have arcs only in the other channels, and so look bare.
    any_arc = _arc(space, space.letters(4, 4) | {"edge": KINDS})
    return minimize(any_arc.relabelled([0 if passes else None for passes in passing]))


@cache
def at_least(space: Space, size: int) -> Classes:
    """The automaton over two colours that asks for so many vertices of colour 1."""

    def letter(sort: str, colour: int) -> int:
        return min(colour, size) if sort in VERTEX_SORTS else 0

    def apply(_: str, *counts: int) -> int:
        return min(sum(counts), size)

    return tabulate(space, space.letters(2, 2), letter, apply, lambda count: (int(count == size),))


def _order(space: Space, vertices: int, test: Callable[[tuple[int, ...]], bool]) -> Classes:
    def letter(sort: str, colour: int) -> _Marks:
        return (colour if colour & vertices else 0,) if sort in VERTEX_SORTS else ()

    def apply(_: str, left: _Marks, right: _Marks = ()) -> _Marks:
        if left is None or right is None or sum(left) & sum(right) & vertices:
            return None
        return tuple(mark for mark, _ in groupby(left + right))

    def verdict(marks: _Marks) -> tuple[int]:
        return (int(marks is not None and test(marks)),)

    return tabulate(space, space.letters(4, 4), letter, apply, verdict)


# What is known of a part, where u and v are "x", "y", or the boundary's vertices "a", "b" and "c":
#
#     ("has", "x")       the value of x is in the part
#     ("is", v, "x")     it is the boundary vertex v
#     ("coloured", v)    the part holds the colour of v, so it is known whether v is x or y
#     ("->", u, v)       there is an arc from u to v
#
# None is for a part in which a variable has two values.
_Facts = frozenset[tuple[str, ...]] | None
_FOUND: _Facts = frozenset([("has", "x"), ("has", "y"), ("->", "x", "y")])


def _arc(space: Space, letters: dict[str, range]) -> Classes:
    def letter(sort: str, value: int) -> _Facts:
        if sort not in VERTEX_SORTS:
            arcs = {FORWARD: ("->", "a", "b"), BACKWARD: ("->", "b", "a")}
            return frozenset(arc for kind, arc in arcs.items() if value & kind)
        if value == _X | _Y:  # There are no self-loops.
            return None
        vertex, name = "a" if sort == FIRST else "b", ("", "x", "y")[value]
        return frozenset(
            [("coloured", vertex), *[("has", name), ("is", vertex, name)] * bool(name)]
        )

    @cache
    def renamed(
        facts: frozenset[tuple[str, ...]], old: str, new: str
    ) -> frozenset[tuple[str, ...]]:
        names = dict(zip(old, new, strict=False)) | {"x": "x", "y": "y"}
        kept = (fact for fact in facts if all(vertex in names for vertex in fact[1:]))
        return frozenset((kind, *map(names.__getitem__, vertices)) for kind, *vertices in kept)

    def apply(name: str, *operands: _Facts) -> _Facts:
        result, parts = space.operations[name]
        facts: set[tuple[str, ...]] = set()
        for part, known in zip(parts, operands, strict=True):
            if known is None or any(fact[0] == "has" for fact in facts & known):
                return None
            facts |= renamed(known, "abc", part.at)

        def end(vertex: str, variable: str) -> str | None:
            """An end of an arc matters if it is the variable's value, or may yet prove to be."""
            if ("is", vertex, variable) in facts:
                return variable
            return None if ("coloured", vertex) in facts else vertex

        arcs = {fact for fact in facts if fact[0] == "->"}
        ends = [(end(u, "x"), end(v, "y")) for _, u, v in arcs]
        if ("x", "y") in ends:
            return _FOUND
        facts = facts - arcs | {("->", u, v) for u, v in ends if u and v}
        return renamed(frozenset(facts), result.at, "abc")

    return tabulate(space, letters, letter, apply, lambda f: (int(f == _FOUND),))
