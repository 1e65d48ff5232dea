import numpy as np
import pytest

import ncdigraphs as nc
from tests import oracle
from tests.support import needs_module

pytestmark = [
    needs_module("torch"),
    pytest.mark.filterwarnings("ignore:.*detached from the scores"),
]


@pytest.fixture
def torch():
    import torch

    torch.manual_seed(0)
    return torch


def test_gradcheck_for_every_distinct_family(torch):
    for axioms in [*oracle.distinct_families(), *oracle.WITH_MH4]:
        family = nc.family(oracle.name_of(axioms))
        lengths = [max(n for n in (1, 2, 4) if family.count(n)), 1]
        scores = torch.randn(2, 4, 4, dtype=torch.float64, requires_grad=True)
        gold = family.distribution(scores, lengths).sample(seed=0)[0]

        def outputs(scores, family=family, lengths=lengths, gold=gold):
            d = family.distribution(scores, lengths)
            return d.log_partition(), d.log_prob(gold), d.max()

        assert torch.autograd.gradcheck(outputs, scores), family


@pytest.mark.parametrize("name", ["dag", "dag+mh4", "rooted+mh4"])
def test_gradcheck_with_labels_root_and_forbidden_arcs(name, torch):
    scores = torch.randn(4, 4, 2, dtype=torch.float64, requires_grad=True)
    mask = torch.zeros(4, 4, 2, dtype=torch.float64)
    mask[1, 2] = mask[2, 3, 0] = -torch.inf

    def distribution(scores):
        return nc.family(name).distribution(scores + mask, root="single", labelled=True)

    gold = distribution(scores).sample(2, seed=0)
    assert torch.autograd.gradcheck(lambda s: distribution(s).log_prob(gold), scores)


def test_mh4_tensors_against_brute_force(torch):
    scores = torch.randn(5, 5, dtype=torch.float64, requires_grad=True)
    members = oracle.member_matrices(oracle.axioms_in("dag+mh4"), 5)
    expected = oracle.Enumerated(members, scores.detach().numpy())
    d = nc.family("dag+mh4").distribution(scores)
    (gradient,) = torch.autograd.grad(d.log_partition(), scores)
    assert gradient.numpy() == pytest.approx(expected.marginals)
    assert d.argmax().dtype == torch.bool
    assert expected.index(d.argmax().numpy()) == expected.totals.argmax()


def test_tensors_in_and_out(torch):
    scores = torch.randn(2, 5, 5, requires_grad=True)
    ours = nc.family("dag").distribution(scores, torch.tensor([5, 3]))
    plain = nc.family("dag").distribution(scores.detach().numpy(), [5, 3])
    for name in ("argmax", "max", "log_partition", "marginals", "entropy"):
        result = getattr(ours, name)()
        assert result.requires_grad == (name in ("max", "log_partition"))
        np.testing.assert_equal(result.detach().numpy(), getattr(plain, name)())
    assert ours.top_k(2)[1].dtype == ours.sample(2).dtype == torch.bool
    assert nc.family("dag").distribution(scores[0]).max().shape == ()


def test_half_precision_gets_a_gradient(torch):
    scores = torch.zeros(2, 2, dtype=torch.bfloat16, requires_grad=True)
    nc.family("dag").distribution(scores).log_partition().backward()
    assert scores.grad[0, 1].item() == pytest.approx(1 / 3, rel=0.01)


def test_what_is_impossible_has_no_gradient(torch):
    scores = torch.zeros(2, 3, 3)
    scores[0] = -torch.inf
    scores.requires_grad_()
    d = nc.family("polytree").distribution(scores)
    loss = d.log_partition()[0] + d.log_prob(torch.ones(2, 3, 3)).sum()
    loss.backward()
    assert loss == -torch.inf and not scores.grad.any()


def test_forked_dataloader_workers(torch):
    scores, family = torch.randn(2, 300, 40, 40), nc.family("dag")
    expected = [family.distribution(batch).argmax() for batch in scores]
    loader = torch.utils.data.DataLoader(
        scores,
        batch_size=None,
        collate_fn=lambda batch: family.distribution(batch).argmax(),
        num_workers=2,
        multiprocessing_context="fork",
        timeout=120,
    )
    assert all(torch.equal(*pair) for pair in zip(loader, expected, strict=True))


@needs_module("supar")
@pytest.mark.parametrize("root", ["single", "multi"])
def test_projective_trees_agree_with_supar(root, torch):
    from supar.structs import DependencyCRF

    scores = (3 * torch.randn(6, 40, 40, dtype=torch.float64)).requires_grad_()
    words = torch.tensor([39, 39, 39, 25, 7, 1])
    theirs = DependencyCRF(scores, words, multiroot=root == "multi")
    ours = nc.family("projective-tree").distribution(scores.mT, words + 1, root=root)
    torch.testing.assert_close(ours.max(), theirs.max)
    torch.testing.assert_close(ours.log_partition(), theirs.log_partition)
    torch.testing.assert_close(ours.marginals().mT, theirs.marginals)
    torch.testing.assert_close(ours.argmax().int().argmax(-2), theirs.argmax)
