"""Families by brute force from the definitions. Nothing here touches an automaton."""

from functools import cache
from itertools import accumulate, combinations, product

import numpy as np

from ncdigraphs.corpora.formats.lines import read_one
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


def has_label(label, *names):
    """Whether a label is one of these, or a subtype of one."""
    return any(label == name or label.startswith(name + ":") for name in names)


def reached_from(start, arcs):
    found = [start]
    for vertex in found:
        found += [d for head, d in arcs if head == vertex and d not in found]
    return found


def _dependents_of_function_words():
    rows = {
        "goeswith": "",
        "punct": "punct",
        "fixed": "goeswith reparandum conj",
        "cc": "fixed",
        "aux cop": "cc",
        "mark case clf": "advmod obl",
        "det": "det case clf flat compound discourse parataxis",
    }
    allowed = accumulate(more.split() for more in rows.values())
    return {word: own for row, own in zip(rows, allowed, strict=True) for word in row.split()}


MAY_HAVE = _dependents_of_function_words()
UNIVERSAL = {
    *("nsubj", "obj", "iobj", "csubj", "ccomp", "xcomp", "obl", "vocative", "expl", "dislocated"),
    *("advcl", "advmod", "discourse", "aux", "cop", "mark", "nmod", "appos", "nummod", "acl"),
    *("amod", "det", "clf", "case", "conj", "cc", "fixed", "flat", "list", "parataxis"),
    *("compound", "orphan", "goeswith", "reparandum", "punct", "root", "dep"),
}


def broken_ud_rules(arcs):
    """The numbers of the rules of `ud` that a dict from arcs to labels breaks. ROOT is 0."""
    broken, types = set(), {arc: label.partition(":")[0] for arc, label in arcs.items()}
    for (head, word), kind in types.items():
        if (kind == "root") != (head == 0):
            broken.add(1)
        if kind in ("conj", "fixed", "flat", "goeswith", "appos") and word < head:
            broken.add(2)
        if kind in MAY_HAVE and any(
            own not in MAY_HAVE[kind] for (above, _), own in types.items() if above == word
        ):
            broken.add(4)
        if kind == "punct" and not _is_projective_punctuation(head, word, arcs):
            broken.add(5)
        if kind not in UNIVERSAL:
            broken.add(6)
        between = range(min(head, word) + 1, max(head, word))
        if kind == "goeswith" and any(types.get((head, other)) != kind for other in between):
            broken.add(7)
    roots = [head for head, _ in arcs if head == 0]
    objects = [head for (head, _), kind in types.items() if kind == "obj"]
    subjects = [
        head
        for (head, _), label in arcs.items()
        if has_label(label, "nsubj", "csubj") and label.split(":")[1:2] != ["outer"]
    ]
    if any(len(set(heads)) < len(heads) for heads in (roots, objects, subjects)):
        broken.add(3)
    return broken


def _is_projective_punctuation(head, mark, arcs):
    between = range(min(head, mark) + 1, max(head, mark))
    over = (arc for arc in arcs if min(arc) < mark < max(arc) and not min(arc) <= head <= max(arc))
    return set(between) <= set(reached_from(head, arcs)) and all(
        mark in reached_from(start, arcs) for start, _ in over
    )


def obeys_ud(n, arcs):
    return not broken_ud_rules(arcs)


def obeys_enhanced_ud(n, arcs):
    return len(reached_from(0, arcs)) == n and 1 not in broken_ud_rules(arcs)


def labelled_arcs(graph, names):
    """An array shaped (n, n, labels) as a dict from arcs to labels."""
    return {(head, word): names[label] for head, word, label in np.argwhere(graph).tolist()}


def labelled_matrices(graphs, scores, names, obeys):
    """Each way to label these graphs that has a finite score, and that `obeys(n, arcs)`."""
    n, is_open, cells, count = len(scores), scores > -np.inf, [], 0
    for graph in graphs[~graphs[:, ~is_open.any(-1)].any(1)]:
        arcs = list(map(tuple, np.argwhere(graph).tolist()))
        for labels in product(*(np.flatnonzero(is_open[arc]).tolist() for arc in arcs)):
            chosen = dict(zip(arcs, labels, strict=True))
            if obeys(n, {arc: names[label] for arc, label in chosen.items()}):
                cells += [(count, *arc, label) for arc, label in chosen.items()]
                count += 1
    found = np.zeros((count, *scores.shape), bool)
    found[tuple(np.array(cells, int).reshape(-1, 4).T)] = True
    return found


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
            marginals = self.marginals.ravel()
            self.wrong_arcs = marginals.sum() + flat @ (1 - 2 * marginals)  # Expected, for each.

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


def is_tree(heads):
    """Whether every vertex leads up to the only one whose head is None."""
    for vertex in range(len(heads)):
        for _ in heads:
            vertex = vertex if vertex is None else heads[vertex]
        if vertex is not None:
            return False
    return heads.count(None) == 1


@cache
def trees(n, root=None):
    """(trees, n, n): all of them, from every assignment of heads."""
    if root:
        found = trees(n)[~trees(n)[:, :, 0].any(1)]
        return found[found[:, 0].sum(1) == 1] if root == "single" else found
    choices = [[None, *(head for head in range(n) if head != word)] for word in range(n)]
    heads = np.array(list(filter(is_tree, product(*choices))), float)
    return heads[:, None, :] == np.arange(n)[:, None]
