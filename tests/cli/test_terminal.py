"""No control character of the user's reaches a terminal."""

import json
import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest

from tests.support import NCFST, ncfst, refusal

ODD = "x\x1b[1;31m\x9b\u202e\x07y"
SPELT = r"x\x1b[1;31m\x9b\u202e\x07y"
CONTROL = re.compile("[\x1b\x9b\u202e\x07]")
CORPUS = f"1\t{ODD}\t_\t_\t_\t_\t2\tdep\t_\t_\r\n2\tb\t_\t_\t_\t_\t1\tdep\t_\t_\r\n"


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": "", "COLUMNS": "300"}
    command = [*NCFST, *map(str, arguments)]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while data := os.read(ours, 4096):
                shown += data
    os.close(ours)
    return shown.decode()


def test_results_are_spelt_out_on_a_terminal_and_intact_in_a_pipe(tmp_path):
    (path := tmp_path / "corpus").write_bytes(CORPUS.encode())
    shown = on_a_terminal("project", path, "-f", "digraph")
    assert SPELT in shown and not CONTROL.search(shown) and "\\r" not in shown
    assert ncfst("project", path, "-f", "digraph").stdout_bytes == CORPUS.encode()


def test_words_and_the_progress_bar_of_parse(tmp_path):
    sentence = {"words": ["a\x9b\u202e"] * 20, "scores": [[0] * 20] * 20}
    (path := tmp_path / ODD).write_text(json.dumps(sentence))
    shown = on_a_terminal("parse", path, "-f", "dag", "--format", "conllu")
    assert SPELT in shown and "\ta\\x9b\\u202e\t" in shown
    assert not re.search("[\x9b\u202e\x07]", shown)


def test_draw_keeps_its_own_colours(tmp_path):
    (path := tmp_path / "corpus").write_bytes(CORPUS.encode())
    shown = on_a_terminal("draw", path, "-f", "dag")
    assert SPELT in shown and "\x1b[1;31m" in shown and "\x1b[0m" in shown


@pytest.mark.parametrize(
    "arguments",
    [
        [f"--{ODD}"],
        ["families", ODD],
        ["classify", f"{ODD}.conllu"],
        ["parse", ODD, "-f", "dag"],
    ],
)
def test_errors(arguments):
    message = refusal(*arguments)
    assert r"\x9b" in message and not CONTROL.search(message)


def test_a_warning_and_the_id_of_an_impossible_sentence(tmp_path):
    (path := tmp_path / ODD).touch()
    assert f"{SPELT} holds no scores" in ncfst("parse", path, "-f", "dag").stderr
    record = json.dumps({"id": ODD, "scores": [[0, "-inf"], ["-inf", 0]]})
    message = refusal("parse", "-", "-f", "polytree", stdin=record)
    assert r"\x9b\u202e" in message and not CONTROL.search(message)
