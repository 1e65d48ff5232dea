"""A space of graphs, as the sorts of parts that they are built from and the ways to join those.

A part is a stretch of a graph that meets the rest at a few boundary vertices. An operation lays
its operands on vertices a < b < c < d, and forgets those that its result does not keep. The
logic, the counts and the parser all read an operation's meaning from these letters.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

# The kinds of edge between two vertices. Bit 0 is the forward arc and bit 1 the backward arc.
KINDS = range(4)
BARE, FORWARD, BACKWARD = KINDS[:3]
BRACKETS = (("", ""), ("/", ">"), ("<", "\\"), ("[", "]"))

# Sorts that no operation makes. Their members are letters: a kind of edge, or a vertex's colour.
# The first vertex is a letter by itself, and every other one comes with the gap before it.
EDGE_SORTS = "pair", "edge", "bare"  # Any kind; any that has an arc; and none.
VERTEX_SORTS = FIRST, GAP = "first", "gap"
GRAPH = "graph"

# An edge has (channels + 1)² letters, and the parser writes an arc's channel in one byte.
MAX_CHANNELS = 60


def edge_letter(forward: int, backward: int, channels: int) -> int:
    """The letter of an edge. Each direction is 0 for no arc, and otherwise 1 plus its channel.

    A channel is a set of labels that the axioms do not tell apart. With one channel, the letters
    are the four `KINDS`.
    """
    return forward + (channels + 1) * backward


def edge_arcs(letter: int, channels: int) -> tuple[int, int]:
    """The inverse of `edge_letter`."""
    backward, forward = divmod(letter, channels + 1)
    return forward, backward


class Part(NamedTuple):
    sort: str
    at: str  # Its boundary among the operation's vertices.

    @property
    def is_letter(self) -> bool:
        return self.sort in EDGE_SORTS or self.sort in VERTEX_SORTS


class Operation(NamedTuple):
    result: Part
    operands: tuple[Part, ...]  # One or two, in the order of their gaps.

    @property
    def vertices(self) -> str:
        return "".join(sorted({vertex for part in self.operands for vertex in part.at}))


@dataclass(frozen=True)
class Space:
    name: str
    table: str = field(repr=False)

    @cached_property
    def operations(self) -> dict[str, Operation]:
        """The operations by name. A part depends only on narrower parts, and on the results of
        operations that come earlier in the table.
        """

        def part(text: str) -> Part:
            sort, _, at = text.strip().partition(" ")
            return Part(sort, at.strip())

        operations = {}
        for line in filter(str.strip, self.table.splitlines()):
            name, result, operands = line.replace("<-", ":").split(":")
            operations[name.strip()] = Operation(
                part(result), tuple(map(part, operands.split(",")))
            )
        return operations

    @cached_property
    def sorts(self) -> list[str]:
        operations = self.operations.values()
        parts = (part for each in operations for part in (*each.operands, each.result))
        return list(dict.fromkeys(part.sort for part in parts))

    def letters(self, firsts: int = 1, gaps: int = 1, channels: int = 1) -> dict[str, range]:
        """The letters of each sort, given how many colours the first and other vertices have."""
        edges = range((channels + 1) ** 2)
        letters = {"pair": edges, "edge": edges[1:], "bare": edges[:1]}
        letters |= {FIRST: range(firsts), GAP: range(gaps)}
        return {sort: letters[sort] for sort in self.sorts if sort in letters}


# Every noncrossing digraph is built in exactly one way. A body is what an edge may cover, a span
# is a body with or without an edge over it, and an item is the edge that ends a body.
NONCROSSING = Space(
    "noncrossing",
    """
    leaf:         body ab          <-  gap ab
    shift:        body ac          <-  span ab, gap bc
    join:         body ac          <-  span ab, item bc
    span:         span ab          <-  body ab, pair ab
    item:         item ab          <-  body ab, edge ab
    whole:        graph            <-  first a, span ab
    single:       graph            <-  first a
    """,
)

# In an MH4 graph, a crossing component may stand wherever a gap may. It is grown as a window with
# a live vertex in the middle; see fst/components.foma. An open window has yet to say whether an
# edge joins its ends. Each letter there is split so that no operation has more than four vertices
# and two operands, which keeps the parser quartic.
MH4 = Space(
    "mh4",
    """
    grow right:   grown-right abd  <-  window abc, span cd
    grow left:    grown-left acd   <-  span ab, window bcd
    pivot right:  hook-right acd   <-  window abc, edge bd
    pivot left:   hook-left abd    <-  window bcd, edge ac
    start:        open abc         <-  span ab, span bc
    link right:   open abc         <-  grown-right abc, pair bc
    link left:    open abc         <-  grown-left abc, pair ab
    fill right:   open abc         <-  hook-right abc, span bc
    fill left:    open abc         <-  span ab, hook-left abc
    cover:        window abc       <-  open abc, pair ac
    close:        component ac     <-  open abc
    alone:        body ab          <-  component ab
    attach:       item ab          <-  component ab, bare ab
    """
    + NONCROSSING.table,
)

# The trees with any crossings are not built from parts, so they have no automaton or grammar.
TREES = Space("spanning-tree", "")

SPACES = {space.name: space for space in (NONCROSSING, MH4)}
