"""With mh4, `argmax` does not parse a long sentence whose positive arcs already form a member,
or whose best spanning tree is one. `top_k` always parses, so it is the reference.
"""

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.parsing.search import Search

LENGTHS = [11, 12, 13, 14] * 6
SHAPE = len(LENGTHS), 14, 14
PENTAGRAM = [2, 4, 6, 3, 5], [4, 6, 3, 5, 2]


@pytest.fixture
def parsed(monkeypatch):
    """The sentences that the last call could not settle."""
    left, settle = set(), Search._settle_by_positive_arcs

    def watched(*arguments):
        found = settle(*arguments)
        left.clear()
        left.update(np.flatnonzero(~found).tolist())
        return found

    monkeypatch.setattr(Search, "_settle_by_positive_arcs", watched)
    return left


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("digraph+mh4", {}),
        ("dag+mh4", {}),
        ("rooted+mh4", {"root": "multi"}),
        ("out-forest+mh4", {"root": "single"}),
        ("dag+mh4", {"words": [{3: "leaf", 5: "heads-left"}, None, {0: "root"}] * 8}),
        ("digraph+mh4", {"words": [{4: "out", 7: "out"}, {0: "single-root"}, {2: "out"}] * 8}),
    ],
)
@pytest.mark.parametrize("has_required", [False, True])
def test_the_shortcut_agrees_with_parsing(name, options, labelled, has_required, parsed):
    family, chance = nc.family(name), np.random.default_rng(0)
    planted = family.distribution(np.zeros(SHAPE), LENGTHS, **options).sample(seed=0)[0]
    scores = np.where(planted, 1, -1) * chance.uniform(0.5, 2, SHAPE)
    required = planted & (chance.random(SHAPE) < 0.2 * has_required)
    scores[required] *= -1
    # The first eight sentences stay as they are. The rest are spoilt, four in each way.
    scores[8:12, 1:, 0] = 3
    scores[12:16, 3:8] = np.where(chance.random((4, 5, 14)) < 0.3, 3, scores[12:16, 3:8])
    scores[16:20, *PENTAGRAM] = 3
    scores[20:, :, 5] = -np.abs(scores[20:, :, 5])
    for own, n in zip(scores, LENGTHS, strict=True):
        own[n:] = own[:, n:] = own[range(n), range(n)] = 9
    if labelled:
        scores = chance.permuted(scores[..., None] - [0, 0.25, np.inf], axis=-1)
    required = required if has_required else None
    d = family.distribution(scores, LENGTHS, labelled=labelled, required=required, **options)

    (totals,), (graphs,) = d.top_k(1)
    assert d.max() == pytest.approx(totals, abs=1e-10)
    best = d.argmax()
    assert parsed & set(range(8)) == {0, 4} and parsed >= set(range(16, 20))
    assert np.isfinite(d.log_prob(best)).all()
    # The spoilt sentences have ties.
    np.testing.assert_equal(best[:8], graphs[:8])
    assert scores.sum(tuple(range(1, best.ndim)), where=best) == pytest.approx(totals, abs=1e-10)


@pytest.mark.parametrize(
    ("options", "arc"),
    [({}, (3, 7)), ({"root": "multi"}, (3, 0)), ({"words": {4: "leaf"}}, (4, 7))],
)
def test_a_required_arc_that_is_forbidden_leaves_no_member(options, arc):
    scores, required = np.full((12, 12), -1.0), np.zeros((12, 12), bool)
    scores[3, 7], required[arc] = -np.inf, True
    d = nc.family("dag+mh4").distribution(scores, required=required, **options)
    assert d.max() == -np.inf
    with pytest.raises(nc.NoMemberError):
        d.argmax()


@pytest.mark.parametrize("root", ["multi", "single"])
@pytest.mark.parametrize("name", ["out-tree+mh4", "out-tree+mh4+ud"])
def test_the_shortcut_for_mh4_trees_agrees_with_the_chart(name, root):
    """Short arcs score best, as with a trained model. A list of two is always the chart's."""
    rng, labels = np.random.default_rng(13), ["root", "dep", "conj", "obj"]
    lengths, vertices = [22, 23, 24, 25, 27, 30], np.arange(30)
    distances = abs(vertices[:, None] - vertices)[..., None]
    slopes = np.array([0.15, 0.3, 2, 1, 0.6, 3])[:, None, None, None]
    scores = rng.normal(size=(len(lengths), 30, 30, len(labels))) - slopes * distances
    scores[..., -1] -= 1.5
    d, anywhere = (
        nc.family(each).distribution(scores, lengths, root, labels=labels)
        for each in (name, name.replace("out-tree+mh4", "spanning-tree"))
    )
    totals, graphs = d.top_k(2)
    assert d.max() == pytest.approx(totals[0])
    assert (d.argmax() == graphs[0]).all()
    assert set(np.isclose(anywhere.max(), totals[0])) == {False, True}, "both ways must be taken"
