"""encode, decode, classify and draw."""

import json
import xml.etree.ElementTree as ET

import pytest

from tests.support import EXAMPLES, ncfst, refusal

OWLS = EXAMPLES / "owls.conllu"


def test_enumerate_decode_and_encode_in_a_pipe():
    strings = ncfst("enumerate", "--family", "dag", "-n", 3).stdout
    arcs = ncfst("decode", stdin=strings).stdout
    assert arcs == ncfst("enumerate", "--family", "dag", "-n", 3, "--format", "arcs").stdout
    assert ncfst("encode", stdin=arcs).stdout == strings
    latent = ncfst("enumerate", "--family", "dag", "-n", 3, "--latent").stdout
    assert ncfst("encode", "--latent", stdin=arcs).stdout == latent
    assert ncfst("decode", "-", stdin=latent).stdout == arcs


def test_vertices_are_numbered_from_1():
    assert ncfst("encode", "-n", 3, "2,1").stdout == "<{}\\{}\n"
    assert ncfst("encode", "-n", 2).stdout == "{}\n"
    assert json.loads(ncfst("decode", "<{}\\", "--format", "json").stdout)["arcs"] == [[2, 1]]
    assert ncfst("decode", "").stdout == "n=1\n"


@pytest.mark.parametrize(
    ("arguments", "stdin", "cause"),
    [
        (["encode", "1,3", "4,2"], None, "arcs 1->3 and 4->2 cross"),
        (["encode", "0,1"], None, "outside the vertices 1..1"),
        (["encode", "-n", 2, "1,3"], None, "outside the vertices 1..2"),
        (["encode", "1;2"], None, "not an arc"),
        (["encode", "1,9999999999"], None, "past the limit"),
        (["encode", "--latent", "2,2"], None, "vertex 2 has a self-loop"),
        (["decode"], "{}\n/{}]\n", "line 2: bad bracket string at position 4"),
        (["classify", "/{}]"], None, "position 4"),
        (["classify", "missing.conllu"], None, "missing.conllu"),
        (["classify", "-"], "{}\n1,2 x\n", "line 2"),
        (["draw", "1,3", "2,4", "--latent"], None, "cross"),
        (["draw", "1,2", "--words", "one"], None, "one for each vertex"),
        (["draw", OWLS, "--format", "svg"], None, "--sentence"),
        (["draw", OWLS, "-s", "owls-9"], None, "no sentence"),
        (["draw", "{}", "-o", "no/such/folder.svg"], None, "cannot write"),
    ],
)
def test_bad_input(arguments, stdin, cause):
    assert cause in refusal(*arguments, stdin=stdin)


@pytest.mark.parametrize(
    ("arcs", "axiom", "witness", "pattern"),
    [
        ("1,2 2,3 3,1", "acyclic", "the cycle 1 -> 2 -> 3 -> 1", r">F \I'"),
        ("1,2 2,3 1,3", "unambiguous", "the two paths 1 -> 2 -> 3 and 1 -> 3", ">F >F'"),
        ("1,2 3,4", "connected", "the components {1, 2} {3, 4}", ">."),
        ("1,2 3,2", "out", "the two incoming arcs 1 -> 2 and 3 -> 2", ">F' <1"),
    ],
)
def test_classify_shows_the_witness_and_the_pattern(arcs, axiom, witness, pattern):
    lines = ncfst("classify", arcs).stdout.splitlines()
    (at,) = [at for at, line in enumerate(lines) if line.startswith(f"{axiom} ")]
    assert lines[at].endswith(f"no: {witness}") and lines[at + 1].endswith(f"): {pattern}")
    ncfst("classify", arcs, "--family", axiom, status=1)
    ncfst("classify", arcs, "--family", "oriented")


def test_classify_lists_the_sentences_outside_a_family():
    result = ncfst("classify", OWLS, "--layer", "enhanced", "--family", "multitree", status=1)
    second, third = result.stdout.splitlines()
    assert second.startswith("owls-2\tnot unambiguous: the two paths learn/3 -> owls/2 and")
    assert third.startswith("owls-3\tthe arcs") and third.endswith("cross")
    assert "2 of 3 graphs" in result.stderr
    assert ncfst("classify", OWLS).stdout == f"{third}\n"


def test_a_warning_is_one_line_on_standard_error():
    row = "1\tw\t_\t_\t_\t_\t0\troot\t_\t_\n"
    result = ncfst("classify", "-", stdin=row * 2)
    assert result.stderr.startswith("Warning: ") and "0 of 2 graphs" in result.stderr


def test_draw_a_sentence_by_id_or_number_in_each_format(tmp_path):
    assert ncfst("draw", OWLS, "-s", "owls-2").stdout == ncfst("draw", OWLS, "-s", 2).stdout
    ncfst("draw", OWLS, "-s", 2, "-o", tmp_path / "a.svg")
    assert {"quietly", "xcomp", "ROOT"} < set(ET.parse(tmp_path / "a.svg").getroot().itertext())
    assert ncfst("draw", OWLS, "--format", "tikz").stdout.count(r"\begin{dependency}") == 3


def test_draw_highlights_only_when_asked():
    assert "═" not in ncfst("draw", OWLS, "-s", 3).stdout
    assert "═" in ncfst("draw", OWLS, "-s", 3, "--crossing").stdout
    assert "═" not in ncfst("draw", "1,2", "2,3", "--family", "dag").stdout
    assert "not acyclic: the cycle" in ncfst("draw", "1,2", "2,3", "3,1", "-f", "dag").stdout


def test_draw_a_parse():
    parse = ncfst("parse", EXAMPLES / "scores.csv", "-f", "dag", "--root", "single", "-k", 2).stdout
    assert ncfst("draw", "-", stdin=parse).stdout.count("ROOT") == 2


def test_a_parse_with_root_as_an_argument():
    assert "ROOT" in ncfst("draw", "n=3 0->2 2->1 2->3").stdout
    ncfst("classify", "0,2", "1,3", "--family", "dag")
    ncfst("classify", "0,2", "1,3", "--family", "dag", "--root", status=1)


def test_an_arc_a_line_gets_a_warning():
    assert "each line is a graph" in ncfst("classify", "-", stdin="1,2\n2,3\n3,1\n").stderr


@pytest.mark.parametrize(
    ("command", "file", "form"),
    [
        (["table", "--max-n", 2, "--method", "grammar"], "t.tex", "latex"),
        (["coverage", OWLS], "c.csv", "csv"),
        (["enumerate", "-f", "dag", "-n", 2], "e.jsonl", "json"),
        (["compile", "-f", "dag"], "d.gv", "dot"),
        (["draw", "1,2"], "d.tex", "tikz"),
    ],
)
def test_the_ending_of_the_output_file_tells_the_format(command, file, form, tmp_path):
    ncfst(*command, "-o", tmp_path / file)
    assert (tmp_path / file).read_bytes() == ncfst(*command, "--format", form).stdout_bytes
    assert "cannot write png" in refusal(*command, "-o", tmp_path / "x.png")


def test_an_export_never_replaces_a_script(axiom_file):
    path = axiom_file("define Constraint AD ;")
    assert "would be lost" in refusal("compile", "-f", "dag", "--axioms", path, "-o", path)
