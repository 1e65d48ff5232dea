"""Every loop-free noncrossing or MH4 digraph, by trying each set of edges in each orientation."""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import chain, combinations, product

from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.crossing import is_derivable
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import WITNESS_AGAINST, properties

# There are 2.4 million noncrossing digraphs on 6 vertices, and 166 million MH4 ones.
MAX_BY_BRUTE_FORCE, MAX_MH4_BY_BRUTE_FORCE = 6, 5

# The axioms in which directions play no part.
_OF_EDGES = frozenset(["acyclic-u", "connected"])


def edge_sets(n: int, mh4: bool = False) -> list[tuple[Arc, ...]]:
    """The underlying graphs on n vertices. A subgraph of one is one too."""
    found: list[tuple[Arc, ...]] = [()]
    for left, right in combinations(range(n), 2):
        found += [
            (*edges, (left, right))
            for edges in found
            if not any(u < left < v < right for u, v in edges)
            or (mh4 and is_derivable(n, (*edges, (left, right))))
        ]
    return [edges for edges in found if not mh4 or is_derivable(n, edges)]


def all_digraphs(n: int, mh4: bool = False) -> Iterator[Digraph]:
    """The loop-free digraphs on n vertices."""
    return (graph for edges in edge_sets(n, mh4) for graph in _orientations(n, edges))


def _orientations(n: int, edges: Collection[Arc]) -> Iterator[Digraph]:
    kinds = [([(u, v)], [(v, u)], [(u, v), (v, u)]) for u, v in edges]
    return (Digraph._unchecked(n, frozenset(chain.from_iterable(arcs))) for arcs in product(*kinds))


def satisfying(axioms: Collection[str], n: int, mh4: bool) -> Iterator[Digraph]:
    """The digraphs on n vertices that satisfy the named axioms."""
    tests = [WITNESS_AGAINST[axiom] for axiom in axioms]
    return (graph for graph in all_digraphs(n, mh4) if not any(against(graph) for against in tests))


def chords(n: int) -> list[Arc]:
    """The edges that another can cross. The rest have no bearing on whether a graph is MH4."""
    return [(left, right) for left, right in combinations(range(n), 2) if 1 < right - left < n - 1]


@cache
def mh4_chord_sets(n: int) -> frozenset[int]:
    """The chords of each MH4 graph, with a bit for each of `chords(n)`.

    This runs the definition forwards, which reaches further than `edge_sets`. A vertex that is
    dropped may have an edge to each other vertex of its item, so a derivation allows every subset
    of the pairs that share an item.
    """
    bits = {chord: 1 << number for number, chord in enumerate(chords(n))}

    @cache
    def allowed(item: tuple[int, ...]) -> set[int]:
        ways = {0} if item[-1] - item[0] < 2 else set()
        for at in range(1, len(item) - 1):  # Two items were joined here.
            ways |= {a | b for a in allowed(item[: at + 1]) for b in allowed(item[at:])}
        for dropped in set(range(item[0], item[-1])).difference(item) if len(item) < 4 else ():
            ways |= allowed(tuple(sorted([*item, dropped])))
        own = sum(bits.get(pair, 0) for pair in combinations(item, 2))
        return {way | own for way in ways}

    found = set(allowed((0, n - 1)))
    for bit in bits.values():
        found |= {chosen & ~bit for chosen in found}
    return frozenset(found)


def mh4_components(n: int) -> Iterator[list[Arc]]:
    """The MH4 graphs in which crossings link all the edges, and each of n vertices has one."""
    edges = {1 << number: chord for number, chord in enumerate(chords(n))}
    crossed = {
        bit: sum(other for other, (c, d) in edges.items() if a < c < b < d or c < a < d < b)
        for bit, (a, b) in edges.items()
    }
    at_vertex = [sum(bit for bit, edge in edges.items() if vertex in edge) for vertex in range(n)]
    for chosen in sorted(mh4_chord_sets(n)):
        if all(map(chosen.__and__, at_vertex)):
            linked = pending = chosen & -chosen
            while bit := pending & -pending:
                new = crossed[bit] & chosen & ~linked
                linked, pending = linked | new, pending ^ bit | new
            if linked == chosen:
                yield [edge for bit, edge in edges.items() if bit & chosen]


@cache
def census(n: int) -> dict[frozenset[str], list[Digraph]]:
    """The digraphs on n vertices, grouped by the axioms that they satisfy. For n up to 5."""
    groups: dict[frozenset[str], list[Digraph]] = {}
    directed = [item for item in WITNESS_AGAINST.items() if item[0] not in _OF_EDGES]
    for edges in edge_sets(n):
        shared = properties(Digraph(n, edges)) & _OF_EDGES
        for graph in _orientations(n, edges):
            held = shared.union([axiom for axiom, against in directed if not against(graph)])
            groups.setdefault(held, []).append(graph)
    return groups
