"""The rows of a new CoNLL-U sentence, which has no arcs yet."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ncdigraphs.corpora.cells import plain
from ncdigraphs.corpora.formats.blocks import Block
from ncdigraphs.corpora.formats.rows import RANGE, Rows, Schema
from ncdigraphs.logic.structures import Token


def new_rows(tokens: Sequence[tuple[str, Token]], comments: Mapping[str, Any]) -> Rows:
    """`tokens` has the ID and the cells of each row. If there is a `sent_id`, that is made valid,
    and followed by the sentence's text.
    """
    if "sent_id" in comments:
        text = {"text": _text_of(tokens)} if tokens else {}
        name = valid_id(comments["sent_id"])
        comments = {"sent_id": name, **text, **comments} | {"sent_id": name}
    lines = [
        f"# {plain(key)}\n" if value is None else f"# {plain(key)} = {plain(str(value))}\n"
        for key, value in comments.items()
    ]
    cells = ((name, *map(plain, token)) for name, token in tokens)
    rows = [[*before, "_", "_", "_", misc] for *before, misc in cells]
    lines += ["\t".join(row) + "\n" for row in rows] + ["\n"]
    block = Block("", 1, lines, [*range(len(comments)), len(lines) - 1], rows)
    return Rows(block, Schema.for_writing())


def numbered(tokens: Iterable[Token]) -> list[tuple[str, Token]]:
    return [(str(number), token) for number, token in enumerate(tokens, 1)]


def valid_id(name: object) -> str:
    """A `sent_id` has no white space, and at most one slash."""
    spaceless = re.sub(r"\s+", "_", plain(str(name)))
    return spaceless if spaceless.count("/") < 2 else spaceless.replace("/", "_")


def _text_of(tokens: Sequence[tuple[str, Token]]) -> str:
    """A multiword token stands for its words, and an empty node for none."""
    pieces, covered = list[str](), 0
    for name, token in tokens:
        if RANGE.fullmatch(name):
            covered = int(name.partition("-")[2])
        elif not name.isdecimal() or int(name) <= covered:
            continue
        pieces += plain(token.form), "" if "SpaceAfter=No" in token.misc.split("|") else " "
    return "".join(pieces)
