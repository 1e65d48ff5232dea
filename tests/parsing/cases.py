"""Random scores, and the distributions that brute force gives for them."""

from functools import cache
from itertools import product

import numpy as np

import ncdigraphs as nc
from tests import oracle
from tests.oracle import trees
from tests.ud import WORDS, is_valid_ud


def random_scores(rng, shape, kind, dtype=np.float64):
    scores = rng.normal(size=shape)
    if kind == "ties":
        scores = rng.integers(-1, 2, shape)
    elif kind == "zeros":
        scores = np.zeros(shape)
    elif kind == "forbidden":
        scores[rng.random(shape) < 0.45] = -np.inf
    elif kind == "cycles":  # Pairs prefer each other, then pairs of pairs, and so on.
        place = rng.permutation(shape[0])
        level = np.log2((place[:, None] ^ place) + 0.5).astype(int)
        scores = (scores.T - 4 * level).T
    return scores.astype(dtype)


def with_few_labels(rng, scores, most=2):
    """Each arc keeps the first label and a few others, so that the graphs can be listed."""
    is_open = rng.random(scores.shape).argsort(-1).argsort(-1) < most
    is_open[0, :, 0] = True
    return np.where(is_open, scores, -np.inf).astype(scores.dtype)


NAMES = ["a", "b"]
OTHERS = {
    "forall x : exists<=1 y : x -> y and y [upos=N|P]": lambda t, arcs: all(
        sum(x == head and t[y] in ("N", "P") for x, y in arcs) <= 1 for head in range(len(t))
    ),
    "forall x : x [upos=V] implies exists y : x -> y": lambda t, arcs: all(
        x in dict(list(arcs)) for x, tag in enumerate(t) if tag == "V"
    ),
    "forall x, y : x [upos=V] and y [upos=P] implies x ->* y": lambda t, arcs: all(
        y in oracle.reached_from(x, arcs)
        for x, y in product(range(len(t)), repeat=2)
        if (t[x], t[y]) == ("V", "P")
    ),
    "forall h, x, y : h -[a]-> x and x -> y implies y [upos=P]": lambda t, arcs: all(
        t[y] == "P" for (_, w), label in arcs.items() for x, y in arcs if (w, label) == (x, "a")
    ),
}


@cache
def members(name, root, n):
    if name == "spanning-tree":
        return trees(n, root)
    if name == "projective-tree" and root:
        return trees(n, root)[~oracle.has_crossing(trees(n, root))]
    graphs = oracle.member_matrices(oracle.axioms_in(name), n)
    graphs = graphs[~graphs[:, :, 0].any(1)] if root else graphs
    return graphs[graphs[:, 0].sum(1) == 1] if root == "single" else graphs


def enumerated(space, scores, obeys, names=NAMES):
    """The distribution over the graphs whose arcs, as a dict to their labels, `obeys` accepts."""
    with_axis = scores if scores.ndim == 3 else scores[..., None]
    graphs = oracle.labelled_matrices(members(*space), with_axis, names, lambda _, a: obeys(a))
    return oracle.Enumerated(graphs.reshape(-1, *scores.shape), scores)


def tagged_case(rng, family, space, holds, is_labelled, kind):
    """A distribution over random words and scores, its oracle, and the scores."""
    _, root, n = space
    tags = [None] * bool(root) + rng.choice(list("NVP"), n - bool(root)).tolist()
    scores = random_scores(rng, (n, n, len(NAMES))[: 2 + is_labelled], kind)
    tokens, labels = [{"upos": tag} for tag in tags if tag], NAMES if is_labelled else None
    d = family.distribution(scores, root=root, labels=labels, tokens=tokens)
    return d, enumerated(space, scores, lambda arcs: holds(tags, arcs)), scores


def tagged_cases(family, space, formula, holds):
    rng = np.random.default_rng(1)
    yield tagged_case(rng, family, space, holds, True, "normal")
    for kind in ["ties", "forbidden"]:
        yield tagged_case(rng, family, space, holds, "-[" in formula, kind)


# Labels that the rules relate to each other, so that a few of them already break some.
LABEL_SETS = [
    ["root", "punct", "nsubj", "obj"],
    ["root", "punct", "nsubj", "obl", "cop"],
    ["root", "punct", "det", "nmod", "advmod", "aux"],
    ["root", "punct", "goeswith", "advmod", "fixed", "dep"],
    ["root", "punct", "case", "conj", "nsubj:outer", "csubj", "<UNK>"],
]


def ud_cases(name, kind, seed):
    """Distributions under `valid-ud`, each with its oracle and its scores."""
    rng, family = np.random.default_rng(seed), nc.family(f"{name}+valid-ud")
    for labels, (n, most) in product(LABEL_SETS, [(3, 7), (4, 3), (5, 2)]):
        tokens = [WORDS[at] for at in rng.integers(len(WORDS), size=n - 1)]
        scores = random_scores(rng, (n, n, len(labels)), kind)
        if kind == "masked":
            scores[rng.random(scores.shape) < 0.4] = -1e9
        scores = with_few_labels(rng, scores, most)
        scores[0, :, 1:] = scores[1:, :, 0] = -np.inf  # It only saves listing the invalid ones.
        d = family.distribution(scores, root="single", labels=labels, tokens=tokens)
        space = name, "single", n
        yield d, enumerated(space, scores, lambda a, t=tokens: is_valid_ud(t, a), labels), scores
