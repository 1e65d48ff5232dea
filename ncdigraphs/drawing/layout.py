"""Where the parts of an arc diagram go, in whole units of the renderer's choosing.

Every end of a line has a place of its own on its vertex, a port, so lines never merge. Lines
meet only where their arcs cross, or where an arc passes over a top.
"""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import accumulate, pairwise

from rich.cells import cell_len

from ncdigraphs.drawing.diagram import Diagram
from ncdigraphs.graphs.brackets import edges_of

ROOT = "ROOT"


class Tip(Enum):
    """How a line ends at a vertex."""

    TAIL = auto()
    HEAD = auto()
    # On a highlighted two-way edge, the head of a direction that is not itself highlighted.
    HOLLOW = auto()


@dataclass(frozen=True)
class Link:
    """One line of the picture: an arc, or both arcs of an unlabelled two-way edge."""

    left: int
    right: int
    tips: tuple[Tip, Tip]
    label: str
    strong: bool


@dataclass(frozen=True)
class Route:
    """A link in place: the x of its two legs and of its label's middle, and its level from 1."""

    link: Link
    legs: tuple[int, int]
    label_at: int
    level: int


@dataclass(frozen=True)
class Layout:
    """Vertex v covers x from `centres[v] - halves[v]` to `centres[v] + halves[v]`, from 0 up."""

    centres: list[int]
    halves: list[int]
    routes: list[Route]
    levels: int

    @property
    def width(self) -> int:
        return self.centres[-1] + self.halves[-1]

    def gaps(self) -> list[tuple[int, int]]:
        """Where each vertex ends and the next begins."""
        vertices = pairwise(zip(self.centres, self.halves, strict=True))
        return [(x + half, next_x - next_half) for (x, half), (next_x, next_half) in vertices]


def links_of(diagram: Diagram) -> list[Link]:
    """The lines to draw, from left to right and the outer before the inner."""
    highlight = set(diagram.highlight)
    links = []
    for left, right in edges_of(diagram.graph.arcs):
        forward, backward = (left, right), (right, left)
        arcs = sorted({forward, backward} & diagram.graph.arcs)
        labelled = any(map(diagram.shown_label, arcs))
        for group in [[arc] for arc in arcs] if labelled else [arcs]:
            strong = not highlight.isdisjoint(group)
            heads = {
                arc: Tip.HOLLOW if strong and arc not in highlight else Tip.HEAD for arc in group
            }
            at_left = Tip.TAIL if left == right else heads.get(backward, Tip.TAIL)
            tips = at_left, heads.get(forward, Tip.TAIL)
            links.append(Link(left, right, tips, diagram.shown_label(group[0]), strong))
    return links


def stack(spans: Sequence[tuple[int, int]]) -> list[int]:
    """A level for each span: above those inside it, and apart from all that it touches."""
    levels = [0] * len(spans)
    tallest_from = [0] * (max((end for _, end in spans), default=0) + 1)
    taken_until: dict[int, int] = {}
    for index in sorted(range(len(spans)), key=lambda i: (spans[i][1], -spans[i][0])):
        start, end = spans[index]
        level = max(tallest_from[start : end + 1]) + 1
        while taken_until.get(level, -1) >= start:
            level += 1
        levels[index] = tallest_from[start] = level
        taken_until[level] = end
    return levels


def arrange(
    diagram: Diagram, widths: Sequence[int], label_width: Callable[[str], int], pitch: int, gap: int
) -> Layout:
    """Lay the vertices out in a row.

    `widths` is the room that each vertex's text needs, and `label_width` the least distance
    between two legs with a label between them. Ports are `pitch` apart, and vertices `gap`.
    """
    links = links_of(diagram)
    owners, spans, root_ports = _ports(diagram, links)
    levels = stack(spans)
    top_level = max(levels, default=0)
    heights = [top_level + 1] * len(owners)
    for (start, end), level in zip(spans, levels, strict=True):
        heights[start] = heights[end] = level

    # A label lies between two legs, its seat, where no taller leg passes through it. `needs` has
    # the seats that end at each vertex, each with the room that its label takes.
    seats = list(spans)
    steps = [pitch] * len(owners)
    needs: list[list[tuple[int, int, int]]] = [[] for _ in widths]
    for index, (link, (start, end)) in enumerate(zip(links, spans, strict=True)):
        if link.label and link.left == link.right:
            steps[end] = max(pitch, label_width(link.label))
        elif link.label:
            posts = [port for port in range(start, end + 1) if heights[port] >= levels[index]]
            seat = seats[index] = max(pairwise(posts), key=lambda at: owners[at[1]] - owners[at[0]])
            needs[owners[seat[1]]].append((*seat, label_width(link.label)))

    offsets = _centred(list(accumulate(steps)), owners, root_ports)
    halves = [width // 2 for width in widths]
    for vertex in root_ports:
        halves[vertex] = max(halves[vertex], (label_width(ROOT) - gap + 1) // 2)
    for vertex, offset in zip(owners, offsets, strict=True):
        halves[vertex] = max(halves[vertex], abs(offset) + (pitch - 1) // 2)

    centres = [halves[0]]
    for vertex in range(1, len(widths)):
        centre = centres[-1] + halves[vertex - 1] + gap + halves[vertex]
        for start, end, room in needs[vertex]:
            centre = max(centre, centres[owners[start]] + offsets[start] + room - offsets[end])
        centres.append(centre)

    x = [centres[vertex] + offset for vertex, offset in zip(owners, offsets, strict=True)]
    routes = [
        Route(link, (x[start], x[end]), (x[seat[0]] + x[seat[1]]) // 2, level)
        for link, (start, end), seat, level in zip(links, spans, seats, levels, strict=True)
    ]
    return Layout(centres, halves, routes, top_level)


def _ports(
    diagram: Diagram, links: Sequence[Link]
) -> tuple[list[int], list[tuple[int, int]], dict[int, int]]:
    """Number the ports from the left: the vertex of each, the two of each link, that of each top.

    A vertex has its ports in the order of its brackets, so nested lines do not meet.
    """
    closing, loop, root, opening = range(4)
    ends = [(top, root, 0, 0) for top in set(diagram.tops)]
    for index, link in enumerate(links):
        if link.left == link.right:
            ends += [(link.left, loop, 0, index), (link.left, loop, 1, index)]
        else:
            ends += [(link.left, opening, index, index), (link.right, closing, -index, index)]
    ends.sort()
    ports: list[list[int]] = [[] for _ in links]
    root_ports = {}
    for port, (vertex, kind, _, index) in enumerate(ends):
        if kind == root:
            root_ports[vertex] = port
        else:
            ports[index].append(port)
    return [end[0] for end in ends], [(start, end) for start, end in ports], root_ports


def _centred(places: list[int], owners: list[int], root_ports: dict[int, int]) -> list[int]:
    """Each port's offset from the middle of its vertex, where the arrow from ROOT comes down."""
    last = dict(zip(owners, places, strict=True))
    first = dict(zip(reversed(owners), reversed(places), strict=True))
    middle = {vertex: (first[vertex] + last[vertex]) // 2 for vertex in first}
    middle |= {vertex: places[port] for vertex, port in root_ports.items()}
    return [place - middle[vertex] for vertex, place in zip(owners, places, strict=True)]


def ems(text: str) -> float:
    """The width of text in a proportional font. The font is the reader's, so this errs wide."""
    return sum(map(_letter_ems, text))


def _letter_ems(letter: str) -> float:
    if letter in " !'(),-./:;I[\\]fijlrt|":
        return 0.42
    if letter in "#%&+<=>@MW^mw~":
        return 1.0
    if letter.isascii() or unicodedata.name(letter, "").startswith("LATIN"):
        return 0.8 if letter.isupper() else 0.65
    cells = cell_len(letter)
    if cells == 2:
        return 1.05 if letter.isalpha() else 1.3
    return cells * (0.75 if letter.isalpha() and not letter.isupper() else 1.0)


def fold(text: str, width: float, measure: Callable[[str], float]) -> list[str]:
    """Break text into lines of at most `width`: at two spaces, else at one, else inside a word."""
    if measure(text) <= width:
        return [text] if text else []
    lines = []
    line = ""
    for letter in text:
        while line and letter != " " and measure(line + letter) > width:
            cuts = (line.rpartition(spaces) for spaces in ("  ", " "))
            done, _, line = next((cut for cut in cuts if cut[0].strip()), (line, "", ""))
            lines.append(done.rstrip(" "))
        line += letter
    return [*lines, line.rstrip(" ")]
