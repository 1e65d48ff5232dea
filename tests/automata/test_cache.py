import subprocess

import pytest

from ncdigraphs.automata.compiler import Compiler
from tests.support import NCFST


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NCFST_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_the_second_time_nothing_is_compiled(folder, monkeypatch):
    first = Compiler().compile("AD")
    monkeypatch.delattr(Compiler, "compile_afresh")
    assert Compiler().compile("AD") == first


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"\xff" * len(data),
        lambda data: data.replace(b",1]", b",0]"),  # Still JSON, and still an automaton.
    ],
)
def test_a_damaged_entry_is_rebuilt(damage, folder):
    expected = Compiler().compile("AD")
    (entry,) = folder.iterdir()
    sound = entry.read_bytes()
    assert damage(sound) != sound
    entry.write_bytes(damage(sound))
    assert Compiler().compile("AD") == expected
    assert entry.read_bytes() == sound


def test_a_cache_that_cannot_be_written_costs_only_time(folder):
    folder.write_text("a file where the folder should be")
    assert Compiler().compile("AD") == Compiler().compile_afresh("AD")


def test_an_edited_script_takes_effect_at_once(folder, scripts):
    assert Compiler().compile("Gap").accepts("{}")
    scripts("classes.foma", '"{" "}" ;', '"}" "{" ;')
    assert Compiler().compile("Gap").accepts("}{")


def test_concurrent_runs_share_an_empty_cache(folder):
    command = [*NCFST, "count", "--family", "dag", "-n", "5"]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert [run.communicate()[0] for run in runs] == ["5521\n"] * 3
    assert not list(folder.glob("*.tmp"))
