"""Families with axioms on labels, against brute force over labelled graphs."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.parsing import rankings
from ncdigraphs.parsing.branching import BranchAndBound
from tests import oracle
from tests.logic.formulas import KINDS, LABELS, random_label_axiom
from tests.oracle import Enumerated, labelled_arcs, labelled_matrices, member_matrices
from tests.parsing.contract import check, check_best
from tests.support import needs_module

UD_LABELS = ["root", "nsubj", "nsubj:outer", "csubj", "obj", "conj", "punct", "case", "obl", "nmod"]


class Case(NamedTuple):
    family: nc.Family
    base: str  # The family without its axiom on labels.
    labels: list
    obeys: object
    n: int  # The most vertices that brute force is to try.
    has_sums: bool = True

    def graphs(self, n, keep=None):
        """The unlabelled graphs, among which `keep` may pick."""
        graphs = member_matrices(oracle.axioms_in(self.base), n)
        return graphs[keep(graphs)] if keep else graphs

    def expected(self, scores, keep=None):
        graphs = self.graphs(len(scores), keep)
        return Enumerated(labelled_matrices(graphs, scores, self.labels, self.obeys), scores)

    def distribution(self, scores, *arguments, **options):
        return self.family.distribution(scores, *arguments, labels=self.labels, **options)

    def check(self, scores, keep=None, **options):
        return self.check_against(self.expected(scores, keep).graphs, scores, **options)

    def check_against(self, members, scores, **options):
        expected, hold = Enumerated(members, scores), check if self.has_sums else check_best
        hold(self.distribution(scores, **options), expected, scores)
        return expected

    def scores(self, n, chance, most=400, keep=None):
        """Random scores, with -inf in so many places that brute force has few graphs to try. One
        member is spared if a short search finds one, and with crossing arcs if it can be.
        """
        graphs, scores = self.graphs(n, keep), chance.normal(size=(n, n, len(self.labels)))
        spared = self._some_member(graphs, chance)
        cells = chance.permutation(np.argwhere(~spared))
        for some in np.array_split(cells, 25):
            choices = (scores > -np.inf).sum(-1)
            graphs = graphs[~graphs[:, choices == 0].any(1)]
            if np.where(graphs, choices, 1).prod((1, 2)).sum() <= most:
                break
            scores[tuple(some.T)] = -np.inf
        return scores

    def _some_member(self, graphs, chance):
        n, size = graphs.shape[1], len(self.labels)
        sparse = graphs[graphs.sum((1, 2)) <= n]
        tried = sparse[chance.integers(len(sparse), size=300)]
        for graph in tried[np.argsort(~oracle.has_crossing(tried), kind="stable")]:
            labels = chance.integers(size, size=(n, n))
            if self.labels[0] == "root":
                labels = labels.clip(1) * (np.arange(n) > 0)[:, None]
            labelled = graph[..., None] & (labels[..., None] == np.arange(size))
            if self.obeys(n, labelled_arcs(labelled, self.labels)):
                return labelled
        return np.zeros((n, n, size), bool)


# The family before the +, the axiom or the seed of a random one, and the most vertices.
PROJECTIVE_UD, CROSSING_UD = ("projective-tree", "ud", 5), ("out-tree+mh4", "ud", 6)
ENHANCED = [("digraph", "enhanced-ud", 4), ("dag+mh4", "enhanced-ud", 4)]
EACH_KIND = [("digraph", seed, 4) for seed in range(len(KINDS))]
NARROWER = [(base, seed, 4) for seed, base in enumerate(["dag", "out-forest"] * 3, 6)]
CROSSING = [*(("mh4", seed, 4) for seed in range(12, 18)), ("out-tree+mh4", 18, 5)]
# No automaton of these fits.
WITHOUT_SUMS = [CROSSING_UD, *(("out-tree+mh4", seed, 5) for seed in (19, 20))]
CASES = [PROJECTIVE_UD, *ENHANCED, *EACH_KIND, *NARROWER, *CROSSING, *WITHOUT_SUMS]


@pytest.fixture(scope="module")
def case_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("axioms")

    def make(base, axiom, n):
        has_sums = (base, axiom, n) not in WITHOUT_SUMS
        if axiom == "ud":
            family = nc.family(f"{base}+ud")
            return Case(family, base, UD_LABELS, oracle.obeys_ud, n, has_sums)
        if axiom == "enhanced-ud":
            family, labels = nc.family(f"{base}+enhanced-ud"), ["root", "obj", "ref"]
            return Case(family, base, labels, oracle.obeys_enhanced_ud, n)
        text, obeys = random_label_axiom(axiom)
        (path := folder / f"{axiom}.mso").write_text(text, encoding="utf-8")
        return Case(nc.family(base, path), base, LABELS, obeys, n, has_sums)

    return make


@pytest.fixture
def case(request, case_of):
    return case_of(*request.param)


def over(cases):
    ids = [f"{base}+{axiom}" for base, axiom, _ in cases]
    return pytest.mark.parametrize("case", cases, ids=ids, indirect=True)


each_case = over(CASES)
# The slower tests take a sample of the cases: UD, the first kinds of axiom, and one with crossings.
some_with_sums = over([PROJECTIVE_UD, ENHANCED[1], *EACH_KIND[:4], CROSSING[0]])


def has_root(graphs):
    return ~graphs[:, :, 0].any(1)


def has_single_root(graphs):
    return has_root(graphs) & (graphs[:, 0].sum(1) == 1)


@each_case
def test_every_call_on_single_sentences(case):
    chance = np.random.default_rng(0)
    for n in range(1, case.n + 1):
        scores = case.scores(n, chance)
        before = scores.tobytes()
        expected = case.check(scores)
        assert scores.tobytes() == before
    assert len(expected.graphs)
    ties = scores.round().astype(np.float32)
    flat = np.where(scores > -np.inf, 0, scores)
    for awkward in (ties, flat, 400 * scores, scores - 1e6, np.full_like(scores, -np.inf)):
        case.check_against(expected.graphs, awkward)


@each_case
def test_roots_and_required_arcs(case):
    chance = np.random.default_rng(1)
    scores = case.scores(case.n, chance, keep=has_single_root)
    case.check(scores, has_single_root, root="single")
    scores = case.scores(case.n, chance)
    members = case.expected(scores).graphs
    labelled = np.zeros(scores.shape, bool)
    labelled[tuple(np.argwhere(members[-1])[-2:].T)] = True
    arcs = labelled.any(-1)
    scores[labelled] -= 1e4  # No bonus would be enough.
    for required, having in [(arcs, members.any(-1)), (labelled, members)]:
        case.check_against(members[having[:, required].all(1)], scores, required=required)


@over([PROJECTIVE_UD, CROSSING_UD, ENHANCED[0], *EACH_KIND[:3], CROSSING[4]])
def test_constraints_on_words(case):
    def keep(graphs):
        return has_root(graphs) & ~graphs[:, 2].any(1) & (graphs[:, :, 3].sum(1) <= 1)

    scores = case.scores(4, np.random.default_rng(2), keep=keep)
    assert len(case.check(scores, keep, root="multi", words={2: "leaf", 3: "out"}).graphs)


@pytest.mark.parametrize("base", ["digraph", "out", "dag", "out-forest", "mh4"])
def test_a_path_that_the_best_graph_lacks_may_come_by_any_arc(base, axiom_file):
    """Branching may leave out only the arcs that this family and its words rule out."""
    path = axiom_file("define Constraint forall x, y : x -[a]-> y implies last ->* x ;", "mine.mso")

    def obeys(n, arcs):
        return all(x in oracle.reached_from(n - 1, arcs) for x, y in arcs if arcs[x, y] == "a")

    case, chance = Case(nc.family(base, path), base, ["a"], obeys, 4), np.random.default_rng(0)
    members = case.expected(np.zeros((4, 4, 1))).graphs
    for root, graphs in [(None, members), ("multi", members[has_root(members[..., 0])])]:
        scores = 2 * chance.normal(size=(40, 4, 4, 1)) - 1
        totals = np.sort(np.einsum("gijl,bijl->gb", graphs, scores), 0)[::-1]
        assert case.distribution(scores, root=root).top_k(2)[0] == pytest.approx(totals[:2])


def test_two_required_labels_on_one_arc_leave_no_member(case_of):
    case, required = case_of(*ENHANCED[0]), np.zeros((3, 3, 3), bool)
    required[1, 2, 1:] = True
    assert case.distribution(np.zeros((3, 3, 3)), required=required).max() == -np.inf


@each_case
def test_a_padded_batch_and_the_whole_k_best_list(case):
    chance, lengths = np.random.default_rng(3), [3, case.n, 1, 2, case.n]
    shape = len(lengths), case.n + 1, case.n + 1, len(case.labels)
    scores, each = chance.choice([np.nan, np.inf, -np.inf, 1e30], shape), []
    for padded, n in zip(scores, lengths, strict=True):
        padded[:n, :n] = case.scores(n, chance, most=40).round()
        each.append(case.expected(padded[:n, :n]))
    d = case.distribution(scores, lengths)
    assert d.max() == pytest.approx([own.max for own in each])
    if case.has_sums:
        assert d.log_partition() == pytest.approx([own.log_partition for own in each])

    kept = [at for at, own in enumerate(each) if len(own.graphs)]
    d = case.distribution(scores[kept], np.array(lengths)[kept])
    totals, graphs = d.top_k(42)
    for row, at in enumerate(kept):
        own, n = each[at], lengths[at]
        found = [own.index(graph[:n, :n]) for graph in graphs[: len(own.graphs), row]]
        assert sorted(found) == list(range(len(own.graphs)))
        assert totals[: len(found), row].tolist() == own.totals[found].tolist()
        assert totals[:, row].tolist() == sorted([*own.totals, *[-np.inf] * 42])[::-1][:42]
        assert graphs[:, row].sum() == own.graphs.sum()
        if case.has_sums:
            marginals = d.marginals()[row]
            assert marginals[:n, :n] == pytest.approx(own.marginals)
            assert marginals.sum() == pytest.approx(own.marginals.sum())


@some_with_sums
def test_sample_frequencies(case):
    scores = case.scores(4, np.random.default_rng(4), most=200)
    expected, d = case.expected(scores), case.distribution(scores)
    drawn = Counter(map(bytes, d.sample(4000, seed=0)))
    observed = [drawn[bytes(graph)] for graph in expected.graphs]
    assert sum(observed) == 4000
    assert oracle.fits_frequencies(observed, np.exp(expected.log_probs))


@some_with_sums
def test_log_prob_tells_the_members_from_what_breaks_the_rules(case):
    chance, size = np.random.default_rng(4), len(case.labels)
    arcs = chance.choice(case.graphs(3), 80)
    graphs = arcs[..., None] & (chance.integers(size, size=(*arcs.shape, 1)) == np.arange(size))
    members = case.expected(case.scores(3, chance)).graphs[:20]
    graphs, scores = np.concatenate([graphs, members]), chance.normal(size=(3, 3, size))
    expected = [case.obeys(3, labelled_arcs(graph, case.labels)) for graph in graphs]
    assert np.isfinite(case.distribution(scores).log_prob(graphs)).tolist() == expected
    assert len(set(expected)) == 2


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (("digraph", 0, 4), ("digraph", 1, 4)),
        (("dag", 6, 4), ("digraph", 4, 4)),
        (("digraph", 2, 4), ("digraph", 3, 4)),
        (("digraph", 4, 4), ("mh4", 16, 4)),
        (("digraph", 1, 4), ("mh4", 12, 4)),
        (("projective-tree", "ud", 4), None),
        (("dag+mh4", "enhanced-ud", 4), None),
    ],
)
def test_kl_cross_entropy_and_relax_between_families(ours, theirs, case_of):
    """None stands for the same family without its axiom on labels."""
    one, chance, kinds = case_of(*ours), np.random.default_rng(5), set()
    bare = one._replace(family=nc.family(one.base), obeys=lambda n, arcs: True)
    pair = one, case_of(*theirs) if theirs else bare
    for most in [2, 4, 8, 100] * 3:
        scores = one.scores(4, chance, most)
        both = scores, scores + chance.normal(size=scores.shape)
        sides = [(c.distribution(s), c.expected(s)) for c, s in zip(pair, both, strict=True)]
        for (d, p), (e, q) in (sides, sides[::-1]):
            if not len(p.graphs):
                continue
            log_q = dict(zip(map(bytes, q.graphs), getattr(q, "log_probs", []), strict=True))
            cross = -np.exp(p.log_probs) @ [log_q.get(bytes(graph), -np.inf) for graph in p.graphs]
            assert d.cross_entropy(e) == pytest.approx(cross)
            assert d.kl(e) == pytest.approx(cross - p.entropy, abs=1e-10)
            kinds.add(cross < np.inf)
            graph, fell_back = d.relax(e, 0.5)
            assert fell_back == (q.max > p.max + 0.5)
            chosen = q if fell_back else p
            assert chosen.totals[chosen.index(graph)] == chosen.max
    assert kinds == {False, True}


@needs_module("torch")
@some_with_sums
def test_first_and_second_derivatives(case):
    import torch

    chance = np.random.default_rng(6)
    array = case.scores(4, chance)
    expected, other = case.expected(array), array + chance.normal(size=array.shape)
    graphs = torch.tensor(expected.graphs).flatten(1).double()
    direction = torch.tensor(chance.normal(size=array.shape))

    def by_ncfst(scores):
        d, e = case.distribution(scores), case.distribution(other)
        first_order = [d.entropy(True), (d.marginals(True) * direction).sum(), d.kl(e), e.kl(d)]
        first_order += [d.cross_entropy(e), d.top_k(2, True)[0][-1]]
        return [d.log_partition(), d.log_prob(expected.graphs[0]), d.max()], first_order

    def by_brute_force(scores):
        totals = graphs @ scores.nan_to_num(neginf=0).flatten()
        log_p, log_q = (
            totals.log_softmax(0),
            torch.tensor(Enumerated(expected.graphs, other).log_probs),
        )
        p, q = log_p.exp(), log_q.exp()
        first_order = [-p @ log_p, p @ graphs @ direction.flatten(), p @ (log_p - log_q)]
        first_order += [q @ (log_q - log_p), -p @ log_q, totals.sort().values[-2]]
        return [totals.logsumexp(0), log_p[0], totals.max()], first_order

    def derivatives(values_of):
        scores = torch.tensor(array, requires_grad=True)
        twice, once = values_of(scores)
        slopes = [torch.autograd.grad(each, scores, create_graph=True)[0] for each in twice]
        once += [(slope * direction).sum() for slope in slopes[:2]]
        slopes += [torch.autograd.grad(each, scores, retain_graph=True)[0] for each in once]
        return [*twice, *once, *slopes]

    torch.testing.assert_close(derivatives(by_ncfst), derivatives(by_brute_force))


def ud_scores(shape):
    return np.random.default_rng(0).normal(size=(*shape, len(UD_LABELS)))


@over([PROJECTIVE_UD, *EACH_KIND, *NARROWER, *CROSSING])
def test_both_ways_of_decoding_agree_past_brute_force(case):
    lengths, chance = [9, 7, 8, 3], np.random.default_rng(7)
    scores = chance.normal(size=(4, 9, 9, len(case.labels))) - 2
    own, k = case.distribution(scores, lengths, "multi")._inference, 4
    search = BranchAndBound(own.search, own._arc_labels, own._for_max(), k)
    finished = set(range(4)) - set(search.run(range(4), lambda n: 150))
    assert finished
    for at, ranking in enumerate(own._by_automaton(range(4), k)):
        for graph in ranking:
            arcs = zip(graph.heads.tolist(), graph.dependents.tolist(), strict=True)
            names = [case.labels[label] for label in graph.labels]
            assert case.obeys(lengths[at], dict(zip(arcs, names, strict=True)))
        # An unfinished search has found only the first few.
        found = [graph.score for graph in search.members(at)]
        expected = ranking if at in finished else ranking[: len(found)]
        assert found == pytest.approx([graph.score for graph in expected])


@over([PROJECTIVE_UD, *EACH_KIND[:4], CROSSING[1]])
def test_the_automaton_takes_over_past_the_budget(case, monkeypatch):
    monkeypatch.setattr(rankings, "BUDGET", 1)
    monkeypatch.setattr(rankings, "BUDGET_FOR_A_GRAPH", 0)
    scores = case.scores(case.n, np.random.default_rng(8))
    check_best(case.distribution(scores), case.expected(scores), scores, k=20)


def test_past_the_budget_comes_an_error_and_never_a_worse_tree(case_of, monkeypatch):
    case, scores, outcomes = case_of(*CROSSING_UD), ud_scores((6, 7, 7)), Counter()
    exact = case.distribution(scores, root="single").max()
    monkeypatch.setattr(rankings, "SHARED_BUDGET", 2)
    assert case.distribution(scores, root="single").max() == pytest.approx(exact)
    for budget in (1, 4, 16):
        monkeypatch.setattr(rankings, "BUDGET", budget)
        for own, best in zip(scores, exact, strict=True):
            try:
                assert case.distribution(own, root="single").max() == pytest.approx(best)
                outcomes["exact"] += 1
            except nc.LimitError as error:
                assert f"passes its budget of {budget} parses" in str(error)
                outcomes["refused"] += 1
    assert outcomes["exact"] and outcomes["refused"]


def test_sums_that_no_automaton_fits_are_refused_with_what_works(case_of):
    d = case_of(*CROSSING_UD).distribution(ud_scores((5, 5)), root="single")
    best = d.argmax()
    calls = d.log_partition, d.marginals, d.entropy, d.sample, d.mbr
    for call in (*calls, lambda: d.log_prob(best), lambda: d.kl(d)):
        with pytest.raises(nc.LimitError, match=r"^use argmax, max or top_k.*without mh4.*ud\.mso"):
            call()
    assert (d.argmax() == best).all()
