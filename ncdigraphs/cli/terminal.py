"""What may reach a terminal: text, tabs and line ends, and no character that it would act on."""

import codecs
import io
import re
from typing import BinaryIO

from ncdigraphs.drawing.diagram import printable

_TEXT = re.compile(r"[^\t\n]+")
_COLOUR = re.compile(r"(\x1b\[(?:1;31|0)m)")


def harmless(text: str) -> str:
    """The text with its control characters spelt out, but for tabs and line ends."""
    return _TEXT.sub(lambda run: printable(run[0]), text)


class Screen:
    """A terminal's stream of bytes, which makes all that is written to it `harmless`."""

    def __init__(self, stream: BinaryIO, colours: bool) -> None:
        self._stream, self._colours = stream, colours
        # A byte that is not UTF-8 could be a C1 control in the terminal's own code page.
        decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")
        self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)

    def write(self, data: bytes, final: bool = False) -> int:
        text = self._decoder.decode(data, final)
        parts = _COLOUR.split(text) if self._colours else [text]
        parts[::2] = map(harmless, parts[::2])
        self._stream.write("".join(parts).encode())
        return len(data)

    def flush(self) -> None:
        self._stream.flush()

    def isatty(self) -> bool:
        return True
