"""The families with `mh4`, against brute force from the definitions."""

import json
import pickle
import random
import sys
from collections import Counter
from functools import cache
from itertools import combinations, compress, product

import pytest

import ncdigraphs as nc
from ncdigraphs.families.names import FAMILIES, axioms_of
from ncdigraphs.graphs.brute import all_digraphs, edge_sets
from ncdigraphs.graphs.crossing import is_derivable
from ncdigraphs.graphs.properties import properties
from ncdigraphs.logic.evaluation import holds
from tests.logic.formulas import formula_of, random_axiom
from tests.oracle import fits_frequencies
from tests.support import EXAMPLES, ncfst, refusal, run

NAMES = [
    "digraph",
    "dag",
    "rooted",
    "out-tree",
    "projective-tree",
    "polytree",
    "connected-graph",
    "oriented",
]


@cache
def small(n):
    return {graph: properties(graph) for graph in all_digraphs(n, mh4=True)}


def members(name, n):
    axioms = set(axioms_of(name))
    return [graph for graph, held in small(n).items() if held >= axioms]


@cache
def larger():
    """Seeded digraphs on 5 to 7 vertices, and whether they are MH4."""
    chance, graphs = random.Random(0), {}
    for n in chance.choices([5, 6, 7], k=300):
        edges = chance.sample(list(combinations(range(n), 2)), chance.randint(n - 2, n + 2))
        kinds = chance.choice([(0,), (0, 1), (2,), (0, 1, 2)])
        arcs = [[[e], [e[::-1]], [e, e[::-1]]][chance.choice(kinds)] for e in edges]
        graphs[nc.Digraph(n, [arc for each in arcs for arc in each])] = is_derivable(n, edges)
    return graphs


@pytest.fixture(scope="module")
def expected(shared_data):
    return json.loads((shared_data / "crossing-expected.json").read_text())


def test_the_expected_counts(expected):
    for name, counts in expected["counts"].items():
        assert [nc.family(name).count(n) for n in range(1, len(counts) + 1)] == counts, name


def test_the_expected_members_of_the_treebanks(expected, shared_data):
    for key, numbers in expected["members"].items():
        file, layer, *root = key.split(":")
        graphs = [s.graph for s in nc.read_corpus(shared_data / file, layer=layer, root=bool(root))]
        families = [nc.family(name) for name in numbers if name != "graphs"]
        ours = {family.name: sum(graph in family for graph in graphs) for family in families}
        assert ours | {"graphs": len(graphs)} == numbers, key


@pytest.mark.parametrize("name", NAMES)
def test_members_counts_and_lists(name):
    family = nc.family(f"{name}+mh4")
    for n in range(1, 5):
        assert Counter(family.graphs(n)) == Counter(members(name, n))
        assert family.count(n) == len(members(name, n))
    for graph, is_mh4 in larger().items():
        assert (graph in family) == (is_mh4 and properties(graph) >= set(family.axioms))
    assert all(properties(graph) >= set(family.axioms) for graph in family.sample(12, 5, seed=0))


def test_undirected_graphs_and_trees_on_five_vertices():
    graphs = [nc.Digraph(5, [*e, *((v, u) for u, v in e)]) for e in edge_sets(5, mh4=True)]
    assert Counter(nc.family("graph+mh4").graphs(5)) == Counter(graphs)
    heads = product(range(5), repeat=5)
    graphs = [nc.Digraph(5, [(h, d) for d, h in enumerate(each) if h != d]) for each in heads]
    trees = [
        graph
        for graph in graphs
        if properties(graph) >= FAMILIES["out-tree"]
        and is_derivable(5, [tuple(sorted(arc)) for arc in graph.arcs])
    ]
    assert Counter(nc.family("out-tree+mh4").graphs(5)) == Counter(trees)


def test_samples_are_uniform():
    drawn = Counter(nc.family("out-tree+mh4").sample(4, k=3000, seed=0))
    trees = members("out-tree", 4)
    assert set(drawn) == set(trees)
    assert fits_frequencies([drawn[tree] for tree in trees], [1 / len(trees)] * len(trees))


def test_the_brute_method_and_the_limits():
    dag = nc.family("dag+mh4")
    assert dag.count(4, method="brute") == dag.count(4)
    assert nc.Digraph(2, [(1, 1)]) not in nc.family("mh4")
    for call in lambda: dag.count(501), lambda: dag.sample(501), lambda: dag.count(6, "brute"):
        with pytest.raises(nc.LimitError):
            call()
    assert "limit of 500" in refusal("count", "-f", "dag+mh4", "-n", 6000)


def test_comparison_across_the_spaces():
    dag, wide, trees = map(nc.family, ["dag", "dag+mh4", "out-tree+mh4"])
    assert dag < wide and wide > dag and trees < wide and dag != wide
    assert not trees <= dag and not dag <= trees
    assert dag.smallest_outside(wide) is None
    graph = wide.smallest_outside(dag)
    assert (graph.n, sorted(map(sorted, graph.arcs))) == (4, [[0, 2], [1, 3]])
    assert len({dag, wide, nc.family("MH4+acyclic"), pickle.loads(pickle.dumps(wide))}) == 2


def test_families_of_two_spaces_can_be_equal(axiom_file):
    path = axiom_file(
        "define Constraint not exists a, b, c, d :"
        " a < b and b < c and c < d and Edge(a, c) and Edge(b, d) ;",
        "plane.mso",
    )
    plane, dag = nc.family("dag+mh4", path), nc.family("dag")
    assert plane == dag and dag == plane and hash(plane) == hash(dag)
    assert plane <= dag <= plane and not plane < dag


@pytest.mark.parametrize("seed", range(6))
def test_random_formulas_against_the_evaluator(seed, axiom_file):
    text = random_axiom(random.Random(seed))
    family, formula = nc.family("mh4", axiom_file(text, "mine.mso")), formula_of(text)
    graphs = list(small(4))
    assert family.count(4) == sum(holds(formula, graphs))
    for n in (5, 6):
        graphs = [graph for graph, is_mh4 in larger().items() if is_mh4 and graph.n == n]
        assert [graph in family for graph in graphs] == holds(formula, graphs)


def test_an_axiom_of_ones_own():
    path = EXAMPLES / "no-triangle.mso"
    graphs = members("oriented", 4)
    kept = compress(graphs, holds(formula_of(path.read_text()), graphs))
    assert set(nc.family("oriented+mh4", path).graphs(4)) == set(kept)
    result = ncfst("classify", "1,3 2,4 4,5 5,2", "-f", "mh4", "--axioms", path, status=1)
    assert "it fails for x = 2, y = 4, z = 5" in result.stdout


def test_foma_is_refused_with_a_pointer_to_logic():
    with pytest.raises(nc.InputError, match=r"\.mso"):
        nc.family("dag+mh4", EXAMPLES / "rightward.foma")
    assert "none for mh4" in refusal("compile", "-f", "dag+mh4")
    assert "none for mh4" in refusal("count", "-f", "dag+mh4", "-n", 3, "--method", "contraction")


def test_a_family_that_is_too_large_is_refused():
    with pytest.raises(nc.LimitError, match=r"unambiguous cannot be had with mh4.*too large"):
        nc.family("multitree+mh4")


@pytest.mark.parametrize("is_one_component", [False, True])
def test_membership_of_a_very_long_graph(is_one_component):
    n = 20_001
    if is_one_component:
        arcs = [(0, 1), *((v, v + 2) for v in range(n - 2))]
    else:  # Clauses with a crossing each, which all hang from the first word.
        clause = (1, 3), (3, 2), (2, 4), (3, 5), (5, 4)
        arcs = [(at + u, at + v) for at in range(0, n - 1, 5) for u, v in clause]
        arcs += [(0, at + 1) for at in range(0, n - 1, 5)]
    assert nc.Digraph(n, arcs) in nc.family("rooted+mh4")


def test_a_cached_count_needs_no_numpy():
    code = (
        "import sys, ncdigraphs as nc; nc.family('dag+mh4').count(5); print('numpy' in sys.modules)"
    )
    nc.family("dag+mh4").count(5)
    assert run(sys.executable, "-c", code) == "False\n"
