"""Oversized files, each read by a process that has less memory than the file's content."""

import gzip
import subprocess
import sys

import pytest

from ncdigraphs import InputError, read_corpus
from ncdigraphs._text import Source
from tests.corpora.samples import rewritten, row, summary
from tests.support import refusal

MEGABYTE = 1 << 20
COPY = """
import os, resource, sys
from ncdigraphs import InputError
from ncdigraphs.corpora.corpus import read_corpus, rewrite

resource.setrlimit(resource.RLIMIT_AS, (90 << 20, 90 << 20))
try:
    with open(os.devnull, "wb") as output:
        corpus = read_corpus(sys.argv[1])
        rewrite(corpus, output, lambda run: [print(s.line) or s._text(set()) for s in run])
except InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.parametrize(
    ("before", "unit", "megabytes", "after", "said"),
    [
        ("", "w", 4096, "", "line 1: a line may have at most 10,000,000 characters"),
        ("", "2\tw\n", 4096, "", "line 1: a sentence may have at most 100,000 lines"),
        (row(1, 0), "#" * 1023 + "\n", 4096, "", "a sentence may have at most 10,000,000 char"),
        ("", "\n", 90, row(1, 0), f"{90 * MEGABYTE + 1}\n"),
        ("n=2\n", "\n", 90, "n=3\n", f"1\n{90 * MEGABYTE + 2}\n"),
    ],
    ids=["line", "rows", "comments", "blank lines first", "blank lines between"],
)
def test_within_a_cap_on_memory(saved, before, unit, megabytes, after, said):
    middle = gzip.compress((unit * (MEGABYTE // len(unit))).encode()) * megabytes
    path = saved(gzip.compress(before.encode()) + middle + gzip.compress(after.encode()))
    finished = subprocess.run([sys.executable, "-c", COPY, path], capture_output=True, text=True)
    assert said in finished.stdout, finished.stderr


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " \t\r\n"])
@pytest.mark.parametrize("graph", [row(1, 0), "n=1\n", '{"flavor": 0}\n'])
def test_long_gaps_keep_their_bytes_and_line_numbers(saved, end, graph):
    path = saved((end * 150_000 + graph) * 2)
    assert [sentence.line for sentence in read_corpus(path)] == [150_001, 300_002]
    assert rewritten(path) == path.read_bytes()


@pytest.mark.parametrize("limit", [5, 65_535, 200_000])
@pytest.mark.parametrize("end", ["\n", "\r", "\r\n"])
def test_the_limit_on_a_line_is_exact(saved, limit, end):
    line = "x" * limit + end
    assert list(Source(saved(line * 2), max_line=limit).lines()) == [line] * 2
    with pytest.raises(InputError, match="line 2: a line may have"):
        list(Source(saved(line + "x" + line), max_line=limit).lines())


@pytest.mark.parametrize("start", ['{"flavor": 0, "id": ', '{"arcs": [], "n": -'])
def test_huge_integers(saved, start):
    said = refusal("classify", saved(start + "7" * 3_000_000 + "}"))
    assert "line 1: the JSON has a huge number" in said


def test_digits_in_a_string_are_no_number(saved):
    assert summary(saved(f'{{"flavor": 0, "id": "{"7" * 9000}"}}'))[0][0] == "7" * 9000
