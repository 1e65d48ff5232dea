"""JSON values with their place in the text, for errors and for edits that change nothing else."""

import json
import re
from collections.abc import Iterator

from ncdigraphs._text import fault

_DECODER = json.JSONDecoder()
_GAP = re.compile(r"[ \t\r\n,:]*")


def decode(source: str, line: int, text: str, advice: str = "") -> object:
    """The value of `text`, which starts on a `line` of the source."""
    try:
        return json.loads(text.lstrip("\ufeff").rstrip())
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}"
        raise fault(source, line + error.lineno - 1, cause + advice) from None
    except (RecursionError, ValueError):
        raise fault(source, line, "the JSON is nested too deeply or has a huge number") from None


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
    while (gap := _GAP.match(text, end)) and text[gap.end()] not in "]}":
        value, end = _DECODER.raw_decode(text, gap.end())
        yield value, gap.end(), end
