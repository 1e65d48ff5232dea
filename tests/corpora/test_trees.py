from itertools import product

import networkx as nx
import numpy as np
import pytest

from ncdigraphs.corpora.trees import basic_heads


@pytest.mark.parametrize("n", [3, 5, 9, 20])
def test_the_tree_is_the_best_one(n):
    chance = np.random.default_rng(n)
    for _ in range(30):
        scores = chance.integers(1, 30, size=(n, n))
        arcs = {(int(chance.integers(v)), v) for v in range(1, n)}
        arcs |= {(u, v) for u, v in product(range(1, n), repeat=2) if chance.random() < 0.4}
        arcs = {(u, v) for u, v in arcs if u != v}
        tree = [(u, v) for v, u in basic_heads(arcs, scores.item).items()]
        assert set(tree) <= arcs and len(tree) == n - 1 and nx.is_arborescence(nx.DiGraph(tree))
        graph = nx.DiGraph((u, v, {"weight": scores.item(u, v)}) for u, v in arcs)
        best = nx.maximum_spanning_arborescence(graph)
        assert sum(scores[arc] for arc in tree) == best.size("weight")


def test_words_out_of_reach_keep_their_best_arc():
    arcs = [(0, 1), (2, 3), (3, 2), (4, 3), (2, 1)]
    assert basic_heads(arcs, lambda head, _: head) == {1: 0, 2: 3, 3: 4}


def test_a_word_under_empty_nodes_takes_their_head():
    arcs = [(0, 1), (1, 2), (2, 3), (3, 4), (1, 5)]
    assert basic_heads(arcs, lambda head, _: head, {2, 3}) == {1: 0, 4: 1, 5: 1}


@pytest.mark.parametrize("other", [-1.0, -np.inf])
def test_an_empty_root_leaves_one_word_as_the_root(other):
    def score(head, dependent):
        return dependent if head == 0 else other

    assert basic_heads([(0, 2), (2, 1), (2, 3)], score, {2}, single_root=True) == {3: 0, 1: 3}
