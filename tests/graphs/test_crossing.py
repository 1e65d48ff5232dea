"""The quick tests for MH4, against its definition."""

import json
import random
from itertools import combinations, compress, product

import networkx as nx
import pytest

from ncdigraphs.graphs.brute import chords, edge_sets, mh4_chord_sets, mh4_components
from ncdigraphs.graphs.crossing import components, is_derivable, is_mh4, obstruction


def subsets(items):
    return (list(compress(items, bits)) for bits in product((0, 1), repeat=len(items)))


def linked(edges):
    crossings = nx.empty_graph(edges)
    pairs = combinations(sorted(edges), 2)
    crossings.add_edges_from((e, f) for e, f in pairs if e[0] < f[0] < e[1] < f[1])
    return sorted(map(sorted, nx.connected_components(crossings)))


def check(n, edges):
    expected = is_derivable(n, edges)
    assert is_mh4(edges) == is_mh4([edge[::-1] for edge in edges]) == expected
    assert sorted(map(sorted, components(edges))) == linked(edges)
    found = obstruction(edges)
    assert (found is None) == expected
    if found:
        assert set(found) <= set(edges) and not is_derivable(n, found)
        assert all(is_derivable(n, rest) for rest in combinations(found, len(found) - 1))
    return expected


@pytest.mark.parametrize("n", range(1, 6))
def test_every_small_graph(n):
    members = [edges for edges in subsets(list(combinations(range(n), 2))) if check(n, edges)]
    assert sorted(members) == sorted(map(list, edge_sets(n, mh4=True)))


def test_every_graph_on_six_vertices():
    """The definition takes no notice of an edge that is no chord, so it is asked once for each
    set of chords.
    """
    others = [edge for edge in combinations(range(6), 2) if edge not in chords(6)]
    for edges in subsets(chords(6)):
        expected = check(6, edges)
        assert is_derivable(6, edges + others) == expected
        assert all(is_mh4(edges + more) == expected for more in subsets(others))


def test_random_larger_graphs():
    chance = random.Random(0)
    verdicts = [
        check(n, chance.sample(list(combinations(range(n), 2)), chance.randint(4, n + 2)))
        for n in chance.choices(range(7, 11), k=100)
    ]
    assert 20 < sum(verdicts) < 80


def test_self_loops_and_inverse_arcs_play_no_part():
    assert components([(1, 1), (0, 2), (2, 0), (3, 1)]) in ([[(0, 2), (1, 3)]], [[(1, 3), (0, 2)]])


@pytest.mark.parametrize("n", range(1, 7))
def test_the_definition_run_forwards(n):
    members = [edges for edges in subsets(chords(n)) if is_derivable(n, edges)]
    assert mh4_chord_sets(n) == {sum(1 << chords(n).index(e) for e in edges) for edges in members}
    whole = [e for e in members if len(linked(e)) == 1 and len(set().union(*e)) == n]
    assert sorted(mh4_components(n)) == sorted(whole)


def test_the_numbers_of_components(shared_data):
    expected = json.loads((shared_data / "crossing-expected.json").read_text())["components"]
    assert [sum(1 for _ in mh4_components(n)) for n in range(4, 10)] == expected
    mh4_chord_sets.cache_clear()
