"""The eight properties of sections 2 and 3, and "rooted", straight from their definitions.

Each function returns a witness against its property, or None where the property holds.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from ncdigraphs.graphs.brackets import Arc, as_arc, first_crossing
from ncdigraphs.graphs.crossing import obstruction
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.reach import reached

Path = tuple[int, ...]


def number_from_one(vertex: int) -> str:
    return str(vertex + 1)


@dataclass(frozen=True)
class Witness:
    """Why a property fails: a sentence with a `{}` for each group of vertices, and their arcs."""

    wording: str
    groups: tuple[Path, ...]
    arcs: frozenset[Arc]
    link: str = " -> "
    background: Path = ()  # Vertices that the sentence names, but that are not at fault.

    @property
    def vertices(self) -> set[int]:
        """The vertices to point at in a picture."""
        return {vertex for group in self.groups for vertex in group}.difference(self.background)

    def describe(self, name: Callable[[int], str] = number_from_one) -> str:
        """The witness in words. Vertices are numbered from 1 unless `name` says otherwise."""
        return self.wording.format(*(self.link.join(map(name, group)) for group in self.groups))


def _along(wording: str, *paths: Path) -> Witness:
    return Witness(wording, paths, frozenset(arc for path in paths for arc in pairwise(path)))


def _successors(n: int, arcs: Iterable[Arc]) -> list[list[int]]:
    successors: list[list[int]] = [[] for _ in range(n)]
    for head, dependent in sorted(arcs):
        successors[head].append(dependent)
    return successors


def _neighbours(graph: Digraph) -> list[list[int]]:
    return _successors(graph.n, graph.arcs | {(v, u) for u, v in graph.arcs})


def _search(
    successors: list[list[int]], source: int, seen: dict[int, int]
) -> Iterator[tuple[list[int], int]]:
    """Search depth first, noting each vertex's parent in `seen`.

    Yields (the current path, a vertex seen before) for each arc from the one to the other.
    """
    seen[source] = source
    path, pending = [source], [iter(successors[source])]
    while path:
        vertex = next(pending[-1], None)
        if vertex is None:
            path.pop()
            pending.pop()
        elif vertex in seen:
            yield path, vertex
        else:
            seen[vertex] = path[-1]
            path.append(vertex)
            pending.append(iter(successors[vertex]))


def _cycles(successors: list[list[int]]) -> Iterator[Path]:
    seen: dict[int, int] = {}
    for source in range(len(successors)):
        if source not in seen:
            for path, vertex in _search(successors, source, seen):
                if vertex in path:
                    yield (*path[path.index(vertex) :], vertex)


def directed_cycle(graph: Digraph) -> Witness | None:
    """ACYC_D: following arcs never leads back to the start."""
    cycle = next(_cycles(_successors(graph.n, graph.arcs)), None)
    return _along("the cycle {}", cycle) if cycle else None


def underlying_cycle(graph: Digraph) -> Witness | None:
    """ACYC_U: the underlying graph is a forest."""
    for cycle in _cycles(_neighbours(graph)):
        if len(cycle) != 3:  # There and back along one edge is no cycle.
            arcs = frozenset(as_arc(edge, graph.arcs) for edge in pairwise(cycle))
            return Witness("the underlying cycle {}", (cycle,), arcs, " - ")
    return None


def several_components(graph: Digraph) -> Witness | None:
    """CONN_W: the underlying graph is connected."""
    neighbours = _neighbours(graph)
    groups: list[Path] = []
    placed: set[int] = set()
    for source in range(graph.n):
        if source not in placed:
            group = reached([source], neighbours.__getitem__)
            placed |= group
            groups.append(tuple(sorted(group)))
    if len(groups) == 1:
        return None
    largest = max(groups, key=len)
    cut_off = placed.difference(largest)
    arcs = frozenset(arc for arc in graph.arcs if arc[0] in cut_off)
    return Witness("the components" + " {{{}}}" * len(groups), tuple(groups), arcs, ", ", largest)


def two_paths(graph: Digraph) -> Witness | None:
    """UNAMB_S: at most one repeat-free path leads from a vertex to another."""
    successors = _successors(graph.n, graph.arcs)
    for source in range(graph.n):
        parent: dict[int, int] = {}
        for path, vertex in _search(successors, source, parent):
            if vertex not in path:
                first = [vertex]
                while first[-1] not in path:
                    first.append(parent[first[-1]])
                second = (*path[path.index(first[-1]) :], vertex)
                return _along("the two paths {} and {}", tuple(reversed(first)), second)
    return None


def covered_head(graph: Digraph) -> Witness | None:
    """PROJ_W: no head lies strictly between a vertex and one of its dependents."""
    successors = _successors(graph.n, graph.arcs)
    for head, vertex in sorted(graph.arcs):
        for dependent in successors[vertex]:
            if min(vertex, dependent) < head < max(vertex, dependent):
                wording = "the arc {} covers the incoming arc {}"
                return _along(wording, (vertex, dependent), (head, vertex))
    return None


def one_way_arc(graph: Digraph) -> Witness | None:
    """INV: every arc has its inverse."""
    arc = min(((u, v) for u, v in graph.arcs if (v, u) not in graph.arcs), default=None)
    return _along("the arc {} has no inverse", arc) if arc else None


def two_heads(graph: Digraph) -> Witness | None:
    """OUT: no vertex has two incoming arcs."""
    incoming: dict[int, Arc] = {}
    for arc in sorted(graph.arcs):
        if (other := incoming.setdefault(arc[1], arc)) != arc:
            return _along("the two incoming arcs {} and {}", other, arc)
    return None


def two_way_edge(graph: Digraph) -> Witness | None:
    """ORIENTED: no arc has its inverse."""
    arc = min(((u, v) for u, v in graph.arcs if (v, u) in graph.arcs), default=None)
    return _along("the arc {} and its inverse {}", arc, arc[::-1]) if arc else None


def unreachable(graph: Digraph) -> Witness | None:
    """Rooted: a directed path leads from the first vertex to every other."""
    seen = reached([0], _successors(graph.n, graph.arcs).__getitem__)
    lost = tuple(vertex for vertex in range(graph.n) if vertex not in seen)
    arcs = frozenset(arc for arc in graph.arcs if arc[0] not in seen)
    return Witness("no path leads from {} to {}", ((0,), lost), arcs, ", ", (0,)) if lost else None


def self_loop(graph: Digraph) -> Witness | None:
    loop = min(((u, v) for u, v in graph.arcs if u == v), default=None)
    return _along("the self-loop {}", loop) if loop else None


def outside_noncrossing(graph: Digraph) -> Witness | None:
    """The paper's families are noncrossing and loop-free."""
    if crossing := first_crossing(graph.arcs):
        return _along("the arcs {} and {} cross", *crossing)
    return self_loop(graph)


def outside_mh4(graph: Digraph) -> Witness | None:
    """The families with `mh4` in their name are MH4 and loop-free."""
    if edges := obstruction(graph.arcs):
        listed = ", ".join(["{}"] * (len(edges) - 1)) + " and {}"
        arcs = (as_arc(edge, graph.arcs) for edge in edges)
        return _along(f"the arcs {listed} cross as no MH4 graph's do", *arcs)
    return self_loop(graph)


WITNESS_AGAINST: dict[str, Callable[[Digraph], Witness | None]] = {
    "acyclic-u": underlying_cycle,
    "connected": several_components,
    "acyclic": directed_cycle,
    "unambiguous": two_paths,
    "projective": covered_head,
    "inverse": one_way_arc,
    "out": two_heads,
    "oriented": two_way_edge,
    "rooted": unreachable,
}


def properties(graph: Digraph) -> frozenset[str]:
    """The names of the axioms that the graph satisfies."""
    return frozenset(name for name, against in WITNESS_AGAINST.items() if not against(graph))
