"""From a graph to the operations that build it, and back."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, count, pairwise, repeat

from ncdigraphs.grammar.parts import BACKWARD, BARE, FIRST, FORWARD, GAP, MH4, Space
from ncdigraphs.graphs.crossing import Growth, Window, components
from ncdigraphs.graphs.digraph import Digraph

# The name of an operation, or a letter with its sort.
Step = str | tuple[str, int]
# In prefix order, so the vertices' letters come from left to right.
Derivation = list[Step]


# A span or an item that has yet to be derived, with its two ends.
_Task = tuple[str, int, int]


def derive(
    graph: Digraph,
    space: Space,
    colours: Iterable[int] = (),
    kind: Callable[[int, int], int] | None = None,
) -> Derivation | None:
    """A derivation of the graph, or None if it is outside the space. The vertices have the
    `colours`, and after those, colour 0. For a labelled graph, `kind` gives the letter of the edge
    between a left and a right vertex.
    """
    arcs, colour = graph.arcs, chain(colours, repeat(0))
    if any(head == dependent for head, dependent in arcs):
        return None
    if graph.n == 1:
        return ["single", (FIRST, next(colour))]
    if (ending := _pieces(graph, space)) is None:
        return None

    def unlabelled(left: int, right: int) -> int:
        return FORWARD * ((left, right) in arcs) + BACKWARD * ((right, left) in arcs)

    kind = kind or unlabelled
    steps: Derivation = ["whole", (FIRST, next(colour))]
    pending: list[_Task | Step] = [("span", 0, graph.n - 1)]
    while pending:
        task = pending.pop()
        if isinstance(task, str) or len(task) == 2:
            steps.append((GAP, next(colour)) if task[0] == GAP else task)
            continue
        sort, left, right = task
        inside = ending[right]
        has_edge = bool(inside) and inside[-1] == (left, [])
        if has_edge:
            inside.pop()
        elif sort == "item":
            pending += ("bare", BARE), *_grown(inside.pop()[1], kind), "attach"
            continue
        steps.append(sort)
        pending.append(("pair" if sort == "span" else "edge", kind(left, right)))
        if not inside or (start := inside[-1][0]) < left:
            is_leaf = right - left == 1
            pending += (
                [(GAP, 0), "leaf"] if is_leaf else [(GAP, 0), ("span", left, right - 1), "shift"]
            )
        elif start == left:
            pending += *_grown(inside.pop()[1], kind), "alone"
        else:
            pending += ("item", start, right), ("span", left, start), "join"
    return steps


def _pieces(graph: Digraph, space: Space) -> list[list[tuple[int, list[Window]]]] | None:
    """For each vertex, the components and the uncrossed edges that end there, outermost last.

    Each is its left end and its windows, of which an edge has none.
    """
    ending: list[list[tuple[int, list[Window]]]] = [[] for _ in range(graph.n)]
    for edges in components(graph.arcs):  # They come as they close, so from the inside out.
        if len(edges) == 1:
            ending[edges[0][1]].append((edges[0][0], []))
        elif space == MH4 and (windows := Growth(edges).path()):
            ending[windows[-1][2]].append((windows[-1][0], windows))
        else:
            return None
    return ending


def _grown(windows: list[Window], kind: Callable[[int, int], int]) -> Iterator[_Task | Step]:
    """The steps of a component, backwards."""
    left, live, right = windows[0]
    steps = deque[_Task | Step](["start", ("span", left, live), ("span", live, right)])
    for (left, live, right), (start, new_live, end) in pairwise(windows):
        grows_right = start == left
        edge = kind(live, end) if grows_right else kind(start, live)
        # The steps that come before and after those of the smaller window, in prefix order.
        before: list[_Task | Step]
        after: list[_Task | Step]
        if grows_right and new_live == live:
            before, after = ["link right", "grow right"], [("span", right, end), ("pair", edge)]
        elif grows_right:
            before, after = ["fill right", "pivot right"], [("edge", edge), ("span", right, end)]
        elif new_live == live:
            before, after = ["link left", "grow left", ("span", start, left)], [("pair", edge)]
        else:
            before, after = ["fill left", ("span", start, left), "pivot left"], [("edge", edge)]
        steps.extendleft(reversed([*before, "cover"]))
        steps.extend([("pair", kind(left, right)), *after])
    steps.appendleft("close")
    return reversed(steps)


@cache
def _shapes(space: Space) -> dict[str, tuple[str, list[list[int]]]]:
    """For each operation: the vertices that it forgets, and the boundary of each operand, last
    operand first. A boundary indexes the result's vertices followed by the forgotten ones.
    """
    shapes = {}
    for name, operation in space.operations.items():
        kept = operation.result.at
        forgotten = "".join(vertex for vertex in operation.vertices if vertex not in kept)
        places = [list(map((kept + forgotten).index, part.at)) for part in operation.operands]
        shapes[name] = forgotten, places[::-1]
    return shapes


def build(space: Space, derivation: Iterable[Step]) -> Digraph:
    """The graph of a derivation. Its vertices are numbered in the order of their letters."""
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
