"""Keeping the lines that were read to tell a file's format, however many they are."""

import gzip
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO

_IN_MEMORY = 1 << 18


class Lookahead:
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
