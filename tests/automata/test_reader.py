import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ncdigraphs as nc
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.reader import read_scripts
from ncdigraphs.automata.sources import Script
from ncdigraphs.families.words import word_automaton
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
        ("def A B\ndef Constraint A ;", "2:1", "lacks its ';'"),
        ("def Constraint .#. B ;", "1:5", "only in a context"),
        ("def Constraint .#. => B _ ;", "1:20", "only in a context"),
        ("def Constraint B => ? - .#. _ ;", "1:23", "cannot take .#."),
        ("def Constraint B => L _ R => B _ ;", "1:27", "around an inner one"),
        ("def Constraint B => Hlat _ ;", "1:18", "not transducers"),
        ("def Constraint B (->) 0 ;", "1:19", "Never(L A R)"),
        ("def Constraint B .x. R ;", "1:18", "[ A ]:[ B ]"),
        ("def Constraint B .P. R ;", "1:18", "~[ A.u ]"),
        ("def Constraint Gap.r ;", "1:19", "right to left"),
        ("def Constraint B <> R ;", "1:18", "[ A / b ]"),
        ("def Constraint B < R ;", "1:18", "~$[ B ?* A ]"),
        ("def Constraint B > R ;", "1:18", "~$[ A ?* B ]"),
        ("def Constraint { } ;", "1:16", "double quotes"),
        ("def Constraint not AD ;", "1:16", "write ~A"),
        ("def Constraint forall x, y : x -> y ;", "1:24", ".mso"),
        ("def Constraint\xa0AD ;", "1:15", "invisible character"),
        ("regex AD ;", "1:1", "write define Constraint"),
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
        "def Constraint B => _ .#. ; system touch {}",
    ],
)
def test_a_script_can_neither_run_a_command_nor_write_a_file(text, engine, axiom_file, tmp_path):
    with pytest.raises(nc.ScriptError):
        nc.family("dag", [axiom_file(text.format(tmp_path / "made"))], engine=engine)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_command_in_a_comment_or_as_a_name_stays_inert(engine, axiom_file, tmp_path):
    command = f"; system touch {tmp_path}/made\n"
    text = f"define system Sigma* ; # {command}! {command}define Constraint\nsystem ;"
    assert nc.family("dag", [axiom_file(text)], engine=engine).count(3) == 25
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("engine", ENGINES)
def test_each_file_has_its_own_names_and_may_hide_shipped_ones(engine, axiom_file):
    first = axiom_file(
        "define Sigma Lless ; define X Sigma ; define Constraint Never(X) ;", "a.foma"
    )
    second = axiom_file("define X(B) ~$B ; define Constraint X(Lslash) ;", "b.foma")
    assert list(nc.family("digraph", [first, second], engine=engine).graphs(3)) == [nc.Digraph(3)]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "text",
    [
        "define def AD ; define Constraint def ;",
        "define def(X) X ; define Constraint\ndef(AD) ;",
        "define F(def) def ; define default F(AD) ; define Constraint default ;",
        'define Constraint [ "!" | %!x ] "a"* & %! ?* ;',
        "define Constraint AD .o.#.\nAD #. ! ;\n& [ $ ? | 0 ] ;",
        "define AD AD & AD ; define Constraint AD ;",
    ],
)
def test_def_and_the_signs_of_comments_have_other_uses(text, engine):
    own = Script("own.foma", 'define Sigma "!" | "!x" | "a" ; define AD "!" "a"* ;')
    compiler = Compiler((own,), engine, (Script("mine.foma", text),))
    assert compiler.compile_afresh("Constraint1") == Compiler((own,)).compile("AD")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.foma", "# a comment\n" * 90_000, "line 83334: .*1,000,000 characters"),
        ("a.mso", "x" * 1_100_000, "line 1: .*1,000,000 characters"),
        ("a.foma", "def Constraint " + "[" * 60_000, "1:50014: .*50,000 names"),
        ("a.foma", "def Constraint " + "~" * 3000 + "B ;", "1:5: .*nested too deeply"),
        ("a.foma", f"def F(X) {'X ' * 999}; def A {'F(B) ' * 300};", "200,000 parts"),
        ("a.foma", "def Constraint Gap^60 / Sigma^9 ;", "50,000 arcs"),
    ],
    ids=range(6),
)
def test_an_oversized_file(name, text, cause, axiom_file):
    with pytest.raises(nc.Error, match=cause):
        nc.family("dag", [axiom_file(text, name)]).count(2)


def test_many_small_steps_add_up(monkeypatch):
    monkeypatch.setattr("ncdigraphs.automata.pyfoma_engine.MAX_WORK", 5000)
    source = Script("many", f"def Constraint {'?* ' * 50};")
    with pytest.raises(nc.LimitError, match="5,000 arcs in all"):
        Compiler(constraints=(source,)).compile_afresh("Constraint1")


def test_native_foma_gets_nothing_whose_size_is_unchecked(monkeypatch):
    text = "def Big B^777 ; def F(X, Y) X ; def G(X) F(B, X) ; def Constraint G(R^777) ;"
    program = read_scripts(Compiler().scripts).with_constraints([Script("big", text)])
    given = " ".join(program.statements_for([program.expression("Constraint1")[1]]))
    assert "define FInFile1(" in given and "777" not in given
    monkeypatch.setattr("ncdigraphs.automata.pyfoma_engine.MAX_STATES", 10)
    with pytest.raises(nc.LimitError):
        word_automaton(Compiler(engine="foma"), ["L^12"])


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
@given(
    st.integers(0, 70), st.integers(0, 3), st.text('[]()|&-*^:;,"%\\{0?# \nB!$./_=>', max_size=3)
)
def test_a_damaged_script_compiles_or_ends_in_our_own_error(start, length, insert):
    text = 'define F(X, Y) X:Y ; define Constraint [F(B, 0)* .o. 0].u | "{"^2 ( %} ) ;'
    source = Script("damaged", text[:start] + insert + text[start + length :])
    try:
        assert Compiler(constraints=(source,)).compile_afresh("Constraint1").arcs
    except nc.ScriptError as error:
        assert str(error).startswith("damaged:")
