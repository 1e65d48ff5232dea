import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import ncdigraphs as nc
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.native_engine import read_att
from ncdigraphs.automata.reader import read_scripts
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
        st.tuples(inner, st.sampled_from(["*", "+", "^2", "^<3", "^>1", "^{1,2}"])).map(" ".join),
        st.tuples(st.sampled_from(["~", "$"]), bracketed).map(" ".join),
        st.tuples(st.sampled_from(["~", "$", "\\"]), st.sampled_from(["B", '"{"'])).map(" ".join),
        inner.map("( {} )".format),
        bracketed,
        st.tuples(closed, closed, st.sampled_from([".u", ".l", ".i.u"])).map(
            lambda parts: "[ {}:{} ]{}".format(*parts).replace(".i.u", ".i .u")
        ),
    )


ATOMS = st.sampled_from(['"{"', '"}"', '"\\."', "%\\f%'", "B", "Gap", "0", "[]", "?"])


@needs("foma")
@settings(max_examples=100)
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


@pytest.mark.parametrize("engine", ENGINES)
def test_the_empty_language_and_the_empty_string(engine):
    nothing, epsilon = map(Compiler(engine=engine).compile, ["$B - $B", "0"])
    assert (nothing.count_paths(), epsilon.count_paths()) == (0, 1)
    assert nothing.difference(epsilon) == []


def test_a_missing_foma_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(nc.Error, match="apt install foma"):
        nc.family("dag", engine="foma").count(3)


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
