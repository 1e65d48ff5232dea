"""MH4 graphs: by their definition, and quickly, by their crossing components.

Directions play no part, so everything here is about edges (left, right).
"""

from collections.abc import Collection, Iterator

from ncdigraphs.graphs.brackets import Arc, edges_of

# The left end, the live vertex and the right end. See fst/components.foma.
Window = tuple[int, int, int]


def is_derivable(n: int, edges: Collection[Arc]) -> bool:
    """The definition: whether the item [0, n - 1] can be derived.

    An item is an increasing list of 2 to 4 vertices, and each [i, i + 1] is one. Two that share
    an end join. An inner vertex can be dropped once all its neighbours lie between the ends.
    """
    items: list[tuple[int, ...]] = [(vertex, vertex + 1) for vertex in range(n - 1)]
    known = set(items)
    for item in items:
        found = [item + other[1:] for other in known if other[0] == item[-1]]
        found += [other + item[1:] for other in known if other[-1] == item[0]]
        for inner in item[1:-1]:
            if all(item[0] <= u and v <= item[-1] for u, v in edges if inner in (u, v)):
                found.append(tuple(vertex for vertex in item if vertex != inner))
        for new in found:
            if len(new) <= 4 and new not in known:
                known.add(new)
                items.append(new)
    return n == 1 or (0, n - 1) in known


def components(arcs: Collection[Arc]) -> list[list[Arc]]:
    """The edges, in the groups that crossings link. An edge that nothing crosses is alone."""
    edges = [edge for edge in edges_of(arcs) if edge[0] != edge[1]]
    # At a vertex, edges close from the shortest outwards, and then open from the longest inwards.
    events = [(left, 1, number) for number, (left, _) in enumerate(edges)]
    events += [(right, 0, -number) for number, (_, right) in enumerate(edges)]
    found = []
    # The unfinished groups: the number of the first edge, how many are open, and the edges.
    stack: list[tuple[int, int, list[Arc]]] = []
    for _, opens, number in sorted(events):
        if opens:
            stack.append((number, 1, [edges[number]]))
            continue
        first, unclosed, group = stack.pop()
        while first > -number:
            first, more, other = stack.pop()
            group, smaller = (group, other) if len(group) > len(other) else (other, group)
            group += smaller
            unclosed += more
        if unclosed > 1:
            stack.append((first, unclosed - 1, group))
        else:
            found.append(group)
    return found


def crossing_arcs(arcs: Collection[Arc]) -> frozenset[Arc]:
    """Every arc that crosses another."""
    crossed = {edge for edges in components(arcs) if len(edges) > 1 for edge in edges}
    return frozenset(arc for arc in arcs if (min(arc), max(arc)) in crossed)


class Growth:
    """The ways to grow a component from three vertices to all, through windows that have exactly
    one inner vertex with an edge that leaves. A window holds indices into `vertices`.
    """

    def __init__(self, edges: Collection[Arc]) -> None:
        self.vertices = sorted({vertex for edge in edges for vertex in edge})
        index = {vertex: number for number, vertex in enumerate(self.vertices)}
        self._lowest, self._highest = list(index.values()), list(index.values())
        for left, right in edges:
            u, v = index[left], index[right]
            self._lowest[v], self._highest[u] = min(self._lowest[v], u), max(self._highest[u], v)
        self.starts = [(at, at + 1, at + 2) for at in range(len(index) - 2)]

    def is_whole(self, window: Window) -> bool:
        return window[2] - window[0] + 1 == len(self.vertices)

    def steps(self, window: Window) -> Iterator[Window]:
        """The windows with one more vertex. The whole component keeps the last live vertex."""
        left, live, right = window
        for start, old_end, end in (left, right, right + 1), (left - 1, left, right):
            if start >= 0 and end < len(self.vertices):
                # Whichever of the two still has an edge that leaves must be the live vertex.
                live_leaves, end_leaves = (
                    self._lowest[v] < start or self._highest[v] > end for v in (live, old_end)
                )
                if not (live_leaves and end_leaves):
                    yield start, old_end if end_leaves else live, end

    def path(self) -> list[Window] | None:
        """The windows of one way, in the graph's own vertices. None if the component is not MH4."""
        before: dict[Window, Window | None] = dict.fromkeys(self.starts)
        pending = self.starts[::-1]
        while pending:
            if self.is_whole(window := pending.pop()):
                path = [window]
                while (earlier := before[path[-1]]) is not None:
                    path.append(earlier)
                own = self.vertices
                return [(own[left], own[live], own[right]) for left, live, right in path[::-1]]
            for grown in self.steps(window):
                if grown not in before:
                    before[grown] = window
                    pending.append(grown)
        return None


def _stuck(arcs: Collection[Arc]) -> list[Arc] | None:
    """A component that cannot be grown."""
    crossing = (edges for edges in components(arcs) if len(edges) > 1)
    return next((edges for edges in crossing if not Growth(edges).path()), None)


def is_mh4(arcs: Collection[Arc]) -> bool:
    return _stuck(arcs) is None


def obstruction(arcs: Collection[Arc]) -> list[Arc] | None:
    """A minimal set of the edges that no MH4 graph has together; None if the graph is MH4."""
    edges = _stuck(arcs)
    if edges is None:
        return None
    edges, spared = sorted(edges), len(edges)
    while spared > 1:  # Try to leave out long runs first.
        spared, at = (spared + 1) // 2, 0
        while at < len(edges):
            if is_mh4(rest := edges[:at] + edges[at + spared :]):
                at += spared
            else:
                edges = rest
    return edges
