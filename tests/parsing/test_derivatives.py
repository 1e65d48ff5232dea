"""Second-order quantities and their gradients, against brute force under autograd."""

import warnings
from itertools import permutations, product

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.graphs.brackets import first_crossing
from ncdigraphs.graphs.properties import WITNESS_AGAINST
from tests.oracle import adjacency
from tests.support import needs_module

torch = pytest.importorskip("torch")


def members(name, n):
    """Every digraph of up to four vertices is MH4."""
    family, pairs = nc.family(name), list(permutations(range(n), 2))
    subsets = product([False, True], repeat=len(pairs))
    graphs = (nc.Digraph(n, np.array(pairs, int).reshape(-1, 2)[list(kept)]) for kept in subsets)
    graphs = (g for g in graphs if "mh4" in name or not first_crossing(g.arcs))
    fitting = (g for g in graphs if not any(WITNESS_AGAINST[a](g) for a in family.axioms))
    return np.stack(list(map(adjacency, fitting)))


def with_labels(graphs):
    """Each graph under each choice between two labels."""
    found = []
    for graph in graphs:
        for labels in product(range(2), repeat=graph.sum()):
            found.append(np.zeros((*graph.shape, 2), bool))
            found[-1][(*graph.nonzero(), list(labels))] = True
    return np.stack(found)


def by_enumeration(graphs, scores, others):
    graphs = torch.tensor(
        graphs[~(graphs & (scores == -torch.inf).numpy()).reshape(len(graphs), -1).any(1)]
    )
    totals, rivals = (torch.where(graphs, each, 0).flatten(1).sum(1) for each in (scores, others))
    logs = totals.log_softmax(0)
    return {
        "log_partition": totals.logsumexp(0),
        "marginals": torch.tensordot(logs.exp(), graphs.double(), 1),
        "entropy": -logs.exp() @ logs,
        "top_k": totals.topk(2).values,
        "expected": logs.exp() @ rivals,
    }


@pytest.mark.parametrize("scale", [1, 150])  # Scaled products, and logarithms.
@pytest.mark.parametrize(
    ("name", "labelled"),
    [("dag", False), ("dag", True), ("rooted+mh4", False), ("out-tree+mh4", True)],
)
def test_values_and_gradients(name, labelled, scale):
    torch.manual_seed(0)
    lengths, shape = [4, 3], (2, 5, 5, 2)[: 3 + labelled]
    scores, others = torch.randn(2, *shape, dtype=torch.float64)
    scores[:, 0, 1] += 5 * (scale - 1)
    scores[0, 3, 1] = scores[1, 2, 1, *[0] * labelled] = -torch.inf
    scores[:, 4] = others[:, 4] = scores[1, :, 3] = scores[0, 2, 2] = torch.nan
    required = torch.zeros(2, 5, 5, dtype=torch.bool)
    required[0, 0, 2] = True
    inputs = scores.requires_grad_(), others.requires_grad_()
    family = nc.family(name)
    p = family.distribution(scores, lengths, "multi", labelled=labelled, required=required)
    q = family.distribution(others, lengths, labelled=labelled)
    ours = {
        "marginals": p.marginals(differentiable=True),
        "entropy": p.entropy(differentiable=True),
        "top_k": p.top_k(2, differentiable=True)[0].T,
        "cross_entropy": p.cross_entropy(q),
        "kl": p.kl(q),
        "gradient": torch.autograd.grad(p.log_partition().sum(), scores, create_graph=True)[0],
    }
    for at, n in enumerate(lengths):
        every = members(name, n)
        some = every[~every[:, :, 0].any(1) & every[:, required[at, :n, :n]].all(1)]
        every, some = (with_labels(each) if labelled else each for each in (every, some))
        own, rival = scores[at, :n, :n], others[at, :n, :n]
        right = by_enumeration(some, own, rival)
        right["cross_entropy"] = (
            by_enumeration(every, rival, rival)["log_partition"] - right["expected"]
        )
        right |= {"kl": right["cross_entropy"] - right["entropy"], "gradient": right["marginals"]}
        for key, value in ours.items():
            value = value[at, :n, :n] if value.ndim > 2 else value[at]
            torch.testing.assert_close(value, right[key], atol=1e-9, rtol=1e-9)
            weights = torch.randn_like(value)
            found, expected = (
                torch.autograd.grad(
                    each, inputs, weights, retain_graph=True, materialize_grads=True
                )
                for each in (value, right[key])
            )
            torch.testing.assert_close(found, expected, atol=1e-8, rtol=1e-8, msg=key)


@pytest.mark.parametrize("name", ["connected-dag", "dag+mh4"])
def test_gradgradcheck_and_forward_mode(name):
    torch.manual_seed(0)
    family, lengths = nc.family(name), [4, 2]
    scores, others = (torch.randn(2, 4, 4, dtype=torch.float64, requires_grad=True) for _ in "pq")
    gold = family.distribution(scores, lengths).sample(seed=0)[0]

    def first_order(scores):
        d = family.distribution(scores, lengths)
        return d.log_partition(), d.log_prob(gold), d.max()

    def second_order(scores, others):
        p, q = (family.distribution(each, lengths) for each in (scores, others))
        return p.marginals(True), p.entropy(True), p.top_k(2, True)[0], p.kl(q), p.cross_entropy(q)

    assert torch.autograd.gradcheck(first_order, scores, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(first_order, scores, check_fwd_over_rev=True)
    assert torch.autograd.gradcheck(second_order, (scores, others), check_forward_ad=True)


def test_long_sentences_against_their_own_slope():
    scores, direction = torch.randn(
        2, 3, 21, 21, dtype=torch.float64, generator=torch.manual_seed(0)
    )

    def marginals(scores):
        return nc.family("out-tree+mh4").distribution(scores, [21, 18, 9]).marginals(True)

    expected = (marginals(scores + 1e-5 * direction) - marginals(scores - 1e-5 * direction)) / 2e-5
    torch.testing.assert_close(torch.func.jvp(marginals, (scores,), (direction,))[1], expected)


@needs_module("supar")
def test_entropy_and_kl_agree_with_supar():
    from supar.structs import DependencyCRF

    torch.manual_seed(0)
    inputs = [torch.randn(3, 20, 20, dtype=torch.float64, requires_grad=True) for _ in "pq"]
    words, trees = torch.tensor([19, 19, 7]), nc.family("projective-tree")
    p, q = (trees.distribution(each.mT, words + 1, "single") for each in inputs)
    their_p, their_q = (DependencyCRF(each, words) for each in inputs)
    for pair in [
        (p.entropy(differentiable=True), their_p.entropy),
        (p.cross_entropy(q), their_p.cross_entropy(their_q)),
        (p.kl(q), their_p.kl(their_q)),
    ]:
        torch.testing.assert_close(*pair)
        gradients = (torch.autograd.grad(x.sum(), inputs, materialize_grads=True) for x in pair)
        torch.testing.assert_close(*gradients)


def test_kl_is_infinite_just_where_the_second_lacks_a_graph():
    scores = np.random.default_rng(0).normal(size=(4, 4))
    arc = np.zeros((4, 4), bool)
    arc[1, 2] = True
    no_crossing = np.where(np.abs(np.subtract.outer(range(4), range(4))) == 2, -np.inf, scores)
    options = [
        ("dag", scores, {}),
        ("dag+mh4", scores, {}),
        ("dag+mh4", no_crossing, {}),
        ("polytree", scores, {}),
        ("dag", np.where(arc, -np.inf, scores), {}),
        ("dag", np.where(arc, -1e9, scores), {}),
        ("dag", scores, {"required": arc}),
        ("dag", scores, {"root": "multi"}),
        ("dag+mh4", scores, {"root": "single"}),
        ("dag", scores, {"words": {1: "leaf"}}),
        ("dag", scores, {"words": {2: "at-most-one-head"}}),
        ("out-tree", scores, {}),
    ]
    graphs = members("dag+mh4", 4)
    each = [nc.family(name).distribution(own, **more) for name, own, more in options]
    logs = [d.log_prob(graphs) for d in each]
    for (p, own), (q, rival) in product(zip(each, logs, strict=True), repeat=2):
        live = own > -np.inf
        lacks = (rival[live] == -np.inf).any()
        expected = np.inf if lacks else np.exp(own[live]) @ (own[live] - rival[live])
        assert p.kl(q) == pytest.approx(expected, rel=1e-12, abs=1e-9)
        assert p.cross_entropy(q) == pytest.approx(expected + p.entropy(), rel=1e-12, abs=1e-9)


def test_an_infinite_kl_has_no_gradient_and_an_array_may_take_part():
    scores = torch.randn(2, 3, 3, requires_grad=True)
    p = nc.family("dag").distribution(scores, [3, 1])
    kl = p.kl(nc.family("polytree").distribution(np.zeros((2, 3, 3)), [3, 1]))
    assert kl.tolist() == [np.inf, 0]
    assert not torch.autograd.grad(kl.sum(), scores)[0].any()
    assert nc.family("polytree").distribution(np.zeros((2, 3, 3)), [3, 1]).kl(p).requires_grad
    with pytest.raises(nc.InputError, match="same shape and lengths"):
        p.kl(nc.family("dag").distribution(scores))


@pytest.mark.parametrize("call", ["marginals", "entropy", "top_k"])
def test_a_result_is_detached_unless_asked_and_says_so(call):
    def result(scores, **options):
        method = getattr(nc.family("dag").distribution(scores), call)
        return method(2, **options)[0] if call == "top_k" else method(**options)

    scores = torch.zeros(3, 3, requires_grad=True)
    with pytest.warns(UserWarning, match="differentiable=True") as caught:
        assert result(scores).numpy().any() == (call != "top_k")
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert result(scores, differentiable=True).requires_grad
        assert not result(scores, differentiable=False).requires_grad
        assert not result(scores.detach()).requires_grad
        with torch.no_grad():
            assert not result(scores).requires_grad
