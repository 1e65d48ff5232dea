"""Every loop-free noncrossing digraph, by trying each set of edges in each orientation."""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import chain, combinations, product

from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import WITNESS_AGAINST, properties

# There are 2.4 million digraphs on 6 vertices, and 102 million on 7.
MAX_VERTICES = 6


def all_digraphs(n: int) -> Iterator[Digraph]:
    """The loop-free noncrossing digraphs on n vertices."""
    edge_sets: list[tuple[Arc, ...]] = [()]
    for left, right in combinations(range(n), 2):
        edge_sets += [
            (*edges, (left, right))
            for edges in edge_sets
            if not any(u < left < v < right for u, v in edges)
        ]
    for edges in edge_sets:
        orientations = [([(u, v)], [(v, u)], [(u, v), (v, u)]) for u, v in edges]
        for arcs in product(*orientations):
            yield Digraph(n, chain.from_iterable(arcs))


def satisfying(axioms: Collection[str], n: int) -> Iterator[Digraph]:
    """The digraphs on n vertices that satisfy the named axioms."""
    tests = [WITNESS_AGAINST[axiom] for axiom in axioms]
    return (graph for graph in all_digraphs(n) if not any(against(graph) for against in tests))


@cache
def census(n: int) -> dict[frozenset[str], list[Digraph]]:
    """The digraphs on n vertices, grouped by the axioms that they satisfy. For n up to 5."""
    groups: dict[frozenset[str], list[Digraph]] = {}
    for graph in all_digraphs(n):
        groups.setdefault(properties(graph), []).append(graph)
    return groups
