"""JSON values with their place in the text, for errors and for edits that change nothing else."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ncdigraphs._text import fault, numbered

MAX_DIGITS = 4300

_DECODER = json.JSONDecoder()
_BETWEEN_VALUES = re.compile(r"[ \t\r\n,:]*")


def decode(source: str, line: int, text: str, advice: str = "") -> object:
    """The value of `text`, which starts on a `line` of the source."""
    # Converting an integer takes quadratic time, and the program may have lifted Python's own
    # limit. Checking each one is slow too, but an overlong one fills one of these stretches.
    step = MAX_DIGITS // 2
    is_suspect = any(text[at : at + step].isdigit() for at in range(0, len(text) - step + 1, step))
    parse_int = bounded_int if is_suspect else None
    try:
        return json.loads(text.lstrip("\ufeff").rstrip(), parse_int=parse_int)
    except OverflowError:
        cause = f"the JSON has a huge number, of more than {MAX_DIGITS} digits"
        raise fault(source, line, cause) from None
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}"
        raise fault(source, line + error.lineno - 1, cause + advice) from None
    except (RecursionError, ValueError):
        raise fault(source, line, "the JSON is nested too deeply or has a huge number") from None


def bounded_int(digits: str) -> int:
    """The integer, or an OverflowError if it is so long that converting it would be slow."""
    if len(digits.lstrip("-")) > MAX_DIGITS:
        raise OverflowError
    return int(digits)


def objects(
    source: str, lines: Iterable[str], kind: str
) -> Iterator[tuple[int, str, dict[str, Any] | None]]:
    """Each line of some `kind` of graphs: its number, its text, and its object if it has one."""
    for line, text in numbered(lines):
        bare = text.lstrip("\ufeff").strip()
        if not bare or bare.startswith("#"):
            yield line, text, None
            continue
        value = decode(source, line, text, f"; {kind} has one whole graph a line")
        if not isinstance(value, dict):
            raise fault(source, line, f"{kind} has one JSON object a line, and this is not one")
        yield line, text, value


def encodable(value: object) -> str:
    """A value as text. JSON can spell half a surrogate pair, which no output could encode."""
    return str(value).encode(errors="replace").decode()


def without_items(text: str, key: str, dropped: set[int]) -> str:
    """A valid JSON object's `text`, less some items of the array at `key`."""
    members = list(_children(text, text.index("{")))
    # Of repeated keys, the last is the one that json reads.
    array = [
        start
        for (name, _, _), (_, start, _) in zip(members[::2], members[1::2], strict=True)
        if name == key
    ][-1]
    spans = [(start, end) for _, start, end in _children(text, array)]
    parts: list[str] = []
    for index, (start, end) in enumerate(spans):
        if index not in dropped:
            # Each item but the first that stays brings along the separator before it.
            parts.append(text[spans[index - 1][1] if parts else start : end])
    return text[: spans[0][0]] + "".join(parts) + text[spans[-1][1] :]


def _children(text: str, opening: int) -> Iterator[tuple[object, int, int]]:
    """The items of an array, or the keys and values of an object, each with its start and end."""
    end = opening + 1
    while (between := _BETWEEN_VALUES.match(text, end)) and text[between.end()] not in "]}":
        value, end = _DECODER.raw_decode(text, between.end())
        yield value, between.end(), end
