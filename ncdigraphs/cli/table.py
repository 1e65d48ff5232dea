"""`table`."""

import json
from collections.abc import Iterator

import click

from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.cli import options, tables
from ncdigraphs.cli.output import answer_no, note, progress, write_lines
from ncdigraphs.families import methods
from ncdigraphs.paper.printed import TABLE_2
from ncdigraphs.paper.table import TableCell, languages, printed_name, table_rows

# The columns before the numbers. Only Markdown has room for both names.
_NAMES = {
    "csv": ["family"],
    "markdown": ["family", "in the paper", "languages"],
    "latex": ["in the paper", "languages"],
    "text": ["in the paper", "languages"],
}


@click.command()
@click.option("--max-n", type=click.IntRange(min=2), default=8, show_default=True, metavar="N")
@options.method_option("contraction")
@options.engine
@options.format_option("text", "csv", "json", "markdown", "latex")
@options.output
def table(max_n: int, method: str, engine: str, form: str, output: str | None) -> None:
    """Compute Table 2 and compare it with the paper.

    Each row has its name in the paper, which --family accepts, and the languages of Table 1 that it
    intersects with Reg_lat. The grammar confirms each number.
    The exit status is 1 if it does not, or if a number differs from the printed one and is not one
    of the paper's known errors.
    """
    methods.check_size(max_n, method, engine, limit=1000)
    rows = []
    with progress("Table 2", len(TABLE_2)) as done:
        for row in table_rows(Compiler(engine=engine), max_n, method):
            rows.append(row)
            done(len(rows))
    cells = [cell for row in rows for cell in row]
    if any(cell.fault for cell in cells):
        answer_no()
    summary = list(_summary(cells, method, is_marked=form not in ("csv", "json")))
    write_lines(_table(rows, form, summary), output)
    if form in ("csv", "json") or output:
        note("\n".join(summary))


def _summary(cells: list[TableCell], method: str, is_marked: bool) -> Iterator[str]:
    known = [cell for cell in cells if cell.is_known_error]
    faults = [cell.fault for cell in cells if cell.fault]
    confirmed = method != "grammar" and all(cell.count == cell.by_grammar for cell in cells)
    yield f"Computed by {method}{' and confirmed by the grammar' * confirmed}."
    yield f"{sum(cell.agrees for cell in cells)} numbers agree with the paper."
    if is_marked and (unprinted := sum(cell.printed is None for cell in cells)):
        yield f"{unprinted} are not printed there."
    if known:
        yield (
            f"{len(known)}{' (marked *)' * is_marked} are known errors in the paper, "
            "which prints what n - 1 rounds of T_55 give where n are needed:"
        )
        for cell in known:
            name = printed_name(cell.family) if is_marked else cell.family
            yield f"  {name}, n = {cell.n}: printed {cell.printed}"
    yield from (f"DISAGREEMENT: {fault}" for fault in faults)


def _table(rows: list[list[TableCell]], form: str, summary: list[str]) -> Iterator[str]:
    if form == "json":
        records = [
            {
                "family": row[0].family,
                "counts": {cell.n: cell.count for cell in row},
                "misprinted": {cell.n: cell.printed for cell in row if cell.is_known_error},
            }
            for row in rows
        ]
        yield json.dumps(records, indent=1)
        return
    mark = "" if form == "csv" else "*"
    grid = [[*_NAMES[form], *(str(cell.n) for cell in rows[0])]]
    for row in rows:
        names = _names(row[0].family, form)
        counts = (f"{cell.count}{mark * cell.is_known_error}" for cell in row)
        grid.append([*map(names.__getitem__, _NAMES[form]), *counts])
    if form == "csv":
        yield from tables.comma_separated(grid)
    elif form == "latex":
        yield from (*tables.latex(grid), *(f"% {line}" for line in summary))
    elif form == "markdown":
        notes = (tables.markdown_text(line).replace("  ", "- ", 1) for line in summary)
        yield from (*tables.markdown(grid), "", *notes)
    else:
        yield from (*tables.text(grid), "", *summary)


def _names(row: str, form: str) -> dict[str, str]:
    shown = " ∩ ".join(languages(row))
    if form == "latex" and shown:
        shown = "$" + shown.replace("∩", r"\cap") + "$"
    return {"family": row, "in the paper": printed_name(row), "languages": shown}
