"""From a graph to the operations that build it, and back."""

from collections.abc import Iterable
from functools import cache
from itertools import count

from ncdigraphs.grammar.parts import BACKWARD, BARE, FIRST, FORWARD, GAP, Space
from ncdigraphs.graphs.brackets import edges_of
from ncdigraphs.graphs.digraph import Digraph

# The name of an operation, or a letter with its sort.
Step = str | tuple[str, int]
# In prefix order, so the vertices' letters come from left to right.
Derivation = list[Step]


def derive(graph: Digraph) -> Derivation:
    """The derivation of a loop-free noncrossing digraph, with every vertex of colour 0."""
    if graph.n == 1:
        return ["single", (FIRST, 0)]
    arcs = graph.arcs
    # For each vertex, the left ends of the edges that end there, with the longest one last.
    starts: list[list[int]] = [[] for _ in range(graph.n)]
    for left, right in reversed(edges_of(arcs)):
        starts[right].append(left)

    steps: Derivation = ["whole", (FIRST, 0)]
    pending: list[tuple[str, int, int] | tuple[str, int]] = [("span", 0, graph.n - 1)]
    while pending:
        task = pending.pop()
        if len(task) == 2:
            steps.append(task)
            continue
        sort, left, right = task
        inside, kind = starts[right], BARE
        if inside and inside[-1] == left:
            inside.pop()
            kind = FORWARD * ((left, right) in arcs) + BACKWARD * ((right, left) in arcs)
        steps.append(sort)
        pending.append(("pair" if sort == "span" else "edge", kind))
        if inside:
            steps.append("join")
            pending += ("item", inside[-1], right), ("span", left, inside[-1])
        elif right - left > 1:
            steps.append("shift")
            pending += (GAP, 0), ("span", left, right - 1)
        else:
            steps += "leaf", (GAP, 0)
    return steps


@cache
def _shapes(space: Space) -> dict[str, tuple[str, list[list[int]]]]:
    """The vertices that each operation forgets, and, counting those after its result's, where
    each operand lies, from the last to the first.
    """
    shapes = {}
    for name, operation in space.operations.items():
        kept = operation.result.at
        forgotten = "".join(vertex for vertex in operation.vertices if vertex not in kept)
        places = [list(map((kept + forgotten).index, part.at)) for part in operation.operands]
        shapes[name] = forgotten, places[::-1]
    return shapes


def build(space: Space, derivation: Iterable[Step]) -> Digraph:
    """The graph of a derivation. Vertices get their places last, from the order of the gaps."""
    fresh, shapes = count(), _shapes(space)
    pending: list[list[int]] = [[]]
    place: dict[int, int] = {}
    arcs = []
    for step in derivation:
        boundary = pending.pop()
        if isinstance(step, str):
            shape = shapes[step]
            vertices = boundary + [next(fresh) for _ in shape[0]] if shape[0] else boundary
            for places in shape[1]:
                pending.append([vertices[at] for at in places])
        elif step[0] in (FIRST, GAP):
            place[boundary[-1]] = len(place)
        else:
            left, right = boundary
            arcs += [(left, right)] * (step[1] & FORWARD) + [(right, left)] * (step[1] >> 1)
    return Digraph._unchecked(len(place), frozenset((place[u], place[v]) for u, v in arcs))
