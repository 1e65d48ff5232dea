"""`encode` and `decode`."""

import json
from collections.abc import Callable, Iterable, Iterator

import click

from ncdigraphs._errors import Error, InputError
from ncdigraphs._text import Source, fault
from ncdigraphs.cli import options
from ncdigraphs.cli.output import write_lines
from ncdigraphs.graphs import notation
from ncdigraphs.graphs.digraph import Digraph

_FORMS: dict[str, Callable[[Digraph], str]] = {
    "brackets": notation.write_graph,
    "latent": lambda graph: notation.write_graph(graph, latent=True),
    "arcs": lambda graph: notation.write_arcs(graph.n, graph.arcs),
    "json": lambda graph: json.dumps(
        {
            "n": graph.n,
            "arcs": [[head + 1, dependent + 1] for head, dependent in sorted(graph.arcs)],
        }
    ),
}


def write_graphs(graphs: Iterable[Digraph], form: str, path: str | None = None) -> None:
    write_lines(map(_FORMS[form], graphs), path)


def _convert(arguments: tuple[str, ...], convert: Callable[[str], str]) -> Iterator[str]:
    """Convert the arguments, as one text, or else each line of standard input."""
    if arguments not in ((), ("-",)):
        yield convert(" ".join(arguments))
        return
    source = Source("-")
    for number, line in enumerate(source.lines(), 1):
        try:
            yield convert(line.partition("#")[0])
        except Error as error:
            raise fault(source.name, number, error.from_one) from None


@click.command()
@click.argument("arcs", nargs=-1)
@click.option(
    "-n",
    type=click.IntRange(min=1),
    metavar="N",
    help="The vertices; by default the highest named.",
)
@click.option("--latent", is_flag=True, help="Tag the brackets as in section 5.")
@click.option("--root", is_flag=True, help="Make ROOT, which the arcs call 0, the first vertex.")
def encode(arcs: tuple[str, ...], n: int | None, latent: bool, root: bool) -> None:
    """Turn arcs into a bracket string.

    An arc is 1,2 or '1->2', and an undirected edge is 1-2 or '1<->2'. With - or no arguments at
    all, each line of standard input is a graph. Labels, as in '1->2:obj', are ignored.
    """
    size = f" n={n}" if n else ""
    arcs = arcs or (("",) if n else ())

    def convert(text: str) -> str:
        vertices, pairs, _ = notation.read_labelled(text + size)
        if not root and any(head == notation.ROOT for head, _ in pairs):
            raise InputError(f"0 is outside the vertices 1..{vertices}; if it is ROOT, add --root")
        return Digraph(vertices + root, [(u + root, v + root) for u, v in pairs]).encode(latent)

    write_lines(_convert(arcs, convert))


@click.command()
@click.argument("string", nargs=-1)
@options.format_option("arcs", "json", "brackets", "latent")
def decode(string: tuple[str, ...], form: str) -> None:
    """Turn a plain or latent bracket string into arcs.

    With no argument, each line of standard input is a string.
    """
    write_lines(_convert(string, lambda text: _FORMS[form](Digraph.decode(text))))
