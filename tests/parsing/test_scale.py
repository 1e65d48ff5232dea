"""Long sentences, threads and processes."""

import json
import math
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.graphs.properties import properties
from tests.oracle import adjacency, graph_of
from tests.support import EXAMPLES


@pytest.fixture
def threads():
    yield nc.set_threads
    nc.set_threads(None)


def test_a_planted_nest_of_2000_vertices():
    n = 2000
    nested = nc.Digraph(n, [(0, dependent) for dependent in range(1, n)])
    scores = np.random.default_rng(0).uniform(-2, -1, (n, n)).astype(np.float32)
    scores[adjacency(nested)] = 1
    assert graph_of(nc.family("dag").distribution(scores).argmax()) == nested


@pytest.mark.parametrize("name", ["dag", "connected-multitree", "projective-tree"])
def test_longer_sentences_against_exact_counts_and_their_own_slope(name):
    family, n = nc.family(name), 150
    uniform = family.distribution(np.zeros((n, n)))
    assert uniform.log_partition() == pytest.approx(math.log(family.count(n)), rel=1e-13)
    assert uniform.entropy() == pytest.approx(math.log(family.count(n)), rel=1e-11)
    scores, direction = np.random.default_rng(0).normal(size=(2, n, n)) * [[[30]], [[1e-5]]]
    d = family.distribution(scores)
    up, down = family.distribution([scores + direction, scores - direction]).log_partition()
    assert (d.marginals() * direction).sum() == pytest.approx((up - down) / 2, rel=1e-5)
    for graph in (d.argmax(), *d.sample(2, seed=0), *d.top_k(3)[1]):
        assert properties(graph_of(graph)) >= set(family.axioms)
    assert scores[d.argmax()].sum() == pytest.approx(d.max())


def results(family, scores):
    d = family.distribution(scores, root="single")
    return d.argmax(), d.marginals(), d.sample(2, seed=3)


@pytest.fixture(scope="module")
def batch():
    return np.random.default_rng(0).integers(-2, 3, (500, 40, 40)).astype(np.float32)


@pytest.mark.parametrize(("name", "size", "n"), [("dag", 500, 40), ("dag+mh4", 100, 16)])
def test_the_number_of_threads_changes_nothing(name, size, n, batch, threads):
    threads(1)
    expected = results(nc.family(name), batch[:size, :n, :n])
    threads(3)
    np.testing.assert_equal(results(nc.family(name), batch[:size, :n, :n]), expected)


def test_the_callers_threads_share_an_mh4_family(batch):
    family, parts = nc.family("dag+mh4"), [batch[:9, :n, :n] for n in range(6, 15)]
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(results, [family] * len(parts), parts))
    np.testing.assert_equal(found, [results(family, part) for part in parts])


def test_an_mh4_family_survives_pickling_and_spawning(batch):
    family, scores = nc.family("dag+mh4"), batch[:9, :12, :12]
    expected = results(family, scores)
    np.testing.assert_equal(results(pickle.loads(pickle.dumps(family)), scores), expected)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        np.testing.assert_equal(pool.apply_async(results, (family, scores)).get(120), expected)


@pytest.mark.parametrize("name", ["dag+mh4", "rooted+mh4", "dag+rooted+mh4"])
def test_the_best_scores_of_a_treebank(name, shared_data):
    expected = json.loads((shared_data / "crossing-expected.json").read_bytes())["best"][name]
    with np.load(shared_data / "en_ewt-ud-dev.scores.npz") as file:
        sentences = list(file.values())
    lengths = list(map(len, sentences))
    scores = np.zeros((len(lengths), max(lengths), max(lengths)), np.float32)
    for padded, own, n in zip(scores, sentences, lengths, strict=True):
        padded[:n, :n] = own
    best = nc.family(name).distribution(scores, lengths, root="multi").argmax()
    assert len(expected) == 2001
    assert scores.sum((1, 2), float, where=best) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_family_works_in_other_processes(method, batch, threads):
    threads(2)  # The parent's pool is running when the child is made.
    family = nc.family("dag", [EXAMPLES / "rightward.foma"])
    expected = results(family, batch)
    with multiprocessing.get_context(method).Pool(1) as pool:
        np.testing.assert_equal(pool.apply_async(results, (family, batch)).get(120), expected)


def test_dask_with_processes(batch):
    family = nc.family("projective-tree")
    halves = [dask.delayed(results)(family, half) for half in np.split(batch[:40], 2)]
    graphs = [best for best, _, _ in dask.compute(*halves, scheduler="processes", num_workers=1)]
    np.testing.assert_equal(np.concatenate(graphs), results(family, batch[:40])[0])


def test_a_distribution_survives_pickling(batch):
    d = nc.family("dag").distribution(batch[:3], [40, 7, 9], words=[{3: "out"}] * 3)
    np.testing.assert_equal(pickle.loads(pickle.dumps(d)).marginals(), d.marginals())
