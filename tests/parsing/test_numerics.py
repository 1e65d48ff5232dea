"""What must not show in a result: scaled products or logarithms, lanes, and reused memory."""

import math
import threading

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.kernels import jobs
from tests.oracle import Enumerated, axioms_in, member_matrices
from tests.parsing.contract import check

SCALES = [0, 1, 5, 30, 100, 1000]


def numbers(distribution):
    d = distribution
    return d.max(), d.log_partition(), d.entropy(), d.top_k(2)[0].T, d.marginals()


@pytest.mark.parametrize("scale", [5, 30, 100])
@pytest.mark.parametrize(
    ("name", "n"), [("dag", 5), ("rooted", 5), ("dag+mh4", 5), ("out-tree+mh4", 6)]
)
def test_middling_magnitudes_against_brute_force(name, n, scale):
    graphs = member_matrices(axioms_in(name), n)
    for shift in (-2, 0, 2):
        scores = scale * (np.random.default_rng(scale + shift).normal(size=(n, n)) + shift)
        check(nc.family(name).distribution(scores), Enumerated(graphs, scores), scores)


@pytest.mark.parametrize("name", ["connected-dag", "out-tree+mh4"])
def test_sparse_scores_of_any_size_give_marginals_that_agree_with_logarithms(name):
    chance, n = np.random.default_rng(0), 12
    scores = chance.normal(size=(30, n, n)) * chance.uniform(10, 150, (30, 1, 1))
    scores[(chance.random(scores.shape) < 0.7) & ~np.eye(n, k=1, dtype=bool)] = -np.inf
    family = nc.family(name)
    for own in scores:
        # A sentence with such scores takes its whole group into logarithms.
        pair = np.stack([own, 1e4 * chance.normal(size=(n, n))])
        expected = family.distribution(pair).marginals()[0]
        np.testing.assert_allclose(family.distribution(own).marginals(), expected, atol=1e-9)


@pytest.mark.parametrize("size", [2, 3, 5, 9, 33])
@pytest.mark.parametrize("name", ["connected-dag", "out-tree+mh4"])
def test_mixed_batches_against_brute_force(name, size):
    chance, graphs = np.random.default_rng(size), member_matrices(axioms_in(name), 5)
    scores = chance.normal(size=(size, 5, 5)) * np.resize(SCALES[::-1], (size, 1, 1))
    d = nc.family(name).distribution(scores)
    found, best, samples = numbers(d), d.argmax(), d.sample(2, seed=0)
    for at, own in enumerate(scores):
        e = Enumerated(graphs, own)
        expected = e.max, e.log_partition, e.entropy, np.sort(e.totals)[:-3:-1], e.marginals
        for ours, theirs in zip(found, expected, strict=True):
            np.testing.assert_allclose(ours[at], theirs, rtol=0, atol=1e-8)
        assert e.totals[e.index(best[at])] == pytest.approx(e.max)
        assert all(e.log_probs[e.index(graph)] > -25 for graph in samples[:, at])


@pytest.mark.parametrize("size", [2, 3, 5, 9, 33])
@pytest.mark.parametrize(("name", "n"), [("dag", 30), ("dag+mh4", 12), ("rooted+mh4", 10)])
def test_mixed_batches_against_their_sentences(name, n, size):
    family, chance = nc.family(name), np.random.default_rng(size)
    scores = chance.normal(size=(size, n, n)) * np.resize(np.roll(SCALES, 2)[1:], (size, 1, 1))
    lengths = chance.integers(n - 2, n + 1, size)
    *found, marginals = numbers(family.distribution(scores, lengths, root="multi"))
    for at, length in enumerate(lengths):
        expected = numbers(family.distribution(scores[at, :length, :length], root="multi"))
        own = [*(each[at] for each in found), marginals[at, :length, :length]]
        for ours, theirs in zip(own, expected, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8)
    single = family.distribution(scores.astype(np.float32), lengths, root="multi")
    assert scores.sum((1, 2), where=single.argmax()) == pytest.approx(found[0], rel=1e-5)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("name", ["dag", "out-tree"])
def test_the_spaces_agree_where_no_arcs_can_cross(name, scale):
    n, chance = 20, np.random.default_rng(scale)
    (edges,) = nc.family("graph").distribution(np.full((n, n), 9.0)).sample(seed=scale)
    scores = np.where(edges, scale * chance.normal(size=(n, n)), -np.inf)
    narrow, wide = (numbers(nc.family(f).distribution(scores)) for f in (name, f"{name}+mh4"))
    for ours, theirs in zip(narrow, wide, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(("name", "n"), [("out-tree", 60), ("out-tree+mh4", 20)])
def test_a_number_added_to_each_words_heads_changes_no_probability(name, n, scale):
    family, chance = nc.family(name), np.random.default_rng(scale)
    scores, added = chance.normal(size=(n, n)), scale * chance.normal(1, size=n)
    plain, moved = (family.distribution(s, root="multi") for s in (scores, scores + added))
    assert moved.log_partition() - added[1:].sum() == pytest.approx(plain.log_partition(), abs=1e-8)
    assert moved.entropy() == pytest.approx(plain.entropy(), abs=1e-7)
    np.testing.assert_allclose(moved.marginals(), plain.marginals(), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("name", "n"), [("digraph", 300), ("digraph+mh4", 72)])
def test_counts_that_pass_the_range_of_scaled_products(name, n):
    family = nc.family(name)
    count, uniform = family.count(n), family.distribution(np.zeros((n, n)))
    assert count > 2**500
    assert uniform.entropy() == pytest.approx(math.log(count), rel=1e-11)
    assert uniform.log_partition() == pytest.approx(math.log(count), rel=1e-13)
    assert np.diagonal(uniform.marginals(), 1) == pytest.approx(0.5)  # Nothing crosses these.


@pytest.mark.parametrize("filling_type", [np.float32, np.float64])
@pytest.mark.parametrize("leftover", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("name", ["connected-dag", "out-tree+mh4", "rooted+mh4"])
def test_what_is_left_in_the_scratch_space_changes_nothing(
    name, leftover, filling_type, monkeypatch
):
    family, chance = nc.family(name), np.random.default_rng(0)
    scores = chance.normal(size=(9, 9, 9)) * np.resize(SCALES, (9, 1, 1))
    lengths, required = np.array([9, 8, 7, 9, 8, 7, 9, 4, 1]), np.zeros(scores.shape, bool)
    required[::2, 1, 3] = True

    def results(filling):
        def filled(size):
            return np.full(size // 4, filling, filling_type).view(np.uint8)

        monkeypatch.setattr(jobs, "_new_scratch", filled)
        monkeypatch.setattr(jobs, "_MAX_KEPT_BYTES", 0)
        monkeypatch.setattr(jobs, "_kept", threading.local())
        found = []
        for size, forced in ((1, None), (3, None), (9, None), (2, required[:2]), (9, required)):
            for dtype in (np.float32, np.float64):
                own = scores[:size].astype(dtype)
                d = family.distribution(own, lengths[:size], required=forced)
                found.append([*numbers(d), d.argmax(), d.sample(2, seed=0)])
                assert np.isfinite(d.marginals()).all()
        return found

    np.testing.assert_equal(results(leftover), results(0))


@pytest.mark.parametrize("name", ["dag", "dag+mh4"])
def test_a_call_after_one_that_overflowed(name):
    family, chance = nc.family(name), np.random.default_rng(0)
    scores = chance.normal(size=(5, 5))
    expected = Enumerated(member_matrices(axioms_in(name), 5), scores)
    for earlier in (1e4 * chance.normal(size=(9, 9, 9)), np.full((9, 9, 9), -np.inf)):
        family.distribution(earlier).marginals()
        assert family.distribution(scores).marginals() == pytest.approx(expected.marginals)
        check(family.distribution(scores), expected, scores)
