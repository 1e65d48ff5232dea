"""The names of the label axis, from a file of their own or from the score file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from ncdigraphs._errors import InputError
from ncdigraphs._text import Source, fault, shown, warn
from ncdigraphs.corpora.formats.blocks import PADDING
from ncdigraphs.corpora.formats.jsontext import encodable

MAX_LABELS = 10_000
_MAX_NAME = 1000
HOW_TO_NAME = "name the labels with --labels FILE, or with a list under the key 'labels'"
IF_LABELLED = f"; if the last axis is for labels, {HOW_TO_NAME}"

# A spreadsheet may put quotes around the cells of a column, and empty cells beside them.
_BESIDE_EMPTY_CELLS = re.compile(r"[,;]*([^,;].*?)[,;]+|[,;]+([^,;].*)")
_QUOTED = re.compile(r'"(.+)"')


def read_names(path: str, encoding: str | None = None) -> tuple[str, ...]:
    """The names in a file that has one a line. Blank lines are passed over."""
    source = Source(path, encoding, max_line=_MAX_NAME)
    names: list[str] = []
    for number, line in enumerate(source.lines(), 1):
        name = line.strip(PADDING).strip()
        if "\t" in name:
            raise fault(source.name, number, f"{shown(name)} has two columns; give one name a line")
        if name:
            names.append(name)
        if len(names) > MAX_LABELS:
            break
    cells = [name for name in names if name.strip(",;")]
    if cells and all(map(_BESIDE_EMPTY_CELLS.fullmatch, cells)):
        names = [cell.strip(",;") for cell in cells]
    if len(names) > 1 and any(all(mark in name for name in names) for mark in ",;"):
        raise InputError(f"{source.name}: {shown(names[0])} has two columns; give one name a line")
    if all(map(_QUOTED.fullmatch, names)):
        names = [name[1:-1].replace('""', '"') for name in names]
    return _checked(source.name, names)


def _checked(place: str, names: Sequence[str]) -> tuple[str, ...]:
    if not names:
        raise InputError(f"{place}: the list of labels is empty")
    if len(names) > MAX_LABELS:
        raise InputError(f"{place}: the limit is {MAX_LABELS:,} labels, and there are more")
    names = [encodable(name).strip() for name in names]
    ((name, count),) = Counter(names).most_common(1)
    if count > 1:
        raise InputError(f"{place}: the label {shown(name)} is named {count} times")
    return tuple(names)


def _spellings(names: Sequence[str]) -> list[str]:
    return [unicodedata.normalize("NFC", encodable(name).strip()) for name in names]


class LabelAxis:
    """What is known so far of a score file's labels. All its sentences have the same ones."""

    def __init__(self, given: Sequence[str] | None) -> None:
        self.names = None if given is None else tuple(given)
        self._is_given = given is not None
        self._has_warned = False

    def declare(self, place: str, names: Sequence[str]) -> None:
        """Take note of the names that the file itself has."""
        if self.names is None:
            self.names = _checked(place, names)
        elif tuple(names) != self.names and _spellings(names) != _spellings(self.names):
            if not self._is_given:
                raise InputError(f"{place}: its 'labels' differ from those earlier in the file")
            self.warn_once(f"{place}: its 'labels' differ from --labels, which are used")

    def require(self, place: str, shape: tuple[int, ...]) -> None:
        """Refuse one sentence's scores unless they have a place for each name, and no other."""
        if self.names is None:
            if len(shape) == 3:
                raise InputError(f"{place}: the scores have the shape {shape}; {HOW_TO_NAME}")
        elif len(shape) == 2:
            cause = f"there are {len(self.names)} labels, but the scores have no axis for them"
            raise InputError(f"{place}: {cause}: their shape is {shape}")
        elif shape[2] != len(self.names):
            raise InputError(
                f"{place}: there are {len(self.names)} labels, from {shown(self.names[0])} to "
                f"{shown(self.names[-1])}, but the last axis of the scores has {shape[2]} places"
            )

    def warn_once(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(message)
