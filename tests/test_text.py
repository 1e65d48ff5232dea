import codecs
import gzip
import io
import random
import sys

import pytest

from ncdigraphs import InputError, _text
from ncdigraphs._text import Source

TEXT = "žluť\nkůň\u2028a\x85b\x0cc\n\n𝄞 end"


def read_text(path, encoding=None):
    return "".join(Source(path, encoding).lines()).replace("\r\n", "\n").replace("\r", "\n")


@pytest.fixture(params=[3, 1 << 16], ids=["tiny chunks", "one chunk"])
def saved(request, tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "_CHUNK", request.param)

    def save(data):
        (tmp_path / "input").write_bytes(data)
        return tmp_path / "input"

    return save


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_marks_line_ends_and_gzip(saved, end, codec, pack):
    path = saved(pack(("\ufeff" + TEXT.replace("\n", end)).encode(codec)))
    assert read_text(path) == TEXT
    assert list(Source(path).lines()) == [
        "žluť" + end,
        "kůň\u2028a\x85b\x0cc" + end,
        end,
        "𝄞 end",
    ]


@pytest.mark.parametrize("data", [b"", codecs.BOM_UTF8, gzip.compress(b"")])
def test_empty(saved, data):
    assert read_text(saved(data)) == ""


def test_gzip_members_and_padding(saved):
    data = gzip.compress(b"a\n" * 500) + b"\0" * 7 + gzip.compress(b"b") + b"\0"
    assert read_text(saved(data)) == "a\n" * 500 + "b"


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode()))))
    assert read_text("-") == TEXT
    assert not sys.stdin.closed
    monkeypatch.setattr(sys, "stdin", None)
    with pytest.raises(InputError, match="cannot read standard input"):
        read_text("-")


def test_code_page(saved):
    path = saved("one\r\ntwo\r\nthree\rkůň\n".encode("cp1250"))
    assert read_text(path, "cp1250") == "one\ntwo\nthree\nkůň\n"
    with pytest.raises(InputError, match=r"input, line 4: byte 0xF9 .*--encoding"):
        read_text(path)


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
@pytest.mark.parametrize("length", range(8, 14))
def test_the_line_of_a_bad_byte_wherever_a_chunk_ends(saved, end, length):
    path = saved(b"a" * length + end + b"\xff")
    for reading in (Source(path).lines(), Source(path).pieces()):
        with pytest.raises(InputError, match="line 2: byte 0xFF"):
            list(reading)


def test_mark_wins_over_the_named_encoding(saved):
    assert read_text(saved(TEXT.encode("utf-8-sig")), "cp1252") == TEXT


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
def test_utf16_with_no_mark(saved, codec):
    path = saved("# kůň\n".encode(codec))
    assert read_text(path, "utf-16") == "# kůň\n"
    with pytest.raises(InputError, match=r"UTF-16 with no byte-order mark.*--encoding"):
        read_text(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(TEXT.encode())[:-5], "cut short"),
        (gzip.compress(TEXT.encode()) + b"more", "damaged"),
        (b"a\nb\n\0\0", "line 3: binary data"),
        (b"\0" + random.Random(0).randbytes(500), "line 1: binary data"),
        (b"PK\x03\x04....", "zip archive"),
        ("a\nb".encode("utf-16")[:-1], "line 2: .* damaged"),
        ("a\nž".encode()[:-1], "line 2"),
    ],
    ids=range(7),
)
def test_damaged(saved, data, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(data))


@pytest.mark.parametrize("name", ["klingon", "hex", "", "undefined"])
def test_unknown_encoding(saved, name):
    with pytest.raises(InputError, match="unknown encoding"):
        read_text(saved(b"a"), name)


def test_not_a_file(tmp_path):
    for path in (tmp_path, tmp_path / "missing", "a\0b"):
        with pytest.raises(InputError, match="cannot read"):
            read_text(path)
    with pytest.raises(InputError, match="path"):
        read_text(3)
