"""Diagrams for the renderers' tests, and what a reader must be able to tell from a picture."""

from hypothesis import strategies as st

from ncdigraphs import Digraph
from ncdigraphs.drawing.diagram import Diagram

SECTION_5 = Digraph(7, [(6, 0), (0, 1), (1, 0), (1, 2), (1, 6), (6, 3), (4, 5)])

MARKUP = ["<b>", '"', "\\", "%", "a&b", "#1", "_", "$x$", "{", "}", "~^", "[1em]", "|x|", "]]>"]
CONTROLS = {
    "\x1b[2J": r"\x1b[2J",
    "a\nb\r\t": r"a\nb\r\t",
    "\x00\x7f\x9b": r"\x00\x7f\x9b",
    "\u2028\u202e": r"\u2028\u202e",
    "\udc80\uffff": r"\udc80\uffff",
}


def chain_of(texts):
    """A path with each text as a word, as a label and in the caption."""
    labels = {(vertex, vertex + 1): text for vertex, text in enumerate(texts)}
    graph = Digraph(len(texts) + 1, labels)
    return Diagram(graph, [*texts, "end"], labels=labels, caption=" ".join(texts))


def long_sentence():
    """75 words: a balanced tree, and one arc across it."""
    labels = {(3, 50): "ref"}
    spans = [(37, 0, 37), (37, 38, 75)]
    for head, start, end in spans:
        if start < end:
            middle = (start + end) // 2
            labels[head, middle] = ("det", "nmod:poss", "obl")[middle % 3]
            spans += [(middle, start, middle), (middle, middle + 1, end)]
    words = [f"word{vertex}" for vertex in range(75)]
    return Diagram(Digraph(75, labels), words, labels=labels, tops=[37])


@st.composite
def diagrams(draw):
    """Any digraph, with loops and crossings; some arcs labelled or highlighted."""
    n = draw(st.integers(1, 8))
    vertices = st.integers(0, n - 1)
    arcs = draw(st.lists(st.tuples(vertices, vertices), max_size=12, unique=True))
    arcs = sorted({*arcs, *((v, u) for u, v in arcs[: draw(st.integers(0, 2))])})
    names = st.sampled_from(["", "", "x", "nsubj", "obl:because_of", "主语"])
    words = st.sampled_from(["a", "committee", "漢字", "r\u030ceka", "🙂"])
    return Diagram(
        Digraph(n, arcs),
        draw(st.none() | st.lists(words, min_size=n, max_size=n)),
        labels={arc: draw(names) for arc in arcs} if draw(st.booleans()) else {},
        tops=draw(st.sets(vertices, max_size=2)),
        highlight=[arc for arc in arcs if draw(st.booleans())],
        marked=draw(st.sets(vertices, max_size=2)),
    )


def facts(diagram):
    """Each arc as (head, dependent, label, highlighted), in order."""
    return sorted(
        (*arc, diagram.labels.get(arc, ""), arc in diagram.highlight) for arc in diagram.graph.arcs
    )


def facts_of_line(ends, label, strong):
    """What a line says, given its two ends as (vertex, "tail" or "head" or "hollow")."""
    return [
        (head, dependent, label, strong and tip == "head")
        for (head, _), (dependent, tip) in (ends, ends[::-1])
        if tip != "tail"
    ]
