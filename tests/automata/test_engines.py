import random

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import ncdigraphs as nc
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.native_engine import read_att
from ncdigraphs.automata.reader import read_scripts
from ncdigraphs.automata.sources import Script
from ncdigraphs.families.words import word_automaton
from tests.support import ENGINES, ROOT, needs, run


@needs("foma")
def test_foma_reading_the_files_itself_agrees_on_every_definition(tmp_path):
    """`verify` compares the two engines. Here nothing of ours stands between foma and fst/."""
    compiler = Compiler()
    names = [name for name, found in read_scripts(compiler.scripts).scope.items() if found.node]
    assert {"RegLat", "AD", "T55", "Hlat", "Reg", "G5"} < set(names)
    commands = [f"regex {name} ;\nwrite att > {tmp_path}/{i}.att\n" for i, name in enumerate(names)]
    (tmp_path / "export.foma").write_text("".join(["source all.foma\n", *commands]))
    run("foma", "-f", tmp_path / "export.foma", cwd=ROOT / "fst")
    for number, name in enumerate(names):
        assert read_att((tmp_path / f"{number}.att").read_text()) == compiler.compile(name), name


def _larger(inner):
    bracketed = inner.map("[ {} ]".format)
    closed = inner.map(
        "[ [ {} ] & B* ]".format
    )  # Every symbol paired with every other is too many.
    return st.one_of(
        st.tuples(inner, st.sampled_from([" ", " | ", " & ", " - ", " .o. "]), inner).map("".join),
        st.tuples(closed, closed).map(" / ".join),
        st.tuples(closed, inner, inner).map(lambda parts: "[ {} => {} _ {} ]".format(*parts)),
        st.tuples(inner, st.sampled_from(["*", "+", "^2", "^<3", "^>1", "^{1,2}"])).map(" ".join),
        st.tuples(st.sampled_from(["~", "$", "$.", "$?"]), bracketed).map(" ".join),
        st.tuples(st.sampled_from(["~", "$", "\\"]), st.sampled_from(["B", '"{"'])).map(" ".join),
        inner.map("( {} )".format),
        bracketed,
        st.tuples(closed, closed, st.sampled_from([".u", ".l", ".1", ".2", ".i.u"])).map(
            lambda parts: "[ {}:{} ]{}".format(*parts).replace(".i.u", ".i .u")
        ),
    )


ATOMS = st.sampled_from(['"{"', '"}"', '"\\."', "%\\f%'", "B", "Gap", "0", "[]", "?"])


@needs("foma")
@settings(max_examples=60)
@example('[ "{":[ "{"* ] ].u')
@given(st.recursive(ATOMS, _larger, max_leaves=6))
def test_the_engines_agree_on_random_expressions(expression):
    ours = Compiler().compile_afresh(expression)
    try:
        native = Compiler(engine="foma").compile_afresh(expression)
    except nc.ScriptError as error:
        # foma 0.10 crashes on some operations over a machine that has no arcs.
        assume("crashed" not in str(error))
        raise
    assert ours == native, ours.difference(native)


# With three symbols, `?` is cheap enough to pair with itself, and `\S` is the unknown symbols.
SMALL = (
    Script(
        "small.foma",
        """def S "a" | "b" | "c" ;  ! the alphabet
        def Sigma S ;
        def Edge .#. | "b" ;
        def After(X, Y) X => Y _ , _ .#. ;""",
    ),
)


def _expression(chance, depth, in_context=False):
    """Operators are mostly left unbracketed, so that the two engines must bind them alike."""
    pick = chance.choice
    if depth <= 0:
        return pick(['"a"', '"a"', '"b"', "S", "0", "?", "\\S", *[".#.", "Edge"] * in_context])

    def part(context=in_context):
        return _expression(chance, depth - pick([1, 1, 2]), context)

    def restriction():
        contexts = [" _ ".join(pick(["", part(True), part(True)]) for _ in "LR") for _ in "123"]
        return f"{part(False)} => {' , '.join(contexts[: pick([1, 1, 2, 3])])}"

    def pair():
        return f"[ {part(False)} ]:[ {part(False)} ]"

    forms = [
        lambda: part() + pick([" ", " | "]) + part(),
        lambda: part() + pick([" & ", " - ", " .o. ", " / ", " / "]) + part(),
        lambda: part() + pick([" *", " +", " ^2"]),
        lambda: pick(["~ ", "$ ", "$. ", "$? "]) + part(),
        lambda: pick(["[ {} ]", "( {} )", "\\[ {} ]"]).format(part()),
        lambda: f"[ {pair()} .o. {pick([pair(), '?*', part(False)])} ]{pick(['.1', '.2'])}",
        lambda: f"After({part(False)}, {part(True)})",
        lambda: f"[ {restriction()} ]",
        restriction,
    ]
    return pick(forms)()


@needs("foma")
def test_the_engines_agree_on_contexts_and_on_unknown_symbols():
    chance, ours = random.Random(0), {}
    for _ in range(200):
        expression = _expression(chance, chance.choice([1, 2, 2, 3]))
        try:
            ours[expression] = Compiler(SMALL).compile_afresh(expression)
        except nc.ScriptError as error:
            assert ".#." in str(error) or "out of place" in str(error)
    assert len(ours) > 120
    crashed = []
    for expression, automaton in ours.items():
        try:
            assert Compiler(SMALL, "foma").compile_afresh(expression) == automaton, expression
        except nc.ScriptError as error:
            assert "crashed" in str(error), expression
            crashed.append(expression)
    assert len(crashed) < 5, crashed


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("expression", "kept", "dropped"),
    [
        ('"a" => "b" _ , _ .#.', ["", "bac", "ca"], ["ac", "aa"]),
        ('"a" => _ "b" | "c"', ["ab", "ac"], ["a"]),
        ('"a" => ? _ .#.', ["a", "ba"], ["ab"]),
        ('"a" => .#. ? _', ["ba"], ["a"]),
        ('$.[ "a" "a" ]', ["baa"], ["a", "aaa"]),
        ('\\S => .#. _ "a" - "a"', ["", "a"], []),
        ('$? "a"', ["", "ba"], ["aba"]),
        ('"a" "b" / "c"', ["acbcc"], ["cab"]),
        ('"a":"b".1 "a":"b".2', ["ab"], ["ba"]),
        ('[ "a":\\S ].1', ["a"], [""]),
    ],
)
def test_what_an_operator_means(expression, kept, dropped, engine):
    automaton = Compiler(SMALL, engine).compile_afresh(expression)
    assert list(filter(automaton.accepts, kept + dropped)) == kept


@pytest.mark.parametrize("engine", ENGINES)
def test_an_unknown_symbol_counts_on_the_side_that_is_projected_away(engine, axiom_file):
    everything = "[ \\[ Sigma | Visible | Sigma3 ]:0 ].l Sigma*"
    path = axiom_file(f"define Constraint {everything} ;")
    assert nc.family("dag", [path], engine=engine).count(3) == 25
    compiler = Compiler(engine=engine)
    assert word_automaton(compiler, [everything]) == compiler.compile("Vertex")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_empty_language_and_the_empty_string(engine):
    nothing, epsilon = map(Compiler(engine=engine).compile, ["$B - $B", "0"])
    assert (nothing.count_paths(), epsilon.count_paths()) == (0, 1)
    assert nothing.difference(epsilon) == []


def test_a_wrong_result_of_native_foma_on_an_axiom_file_is_refused(monkeypatch, tmp_path):
    (tmp_path / "foma").write_text("#!/bin/sh\necho 0 > 0.att\n")
    (tmp_path / "foma").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(nc.ScriptError, match="different languages"):
        Compiler(SMALL, "foma", (Script("mine", "def Constraint ? ;"),)).compile("Constraint1")


def test_a_missing_foma_says_how_to_get_it(monkeypatch, tmp_path, axiom_file):
    # A family that no other test has built, so that this process cannot remember it.
    path = axiom_file(f"define Constraint AD ; # {tmp_path}")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(nc.Error, match="apt install foma"):
        nc.family("dag", [path], engine="foma").count(3)


@pytest.mark.parametrize(
    ("behaviour", "cause"),
    [
        ("echo '***Error: no good' >&2; echo 0 > 0.att", "no good"),
        ("echo '1.2-1.3: syntax error'; echo 0 > 0.att", "syntax error"),
        ("echo 0 > 0.att; exit 3", "exit status 3"),
        ("true", "no result"),
        ("echo 0 > 0.att; kill -9 $$", "crashed"),
        (r"printf '0\t1\tRegLat\tRegLat\n1\n' > 0.att", "took RegLat for a symbol"),
    ],
)
def test_a_failure_of_native_foma_is_never_swallowed(behaviour, cause, monkeypatch, tmp_path):
    (tmp_path / "foma").write_text(f"#!/bin/sh\n{behaviour}\n")
    (tmp_path / "foma").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(nc.ScriptError, match=cause):
        Compiler(engine="foma").compile_afresh("RegLat")
