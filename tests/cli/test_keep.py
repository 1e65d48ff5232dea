"""The options of `parse` that lead to a valid file: --keep and --best-effort."""

import re

import numpy as np
import pytest

from ncdigraphs.parsing import rankings
from tests.oracle import trees
from tests.parsing.cases import enumerated
from tests.repair.sentences import (
    FAMILY,
    GOOD,
    SAVED_AS,
    VALID,
    arcs_of,
    cells_of,
    is_valid,
    sentence,
    tokens_of,
    without_tags,
)
from tests.support import ncfst, refusal
from tests.ud import is_valid_ud

LABELS = ["root", "nsubj", "obj", "punct"]


def partly(cells, name="s"):
    """The words of GOOD with these HEAD and DEPREL cells."""
    words = (word.split()[:2] for word in GOOD.split(","))
    pairs = zip(words, cells.split(","), strict=True)
    return sentence(",".join(f"{form} {tag} {own}" for (form, tag), own in pairs), name)


BLANK = "_ _, _ _, _ _, _ _"


@pytest.fixture
def parse(file, tmp_path):
    """Run `parse` on a batch of scores, for the sentences of a text."""

    def run(scores, text, *options, labels=LABELS, family=FAMILY, status=0):
        np.savez(tmp_path / "scores.npz", *scores, **({"labels": labels} if labels else {}))
        words = ["--conllu", file(text)] if text else []
        arguments = "parse", tmp_path / "scores.npz", "-f", family, "--root", "single"
        return ncfst(*arguments, *words, *options, status=status)

    return run


def random_scores(count=1, labels=LABELS):
    return np.random.default_rng(1).normal(size=(count, 5, 5, len(labels)))


def keeps(old, cells):
    return all(kept in ("_", cell) for kept, cell in zip(cells_of(old), cells, strict=True))


def best_completion(scores, text, labels=LABELS):
    def obeys(arcs):
        in_order = sorted(arcs, key=lambda arc: arc[1])
        cells = [cell for arc in in_order for cell in (str(arc[0]), arcs[arc])]
        return keeps(text, cells) and is_valid_ud(tokens_of(text), arcs)

    scores = scores.copy()
    scores[0, :, 1:] = scores[1:, :, 0] = -np.inf  # It only saves listing the invalid ones.
    found = enumerated(("spanning-tree", "single", 5), scores, obeys, labels)
    arcs = np.argwhere(found.graphs[found.totals.argmax()].swapaxes(0, 1))
    return [cell for _, head, label in arcs for cell in (str(head), labels[label])]


@pytest.mark.parametrize(
    "cells",
    [
        BLANK,
        "3 _, _ _, _ _, _ _",
        "_ _, _ _, 0 _, 3 _",
        "_ obj, _ _, _ _, _ _",
        "_ _, _ root, _ nsubj, _ _",
        "2 _, _ _, _ obj, 2 punct",
        "2 nsubj, 0 root, 2 obj, 2 punct",
    ],
)
def test_keep_gives_the_best_tree_with_the_filled_cells(cells, parse):
    scores, text = random_scores(3), partly(cells)
    found = parse(scores, text * 3, "--keep").stdout
    assert cells_of(found) == [cell for own in scores for cell in best_completion(own, text)]


def test_without_keep_the_filled_cells_count_for_nothing(parse):
    scores = random_scores()
    assert cells_of(parse(scores, VALID).stdout) == best_completion(scores[0], partly(BLANK))


def test_a_kept_label_that_the_scores_lack_stands_only_where_it_is_kept(parse):
    scores, text = random_scores(2), partly("_ vocative, _ _, 2 obl:tmod, _ _")
    first, second, _ = parse(scores, text + partly(BLANK), "--keep").stdout.split("\n\n")
    assert keeps(text, cells_of(first)) and is_valid(tokens_of(text), cells_of(first))
    assert cells_of(second) == best_completion(scores[1], partly(BLANK))


@pytest.mark.parametrize("family", ["spanning-tree", "out-tree+mh4"])
def test_keep_with_unlabelled_scores(family, parse):
    scores, text = random_scores()[..., 0], partly("3 _, _ advcl, _ _, 1 punct")
    cells = cells_of(parse(scores, text, "--keep", labels=None, family=family).stdout)
    graphs = trees(5, "single")
    graphs = graphs[graphs[:, 3, 1] & graphs[:, 1, 4]]
    best = graphs[(graphs * scores).sum((1, 2)).argmax()]
    assert cells[::2] == list(map(str, best.argmax(0)[1:])) and keeps(text, cells)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("2 nsubj, _ _, 2 nsubj, _ _", "too_many_subjects"),
        ("_ _, _ _, _ aux, _ _", "rel_upos_aux"),
        ("2 conj, _ _, _ _, _ _", "right_to_left_conj"),
        ("_ _, _ dobj, _ _, _ _", "unknown_udeprel"),
        ("0 _, 0 _, _ _, _ _", "multiple_roots"),
        ("_ root, _ root, _ _, _ _", "multiple_roots|root_is_not_0"),
        ("3 _, _ _, 1 _, _ _", "cycle"),
        ("1 _, _ _, _ _, _ _", "HEAD '1'"),
        ("9 _, _ _, _ _, _ _", "HEAD '9'"),
    ],
)
def test_kept_cells_that_break_a_rule_cost_no_other_sentence_its_tree(cells, cause, parse):
    scores, blank, bad = random_scores(3), partly(BLANK), partly(cells)
    result = parse(scores, blank + bad + blank, "--keep", status=2)
    first, second, third, _ = result.stdout.split("\n\n")
    assert re.search(f"sentence arr_1 is not parsed: .*({cause})", result.stderr)
    assert result.stderr.count("not parsed") == 1
    assert cells_of(first) == best_completion(scores[0], blank)
    assert cells_of(third) == best_completion(scores[2], blank)
    assert keeps(bad, cells_of(second)), "the annotator's cells must not be lost"


@pytest.mark.parametrize("first", ["_ _", "2 _"])
def test_the_word_with_the_kept_cells_is_blamed(first, parse):
    """The scores would make both nouns determiners, but only one is kept as that."""
    scores = np.zeros((5, 5, 5))
    scores[0, 2, 0], scores[2, 1, 4], scores[2, 4, 3] = 9, 5, 5
    text = partly(f"{first}, _ _, 2 det, _ _")
    report = parse([scores], text, "--keep", labels=[*LABELS, "det"], status=2).stderr
    assert "rel_upos_det fails for x = paints/2, y = boats/3" in report and "/1" not in report


@pytest.mark.parametrize("how", SAVED_AS)
def test_keep_leaves_a_file_as_it_was_saved(how, parse):
    old = SAVED_AS[how](partly("_ nsubj, 0 _, 2 obj, 2 _", "valid"))
    scores = np.zeros((1, 5, 5, len(LABELS)))
    scores[0, 2] = 1
    assert parse(scores, old, "--keep").stdout_bytes == SAVED_AS[how](VALID)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--keep --root single", "--keep needs --conllu"),
        ("--keep --conllu FILE", "--root"),
        ("--keep --conllu FILE --root single -k 2", "--top-k"),
        ("--keep --conllu FILE --root single --relax-to dag", "family of trees"),
        ("--best-effort -k 2", "--best-effort"),
        ("--best-effort --relax-to dag", "--best-effort"),
    ],
)
def test_options_that_do_not_go_together(options, message, file, tmp_path):
    np.save(tmp_path / "scores.npy", np.zeros((5, 5)))
    options = [file(VALID) if option == "FILE" else option for option in options.split()]
    assert message in refusal("parse", tmp_path / "scores.npy", "-f", "spanning-tree", *options)


def test_valid_ud_needs_the_words_and_their_tags(parse):
    result = parse(random_scores(), None, status=2)
    assert "valid-ud" in result.stderr and "--conllu" in result.stderr and not result.stdout
    result = parse(random_scores(), without_tags(VALID), status=2)
    assert "UPOS" in result.stderr and not result.stdout


def test_best_effort(parse, monkeypatch):
    """In the second sentence, three words want to be the subject of one."""
    scores, text = random_scores(2), partly(BLANK)
    scores[:, 0, 2, 0] = scores[:, 2, 1, 1] = scores[:, 2, 4, 3] = 9
    scores[0, 2, 3, 2] = scores[1, 2, 3, 1] = 9
    monkeypatch.setattr(rankings, "BUDGET", 1)
    exact = parse(scores, text * 2, status=2)
    assert re.search("arr_1 is not parsed.*--best-effort", exact.stderr)
    assert cells_of(exact.stdout)[:8] == cells_of(VALID)
    result = parse(scores, text * 2, "--best-effort")
    cells = cells_of(result.stdout)
    assert cells[:8] == cells_of(VALID) and is_valid(tokens_of(text), cells[8:])
    (bound,) = re.findall(r"Warning: .*arr_1: .* up to (\S+) below the best", result.stderr)

    def total(cells):
        return sum(scores[1][(*arc, LABELS.index(own))] for arc, own in arcs_of(cells).items())

    assert total(best_completion(scores[1], text)) - total(cells[8:]) <= float(bound)
