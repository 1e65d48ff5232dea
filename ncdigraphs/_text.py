"""The one place that opens and decodes input: a path or `-`, gzip, byte-order marks, line ends."""

import codecs
import io
import os
import stat
import sys
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from ncdigraphs._errors import InputError

MAX_LINE = 10_000_000
_CHUNK = 1 << 16
_HEAD = 10
_LONG_BLANK_RUN = 1000  # In characters.
GZIP = b"\x1f\x8b"
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"BZh91AY&SY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\x93NUMPY": "a NumPy array",
}
_NOT_THE_CALLER = "ncdigraphs.", "torch._dynamo"


class InputWarning(UserWarning):
    """A file was read, and something in it deserves a look."""


class BlankLines(str):
    """A long run of blank lines, in one piece."""

    @cached_property
    def ends(self) -> int:
        return _line_ends(self)


def line_count(text: str) -> int:
    """How many lines an item of `Source.lines` stands for."""
    return text.ends if isinstance(text, BlankLines) else 1


def numbered(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The items of `Source.lines`, each with the number of the line where it starts."""
    number = 1
    for text in lines:
        yield number, text
        number += line_count(text)


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Warn at the line of the first caller outside ncfst and PyTorch's compiler."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_NOT_THE_CALLER):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def fault(name: str, line: int, cause: str) -> InputError:
    """The error for a `cause` found on a line of a file, counted from 1."""
    return InputError(f"{name}, line {line}: {cause}")


def source_name(path: str) -> str:
    """What messages call the input at `path`."""
    return "standard input" if path == "-" else path


def shown(value: object) -> str:
    """A piece of the input as an error message quotes it."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


class Source:
    """One pass over a file or standard input, by `chunks` of bytes, `pieces` of text or `lines`.

    `size` (None for a pipe) and `position` count bytes as stored. `head`, the first few bytes,
    and `checksum`, the CRC-32 of the bytes so far, are of the content with gzip undone.
    A line of more than `max_line` characters is refused as soon as that many have been read.
    """

    advice = "name the file's encoding with --encoding, such as cp1252, latin2 or utf-16"

    def __init__(
        self,
        source: str | os.PathLike[str],
        encoding: str | None = None,
        *,
        max_line: int = MAX_LINE,
    ) -> None:
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"a file is named by a path or '-', not by {type(source).__name__}")
        self.path = os.fspath(source)
        self.name = source_name(self.path)
        self.max_line = max_line
        self.size: int | None = None
        self.position = 0
        self.checksum = 0
        self._line = 1  # Where the next piece of text starts, for errors.
        named = _codec(encoding)
        self.head, self._content = _peek(self._stored())
        if self.head.startswith(GZIP):
            self.head, self._content = _peek(self._unzipped(self._content))
        self.bom = next((mark for mark in _MARKS if self.head.startswith(mark)), b"")
        if named in ("utf-16", "utf-32"):
            named += "-be" if self.head.startswith(b"\0") else "-le"
        # The mark wins, so that one --encoding can serve a list of files.
        self.encoding = _MARKS.get(self.bom, named)

    def chunks(self) -> Iterator[bytes]:
        """The content, a piece at a time."""
        for chunk in self._content:
            self.checksum = zlib.crc32(chunk, self.checksum)
            yield chunk

    def first_characters(self, count: int) -> str:
        """At least the first `count` characters that are not white space, if they come within
        `max_line` bytes. They are still there to be read.
        """
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        seen, start = bytearray(), ""
        for chunk in self._content:
            start += "".join(decoder.decode(chunk[0 if seen else len(self.bom) :]).split())
            seen += chunk
            if len(start) >= count or len(seen) >= self.max_line:
                break
        self._content = chain([bytes(seen)] if seen else [], self._content)
        return start

    def pieces(self) -> Iterator[str]:
        """The text after the byte-order mark, a piece at a time, with every line end as LF."""
        for piece in self._decoded():
            text = piece.replace("\r\n", "\n").replace("\r", "\n") if "\r" in piece else piece
            self._line += text.count("\n")
            yield text

    def lines(self, join_blanks: bool = False) -> Iterator[str]:
        """The lines after the byte-order mark, each with its own end: CR, CRLF or LF.

        With `join_blanks`, a long run of blank lines comes as a few `BlankLines`, which is far
        quicker.
        """
        return chain.from_iterable(self._line_lists(join_blanks))

    def require_same_bytes(self, checksum: int) -> None:
        """Fail unless the text, encoded again, has the `checksum` of the bytes that were read."""
        if checksum != self.checksum:
            raise InputError(
                f"{self.name} cannot be written again byte for byte in {self.encoding}; "
                "convert it to UTF-8 first"
            )

    def _decoded(self) -> Iterator[str]:
        """The text after the byte-order mark, in pieces. The caller keeps `_line` up to date."""
        decoder = codecs.getincrementaldecoder(self.encoding)()
        skip, held = len(self.bom), ""
        for chunk in chain(self.chunks(), [b""]):
            try:
                text = held + decoder.decode(chunk[skip:], final=not chunk)
            except UnicodeError as error:
                raise self._undecodable(error, held) from None
            # A last CR waits: its LF may be in the next chunk.
            skip, held = 0, "\r" if chunk and text.endswith("\r") else ""
            yield text.removesuffix(held)

    def _line_lists(self, join_blanks: bool) -> Iterator[list[str]]:
        for magic, kind in _NOT_TEXT.items():
            if self.head.startswith(magic):
                raise InputError(f"{self.name} is {kind}, not plain text or gzip")
        unfinished: list[str] = []  # The pieces of the line that has not ended yet.
        waiting = 0  # Their length.
        for piece in self._decoded():
            if "\0" in piece:
                raise self._binary(piece)
            unfinished.append(piece)
            waiting += len(piece)
            end = max(piece.rfind("\n"), piece.rfind("\r")) + 1
            if not end:
                if waiting > self.max_line:
                    raise self._too_long(self._line)
                continue
            text, rest = "".join(unfinished), piece[end:]
            if waiting > self.max_line:
                for number, line in enumerate(_split(text), self._line):
                    if len(line.rstrip("\r\n")) > self.max_line:
                        raise self._too_long(number)
            is_blank_run = join_blanks and waiting > _LONG_BLANK_RUN and text.isspace()
            ended = text.removesuffix(rest)
            lines: list[str] = [BlankLines(ended)] if is_blank_run else _split(ended)
            self._line += line_count(lines[0]) if is_blank_run else len(lines)
            yield lines
            unfinished, waiting = [rest], len(rest)
        if waiting:
            yield ["".join(unfinished)]

    def _too_long(self, line: int) -> InputError:
        return fault(self.name, line, f"a line may have at most {self.max_line:,} characters")

    def _undecodable(self, error: UnicodeError, before: str) -> InputError:
        what = "this"
        if isinstance(error, UnicodeDecodeError):
            before += error.object[: error.start].decode(self.encoding, "ignore")
            what = f"byte 0x{error.object[error.start]:02X}"
            if self.encoding == "utf-8" and b"\0" in error.object:
                return self._binary(before)
        advice = (
            "the file starts with that byte-order mark, so it is damaged or of mixed encodings"
            if self.bom
            else self.advice
        )
        cause = f"{what} is not valid {self.encoding.upper()}; {advice}"
        return fault(self.name, self._line + _line_ends(before), cause)

    def _binary(self, text: str) -> InputError:
        return fault(
            self.name,
            self._line + _line_ends(text.partition("\0")[0]),
            f"binary data, not text; if it is UTF-16 with no byte-order mark, {self.advice}",
        )

    def _open(self) -> AbstractContextManager[BinaryIO]:
        if self.path != "-":
            stream = Path(self.path).open("rb")  # noqa: SIM115 (the caller closes it)
            status = os.fstat(stream.fileno())
            self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
            return stream
        if not hasattr(sys.stdin, "buffer"):
            raise OSError("it is closed or gives no bytes")
        return nullcontext(sys.stdin.buffer)

    def _stored(self) -> Iterator[bytes]:
        try:
            with self._open() as stream:
                # read1 hands on what a pipe has, without waiting for a full chunk.
                read = getattr(stream, "read1", stream.read)
                while chunk := read(_CHUNK):
                    self.position += len(chunk)
                    yield chunk
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read {self.name}: {cause}") from None

    def _unzipped(self, stored: Iterator[bytes]) -> Iterator[bytes]:
        member = zlib.decompressobj(wbits=31)
        for data in stored:
            # Members may follow each other (cat a.gz b.gz), with zeros as padding.
            while data := data.lstrip(b"\0") if member.eof else data:
                if member.eof:
                    member = zlib.decompressobj(wbits=31)
                try:
                    chunk = member.decompress(data, _CHUNK)
                except zlib.error:
                    raise InputError(f"{self.name}: the gzip data is damaged") from None
                if chunk:
                    yield chunk
                data = member.unused_data if member.eof else member.unconsumed_tail
        if not member.eof:
            raise InputError(f"{self.name}: the gzip data is cut short")


def _codec(encoding: str | None) -> str:
    if encoding is None:
        return "utf-8"
    try:
        "a".encode(encoding)  # Refuses the codecs that are not for text, such as hex.
        return codecs.lookup(encoding).name.removesuffix("-sig")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"unknown encoding {encoding!r}; --encoding takes names such as cp1252 or latin2"
        ) from None


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first bytes, and all the chunks again, of which the first holds those bytes."""
    first = b""
    while len(first) < _HEAD and (chunk := next(chunks, b"")):
        first += chunk
    return first[:_HEAD], chain([first] if first else [], chunks)


def _line_ends(text: str) -> int:
    lone_crs = text.count("\r") - text.count("\r\n") if "\r" in text else 0
    return text.count("\n") + lone_crs


def _split(text: str) -> list[str]:
    # str.splitlines would also break at U+2028, U+0085 and form feeds, which occur in words.
    return io.StringIO(text, newline="").readlines()
