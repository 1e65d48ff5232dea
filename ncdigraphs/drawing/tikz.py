"""Arc diagrams as source for the LaTeX package tikz-dependency.

Heights and offsets are set explicitly, since the package's defaults make crossing arcs of one
length run together, and put every arrowhead of a word on one spot.
"""

import re
import unicodedata
from collections.abc import Iterator
from math import ceil

from ncdigraphs.drawing.diagram import Diagram
from ncdigraphs.drawing.layout import ROOT, Layout, Route, Tip, arrange, ems

# Lengths are in tenths of an em, so that the picture follows the document's font size.
_PITCH, _GAP, _LEVEL = 8, 5, 14
# A TeX length ends at 16383 pt, which is this much in a 12 pt document.
_LONGEST = 13_600
_LABEL_SCALE, _MONO_EMS = 0.7, 0.53

_INK = "red!75!black"
_TIP = {Tip.TAIL: "", Tip.HEAD: "stealth", Tip.HOLLOW: "open triangle 45"}

_ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "#$%_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "`": r"\textasciigrave{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # `\&` ends a cell of deptext, and `[` after that starts an option.
        "&": r"\symbol{38}",
        "[": "{[}",
        "]": "{]}",
        # LaTeX's default encoding has a straight quote in the typewriter font only.
        '"': r"\texttt{\symbol{34}}",
    }
)
_LIGATURE = re.compile(r"([-',])(?=\1)")


def render(diagram: Diagram) -> str:
    """A `dependency` environment, after comments that say what the document needs for it."""
    ids, words, brackets = diagram.shown_ids(), diagram.shown_words(), diagram.shown_brackets()
    # LaTeX measures the text, and widens a column that needs it. A low guess only adds room.
    widths = [ceil(7 * ems(name)) + 8 for name in words or ids]
    for vertex, text in enumerate(brackets):
        widths[vertex] = max(widths[vertex], ceil(10 * _MONO_EMS * len(text)))
    layout = arrange(diagram, widths, _label_width, _PITCH, _GAP)

    lines = [r"\begin{dependency}[edge slant=0pt, edge horizontal padding=0pt]"]
    lines += _text(diagram, layout)
    lines += [_edge(route, layout) for route in layout.routes]
    # The package measures a root from the middle of its word, and an edge from the top.
    height = _em((layout.levels + 1) * _LEVEL + 12)
    for top in sorted(set(diagram.tops)):
        lines.append(rf"  \deproot[edge height={height}]{{{top + 1}}}{{{ROOT}}}")
    if caption := diagram.shown_caption():
        style = rf"below, font=\small, align=flush center, text width={_em(max(layout.width, 240))}"
        lines.append(rf"  \node[{style}] at (\matrixref.south) {{{escaped(caption)}}};")
    lines.append(r"\end{dependency}")
    source = "\n".join(lines) + "\n"
    return "".join(f"% {note}\n" for note in _requirements(source, layout)) + source


def _requirements(source: str, layout: Layout) -> Iterator[str]:
    yield r"Needs \usepackage{tikz-dependency}."
    if not source.isascii():
        yield r"Letters beyond ASCII may need \usepackage[T1]{fontenc}; other scripts than Latin"
        yield "need XeLaTeX or LuaLaTeX, and a font that has them."
    if max(layout.width, layout.levels * _LEVEL) > _LONGEST:
        yield "This picture is over 5 m long, which is about all that TeX can measure: use SVG."


def _em(tenths: float) -> str:
    return f"{tenths / 10:g}em"


def _label_width(label: str) -> int:
    return ceil(10 * _LABEL_SCALE * ems(label)) + 12


def escaped(text: str) -> str:
    # pdfLaTeX knows accented letters, but no combining marks.
    composed = unicodedata.normalize("NFC", text)
    return _LIGATURE.sub(r"\1\\kern0pt", composed.translate(_ESCAPES))


def _bracket_cell(text: str, first: bool, last: bool) -> str:
    """A vertex's brackets between the `}` and the `{` that part it from its neighbours."""
    symbols = text.replace("\\", r"\symbol{92}").replace("'", "$'$")
    before = "" if first else r"\textcolor{gray}{\symbol{125}}\,"
    after = "" if last else r"\,\textcolor{gray}{\symbol{123}}"
    return rf"\texttt{{\small\frenchspacing {before}{symbols}{after}}}"


def _text(diagram: Diagram, layout: Layout) -> Iterator[str]:
    """The deptext: words, numbers and brackets. Its first row sets the columns."""
    ids, words = diagram.shown_ids(), diagram.shown_words()
    gaps = [rf"\&[{_em(end - start)}]" for start, end in layout.gaps()]
    boxes = "row 1/.style={nodes={fill=black!6, rounded corners=2pt, inner xsep=2pt}}"
    yield rf"  \begin{{deptext}}[row sep=0pt, nodes={{inner xsep=0pt, text height=2ex}}, {boxes}]"
    marked = set(diagram.marked)
    for vertex, (name, ending) in enumerate(zip(words or ids, [*gaps, r"\\"], strict=True)):
        style = f"minimum width={_em(2 * layout.halves[vertex])}"
        if vertex in marked:
            style += f", draw={_INK}, very thick, fill=red!10, outer sep=0.2pt"
        yield f"    |[{style}]| {{{escaped(name)}}} {ending}"
    rows = [[rf"{{\scriptsize {escaped(id_)}}}" for id_ in ids]] if words else []
    if brackets := diagram.shown_brackets():
        last = len(brackets) - 1
        rows.append([_bracket_cell(text, v == 0, v == last) for v, text in enumerate(brackets)])
    for row in rows:
        yield "    " + " \\&\n    ".join(row) + r" \\"
    yield r"  \end{deptext}"


def _edge(route: Route, layout: Layout) -> str:
    link = route.link
    ends = list(zip((link.left, link.right), route.legs, link.tips, strict=True))
    if link.tips[1] is Tip.TAIL:
        ends.reverse()
    (head, start, start_tip), (dependent, end, end_tip) = ends
    options = [f"edge height={_em(route.level * _LEVEL + 2)}", "rounded corners=2pt"]
    for name, offset in (
        ("start", start - layout.centres[head]),
        ("end", end - layout.centres[dependent]),
    ):
        if offset:
            options.append(f"edge {name} x offset={_em(offset)}")
    style = [] if start_tip is Tip.TAIL else [f"{_TIP[start_tip]}-{_TIP[end_tip]}"]
    if link.strong:
        style += ["very thick", f"draw={_INK}"]
    if style:
        options.append(f"edge style={{{', '.join(style)}}}")
    if not link.label:
        options.append("hide label")
    vertices = f"{{{head + 1}}}{{{dependent + 1}}}"
    edge = rf"\depedge[{', '.join(options)}]{vertices}{{{escaped(link.label)}}}"
    if shift := route.label_at - (start + end) // 2:
        # The package applies an edge's own options several times, so shifts there add up.
        keys = rf"\depkeys{{label style={{xshift={_em(round(shift / _LABEL_SCALE))}}}}}"
        return rf"  \begin{{scope}}{keys} {edge}\end{{scope}}"
    return f"  {edge}"
