"""The basic encoding of section 4.1: Figure 2's `enc` and `dec`, extended to digraphs."""

import re
from collections.abc import Collection, Iterable, Sequence

from ncdigraphs._errors import InputError

Arc = tuple[int, int]

CLOSER = {"/": ">", "<": "\\", "[": "]"}

_SYMBOL = re.compile(r"[{}]|[/<\[>\\\]](?:[A-Za-z0-9.]'?)?|\S")


def edges_of(arcs: Iterable[Arc]) -> list[Arc]:
    """The underlying edges as (left, right), in the order in which their brackets open."""
    return sorted({(min(arc), max(arc)) for arc in arcs}, key=lambda edge: (edge[0], -edge[1]))


def first_crossing(arcs: frozenset[Arc]) -> tuple[Arc, Arc] | None:
    """Two arcs that cross, if there are any."""
    covering: list[Arc] = []
    for left, right in edges_of(arcs):
        while covering and covering[-1][1] <= left:
            covering.pop()
        if covering and covering[-1][1] < right:
            return as_arc(covering[-1], arcs), as_arc((left, right), arcs)
        covering.append((left, right))
    return None


def as_arc(edge: Arc, arcs: Collection[Arc]) -> Arc:
    """The edge in a direction that it has among the arcs."""
    return edge if edge in arcs else (edge[1], edge[0])


def encode(n: int, arcs: frozenset[Arc]) -> str:
    """Figure 2's `enc`: each vertex closes its edges from the left, then opens its own."""
    if crossing := first_crossing(arcs):
        (a, b), (c, d) = crossing
        message = "arcs {}->{} and {}->{} cross; only noncrossing graphs have a bracket string"
        raise InputError(message.format(a, b, c, d), message.format(a + 1, b + 1, c + 1, d + 1))
    opens, closes = [""] * n, [""] * n
    for left, right in edges_of(arcs):
        forward, backward = (left, right) in arcs, (right, left) in arcs
        opener = "[" if forward and backward else "/" if forward else "<"
        if left == right:
            opens[left] += "[]"
        else:
            opens[left] += opener
            closes[right] = CLOSER[opener] + closes[right]
    return "{}".join(map(str.__add__, closes, opens))


def split(text: str) -> list[tuple[int, str]]:
    """The symbols of a plain or latent string, each with its position, counted from 1."""
    return [(match.start() + 1, match.group()) for match in _SYMBOL.finditer(text)]


def fault(position: int, cause: str) -> InputError:
    """The error for a bad bracket string."""
    return InputError(f"bad bracket string at position {position}: {cause}")


def decode(symbols: Sequence[tuple[int, str]]) -> tuple[int, frozenset[Arc]]:
    """Figure 2's `dec`, refusing every string that `enc` does not write. Tags are passed over."""
    vertex = 0
    arcs: set[Arc] = set()
    stack: list[tuple[int, str, int]] = []
    previous = ""
    for position, symbol in symbols:
        bracket = symbol[0]
        if (previous == "{") != (bracket == "}"):
            raise fault(position, "'{' and '}' must stand together")
        if bracket not in "{}" and (vertex, vertex) in arcs:
            raise fault(position, "a self-loop '[]' must be the last bracket of its vertex")
        if bracket == "}":
            vertex += 1
        elif bracket in CLOSER:
            stack.append((position, bracket, vertex))
        elif bracket in CLOSER.values():
            if not stack:
                raise fault(position, f"'{bracket}' closes nothing")
            opened_at, opener, left = stack.pop()
            if CLOSER[opener] != bracket:
                raise fault(position, f"'{bracket}' does not match '{opener}' at {opened_at}")
            if left == vertex and opener != "[":
                raise fault(position, "a self-loop is written '[]'")
            if (left, vertex) in arcs or (vertex, left) in arcs:
                raise fault(position, "the same edge is closed twice")
            if opener != "<":
                arcs.add((left, vertex))
            if opener != "/":
                arcs.add((vertex, left))
        elif bracket != "{":
            raise fault(position, f"{bracket!r} is not one of the brackets {{ }} / > < \\ [ ]")
        previous = bracket
    if previous == "{":
        raise fault(symbols[-1][0], "'{' is never closed")
    if stack:
        raise fault(stack[-1][0], f"'{stack[-1][1]}' is never closed")
    return vertex + 1, frozenset(arcs)
