"""Reading the start of a corpus to tell its format, and keeping those lines for its reader."""

import gzip
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO

from ncdigraphs._text import Source, fault, numbered
from ncdigraphs.corpora.formats import sdp
from ncdigraphs.corpora.formats.blocks import MAX_CHARACTERS, MAX_LINES, PADDING
from ncdigraphs.corpora.formats.rows import declared_columns

_IN_MEMORY = 1 << 18
_ROWS_TO_TELL_BY = 20


class Opening:
    """A file, read as far as its `first` line of data, whose number is `start`.

    `declared` has the columns that a global.columns comment before that line names. `frames` is
    whether a comment there is the header of SDP 2015, which has a column of frames.
    """

    def __init__(self, source: Source) -> None:
        self._read, self._rest = _Lookahead(), source.lines(join_blanks=True)
        self.declared: tuple[str, ...] = ()
        self.frames, self.first, self.start = False, "", 0
        comments = characters = 0
        for number, line in numbered(self._rest):
            self._read.append(line)
            bare = _bare(line)
            if bare.startswith("#"):
                comments, characters = comments + 1, characters + len(line)
                if comments > MAX_LINES or characters > MAX_CHARACTERS:
                    limit = f"{MAX_LINES:,} lines and {MAX_CHARACTERS:,} characters"
                    cause = f"the comments before the first graph may have at most {limit}"
                    raise fault(source.name, number, cause)
                self.declared = self.declared or declared_columns(bare)
                self.frames = self.frames or bool(sdp.HEADER.match(bare))
            elif bare:
                self.first, self.start = bare, number
                break

    def first_rows(self) -> list[str]:
        """The first few rows of the first sentence. This reads on, so call it only once."""
        rows = [self.first]
        for line in islice(self._rest, _ROWS_TO_TELL_BY):
            self._read.append(line)
            if not (bare := _bare(line)):
                break
            if not bare.startswith("#"):
                rows.append(bare)
        return rows

    def lines(self) -> Iterator[str]:
        """The whole file, from its first line."""
        return chain(self._read, self._rest)


def _bare(line: str) -> str:
    return "" if line.isspace() else line.strip(PADDING).strip()


class _Lookahead:
    """Lines to be read again, once. Past a few hundred kB they wait in a nameless file."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._characters = self._runs = 0
        self._file: IO[bytes] | None = None

    def append(self, line: str) -> None:
        self._lines.append(line)
        self._characters += len(line)
        if self._characters > _IN_MEMORY:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this)
                weakref.finalize(self, self._file.close)
            pickle.dump(gzip.compress(pickle.dumps(self._lines), 1), self._file)
            self._lines, self._characters, self._runs = [], 0, self._runs + 1

    def __iter__(self) -> Iterator[str]:
        if self._file is not None:
            self._file.seek(0)
            for _ in range(self._runs):
                yield from pickle.loads(gzip.decompress(pickle.load(self._file)))
        yield from self._lines
