"""`draw`."""

import os
import shutil
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import click

from ncdigraphs._errors import InputError
from ncdigraphs._family import Family, definition_of, structure_of
from ncdigraphs.cli import options
from ncdigraphs.cli.output import note, write_lines
from ncdigraphs.cli.reading import Reading, Remarks, corpus_options, sentences_for
from ncdigraphs.corpora.corpus import Corpus
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.drawing.diagram import Diagram
from ncdigraphs.families.explain import failures
from ncdigraphs.graphs.crossing import crossing_arcs

_WIDTH_OFF_A_TERMINAL = 200


def for_terminal(diagram: Diagram, to_file: bool = False) -> str:
    from ncdigraphs.drawing import terminal

    if to_file or not sys.stdout.isatty():
        return terminal.render(diagram, width=_WIDTH_OFF_A_TERMINAL)
    width = shutil.get_terminal_size().columns
    return terminal.render(diagram, colour=not os.environ.get("NO_COLOR"), width=width)


@click.command()
@click.argument("source", metavar="GRAPH|FILE", nargs=-1, required=True)
@click.option(
    "-s",
    "--sentence",
    "wanted",
    metavar="ID",
    multiple=True,
    help="Draw this sentence, by its id or its number. Repeatable.",
)
@click.option(
    "--outside",
    is_flag=True,
    help="Draw only the graphs that the family lacks; with no family, those whose arcs cross.",
)
@click.option("--words", help="The words of a GRAPH, separated by spaces.")
@click.option("--latent", is_flag=True, help="Write each vertex's latent brackets below it.")
@click.option("--crossing", is_flag=True, help="Highlight the arcs that cross.")
@options.family_option(required=False)
@corpus_options
@options.format_option("text", "svg", "tikz")
@options.output
def draw(
    source: tuple[str, ...],
    wanted: tuple[str, ...],
    outside: bool,
    words: str | None,
    latent: bool,
    crossing: bool,
    name: str | None,
    axioms: tuple[str, ...],
    reading: Reading,
    form: str,
    output: str | None,
) -> None:
    """Draw graphs as arc diagrams. They are for the terminal, in SVG, or in tikz-dependency.

    GRAPH is a bracket string or a list of arcs. FILE is a corpus, or has such a graph on each
    line. With --family, a witness is highlighted in a graph that is outside it. So
    --family mh4 shows a few arcs that no MH4 graph has together. To see the non-projective
    trees of a treebank, give --root --outside.
    """
    from ncdigraphs.drawing import svg, tikz

    family = options.load_family(name, axioms) if name or axioms or outside else None
    if options.is_inline_graph(source[0]):
        sentences, is_named = iter([reading.inline(source, family)]), False
    elif len(source) > 1:
        raise InputError("draw takes one file; choose a sentence in it with --sentence")
    else:
        corpus = reading.corpus(source[0])
        options.explain_rooted(reading.root, family)
        sentences, is_named = _from_corpus(corpus, wanted, family), corpus.format != "lines"
    if outside and family:
        sentences = _outside(sentences, family)
    if form == "svg":
        first = list(islice(sentences, 2))
        if outside and not first:
            raise InputError("an SVG holds exactly one graph, and there is none to draw")
        if len(first) != 1:
            raise InputError("an SVG holds exactly one graph: choose it with --sentence")
        sentences = iter(first)

    def pictures() -> Iterator[str]:
        for number, each in enumerate(sentences):
            diagram = _highlighted(_diagram(each, is_named), each, family, crossing)
            diagram = replace(diagram, latent=latent)
            diagram = replace(diagram, words=words.split()) if words else diagram
            yield from [""] * bool(number)
            if form == "text":
                yield for_terminal(diagram, to_file=bool(output))
            else:
                yield (svg if form == "svg" else tikz).render(diagram).removesuffix("\n")

    write_lines(pictures(), output)


def _from_corpus(
    corpus: Corpus, wanted: tuple[str, ...], family: Family | None
) -> Iterator[Sentence]:
    sentences = sentences_for(family, corpus)
    if wanted:
        # Some warnings need the whole file: of a second framework, and of a misspelt axiom.
        to_the_end = corpus.format == "mrp" or bool(family and definition_of(family).formulas)
        sentences = _chosen(corpus, sentences, wanted, to_the_end)
    return _with_remarks(sentences, Remarks(corpus, *([] if family is None else [family])))


def _chosen(
    corpus: Corpus, sentences: Iterator[Sentence], wanted: tuple[str, ...], to_the_end: bool
) -> Iterator[Sentence]:
    """The `wanted` sentences, once each and in that order. An id wins over a number."""
    found: dict[str, Sentence] = {}
    unsettled = set(wanted)
    for number, sentence in enumerate(sentences, 1):
        found.update(dict.fromkeys(unsettled & {sentence.id, str(number)}, sentence))
        unsettled.discard(sentence.id)
        if not unsettled:
            break
    if to_the_end:
        with suppress(InputError):
            deque(sentences, maxlen=0)
    for name in wanted:
        if name not in found:
            raise InputError(f"{corpus.name} has no sentence with the id or number {name!r}")
    return iter(dict.fromkeys(found[name] for name in wanted))


def _outside(sentences: Iterator[Sentence], family: Family) -> Iterator[Sentence]:
    has_found = False
    for sentence in sentences:
        if sentence not in family:
            has_found = True
            yield sentence
    if not has_found:
        lack = "has crossing arcs" if family.name == "digraph" else f"is outside {family.name}"
        note(f"Note: no graph {lack}, so none is drawn.")


def _with_remarks(sentences: Iterator[Sentence], remarks: Remarks) -> Iterator[Sentence]:
    for sentence in sentences:
        remarks.see(sentence)
        yield sentence
    remarks.tell()


def _diagram(sentence: Sentence, is_named: bool) -> Diagram:
    has_root = sentence.ids[0] == "0" and sentence.words[0] == "ROOT"
    return Diagram(
        sentence.graph,
        words=sentence.words if any(sentence.words[has_root:]) else None,
        ids=sentence.ids,
        labels={arc: "|".join(labels) for arc, labels in sentence.labels.items() if labels},
        tops=() if has_root else sentence.tops,
        caption=f"sentence {sentence.id}" if is_named else None,
    )


def _highlighted(
    diagram: Diagram, sentence: Sentence, family: Family | None, crossing: bool
) -> Diagram:
    graph = diagram.graph
    if crossing:
        diagram = replace(diagram, highlight=crossing_arcs(graph.arcs))
    if family is None:
        return diagram
    found = failures(structure_of(sentence, family), definition_of(family))
    if (failure := next(found, None)) is None:
        return diagram
    witness = failure.witness
    reason = failure.describe(diagram.shown_ids().__getitem__)
    return replace(
        diagram,
        highlight=witness.arcs.union(diagram.highlight),
        marked=witness.vertices,
        caption=f"{diagram.caption}: {reason}" if diagram.caption else reason,
    )
