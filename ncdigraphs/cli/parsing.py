"""`parse`."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, Literal

import click

from ncdigraphs._errors import InputError
from ncdigraphs._family import Family, check_spelling, definition_of
from ncdigraphs._text import source_name
from ncdigraphs.cli import options
from ncdigraphs.cli.output import binary_output, fall_short, note, progress, write_lines
from ncdigraphs.drawing.diagram import printable
from ncdigraphs.graphs.notation import read_arcs
from ncdigraphs.kernels.threads import set_threads
from ncdigraphs.logic.formulas import WORDS

if TYPE_CHECKING:
    from ncdigraphs.corpora.corpus import Layer
    from ncdigraphs.corpora.writer import Writer
    from ncdigraphs.scores import ScoredSentence
    from ncdigraphs.scores.parses import Parse, Request
    from ncdigraphs.scores.treebank import Treebank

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
@click.option(
    "--labels",
    "labels_file",
    metavar="FILE",
    help="The names of the scores' last axis, one a line.",
)
@options.encoding
@options.format_option("arcs", "brackets", "json", "conllu")
@click.option(
    "--conllu",
    metavar="FILE",
    help="The CoNLL-U file that the scores belong to. It is written out with the new arcs, "
    "and gives its words to axioms such as valid-ud.",
)
@click.option(
    "--keep", is_flag=True, help="Require each HEAD and DEPREL cell that --conllu has filled."
)
@click.option(
    "--best-effort",
    is_flag=True,
    help="Where the search under rules passes its budget, give some member, with a warning.",
)
@click.option(
    "--layer",
    type=click.Choice(["basic", "enhanced"]),
    help="In CoNLL-U, write only HEAD and DEPREL, or DEPS too. By default, the family and the "
    "file decide.",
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
    labels_file: str | None,
    encoding: str | None,
    form: str,
    conllu: str | None,
    keep: bool,
    best_effort: bool,
    layer: "Layer | None",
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
    dependents; -inf forbids an arc. For graphs with crossing arcs, add +mh4 to the family. For
    valid UD, give --root single --family spanning-tree+valid-ud --conllu FILE.

    Labelled scores have the shape (n, n, labels). Their names come from --labels, or from the key
    "labels" in a .npz or JSON file.

    A sentence that cannot be parsed, such as an empty one or one past a limit, gets an error in
    place of its graph. The others are still parsed, and the exit status is 2.
    """
    if relax_to and (top_k or marginals):
        raise InputError("--relax-to gives one best graph, so not with --top-k or --marginals")
    if best_effort and (top_k or relax_to):
        raise InputError(
            "--best-effort gives one graph of one family, so not with -k or --relax-to"
        )
    if keep and (conllu is None or not root):
        raise InputError("--keep needs --conllu FILE for the cells, and --root for HEAD 0")
    if margin and not relax_to:
        raise InputError("--margin needs --relax-to")
    if conllu is not None:
        origin = click.get_current_context().get_parameter_source("form")
        is_default = form == "arcs" and origin is click.core.ParameterSource.DEFAULT
        if top_k or marginals or not (is_default or form == "conllu"):
            raise InputError(
                "--conllu changes only the arcs of a CoNLL-U file, "
                "so not with --top-k, --marginals or another format"
            )
        if conllu == scores == "-":
            raise InputError("the scores and --conllu cannot both be standard input")
        form = "conllu"
    if labels_file == "-" and "-" in (scores, conllu):
        raise InputError("--labels cannot be standard input when another file is")
    if layer and form != "conllu":
        raise InputError("--layer chooses columns of CoNLL-U; add --format conllu or --conllu FILE")
    family = options.load_family(name, axioms)
    wider = options.load_family(relax_to) if relax_to else None
    options.explain_rooted(root, family, wider)
    if root and "inverse" in family.axioms:
        raise InputError(
            f"{name} is undirected, so ROOT can have no arc; dependency trees are projective-tree"
        )
    families = [each for each in (family, wider) if each]
    if keep and not all(definition_of(each).has_only_trees for each in families):
        raise InputError("--keep completes HEAD and DEPREL, so it needs a family of trees")
    first = 0 if root else 1
    constraints = dict(_constraint(setting, first) for setting in word)
    if len(constraints) < len(word):
        raise InputError("--word names a word twice; join its constraints as in '3=Leaf & Out'")
    required = [(u + 1 - first, v + 1 - first) for u, v in read_arcs(" ".join(require))[1]]
    if any(head < 0 or head == dependent for head, dependent in required):
        raise InputError("--require takes arcs between two words, or from 0 with --root")

    # These bring in NumPy.
    from ncdigraphs.scores import formats, parses, read_scores
    from ncdigraphs.scores.names import read_names

    set_threads(threads)
    request = parses.Request(
        family, root, top_k, marginals, constraints, required, wider, margin, best_effort
    )
    given = None if labels_file is None else read_names(labels_file, encoding)
    sentences = read_scores(scores, transpose=transpose, encoding=encoding, labels=given)
    source = source_name(scores)
    if not root:
        sentences = parses.without_root(source, sentences)
    treebank = None
    if conllu is not None:
        treebank = _treebank(conllu, encoding, keep, families)
        needs_words = any(definition_of(each).speaks_of(WORDS) for each in families)
        sentences = treebank.match(sentences, bool(root), with_tokens=needs_words)

    # Every sentence has the labels of the first.
    peeked = list(islice(sentences, 1))
    labels = (peeked[0].labels if peeked else None) or ()
    results = _results(source, chain(peeked, sentences), request)
    if form != "conllu":
        if form == "brackets" and labels:
            note("Note: brackets hold no labels; the other formats do.")
        write_lines(chain.from_iterable(map(formats.LINE_FORMATS[form], results)), output)
        return
    from ncdigraphs.scores.conllu import as_conllu

    writer = _writer(request, layer, labels, bool(treebank), keep)
    if treebank:
        _fill(treebank, results, writer, output)
        if treebank.has_deps and writer.layer == "basic" and not layer:
            note(
                "Note: DEPS was emptied, and any empty nodes left out, since they went with the "
                f"old trees of {treebank.name}. --layer enhanced copies the new trees to DEPS."
            )
    else:
        write_lines((line for each in results for line in as_conllu(each, writer)), output)


def _treebank(path: str, encoding: str | None, keep: bool, families: list[Family]) -> "Treebank":
    """The file of --conllu, once its words are known to suit the families."""
    from ncdigraphs.cli.reading import require_tags
    from ncdigraphs.scores.treebank import Treebank

    treebank = Treebank(path, encoding, keep)
    for family in families:
        if definition_of(family).speaks_of(WORDS):
            require_tags(family, treebank.name, treebank.tokens())
            check_spelling(family, treebank.tokens(), f"those in {treebank.name}")
    return treebank


def _results(
    source: str, sentences: Iterator["ScoredSentence"], request: "Request"
) -> Iterator["Parse"]:
    """The parses in the file's order. The progress bar shows while a chunk is parsed, and is
    removed before the chunk's results are printed.
    """
    from ncdigraphs.scores.parses import chunks, parse_chunk

    before = 0
    for chunk in chunks(sentences):
        is_brief = sum(each.scores.size for each in chunk) < _FEWEST_CELLS_FOR_A_BAR
        with progress(f"Parsing {source}", None, hidden=is_brief) as done:
            parsed = []
            done(before)
            for group in parse_chunk(chunk, request):
                parsed += group
                done(before + len(parsed))
        before, by_sentence = before + len(parsed), {each.sentence: each for each in parsed}
        for result in map(by_sentence.__getitem__, chunk):
            where = f"{source}, sentence {printable(result.sentence.id)}"
            if result.refusal:
                fall_short()
                note(f"{where} is not parsed: {result.refusal}")
            if result.warning:
                note(f"Warning: {where}: {result.warning}")
            yield result


def _writer(
    request: "Request", layer: "Layer | None", labels: Sequence[str], has_treebank: bool, keep: bool
) -> "Writer":
    """The default layer is the enhanced one, but for trees that have labels or a treebank: UD
    allows no DEPS that only copies the trees.

    Unlabelled trees with no treebank fill DEPS so that a program can read them as it reads any
    other family's graphs.
    """
    from ncdigraphs.corpora.writer import Writer

    families = filter(None, (request.family, request.wider))
    has_trees = all("out" in family.axioms for family in families)
    default: Layer = "basic" if has_trees and (has_treebank or labels) else "enhanced"
    return Writer(layer or default, labels, has_trees, request.root == "single", keeps_cells=keep)


def _fill(
    treebank: "Treebank", results: Iterator["Parse"], writer: "Writer", output: str | None
) -> None:
    from ncdigraphs.corpora.writer import LOST_MENTION

    with binary_output(output) as stream:
        for result in results:
            treebank.fill(result, writer)
        for data in treebank.content():
            stream.write(data)
        stream.flush()
    if writer.copied_labels:
        note(
            f"Note: the scores have no labels, so {writer.copied_labels} of the {writer.arcs} arcs "
            f"have theirs from {treebank.name}. If that is the gold standard, LAS means nothing."
        )
    if writer.lost_mentions:
        note(f"Warning: in {writer.lost_mentions} of the sentences, {LOST_MENTION}.")
    if writer.stale_sentences:
        note(
            f"Warning: in {writer.stale_sentences} of the sentences, empty nodes have no scores "
            "and keep their old arcs, so DEPS may not be valid. --layer basic leaves out both."
        )


def _constraint(setting: str, first: int) -> tuple[int, str]:
    """The row and the constraint in a --word. The user calls the first row `first`."""
    number, _, constraint = setting.partition("=")
    if not number.isdecimal() or int(number) < first or not constraint:
        raise InputError(f"--word takes a number from {first} and a constraint, as in 3=leaf")
    return int(number) - first, constraint
