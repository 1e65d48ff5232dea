"""Families by brute force from the definitions. Nothing here touches an automaton."""

from functools import cache
from itertools import combinations

import numpy as np

from ncdigraphs.corpora.lines import read_one
from ncdigraphs.graphs.brute import census
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import WITNESS_AGAINST

SIZES = range(1, 6)
PAPER_AXIOMS = [axiom for axiom in WITNESS_AGAINST if axiom != "rooted"]
AXIOM_SETS = [axioms for size in range(9) for axioms in combinations(PAPER_AXIOMS, size)]
DISTINCT_FAMILIES = 50
WITH_LOGIC = [("rooted",), ("acyclic", "rooted"), ("projective", "oriented", "rooted")]


def name_of(axioms):
    return "+".join(["digraph", *axioms])


def members(axioms, n):
    return [g for held, graphs in census(n).items() if held.issuperset(axioms) for g in graphs]


def extent(axioms):
    """The members up to 5 vertices, as whole groups of the census."""
    return frozenset((n, held) for n in SIZES for held in census(n) if held.issuperset(axioms))


@cache
def distinct_families():
    first = {}
    for axioms in AXIOM_SETS:
        first.setdefault(extent(axioms), axioms)
    assert len(first) == DISTINCT_FAMILIES
    return list(first.values())


def contract_families():
    """The paper's families, and some that logic has a part in."""
    return [*distinct_families(), *WITH_LOGIC]


def adjacency(graph, n=None):
    matrix = np.zeros((n or graph.n,) * 2, bool)
    for arc in graph.arcs:
        matrix[arc] = True
    return matrix


def read_graph(line):
    return read_one(line, root=False).graph


def graph_of(matrix, n=None):
    return Digraph(n or len(matrix), zip(*np.nonzero(matrix), strict=True))


@cache
def _matrices(n):
    return {held: np.stack(list(map(adjacency, graphs))) for held, graphs in census(n).items()}


def member_matrices(axioms, n):
    chosen = [stack for held, stack in _matrices(n).items() if held.issuperset(axioms)]
    return np.concatenate([np.zeros((0, n, n), bool), *chosen])


class Enumerated:
    """A distribution over a list of graphs, given as an array shaped (graphs, *scores.shape)."""

    def __init__(self, graphs, scores):
        flat = graphs.reshape(len(graphs), scores.size)
        forbidden = (scores == -np.inf).ravel()
        self.graphs = graphs[~flat[:, forbidden].any(1)]
        flat = self.graphs.reshape(-1, scores.size).astype(float)
        self.totals = flat @ np.where(np.isfinite(scores), scores, 0).ravel().astype(float)
        self.max = self.log_partition = self.totals.max(initial=-np.inf)
        if len(self.graphs):
            relative = self.totals - self.max
            self.log_partition += np.log(np.exp(relative).sum())
            self.log_probs = relative - np.log(np.exp(relative).sum())
            self.marginals = (np.exp(self.log_probs) @ flat).reshape(scores.shape)
            self.entropy = -np.exp(self.log_probs) @ self.log_probs

    def index(self, graph):
        """Where a graph stands in the list. Fails if it is not possible."""
        (index,) = np.flatnonzero((self.graphs == graph).reshape(len(self.graphs), -1).all(1))
        return index


def fits_frequencies(observed, probabilities):
    """Pearson's chi-squared test, at four standard deviations. Rare outcomes are pooled."""
    observed, expected = np.asarray(observed), np.asarray(probabilities) * sum(observed)
    rare = expected < 5
    if rare.any():
        observed = np.append(observed[~rare], observed[rare].sum())
        expected = np.append(expected[~rare], expected[rare].sum())
    freedom = len(expected) - 1
    return ((observed - expected) ** 2 / expected).sum() <= freedom + 4 * (2 * freedom) ** 0.5 + 5
