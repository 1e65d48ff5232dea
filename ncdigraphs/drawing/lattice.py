"""The ontology as a Hasse diagram, with the widest family on top, as in Figure 1."""

import textwrap
from decimal import Decimal

from ncdigraphs.automata.graphviz import quote
from ncdigraphs.paper.ontology import Ontology

_LONGEST_NUMBER = 10**15


def _number(value: int) -> str:
    return str(value) if value < _LONGEST_NUMBER else f"{Decimal(value):.3e}"


def dot(ontology: Ontology) -> str:
    caption = quote(
        f"+k: the digraphs with {ontology.n} vertices that are in the family and in none below it.",
        "A dashed line adds weak connectedness.",
    )
    lines = [
        "digraph ontology {",
        f'  graph [fontname="Helvetica", label={caption}, nodesep=0.25, ranksep=0.45, pad=0.2];',
        '  node [fontname="Helvetica", shape=box, style="rounded,filled", fillcolor="#f3f6fb"];',
        '  edge [dir=none, color="#555555"];',
    ]
    connected = {node.name for node in ontology.nodes if "connected" in node.axioms}
    for node in ontology.nodes:
        name = textwrap.wrap(node.name.replace("+", " +"), 16, break_long_words=False)
        lines.append(f"  {quote(node.name)} [label={quote(*name, '+' + _number(node.size))}];")
    for wider, narrower in ontology.edges:
        style = " [style=dashed]" if narrower in connected and wider not in connected else ""
        lines.append(f"  {quote(wider)} -> {quote(narrower)}{style};")
    return "\n".join([*lines, "}", ""])
