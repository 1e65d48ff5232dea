"""What shows only in a process of its own."""

import os
import pty
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest

import ncdigraphs as nc
from tests.support import EXAMPLES, NCFST, ROOT, ncfst, needs, run


def test_a_closed_pipe_ends_quietly():
    command = [*NCFST, "enumerate", "--family", "dag", "-n", "12"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert nc.Digraph.decode(process.stdout.readline().decode()).n == 12
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "ncdigraphs", *arguments]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in finished.stderr.splitlines()}
    assert "click" in imported
    return imported


def test_a_cached_count_imports_nothing_heavy():
    arguments = "count", "--family", "dag", "-n", "30"
    run(*NCFST, *arguments)
    assert not imported_by(*arguments) & {"numpy", "torch", "pyfoma", "lark", "graphviz", "rich"}


@pytest.mark.parametrize(
    "command", ["table --max-n 3", "compile -f dag", "ontology", "sample -f dag -n 5"]
)
def test_the_commands_of_the_paper_never_load_the_kernels(command):
    assert "ncdigraphs.kernels.library" not in imported_by(*command.split())


def test_a_parse_imports_only_what_it_needs(tmp_path, monkeypatch):
    monkeypatch.setenv("NCFST_CACHE", str(tmp_path / "cache"))
    (tmp_path / "scores.json").write_text("[[0, 1], [0, 0]]")
    arguments = "parse", tmp_path / "scores.json", "--root", "multi", "--family", "rooted+mh4"
    never = {"flint", "pyfoma", "rich", "torch", "zipfile", "ncdigraphs.corpora.formats.conll"}
    imported = imported_by(*arguments)
    assert "ncdigraphs.kernels.library" in imported and not imported & never
    assert not imported_by(*arguments) & {*never, "lark"}  # The grammar is in the cache now.


def test_a_count_of_over_4300_digits_is_printed():
    assert len(run(*NCFST, "count", "--family", "digraph", "-n", 2600).strip()) > 4300


def test_output_is_utf_8_in_any_locale():
    plain = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "─" in run(*NCFST, "draw", "1,2", env=plain, encoding="utf-8")


@pytest.mark.parametrize(
    "arguments", [["table", "--max-n", "3"], ["coverage", EXAMPLES / "owls.conllu"]]
)
def test_progress_is_shown_on_a_terminal(arguments):
    ours, theirs = pty.openpty()
    env = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        [*NCFST, *arguments], stdout=subprocess.PIPE, stderr=theirs, env=env
    ) as p:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # This is how a terminal says that the other end has closed.
            while data := os.read(ours, 4096):
                shown += data
        os.close(ours)
        assert b"100%" in shown
        assert p.stdout.read() == ncfst(*arguments).stdout_bytes


@needs("git")
def test_a_wheel_built_from_a_git_url_works_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in ("ncdigraphs", "fst", "scripts"):
        shutil.copytree(ROOT / folder, source / folder)
    for file in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / file, source)
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "A copy"]):
        run(*git, *step, cwd=source)
    pip = sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index"
    run(*pip, "--target", site, f"git+{source.as_uri()}")
    shutil.rmtree(source)
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    where = "from ncdigraphs.automata.sources import scripts_folder; print(scripts_folder())"
    assert run(sys.executable, "-c", where, **outside).strip() == str(site / "ncdigraphs" / "fst")
    size = run(site / "bin" / "ncfst", "compile", "--family", "dag", **outside)
    assert size == ncfst("compile", "--family", "dag").stdout
