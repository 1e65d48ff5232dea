"""The commands, on graphs with crossing arcs and on sentences that are past a limit."""

import json
import sys

import conllu
import networkx as nx
import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.graphs.properties import outside_mh4, unreachable
from tests.oracle import read_graph
from tests.support import ROOT, ncfst, refusal, run

PENTAGRAM = "1,3 2,4 3,5 4,1 5,2"
CROSSING = "[[0, -1, 3, -1], [-1, 0, -1, 2], [-1, -1, 0, -1], [-1, -1, -1, 0]]"


def test_families_explains_mh4():
    assert "rooted+mh4" in ncfst("families").stdout


@pytest.mark.parametrize("form", ["brackets", "latent"])
def test_a_file_of_brackets_and_arcs_reads_back(form):
    lines = ncfst("enumerate", "-f", "out-tree+mh4", "-n", 4, "--format", form).stdout
    graphs = list(nc.family("out-tree+mh4").graphs(4))
    assert list(map(read_graph, lines.splitlines())) == graphs
    crossing = len(graphs) - nc.family("out-tree").count(4)
    assert lines.count("n=4") == crossing
    for text in lines, "\n".join(sorted(lines.splitlines(), key=lambda line: line[0] != "n")):
        assert "0 of 64 graphs" in ncfst("classify", "-", "-f", "out-tree+mh4", stdin=text).stderr
        assert ncfst("draw", "-", "-f", "out-tree", stdin=text).stdout.count("cross") == crossing


def test_sample():
    lines = ncfst("sample", "-f", "dag+mh4", "-n", 9, "-k", 5, "--seed", 3).stdout.splitlines()
    assert list(map(read_graph, lines)) == nc.family("dag+mh4").sample(9, 5, seed=3)


def test_compare():
    output = ncfst("compare", "dag+mh4", "dag").stdout
    assert output.startswith("wider:") and "not in dag: n=4 1->3 2->4\n" in output
    assert ncfst("compare", "dag", "out-tree+mh4").stdout.startswith("incomparable:")


def test_classify_a_graph():
    assert ncfst("classify", "1,3 2,4", "-f", "dag+mh4").stdout.endswith("\nin dag+mh4\n")
    assert "the cycle" in ncfst("classify", "1,3 3,1 2,4", "-f", "dag+mh4", status=1).stdout
    assert "self-loop" in ncfst("classify", "1,1", "-f", "mh4", status=1).stdout
    names = ncfst("classify", "1,3 2,4").stdout.splitlines()[-1].split()
    assert "dag+mh4," in names and "dag," not in names and "out-tree+mh4," not in names
    assert "mh4" not in ncfst("classify", "1,2").stdout
    assert ncfst("classify", PENTAGRAM).stdout.endswith("families: none\n")


@pytest.mark.parametrize(("command", "status"), [("classify", 1), ("draw", 0)])
def test_a_few_arcs_are_blamed(command, status):
    output = ncfst(command, f"{PENTAGRAM} 1,2 5,7 6,8", "-f", "mh4", status=status).stdout
    assert "the arcs 1 -> 3, 4 -> 1, 5 -> 2 and 3 -> 5 cross as no MH4" in output


def test_classify_a_file_with_no_family():
    result = ncfst("classify", "-", stdin=f"1,2\n1,3 2,4\n{PENTAGRAM}\n1,1")
    second, third, fourth = result.stdout.splitlines()
    assert second == "2\tthe arcs 1 -> 3 and 2 -> 4 cross" and "no MH4" in third
    assert fourth == "4\tthe self-loop 1 -> 1"
    assert "2 of 4 graphs have crossing arcs, and 1 a self-loop\n" in result.stderr
    assert "2 of those are not MH4 either" in result.stderr


def parse(*options, stdin=CROSSING, status=0):
    return ncfst("parse", "-", *options, stdin=stdin, status=status).stdout


def test_parse_in_every_format():
    assert parse("-f", "dag+mh4") == "n=4 1->3 2->4\n"
    assert parse("-f", "dag+mh4", "--root", "multi") == "n=3 0->2 1->3\n"
    # In brackets, ROOT is the first vertex, so it is in the lines among them too.
    assert parse("-f", "dag+mh4", "--root", "multi", "--format", "brackets") == "n=4 1->3 2->4\n"
    record = json.loads(parse("-f", "dag+mh4", "--format", "json", "-k", 30, "--marginals"))
    assert (record["score"], record["arcs"], record["brackets"]) == (5, [[1, 3], [2, 4]], None)
    assert "/{}{}>{}" in [graph["brackets"] for graph in record["top_k"]]
    (sentence,) = conllu.parse(parse("-f", "dag+mh4", "--format", "conllu"))
    assert [token["head"] for token in sentence] == [0, 0, 1, 2]


def test_parse_relaxes_to_mh4():
    options = "-f", "dag", "--relax-to", "dag+mh4", "--format", "brackets", "--margin"
    assert parse(*options, 1) == "n=4 1->3 2->4  # sent_id=1 score=5 family=dag+mh4\n"
    assert parse(*options, 2) == "/{}{}>{}  # sent_id=1 score=3 family=dag\n"


def test_a_word_takes_a_name_but_no_foma_expression():
    assert parse("-f", "dag+mh4", "--word", "2=leaf") == "n=4 1->3\n"
    assert ".mso" in refusal("parse", "-", "-f", "dag+mh4", "--word", "2=Leaf", stdin=CROSSING)


def test_parse_goes_on_after_a_sentence_past_the_limit(tmp_path):
    short = np.array(json.loads(CROSSING), float)
    np.savez(tmp_path / "s.npz", a=short, long=np.ones((501, 501)), c=short)

    def output(form, *options):
        command = "parse", tmp_path / "s.npz", "-f", "dag+mh4", "--format", form, *options
        result = ncfst(*command, status=2)
        assert "sentence long is not parsed: a sentence has 501" in result.stderr
        return result.stdout

    for form in ("arcs", "brackets"):
        first, missing, last = output(form).splitlines()
        assert first == last == "n=4 1->3 2->4" and missing.startswith("# sent_id=long error=")
    _, missing, last = map(json.loads, output("json").splitlines())
    assert (missing["id"], missing["arcs"], last["score"]) == ("long", None, 5)
    assert "501" in missing["error"] and "error" not in last
    output("conllu", "-o", tmp_path / "out.conllu")
    _, missing, _ = conllu.parse((tmp_path / "out.conllu").read_text())
    assert "501" in missing.metadata["error"] and [t["head"] for t in missing] == [None] * 501


def test_a_limit_that_no_sentence_is_to_blame_for_is_an_error():
    result = ncfst("parse", "-", "-f", "dag", "-k", 10**10, stdin=CROSSING, status=2)
    assert result.stderr.startswith("Error: ") and not result.stdout


def test_project_goes_on_after_a_sentence_past_the_limit():
    graphs = f"n=501 1,2 2,1\n{PENTAGRAM}\nn=5000 1,2\n"
    result = ncfst("project", "-", "-f", "dag+mh4", stdin=graphs)
    first, second, third = result.stdout.splitlines()
    assert (first, third) == ("n=501 1,2 2,1", "n=5000 1,2")
    assert read_graph(second) in nc.family("dag+mh4") and len(read_graph(second).arcs) == 4
    assert "line 1: 1 is not parsed" in result.stderr and "line 3: 3 is not" in result.stderr
    assert "outside dag+mh4: 1." in result.stderr


@pytest.mark.parametrize("file", ["en_ewt-ud-dev.conllu", "cs_pud-ud-test.conllu"])
def test_projection_keeps_every_word_reachable(file, shared_data, tmp_path):
    options = "--layer", "enhanced", "--root", "-f", "rooted+mh4", "-o", tmp_path / file
    notes = ncfst("project", shared_data / file, *options).stderr
    before, after = (
        nc.read_corpus(folder / file, layer="enhanced", root=True)
        for folder in (shared_data, tmp_path)
    )
    for old, new in zip(before, after, strict=True):
        assert new.arcs <= old.arcs and new.tops == old.tops and not unreachable(new.graph)
        assert bool(outside_mh4(new.graph)) == (f"{new.id} has no subgraph" in notes)


def test_every_parse_of_the_english_scores_is_connected(shared_data):
    scores = shared_data / "en_ewt-ud-dev.scores.npz"
    output = ncfst("parse", scores, "--format", "conllu", "-f", "rooted+mh4", "--root", "multi")
    sentences = conllu.parse(output.stdout)
    assert [sentence.metadata["sent_id"] for sentence in sentences] == np.load(scores).files
    for sentence in sentences:
        graph = nx.DiGraph((head, token["id"]) for token in sentence for _, head in token["deps"])
        assert nx.descendants(graph, 0) == {token["id"] for token in sentence}


def test_the_table_of_decoders_is_in_the_manual(shared_data):
    files = (shared_data / f"en_ewt-ud-dev.{ending}" for ending in ("scores.npz", "conllu"))
    table = run(sys.executable, ROOT / "scripts" / "evaluation" / "decoders.py", *files)
    assert table.count("\n") == 9
    assert table in (ROOT / "docs" / "crossing.md").read_text(encoding="utf-8")
