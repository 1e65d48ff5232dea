"""A score file as text in pieces, since one line of JSON may hold a whole batch of matrices."""

import codecs
import io
from collections.abc import Iterator
from itertools import chain

from ncdigraphs._text import Source

# The characters in a line of a table, or in a row, a string or a list of words in JSON.
MAX_ROW = 1_000_000


class ScoreSource(Source):
    def opening(self) -> str:
        """The first characters that are not white space. They are still there to be read."""
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        seen, start = bytearray(), ""
        while len(start) < 2 and len(seen) < MAX_ROW and (chunk := next(self._content, b"")):
            start += "".join(decoder.decode(chunk[0 if seen else len(self.bom) :]).split())
            seen += chunk
        self._content = chain([bytes(seen)] if seen else [], self._content)
        return start

    def pieces(self) -> Iterator[str]:
        """The text after the byte-order mark, with every line end as LF."""
        decoder = codecs.getincrementaldecoder(self.encoding)()
        line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        skip, done = len(self.bom), 0
        for chunk in chain(self.chunks(), [b""]):
            try:
                text = line_ends.decode(decoder.decode(chunk[skip:], not chunk), not chunk)
            except UnicodeError as error:
                raise self._undecodable(error, done, "") from None
            skip, done = 0, done + text.count("\n")
            yield text
