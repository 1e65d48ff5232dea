"""A digraph as a line of text, with its vertices numbered from 1: `n=4 1->2 4->1 2<->3`."""

import re
from collections.abc import Iterable

from ncdigraphs._errors import InputError, LimitError
from ncdigraphs.graphs.brackets import Arc, first_crossing
from ncdigraphs.graphs.digraph import Digraph

# The head of an arc from ROOT, which the text calls 0.
ROOT = -1

MAX_IN_A_LIST_OF_ARCS = 1_000_000

_ITEM = re.compile(r"n=([0-9]+)|([0-9]+)(->|[,:>]|<-|<->|--?)([0-9]+)")
_LABELLED = re.compile(r"([0-9]+(?:->|,)[0-9]+):(.+)")
_ARC_LIST = re.compile(r"\s*(n=[0-9]|[0-9]+[-,:<>]+[0-9])")
_BRACKETS = re.compile(r"""\s*(\{\s*\}|\[\]|[/<\[]\S{0,2}\s*[/<\[{](?!\s*")|[/<\[\]>\\{}]+\s*$)""")


def is_graph(text: str) -> bool:
    """Whether a line looks like a list of arcs or a bracket string, and not like corpus data."""
    items = text.partition("#")[0].split()
    # A row of CoNLL-U can start with a range, such as 1-2, and has ten cells.
    is_row = len(items) > 2 and not all(map(_ARC_LIST.match, items)) and text[0] != "n"
    return bool(_BRACKETS.match(text)) or (is_arc_list(text) and not is_row)


def is_arc_list(text: str) -> bool:
    return bool(_ARC_LIST.match(text))


def write_arcs(n: int, arcs: Iterable[Arc]) -> str:
    return " ".join([f"n={n}", *(f"{u + 1}->{v + 1}" for u, v in sorted(arcs))])


def write_graph(graph: Digraph, latent: bool = False) -> str:
    """The bracket string, or where arcs cross and there is none, the arcs."""
    return write_arcs(graph.n, graph.arcs) if first_crossing(graph.arcs) else graph.encode(latent)


def read_arcs(text: str) -> tuple[int, list[Arc]]:
    """The number of vertices, by default the highest one named, and the arcs.

    `1,2` and `1:2` are `1->2` in forms that a shell leaves alone, and `1-2` is `1<->2`.
    """
    stated = None
    arcs = []
    for item in text.split():
        match = _ITEM.fullmatch(item)
        if not match or len(item) > 40:
            raise InputError(f"{item[:40]!r} is not an arc such as 1->2, 1,2 or 1-2, nor n=N")
        if match[1]:
            stated = int(match[1])
            continue
        left, link, right = int(match[2]) - 1, match[3], int(match[4]) - 1
        if link != "<-":
            arcs.append((left, right))
        if link in ("<-", "<->", "-", "--"):
            arcs.append((right, left))
    return checked_size(stated, arcs), arcs


def write_labelled(n: int, arcs: Iterable[tuple[Arc, str]]) -> str:
    """A list of arcs, each with its label if it has one: `n=2 0->2:root 2->1:nsubj`."""
    items = (f"{u + 1}->{v + 1}" + (label and f":{label}") for (u, v), label in sorted(arcs))
    return " ".join([f"n={n}", *items])


def read_labelled(text: str) -> tuple[int, list[Arc], list[str]]:
    """The number of vertices, the arcs, and the label of each."""
    if ":" not in text:
        size, arcs = read_arcs(text)
        return size, arcs, [""] * len(arcs)
    matches = ((item, _LABELLED.fullmatch(item)) for item in text.split())
    items = [(match[1], match[2]) if match else (item, "") for item, match in matches]
    size, arcs = read_arcs(" ".join(item for item, _ in items))
    # An item stands for no arc, as n=3 does, for one, or for two, as 1-2 does.
    return size, arcs, [label for item, label in items for _ in read_arcs(item)[1]]


def checked_size(stated: int | None, arcs: list[Arc]) -> int:
    """The number of vertices, by default the highest one named. Every arc must fit."""
    n = max([1, *(max(arc) + 1 for arc in arcs)]) if stated is None else stated
    if n > MAX_IN_A_LIST_OF_ARCS:
        raise LimitError(f"n = {n} is past the limit of {MAX_IN_A_LIST_OF_ARCS:,} vertices")
    for head, dependent in arcs:
        if dependent == ROOT:
            raise InputError(f"arc {head + 1}->0 enters ROOT; other vertices are numbered from 1")
        if max(head, dependent) >= n:
            raise InputError(f"arc {head + 1}->{dependent + 1} is outside the vertices 1..{n}")
    if n == 0:
        raise InputError("a graph has at least one vertex")
    return n
