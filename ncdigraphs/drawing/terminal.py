"""Arc diagrams in box-drawing characters.

Highlighted arcs are double lines, and a marked vertex has its number between asterisks. Where two
lines cross, the upright one passes in front: a junction would look like a fork.
"""

import unicodedata
from collections.abc import Callable, Iterator, Sequence

from rich.cells import cell_len

from ncdigraphs.drawing.diagram import Diagram
from ncdigraphs.drawing.layout import ROOT, Layout, Link, Tip, arrange, fold, links_of, stack

Paint = Callable[[str, bool], str]

_STRONG, _RESET = "\x1b[1;31m", "\x1b[0m"
_DOUBLE = str.maketrans("─│┌┐└", "═║╔╗╚")
_DOWN = {Tip.TAIL: "│", Tip.HEAD: "▼", Tip.HOLLOW: "▽"}
_RIGHT = {Tip.TAIL: "─", Tip.HEAD: "►", Tip.HOLLOW: "▷"}
# By whether the vertex is marked, then whether the line is highlighted.
_FOOT = ("┴╨", "╧╩")
# Lines that leave fewer columns than this for the words are not worth drawing.
_LEAST_TEXT = 16


def render(diagram: Diagram, *, colour: bool = False, width: int | None = None) -> str:
    """The picture, with no final newline; with `colour`, what stands out is also bold red.

    The words stand in a row if that fits in `width` columns. Otherwise each has a line, with the
    arcs to its left; and if the arcs nest too deep even for that, each word lists its heads.
    """
    limit = float("inf") if width is None else width

    def paint(text: str, strong: bool) -> str:
        return f"{_STRONG}{text}{_RESET}" if colour and strong and text else text

    marked = set(diagram.marked)
    ids = [f"*{id_}*" if v in marked else id_ for v, id_ in enumerate(diagram.shown_ids())]
    words = [_isolated(word) for word in diagram.shown_words()]
    texts = [row for row in (words, ids, diagram.shown_brackets()) if row]
    widths = [max(3, *map(cell_len, column)) for column in zip(*texts, strict=True)]
    gap = 5 if diagram.latent else 3
    layout = arrange(diagram, widths, lambda label: cell_len(label) + 4, pitch=2, gap=gap)
    if layout.width < limit:
        lines = [*_arcs_above(diagram, layout, paint), *_row(diagram, layout, texts, paint)]
    else:
        lines = list(_column(diagram, ids, words, int(limit), paint))
    lines += fold(diagram.shown_caption(), limit, cell_len)
    return "\n".join(line.rstrip(" ") for line in lines).replace(_RESET + _STRONG, "")


def _isolated(text: str) -> str:
    """Left-to-right marks stop a terminal from reordering Arabic words among their neighbours."""
    reordered = any(unicodedata.bidirectional(letter) in ("R", "AL", "AN") for letter in text)
    return f"\u200e{text}\u200e" if reordered else text


def _stroke(shape: str, strong: bool, paint: Paint) -> str:
    return paint(shape.translate(_DOUBLE) if strong else shape, strong)


def _write(cells: list[str], centre: int, text: str, strong: bool, paint: Paint) -> None:
    """Centre text on a cell. Its first cell holds all of it, so that indices stay columns."""
    if length := cell_len(text):
        start = centre - (length - 1) // 2
        cells[start : start + length] = [paint(text, strong)] + [""] * (length - 1)


def _arcs_above(diagram: Diagram, layout: Layout, paint: Paint) -> Iterator[str]:
    """The picture's rows above the words, from the word ROOT down to the arrowheads."""
    blank = [" "] * (layout.width + 1)
    legs: dict[int, str] = {}
    tips: dict[int, str] = {}
    if diagram.tops:
        cells = blank.copy()
        for top in diagram.tops:
            centre = layout.centres[top]
            _write(cells, centre, ROOT, False, paint)
            legs[centre], tips[centre] = "│", _DOWN[Tip.HEAD]
        yield "".join(cells)

    def with_uprights(cells: list[str], uprights: dict[int, str]) -> str:
        for x, upright in uprights.items():
            cells[x] = upright
        return "".join(cells)

    routes = sorted(layout.routes, key=lambda route: route.level)
    for level in range(layout.levels, 0, -1):
        cells, passing = blank.copy(), legs.copy()
        while routes and routes[-1].level == level:
            route = routes.pop()
            (start, end), strong = route.legs, route.link.strong
            cells[start:end] = [_stroke("─", strong, paint)] * (end - start)
            _write(cells, route.label_at, _isolated(route.link.label), strong, paint)
            for x, corner, tip in zip(route.legs, "┌┐", route.link.tips, strict=True):
                cells[x] = _stroke(corner, strong, paint)
                legs[x] = _stroke("│", strong, paint)
                tips[x] = _stroke(_DOWN[tip], strong, paint)
        yield with_uprights(cells, passing)
    if tips:
        yield with_uprights(blank, tips)


def _row(
    diagram: Diagram, layout: Layout, texts: Sequence[Sequence[str]], paint: Paint
) -> Iterator[str]:
    """The vertices side by side, each under a rule that gathers its lines."""
    marked = set(diagram.marked)
    rule = [" "] * (layout.width + 1)
    for vertex, (centre, half) in enumerate(zip(layout.centres, layout.halves, strict=True)):
        stroke = _stroke("─", vertex in marked, paint)
        rule[centre - half : centre + half + 1] = [stroke] * (2 * half + 1)
    for route in layout.routes:
        link = route.link
        for vertex, x, tip in zip((link.left, link.right), route.legs, link.tips, strict=True):
            if tip is Tip.TAIL:
                rule[x] = paint(_FOOT[vertex in marked][link.strong], vertex in marked)
    yield "".join(rule)
    for row in texts:
        cells = [" "] * (layout.width + 1)
        for vertex, text in enumerate(row):
            _write(cells, layout.centres[vertex], text, vertex in marked, paint)
        if diagram.latent and row is texts[-1]:
            for start, end in layout.gaps():
                _write(cells, (start + end) // 2, "{}", False, paint)
        yield "".join(cells)


def _column(
    diagram: Diagram, ids: Sequence[str], words: Sequence[str], width: int, paint: Paint
) -> Iterator[str]:
    """A row for each vertex, with arcs on its left. Labels and undrawn arcs are on its right."""
    links = [link for link in links_of(diagram) if link.left != link.right]
    levels = stack([(link.left, link.right) for link in links])
    drawn = 2 * max(levels, default=0) + _LEAST_TEXT < width
    id_width = max(map(cell_len, ids))
    numbers = [" " * (id_width - cell_len(id_)) + id_ for id_ in ids]
    fields = [row for row in (numbers, words, diagram.shown_brackets()) if row]
    # One very long word must not push every other line's notes off the screen.
    stops = [min(max(map(cell_len, row)), width // 4) for row in fields]
    placed = list(zip(links, levels, strict=True)) if drawn else []
    margins = _arcs_beside(diagram.graph.n, placed, paint)
    room = width - (2 * max(levels) + 1 if placed else 0)
    indent = " " * min(id_width + 2, room // 4)
    marked = set(diagram.marked)
    for vertex, notes in enumerate(_notes(diagram, drawn)):
        parts = [
            row[vertex] + " " * (stop - cell_len(row[vertex]))
            for row, stop in zip(fields, stops, strict=True)
        ]
        text = "  ".join([*parts, *notes]).rstrip(" ")
        lines = fold(text, room, cell_len) or [""]
        if len(lines) > 1:
            lines = fold(text, room - len(indent), cell_len)
        beside, below = next(margins)
        for index, line in enumerate(lines):
            yield (below + indent if index else beside) + paint(line, vertex in marked)


def _notes(diagram: Diagram, drawn: bool) -> list[list[str]]:
    """For each vertex, its incoming arcs that have a label or no line."""
    ids, highlight = diagram.shown_ids(), set(diagram.highlight)
    notes: list[list[str]] = [[] for _ in ids]
    for top in set(diagram.tops):
        notes[top].append(f"◄─ {ROOT}")
    for arc in sorted(diagram.graph.arcs):
        head, dependent = arc
        label = _isolated(diagram.shown_label(arc))
        if label or head == dependent or not drawn:
            shaft = "═" if arc in highlight else "─"
            arrow = f"◄{shaft}{label}{shaft}" if label else f"◄{shaft}"
            notes[dependent].append(f"{arrow} {ids[head]}{' ↺' if head == dependent else ''}")
    return notes


def _arcs_beside(
    n: int, placed: Sequence[tuple[Link, int]], paint: Paint
) -> Iterator[tuple[str, str]]:
    """For each vertex, the margin of its line, and that of any further lines which it needs.

    Ends at one vertex share its line, so each has its arrowhead right after its own corner.
    """
    depth = max((level for _, level in placed), default=0)
    ends: list[list[tuple[int, str, Tip, bool]]] = [[] for _ in range(n)]
    for link, level in placed:
        for vertex, corner, tip in zip((link.left, link.right), "┌└", link.tips, strict=True):
            ends[vertex].append((2 * (depth - level), corner, tip, link.strong))
    uprights = [" "] * (2 * depth + 1 if depth else 0)
    for here in ends:
        cells = uprights.copy()
        for x, corner, tip, strong in sorted(here, key=lambda end: end[0]):
            for onward in range(x + 2, 2 * depth):
                if uprights[onward] == " ":
                    cells[onward] = _stroke("─", strong, paint)
            cells[x : x + 2] = [_stroke(shape, strong, paint) for shape in (corner, _RIGHT[tip])]
            uprights[x] = _stroke("│", strong, paint) if corner == "┌" else " "
        yield "".join(cells), "".join(uprights)
