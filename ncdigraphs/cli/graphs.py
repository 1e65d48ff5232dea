"""`encode`, `decode` and `classify`."""

import json
from collections.abc import Callable, Iterable, Iterator

import click

from ncdigraphs._errors import Error
from ncdigraphs._text import Source, fault
from ncdigraphs.cli import options
from ncdigraphs.cli.output import answer_no, note, progress, write_lines
from ncdigraphs.cli.reading import Reading, Remarks, corpus_options, sentences_for
from ncdigraphs.corpora.corpus import Corpus
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.drawing.diagram import printable
from ncdigraphs.families.explain import BASIC, Failure, failures, outside_space
from ncdigraphs.families.family import Family, definition_of
from ncdigraphs.families.names import FAMILIES, FORMULAS, WIDER
from ncdigraphs.grammar.parts import MH4, NONCROSSING
from ncdigraphs.graphs import notation
from ncdigraphs.graphs.brackets import first_crossing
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
def encode(arcs: tuple[str, ...], n: int | None, latent: bool) -> None:
    """Turn arcs into a bracket string.

    An arc is 1,2 or '1->2', and an undirected edge is 1-2 or '1<->2'. With - or no arguments at
    all, each line of standard input is a graph.
    """
    size = f" n={n}" if n else ""
    arcs = arcs or (("",) if n else ())
    write_lines(
        _convert(arcs, lambda text: Digraph(*notation.read_arcs(text + size)).encode(latent))
    )


@click.command()
@click.argument("string", nargs=-1)
@options.format_option("arcs", "json", "brackets", "latent")
def decode(string: tuple[str, ...], form: str) -> None:
    """Turn a plain or latent bracket string into arcs.

    With no argument, each line of standard input is a string.
    """
    write_lines(_convert(string, lambda text: _FORMS[form](Digraph.decode(text))))


@click.command()
@click.argument("source", metavar="GRAPH|FILE", nargs=-1, required=True)
@options.family_option(required=False)
@corpus_options
def classify(
    source: tuple[str, ...],
    name: str | None,
    axioms: tuple[str, ...],
    reading: Reading,
) -> None:
    """Say which axioms a graph satisfies, and why not the others.

    GRAPH is a bracket string or a list of arcs. For a FILE, list the sentences that are outside
    the family. With no --family, list those that have crossing arcs or a self-loop, and say
    which of them are not MH4 either. Axioms on labels, such as ud, see the file's labels.

    With --family or --axioms, the exit status is 1 if any graph is outside.
    """
    is_check = name is not None or bool(axioms)
    refuse = answer_no if is_check else lambda: None
    if options.is_inline_graph(source[0]):
        family = options.load_family(name if is_check else "+".join(FORMULAS), axioms)
        graph = reading.inline(source, family).graph
        is_member = graph in family
        if not is_member:
            refuse()
        write_lines(_classify_graph(graph, family, is_member, is_check))
        return
    family = options.load_family(name, axioms)
    options.explain_rooted(reading.root, family)
    for path in source:
        corpus = reading.corpus(path)
        write_lines(_outsiders(corpus, family, refuse, is_check))


def _classify_graph(
    graph: Digraph, family: Family, is_member: bool, is_check: bool
) -> Iterator[str]:
    definition = definition_of(family)
    found = {failure.axiom: failure for failure in failures(graph, definition)}
    yield _FORMS["arcs"](graph)
    is_in_space = BASIC[definition.space] not in found
    crosses = first_crossing(graph.arcs) is not None
    symbols = graph.encode(latent=True).split() if is_in_space and not crosses else []
    spaces = [] if is_in_space and definition.space == NONCROSSING else [definition.space]
    if crosses and not is_check:
        spaces.append(MH4)
        if beyond := outside_space(graph, MH4):
            found[beyond.axiom] = beyond
    rows = [
        *map(BASIC.__getitem__, spaces),
        *(definition.parts() if is_in_space else family.axioms),
    ]
    if symbols:
        yield " ".join(symbols)
    yield ""
    width = max(map(len, rows), default=0)
    for axiom in rows:
        failure = found.get(axiom)
        yield f"{axiom:{width}}  " + (f"no: {failure.witness.describe()}" if failure else "yes")
        if failure and failure.pattern is not None:
            yield f"{'':{width}}      {_pattern(symbols, failure.pattern)}"
    if rows:
        yield ""
    if is_check:
        yield f"{'in' if is_member else 'not in'} {family.name}"
    else:
        basic, suffix = (BASIC[MH4], f"+{WIDER}") if crosses else (BASIC[NONCROSSING], "")
        names = [
            name + suffix for name, own in FAMILIES.items() if not found.keys() & {basic, *own}
        ]
        yield f"families: {', '.join(names) or 'none'}"


def _pattern(symbols: list[str], pattern: slice) -> str:
    if not symbols:
        return "the empty string is forbidden"
    first, last = pattern.start + 1, pattern.stop
    where = f"symbol {first}" if first == last else f"symbols {first}-{last}"
    edge = ", at the start" if first == 1 else ", at the end" if last == len(symbols) else ""
    return f"forbidden pattern ({where}{edge}): {' '.join(symbols[pattern])}"


def _outsiders(
    corpus: Corpus, family: Family, refuse: Callable[[], None], is_check: bool
) -> Iterator[str]:
    total = outside = outside_mh4 = 0
    remarks = Remarks(corpus, family)
    with progress(corpus.name, corpus.size, beside_output=True) as done:
        for sentence in sentences_for(family, corpus):
            total += 1
            remarks.see(sentence)
            done(corpus.position)
            if sentence not in family:
                outside += 1
                refuse()
                found = list(failures(sentence.graph, definition_of(family), sentence.labels))
                if not is_check and (beyond := outside_space(sentence.graph, MH4)):
                    outside_mh4 += 1
                    found.append(beyond)
                reasons = dict.fromkeys(_reason(sentence, failure) for failure in found)
                yield f"{printable(sentence.id)}\t{'; '.join(reasons)}"
    note(f"{corpus.name}: {outside} of {total} graphs are outside {family.name}")
    if outside and not is_check:
        note(f"{corpus.name}: {outside_mh4} of those are also outside {family.name}+{WIDER}")
    remarks.tell()


def _reason(sentence: Sentence, failure: Failure) -> str:
    def name(vertex: int) -> str:
        word = sentence.words[vertex]
        return f"{word}/{sentence.ids[vertex]}" if word else sentence.ids[vertex]

    return printable(failure.describe(name))
