"""`ontology`, `compare` and `verify`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from ncdigraphs._family import Family, definition_of
from ncdigraphs.automata import graphviz
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.cli import options, tables
from ncdigraphs.cli.output import answer_no, write_lines, write_text
from ncdigraphs.cli.pictures import for_terminal
from ncdigraphs.drawing.diagram import Diagram
from ncdigraphs.families.explain import failures
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.notation import write_graph
from ncdigraphs.logic.structures import bare

if TYPE_CHECKING:
    from ncdigraphs.paper.ontology import Ontology


@click.command()
@click.option(
    "-n", type=click.IntRange(min=1), metavar="N", default=5, help="Give sizes for N vertices [5]."
)
@click.option(
    "--all-axioms", is_flag=True, help="Add projective and inverse, and show every distinct family."
)
@options.format_option("text", "json", "dot", "svg")
@options.output
def ontology(n: int, all_axioms: bool, form: str, output: str | None) -> None:
    """Compute Figure 1: the classes of digraphs, and their lattice.

    The lattice holds for all n. A class is the members of a family that are in none below it.
    """
    from ncdigraphs.drawing import lattice
    from ncdigraphs.paper.ontology import build_ontology  # It brings in NumPy.

    result = build_ontology(Compiler(), n, all_axioms)
    if form == "json":
        classes = [asdict(node) for node in result.nodes]
        text = json.dumps({"n": n, "classes": classes, "edges": result.edges}, indent=1)
    elif form == "text":
        text = "\n".join(_as_text(result))
    else:
        text = lattice.dot(result) if form == "dot" else graphviz.to_svg(lattice.dot(result))
    write_text(text, output)


def _as_text(result: "Ontology") -> Iterator[str]:
    rows = [("family", "class", "members", "directly below")]
    for node in result.nodes:
        above = ", ".join(wider for wider, narrower in result.edges if narrower == node.name)
        rows.append((node.name, str(node.size), str(node.members), above))
    yield from tables.text(rows)
    total = sum(node.size for node in result.nodes)
    yield f"\n{len(result.nodes)} classes share the {total} digraphs with n = {result.n}."


@click.command()
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@options.axioms
def compare(first: str, second: str, axioms: tuple[str, ...]) -> None:
    """Compare two families, for all n. A is equal to B, narrower, wider or incomparable.

    A difference is shown by a smallest graph. --axioms applies to A; either name can also
    hold a file, as in dag+mine.foma. One family may have mh4 and the other not.
    """
    a, b = options.unlabelled_family(first, axioms), options.unlabelled_family(second)
    only_a, only_b = a.smallest_outside(b), b.smallest_outside(a)
    verdict, relation = {
        (False, False): ("equal", "has the same members as"),
        (False, True): ("narrower", "is a proper part of"),
        (True, False): ("wider", "properly contains"),
        (True, True): ("incomparable", "neither contains nor is part of"),
    }[only_a is not None, only_b is not None]
    lines = [f"{verdict}: {a.name} {relation} {b.name}, over all n"]
    for graph, inside, outside in ((only_a, a, b), (only_b, b, a)):
        if graph is not None:
            lines += _separating(graph, inside, outside)
    write_lines(lines)


def _separating(graph: Digraph, inside: Family, outside: Family) -> list[str]:
    failure = next(failures(bare(graph), definition_of(outside)), None)
    highlight = failure.witness.arcs if failure else frozenset()
    line = write_graph(graph) or "n=1"
    return [
        f"\nA smallest graph in {inside.name} and not in {outside.name}: {line}",
        for_terminal(Diagram(graph, highlight=highlight)),
        *([failure.describe()] if failure else []),
    ]


@click.command()
def verify() -> None:
    """Check the scripts against the paper. Native foma, logic and brute force check them too.

    Each line says how far it holds. The exit status is 1 if a check fails.
    """
    from ncdigraphs.paper.verify import run_checks  # It brings in the script reader.

    for outcome in run_checks(Compiler()):
        if outcome.status == "FAILED":
            answer_no()
        write_text(f"{outcome.status:8}{outcome.scope:13}{outcome.claim}")
        if outcome.detail:
            write_text(f"{'':21}{outcome.detail}")
        if outcome.graph:
            write_text(for_terminal(Diagram(outcome.graph)))
