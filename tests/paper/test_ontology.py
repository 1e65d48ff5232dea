import json
from collections import Counter
from itertools import product

import networkx as nx
import pytest

import ncdigraphs as nc
from ncdigraphs.graphs.brute import census
from ncdigraphs.graphs.properties import properties
from ncdigraphs.paper.printed import FIGURE_1
from tests.oracle import SIZES, distinct_families, extent, name_of
from tests.support import ncfst


def ontology(*arguments):
    return json.loads(ncfst("ontology", "--format", "json", *arguments).stdout)


def test_figure_1():
    sizes = {node["name"]: node["size"] for node in ontology("-n", 5)["classes"]}
    assert sizes == FIGURE_1
    assert (len(sizes), sum(sizes.values())) == (23, 62464)


@pytest.mark.parametrize(
    ("flags", "left_out", "nodes"),
    [([], {"projective", "inverse", "rooted"}, 23), (["--all-axioms"], {"rooted"}, 50)],
)
def test_classes_and_lattice_against_brute_force(flags, left_out, nodes):
    result = ontology("-n", 4, *flags)
    sizes = Counter()
    for held, graphs in census(4).items():
        sizes[held - left_out] += len(graphs)
    assert len(result["classes"]) == nodes
    extents = {}
    for node in result["classes"]:
        assert node["size"] == sizes[frozenset(node["axioms"])]
        extents[node["name"]] = extent(node["axioms"])
        assert extent(nc.family(node["name"]).axioms) == extents[node["name"]]
        if node["example"] is not None:
            assert properties(nc.Digraph.decode(node["example"])) - left_out == set(node["axioms"])
    order = nx.DiGraph((a, b) for a, b in product(extents, repeat=2) if extents[a] > extents[b])
    assert set(map(tuple, result["edges"])) == set(nx.transitive_reduction(order).edges)


def test_comparison_agrees_with_brute_force_on_all_pairs():
    families = {axioms: nc.family(name_of(axioms)) for axioms in distinct_families()}
    extents = {axioms: extent(axioms) for axioms in families}
    fewest_arcs = {
        (n, held): min(len(graph.arcs) for graph in graphs)
        for n in SIZES
        for held, graphs in census(n).items()
    }
    for a, b in product(families, repeat=2):
        graph = families[a].smallest_outside(families[b])
        assert (families[a] == families[b]) == (a == b)
        assert (graph is None) == (extents[a] <= extents[b])
        if graph:
            assert properties(graph) >= set(a) and not properties(graph) >= set(b)
            smallest = min((group[0], fewest_arcs[group]) for group in extents[a] - extents[b])
            assert (graph.n, len(graph.arcs)) == smallest


def test_families_compare_and_hash_as_sets():
    dag, oriented = nc.family("dag"), nc.family("oriented-digraph")
    assert dag <= oriented and dag < oriented and oriented >= dag and oriented > dag
    assert dag <= dag and not dag < dag and not oriented <= dag and dag != "dag"
    assert len({nc.family("oriented-digraph+projective"), nc.family("dag+projective"), dag}) == 2


@pytest.mark.parametrize(
    ("a", "b", "verdict", "pictures"),
    [
        ("oriented-digraph+projective", "dag+projective", "equal", 0),
        ("polytree", "dag", "narrower", 1),
        ("dag", "polytree", "wider", 1),
        ("out", "projective", "incomparable", 2),
    ],
)
def test_the_compare_command(a, b, verdict, pictures):
    output = ncfst("compare", a, b).stdout
    assert output.startswith(f"{verdict}:") and output.count("A smallest graph") == pictures
