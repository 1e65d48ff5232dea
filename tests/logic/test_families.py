"""Formulas as axioms, through the public calls and the commands."""

import json
import pickle
import shutil
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import ncdigraphs as nc
from tests.oracle import Enumerated, adjacency, members, read_graph
from tests.parsing.contract import check
from tests.support import EXAMPLES, ROOT, ncfst, refusal


def has_one_top(graph):
    graph = graph.to_networkx()
    tops = [vertex for vertex, heads in graph.in_degree if not heads]
    return len(tops) == 1 and len(nx.descendants(graph, tops[0])) == len(graph) - 1


DEFINITIONS = {
    "no-triangle": lambda g: (
        not any({(x, y), (y, z), (z, x)} <= g.arcs for x, y, z in permutations(range(g.n), 3))
    ),
    "one-top": has_one_top,
    "bipartite": lambda g: nx.is_bipartite(g.to_networkx()),
}


@pytest.mark.parametrize("example", DEFINITIONS)
def test_the_worked_examples_against_their_definitions(example):
    path, holds = EXAMPLES / f"{example}.mso", DEFINITIONS[example]
    family = pickle.loads(pickle.dumps(nc.family("digraph", [path])))
    for n in (1, 2, 3, 4):
        expected = set(filter(holds, members([], n)))
        assert set(family.graphs(n)) == expected
        assert family.count(n) == family.count(n, "brute") == len(expected)
    assert all(map(holds, family.sample(20, k=5, seed=0)))


def test_logic_mixes_with_foma_axioms_and_word_constraints():
    files = EXAMPLES / "bipartite.mso", EXAMPLES / "two-dependents.foma"
    graphs = filter(DEFINITIONS["bipartite"], members(["oriented", "rooted"], 5))
    graphs = np.stack(list(map(adjacency, graphs)))
    fits = (graphs.sum(2) <= 2).all(1) & ~graphs[:, 2].any(1) & (graphs[:, :, 3].sum(1) <= 1)
    scores = np.random.default_rng(0).normal(size=(5, 5))
    words = {2: "leaf", 3: "Vertex & Out"}
    d = nc.family("oriented+rooted", files).distribution(scores, root="multi", words=words)
    check(d, Enumerated(graphs[fits & ~graphs[:, :, 0].any(1)], scores), scores)


def test_a_formula_works_in_every_command(axiom_file):
    path = axiom_file("define Constraint forall x, y : x -> y implies x < y ;", "mine.mso")
    family = "--family", f"digraph+{path}"
    assert ncfst("count", *family, "-n", 5, "--method", "brute").stdout == "352\n"
    assert set(ncfst("sample", *family, "-n", 30, "--seed", 0).stdout) == set("/{}>\n")
    assert ncfst("compare", path, EXAMPLES / "rightward.foma").stdout.startswith("equal")
    assert "it fails for x = 2, y = 1" in ncfst("compare", "dag", path).stdout
    assert "it fails for x = 3, y = 1" in ncfst("draw", "3,1", *family).stdout
    parse = ncfst("parse", EXAMPLES / "scores.csv", *family, "--root", "single").stdout
    assert parse == "n=3 0->2 2->3\n"
    corpus = EXAMPLES / "owls.conllu"
    assert "x = owls/2, y = Young/1" in ncfst("classify", corpus, *family, status=1).stdout
    kept = json.loads(ncfst("coverage", corpus, *family, "--format", "json").stdout)["arcs_kept"]
    assert kept[family[1]] == 5
    assert "Dropped 9 of 14" in ncfst("project", corpus, *family).stderr


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Out and Acyclic", "it fails for X = {58, 59, 60}"),
        ("not (Inverse or exists x : last -> x)", "it fails for x = 58"),
        ("forall x : forall y : x -> y implies x < y", "it fails for x = 60, y = 58"),
        ("exists x : first -> x", "the formula is false"),
    ],
)
def test_classify_names_the_vertices_in_a_long_graph(text, reason, axiom_file):
    path = axiom_file(f"define Constraint {text} ;", "mine.mso")
    assert reason in ncfst("classify", "58,59 59,60 60,58", "--axioms", path, status=1).stdout


@pytest.mark.parametrize("family", ["rooted", f"dag+{EXAMPLES / 'bipartite.mso'}"])
@pytest.mark.parametrize(
    "command", ["compile", "count -n 3 --method cascade", "count -n 3 --method contraction"]
)
def test_what_needs_foma_says_so(command, family):
    message = refusal(*command.split(), "--family", family)
    assert "needs the foma form" in message and "by grammar or brute force works" in message


@pytest.mark.parametrize("command", ["coverage", "classify", "project", "draw"])
def test_rooted_without_root_gets_a_note(command):
    arguments = command, EXAMPLES / "owls.conllu", "--family", "rooted"
    status = int(command == "classify")
    assert "from the first word" in ncfst(*arguments, status=status).stderr
    assert "first word" not in ncfst(*arguments, "--root", status=status).stderr


def test_rooted_parses_leave_no_word_unreachable(shared_data):
    scores = shared_data / "en_ewt-ud-dev.scores.npz"
    lines = ncfst("parse", scores, "-f", "rooted", "--root", "multi", "--format", "json").stdout
    parses = list(map(json.loads, lines.splitlines()))
    assert len(parses) == 2001
    for parse in parses:
        n = read_graph(parse["brackets"]).n
        assert nx.descendants(nx.DiGraph(parse["arcs"]), 0) == set(range(1, n))


def test_a_copy_of_the_scripts_from_before_logic_still_works(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "fst", tmp_path / "fst", ignore=shutil.ignore_patterns("*.mso"))
    monkeypatch.setenv("NCFST_SCRIPTS", str(folder))
    assert nc.family("dag+rooted").count(4) == len(members(["acyclic", "rooted"], 4))
