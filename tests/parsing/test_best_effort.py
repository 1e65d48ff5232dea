"""`best_effort`, against brute force and the UD validator."""

import io
import re
import warnings

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.parsing import rankings
from tests import oracle
from tests.parsing.cases import (
    OTHERS,
    enumerated,
    random_scores,
    tagged_cases,
    ud_cases,
    with_few_labels,
)
from tests.support import needs_module
from tests.ud import RELATIONS, WORDS, is_valid_ud

pytestmark = pytest.mark.filterwarnings("ignore::ncdigraphs.InputWarning")


def best_effort(d):
    """The graph, and the bounds on the loss that the warnings give, by sentence."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        graph = d.argmax(best_effort=True)
    found = (re.match(r"sentence (\d+):.* up to (\S+) below", str(w.message)) for w in caught)
    return graph, {int(match[1]): float(match[2]) for match in found}


def check_best_effort(d, expected):
    """Returns whether there was a warning."""
    if not len(expected.graphs):
        with pytest.raises((nc.NoMemberError, nc.LimitError), match="sentence 0"):
            d.argmax(best_effort=True)
        return False
    graph, bounds = best_effort(d)
    assert expected.max - expected.totals[expected.index(graph)] <= bounds.get(0, 0) + 1e-6
    return bool(bounds)


@pytest.fixture
def no_budget(monkeypatch):
    monkeypatch.setattr(rankings, "BUDGET", 1)


def test_a_best_effort_is_a_member_within_its_bound(no_budget):
    kinds = ["normal", "ties", "forbidden", "masked"]
    cases = (case for at, kind in enumerate(kinds) for case in ud_cases("spanning-tree", kind, at))
    assert sum(check_best_effort(d, expected) for d, expected, _ in cases) >= 5


@pytest.mark.parametrize("kind", ["normal", "ties", "forbidden"])
def test_a_best_effort_under_ud(kind, no_budget):
    rng, labels = np.random.default_rng(7), ["root", "punct", "nsubj", "case", "obj"]
    family, space = nc.family("spanning-tree+ud"), ("spanning-tree", "single", 5)
    for _ in range(8):
        scores = with_few_labels(rng, random_scores(rng, (5, 5, len(labels)), kind))
        scores[0, :, 1:] = scores[1:, :, 0] = -np.inf
        expected = enumerated(space, scores, lambda arcs: oracle.obeys_ud(5, arcs), labels)
        check_best_effort(family.distribution(scores, root="single", labels=labels), expected)


@pytest.mark.parametrize("formula", OTHERS)
def test_a_best_effort_under_a_users_rule(formula, no_budget, family_with):
    family, space = family_with("spanning-tree", formula), ("spanning-tree", "multi", 4)
    for d, expected, _ in tagged_cases(family, space, formula, OTHERS[formula]):
        check_best_effort(d, expected)


def many_subjects():
    """Two sentences. In the second, every word would rather be a subject of the first word."""
    scores = np.random.default_rng(8).random((2, 7, 7, 3))
    scores[:, 0, 1, 0] = scores[:, 1, :, 1] = 9
    tokens = [[{"upos": "VERB"}], [{"upos": "NOUN"}] * 6]
    family, labels = nc.family("spanning-tree+valid-ud"), ["root", "nsubj", "dep"]
    return family.distribution(scores, [2, 7], "single", labels=labels, tokens=tokens)


def test_the_default_stays_exact_and_its_error_names_best_effort(no_budget):
    d = many_subjects()
    with pytest.raises(nc.LimitError, match=r"sentence 1.*best_effort=True"):
        d.argmax()
    graphs, bounds = best_effort(d)
    assert graphs.sum((1, 2, 3)).tolist() == [1, 6] and list(bounds) == [1]
    for call in [d.argmax, d.max, lambda: d.top_k(1)]:  # The best effort is not remembered.
        with pytest.raises(nc.LimitError, match="best_effort"):
            call()


def test_within_the_budget_a_best_effort_is_the_best_and_silent():
    graphs, bounds = best_effort(many_subjects())
    assert (graphs == many_subjects().argmax()).all() and not bounds


@needs_module("udtools")
def test_random_scores_for_100_words_give_a_tree_that_the_validator_accepts():
    from udtools import Validator

    rng = np.random.default_rng(9)
    tokens = [WORDS[at] for at in rng.integers(len(WORDS), size=100)]
    scores = rng.normal(size=(101, 101, len(RELATIONS))).astype(np.float32)
    family = nc.family("spanning-tree+valid-ud")
    d = family.distribution(scores, root="single", labels=RELATIONS, tokens=tokens)
    report, text = io.StringIO(), f"# sent_id = 1\n# text = {' '.join('w' * 100)}\n"
    for word, head, label in np.argwhere(best_effort(d)[0].swapaxes(0, 1)):
        upos, feats, misc = (tokens[word - 1].get(key, "_") for key in ("upos", "feats", "misc"))
        text += f"{word}\tw\t_\t{upos}\t_\t{feats}\t{head}\t{RELATIONS[label]}\t_\t{misc}\n"
    state = Validator(lang="ud", level=3, output=report).validate_file_handle(
        io.StringIO(text + "\n")
    )
    assert state.passed(), report.getvalue()


@pytest.mark.parametrize(("name", "n"), [("spanning-tree", 30), ("projective-tree", 210)])
def test_there_is_a_member_though_the_scores_favour_long_punctuation_arcs(name, n, no_budget):
    """The longer sentence has too few rounds for its length, and so needs the last resort."""
    rng = np.random.default_rng(8)
    labels = ["root", "punct", "dep", "nsubj", "case", "obj", "fixed", "goeswith", "aux"]
    tokens = [{"upos": tag} for tag in rng.choice(["PUNCT"] * 4 + ["NOUN"], n - 1)]
    lengths = abs(np.arange(n)[:, None] - np.arange(n))
    scores = rng.normal(size=(n, n, len(labels))) + lengths[..., None]
    scores[..., 1] += 20
    family = nc.family(f"{name}+valid-ud")
    graph, _ = best_effort(family.distribution(scores, root="single", labels=labels, tokens=tokens))
    arcs = oracle.labelled_arcs(graph, labels)
    assert len(arcs) == n - 1 and is_valid_ud(tokens, arcs)
