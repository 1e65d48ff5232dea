"""Families by brute force from the definitions. Nothing here touches an automaton."""

from functools import cache
from itertools import combinations, product

import numpy as np

from ncdigraphs.corpora.lines import read_one
from ncdigraphs.families.names import FAMILIES
from ncdigraphs.graphs.brute import census, chords, edge_sets, mh4_chord_sets
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.properties import WITNESS_AGAINST

SIZES = range(1, 6)
PAPER_AXIOMS = [axiom for axiom in WITNESS_AGAINST if axiom != "rooted"]
AXIOM_SETS = [axioms for size in range(9) for axioms in combinations(PAPER_AXIOMS, size)]
DISTINCT_FAMILIES = 50
WITH_LOGIC = [("rooted",), ("acyclic", "rooted"), ("projective", "oriented", "rooted")]
# In a list of axioms, "mh4" widens the space, as it does in a name.
WITH_MH4 = [
    (*sorted(axioms), "mh4")
    for axioms in dict.fromkeys([*FAMILIES.values(), frozenset(["rooted"])])
    if "unambiguous" not in axioms
]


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
    """The paper's families, some that logic has a part in, and the named MH4 ones."""
    return [*distinct_families(), *WITH_LOGIC, *WITH_MH4]


def axioms_in(name):
    """The axioms of a name such as "dag+rooted+mh4"."""
    return tuple(axiom for part in name.split("+") for axiom in sorted(FAMILIES.get(part, [part])))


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


def _each_choice(choices, n):
    """The matrices that take one list of arcs from each of the choices."""
    graphs = np.zeros((1, n, n), bool)
    for options in choices:
        added = np.stack([adjacency(Digraph(n, arcs)) for arcs in options])
        graphs = (graphs[:, None] | added).reshape(-1, n, n)
    return graphs


def _closure(arcs):
    """Where a path of one arc or more leads. The last axis runs over graphs."""
    paths = arcs.copy()
    for via in range(len(arcs)):
        paths |= paths[:, via, None] & paths[None, via]
    return paths


def axioms_held(graphs):
    """For each axiom but "unambiguous", which of an array of graphs satisfy it."""
    arcs = np.ascontiguousarray(graphs.transpose(1, 2, 0))
    n, inverse = len(arcs), arcs.transpose(1, 0, 2)
    paths, linked = _closure(arcs), _closure(arcs | inverse)
    components = sum(~linked[vertex, :vertex].any(0) for vertex in range(n))
    covered = np.zeros(len(graphs), bool)
    for head, vertex, dependent in product(range(n), repeat=3):
        if min(vertex, dependent) < head < max(vertex, dependent):
            covered |= arcs[head, vertex] & arcs[vertex, dependent]
    return {
        "acyclic-u": (arcs | inverse).sum((0, 1), np.uint8) // 2 == n - components,
        "connected": components == 1,
        "acyclic": ~paths[range(n), range(n)].any(0),
        "projective": ~covered,
        "inverse": (arcs == inverse).all((0, 1)),
        "out": (arcs.sum(0, np.uint8) < 2).all(0),
        "oriented": ~(arcs & inverse).any((0, 1)),
        "rooted": paths[0, 1:].all(0),
    }


def has_crossing(graphs):
    edges, found = graphs | graphs.transpose(0, 2, 1), np.zeros(len(graphs), bool)
    for a, b, c, d in combinations(range(graphs.shape[1]), 4):
        found |= edges[:, a, c] & edges[:, b, d]
    return found


@cache
def _mh4_digraphs(n):
    """Each set of edges in each orientation, and the axioms that they satisfy."""
    graphs = np.concatenate(
        [
            _each_choice([([(u, v)], [(v, u)], [(u, v), (v, u)]) for u, v in edges], n)
            for edges in edge_sets(n, mh4=True)
        ]
    )
    return graphs, axioms_held(graphs)


@cache
def _mh4_graphs(n):
    """The undirected ones, which can be listed for up to 7 vertices."""
    chosen = np.array(sorted(mh4_chord_sets(n)))
    crossable = np.zeros((len(chosen), n, n), bool)
    for bit, (u, v) in enumerate(chords(n)):
        crossable[:, u, v] = crossable[:, v, u] = chosen >> bit & 1
    others = [edge for edge in combinations(range(n), 2) if edge not in chords(n)]
    free = _each_choice([([], [(u, v), (v, u)]) for u, v in others], n)
    graphs = (crossable[:, None] | free).reshape(-1, n, n)
    return graphs, axioms_held(graphs)


@cache
def _mh4_out_trees(n):
    """Each undirected tree, with its edges turned away from each vertex."""
    trees, found = member_matrices(axioms_in("tree+mh4"), n), []
    for root in range(n):
        arcs, reached = np.zeros_like(trees), np.tile(np.arange(n) == root, (len(trees), 1))
        for _ in range(n - 1):
            arcs |= trees & reached[:, :, None] & ~reached[:, None, :]
            reached |= arcs.any(1)
        found.append(arcs)
    graphs = np.concatenate(found)
    return graphs, axioms_held(graphs)


def _mh4_matrices(axioms, n):
    if n in SIZES:
        graphs, held = _mh4_digraphs(n)
    elif "inverse" in axioms:
        graphs, held = _mh4_graphs(n)
    else:
        assert axioms >= FAMILIES["out-tree"], "too many graphs to list"
        graphs, held = _mh4_out_trees(n)
    return graphs[np.all([np.ones(len(graphs), bool), *(held[axiom] for axiom in axioms)], 0)]


def member_matrices(axioms, n):
    if "mh4" in axioms:
        return _mh4_matrices(set(axioms) - {"mh4"}, n)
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
            self.entropy = -(np.exp(self.log_probs) * self.log_probs).sum()

    def index(self, graph):
        """Where a graph stands in the list. Fails if it is not possible."""
        rows = self.graphs.reshape(len(self.graphs), -1).view(f"S{graph.size}")
        (index,) = np.flatnonzero(rows == graph.astype(bool).tobytes())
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
