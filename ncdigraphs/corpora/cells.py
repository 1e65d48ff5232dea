"""Users' text in the cells of what is written."""

import re
from collections.abc import Iterable

from ncdigraphs._errors import InputError
from ncdigraphs._text import shown


def plain(text: str) -> str:
    """The text with spaces for control characters, which could end a cell or a line; or "_"."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", text).strip() or "_"


_UNWRITABLE = re.compile(r"[\s\x00-\x1f\ufeff]")


def is_writable(label: str) -> bool:
    return label not in ("", "_") and not _UNWRITABLE.search(label)


def require_writable(labels: Iterable[str], where: str, reserved: str = "") -> None:
    """Refuse a label that would not be read back from a format with these `reserved` marks."""
    for label in labels:
        if label in ("", "_"):
            cause = "it would stand for no label"
        elif marks := [c for c in label if c in reserved or _UNWRITABLE.match(c)]:
            cause = f"it holds {marks[0]!r}"
        else:
            continue
        message = f"the label {shown(label)} cannot be written in {where}: {cause}; rename it"
        raise InputError(message, f"{message}, or use --format json")
