"""`parse`."""

from collections.abc import Iterator
from typing import Literal

import click

from ncdigraphs._errors import InputError
from ncdigraphs.cli import options
from ncdigraphs.cli.output import binary_output, fall_short, note, progress, write_lines
from ncdigraphs.drawing.diagram import printable
from ncdigraphs.graphs.notation import read_arcs
from ncdigraphs.kernels.threads import set_threads

# Fewer scores than this are parsed in less time than the progress bar takes to import.
_FEWEST_CELLS_FOR_A_BAR = 400


@click.command()
@click.argument("scores")
@options.family_option()
@click.option(
    "--root",
    type=click.Choice(["multi", "single"]),
    help="The first row is ROOT: it has no head, and with single, exactly one dependent.",
)
@click.option("--transpose", is_flag=True, help="Rows are dependents, as in supar, Stanza and LTP.")
@options.encoding
@options.format_option("arcs", "brackets", "json", "conllu")
@click.option(
    "--conllu",
    metavar="FILE",
    help="The CoNLL-U file that the scores belong to. It is written out with the new arcs.",
)
@click.option("-k", "--top-k", type=click.IntRange(min=1), metavar="K", help="The K best graphs.")
@click.option("--marginals", is_flag=True, help="Add the probabilities of arcs.")
@click.option(
    "--word",
    multiple=True,
    metavar="I=CONSTRAINT",
    help="Constrain word I, as in 3=leaf, by a name, or without mh4 by a foma expression. "
    "Repeatable.",
)
@click.option("--require", multiple=True, metavar="H,D", help="Force this arc. Repeatable.")
@click.option("--relax-to", metavar="F", help="Fall back to this family where it scores better,")
@click.option(
    "--margin", type=click.FloatRange(min=0), default=0.0, metavar="M", help="by more than M [0]."
)
@click.option("--threads", type=click.IntRange(min=1), metavar="N", help="By default, every core.")
@options.output
def parse(
    scores: str,
    name: str,
    axioms: tuple[str, ...],
    root: Literal["multi", "single"] | None,
    transpose: bool,
    encoding: str | None,
    form: str,
    conllu: str | None,
    top_k: int | None,
    marginals: bool,
    word: tuple[str, ...],
    require: tuple[str, ...],
    relax_to: str | None,
    margin: float,
    threads: int | None,
    output: str | None,
) -> None:
    """Find the best graph in a family for each matrix of arc scores.

    SCORES is a .npy, .npz, CSV, TSV, JSON or JSON Lines file. Rows are heads and columns are
    dependents; -inf forbids an arc. For graphs with crossing arcs, add +mh4 to the family.

    A sentence past the parser's limit gets an error in place of its graph. The others are still
    parsed, and the exit status is 2.
    """
    if relax_to and (top_k or marginals):
        raise InputError("--relax-to gives one best graph, so not with --top-k or --marginals")
    if margin and not relax_to:
        raise InputError("--margin needs --relax-to")
    if conllu is not None:
        source = click.get_current_context().get_parameter_source("form")
        is_default = form == "arcs" and source is click.core.ParameterSource.DEFAULT
        if top_k or marginals or not (is_default or form == "conllu"):
            raise InputError(
                "--conllu changes only the arcs of a CoNLL-U file, "
                "so not with --top-k, --marginals or another format"
            )
        if conllu == scores == "-":
            raise InputError("the scores and --conllu cannot both be standard input")
    family = options.load_family(name, axioms)
    wider = options.load_family(relax_to) if relax_to else None
    options.explain_rooted(root, family, wider)
    if root and "inverse" in family.axioms:
        raise InputError(
            f"{name} is undirected, so ROOT can have no arc; dependency trees are projective-tree"
        )
    first = 0 if root else 1
    words = dict(_word(setting, first) for setting in word)
    if len(words) < len(word):
        raise InputError("--word names a word twice; join its constraints as in '3=Leaf & Out'")
    required = [(u + 1 - first, v + 1 - first) for u, v in read_arcs(" ".join(require))[1]]
    if any(head < 0 or head == dependent for head, dependent in required):
        raise InputError("--require takes arcs between two words, or from 0 with --root")

    # These bring in NumPy.
    from ncdigraphs.scores import parses, read_scores

    set_threads(threads)
    request = parses.Request(family, root, top_k, marginals, words, required, wider, margin)
    sentences = read_scores(scores, transpose=transpose, encoding=encoding)
    if not root:
        sentences = parses.without_root(scores, sentences)
    treebank = None
    if conllu is not None:
        from ncdigraphs.scores.treebank import Treebank

        treebank = Treebank(conllu, encoding)
        sentences = treebank.match(sentences, bool(root))

    def results() -> Iterator[parses.Parse]:
        """The bar shows while a chunk is parsed, and is gone while that is printed."""
        before = 0
        for chunk in parses.chunks(sentences):
            is_brief = sum(each.scores.size for each in chunk) < _FEWEST_CELLS_FOR_A_BAR
            with progress(f"Parsing {scores}", None, hidden=is_brief) as done:
                parsed = []
                done(before)
                for group in parses.parse_chunk(scores, chunk, request):
                    parsed += group
                    done(before + len(parsed))
            before, by_sentence = before + len(parsed), {each.sentence: each for each in parsed}
            yield from map(by_sentence.__getitem__, chunk)

    def reported() -> Iterator[parses.Parse]:
        for result in results():
            if result.refusal:
                fall_short()
                where = f"{scores}, sentence {printable(result.sentence.id)}"
                note(f"{where} is not parsed: {result.refusal}")
            yield result

    if not treebank:
        write_lines((line for each in reported() for line in parses.WRITERS[form](each)), output)
        return
    with binary_output(output) as stream:
        for result in reported():
            treebank.fill(result)
        for data in treebank.content():
            stream.write(data)
        stream.flush()


def _word(setting: str, first: int) -> tuple[int, str]:
    number, _, constraint = setting.partition("=")
    if not number.isdecimal() or int(number) < first or not constraint:
        raise InputError(f"--word takes a number from {first} and a constraint, as in 3=leaf")
    return int(number) - first, constraint
