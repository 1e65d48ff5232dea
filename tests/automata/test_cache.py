import os
import shutil
import subprocess
import tempfile

import pytest

from ncdigraphs.automata.compiler import Compiler
from tests.support import NCFST, ROOT, run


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


@pytest.fixture
def spare(tmp_path, monkeypatch):
    """Where the cache goes, once nothing can be made in the home folder."""
    (tmp_path / "home").write_text("a file, in which not even root can make a folder")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.delenv("NCFST_CACHE")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"ncfst-{os.getuid()}"


def test_a_read_only_home_gets_a_private_temporary_cache(spare, monkeypatch):
    first = Compiler().compile("AD")
    assert len(list(spare.iterdir())) == 1 and spare.stat().st_mode & 0o777 == 0o700
    monkeypatch.delattr(Compiler, "compile_afresh")
    assert Compiler().compile("AD") == first


@pytest.mark.parametrize("flaw", ["open to others", "a link"])
def test_a_temporary_cache_that_others_could_fill_is_not_used(flaw, spare, tmp_path):
    if flaw == "a link":
        (tmp_path / "elsewhere").mkdir(0o700)
        spare.symlink_to("elsewhere")
    else:
        spare.mkdir()
        spare.chmod(0o777)
    assert Compiler().compile("Gap").accepts("{}")
    assert not list(spare.iterdir())


def test_an_edited_script_takes_effect_at_once(folder, scripts):
    assert Compiler().compile("Gap").accepts("{}")
    scripts("classes.foma", '"{" "}" ;', '"}" "{" ;')
    assert Compiler().compile("Gap").accepts("}{")


def test_concurrent_runs_share_an_empty_cache(folder):
    command = [*NCFST, "count", "--family", "dag", "-n", "5"]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert [run.communicate()[0] for run in runs] == ["5521\n"] * 3
    assert not list(folder.glob("*.tmp"))


def test_in_a_checkout_an_edit_to_the_code_takes_effect_at_once(folder, tmp_path):
    for name in "ncdigraphs", "fst":
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("lib", "cpp"))
    (tmp_path / "mine.mso").write_text("define Constraint forall x, y : x -> y implies x < y ;")
    command = *NCFST, "enumerate", "-f", "mine.mso+connected", "-n", 2, "--format", "arcs"
    assert run(*command, cwd=tmp_path) == "n=2 1->2\n"
    atoms = tmp_path / "ncdigraphs" / "logic" / "atoms.py"
    atoms.write_text(atoms.read_text().replace("== [_X, _Y]", "==  [_Y, _X]"))
    assert run(*command, cwd=tmp_path) == "n=2 2->1\n"
