"""The public calls agree with the plain inside pass, at lengths that brute force cannot reach."""

import operator
import re
from typing import NamedTuple

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs._family import definition_of
from ncdigraphs.families.automata import grammar_of
from ncdigraphs.grammar.variants import Variant
from tests.kernels import reference
from tests.kernels.reference import LOG_SUM, MAX, Semiring, inside

COUNT = Semiring(0, 1, operator.add, operator.mul)

# A weight, and that weight times a score. Over all graphs, their ratio is the expected score.
EXPECTATION = Semiring(
    (0.0, 0.0),
    (1.0, 0.0),
    lambda a, b: (a[0] + b[0], a[1] + b[1]),
    lambda a, b: (a[0] * b[0], a[0] * b[1] + a[1] * b[0]),
)

# The scores of the best few graphs, best first.
K = 4
TOP_K = Semiring(
    [],
    [0.0],
    lambda a, b: sorted(a + b, reverse=True)[:K],
    lambda a, b: sorted((x + y for x in a for y in b), reverse=True)[:K],
)


class Case(NamedTuple):
    family: str
    n: int
    root: str | None = None
    words: tuple[tuple[int, str], ...] = ()

    def distribution(self, scores, lengths=None):
        words = dict(self.words) if lengths is None else [dict(self.words)] * len(lengths)
        return nc.family(self.family).distribution(scores, lengths, self.root, words=words)

    def total(self, semiring, arcs):
        """Every constraint is a colour here, even those that the parser turns into masks."""
        first = {None: (), "multi": ("root",), "single": ("single-root",)}[self.root]
        others = ((), *((name,) for _, name in self.words))
        colour_of = {vertex: colour for colour, (vertex, _) in enumerate(self.words, 1)}
        colours = [colour_of.get(vertex, 0) for vertex in range(len(arcs))]
        grammar = grammar_of(definition_of(nc.family(self.family)), Variant((first,), others))
        return inside(grammar, semiring, arcs, colours)[0]

    def scores(self, *batch):
        random = np.random.default_rng(self.n)
        scores = random.normal(size=(*batch, self.n, self.n))
        return np.where(random.random(scores.shape) < 0.1, -np.inf, scores)


each_case = pytest.mark.parametrize(
    "case",
    [
        Case("dag", 13),
        Case("projective-tree", 18, "single"),
        Case("tree", 11),
        Case("rooted", 10, "multi"),
        Case("digraph", 12, "multi", ((2, "at-most-one-head"), (3, "leaf"))),
        Case("digraph+mh4", 8),
        Case("out-tree+mh4", 7, "single"),
        Case("digraph+mh4", 7, "multi", ((2, "at-most-one-head"),)),
    ],
    ids=lambda case: f"{case.family}-{case.n}",
)


@pytest.mark.parametrize(("name", "n"), [("dag", 1), ("polytree", 9), ("digraph+mh4", 7)])
def test_the_reference_counts_the_members(name, n):
    assert Case(name, n).total(COUNT, [[1] * n] * n) == nc.family(name).count(n)


@each_case
def test_the_best_graphs_of_a_batch(case):
    scores, lengths = case.scores(3), [case.n - 2, case.n, 4]
    best = [case.total(MAX, own[:n, :n].tolist()) for own, n in zip(scores, lengths, strict=True)]
    distribution = case.distribution(scores, lengths)
    assert distribution.max() == pytest.approx(best)
    assert scores.sum((1, 2), where=distribution.argmax()) == pytest.approx(best)
    assert case.distribution(np.float32(scores), lengths).max() == pytest.approx(best, abs=1e-4)


@each_case
@pytest.mark.parametrize("scale", [1, 1000], ids=["small scores", "scores that need logarithms"])
def test_the_log_partition(case, scale):
    scores = scale * case.scores()
    expected = case.total(LOG_SUM, scores.tolist())
    assert case.distribution(scores).log_partition() == pytest.approx(expected, rel=1e-12)


@each_case
def test_the_marginals_and_the_entropy(case):
    scores = case.scores()
    weights, distribution = np.exp(scores), case.distribution(scores)

    def partition_and_mean(values):
        total, weighted = case.total(EXPECTATION, np.dstack([weights, weights * values]).tolist())
        return total, weighted / total

    costs = np.random.default_rng(0).normal(size=scores.shape)
    _, expected_cost = partition_and_mean(costs)
    assert (distribution.marginals() * costs).sum() == pytest.approx(expected_cost, rel=1e-9)
    partition, expected_score = partition_and_mean(np.where(weights > 0, scores, 0))
    assert distribution.entropy() == pytest.approx(np.log(partition) - expected_score, rel=1e-9)


@each_case
def test_the_k_best_scores(case):
    scores = case.scores()
    expected = case.total(TOP_K, scores[..., None].tolist())
    assert case.distribution(scores).top_k(K)[0] == pytest.approx(expected)


def test_the_chart_that_is_worked_by_hand():
    section = reference.__doc__
    scores = np.zeros((3, 3))
    for head, dependent, score in re.findall(r"(\d)→(\d)\sscores\s(-?\d)", section):
        scores[int(head), int(dependent)] = int(score)
    family = nc.family("oriented-digraph")
    grammar = grammar_of(definition_of(family))
    # The example leaves out the copies of nonterminals that start only at the first vertex.
    body, item, span = (at for at, is_prefix in enumerate(grammar.is_prefix) if not is_prefix)
    best, best_chart = inside(grammar, MAX, scores.tolist(), [0] * 3)
    count, count_chart = inside(grammar, COUNT, [[1] * 3] * 3, [0] * 3)

    rows = re.findall(r"(?m)^ +\| (\d)–(\d) \|(.*)\|$", section)
    assert len(rows) == 3
    for left, right, cells in rows:
        shown = [int(cell.split("=")[-1]) for cell in cells.split("|")]
        keys = [(nonterminal, (int(left), int(right))) for nonterminal in (body, item, span)]
        assert shown == [best_chart[key] for key in keys]
    assert f"scores {best:g}:" in section and best == family.distribution(scores).max()
    counts = [count_chart[nonterminal, (0, 2)] for nonterminal in (body, item)]
    assert f"{counts[0]}, {counts[1]} and {count}" in section
