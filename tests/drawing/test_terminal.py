import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from ncdigraphs import Digraph
from ncdigraphs.drawing.diagram import Diagram
from ncdigraphs.drawing.terminal import render
from tests.drawing.examples import (
    CONTROLS,
    MARKUP,
    SECTION_5,
    chain_of,
    diagrams,
    facts,
    facts_of_line,
    long_sentence,
)

TIPS = {"▼": "head", "►": "head", "▽": "hollow", "▷": "hollow"}
NOTE = re.compile(r"◄([─═])(?:(\S+)\1)? \*?(\d+|ROOT)")


def screen(picture):
    """The picture as a terminal shows it: rows of cells, the second of a wide letter empty."""
    rows = []
    for line in picture.split("\n"):
        cells = []
        for letter in line:
            if cell_len(letter):
                cells += [letter, ""][: cell_len(letter)]
            else:
                cells[-1] += letter
        rows.append(cells)
    width = max(map(len, rows)) + 1
    return [row + [" "] * (width - len(row)) for row in rows]


def read_row(picture, has_words):
    """Follow each line of the horizontal picture down to its vertices."""
    rows = screen(picture)
    floor = len(rows) - 2 - has_words
    rules = [match.span() for match in re.finditer(r"\S+", "".join(rows[floor]))]

    def foot(y, x, stroke):
        assert all(row[x] == stroke for row in rows[y + 1 : floor - 1])
        (vertex,) = [v for v, (start, end) in enumerate(rules) if start <= x < end]
        return vertex, TIPS.get(rows[floor - 1][x], "tail")

    arcs = []
    for y, row in enumerate(rows[:floor]):
        for left in (x for x, cell in enumerate(row) if cell in ("┌", "╔")):
            strong = row[left] == "╔"
            right = row.index("╗" if strong else "┐", left)
            label = "".join(row[left + 1 : right]).strip("─═│║")
            ends = [foot(y, x, "║" if strong else "│") for x in (left, right)]
            arcs += facts_of_line(ends, label, strong)
    roots = [match.start() + 1 for match in re.finditer("ROOT", "".join(rows[0]))]
    under = [
        ["".join(row[start : end + 1]).strip() for start, end in rules] for row in rows[floor + 1 :]
    ]
    return sorted(arcs), {foot(0, x, "│")[0] for x in roots}, under


def read_column(picture):
    """Follow each line of the vertical picture, and read the notes beside the words."""
    lines = picture.split("\n")
    vertex_at, arcs, tops = [], {}, set()
    for line in lines:
        number = re.match(r"[^◄\d]*?\*?(\d+)", line)
        vertex_at.append(int(number[1]) - 1 if number else vertex_at[-1])
    for top, line in enumerate(lines):
        for x in (match.start() for match in re.finditer("[┌╔]", line)):
            strong = line[x] == "╔"
            bottom = next(y for y in range(top + 1, len(lines)) if lines[y][x] != "│║"[strong])
            assert lines[bottom][x] == "└╚"[strong]
            ends = [(vertex_at[y], TIPS.get(lines[y][x + 1], "tail")) for y in (top, bottom)]
            arcs |= {fact[:2]: fact for fact in facts_of_line(ends, "", strong)}
    for vertex, line in zip(vertex_at, lines, strict=True):
        for shaft, label, head in NOTE.findall(line):
            if head == "ROOT":
                tops.add(vertex)
            else:
                arcs[int(head) - 1, vertex] = (int(head) - 1, vertex, label, shaft == "═")
    return sorted(arcs.values()), tops


@given(diagrams())
def test_the_diagram_can_be_read_back_from_a_row_of_words(diagram):
    arcs, tops, under = read_row(render(diagram), diagram.words is not None)
    assert (arcs, tops) == (facts(diagram), diagram.tops)
    ids = [f"*{v + 1}*" if v in diagram.marked else f"{v + 1}" for v in range(diagram.graph.n)]
    assert under == ([diagram.words, ids] if diagram.words else [ids])


@given(diagrams())
def test_the_diagram_can_be_read_back_from_a_column_of_words(diagram):
    wide = Diagram(**vars(diagram) | {"words": ["x" * 101] * diagram.graph.n})
    assert read_column(render(wide, width=100)) == (facts(diagram), diagram.tops)


@given(diagrams(), st.integers(2, 60))
def test_no_line_is_wider_than_asked(diagram, width):
    captioned = Diagram(**vars(diagram) | {"caption": "a caption of some length, 很长的标题"})
    assert max(map(cell_len, render(captioned, width=width).split("\n"))) <= width


@given(diagrams(), st.sampled_from([None, 30]))
def test_colour_adds_nothing_but_colour(diagram, width):
    coloured = render(diagram, colour=True, width=width)
    assert re.sub(r"\x1b\[1;31m([^\x1b\n]*)\x1b\[0m", r"\1", coloured) == render(
        diagram, width=width
    )
    assert "\x1b" in coloured or not diagram.marked


def test_the_example_of_section_5():
    assert render(Diagram(SECTION_5, latent=True)).split("\n") == [
        "  ┌─────────────────────────────────────────────────────────┐",
        "  │             ┌─────────────────────────────────────────┐ │",
        "  │             │                 ┌─────────────────────┐ │ │",
        "  │ ┌─────────┐ │ ┌────────┐      │      ┌──────┐       │ │ │",
        "  ▼ ▼         ▼ │ │        ▼      ▼      │      ▼       │ ▼ │",
        "───────    ─────┴─┴───    ───    ───    ─┴─    ───    ──┴───┴──",
        "   1            2          3      4      5      6         7",
        r"<I' [I' {}  ]I' /0 /F' {} >F' {}  <. {}  /. {}  >. {} \. >0 \I'",
    ]


def test_a_row_is_kept_for_as_long_as_it_fits():
    diagram = Diagram(SECTION_5)
    row = render(diagram)
    width = max(map(len, row.split("\n")))
    assert render(diagram, width=width) == row != render(diagram, width=width - 1)


def test_a_long_sentence_has_a_line_a_word():
    picture = render(long_sentence(), width=80)
    assert re.findall(r"word\d+", picture) == long_sentence().words
    assert picture.count("\n") == 74
    assert picture.count("►") == len(long_sentence().labels)
    assert read_column(picture) == (facts(long_sentence()), {37})


def test_arcs_too_deep_to_draw_are_listed():
    diagram = Diagram(Digraph(3000, [(0, v) for v in range(3000)]), highlight=[(0, 7)])
    picture = render(diagram, width=80)
    assert "┌" not in picture
    assert read_column(picture) == (facts(diagram), set())


@pytest.mark.parametrize("width", [None, 70])
def test_text_stays_text(width):
    picture = render(chain_of([*MARKUP, *CONTROLS]), width=width)
    assert picture.replace("\n", "").isprintable()
    assert all(picture.count(text) >= 3 for text in [*MARKUP, *CONTROLS.values()])


def test_right_to_left_words_cannot_trade_places():
    picture = render(Diagram(Digraph(2), ["قرأ", "الولد"]))
    assert re.search("\u200eقرأ\u200e +\u200eالولد\u200e", picture)
