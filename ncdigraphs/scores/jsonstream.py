"""A cursor over JSON that decodes one small value at a time, and holds little more than that."""

import json
import re
from collections.abc import Iterator

from ncdigraphs._errors import InputError
from ncdigraphs._text import Source, fault
from ncdigraphs.corpora.formats.jsontext import MAX_DIGITS, bounded_int
from ncdigraphs.scores.matrix import MAX_ROW

_MAX_DEPTH = 100
_SPACE = re.compile(r"[\s\ufeff]*")
# If the buffer ends inside a value, json reports the error at most a token before that end. The
# longest such token is "-Infinity".
_SLACK = 16

_EXACT, _FLOATS = json.JSONDecoder(parse_int=bounded_int), json.JSONDecoder(parse_int=float)


class _TooLong(InputError):
    pass


class Cursor:
    def __init__(self, source: Source) -> None:
        # Pieces and not lines, since one line of JSON may hold a whole batch of matrices.
        self._name, self._pieces = source.name, source.pieces()
        self._text, self._at, self._has_read_all = "", 0, False
        # The line and column of the buffer's character at `_located`.
        self._located, self._line, self._column = 0, 1, 1
        self._outer_line = 1

    def documents(self) -> Iterator[int]:
        """Stop before each outermost value, and give its line."""
        last = 0
        while self.peek():
            self._outer_line = self._locate()
            if self._outer_line == last:
                raise self._invalid("Extra data")
            yield self._outer_line
            last = self._locate()

    def peek(self) -> str:
        """The next character that is not white space; empty at the end."""
        while True:
            self._fill()
            space = _SPACE.match(self._text, self._at)
            if not space or space.end() == self._at:
                return self._text[self._at : self._at + 1]
            self._at = space.end()

    def sees(self, pattern: re.Pattern[str]) -> bool:
        return bool(self.peek() and pattern.match(self._text, self._at))

    def value(self, floats: bool = False) -> object:
        """Decode the next value whole. With `floats`, its integers become floats."""
        self.peek()
        try:
            value, end = (_FLOATS if floats else _EXACT).raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            end = len(self._text) if error.msg.startswith("Unterminated") else error.pos
            if self._has_read_all or end - self._at <= MAX_ROW:
                self._at = error.pos
                raise self._invalid(error.msg.removesuffix(" at")) from None
        except RecursionError:
            raise self._fault("the JSON is nested too deeply") from None
        except (OverflowError, ValueError):
            raise self._fault(f"a huge number, of over {MAX_DIGITS} digits") from None
        if end - self._at > MAX_ROW:
            cause = f"a row, a number or a text in JSON may have at most {MAX_ROW:,} characters"
            raise _TooLong(str(self._fault(cause)))
        self._at = end
        return value

    def skip(self, depth: int = 0) -> object:
        """Pass over the next value, which may be a list or an object of any size. Return it,
        or `...` if it is too long to hold.
        """
        try:
            return self.value(floats=True)
        except _TooLong:
            if self.peek() not in ("[", "{") or depth > _MAX_DEPTH:
                raise
            for _ in self.items() if self.peek() == "[" else self.keys():
                self.skip(depth + 1)
            return ...

    def items(self, closing: str = "]") -> Iterator[int]:
        """Stop before each item of the list that comes next, and give its number from 1."""
        self._at += 1
        count = 0
        while self.peek() != closing:
            if count:
                self._expect(",")
            count += 1
            yield count
        self._at += 1

    def keys(self) -> Iterator[str]:
        """Stop before each value of the object that comes next, and give its key."""
        for _ in self.items("}"):
            if self.peek() != '"':
                raise self._invalid("Expecting property name enclosed in double quotes")
            key = str(self.value())
            self._expect(":")
            yield key

    def _expect(self, mark: str) -> None:
        if self.peek() != mark:
            raise self._invalid(f"Expecting '{mark}' delimiter")
        self._at += 1

    def _fill(self) -> None:
        if self._has_read_all or len(self._text) - self._at > MAX_ROW + _SLACK:
            return
        self._locate()
        parts = [self._text[self._at :]]
        size = len(parts[0])
        while size < 2 * MAX_ROW:
            if (piece := next(self._pieces, None)) is None:
                self._has_read_all = True
                break
            parts.append(piece)
            size += len(piece)
        self._text, self._at, self._located = "".join(parts), 0, 0

    def _locate(self) -> int:
        """The cursor's line."""
        if ends := self._text.count("\n", self._located, self._at):
            self._line += ends
            self._column = self._at - self._text.rfind("\n", self._located, self._at)
        else:
            self._column += self._at - self._located
        self._located = self._at
        return self._line

    def _fault(self, cause: str) -> InputError:
        return fault(self._name, self._locate(), cause)

    def _invalid(self, cause: str) -> InputError:
        if self._has_read_all and self._at == len(self._text):
            return fault(self._name, self._outer_line, "not valid JSON: the value is cut short")
        if self._locate() > self._outer_line:
            cause += f", in the value that starts on line {self._outer_line}"
        return self._fault(f"not valid JSON at column {self._column}: {cause}")
