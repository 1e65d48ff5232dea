import csv
import json
import random

import pytest

import ncdigraphs as nc
from ncdigraphs.families.names import FAMILIES
from ncdigraphs.graphs.notation import write_arcs
from tests.oracle import adjacency, member_matrices
from tests.support import EXAMPLES, ncfst

OWLS = EXAMPLES / "owls.conllu"


def report(*arguments, stdin=None):
    return json.loads(ncfst("coverage", *arguments, "--format", "json", stdin=stdin).stdout)


def test_every_expected_number_for_the_two_treebanks(shared_data):
    expected = json.loads((shared_data / "coverage-expected.json").read_text())
    assert len(expected) == 4
    for key, numbers in expected.items():
        name, layer = key.split(":")
        ours = report(shared_data / name, "--layer", layer)[key]
        for field, value in numbers.items():
            found = {k: ours[field][k] for k in value} if isinstance(value, dict) else ours[field]
            assert found == value, (key, field)


def test_root_makes_more_arcs_cross(shared_data):
    czech = shared_data / "cs_pud-ud-test.conllu"
    assert report(czech, "--layer", "enhanced", "--root")["noncrossing"] == 469


def test_every_family_against_brute_force():
    chance = random.Random(0)
    graphs = [
        nc.Digraph(
            n, [(chance.randrange(n), chance.randrange(n)) for _ in range(chance.randint(0, 6))]
        )
        for n in chance.choices([1, 2, 3, 4, 4, 4], k=150)
    ]
    ours = report("-", stdin="\n".join(write_arcs(g.n, g.arcs) for g in graphs))
    assert ours["arcs"] == sum(len(graph.arcs) for graph in graphs)
    for name, axioms in FAMILIES.items():
        pairs = [(member_matrices(axioms, graph.n), adjacency(graph)) for graph in graphs]
        assert ours["families"][name] == sum((all_ == g).all((1, 2)).sum() for all_, g in pairs)
        assert ours["arcs_kept"][name] == sum((all_ & g).sum((1, 2)).max() for all_, g in pairs)


@pytest.mark.parametrize(
    ("graphs", "narrowest"),
    [
        ("1,2 2,3\n1,3 2,4", "projective-tree"),
        ("1,2 3,2", "polytree"),
        ("1,2 2,3 1,3\nn=2", "dag"),
        ("n=2\n1-2", "out-mixed-forest+forest"),
        ("1,1", None),
        ("", None),
    ],
)
def test_the_narrowest_family(graphs, narrowest):
    assert report("-", stdin=graphs)["narrowest"] == narrowest


def test_several_files_and_a_family_of_ones_own(tmp_path):
    (tmp_path / "more.txt").write_text("1,2 2,3\n")
    ours = report(OWLS, tmp_path / "more.txt", "--family", "dag+projective")
    assert (ours["owls.conllu:basic"]["graphs"], ours["more.txt:basic"]["graphs"]) == (3, 1)
    assert (ours["graphs"], ours["families"]["dag+projective"]) == (4, 3)
    assert "\ntotal: 4 graphs, 16 arcs." in ncfst("coverage", OWLS, tmp_path / "more.txt").stdout


def test_the_name_of_a_file_stays_text(tmp_path):
    path = tmp_path / '=1+1,"<b>|.conllu'
    path.write_bytes(OWLS.read_bytes())
    rows = list(csv.DictReader(ncfst("coverage", path, "--format", "csv").stdout.splitlines()))
    assert (rows[0]["file"], rows[0]["members"]) == (f"'{path.name}:basic", "2")
    markdown = ncfst("coverage", path, "--format", "markdown").stdout
    assert r"\<b\>\|" in markdown and "| dag | 2 | 66.7 % | 13 | 92.9 % |" in markdown


def test_mh4_graphs_are_counted_and_the_narrowest_family_is_noncrossing():
    graphs = "1,2\n1,3 2,4\n1,3 2,4 1,1\n1,1\n1,3 2,4 3,5 4,1 5,2"
    plain, wide = report("-", stdin=graphs), report("-", "-f", "dag+mh4", stdin=graphs)
    assert (plain["graphs"], plain["noncrossing"], plain["mh4"]) == (5, 2, 4)
    assert (wide["families"]["dag+mh4"], wide["arcs_kept"]["dag+mh4"]) == (2, 9)
    assert wide["narrowest"] == plain["narrowest"] == "projective-tree"
    for form in ("text", "markdown"):
        assert (
            "\n4 (80.0 %) of all" in ncfst("coverage", "-", "--format", form, stdin=graphs).stdout
        )
    header, row, *_ = ncfst("coverage", "-", "--format", "csv", stdin=graphs).stdout.splitlines()
    assert header == "file,family,members,graphs,noncrossing,arcs_kept,arcs,mh4"
    assert row.endswith(",4")


def test_the_mh4_graphs_of_a_treebank(shared_data):
    expected = json.loads((shared_data / "crossing-expected.json").read_text())["members"]
    numbers = expected["cs_pud-ud-test.conllu:enhanced:root"]
    options = "--layer", "enhanced", "--root", "-f", "dag+mh4", "-f", "rooted+mh4"
    ours = report(shared_data / "cs_pud-ud-test.conllu", *options)
    assert ours["mh4"] == numbers["digraph+mh4"]
    assert all(ours["families"][name] == numbers[name] for name in ("dag+mh4", "rooted+mh4"))


def test_a_sentence_past_the_parsers_limit_is_reported_and_still_counted():
    graphs = "1,2\nn=5000 1,2 2,1\nn=501 1,3 2,4"
    result = ncfst("coverage", "-", "-f", "dag+mh4", "--format", "json", stdin=graphs)
    second, third = result.stderr.splitlines()
    assert "line 2: 2 is not parsed: a sentence has 5000 vertices" in second
    assert "line 3: 3 is not parsed: a sentence has 501 vertices" in third
    ours, names = json.loads(result.stdout), ("digraph", "dag", "dag+mh4")
    assert [ours["families"][name] for name in names] == [2, 1, 2]
    assert [ours["arcs_kept"][name] for name in names] == [4, 2, 3]
    assert [ours["unparsed"].get(name) for name in names] == [None, 1, 1]
    assert "leaves out up to 1 of" in ncfst("coverage", "-", stdin="n=5000 1,2").stdout
