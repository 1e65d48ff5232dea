"""`spanning-tree` against every assignment of heads."""

import pickle
from itertools import permutations, product

import networkx as nx
import numpy as np
import pytest

import ncdigraphs as nc
from tests import oracle
from tests.oracle import trees
from tests.parsing import contract
from tests.parsing.cases import random_scores, with_few_labels
from tests.support import EXAMPLES, refusal

ROOTS = [None, "multi", "single"]
DTYPES = [np.float32, np.float64]
KINDS = ["normal", "ties", "zeros", "forbidden", "cycles"]
UD_LABELS = ["root", "nsubj", "nsubj:pass", "obj", "conj", "punct", "case", "det", "dep"]
ADVICE = r"out-tree\+mh4"


def spanning(*arguments, **options):
    return nc.family("spanning-tree").distribution(*arguments, **options)


def networkx_max(scores, root):
    n = len(scores)
    arcs = [(u, v) for u, v in permutations(range(n), 2) if v or not root]
    # The scores are small, so the best tree pays this only once.
    toll = 1000 * (root == "single")
    graph = nx.DiGraph()
    graph.add_weighted_edges_from((u, v, scores[u, v] - toll * (u == 0)) for u, v in arcs)
    return sum(scores[arc] for arc in nx.maximum_spanning_arborescence(graph).edges)


@pytest.fixture
def threads():
    yield nc.set_threads
    nc.set_threads(None)


@pytest.mark.parametrize("n", range(1, 7))
def test_the_oracle_has_as_many_trees_as_cayleys_formula_says(n):
    assert len(trees(n)) == n ** (n - 1) == n * len(trees(n, "multi"))


@pytest.mark.parametrize("n", range(1, 5))
def test_the_members_among_all_digraphs(n):
    family, arcs = nc.family("spanning-tree"), list(permutations(range(n), 2))
    subsets = product([False, True], repeat=len(arcs))
    graphs = (nc.Digraph(n, [a for a, on in zip(arcs, own, strict=True) if on]) for own in subsets)
    assert {graph for graph in graphs if graph in family} == set(map(oracle.graph_of, trees(n)))


def test_a_tree_that_is_not_mh4_is_a_member():
    graphs = map(oracle.graph_of, trees(6, "single"))
    narrower = nc.family("out-tree+mh4")
    assert next(graph for graph in graphs if graph not in narrower) in nc.family("spanning-tree")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("root", ROOTS)
def test_the_best_trees(root, kind, dtype):
    rng = np.random.default_rng(1)
    for n in [1, 2, 3, 4, 5, 6]:
        scores = random_scores(rng, (n, n), kind, dtype)
        expected = oracle.Enumerated(trees(n, root), scores)
        contract.check_best(spanning(scores, root=root), expected, scores)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("root", "n"), [(None, 4), ("multi", 5), ("single", 5)])
def test_the_whole_list_of_trees(root, n, kind):
    scores = random_scores(np.random.default_rng(2), (n, n), kind)
    expected = oracle.Enumerated(trees(n, root), scores)
    contract.check_best(spanning(scores, root=root), expected, scores, len(trees(n, root)) + 3)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("mask", [-1e9, -1e30, "lowest"])
@pytest.mark.parametrize("root", ROOTS)
def test_a_finite_mask_does_not_round_away_the_other_scores(root, mask, dtype):
    rng, mask = np.random.default_rng(3), np.finfo(dtype).min if mask == "lowest" else mask
    for n in [3, 4, 4, 5, 5, 5, 6]:
        graphs, scores = trees(n, root), random_scores(rng, (n, n), "normal", dtype)
        is_masked = (rng.random((n, n)) < 0.6) & ~graphs[rng.integers(len(graphs))]
        expected = oracle.Enumerated(graphs, np.where(is_masked, -np.inf, scores))
        d = spanning(np.where(is_masked, dtype(mask), scores), root=root)
        # The tolerance comes from the scores without the mask.
        contract.check_best(d, expected, scores, k=min(3, len(expected.graphs)))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("mask", [-1e9, -1e30, "lowest"])
@pytest.mark.parametrize("root", ROOTS)
def test_a_finite_mask_is_taken_as_seldom_as_can_be(root, mask, dtype):
    rng, mask = np.random.default_rng(4), np.finfo(dtype).min if mask == "lowest" else mask
    for n in [3, 4, 4, 5, 5, 5, 6]:
        graphs, is_masked = trees(n, root), rng.random((n, n)) < 0.8
        d = spanning(np.where(is_masked, mask, rng.normal(size=(n, n))).astype(dtype), root=root)
        fewest = int((graphs & is_masked).sum((1, 2)).min())
        if fewest * float(mask) == -np.inf:  # The sum is beyond float64, as it is in a chart.
            assert d.max() == -np.inf
        else:
            assert (graphs == d.argmax()).all((1, 2)).any() and np.isfinite(d.max())
            assert (d.argmax() & is_masked).sum() == fewest


@pytest.mark.parametrize("root", ROOTS)
def test_required_arcs(root):
    """They are drawn freely, so some clash: two heads, a cycle, a forbidden arc, a second root."""
    rng, has_member = np.random.default_rng(5), set()
    for kind, n, size in product(KINDS, [3, 5], [1, 2, 3]):
        scores, required = random_scores(rng, (n, n), kind), np.zeros((n, n), bool)
        required[tuple(rng.choice(list(permutations(range(n), 2)), size).T)] = True
        graphs = trees(n, root)
        expected = oracle.Enumerated(graphs[graphs[:, required].all(1)], scores)
        contract.check_best(spanning(scores, root=root, required=required), expected, scores)
        has_member.add(len(expected.graphs) > 0)
    assert has_member == {False, True}


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("root", ROOTS)
def test_labels_and_a_required_label(root, dtype):
    rng, names = np.random.default_rng(6), ["a", "b"]
    for kind, n in zip(KINDS, [4, 4, 2, 4, 3], strict=True):
        scores = random_scores(rng, (n, n, 2), kind, dtype)
        graphs = oracle.labelled_matrices(trees(n, root), scores, names, lambda *_: True)
        d = spanning(scores, root=root, labels=names)
        contract.check_best(d, oracle.Enumerated(graphs, scores), scores, k=20)
        required = np.zeros(scores.shape, bool)
        required[0, n - 1, 1] = True
        d = spanning(scores, root=root, labelled=True, required=required)
        contract.check_best(d, oracle.Enumerated(graphs[graphs[:, 0, -1, 1]], scores), scores)


@pytest.mark.parametrize("root", ROOTS)
def test_word_constraints_that_are_masks(root):
    rng, names = np.random.default_rng(7), [None, None, "leaf", "heads-left", "heads-right"]
    for kind, n in product(KINDS, [2, 4, 6]):
        scores, graphs = random_scores(rng, (n, n), kind), trees(n, root)
        words = [names[at] for at in rng.integers(len(names), size=n)]
        for word, name in enumerate(words):
            banned = {
                None: graphs[:, word, :0],
                "leaf": graphs[:, word],
                "heads-left": graphs[:, word:, word],
                "heads-right": graphs[:, :word, word],
            }
            graphs = graphs[~banned[name].any(1)]
        d = spanning(scores, root=root, words=words)
        contract.check_best(d, oracle.Enumerated(graphs, scores), scores)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("root", ROOTS)
def test_a_batch_with_nan_in_its_padding_and_diagonal(root, dtype):
    rng = np.random.default_rng(8)
    lengths = rng.integers(2, 7, 37)
    batch, expected = np.full((len(lengths), 8, 8), np.nan, dtype), []
    for padded, n in zip(batch, lengths, strict=True):
        padded[:n, :n] = scores = random_scores(rng, (n, n), rng.choice(["ties", "cycles"]), dtype)
        np.fill_diagonal(padded, np.nan)
        expected.append(oracle.Enumerated(trees(n, root), scores))
    before, d = batch.copy(), spanning(batch, lengths, root)
    best, (totals, graphs) = d.argmax(), d.top_k(3)
    assert d.max() == pytest.approx([own.max for own in expected], abs=1e-5)
    for at, (own, n) in enumerate(zip(expected, lengths, strict=True)):
        assert best[at].sum() == n - 1
        assert own.totals[own.index(best[at, :n, :n])] == pytest.approx(own.max, abs=1e-5)
        top = np.sort(own.totals)[::-1][:3]
        found = [own.index(graph[:n, :n]) for graph in graphs[: len(top), at]]
        assert own.totals[found] == pytest.approx(top, abs=1e-5)
        assert totals[:, at] == pytest.approx([*top, *[-np.inf] * (3 - len(top))], abs=1e-5)
    np.testing.assert_equal(batch, before)


def test_a_sentence_with_no_tree_is_named():
    scores = np.zeros((3, 4, 4))
    scores[1, :, 2] = -np.inf
    d = spanning(scores, root="single")
    assert d.max().tolist() == [0, -np.inf, 0]
    with pytest.raises(nc.NoMemberError, match="sentence 1"):
        d.argmax()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("root", ROOTS)
def test_the_rules_of_ud(root, kind):
    rng, family = np.random.default_rng(9), nc.family("spanning-tree+ud")
    for n, most, dtype in [(3, 5, np.float32), (4, 2, np.float32), (5, 1, np.float64)]:
        scores = random_scores(rng, (n, n, len(UD_LABELS)), kind, dtype)
        scores = with_few_labels(rng, scores, most)
        graphs = oracle.labelled_matrices(trees(n, root), scores, UD_LABELS, oracle.obeys_ud)
        d = family.distribution(scores, root=root, labels=UD_LABELS)
        contract.check_best(d, oracle.Enumerated(graphs, scores), scores)


OWN_AXIOMS = {
    "forall x : exists<=2 y : x -> y": lambda n, arcs: all(
        sum(head == x for head, _ in arcs) <= 2 for x in range(n)
    ),
    "forall x, y : x -> y implies x < y or Next(y, x)": lambda n, arcs: all(
        y >= x - 1 for x, y in arcs
    ),
    "forall x : Next(first, x) implies x ->* last": lambda n, arcs: (
        n - 1 in oracle.reached_from(1, arcs)
    ),
    "exists a, b, c, d : a < b and b < c and c < d and Edge(a, c) and Edge(b, d)": lambda n, arcs: (
        any(min(one) < min(other) < max(one) < max(other) for one in arcs for other in arcs)
    ),
}


@pytest.mark.parametrize("root", ROOTS)
@pytest.mark.parametrize("formula", OWN_AXIOMS, ids=["count", "mask", "path", "crossing"])
def test_a_users_axiom(formula, root, axiom_file):
    family = nc.family("spanning-tree", axiom_file(f"define Constraint {formula} ;", "mine.mso"))
    rng = np.random.default_rng(10)
    for n in [3, 5 if root else 4]:
        graphs = list(map(oracle.graph_of, trees(n, root)))
        obeys = [OWN_AXIOMS[formula](n, graph.arcs) for graph in graphs]
        assert [graph in family for graph in graphs] == obeys
        for kind in KINDS:
            scores = random_scores(rng, (n, n), kind)
            expected = oracle.Enumerated(trees(n, root)[obeys], scores)
            contract.check_best(family.distribution(scores, root=root), expected, scores)


@pytest.mark.parametrize("kind", ["normal", "ties", "cycles"])
@pytest.mark.parametrize("root", ROOTS)
def test_longer_sentences_against_networkx(root, kind):
    rng = np.random.default_rng(11)
    for n in [9, 33 if (root, kind) == ("single", "cycles") else 17]:
        scores = random_scores(rng, (n, n), kind, np.float32).astype(float)
        expected = networkx_max(scores, root)
        for dtype in DTYPES:
            d = spanning(scores.astype(dtype), root=root)
            best = d.argmax()
            assert nx.is_arborescence(nx.DiGraph(best))
            assert not (root and best[:, 0].any()) and (root != "single" or best[0].sum() == 1)
            assert [d.max(), scores[best].sum()] == pytest.approx([expected] * 2, abs=1e-4)


def test_a_thousand_vertices_whose_cycles_nest():
    """Each word but the first prefers the one before it, and ROOT is only worth its last arc."""
    n = 1000
    scores, words = np.full((n, n), -10, np.float32), np.arange(1, n - 1)
    scores[words, words + 1], scores[words + 1, words] = 2, 1
    scores[0], scores[0, -1] = -5000, -20
    best = spanning(scores, root="single").argmax()
    # From the last word, a jump to the first costs 10, and opens the better of the two chains.
    assert best.argmax(0)[1:].tolist() == [n - 1, *range(1, n - 2), 0]


@pytest.mark.parametrize("name", ["spanning-tree", "spanning-tree+ud"])
def test_the_number_of_threads_changes_nothing(name, threads):
    rng, results = np.random.default_rng(12), []
    scores = random_scores(rng, (48, 24, 24, 3), "ties", np.float32)
    lengths = rng.integers(2, 25, len(scores))
    for count in [1, 2]:
        threads(count)
        d = nc.family(name).distribution(scores, lengths, "single", labels=["root", "dep", "conj"])
        results.append((d.max(), d.argmax(), *d.top_k(2)))
    np.testing.assert_equal(*results)


NEEDING_A_GRAMMAR = {
    "log_partition": lambda family, d: d.log_partition(),
    "marginals": lambda family, d: d.marginals(),
    "entropy": lambda family, d: d.entropy(),
    "mbr": lambda family, d: d.mbr(),
    "log_prob": lambda family, d: d.log_prob(d.argmax()),
    "kl": lambda family, d: d.kl(d),
    "a sample of parses": lambda family, d: d.sample(1, seed=0),
    "count by grammar": lambda family, d: family.count(3),
    "count by contraction": lambda family, d: family.count(3, "contraction"),
    "count by cascade": lambda family, d: family.count(3, "cascade"),
    "count by brute": lambda family, d: family.count(3, "brute"),
    "sample": lambda family, d: family.sample(3, seed=0),
    "graphs": lambda family, d: list(family.graphs(3)),
    "formula": lambda family, d: family.formula(),
    "<=": lambda family, d: family <= nc.family("out-tree+mh4"),
    ">=": lambda family, d: family >= nc.family("out-tree+mh4"),
}


@pytest.mark.parametrize("name", ["spanning-tree", "spanning-tree+ud"])
@pytest.mark.parametrize("call", NEEDING_A_GRAMMAR)
def test_what_needs_a_grammar_is_refused(call, name):
    family = nc.family(name)
    d = family.distribution(np.zeros((3, 3, 2)), root="single", labels=["root", "dep"])
    with pytest.raises(nc.Error, match=ADVICE):
        NEEDING_A_GRAMMAR[call](family, d)


@pytest.mark.parametrize(
    "command",
    [
        "compile -f spanning-tree",
        "formula -f spanning-tree",
        "count -n 3 -f spanning-tree",
        "enumerate -n 3 -f spanning-tree",
        "sample -n 3 -f spanning-tree",
        "compare spanning-tree digraph",
    ],
)
def test_a_command_that_needs_a_grammar_is_refused(command):
    assert "out-tree+mh4" in refusal(*command.split())


def test_a_set_variable_is_refused():
    with pytest.raises(nc.InputError, match=ADVICE):
        nc.family("spanning-tree", EXAMPLES / "bipartite.mso")


def test_a_foma_file_is_refused_with_other_advice_since_mh4_takes_none_either():
    with pytest.raises(nc.InputError, match=r"rightward\.foma.*in a \.mso file"):
        nc.family("spanning-tree", EXAMPLES / "rightward.foma")


@pytest.mark.parametrize("constraint", ["single-root", "NotB* SigmaOut NotB*"])
def test_a_word_constraint_that_is_no_mask_is_refused(constraint):
    with pytest.raises(nc.InputError, match=ADVICE):
        spanning(np.zeros((4, 4)), words={1: constraint}).argmax()


def test_the_family_still_parses_after_pickling():
    family = pickle.loads(pickle.dumps(nc.family("spanning-tree")))
    scores = random_scores(np.random.default_rng(0), (4, 4), "normal")
    expected = oracle.Enumerated(trees(4, None), scores)
    contract.check_best(family.distribution(scores), expected, scores, k=3)
