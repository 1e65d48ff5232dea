import json

import conllu
import numpy as np
import pytest

import ncdigraphs as nc
from tests.oracle import Enumerated, graph_of, member_matrices, read_graph
from tests.support import EXAMPLES, ncfst, refusal

SCORES = EXAMPLES / "scores.csv"
THREE_WORDS = "[[0, -1, -2], [4, 0, 3], [2.5, -1, 0]]"


@pytest.fixture
def sentences(tmp_path):
    chance = np.random.default_rng(0)
    matrices = {f"s{at}": chance.normal(size=(n, n)) for at, n in enumerate([3, 5, 2, 4, 5])}
    np.savez(tmp_path / "scores.npz", **matrices)
    expected = {k: Enumerated(member_matrices(["acyclic"], len(m)), m) for k, m in matrices.items()}
    return tmp_path / "scores.npz", expected


def test_each_format_has_the_best_graphs_in_the_files_order(sentences, tmp_path):
    path, expected = sentences
    best = [graph_of(each.graphs[each.totals.argmax()]) for each in expected.values()]
    for form in ("arcs", "brackets"):
        lines = ncfst("parse", path, "--family", "dag", "--format", form).stdout.splitlines()
        assert list(map(read_graph, lines)) == best
    ncfst("parse", path, "--family", "dag", "-o", tmp_path / "out.conllu")
    read = list(nc.read_corpus(tmp_path / "out.conllu", layer="enhanced"))
    assert [(s.id, s.graph) for s in read] == list(zip(expected, best, strict=True))
    assert len(conllu.parse((tmp_path / "out.conllu").read_text())) == len(best)


def test_k_best_and_marginals(sentences):
    path, expected = sentences
    output = ncfst("parse", path, "-f", "dag", "-k", 4, "--marginals", "--format", "json").stdout
    for line, (name, each) in zip(output.splitlines(), expected.items(), strict=True):
        record = json.loads(line)
        assert record["id"] == name and record["score"] == pytest.approx(each.max)
        assert [g["score"] for g in record["top_k"]] == pytest.approx(sorted(each.totals)[::-1][:4])
        assert record["marginals"] == pytest.approx(each.marginals)
        arcs = {(head - 1, dependent - 1) for head, dependent in record["arcs"]}
        assert nc.Digraph.decode(record["brackets"]).arcs == arcs


def test_root_is_vertex_0_and_transpose_swaps_the_axes(tmp_path):
    options = "--family", "projective-tree", "--root", "single"
    (sentence,) = conllu.parse(ncfst("parse", SCORES, *options, "--format", "conllu").stdout)
    assert [(t["form"], t["head"]) for t in sentence] == [("Owls", 2), ("learn", 0), ("flying", 2)]
    np.save(
        tmp_path / "t.npy", np.loadtxt(SCORES, delimiter=",", skiprows=1, usecols=range(1, 5)).T
    )
    assert (
        ncfst("parse", tmp_path / "t.npy", *options, "--transpose").stdout == "n=3 0->2 2->1 2->3\n"
    )


@pytest.mark.parametrize(
    ("options", "arcs"),
    [
        ([], "2->1 2->3 3->1"),
        (["--word", "3=leaf"], "2->1 2->3"),
        (["--require", "1,3"], "1->3 2->1 2->3"),
    ],
)
def test_constraints(options, arcs):
    assert ncfst("parse", "-", "-f", "dag", *options, stdin=THREE_WORDS).stdout == f"n=3 {arcs}\n"


@pytest.mark.parametrize(("margin", "family"), [(2, "dag"), (3, "out-tree")])
def test_relaxation(margin, family):
    options = "-f", "out-tree", "--relax-to", "dag", "--margin", margin
    assert ncfst("parse", "-", *options, stdin=THREE_WORDS).stdout.endswith(f"family={family}\n")


def test_a_word_cannot_break_the_conllu_file():
    record = {"id": "a\nb", "words": ["x\ty", ""], "scores": [[0, 1], [0, 0]]}
    output = ncfst("parse", "-", "-f", "dag", "--format", "conllu", stdin=json.dumps(record)).stdout
    (sentence,) = conllu.parse(output)
    assert (sentence.metadata["sent_id"], [t["form"] for t in sentence]) == ("a_b", ["x y", "_"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--word", "9=leaf"], "past its end"),
        (["--word", "leaf"], "as in 3=leaf"),
        (["--word", "1=leaf", "--word", "1=out"], "twice"),
        (["--require", "0,1"], "with --root"),
        (
            ["--require", "1,3", "--require", "2,4"],
            "sentence 1 is not parsed: no dag on 4 vertices",
        ),
        (["--margin", 1], "needs --relax-to"),
        (["--relax-to", "digraph", "-k", 2], "one best graph"),
    ],
)
def test_bad_options(options, cause):
    assert cause in refusal("parse", SCORES, "--family", "dag", *options)


@pytest.mark.parametrize("label", ["ROOT", "<root>"])
def test_a_row_labelled_root_without_the_option_gives_one_warning(label):
    lines = (json.dumps({"words": [label, "Hi"], "scores": [[0, 1], [2, 0]]}) + "\n") * 2
    assert ncfst("parse", "-", "-f", "dag", stdin=lines).stderr.count("add --root") == 1
    assert not ncfst("parse", "-", "-f", "dag", "--root", "single", stdin=lines).stderr
    assert not ncfst("parse", "-", "-f", "dag", stdin=lines.replace(label, "Roots")).stderr
