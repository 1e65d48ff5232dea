"""No one sentence costs the others their output."""

import json

import numpy as np
import pytest

from ncdigraphs.parsing.scores import MAX_MH4_VERTICES
from tests.corpora.samples import row
from tests.support import ncfst, refusal

GOOD = json.dumps([[0, 5, 1], [0, 0, 4], [0, 1, 0]])
TREES = "--family", "projective-tree", "--root", "single"


@pytest.mark.parametrize(
    ("bad", "options", "cause"),
    [
        ("[[0]]", [], "ROOT and no word"),
        ("[]", [], "it has no word"),
        ('{"scores": [], "words": []}', [], "it has no word"),
        ('[[0, "-inf"], [0, 0]]', [], "fits the scores"),
        ('[[0, "-inf"], [0, 0]]', ["-k", 2], "fits the scores"),
        ('[[0, "-inf"], [0, 0]]', ["--relax-to", "rooted"], "fits the scores"),
        ("[[0, 1], [0, 0]]", ["--word", "2=leaf"], "past its end"),
        ("[[0, 1], [0, 0]]", ["--require", "1,2"], "past its end"),
        ("[[0, 1e14], [0, 0]]", ["--marginals"], "log-partition"),
        ("[[0, 1e305], [0, 0]]", [], "a score must be"),
    ],
)
def test_a_placeholder_stands_among_the_other_parses(bad, options, cause, tmp_path):
    command = "parse", "-", *TREES, *options, "--format", "json"
    alone = json.loads(ncfst(*command, stdin=GOOD).stdout)
    said = refusal(*command, "-o", tmp_path / "out", stdin="\n".join([bad, GOOD, bad, GOOD, bad]))
    records = list(map(json.loads, (tmp_path / "out").read_text().splitlines()))
    assert records[1::2] == [alone | {"id": "2"}, alone | {"id": "4"}]
    assert [(r["id"], cause in r["error"]) for r in records[::2]] == [(i, True) for i in "135"]
    assert said.count("is not parsed") == 3


@pytest.mark.parametrize("form", ["arcs", "brackets", "conllu"])
def test_empty_sentences_of_arrays_and_lists(form, tmp_path):
    good = np.array(json.loads(GOOD))
    np.savez(tmp_path / "padded.npz", scores=[good, good], lengths=[0, 3])
    np.savez(tmp_path / "keys.npz", **{"1": np.zeros((0, 0)), "2": good})
    (tmp_path / "list.json").write_text(f"[[], {GOOD}]")
    (output,) = {
        ncfst("parse", path, *TREES, "--format", form, status=2).stdout
        for path in tmp_path.iterdir()
    }
    alone = ncfst("parse", "-", *TREES, "--format", form, stdin=GOOD).stdout
    assert "it has no word" in output and output.endswith(alone.replace("id = 1", "id = 2"))


@pytest.mark.parametrize("empty", ["[]", '{"scores": [[null]]}', '{"scores": [], "labels": %s}'])
def test_empty_sentences_among_labelled_ones(empty):
    good = '{"scores": [[null, [1, 0]], [[0, 0], null]], "labels": %s}'
    lines = "\n".join([empty, good, empty]).replace("%s", '["root", "obj"]')
    first, parse, last = ncfst("parse", "-", *TREES, stdin=lines, status=2).stdout.splitlines()
    assert parse == "n=1 0->1:root" and "no word" in first and "no word" in last


def test_a_treebank_has_no_sentence_for_empty_scores(tmp_path):
    (tmp_path / "in").write_text((row(1, 2) + row(2, 0) + "\n") * 2)
    scores = f"{GOOD}\n[[0]]\n{GOOD}"
    result = ncfst("parse", "-", *TREES, "--conllu", tmp_path / "in", stdin=scores, status=2)
    assert [line.split()[6] for line in result.stdout.splitlines() if line] == list("0101")


@pytest.mark.parametrize(("more", "options"), [("[[0, 1], [0", []), ("", ["--word", "1=lief"])])
def test_a_fault_of_the_file_or_the_request_leaves_no_output(more, options, tmp_path):
    said = refusal("parse", "-", *TREES, *options, "-o", tmp_path / "o", stdin=f"{GOOD}\n{more}")
    assert "is not parsed" not in said and not list(tmp_path.iterdir())


@pytest.mark.parametrize("names", [("out-tree", "out-tree+mh4"), ("out-tree+mh4", "out-tree")])
def test_the_other_family_parses_what_one_cannot_take(names, tmp_path):
    n = MAX_MH4_VERTICES + 1
    np.savez(tmp_path / "s.npz", long=np.eye(n, k=1, dtype="f4"), short=np.eye(3, k=1))
    options = "-f", names[0], "--relax-to", names[1], "--format", "json"
    result = ncfst("parse", tmp_path / "s.npz", *options)
    long, short = map(json.loads, result.stdout.splitlines())
    assert (long["family"], long["score"], short["family"]) == ("out-tree", n - 1, names[0])
    assert "sentence long: only out-tree could be tried" in result.stderr


@pytest.mark.parametrize("above", ["```json\n", "# scores\n\n", "// scores\n"])
@pytest.mark.parametrize("scores", [GOOD, f'{{"scores": {GOOD}}}', "[\n[0]\n]"])
def test_json_under_a_fence_or_a_comment(above, scores):
    line = above.count("\n") + 1
    assert f"line {line}: JSON starts" in refusal("parse", "-", *TREES, stdin=above + scores)


@pytest.mark.parametrize("form", ["arcs", "brackets", "json", "conllu"])
@pytest.mark.parametrize("bad", ["[]", "[[0]]", '[[0, "-inf"], [0, 0]]'])
def test_reading_parses_back_warns_of_a_placeholder(form, bad):
    parses = ncfst("parse", "-", *TREES, "--format", form, stdin=f"{bad}\n{GOOD}", status=2).stdout
    assert "no arcs for 1 of the sentences" in ncfst("classify", "-", stdin=parses).stderr


def test_messages_call_a_pipe_standard_input():
    assert refusal("parse", "-", *TREES, stdin="[[0]]").startswith("standard input, sentence 1 ")
    scores = '{"scores": [[0, 1], [0, 0]], "words": ["ROOT", "go"]}'
    assert "standard input, sentence 1:" in ncfst("parse", "-", "-f", "dag", stdin=scores).stderr
