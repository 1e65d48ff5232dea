"""The definitions are the oracle for everything else, so they are checked against NetworkX."""

from itertools import pairwise, permutations

import networkx as nx
from hypothesis import given, settings

from ncdigraphs.graphs.brute import all_digraphs
from ncdigraphs.graphs.properties import WITNESS_AGAINST, properties
from ncdigraphs.paper import logspace
from tests.graphs.strategies import digraphs


@settings(max_examples=400)
@given(digraphs(max_n=6, loops=True, crossing=True))
def test_properties_against_networkx(graph):
    g = graph.to_networkx()
    expected = {
        "acyclic-u": nx.is_forest(g.to_undirected()),
        "connected": nx.is_weakly_connected(g),
        "acyclic": nx.is_directed_acyclic_graph(g),
        "unambiguous": all(
            len(list(nx.all_simple_paths(g, u, v))) < 2 for u, v in permutations(g, 2)
        ),
        "projective": all(
            k < min(i, j) or k > max(i, j)
            for k, j, i in permutations(g, 3)
            if g.has_edge(k, j) and g.has_edge(j, i)
        ),
        "inverse": set(g.edges) == set(g.reverse().edges),
        "out": max(degree for _, degree in g.in_degree) < 2,
        "oriented": not set(g.edges) & set(g.reverse().edges),
        "rooted": nx.descendants(g, 0) | {0} == set(g),
    }
    assert properties(graph) == {axiom for axiom, holds in expected.items() if holds}


@settings(max_examples=300)
@given(digraphs(max_n=10, crossing=True))
def test_witnesses_show_what_they_claim(graph):
    found = {axiom: against(graph) for axiom, against in WITNESS_AGAINST.items()}
    assert all(witness.arcs <= graph.arcs for witness in found.values() if witness)
    if witness := found["acyclic"]:
        (cycle,) = witness.groups
        assert cycle[0] == cycle[-1] and set(pairwise(cycle)) == witness.arcs
    if witness := found["acyclic-u"]:
        assert len(nx.find_cycle(nx.Graph(list(witness.arcs)))) == len(witness.groups[0]) - 1 > 2
    if witness := found["unambiguous"]:
        one, other = witness.groups
        assert one != other and (one[0], one[-1]) == (other[0], other[-1])
        assert all(nx.is_simple_path(graph.to_networkx(), list(path)) for path in (one, other))
    if witness := found["connected"]:
        components = nx.weakly_connected_components(graph.to_networkx())
        assert set(map(frozenset, witness.groups)) == set(map(frozenset, components))


@settings(max_examples=400)
@given(digraphs(max_n=14, loops=False))
def test_the_logspace_test_of_figure_5(graph):
    assert logspace.is_forest(graph) == nx.is_forest(graph.to_networkx().to_undirected())


def test_the_enumerator_gives_the_first_row_of_table_2():
    assert [len(set(all_digraphs(n))) for n in range(1, 5)] == [1, 4, 64, 1792]
