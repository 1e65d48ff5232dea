import json

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs._errors import BudgetError
from ncdigraphs.parsing import inference
from ncdigraphs.parsing.grouping import isolating_errors
from tests.support import ncfst, refusal

LABELS = ["root", "nsubj", "obj", "aux:pass"]
UD = "-f", "projective-tree+ud", "--root", "single"
ARRAYS = [np.random.default_rng(n).normal(size=(n, n, len(LABELS))) for n in (4, 6, 3)]


@pytest.fixture
def scores(tmp_path):
    np.savez(tmp_path / "scores.npz", *ARRAYS, labels=LABELS)
    return tmp_path / "scores.npz"


def distribution(array, name="projective-tree+ud", **options):
    return nc.family(name).distribution(array, root="single", labels=LABELS, **options)


def labelled(graph):
    return {(u, v): (LABELS[label],) for u, v, label in np.argwhere(graph).tolist()}


def read_back(scores, *options, status=0):
    ncfst("parse", scores, "-o", scores.with_name("out"), *options, status=status)
    return [dict(s.labels) for s in nc.read_corpus(scores.with_name("out"), root=True)]


@pytest.mark.parametrize("form", ["arcs", "json", "conllu"])
def test_labels_are_read_back(scores, form):
    best = [labelled(distribution(array).argmax()) for array in ARRAYS]
    assert read_back(scores, *UD, "--format", form) == best
    ranked = [labelled(graph) for array in ARRAYS for graph in distribution(array).top_k(2)[1]]
    assert read_back(scores, *UD, "--format", form, "-k", 2, "--marginals") == ranked


def test_marginals_are_those_of_labelled_arcs(scores):
    d = distribution(ARRAYS[0])
    first = ncfst("parse", scores, *UD, "--marginals").stdout.splitlines()[0]
    chances = [float(text) for text in first.partition("marginals=")[2].split(",")]
    assert chances == pytest.approx(d.marginals()[d.argmax()], rel=1e-3)
    output = ncfst("parse", scores, *UD, "--marginals", "--format", "json").stdout
    record = json.loads(output.splitlines()[0])
    assert record["marginals"] == pytest.approx(d.marginals()) and record["label_names"] == LABELS
    assert record["score"] == pytest.approx(d.max())


def test_relaxation_and_required_arcs(scores):
    best = [labelled(distribution(array, "projective-tree").argmax()) for array in ARRAYS]
    assert read_back(scores, *UD, "--relax-to", "projective-tree") == best
    assert all((2, 1) in graph for graph in read_back(scores, *UD, "--require", "2,1"))


def test_names_from_a_file_and_brackets(tmp_path):
    (tmp_path / "names").write_text("\n".join(LABELS))
    options = *UD, "--labels", tmp_path / "names", "--transpose", "--format", "brackets"
    result = ncfst("parse", "-", *options, stdin=json.dumps(ARRAYS[0].swapaxes(0, 1).tolist()))
    best = labelled(distribution(ARRAYS[0]).argmax())
    assert nc.Digraph.decode(result.stdout.strip()).arcs == set(best)
    assert "brackets hold no labels" in result.stderr


@pytest.mark.parametrize(
    ("label", "options"),
    [
        ("a b", []),
        ("a#b", []),
        ("_", ["--format", "conllu"]),
        ("a\tb", ["--format", "conllu"]),
        ("a|b", ["--format", "conllu", "--layer", "enhanced"]),
    ],
)
def test_a_label_that_the_format_cannot_hold(label, options):
    def parsed(bonus, *more, status=0):
        scores = (ARRAYS[0] + [0, 0, 0, bonus]).tolist()
        record = json.dumps({"scores": scores, "labels": [*LABELS[:3], label]})
        tree = "-f", "projective-tree", "--root", "single"
        return ncfst("parse", "-", *tree, *more, stdin=record, status=status)

    result = parsed(99, *options, status=2)
    assert f"the label {label!r} cannot be written" in result.stderr and not result.stdout
    assert json.loads(parsed(99, "--format", "json").stdout)["labels"] == [label] * 3
    assert parsed(-99, *options).stdout  # It does no harm on no arc.


def test_options_that_need_another(scores):
    assert "--format conllu" in refusal("parse", scores, *UD, "--layer", "basic")
    assert "--labels" in refusal("parse", "-", *UD, stdin="[[0, 1], [0, 0]]")


def test_a_sentence_past_the_budget_gets_a_placeholder(tmp_path, monkeypatch):
    def past_budget(self, *_, **__):
        if 6 in (lengths := self.scores.lengths.tolist()):
            raise BudgetError(lengths.index(6), "past the budget")
        return argmax(self, *_, **__)

    argmax = inference.Inference.argmax
    monkeypatch.setattr(inference.Inference, "argmax", past_budget)
    np.savez(tmp_path / "scores.npz", *ARRAYS, labels=LABELS)
    result = ncfst("parse", tmp_path / "scores.npz", *UD, status=2)
    assert [line.split()[0] for line in result.stdout.splitlines()] == ["n=3", "#", "n=2"]
    assert "sentence arr_1 is not parsed: past the budget" in result.stderr


def test_a_costly_sentence_is_tried_once():
    failures = []

    def work(part):
        for at, item in enumerate(part):
            if item % 5 == 3:
                failures.append(item)
                raise BudgetError(at, "costly")
        return part

    parts = [part for part, _ in isolating_errors(work, tuple(range(16)), 0)]
    assert failures == [3, 8, 13] and sorted(sum(parts, ())) == list(range(16))
