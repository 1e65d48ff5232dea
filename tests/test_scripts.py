"""The evaluation scripts, on inputs so small that their figures can be worked out on paper."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from scripts import data
from tests.support import ROOT, needs_module, run

LABELS = ["root", "nsubj", "obj", "punct"]
WORDS = [("Owls", "NOUN"), ("hunt", "VERB"), ("mice", "NOUN"), ("!", "PUNCT")]
RIGHT = [(2, "nsubj"), (0, "root"), (2, "obj"), (2, "punct")]
TWO_SUBJECTS = [(2, "nsubj"), (0, "root"), (2, "nsubj"), (2, "punct")]


def write_treebank(path, **trees):
    lines = []
    for name, tree in trees.items():
        lines += [f"# sent_id = {name}", "# text = Owls hunt mice !"]
        for word, ((form, tag), (head, label)) in enumerate(zip(WORDS, tree, strict=True), 1):
            cells = word, form, form, tag, "_", "_", head, label, f"{head}:{label}", "_"
            lines.append("\t".join(map(str, cells)))
        lines.append("")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def scores_for(best):
    """Scores under which `best` wins, and the right tree is next."""
    scores = np.full((len(WORDS) + 1, len(WORDS) + 1, len(LABELS)), -9.0)
    for score, tree in (1, RIGHT), (2, best):
        for word, (head, label) in enumerate(tree, 1):
            scores[head, word, LABELS.index(label)] = score
    return scores


def evaluation(name, *arguments):
    return [sys.executable, "-m", f"scripts.evaluation.{name}", *map(str, arguments)]


def rows_of(command):
    """The cells of each row that a script prints, by the first."""
    rows = (line.strip("| ").split(" | ") for line in run(*command, cwd=ROOT).splitlines())
    return {first: cells for first, *cells in rows}


@pytest.fixture
def model_files(tmp_path):
    """Scores, parses and treebank. One of the two parses has a second subject for its object."""
    scores = tmp_path / "scores.npz"
    np.savez(scores, labels=LABELS, a=scores_for(RIGHT), b=scores_for(TWO_SUBJECTS))
    parsed = write_treebank(tmp_path / "parsed.conllu", a=RIGHT, b=TWO_SUBJECTS)
    return scores, parsed, write_treebank(tmp_path / "gold.conllu", a=RIGHT, b=RIGHT)


@needs_module("udtools")
def test_the_tables_of_validity(model_files):
    rows = rows_of(evaluation("validity", "--corpus", "Owls", *model_files))
    assert rows["From scores"] == ["Owls: LAS", "invalid"]
    assert rows["The best spanning tree, then each best label"] == ["87.50", "50.0 %"]
    for family in "out-tree+mh4+ud", "spanning-tree+valid-ud", "projective-tree+valid-ud":
        assert rows[f"`{family}`"] == ["100.00", "0"]
    if find_spec("stanza"):
        assert rows["Stanza: that, and its repair"] == ["100.00", "0"]
    assert "Udapi, seven fixes" in rows
    assert rows["`ncfst repair`"][1:] == ["0", "1"]


@needs_module("udtools")
def test_a_treebank_that_lacks_a_sentence_is_refused(model_files):
    write_treebank(model_files[-1], a=RIGHT)
    command = evaluation("validity", "--corpus", "Owls", *model_files)
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert finished.returncode == 2 and finished.stderr.endswith("differ in sentence b\n")


def test_the_table_of_decoders(tmp_path):
    """The scores have the four gold arcs, and one more that closes a cycle."""
    scores = scores_for(RIGHT).max(-1)
    scores[3, 2] = 1
    np.savez(tmp_path / "scores.npz", a=scores)
    gold = write_treebank(tmp_path / "gold.conllu", a=RIGHT)
    rows = rows_of(evaluation("decoders", tmp_path / "scores.npz", gold))
    assert rows["Each arc with a positive score"] == ["88.89", "0.0 %", "100.0 %"]
    assert rows["`dag+mh4`"] == ["100.00", "100.0 %", "100.0 %"]


@needs_module("conllu")
def test_every_benchmark_and_evaluation_can_be_imported():
    folders = (ROOT / "scripts" / name for name in ("benchmarks", "evaluation"))
    modules = [f"scripts.{each.name}.{path.stem}" for each in folders for path in each.glob("*.py")]
    run(sys.executable, "-c", f"import {', '.join(modules)}", cwd=ROOT)


def test_a_script_says_which_data_it_lacks(capsys):
    with pytest.raises(SystemExit, match="2"):
        data.require(data.DATA / "absent.npz", instead="Name your own.")
    message = capsys.readouterr().err
    assert "absent.npz is missing" in message and message.endswith("docs/data.md. Name your own.\n")
