import xml.etree.ElementTree as ET

import pytest

import ncdigraphs as nc
from ncdigraphs.automata import graphviz
from ncdigraphs.automata.native_engine import read_att
from tests.support import ROOT, automaton_of, ncfst, needs, refusal, run


@needs("foma")
@pytest.mark.parametrize(("form", "load"), [("att", "read att"), ("foma", "load stack")])
def test_foma_reads_the_export_as_its_own_language(form, load, tmp_path):
    ncfst("compile", "--family", "dag", "-n", 4, "--format", form, "-o", tmp_path / "dag")
    commands = f"""source all.foma
        {load} {tmp_path}/dag
        define Exported ;
        regex Exported ;
        regex RegLat & AD & G(NextVertex^3) ;
        test equivalent
        regex [Exported .o. T55 .o. T55 .o. T55 .o. T55 .o. 0].u ;
    """
    (tmp_path / "check.foma").write_text(commands)
    lines = run("foma", "-f", tmp_path / "check.foma", cwd=ROOT / "fst").splitlines()
    assert lines[-2].startswith("1 (1 = TRUE") and lines[-1].endswith(" 335 paths.")


@needs("fstcompile")
def test_openfst_reads_the_att_text(tmp_path):
    ncfst("compile", "-f", "dag", "-o", tmp_path / "dag.att", "--symbols", tmp_path / "dag.syms")
    tables = "--isymbols=dag.syms", "--osymbols=dag.syms"
    run("fstcompile", *tables, "dag.att", "dag.fst", cwd=tmp_path)
    automaton = read_att(run("fstprint", *tables, "dag.fst", cwd=tmp_path))
    assert automaton == automaton_of(nc.family("dag"))
    assert automaton.accepts(nc.Digraph(3, [(2, 0), (1, 0)]).encode(latent=True).split())


def _texts(svg):
    return [text.text for text in ET.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@needs("dot")
def test_the_svg_shows_the_brackets_as_they_are():
    shown = " ".join(_texts(ncfst("compile", "-f", "projective-tree", "--format", "svg").stdout))
    automaton = automaton_of(nc.family("projective-tree"))
    assert {symbol for _, (symbol, _), _ in automaton.transitions()} < set(shown.split())


@needs("dot")
@pytest.mark.parametrize("text", ["<b>", '"', "\\", "%", "=1+1", "\\N", "&lt;"])
def test_text_stays_text_in_dot(text):
    assert _texts(graphviz.to_svg(f"digraph {{ a [label={graphviz.quote(text)}] }}")) == [text]


def test_svg_without_graphviz_or_past_the_limit(monkeypatch, tmp_path):
    assert "limit for SVG" in refusal("compile", "-f", "dag", "-n", 12, "-o", tmp_path / "a.svg")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "apt install graphviz" in refusal("compile", "-f", "dag", "-o", tmp_path / "a.svg")
    assert not list(tmp_path.iterdir())
