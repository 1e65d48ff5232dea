"""Arc diagrams as SVG.

There are no ids, markers or style sheets, only attributes, so that any number of pictures can
stand in one HTML page.
"""

import unicodedata
from collections.abc import Iterator
from html import escape
from math import ceil

from ncdigraphs.drawing.diagram import Diagram
from ncdigraphs.drawing.layout import ROOT, Layout, Route, Tip, arrange, ems, fold

_PAPER, _INK, _FAINT, _BOX = "#ffffff", "#1f2328", "#59636e", "#eef1f4"
_STRONG, _STRONG_BOX = "#c2330a", "#ffe9df"
_SANS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
_MONO = "Menlo, Consolas, 'DejaVu Sans Mono', monospace"
_MONO_EMS = 0.61

# In pixels.
_WORD_SIZE, _SMALL_SIZE, _BRACKET_SIZE = 15, 12, 13
_MARGIN, _PITCH, _LEVEL, _CORNER, _HEAD, _BOX_HEIGHT, _LINE = 14, 13, 20, 6, 9, 28, 18
_LEAST_CAPTION = 420


def render(diagram: Diagram) -> str:
    """A standalone SVG document, on a white ground of its own."""
    ids, words, brackets = diagram.shown_ids(), diagram.shown_words(), diagram.shown_brackets()
    widths = [max(_BOX_HEIGHT, ceil(ems(name) * _WORD_SIZE) + 8) for name in words or ids]
    for vertex, id_ in enumerate(ids):
        under = len(brackets[vertex]) * _MONO_EMS * _BRACKET_SIZE if brackets else 0
        widths[vertex] = ceil(max(widths[vertex], ems(id_) * _SMALL_SIZE, under))
    gap = 30 if brackets else 12
    layout = arrange(
        diagram, widths, lambda text: _label_width(text) + 2 * _CORNER + 4, _PITCH, gap
    )

    # The vertices' upper edge is y = 0, so the arcs are at negative y.
    levels = layout.levels + bool(diagram.tops)
    above = _rise(levels) + _SMALL_SIZE // 2 if levels else 0
    below = _BOX_HEIGHT + _LINE * (bool(words) + bool(brackets))
    body = [shape for route in layout.routes for shape in _link(route)]
    for top in sorted(set(diagram.tops)):
        body += _root(layout.centres[top], -_rise(levels))
    body += _vertices(diagram, layout)
    if brackets:
        body += _brackets(brackets, layout, below - 2)

    room = max(layout.width, _LEAST_CAPTION) / _SMALL_SIZE
    caption = fold(diagram.shown_caption(), room, ems)
    inner = max([layout.width, *(ceil(ems(line) * _SMALL_SIZE) for line in caption)])
    below += 6 if caption else 0
    for line in caption:
        below += _LINE
        body.append(_text(layout.width // 2, below - 3, line, _SMALL_SIZE, _INK))

    width, height = inner + 2 * _MARGIN, above + below + 2 * _MARGIN
    title = diagram.shown_caption() or " ".join(words) or "Arc diagram"
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
            f' viewBox="0 0 {width} {height}" role="img" font-family="{_SANS}"'
            ' text-anchor="middle" direction="ltr">',
            f"<title>{escape(title)}</title>",
            f'<rect width="{width}" height="{height}" rx="6" fill="{_PAPER}"/>',
            f'<g transform="translate({(width - layout.width) // 2} {_MARGIN + above})">',
            *body,
            "</g>",
            "</svg>\n",
        ]
    )


def _rise(level: int) -> int:
    """The height of a level. Even on the lowest, labels stay clear of the arrowheads."""
    return level * _LEVEL + 4


def _label_width(label: str) -> int:
    return ceil(ems(label) * _SMALL_SIZE) + 2


def _text(x: int, y: int, text: str, size: int, fill: str) -> str:
    # The base direction puts an Arabic word's punctuation on its proper side.
    strong = (kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", "R", "AL"))
    direction = "" if next(strong, "L") == "L" else ' direction="rtl"'
    style = f'font-size="{size}" fill="{fill}"{direction}'
    return f'<text x="{x}" y="{y}" {style}>{escape(text)}</text>'


def _line(path: str, strong: bool) -> str:
    ink, weight = (_STRONG, 3) if strong else (_INK, 1.2)
    return f'<path d="{path}" fill="none" stroke="{ink}" stroke-width="{weight}"/>'


def _head(x: int, tip: Tip, strong: bool) -> str:
    ink, half = (_STRONG, 4.5) if strong else (_INK, 3)
    fill = _PAPER if tip is Tip.HOLLOW else ink
    points = f"{x},-2 {x - half},{-_HEAD - 1} {x + half},{-_HEAD - 1}"
    return f'<polygon points="{points}" fill="{fill}" stroke="{ink}"/>'


def _link(route: Route) -> Iterator[str]:
    link, (left, right), y = route.link, route.legs, -_rise(route.level)
    start, end = (0 if tip is Tip.TAIL else -_HEAD for tip in link.tips)
    yield _line(
        f"M{left} {start}V{y + _CORNER}Q{left} {y} {left + _CORNER} {y}"
        f"H{right - _CORNER}Q{right} {y} {right} {y + _CORNER}V{end}",
        link.strong,
    )
    for x, tip in zip(route.legs, link.tips, strict=True):
        if tip is not Tip.TAIL:
            yield _head(x, tip, link.strong)
    if link.label:
        width = _label_width(link.label)
        box = f'x="{route.label_at - width / 2}" y="{y - 7}" width="{width}" height="14"'
        yield f'<rect {box} fill="{_PAPER}"/>'
        yield _text(
            route.label_at, y + 4, link.label, _SMALL_SIZE, _STRONG if link.strong else _INK
        )


def _root(x: int, y: int) -> Iterator[str]:
    yield _text(x, y + 2, ROOT, _SMALL_SIZE, _FAINT)
    yield _line(f"M{x} {y + 6}V{-_HEAD}", strong=False)
    yield _head(x, Tip.HEAD, strong=False)


def _vertices(diagram: Diagram, layout: Layout) -> Iterator[str]:
    """A box for each vertex, which holds its word, or else its number."""
    ids, words, marked = diagram.shown_ids(), diagram.shown_words(), set(diagram.marked)
    for vertex, (x, half) in enumerate(zip(layout.centres, layout.halves, strict=True)):
        style = f'fill="{_BOX}"'
        if vertex in marked:
            style = f'fill="{_STRONG_BOX}" stroke="{_STRONG}" stroke-width="2.5"'
        box = f'x="{x - half}" y="0" width="{2 * half}" height="{_BOX_HEIGHT}"'
        yield f'<rect {box} rx="4" {style}/>'
        yield _text(x, _BOX_HEIGHT - 9, (words or ids)[vertex], _WORD_SIZE, _INK)
        if words:
            yield _text(x, _BOX_HEIGHT + _LINE - 3, ids[vertex], _SMALL_SIZE, _FAINT)


def _brackets(brackets: list[str], layout: Layout, y: int) -> Iterator[str]:
    yield f'<g font-family="{_MONO}">'
    for x, text in zip(layout.centres, brackets, strict=True):
        yield _text(x, y, text, _BRACKET_SIZE, _INK)
    for start, end in layout.gaps():
        yield _text((start + end) // 2, y, "{}", _BRACKET_SIZE, "#8c959f")
    yield "</g>"
