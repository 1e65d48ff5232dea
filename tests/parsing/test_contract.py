"""One suite over every distinct family, against brute force."""

from collections import Counter

import numpy as np
import pytest

import ncdigraphs as nc
from tests import oracle
from tests.oracle import SIZES, Enumerated, member_matrices, name_of
from tests.parsing.contract import check

each_family = pytest.mark.parametrize(
    "number", range(oracle.DISTINCT_FAMILIES + len(oracle.WITH_LOGIC))
)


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


@each_family
def test_every_call_on_single_sentences(number):
    axioms = oracle.contract_families()[number]
    family, chance = nc.family(name_of(axioms)), np.random.default_rng(number)
    for n in SIZES:
        graphs = member_matrices(axioms, n)
        for scores in awkward_scores(n, chance):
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


@each_family
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_padded_batch_against_its_sentences(number, dtype):
    family = nc.family(name_of(oracle.contract_families()[number]))
    chance = np.random.default_rng(number)
    sizes = [n for n in (*SIZES, 9, 21) if family.count(n)]
    lengths = chance.permutation([*chance.choice(sizes[:5], 30), *sizes])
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


@each_family
def test_sample_frequencies_and_the_whole_k_best_list(number):
    axioms = oracle.contract_families()[number]
    family = nc.family(name_of(axioms))
    n = max(n for n in (1, 2, 3, 4) if 0 < family.count(n) < 400)
    scores = np.random.default_rng(number).normal(size=(n, n)).round()
    expected = Enumerated(member_matrices(axioms, n), scores)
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
