"""Every loop-free noncrossing or MH4 digraph, by trying each set of edges in each orientation."""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import chain, combinations, product

from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.crossing import is_derivable
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import WITNESS_AGAINST, properties

# There are 2.4 million noncrossing digraphs on 6 vertices, and 166 million MH4 ones.
MAX_VERTICES, MAX_MH4_VERTICES = 6, 5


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
    for edges in edge_sets(n, mh4):
        orientations = [([(u, v)], [(v, u)], [(u, v), (v, u)]) for u, v in edges]
        for arcs in product(*orientations):
            yield Digraph(n, chain.from_iterable(arcs))


def satisfying(axioms: Collection[str], n: int, mh4: bool) -> Iterator[Digraph]:
    """The digraphs on n vertices that satisfy the named axioms."""
    tests = [WITNESS_AGAINST[axiom] for axiom in axioms]
    return (graph for graph in all_digraphs(n, mh4) if not any(against(graph) for against in tests))


@cache
def census(n: int) -> dict[frozenset[str], list[Digraph]]:
    """The digraphs on n vertices, grouped by the axioms that they satisfy. For n up to 5."""
    groups: dict[frozenset[str], list[Digraph]] = {}
    for graph in all_digraphs(n):
        groups.setdefault(properties(graph), []).append(graph)
    return groups
