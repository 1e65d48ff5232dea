"""A table in each format. The first row is the header, and numbers are set to the right."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from ncdigraphs.drawing.diagram import printable

Rows = Sequence[Sequence[str]]

_NUMBER = re.compile(r"[0-9.]*( %)?\*?")


def _is_numeric(rows: Rows) -> list[bool]:
    return [all(map(_NUMBER.fullmatch, column[1:])) for column in zip(*rows, strict=True)]


def text(rows: Rows) -> Iterator[str]:
    from rich.cells import cell_len

    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    numeric = _is_numeric(rows)
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = zip(row, gaps, numeric, strict=True)
        yield "  ".join(gap + cell if right else cell + gap for cell, gap, right in cells).rstrip()


def comma_separated(rows: Rows) -> Iterator[str]:
    """A spreadsheet would run a cell that starts like a formula, so an apostrophe goes first."""
    for row in rows:
        line = io.StringIO()
        csv.writer(line).writerow("'" * bool(re.match(r"\s*[=+@-]", cell)) + cell for cell in row)
        yield line.getvalue().removesuffix("\r\n")


def markdown_text(cell: str) -> str:
    return re.sub(r"[\\`*_|<>\[\]&~]", r"\\\g<0>", printable(cell))


def markdown(rows: Rows) -> Iterator[str]:
    header, *body = ("| " + " | ".join(map(markdown_text, row)) + " |" for row in rows)
    yield header
    yield "|" + "".join("--:|" if right else "---|" for right in _is_numeric(rows))
    yield from body


def latex(rows: Rows) -> Iterator[str]:
    """Only for Table 2, whose cells need no escapes."""
    header, *body = (" & ".join(row).replace("*", r"\rlap{*}") + r" \\" for row in rows)
    yield r"\begin{tabular}{" + "".join("r" if right else "l" for right in _is_numeric(rows)) + "}"
    yield from (r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}")
