"""`count`, `formula`, `table`, `enumerate` and `sample`."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import click

from ncdigraphs._family import definition_of, samples
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.cli import options, tables
from ncdigraphs.cli.graphs import write_graphs
from ncdigraphs.cli.output import answer_no, note, progress, write_lines
from ncdigraphs.families import formula, methods
from ncdigraphs.paper.printed import TABLE_2
from ncdigraphs.paper.table import TableCell, table_rows


def _method_option(default: str) -> Callable[..., Any]:
    choice = click.Choice(methods.METHODS)
    return click.option("--method", type=choice, default=default, show_default=True)


def _graph_options(command: Callable[..., Any]) -> Callable[..., Any]:
    latent = click.option("--latent", is_flag=True, help="The same as --format latent.")
    form = options.format_option("brackets", "latent", "arcs", "json")
    return latent(form(options.engine(options.output(command))))


@click.command()
@options.family_option()
@click.option("-n", required=True, metavar="N|A..B", help="The number of vertices, or a range.")
@_method_option("grammar")
@options.engine
@click.option(
    "--rounds",
    type=click.IntRange(min=0),
    help="Apply T_55 only so often, in a contraction or cascade. It takes n rounds to be right.",
)
@options.format_option("text", "b-file")
@options.output
def count(
    name: str,
    axioms: tuple[str, ...],
    n: str,
    method: str,
    engine: str,
    rounds: int | None,
    form: str,
    output: str | None,
) -> None:
    """Count a family's members with n vertices.

    A range gives a line for each n: n and its count, with a tab between them, or with
    --format b-file a space, as the OEIS has it.
    """
    sizes = options.parse_sizes(n)
    methods.check_size(sizes[-1], method, engine, limit=methods.MAX_BY_RECURRENCE)
    definition = definition_of(options.unlabelled_family(name, axioms, engine))
    counts = zip(sizes, methods.far_counts(definition, sizes, method, rounds), strict=True)
    line = "{0} {1}" if form == "b-file" else "{0}\t{1}" if ".." in n else "{1}"
    write_lines((line.format(size, str(count)) for size, count in counts), output)


@click.command("formula")
@options.family_option()
@options.format_option("text", "json", "latex")
@options.output
def formula_(name: str, axioms: tuple[str, ...], form: str, output: str | None) -> None:
    """Give a family's generating function, a recurrence and the asymptotics.

    Each result says whether it is proved. What is past a limit is left out, with the reason.
    """
    from ncdigraphs.drawing.tikz import escaped

    family = options.unlabelled_family(name, axioms)
    found = family.formula()
    if form == "json":
        record = {"family": family.name} | {key: getattr(found, key) for key in formula.KEYS}
        write_lines([json.dumps(record, ensure_ascii=False)], output)
    else:
        write_lines(formula.report(found, escaped if form == "latex" else None), output)


@click.command()
@click.option("--max-n", type=click.IntRange(min=2), default=8, show_default=True, metavar="N")
@_method_option("contraction")
@options.engine
@options.format_option("text", "csv", "json", "markdown", "latex")
@options.output
def table(max_n: int, method: str, engine: str, form: str, output: str | None) -> None:
    """Compute Table 2 and compare it with the paper.

    The grammar confirms each number. The exit status is 1 if it does not, or if a number differs
    from the printed one and is not one of the paper's known errors.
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
    if known:
        yield (
            f"{len(known)}{' (marked *)' * is_marked} are known errors in the paper, "
            "which prints what n - 1 rounds of T_55 give where n are needed:"
        )
        yield from (f"  {cell.family}, n = {cell.n}: printed {cell.printed}" for cell in known)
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
    grid = [["family", *(str(cell.n) for cell in rows[0])]]
    grid += [[row[0].family, *(f"{c.count}{mark * c.is_known_error}" for c in row)] for row in rows]
    if form == "csv":
        yield from tables.comma_separated(grid)
    elif form == "latex":
        yield from (*tables.latex(grid), *(f"% {line}" for line in summary))
    elif form == "markdown":
        notes = (tables.markdown_text(line).replace("  ", "- ", 1) for line in summary)
        yield from (*tables.markdown(grid), "", *notes)
    else:
        yield from (*tables.text(grid), "", *summary)


@click.command("enumerate")
@options.family_option()
@options.vertices
@_graph_options
def enumerate_(
    name: str,
    axioms: tuple[str, ...],
    n: int,
    latent: bool,
    form: str,
    engine: str,
    output: str | None,
) -> None:
    """List a family's members with n vertices, one a line, as they are found.

    A graph with crossing arcs has no brackets, and is printed as arcs.
    """
    graphs = options.unlabelled_family(name, axioms, engine).graphs(n)
    write_graphs(graphs, "latent" if latent else form, output)


@click.command()
@options.family_option()
@options.vertices
@click.option("-k", type=click.IntRange(min=0), metavar="K", default=1, help="How many to draw.")
@click.option("--seed", type=click.IntRange(min=0), metavar="S", help="Makes the draw repeatable.")
@_graph_options
def sample(
    name: str,
    axioms: tuple[str, ...],
    n: int,
    k: int,
    seed: int | None,
    latent: bool,
    form: str,
    engine: str,
    output: str | None,
) -> None:
    """Draw members with n vertices, exactly uniformly and independently.

    A graph with crossing arcs has no brackets, and is printed as arcs.
    """
    graphs = samples(options.unlabelled_family(name, axioms, engine), n, k, seed)
    write_graphs(graphs, "latent" if latent else form, output)
