import re

import pytest

from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.paper.printed import TABLE_2
from ncdigraphs.paper.verify import _Checks
from tests.support import ncfst, needs


@needs("foma")
def test_everything_holds():
    lines = ncfst("verify").stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["ok"] * 14
    assert "for all n    every digraph has exactly one latent string" in lines[1]


@pytest.fixture
def briefly(monkeypatch, tmp_path):
    """Without foma, which is allowed, and with few rows of Table 2."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("ncdigraphs.paper.verify._TABLE_TO", 3)
    monkeypatch.setattr("ncdigraphs.paper.verify._MH4_TO", 5)
    rows = {name: TABLE_2[name] for name in ("dag", "unambiguous-digraph")}
    for module in ("verify", "table"):
        monkeypatch.setattr(f"ncdigraphs.paper.{module}.TABLE_2", rows)


def test_a_broken_axiom_fails_with_a_counterexample(scripts, briefly):
    scripts("axioms.foma", "Rright Rbackslash | Rleft Rgreater |", "Rright Rbackslash |")
    report = ncfst("verify", status=1).stdout
    assert report.startswith("skipped")
    assert r"AD accepts /<{}\<{}\> (n = 3, 1->3 2->1 3->2), which has the cycle 1 -> 3" in report
    assert "dag, n = 3: computed 26, but the paper prints 25" in report
    assert report.count("FAILED") == 5


def test_a_fault_that_no_small_graph_shows(scripts, briefly):
    scripts("axioms.foma", "Rleft2 Rgreater |", '[Rleft2 - ">e"] Rgreater |')
    report = ncfst("verify", status=1).stdout
    assert re.search(r"FAILED  for all n +each language.*\n.*US accepts .* \(n = 6, ", report)
    assert "which has the two paths" in report and "▼" in report
    assert "ok      up to n = 5  the grammar counts as brute force does" in report


@pytest.mark.parametrize(
    ("edit", "check", "counterexample"),
    [
        (("reglat.foma", "& Starts &", "&"), "taggings", "{}/{}> (n = 3, 2->3) has several"),
        (("axioms.mso", "first ->* x", "last ->* x"), "formulas", "Rooted rejects /{}>"),
        (("axioms.mso", "j = k ;", "j = k or j < i ;"), "axioms", "Out accepts it"),
        (("chain.foma", "| ReachZ LeaveZ", ""), "taggings", "(n = 6, "),
        (("reg.foma", """- Sigma3* "]'" Close3 Sigma3*""", ""), "well_formed", "the scripts allow"),
        (
            ("chain.foma", '"/F" | "/V" | "<1"', '"/P" | "/V" | "<1"'),
            "tags",
            "/F' { } >F' /F { } >F",
        ),
    ],
)
def test_a_broken_encoding_is_caught(edit, check, counterexample, scripts):
    scripts(*edit)
    assert counterexample in str(next(getattr(_Checks(Compiler()), check)()))


@pytest.mark.parametrize(
    ("old", "new", "counterexample"),
    [
        (" - StartsLate ;", " ;", "n=\\d .* has 2 words"),
        ("Start Step* End ;", "Start Step^<4 End ;", "n=8 .* has 0 words"),
        ("AllWords & Attached &", "AllWords &", r"n = 4: there are \d+ words, but 1 components"),
    ],
)
def test_a_broken_component_language_is_caught(old, new, counterexample, scripts):
    scripts("components.foma", old, new)
    assert re.search(counterexample, str(next(_Checks(Compiler()).words())))
    assert "digraph+mh4, n = " in next(_Checks(Compiler()).mh4_counts())


@needs("foma")
def test_the_engines_are_compared_on_the_components_too(monkeypatch):
    def compile_each(compiler, names):
        is_faulty = compiler.engine == "foma" and "Component" in names
        return [Automaton(({},), frozenset([0] * is_faulty))] * len(names)

    monkeypatch.setattr(Compiler, "compile_each", compile_each)
    assert "in Start" in next(_Checks(Compiler()).engines())


@needs("foma")
def test_a_faulty_engine_is_caught(monkeypatch):
    monkeypatch.setattr(
        "ncdigraphs.automata.pyfoma_engine.compile_node",
        lambda *_: Compiler(engine="foma").compile("B"),
    )
    assert "in Visible" in next(_Checks(Compiler()).engines())
