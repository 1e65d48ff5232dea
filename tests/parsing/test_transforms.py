"""Under any nesting of PyTorch's transforms, a derivative is right or is refused by name.

The reference is the same function in plain PyTorch, over a list of the family's members.
"""

from itertools import product

import numpy as np
import pytest

import ncdigraphs as nc
from tests.oracle import member_matrices

torch = pytest.importorskip("torch")
forward_ad, functional = torch.autograd.forward_ad, torch.autograd.functional
grad, jacfwd, jacrev = torch.func.grad, torch.func.jacfwd, torch.func.jacrev

FAMILY, N = "dag", 3
NOISE = torch.randn(4, N, N, 2, dtype=torch.float64, generator=torch.manual_seed(0))
MASKED = torch.tensor([[0, 1, 0], [0, 0, 1], [0, 0, 0]], dtype=torch.bool)


class Enumerated:
    """The calls of a `Distribution`, for scores with a label axis, in float64."""

    def __init__(self, scores, forbidden):
        graphs = []
        for arcs in member_matrices(nc.family(FAMILY).axioms, N):
            for labels in product(range(scores.shape[-1]), repeat=arcs.sum()):
                if not arcs[forbidden].any():
                    graphs.append(np.zeros(scores.shape))
                    graphs[-1][(*arcs.nonzero(), list(labels))] = 1
        self.graphs = torch.from_numpy(np.array(graphs))
        self.totals = (self.graphs * scores.double()).sum((1, 2, 3))
        self.log_probs = self.totals - self.totals.logsumexp(0)

    def max(self):
        return self.totals.amax()

    def log_partition(self):
        return self.totals.logsumexp(0)

    def marginals(self, differentiable):
        return (self.log_probs.exp()[:, None, None, None] * self.graphs).sum(0)

    def entropy(self, differentiable):
        return self.cross_entropy(self)

    def cross_entropy(self, other):
        return -(self.log_probs.exp() * other.log_probs).sum()

    def kl(self, other):
        return self.cross_entropy(other) - self.cross_entropy(self)

    def log_prob(self, graph):
        return self.log_probs @ (self.graphs == graph).flatten(1).all(1).double()

    def top_k(self, k, differentiable):
        return self.totals.sort(descending=True).values[:k], None


def weighed(marginals):
    weights = NOISE[3, ..., : marginals.numel() // N**2].reshape(marginals.shape)
    return (marginals * weights).sum()


# Each takes a function from scores to a distribution, the scores, and some fixed ones. The number
# is how many times ncfst can differentiate it.
CALLS = {
    "max": (3, lambda d, x, _: d(x).max()),
    "top_k": (3, lambda d, x, _: d(x).top_k(2, differentiable=True)[0].sum()),
    "log_partition": (2, lambda d, x, _: d(x).log_partition()),
    "log_prob": (2, lambda d, x, _: d(x).log_prob(torch.zeros(x.shape, dtype=torch.bool))),
    "marginals": (1, lambda d, x, _: weighed(d(x).marginals(differentiable=True))),
    "entropy": (1, lambda d, x, _: d(x).entropy(differentiable=True)),
    "kl of teacher": (1, lambda d, x, fixed: d(x).kl(d(fixed))),
    "kl of student": (2, lambda d, x, fixed: d(fixed).kl(d(x))),
    "cross_entropy": (1, lambda d, x, fixed: d(x).cross_entropy(d(fixed + x / 2))),
}


def jvp(function, x, tangent):
    return torch.func.jvp(function, (x,), (tangent,))[1]


def backward(function, x, _):
    x = x.clone().requires_grad_()
    return torch.autograd.grad(function(x), x)[0]


def dual(function, x, tangent):
    with forward_ad.dual_level():
        return forward_ad.unpack_dual(function(forward_ad.make_dual(x, tangent))).tangent


def outer_only(outer, inner):
    """The scores depend on the outer transform alone, as in meta-learning."""
    one = torch.tensor(1.0, dtype=torch.float64)
    return lambda f, x, _: outer(lambda y: inner(lambda a: a * f(y * 1))(one))(x)


def along(tangent):
    return lambda function: lambda x: jvp(function, x, tangent)


MODES = {"reverse": jacrev, "forward": jacfwd}
# Each has the order of its derivative, and takes a function, a point and a direction.
TRANSFORMS = {
    "backward": (1, backward),
    "grad": (1, lambda f, x, _: grad(f)(x)),
    "jvp": (1, jvp),
    "dual": (1, dual),
    "jacfwd": (1, lambda f, x, _: jacfwd(f)(x)),
    "jvp by double backward": (1, lambda f, x, t: functional.jvp(f, x, t)[1]),
    "linearize": (1, lambda f, x, t: torch.func.linearize(f, x)[1](t)),
    "hvp": (2, lambda f, x, t: functional.hvp(f, x, t)[1]),
    "vectorized hessian": (2, lambda f, x, _: functional.hessian(f, x, vectorize=True)),
    "third, reverse": (
        3,
        lambda f, x, t: grad(lambda y: (grad(lambda z: (grad(f)(z) * t).sum())(y) * t).sum())(x),
    ),
    "third, forward": (3, lambda f, x, t: jvp(along(t)(along(t)(f)), x, t)),
}
for (name, outer), (other, inner) in product(MODES.items(), repeat=2):
    TRANSFORMS[f"{name} over {other}"] = 2, lambda f, x, _, a=outer, b=inner: a(b(f))(x)
    TRANSFORMS[f"{name} outside {other}"] = 1, outer_only(outer, inner)
for name, outer in MODES.items():
    TRANSFORMS[f"{name} in a tangent"] = 1, lambda f, x, t, a=outer: a(lambda u: jvp(f, x, u))(t)
MAY_BE_REFUSED = {"linearize": "linearize", "vectorized hessian": "vectorize"}


def compare(call, transform, labels=1, dtype=torch.float64, mask=None):
    (smoothness, function), (order, apply) = CALLS[call], TRANSFORMS[transform]
    x, fixed, tangent = NOISE[:3, ..., :labels].to(dtype)
    forbidden = MASKED.numpy() & (mask is not None)

    def ours(scores):
        scores = scores if mask is None else scores.masked_fill(MASKED[..., None], mask)
        if labels > 1:
            return nc.family(FAMILY).distribution(scores, labelled=True)
        return Squeezed(nc.family(FAMILY).distribution(scores[..., 0]))

    def reference(scores):
        return Enumerated(scores, forbidden)

    # The exponential gives even a linear function derivatives of every order.
    try:
        found = apply(lambda y: function(ours, y, fixed).double().div(4).exp(), x, tangent)
    except nc.Error as error:
        is_third = order > smoothness and "third derivative" in str(error)
        assert is_third or MAY_BE_REFUSED[transform] in str(error)
        return
    expected = apply(lambda y: function(reference, y, fixed).div(4).exp(), x, tangent)
    tolerance = max(1e-9, 30 * torch.finfo(dtype).eps) * float(expected.abs().max())
    assert tolerance > 0
    torch.testing.assert_close(found.double(), expected.double(), rtol=0, atol=tolerance)


class Squeezed:
    """An unlabelled distribution that takes graphs with one label."""

    def __init__(self, distribution):
        self.inner = distribution

    def __getattr__(self, name):
        return getattr(self.inner, name)

    def log_prob(self, graph):
        return self.inner.log_prob(graph[..., 0])

    def kl(self, other):
        return self.inner.kl(other.inner)

    def cross_entropy(self, other):
        return self.inner.cross_entropy(other.inner)


@pytest.mark.filterwarnings("ignore:Attempted to insert a get_attr")
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_every_call_under_every_transform(transform):
    for call in CALLS:
        compare(call, transform)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
@pytest.mark.parametrize("labels", [1, 2])
def test_every_mask_in_every_precision(labels, dtype):
    masks = -torch.inf, torch.finfo(dtype).min, -1e4
    for mask, call, transform in product(masks, CALLS, ["backward", "jvp", "reverse over reverse"]):
        compare(call, transform, labels, dtype, mask)


@pytest.mark.parametrize("call", CALLS)
def test_a_tangent_may_be_nan_where_there_is_no_arc(call):
    x, fixed, tangent = NOISE[:3, ..., 0].abs()

    def function(scores):
        padded = lambda own: nc.family(FAMILY).distribution(own, [2])  # noqa: E731
        return CALLS[call][1](padded, scores, fixed)

    spoilt = tangent.clone().fill_diagonal_(torch.nan)
    spoilt[2] = spoilt[:, 2] = torch.nan
    assert jvp(function, x, spoilt) == jvp(function, x, tangent) != 0


def test_a_mask_of_the_lowest_number_in_only_one_of_two_distributions():
    def gradient(mask, dtype):
        x = NOISE[0, ..., 0].to(dtype).masked_fill(MASKED, mask).requires_grad_()
        other = nc.family(FAMILY).distribution((NOISE[1, ..., 0] + 40 * MASKED).to(dtype))
        return torch.autograd.grad(nc.family(FAMILY).distribution(x).kl(other), x)[0]

    for dtype in (torch.float16, torch.float32, torch.float64):
        torch.testing.assert_close(
            gradient(torch.finfo(dtype).min, dtype), gradient(-torch.inf, dtype)
        )


def test_a_teacher_from_inference_mode():
    with torch.inference_mode():
        frozen = 2 * NOISE[0, ..., 0]

    def gradient(teacher):
        distribution = nc.family(FAMILY).distribution
        return backward(lambda x: distribution(teacher).kl(distribution(x)), NOISE[1, ..., 0], None)

    torch.testing.assert_close(gradient(frozen), gradient(2 * NOISE[0, ..., 0]))


def test_scores_may_move_to_shared_memory_after_the_distribution_is_made():
    scores = torch.randn(200, 200, generator=torch.manual_seed(0))
    expected, d = (
        nc.family(FAMILY).distribution(scores).max(),
        nc.family(FAMILY).distribution(scores),
    )
    scores.share_memory_()
    overwritten = [torch.full((200, 200), 1e9) for _ in range(8)]
    assert d.max() == expected < overwritten[0][0, 0]
