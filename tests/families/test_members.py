"""The families that the scripts give are those that the definitions give."""

import random
from collections import Counter
from functools import cache
from itertools import islice

import pytest

import ncdigraphs as nc
from ncdigraphs.families.automata import grammar_of
from ncdigraphs.families.names import FAMILIES
from ncdigraphs.graphs.properties import WITNESS_AGAINST, properties
from ncdigraphs.rules.shipped import AXIOMS
from tests.graphs.strategies import crosses
from tests.oracle import AXIOM_SETS, SIZES, extent, fits_frequencies, members, name_of
from tests.support import automaton_of


def test_all_256_sets_of_axioms_have_exactly_the_members_of_brute_force():
    @cache  # The members are a function of the grammar, and many sets of axioms share one.
    def check(grammar, expected):
        for n in SIZES:
            listed = list(family.graphs(n))
            assert len(listed) == family.count(n)
            assert Counter(listed) == Counter(members(axioms, n)), family.name

    assert len(AXIOM_SETS) == 256
    for axioms in AXIOM_SETS:
        family = nc.family(name_of(axioms))
        check(grammar_of(family._definition), extent(axioms))


def near_the_border(axiom, chance):
    """Walk inside the axiom's family one arc at a time, yielding every step that is tried."""
    n = chance.randint(4, 30)
    path = [(vertex, vertex + 1) for vertex in range(n - 1)]
    arcs = frozenset(path if axiom == "connected" else ())
    for _ in range(6 * n):
        head = chance.randrange(n)
        dependent = (head + chance.choice([-1, 1]) * int(1 + chance.expovariate(0.3))) % n
        change = {(head, dependent)}
        if axiom == "inverse" and chance.random() < 0.7:
            change.add((dependent, head))
        if head != dependent and not any(crosses((head, dependent), arc) for arc in arcs):
            graph = nc.Digraph(n, arcs ^ change)
            yield graph
            if not WITNESS_AGAINST[axiom](graph):
                arcs = graph.arcs


@pytest.mark.parametrize("axiom", AXIOMS)
def test_automaton_and_definition_agree_near_the_border(axiom):
    chance, family = random.Random(axiom), nc.family(axiom)
    automaton = automaton_of(family)
    verdicts = Counter()
    for _ in range(40):
        for graph in near_the_border(axiom, chance):
            holds = not WITNESS_AGAINST[axiom](graph)
            assert automaton.accepts(graph.encode(latent=True).split()) == holds, graph
            assert (graph in family) == holds, graph
            verdicts[holds] += 1
    assert min(verdicts[True], verdicts[False]) > 100


def test_crossing_arcs_and_self_loops_are_in_no_family():
    assert nc.Digraph(4, [(0, 2), (1, 3)]) not in nc.family("digraph")
    assert nc.Digraph(1, [(0, 0)]) not in nc.family("digraph")


def test_enumeration_is_lazy():
    graphs = list(islice(nc.family("polytree").graphs(400), 3))
    assert len(set(graphs)) == 3
    assert all(properties(graph) >= FAMILIES["polytree"] for graph in graphs)


@pytest.mark.parametrize("name", ["dag", "projective-tree", "unambiguous-digraph"])
def test_samples_are_uniform(name):
    everyone = members(FAMILIES[name], 4)
    drawn = Counter(nc.family(name).sample(4, k=20 * len(everyone), seed=1))
    assert drawn.keys() <= set(everyone)
    assert fits_frequencies([drawn[g] for g in everyone], [1 / len(everyone)] * len(everyone))


def test_samples_at_1000_vertices_are_seeded_members():
    family = nc.family("connected-dag")
    first, second = family.sample(1000, k=2, seed=5)
    assert first != second and first.n == 1000
    assert properties(first) >= {"connected", "acyclic"}
    assert family.sample(60, seed=5) == family.sample(60, seed=5) != family.sample(60, seed=6)


def test_a_family_with_no_member_of_that_size():
    family = nc.family("tree+oriented")
    assert (family.count(1), family.count(2), list(family.graphs(2))) == (1, 0, [])
    with pytest.raises(nc.NoMemberError, match="2 vertices"):
        family.sample(2)


def test_names():
    assert nc.family(" DAG + c_w ").axioms == nc.family("ACYC_D+CONN_W").axioms
    assert nc.family("Out+I+o+A_U+u_s+PW").axioms == tuple(
        axiom for axiom in AXIOMS if axiom not in ("connected", "acyclic")
    )
    with pytest.raises(nc.InputError, match="did you mean polytree"):
        nc.family("dag+politree")


@pytest.mark.parametrize(
    "call",
    [
        lambda dag: dag.count(0),
        lambda dag: dag.count(2.5),
        lambda dag: dag.count(3, "guess"),
        lambda dag: dag.count(10**9),
        lambda dag: dag.graphs(10**9),
        lambda dag: dag.sample(10**9),
        lambda dag: dag.sample(3, k=-1),
        lambda dag: dag.sample(3, seed="x"),
        lambda dag: "{}" in dag,
        lambda dag: dag.smallest_outside("tree"),
        lambda dag: nc.family("dag", engine="openfst"),
        lambda dag: nc.family("dag", ["missing.foma"]),
        lambda dag: nc.family("dag", [3]),
        lambda dag: nc.family(None),
    ],
)
def test_bad_arguments_end_in_our_own_errors(call):
    with pytest.raises(nc.Error):
        call(nc.family("dag"))
