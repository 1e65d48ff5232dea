"""One suite over every distinct family, noncrossing or MH4, against brute force."""

import json
import math
from collections import Counter
from itertools import islice

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.graphs.properties import properties
from tests import oracle
from tests.oracle import SIZES, Enumerated, member_matrices, name_of
from tests.parsing.contract import check

NONCROSSING = oracle.DISTINCT_FAMILIES + len(oracle.WITH_LOGIC)
each_family = pytest.mark.parametrize(
    "number",
    range(NONCROSSING + len(oracle.WITH_MH4)),
    ids=[*map(str, range(NONCROSSING)), *map(name_of, oracle.WITH_MH4)],
)

# A family with more members than this is tried with fewer scores.
MANY = 50_000


def awkward_scores(n, chance):
    normal = chance.normal(size=(n, n))
    yield normal
    yield normal.astype(np.float32)
    yield np.zeros((n, n))
    yield chance.integers(-1, 2, (n, n)).astype(np.float32)  # Ties.
    yield -1 - np.abs(normal)
    yield np.where(chance.random((n, n)) < 0.4, -np.inf, normal)
    yield np.full((n, n), -np.inf)
    yield 1e6 + normal
    yield (1e6 * chance.choice([-1, 1], (n, n)) + normal).astype(np.float32)
    yield 400 * normal


def scores_for(graphs, chance):
    each = awkward_scores(graphs.shape[1], chance)
    return islice(each, 0, None, 5) if len(graphs) > MANY else each


def test_the_oracles_axioms_are_the_definitions():
    graphs = member_matrices(["mh4"], 5)
    chance = np.random.default_rng(0)
    some = graphs[chance.integers(len(graphs), size=600)]
    some = np.concatenate([some[:300], some[300:] & (chance.random((300, 5, 5)) < 0.5)])
    some = np.concatenate([some, some[-30:] | some[-30:].transpose(0, 2, 1)])
    expected = [properties(oracle.graph_of(graph)) for graph in some]
    for axiom, held in oracle.axioms_held(some).items():
        assert held.tolist() == [axiom in own for own in expected] and 0 < held.sum() < len(some)


def test_the_oracles_mh4_counts(shared_data):
    counts = json.loads((shared_data / "crossing-expected.json").read_bytes())["counts"]
    for name, most in {"digraph": 5, "dag": 5, "rooted": 5, "graph": 7, "out-tree": 7}.items():
        axioms = oracle.axioms_in(f"{name}+mh4")
        found = [len(member_matrices(axioms, n)) for n in range(1, most + 1)]
        assert found == counts[f"{name}+mh4"][:most]


@each_family
def test_every_call_on_single_sentences(number):
    axioms = oracle.contract_families()[number]
    family, chance = nc.family(name_of(axioms)), np.random.default_rng(number)
    for n in SIZES:
        graphs = member_matrices(axioms, n)
        for scores in scores_for(graphs, chance):
            np.fill_diagonal(scores, chance.choice([np.nan, np.inf, 9.0]))
            before = scores.tobytes()
            check(family.distribution(scores), Enumerated(graphs, scores), scores)
            assert scores.tobytes() == before
        count = np.exp(family.distribution(np.zeros((n, n))).log_partition())
        assert count == pytest.approx(len(graphs), rel=1e-12)


@each_family
def test_roots_and_required_arcs(number):
    axioms = oracle.contract_families()[number]
    family, chance = nc.family(name_of(axioms)), np.random.default_rng(number)
    for n in SIZES:
        graphs, scores = member_matrices(axioms, n), chance.normal(size=(n, n))
        headless = graphs[~graphs[:, :, 0].any(1)]
        check(family.distribution(scores, root="multi"), Enumerated(headless, scores), scores)
        single = headless[headless[:, 0].sum(1) == 1]
        check(family.distribution(scores, root="single"), Enumerated(single, scores), scores)
        for density in (0.08, 0.2):
            required = (chance.random((n, n)) < density) & ~np.eye(n, dtype=bool)
            scores[required] -= 1e4  # No bonus would be enough.
            having = Enumerated(graphs[graphs[:, required].all(1)], scores)
            check(family.distribution(scores, required=required), having, scores)


@pytest.mark.parametrize("axioms", oracle.WITH_MH4, ids=name_of)
def test_required_arcs_that_cross(axioms):
    family, chance = nc.family(name_of(axioms)), np.random.default_rng(0)
    graphs = member_matrices(axioms, 5)
    pentagram = [(0, 2), (2, 4), (4, 1), (1, 3), (3, 0)]
    for arcs in ([(0, 2), (1, 3)], [(4, 1), (0, 3)], [(0, 2), (3, 1), (2, 4)], pentagram):
        required = oracle.adjacency(nc.Digraph(5, arcs))
        scores = chance.normal(size=(5, 5)) - 1e4 * required
        having = Enumerated(graphs[graphs[:, required].all(1)], scores)
        check(family.distribution(scores, required=required), having, scores)


@pytest.mark.parametrize("n", [6, 7])
@pytest.mark.parametrize("name", ["graph+mh4", "tree+mh4", "out-tree+mh4", "projective-tree+mh4"])
def test_mh4_graphs_and_trees_on_more_vertices(name, n):
    family, chance = nc.family(name), np.random.default_rng(n)
    graphs = member_matrices(oracle.axioms_in(name), n)
    for scores in scores_for(graphs, chance):
        check(family.distribution(scores), Enumerated(graphs, scores), scores)
    scores = chance.normal(size=(n, n))
    required = oracle.adjacency(nc.Digraph(n, [(1, 4), (n - 1, 2)]))
    having = Enumerated(graphs[graphs[:, required].all(1)], scores)
    check(family.distribution(scores, required=required), having, scores, k=50)
    single = graphs[~graphs[:, :, 0].any(1) & (graphs[:, 0].sum(1) == 1)]
    check(family.distribution(scores, root="single"), Enumerated(single, scores), scores)


@pytest.mark.parametrize("axioms", oracle.WITH_MH4, ids=name_of)
def test_zero_scores_count_the_mh4_members_on_20_vertices(axioms):
    family = nc.family(name_of(axioms))
    uniform, expected = family.distribution(np.zeros((20, 20))), math.log(family.count(20))
    assert uniform.log_partition() == pytest.approx(expected, rel=1e-13)
    assert uniform.entropy() == pytest.approx(expected, rel=1e-11)


@each_family
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_padded_batch_against_its_sentences(number, dtype):
    family = nc.family(name_of(oracle.contract_families()[number]))
    chance = np.random.default_rng(number)
    longest, short = (21, 30) if number < NONCROSSING else (13, 10)
    sizes = [n for n in (*SIZES, 9, longest) if family.count(n)]
    lengths = chance.permutation([*chance.choice(sizes[:5], short), *sizes])
    scores = chance.choice([np.nan, np.inf, -np.inf, 1e30], (len(lengths), 22, 22)).astype(dtype)
    for padded, n in zip(scores, lengths, strict=True):
        padded[:n, :n] = chance.integers(-4, 5, (n, n)) / 2
    before = scores.tobytes()
    batch = family.distribution(scores, lengths)
    samples = batch.sample(2, seed=1)
    numbers = np.stack([batch.max(), batch.log_partition(), batch.entropy(), *batch.top_k(2)[0]])
    numbers = np.concatenate([numbers, batch.log_prob(samples)])
    arrays = np.stack([batch.argmax(), batch.marginals(), *batch.top_k(2)[1], *samples])
    for at, n in enumerate(lengths):
        one = family.distribution(scores[at, :n, :n])
        totals, graphs = one.top_k(2)
        log_probs = one.log_prob(samples[:, at, :n, :n])
        assert np.isfinite(log_probs).all()
        expected = [one.max(), one.log_partition(), one.entropy(), *totals, *log_probs]
        np.testing.assert_allclose(numbers[:, at], expected, atol=1e-5)
        expected = np.stack([one.argmax(), one.marginals(), *graphs])
        np.testing.assert_allclose(arrays[:4, at, :n, :n], expected, atol=1e-6)
        assert not arrays[:, at, n:].any() and not arrays[:, at, :, n:].any()
    assert scores.tobytes() == before


def scores_that_leave_few(graphs, chance):
    """Forbid arcs until under 400 graphs are left, of which one at least has a crossing."""
    crossing = graphs[oracle.has_crossing(graphs)]
    spared = crossing[chance.choice(np.flatnonzero(crossing.sum((1, 2)) <= 8))]
    scores = chance.normal(size=spared.shape).round()
    for head, dependent in chance.permutation(np.argwhere(~spared)):
        if len(graphs) >= 400:
            scores[head, dependent] = -np.inf
            graphs = graphs[~graphs[:, head, dependent]]
    return scores


@each_family
def test_sample_frequencies_and_the_whole_k_best_list(number):
    axioms = oracle.contract_families()[number]
    family = nc.family(name_of(axioms))
    chance = np.random.default_rng(number)
    if "mh4" in axioms:
        graphs = member_matrices(axioms, 5)
        scores = scores_that_leave_few(graphs, chance)
    else:
        n = max(n for n in (1, 2, 3, 4) if 0 < family.count(n) < 400)
        graphs, scores = member_matrices(axioms, n), chance.normal(size=(n, n)).round()
    expected = Enumerated(graphs, scores)
    drawn = Counter(map(bytes, family.distribution(scores).sample(8000, seed=number)))
    observed = [drawn[bytes(graph)] for graph in expected.graphs]
    assert sum(observed) == 8000
    assert oracle.fits_frequencies(observed, np.exp(expected.log_probs))
    check(family.distribution(scores), expected, scores, k=len(expected.graphs) + 2)


def test_log_prob_of_what_is_not_possible():
    everything = member_matrices([], 3)
    scores = np.zeros((3, 3))
    scores[2, 1] = -np.inf
    required = np.zeros((3, 3), bool)
    required[0, 1] = True
    d = nc.family("dag").distribution(scores, root="multi", required=required)
    possible = [oracle.graph_of(g) for g in everything[np.isfinite(d.log_prob(everything))]]
    extras = [], [(0, 2)], [(1, 2)], [(0, 2), (1, 2)]
    assert set(possible) == {nc.Digraph(3, [(0, 1), *extra]) for extra in extras}
    crossing = oracle.adjacency(nc.Digraph(4, [(0, 2), (1, 3)]))
    assert nc.family("digraph").distribution(np.zeros((4, 4))).log_prob(crossing) == -np.inf


@pytest.mark.parametrize("name", ["graph+mh4", "out-tree+mh4"])
def test_log_prob_tells_mh4_from_what_crosses_more(name):
    members = member_matrices(oracle.axioms_in(name), 5)
    # Shuffling the vertices keeps the axioms, but may leave MH4.
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(5), (300, 1)), axis=1)
    graphs = np.stack([g[o][:, o] for g, o in zip(members[-300:], orders, strict=True)])
    known = set(map(bytes, members))
    expected = [-math.log(len(members)) if bytes(g) in known else -np.inf for g in graphs]
    assert len(set(expected)) == 2
    assert nc.family(name).distribution(np.zeros((5, 5))).log_prob(graphs) == pytest.approx(
        expected
    )
