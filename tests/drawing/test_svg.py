import re
from itertools import combinations
from xml.etree import ElementTree

import pytest
from hypothesis import given

from ncdigraphs import Digraph
from ncdigraphs.drawing.diagram import Diagram
from ncdigraphs.drawing.layout import ems
from ncdigraphs.drawing.svg import render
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


def parse(diagram):
    return ElementTree.fromstring(render(diagram).encode())


def find(picture, tag):
    return list(picture.iter("{http://www.w3.org/2000/svg}" + tag))


def numbers(text):
    return [float(number) for number in re.findall(r"-?[\d.]+", text)]


def at(element, *names):
    return [float(element.get(name)) for name in names]


def text_box(text):
    x, y, size = at(text, "x", "y", "font-size")
    half = ems(text.text or "") * size / 2
    return x - half, y - 0.8 * size, x + half, y + 0.2 * size


def head_box(head):
    points = numbers(head.get("points"))
    return min(points[::2]), min(points[1::2]), max(points[::2]), max(points[1::2])


def overlap(one, other):
    return all(one[axis] < other[axis + 2] and other[axis] < one[axis + 2] for axis in (0, 1))


def lines(picture):
    """Each path as (left, right, top, thick); an arrow from ROOT has its left at its right."""
    for path in find(picture, "path"):
        d = numbers(path.get("d"))
        left, right, top = (d[0], d[0], d[1]) if len(d) == 3 else (d[0], d[8], d[4])
        yield left, right, top, float(path.get("stroke-width")) > 2


def assert_reads_back(diagram):
    picture = parse(diagram)
    boxes = [rect for rect in find(picture, "rect") if rect.get("y") == "0"]
    tips = {
        numbers(head.get("points"))[0]: "hollow" if head.get("fill") == "#ffffff" else "head"
        for head in find(picture, "polygon")
    }
    texts = [(*at(text, "x", "y"), text.text) for text in find(picture, "text")]

    def vertex_at(x):
        (vertex,) = [
            v for v, box in enumerate(boxes) if 0 < x - at(box, "x")[0] < at(box, "width")[0]
        ]
        return vertex

    arcs, tops = [], set()
    for left, right, top, thick in lines(picture):
        if left == right:
            tops.add(vertex_at(left))
            continue
        label = "".join(text for x, y, text in texts if left < x < right and abs(y - top) < 7)
        ends = [(vertex_at(x), tips.get(x, "tail")) for x in (left, right)]
        arcs += facts_of_line(ends, label, thick)
    assert (sorted(arcs), tops) == (facts(diagram), set(diagram.tops))
    assert {v for v, box in enumerate(boxes) if box.get("stroke")} == set(diagram.marked)
    names = diagram.words or [str(v + 1) for v in range(diagram.graph.n)]
    assert [(vertex_at(x), text) for x, y, text in texts if 0 < y < 28] == list(enumerate(names))


def assert_nothing_overlaps_or_leaves_the_page(diagram):
    picture = parse(diagram)
    texts = list(map(text_box, find(picture, "text")))
    boxes = texts + list(map(head_box, find(picture, "polygon")))
    assert not any(overlap(*pair) for pair in combinations(boxes, 2))
    legs = [(x - 1, top, x + 1, 0) for *ends, top, _ in lines(picture) for x in ends]
    assert not any(overlap(leg, text) for leg in legs for text in texts)
    dx, dy = numbers(find(picture, "g")[0].get("transform"))
    width, height = at(picture, "width", "height")
    for left, top, right, bottom in boxes:
        assert 0 <= left + dx <= right + dx <= width
        assert 0 <= top + dy <= bottom + dy <= height


@given(diagrams())
def test_any_diagram_is_legible(diagram):
    assert_reads_back(diagram)
    assert_nothing_overlaps_or_leaves_the_page(diagram)


@pytest.mark.parametrize(
    "diagram",
    [
        long_sentence(),
        chain_of(MARKUP),
        Diagram(Digraph(1), caption="Wider than its picture. " * 9),
    ],
)
def test_long_diagrams_are_legible(diagram):
    assert_reads_back(diagram)
    assert_nothing_overlaps_or_leaves_the_page(diagram)


@given(diagrams())
def test_lines_meet_only_where_arcs_cross(diagram):
    drawn = [line for line in lines(parse(diagram)) if line[0] != line[1]]
    meetings = sum(a < c < b < d for (a, b, *_), (c, d, *_) in combinations(sorted(drawn), 2))
    edges = sorted(sorted(arc) for arc in diagram.graph.arcs)
    assert bool(meetings) == any(a < c < b < d for (a, b), (c, d) in combinations(edges, 2))
    for (_, right, top, _), (next_left, next_right, next_top, _) in combinations(sorted(drawn), 2):
        assert next_left > right or top != next_top
        assert next_right > right or top < next_top


def test_an_unlabelled_two_way_edge_is_one_line():
    picture = parse(Diagram(Digraph(2, [(0, 1), (1, 0)])))
    assert (len(find(picture, "path")), len(find(picture, "polygon"))) == (1, 2)


def test_the_bottom_row_reads_as_the_latent_string():
    row = find(find(parse(Diagram(SECTION_5, latent=True)), "g")[1], "text")
    row.sort(key=lambda text: at(text, "x"))
    assert Digraph.decode(" ".join(text.text for text in row)) == SECTION_5


def test_text_stays_text():
    shown = [text.text for text in find(parse(chain_of([*MARKUP, *CONTROLS])), "text")]
    expected = [*MARKUP, *CONTROLS.values()]
    assert all(shown.count(text) == 2 for text in expected)
    assert shown[-1] == " ".join(expected)


def test_it_has_a_ground_and_shares_nothing_with_the_page_around_it():
    picture = parse(long_sentence())
    assert at(find(picture, "rect")[0], "width", "height") == at(picture, "width", "height")
    tags = {element.tag.partition("}")[2] for element in picture.iter()}
    assert tags == {"svg", "title", "g", "rect", "path", "polygon", "text"}
    assert not re.search(r"\b(id|class|style|href)=|url\(", render(long_sentence()))


def test_each_word_has_its_own_direction():
    words = find(parse(Diagram(Digraph(3), ["«قرأ»", "read", "קרא!"])), "text")[::2]
    assert [word.get("direction") for word in words] == ["rtl", None, "rtl"]
    assert words == sorted(words, key=lambda word: at(word, "x"))
