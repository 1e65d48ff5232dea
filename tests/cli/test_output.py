"""No output is lost, or left half written, without an error."""

import os
import resource
import signal
import stat
import subprocess
import time

import pytest

from tests.repair.sentences import sentence
from tests.support import EXAMPLES, NCFST, ncfst, refusal

OWLS = EXAMPLES / "owls.conllu"
ONE_TREE = "sample", "-f", "tree", "-n", "2"


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return os.fdopen(writer, "wb")


@pytest.mark.parametrize(
    ("command", "status"),
    [("repair", 0), ("repair --fixes-only", 2), ("project -f dag", 0), ("project -f odd", 2)],
)
def test_a_closed_standard_error_costs_only_the_notes(command, status, file, tmp_path):
    broken = file(sentence("a NOUN 2 nsubj, b VERB 0 root, c NOUN 2 nsubj") * 200, "in.conllu")
    arguments, output = [*command.split(), broken], tmp_path / "out.conllu"
    with closed_pipe() as pipe:
        finished = subprocess.run([*NCFST, *arguments, "-o", output], stdout=pipe, stderr=pipe)
    assert finished.returncode == status
    written = output.read_text() if output.exists() else ""
    assert written == ncfst(*arguments, status=status).stdout


def test_notes_never_reach_standard_output():
    command = [*NCFST, "repair", OWLS]
    finished = subprocess.run(command, stdout=subprocess.PIPE, preexec_fn=lambda: os.close(2))
    assert (finished.returncode, finished.stdout) == (0, OWLS.read_bytes())


@pytest.mark.parametrize(
    ("arguments", "unbuffered"),
    [
        (["repair", OWLS], "1"),
        (["project", "-f", "dag", OWLS], "1"),
        (["project", "-f", "dag", OWLS], ""),
        (["compile", "-f", "dag", "--format", "att"], "1"),
        (["count", "-f", "dag", "-n", "200"], "1"),
        (["--help"], "1"),
    ],
)
def test_a_short_write_is_an_error(arguments, unbuffered, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    ncfst(*arguments)  # The cache could not be filled under the limit.
    env = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with (tmp_path / "out").open("wb") as out:
        options = {"stdout": out, "stderr": subprocess.PIPE, "env": env, "preexec_fn": limit}
        finished = subprocess.run([*NCFST, *arguments], **options)
    assert finished.returncode == 2
    assert finished.stderr.endswith(b"File too large\n") and b"Traceback" not in finished.stderr


def test_a_read_only_file_is_not_replaced(file):
    path = file("kept", "out")
    path.chmod(0o444)
    assert "it is read-only" in refusal(*ONE_TREE, "-o", path)
    assert path.read_text() == "kept" and list(path.parent.glob(".ncfst*")) == []


def test_the_owner_and_the_group_stay(file):
    """Only root can make a file of another's. Any other user tries a second group of theirs."""
    path, is_root = file("old", "out"), os.geteuid() == 0
    owners = (1234, 5678) if is_root else (os.geteuid(), max([os.getegid(), *os.getgroups()]))
    os.chown(path, *owners)
    path.chmod(0o640)
    ncfst(*ONE_TREE, "-o", path)
    now = path.stat()
    assert (now.st_uid, now.st_gid, stat.S_IMODE(now.st_mode)) == (*owners, 0o640)
    assert path.read_text() == "[{}]\n"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_draft(number, tmp_path):
    (tmp_path / "out").write_text("old")
    command = [*NCFST, "enumerate", "-f", "dag", "-n", "14", "-o", tmp_path / "out"]
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as p:
        while p.poll() is None and not list(tmp_path.glob(".ncfst-*.tmp")):
            time.sleep(0.01)
        p.send_signal(number)
        assert p.wait(60) == -number
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


def test_an_output_file_keeps_its_mode_and_its_links(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    ncfst(*ONE_TREE, "-o", tmp_path / "link")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_text() == "[{}]\n"
    assert stat.S_IMODE((tmp_path / "real").stat().st_mode) == 0o600


def test_standard_output_by_its_path_is_not_replaced(tmp_path):
    (tmp_path / "log").write_text("kept\n")
    with (tmp_path / "log").open("a") as log:
        subprocess.run([*NCFST, *ONE_TREE, "-o", "/dev/stdout"], stdout=log)
    assert (tmp_path / "log").read_text() == "kept\n[{}]\n"
