"""`count`, `formula`, `enumerate` and `sample`."""

import json
from collections.abc import Callable
from typing import Any

import click

from ncdigraphs._family import definition_of, samples
from ncdigraphs.cli import options
from ncdigraphs.cli.graphs import write_graphs
from ncdigraphs.cli.output import write_lines
from ncdigraphs.families import formula, methods


def _graph_options(command: Callable[..., Any]) -> Callable[..., Any]:
    latent = click.option("--latent", is_flag=True, help="The same as --format latent.")
    form = options.format_option("brackets", "latent", "arcs", "json")
    return latent(form(options.engine(options.output(command))))


@click.command()
@options.family_option()
@click.option("-n", required=True, metavar="N|A..B", help="The number of vertices, or a range.")
@options.method_option("grammar")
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
    """Give a family's generating function, recurrence and growth.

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
    """List a family's members with n vertices. Each is a line, printed as it is found.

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
    """Draw members with n vertices. They are exactly uniform and independent.

    A graph with crossing arcs has no brackets, and is printed as arcs.
    """
    graphs = samples(options.unlabelled_family(name, axioms, engine), n, k, seed)
    write_graphs(graphs, "latent" if latent else form, output)
