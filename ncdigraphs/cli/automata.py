"""`families` and `compile`."""

import sys
from pathlib import Path

import click

from ncdigraphs._errors import InputError
from ncdigraphs._family import definition_of
from ncdigraphs._text import GZIP
from ncdigraphs.automata import export
from ncdigraphs.automata.compiler import g_n
from ncdigraphs.automata.sources import is_logic
from ncdigraphs.cli import options, tables
from ncdigraphs.cli.output import binary_output, write_lines, write_text
from ncdigraphs.families.automata import expression
from ncdigraphs.families.methods import check_size
from ncdigraphs.families.names import FAMILIES, PAPER_NAMES, in_order
from ncdigraphs.rules.shipped import AXIOMS, LABEL_AXIOMS, ROOTED

_MAX_COMPILED_VERTICES = 100


@click.command()
def families() -> None:
    """List the families and the axioms."""
    named = [
        (name, " + ".join(in_order(axioms)) or "none", PAPER_NAMES[name])
        for name, axioms in FAMILIES.items()
    ]
    axioms = [(name, a.language, a.property, a.meaning) for name, a in AXIOMS.items()]
    axioms.append(("rooted", "", "", ROOTED))
    axioms += [(name, "", "", meaning) for name, (_, meaning) in LABEL_AXIOMS.items()]
    write_lines(
        [
            *tables.text([("family", "axioms", "in the paper"), *named]),
            "",
            *tables.text([("axiom", "Table 1", "property", "meaning"), *axioms]),
            "",
            "The paper's names work too, with or without their spaces. As in its Table 2, w.p.",
            "or weakly projective before one adds the axiom projective: w.p. w.c.dag.",
            "Join names with +, as in dag+connected. Every family is loop-free.",
            "A family is noncrossing unless its name has mh4, which widens it to the MH4 graphs:",
            "their arcs may cross, in most of the ways that they do in treebanks. Use rooted+mh4",
            "for enhanced UD, and dag+mh4 for semantic graphs.",
            "Dependency trees are projective-tree, out-tree+mh4, or with any crossings and no",
            "probabilities, spanning-tree. The family called tree has no directions.",
            "The three axioms of UD need labels, and valid-ud the words too: parse with labelled",
            "scores, or classify or repair a treebank.",
        ]
    )


def _is_script(path: Path) -> bool:
    """Whether this is a script. foma's binaries can have the same ending, but are gzipped."""
    has_ending = path.suffix == ".foma" or is_logic(path)
    return has_ending and path.is_file() and not path.read_bytes().startswith(GZIP)


@click.command("compile")
@options.family_option()
@click.option("-n", type=click.IntRange(min=1), metavar="N", help="Intersect with G_n as well.")
@options.engine
@options.output
@options.format_option("att", "foma", "dot", "svg", optional=True)
@click.option("--symbols", metavar="FILE", help="Also write the symbol table that OpenFst needs.")
def compile_(
    name: str,
    axioms: tuple[str, ...],
    n: int | None,
    engine: str,
    output: str | None,
    form: str | None,
    symbols: str | None,
) -> None:
    """Compile a family's automaton: print its size, or export it.

    The automaton is Reg_lat intersected with the family's axioms, over the latent brackets.
    """
    check_size(n or 1, limit=_MAX_COMPILED_VERTICES)
    if output and _is_script(Path(output)):
        raise InputError(f"{output} is a script, and would be lost; choose another name")
    family = options.unlabelled_family(name, axioms, engine)
    definition = definition_of(family)
    strings = expression(definition, "ncfst compile")
    automaton = definition.compiler.compile(strings)
    if n:
        automaton = definition.compiler.compile(f"{strings} & {g_n(n)}", limited=False)
    if form == "foma" and output is None and sys.stdout.isatty():
        raise InputError("the foma format is binary: give a file with -o")
    if symbols:  # This comes first, since the reader of standard output may leave early.
        write_text(export.symbol_table(automaton), symbols)
    if form:
        writers = {"att": export.att, "dot": export.dot, "svg": export.svg}
        data = (
            writers[form](automaton).encode() if form in writers else export.foma_binary(automaton)
        )
        with binary_output(output) as stream:
            stream.write(data)
    else:
        title = f"{family.name}, n = {n}" if n else family.name
        write_text(f"{title}: {len(automaton.arcs)} states, {automaton.arc_count} arcs")
