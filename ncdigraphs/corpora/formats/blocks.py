"""What CoNLL, Malt-TAB and SDP share: a block of lines a sentence, and a row of cells a token."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass

from ncdigraphs._errors import InputError
from ncdigraphs._text import BlankLines, fault, line_count, shown, warn
from ncdigraphs.graphs.brackets import Arc

MAX_LINES = 100_000
MAX_CHARACTERS = 10_000_000

# Files joined with cat have byte-order marks at the start of lines.
PADDING = " \t\r\n\ufeff"

# A tag of XML or HTML. In a bracket string, {} would stand between < and >.
_MARKUP = re.compile(r"\s*</?[A-Za-z?!][^<>{]*>")
# Lines that are no bracket strings, though they start like one.
LOOKALIKE = re.compile(_MARKUP.pattern + r"|\s*\[\s*$|\s*/[/*](?![^{]*\{)\s*\w")

# A line with one of these IDs is a row, and starts no sentence. That settles most lines at once.
_LATER_IDS = frozenset(map(str, range(2, 1000)))
_ID = re.compile(r"[0-9]+(?:[-.][0-9]+)?")
_FIRST_ID = re.compile(r"1|1-[0-9]+|0\.1")

# The ways to find the cells of a row, in the order in which they are tried. A row that has tabs is
# split at each tab, or else at each run of tabs; one that has none, at each run of spaces, or else
# at runs of two or more. Spaces never separate cells beside tabs: a short row with a space in its
# form would look complete.
_BY_TABS = (re.compile(r"(?<![^\t])[^\t]*"), re.compile(r"[^\t \ufeff][^\t]*"))
_BY_SPACES = (re.compile(r"[^\t \ufeff]+"), re.compile(r"[^\t \ufeff]+(?: [^\t ]+)*"))


@dataclass(slots=True)
class Block:
    """The `lines` from number `start` on, of which those at `others` are comments or blank."""

    source: str
    start: int
    lines: list[str]
    others: list[int]
    rows: list[list[str]]

    def comments(self) -> list[str]:
        """The text of each comment, after the `#`."""
        lines = (self.lines[offset].strip(PADDING) for offset in self.others)
        return [line[1:].strip() for line in lines if line.startswith("#")]

    def fault(self, row: int, cause: str) -> InputError:
        """The error for a `cause` found in one of `rows`."""
        return fault(self.source, self.start + self._offsets()[row], cause)

    def fit_width(
        self, width: int, expected: str, or_width: Mapping[int, int] | None = None
    ) -> None:
        """Give every row `width` cells, or fail with what was `expected`. `or_width` maps the
        index of a row to a second width that the row may have.
        """
        # A row of spaces with tabs after it can have the right width by chance.
        if set(map(len, self.rows)) == {width} and " " not in self.rows[0][0]:
            return
        for row, offset in enumerate(self._offsets()):
            line = self.lines[offset]
            spans = _spans(line, width) or _spans(line, (or_width or {}).get(row, width))
            if not spans:
                raise self.fault(row, f"{expected}, but {_miscount(line, width)}")
            self.rows[row] = [line[start:end] for start, end in spans]

    def check_id(self, row: int, name: str) -> None:
        """For formats in which every row is a word."""
        if name.strip(PADDING) != str(row + 1):
            raise self.fault(row, f"ID {shown(name)} is out of order; {row + 1} should come next")

    def arguments(self, predicates: list[int], first: int) -> Iterator[tuple[Arc, int]]:
        """The arcs, each with its column, where each predicate has one from the `first` on."""
        for dependent, row in enumerate(self.rows):
            for column, head in enumerate(predicates, first):
                if row[column] != "_" and (label := row[column].strip()) != "_":
                    if not label:
                        raise self.fault(dependent, f"column {column + 1} is empty; no arc is _")
                    yield (head, dependent), column

    def text(self, changes: Mapping[tuple[int, int], str], cut: Set[int] = frozenset()) -> str:
        """The block as it was read, with new text in some (row, column) cells, less some rows."""
        lines, offsets = self.lines.copy(), self._offsets() if changes or cut else []
        spans = {
            row: _spans(lines[offsets[row]], len(self.rows[row]))
            for row in {at for at, _ in changes}
        }
        # From right to left, so that a change moves no cell that is still to be changed.
        for (row, column), cell in sorted(changes.items(), reverse=True):
            offset, (start, end) = offsets[row], spans[row][column]
            lines[offset] = lines[offset][:start] + cell + lines[offset][end:]
        for row in cut:
            lines[offsets[row]] = ""
        return "".join(lines)

    def _offsets(self) -> list[int]:
        return sorted(set(range(len(self.lines))).difference(self.others))


def blocks(
    source: str,
    lines: Iterable[str],
    key: int = 0,
    width: int = 0,
    head: int | None = None,
    is_comment: Callable[[str], bool] | None = None,
) -> Iterator[Block]:
    """Every line, in blocks that end at a blank line or where the IDs in column `key` restart.

    If that is not the first column, a row can start with the form "#", and only its ID and its
    `width` tell it from a comment. Where a word may have a row for each of its heads, `head` is
    their column, and a second row for word 1 is no restart.

    A format with no IDs gives its own test, `is_comment`. Only a blank line then ends a block.
    """
    has_ids = is_comment is None
    block = Block(source, 1, [], [], [])
    restarts = characters = 0
    repeats_word_one = False

    def count_restart(line: int) -> None:
        nonlocal restarts
        restarts += 1
        if restarts == 1:
            warn(f"{source}, line {line}: IDs restart with no blank line; read as a new sentence")

    def split_if_two_sentences(block: Block) -> Iterator[Block]:
        """Decide what a second row for word 1 meant. If the first row and a later one are both
        roots, the first was a sentence of its own. Otherwise word 1 has several heads.
        """
        nonlocal repeats_word_one
        if repeats_word_one and head is not None:
            repeats_word_one = False
            roots = [loose_cells(row)[head : head + 1] == ["0"] for row in block.rows]
            if roots[0] and any(roots[1:]):
                first, block = _cut_after_first_row(block)
                count_restart(block.start)
                yield first
        yield block

    for line in lines:
        content = "" if type(line) is BlankLines else line
        characters += len(content)
        if characters > MAX_CHARACTERS or len(block.lines) >= MAX_LINES:
            _check_size(block, content, characters)
        cells = content.rstrip("\r\n").split("\t")
        if len(cells) <= key or cells[key] not in _LATER_IDS:
            bare = content.strip(PADDING)
            if not bare or bare.isspace():
                start = block.start + len(block.lines) + line_count(line)
                block.others.append(len(block.lines))
                block.lines.append(line)
                yield from split_if_two_sentences(block) if repeats_word_one else (block,)
                block, characters = Block(source, start, [], [], []), 0
                continue
            if is_comment is None:
                is_row = bare[0] != "#" or (key and _is_row(loose_cells(cells), key, width))
            else:
                is_row = "#" not in bare or not is_comment(bare.strip())
            if not is_row:
                block.others.append(len(block.lines))
                block.lines.append(line)
                continue
            if has_ids and bare[0] == "<" and "\t" not in bare and not key:
                raise fault(source, block.start + len(block.lines), why_unrecognized(bare))
            if has_ids and block.rows and _restarts(block.rows, cells, key):
                if head is not None and _repeats(block, cells, head):
                    repeats_word_one = True
                else:
                    count_restart(block.start + len(block.lines))
                    finished, block = block, _cut_after_rows(block)
                    characters = len(line)
                    yield from split_if_two_sentences(finished)
        block.rows.append(cells)
        block.lines.append(line)
    if block.lines:
        yield from split_if_two_sentences(block)
    if restarts > 1:
        warn(f"{source}: IDs restart with no blank line {restarts} times in all")


def why_unrecognized(line: str) -> str:
    """What is wrong with a line that belongs to no format."""
    advice = "; remove the XML tags, or put # before them" if _MARKUP.match(line) else ""
    if line.strip() == "[":
        advice = "; JSON needs one graph a line, with no array around them"
    kinds = "a comment, a row of CoNLL, Malt-TAB or SDP, or a graph"
    return f"{shown(line.strip())} is not {kinds}{advice}"


def loose_cells(cells: list[str]) -> list[str]:
    """The likely cells of a row that was split at tabs, while its width is not yet known."""
    line = "\t".join(cells).strip(PADDING)
    if "\t" in line:
        return [cell.strip(PADDING) for cell in line.split("\t")]
    return _BY_SPACES[0].findall(line)


def _check_size(block: Block, line: str, characters: int) -> None:
    """Refuse a block that has reached a limit, unless the `line` ends it."""
    if line.strip(PADDING):
        limit = (
            f"{MAX_CHARACTERS:,} characters"
            if characters > MAX_CHARACTERS
            else f"{MAX_LINES:,} lines"
        )
        raise fault(block.source, block.start, f"a sentence may have at most {limit}")


def _repeats(block: Block, cells: list[str], head: int) -> bool:
    """Whether a row gives one more head to the word on the line before."""
    if block.others and block.others[-1] == len(block.lines) - 1:
        return False
    before, row = loose_cells(block.rows[-1]), loose_cells(cells)
    heads = before[head : head + 1] + row[head : head + 1]
    return before[:2] == row[:2] and all(map(str.isdigit, heads)) and heads != ["0", "0"]


def _is_row(cells: list[str], key: int, width: int) -> bool:
    return len(cells) == width and bool(_ID.fullmatch(cells[key]))


def _restarts(rows: list[list[str]], cells: list[str], key: int) -> bool:
    def row_id(cells: list[str]) -> str:
        return "".join(loose_cells(cells)[key : key + 1])

    return bool(_FIRST_ID.fullmatch(row_id(cells))) and any(row_id(row).isdigit() for row in rows)


def _cut_after_rows(block: Block) -> Block:
    """Move the comments that follow a block's last row to a new block."""
    end = len(block.lines)
    while block.others and block.others[-1] == end - 1:
        end = block.others.pop()
    block.lines, comments = block.lines[:end], block.lines[end:]
    return Block(block.source, block.start + end, comments, list(range(len(comments))), [])


def _cut_after_first_row(block: Block) -> tuple[Block, Block]:
    end = block._offsets()[1]
    others = [offset - end for offset in block.others if offset > end]
    return (
        Block(block.source, block.start, block.lines[:end], list(range(end - 1)), block.rows[:1]),
        Block(block.source, block.start + end, block.lines[end:], others, block.rows[1:]),
    )


def _spans(line: str, width: int) -> list[tuple[int, int]]:
    """Where the `width` cells of a row stand, or nothing if it cannot have that many."""
    for pattern in _BY_TABS if "\t" in line.strip(PADDING) else _BY_SPACES:
        spans = [cell.span() for cell in pattern.finditer(line.rstrip("\r\n"))]
        if len(spans) == width:
            return spans
    return []


def _miscount(line: str, width: int) -> str:
    """What an error says of a row that cannot be split into `width` cells."""
    bare = line.strip(PADDING)
    count = len(loose_cells([bare]))
    found = f"this row has {count}"
    if "\t" not in bare and count > width:
        return f"{found} between spaces, so its columns are ambiguous; separate them with tabs"
    if "\t" in bare and count < width <= len(bare.split()):
        return f"{found} between tabs; spaces beside tabs are ambiguous and separate nothing"
    return found
