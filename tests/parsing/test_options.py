"""Labels, constraints on words, and relaxation."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.families.names import WORD_CONSTRAINTS
from tests.oracle import Enumerated, axioms_in, fits_frequencies, has_crossing, member_matrices
from tests.parsing.contract import check

LABELS = 3


def labelled_members(axioms, n):
    found = []
    for graph in member_matrices(axioms, n):
        for labels in product(range(LABELS), repeat=graph.sum()):
            found.append(np.zeros((n, n, LABELS), bool))
            found[-1][(*graph.nonzero(), list(labels))] = True
    return np.stack(found)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("name", "n"),
    [
        ("dag", 1),
        ("dag", 3),
        ("forest", 3),
        ("out-tree", 4),
        ("rooted+mh4", 3),
        ("out-tree+mh4", 4),
        ("polytree+mh4", 4),
    ],
)
def test_labelled_scores(name, n, dtype):
    family, chance = nc.family(name), np.random.default_rng(n)
    graphs, normal = labelled_members(axioms_in(name), n), chance.normal(size=(n, n, LABELS))
    sparse = np.where(chance.random(normal.shape) < 0.6, -np.inf, normal)
    for scores in (normal, normal.round(), sparse, 1e6 + normal, np.full_like(normal, -np.inf)):
        scores = scores.astype(dtype)
        scores[range(n), range(n)] = np.nan
        check(family.distribution(scores, labelled=True), Enumerated(graphs, scores), scores, k=40)


def test_labelled_samples_batches_and_two_labels_on_an_arc():
    family, scores = nc.family("polytree"), np.random.default_rng(0).normal(size=(2, 4, 4, LABELS))
    scores[1, 3] = scores[1, :, 3] = np.inf
    expected = Enumerated(labelled_members(family.axioms, 3), scores[1, :3, :3])
    d = family.distribution(scores, [4, 3], labelled=True)
    drawn = Counter(map(bytes, d.sample(8000, seed=0)[:, 1, :3, :3].copy()))
    assert fits_frequencies([drawn[bytes(g)] for g in expected.graphs], np.exp(expected.log_probs))
    assert d.marginals()[1, :3, :3] == pytest.approx(expected.marginals)
    assert (d.log_prob(d.argmax() | np.roll(d.argmax(), 1, -1)) == -np.inf).all()


def _is_projective(graphs, word):
    positions = range(graphs.shape[1])
    holds = np.ones(len(graphs), bool)
    for head, dependent in product(positions, positions):
        if min(word, dependent) < head < max(word, dependent):
            holds &= ~(graphs[:, head, word] & graphs[:, word, dependent])
    return holds


# Which of an array of graphs satisfy a constraint at one word.
MEANINGS = {
    None: lambda g, word: np.ones(len(g), bool),
    "leaf": lambda g, word: ~g[:, word].any(1),
    "at-most-one-head": lambda g, word: g[:, :, word].sum(1) < 2,
    "out": lambda g, word: g[:, :, word].sum(1) < 2,
    "heads-left": lambda g, word: ~g[:, word:, word].any(1),
    "heads-right": lambda g, word: ~g[:, :word, word].any(1),
    "root": lambda g, word: ~g[:, :, word].any(1),
    "single-root": lambda g, word: ~g[:, :, word].any(1) & (g[:, word].sum(1) == 1),
    "projective": _is_projective,
    "inverse": lambda g, word: (g[:, word] == g[:, :, word]).all(1),
    "oriented": lambda g, word: ~(g[:, word] & g[:, :, word]).any(1),
    "$SigmaIn | 0 # a head, or no edge": lambda g, word: g[:, :, word].any(1) | ~g[:, word].any(1),
}


def test_every_named_constraint_has_a_meaning():
    assert MEANINGS.keys() >= WORD_CONSTRAINTS.keys()


@pytest.mark.parametrize(
    ("constraint", "name"),
    [
        *product(list(MEANINGS)[1:], ["digraph", "connected-dag"]),
        *product(WORD_CONSTRAINTS, ["digraph+mh4", "out-tree+mh4"]),
    ],
)
def test_constraints_on_words(constraint, name):
    family, chance = nc.family(name), np.random.default_rng(len(constraint))
    choices = [None, None, constraint, constraint, "leaf"]
    words = [[choices[i] for i in chance.integers(5, size=n)] for n in (1, 2, 3, 4, 4, 4, 5, 5)]
    scores = chance.normal(size=(len(words), 5, 5))
    batch = family.distribution(scores, list(map(len, words)), words=words)
    for at, sentence in enumerate(words):
        n = len(sentence)
        graphs = member_matrices(axioms_in(name), n)
        for word, its_own in enumerate(sentence):
            graphs = graphs[MEANINGS[its_own](graphs, word)]
        own = scores[at, :n, :n]
        expected = Enumerated(graphs, own)
        check(family.distribution(own, words=sentence), expected, own)
        assert batch.log_partition()[at] == pytest.approx(expected.log_partition)


def test_a_foma_expression_on_a_word_is_refused_with_mh4():
    with pytest.raises(nc.InputError, match=r"foma expression.*in logic"):
        nc.family("dag+mh4").distribution(np.zeros((3, 3)), words={1: "$SigmaIn | 0"})


@pytest.mark.parametrize("name", ["dag", "digraph+mh4"])
def test_a_local_axiom_at_every_word_is_the_axiom(name):
    scores = np.random.default_rng(0).normal(size=(12, 12))
    for axiom in ("out", "projective"):
        everywhere = nc.family(name).distribution(scores, words=[axiom] * 12)
        assert everywhere.marginals() == pytest.approx(
            nc.family(f"{name}+{axiom}").distribution(scores).marginals()
        )


@pytest.mark.parametrize("name", ["dag", "dag+mh4", "rooted+mh4"])
def test_root_words_and_required_arcs_together(name):
    scores = np.random.default_rng(0).normal(size=(5, 5))
    required = np.zeros((5, 5), bool)
    required[3, 2] = True
    g = member_matrices(axioms_in(name), 5)
    g = g[MEANINGS["single-root"](g, 0) & MEANINGS["leaf"](g, 2) & g[:, 3, 2]]
    words = {0: "projective", 2: "leaf"}
    d = nc.family(name).distribution(scores, root="single", required=required, words=words)
    check(d, Enumerated(g, scores), scores)


@pytest.mark.parametrize("margin", [0, 0.5, np.inf])
@pytest.mark.parametrize(
    "names",
    [("out-tree", "connected-dag"), ("out-tree", "out-tree+mh4"), ("rooted", "rooted+mh4")],
    ids=" to ".join,
)
def test_relaxation(names, margin):
    scores = np.random.default_rng(0).normal(size=(60, 4, 4)).astype(np.float32)
    if "mh4" in names[1]:  # One tree, whose arcs cross.
        scores[0] = -np.inf
        scores[0, [0, 0, 1], [1, 2, 3]] = 0
    else:  # Two words with no head: no tree.
        scores[0, :, :2] = -np.inf
    first, second = (nc.family(name).distribution(scores) for name in names)
    graphs, fell_back = first.relax(second, margin)
    members = [member_matrices(axioms_in(name), 4) for name in names]
    for own, graph, is_wide in zip(scores, graphs, fell_back, strict=True):
        narrow, wide = (Enumerated(each, own) for each in members)
        assert is_wide == (narrow.max == -np.inf or wide.max - narrow.max > margin + 1e-12)
        chosen = wide if is_wide else narrow
        assert chosen.totals[chosen.index(graph)] == pytest.approx(chosen.max)
    assert 0 < fell_back.sum() < 60
    assert "mh4" not in names[1] or (has_crossing(graphs) == fell_back).all()
