import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ncdigraphs as nc
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script
from tests.support import ENGINES, EXAMPLES


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("define Constraint Never(Rlose) ;", "1:25", "Rlose is not defined; did you mean Rloose"),
        ('# a comment\ndefine Constraint "/X" ;', "2:19", '"/X" is not a symbol'),
        ("define Constraint Sigma*", "1:24", "ends too early"),
        ("define A B\ndefine Constraint A ;", "2:1", "lacks its ';'"),
        ("define Constraint B -> 0 ;", "1:22", "outside the subset"),
        ("define Constraint {ab} ;", "1:19", "outside the subset"),
        ("define Constraint $?B ;", "1:19", "outside the subset"),
        ("define Constraint A_D ;", "1:20", "no underscore"),
        ("define Constraint B^{3,1} ;", "1:20", "no number of repetitions"),
        ("define Constraint B^<0 ;", "1:20", "no number of repetitions"),
        ("define Constraint Never ;", "1:19", "is a macro"),
        ("define Constraint B(R) ;", "1:19", "is no macro"),
        ("define Constraint Never(B, R) ;", "1:19", "number of arguments"),
        ("define Constraint Sigma* - Hlat ;", "1:26", "not transducers"),
        ("define A B ; define A R ;", "1:21", "defined twice"),
        ("define F(X, X) X ;", "1:8", "two parameters"),
        ("define F(X) Y ; define Constraint B ;", "1:13", "Y is not defined"),
        ("define Constraint Constraint ;", "1:19", "not defined"),
        ("source all.foma", "1:1", "cannot use 'source'"),
        ("regex Sigma ;", "1:1", "only 'define' statements"),
    ],
)
def test_an_error_has_file_line_and_column(text, place, cause, engine, axiom_file):
    with pytest.raises(nc.ScriptError, match=rf"mine\.foma:{place}: .*{re.escape(cause)}"):
        nc.family("dag", [axiom_file(text)], engine=engine)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no 'define Constraint"),
        ("define Constraint Hlat ;", "transducer"),
        ('define Constraint Never("/") ;', "never occurs in a latent string"),
        ("define Constraint " + "[" * 3000 + "B" + "]" * 3000 + ";", "nested too deeply"),
        (
            "define F0(X) X X ;"
            + "".join(f"define F{i + 1}(X) F{i}(F{i}(X)) ;" for i in range(40)),
            "macros expand",
        ),
    ],
    ids=range(5),
)
def test_an_unusable_file(text, cause, axiom_file):
    with pytest.raises(nc.ScriptError, match=cause):
        nc.family("dag", [axiom_file(text)])


def test_an_error_in_the_shipped_scripts(scripts):
    scripts("axioms.foma", "Sigma* Rnonloose R", "Sigma* Rnonlose R")
    with pytest.raises(nc.ScriptError, match=r"axioms\.foma:7:29: Rnonlose is not defined"):
        nc.family("dag").count(3)


def test_scripts_cannot_source_each_other_for_ever(scripts):
    scripts("words.foma", "define Leaf", "source all.foma\ndefine Leaf")
    with pytest.raises(nc.ScriptError, match=r"words\.foma:\d+:8: no further script"):
        nc.family("dag").count(3)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "text",
    [
        "system touch {}\ndefine Constraint Sigma* ;",
        "define Constraint Sigma* ;\nwrite att > {}",
        "define Constraint Sigma* ; save defined {}",
        'define Constraint "a;\nsystem touch {}\n" ;',
        'define Constraint @"{}" ;',
        "define Constraint Sigma* ; ! x\nsystem touch {}",
    ],
)
def test_a_script_can_neither_run_a_command_nor_write_a_file(text, engine, axiom_file, tmp_path):
    with pytest.raises(nc.ScriptError):
        nc.family("dag", [axiom_file(text.format(tmp_path / "made"))], engine=engine)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_command_in_a_comment_or_as_a_name_stays_inert(engine, axiom_file, tmp_path):
    text = f"define system Sigma* ; # ; system touch {tmp_path}/made\ndefine Constraint\nsystem ;"
    assert nc.family("dag", [axiom_file(text)], engine=engine).count(3) == 25
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("engine", ENGINES)
def test_each_file_has_its_own_names_and_may_hide_shipped_ones(engine, axiom_file):
    first = axiom_file(
        "define Sigma Lless ; define X Sigma ; define Constraint Never(X) ;", "a.foma"
    )
    second = axiom_file("define X(B) ~$B ; define Constraint X(Lslash) ;", "b.foma")
    assert list(nc.family("digraph", [first, second], engine=engine).graphs(3)) == [nc.Digraph(3)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_script_as_windows_saves_it(encoding, tmp_path):
    text = (EXAMPLES / "rightward.foma").read_text()
    (tmp_path / "a.foma").write_text(text, encoding=encoding, newline="\r\n")
    assert nc.family("digraph", tmp_path / "a.foma").count(4) == 48


def test_a_script_in_a_code_page(tmp_path):
    (tmp_path / "a.foma").write_text("# café\ndefine Constraint AD ;", encoding="cp1252")
    with pytest.raises(nc.InputError, match=r"line 1: .*save the script as UTF-8"):
        nc.family("digraph", tmp_path / "a.foma")


@settings(max_examples=200)
@given(st.integers(0, 70), st.integers(0, 3), st.text('[]()|&-*^:;,"%\\{0?# \nB', max_size=3))
def test_a_damaged_script_compiles_or_ends_in_our_own_error(start, length, insert):
    text = 'define F(X, Y) X:Y ; define Constraint [F(B, 0)* .o. 0].u | "{"^2 ( %} ) ;'
    source = Script("damaged", text[:start] + insert + text[start + length :])
    try:
        assert Compiler(constraints=(source,)).compile_afresh("Constraint1").arcs
    except nc.ScriptError as error:
        assert str(error).startswith("damaged:")
