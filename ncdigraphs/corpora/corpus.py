"""A corpus file: its format, told from the content, its sentences, and writing it again."""

import codecs
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO, Literal

from ncdigraphs._errors import InputError, whole_number
from ncdigraphs._text import Source, fault, warn
from ncdigraphs.corpora.formats import (
    conll,
    conll2009,
    jsongraphs,
    jsontext,
    layers,
    malt,
    mrp,
    sdp,
)
from ncdigraphs.corpora.formats import lines as graph_lines
from ncdigraphs.corpora.formats.blocks import loose_cells, why_unrecognized
from ncdigraphs.corpora.formats.lookahead import Opening
from ncdigraphs.corpora.sentence import Record, Sentence, Unparsed, Unreadable, without_singletons
from ncdigraphs.graphs.notation import is_graph

Layer = Literal["basic", "enhanced"]
Format = Literal[
    "conllu",
    "conllu-plus",
    "conllx",
    "corenlp",
    "conll2009",
    "malt-tab",
    "sdp2014",
    "sdp2015",
    "mrp",
    "json",
    "lines",
]

# Long sentences, or much text between them, end a batch early, so that its memory is bounded.
_MOST_BETWEEN = 4096
_MOST_CHARACTERS = 5_000_000
# What `ncfst parse` writes for an unparsed sentence: in a list of graphs, and in CoNLL-U if the
# sentence has no words, and so no rows.
_REFUSAL = re.compile(r"^# sent_id(?:=.* error=| = .*\n# error = )", re.MULTILINE)


class Corpus:
    """The sentences of a file, read as they are asked for. `read_corpus` makes one.

    `skipped` counts the MRP graphs of flavor 1 or 2 that have been left out so far.
    A regular file can be iterated again; a pipe cannot.
    """

    def __init__(
        self,
        source: str | os.PathLike[str],
        layer: Layer,
        root: bool,
        encoding: str | None,
        *,
        singletons: bool = True,
        framework: str | None = None,
        strict: bool = False,
        lenient: bool = False,
        on_unreadable: Callable[[InputError], None] | None = None,
    ) -> None:
        """With `strict`, to read HEAD in a file that has only an enhanced layer is an error. With
        `lenient`, a HEAD that names no word is no error, and is left to the caller. With
        `on_unreadable`, a sentence of CoNLL-U that has a malformed row is passed over as text.
        """
        if framework is not None and not (isinstance(framework, str) and framework):
            raise InputError(f"framework must be a name such as 'dm', not {framework!r}")
        self._root, self._singletons = bool(root), bool(singletons)
        self._choices, self._is_lenient = (layer, framework, strict), lenient
        self._on_unreadable = on_unreadable
        self._source = Source(source, encoding)
        self.name = self._source.name
        self.size = self._source.size
        self.skipped = 0
        self.format, records = _detect(self._source, *self._choices)
        self._unread: Iterator[Record | str] | None = records

    def __repr__(self) -> str:
        return f"<Corpus {self.name!r}: {self.format}>"

    @property
    def position(self) -> int:
        """How many of the file's `size` bytes have been read."""
        return self._source.position

    def __iter__(self) -> Iterator[Sentence]:
        return (piece for piece in self._pieces() if isinstance(piece, Sentence))

    def _pieces(self) -> Iterator[Sentence | str]:
        """The whole file: the sentences, and as plain text what stands between them."""
        records, self._unread = self._unread, None
        if records is None:
            if self.size is None:
                raise InputError(f"{self.name} can be read only once")
            self._source = Source(self._source.path, self._source.encoding)
            _, records = _detect(self._source, *self._choices)
        return self._numbered(records)

    def _numbered(self, records: Iterator[Record | str]) -> Iterator[Sentence | str]:
        ordinal = skipped = unparsed = self.skipped = 0
        for record in records:
            if not isinstance(record, str):
                ordinal += 1
                if isinstance(record, conll.Graph):
                    if record.flaw and not self._is_lenient:
                        raise record.flaw[1]
                    unparsed += record.is_unparsed()
                sentence = Sentence(record, ordinal + skipped, self._root)
                yield sentence if self._singletons else without_singletons(sentence)
                continue
            if isinstance(record, Unreadable):
                if not self._on_unreadable:
                    raise record.error
                self._on_unreadable(record.error)
                ordinal += 1
            elif isinstance(record, mrp.Unordered):
                self.skipped = skipped = skipped + 1
            elif isinstance(record, Unparsed):
                unparsed += 1
            elif "#" in record:
                unparsed += len(_REFUSAL.findall(record))
            yield record
        if skipped:
            graphs = "1 graph" if skipped == 1 else f"{skipped} graphs"
            warn(f"{self.name}: {graphs} left out: the nodes of flavors 1 and 2 are unordered")
        if unparsed:
            warn(
                f"{self.name}: the parser gave an error and no arcs for {unparsed} of the sentences"
            )


def read_corpus(
    source: str | os.PathLike[str],
    *,
    layer: Layer = "basic",
    root: bool = False,
    encoding: str | None = None,
    singletons: bool = True,
    framework: str | None = None,
) -> Corpus:
    """Open a CoNLL, Malt-TAB, SDP or MRP file, or graphs that ncfst wrote; `-` is standard input.

    `layer` chooses between HEAD and DEPS in CoNLL-U, and between HEAD and the arguments in
    CoNLL-2009. With `root`, ROOT is vertex 0 and has an arc to each root or top. `encoding` is
    for a file that is not UTF-8 and has no byte-order mark. `singletons=False` leaves out the
    tokens that have no arc and are no top. `framework` chooses among the graphs of an MRP file.
    """
    if layer not in ("basic", "enhanced"):
        raise InputError(f"layer must be 'basic' or 'enhanced', not {layer!r}")
    return Corpus(source, layer, root, encoding, singletons=singletons, framework=framework)


def _detect(
    source: Source, layer: Layer, framework: str | None, strict: bool
) -> tuple[Format, Iterator[Record | str]]:
    """Tell the format from the opening comments and the first row, and start its reader."""
    name, opening = source.name, Opening(source)
    first, declared = opening.first, opening.declared
    # Only a table is read further ahead, so that a pipe with a graph a line gets prompt answers.
    is_table = "\t" in first or not (is_graph(first) or first.startswith('{"'))
    rows = opening.first_rows() if is_table or malt.row_width(first) else [first]
    form = "conllu-plus" if declared else _format(name, opening, rows)
    lines = opening.lines()
    enhanced = layer == "enhanced"
    if enhanced and form not in ("conllu", "conllu-plus", "conll2009"):
        raise InputError(f"{name} has no enhanced layer: it is {form}, not CoNLL-U or CoNLL-2009")
    if framework and first and form != "mrp":
        raise InputError(f"{name} has no frameworks to choose from: it is {form}, not MRP")
    if form == "lines":
        return form, graph_lines.read(name, lines)
    if form == "json":
        return form, jsongraphs.read(name, lines)
    if form == "mrp":
        return form, mrp.read(name, lines, framework)
    if form in ("sdp2014", "sdp2015"):
        return form, sdp.read(name, lines, opening.frames)
    if form == "malt-tab":
        return form, malt.read(name, lines, malt.width_of(rows))
    if form == "conll2009":
        pieces, empty = conll2009.read(name, lines, enhanced), "no predicate has an argument"
    else:
        width = conll.short_width(loose_cells([first])) or 10
        pieces, empty = conll.read(name, lines, declared, enhanced, width), "DEPS is _ throughout"
    if enhanced:
        return form, layers.requiring_arcs(pieces, f"{name} has no enhanced layer: {empty}")
    return form, layers.checking_other_columns(name, pieces, strict)


def _format(source: str, opening: Opening, rows: list[str]) -> Format:
    """The format of a file whose first sentence starts with these `rows`."""
    first, line, frames = opening.first, opening.start, opening.frames
    # Malt-TAB comes first, since its rows start with a word, which can look like anything.
    if not frames and malt.width_of(rows):
        return "malt-tab"
    if is_graph(first):
        return "lines"
    if first.startswith(("{", "[")):
        with suppress(InputError):  # The reader will say what is wrong.
            if jsongraphs.is_ncfst_graph(jsontext.decode(source, line, first)):
                return "json"
        return "mrp"
    cells = loose_cells([first])
    head, projective_head = (cells[6], cells[8]) if len(cells) == 10 else ("", "")
    if frames or (sdp.has_marks(cells) and not head.isdigit()):
        return "sdp2015" if frames else "sdp2014"
    if first and not first[0].isdigit():
        raise fault(source, line, why_unrecognized(first))
    if conll2009.is_row(cells) and not conll.has_conllu_heads(rows):
        return "conll2009"
    if width := conll.short_width(cells):
        return "corenlp" if width == 7 else "conllx"
    return "conllx" if projective_head.isdigit() else "conllu"


def sentence_batches(corpus: Corpus, size: int) -> Iterator[list[Sentence]]:
    """Runs of at most `size` sentences, and fewer if they are very long."""
    for run in _batches(iter(corpus), size):
        if sentences := [piece for piece in run if isinstance(piece, Sentence)]:
            yield sentences


def rewrite(
    corpus: Corpus,
    output: BinaryIO,
    edit: Callable[[list[Sentence]], list[str]],
    batch: int = 2048,
) -> None:
    """Write the corpus again, with the text that `edit` gives for each sentence of a batch.

    All else stays byte for byte, except that gzip is undone.
    """
    batches = _batches(corpus._pieces(), whole_number(batch, "batch", least=1))
    source = corpus._source
    encoder, verifier = (codecs.getincrementalencoder(source.encoding)("replace") for _ in range(2))
    # Some code pages have two spellings of a character. Encoding the unchanged text as well, and
    # comparing it with what was read, shows whether the bytes survive.
    checksum = zlib.crc32(source.bom)
    mark = source.bom
    for pieces in batches:
        sentences = [piece for piece in pieces if isinstance(piece, Sentence)]
        edited = dict(zip(sentences, edit(sentences) if sentences else [], strict=True))
        before = [p if isinstance(p, str) else p._text(frozenset()) for p in pieces]
        after = [p if isinstance(p, str) else edited[p] for p in pieces]
        checksum = zlib.crc32(verifier.encode("".join(before), final=not pieces), checksum)
        output.write(mark + encoder.encode("".join(after), final=not pieces))
        mark = b""
        # Only one batch at a time is to be in memory.
        del pieces, sentences, edited, before, after
    source.require_same_bytes(checksum)


def _batches(pieces: Iterator[Sentence | str], size: int) -> Iterator[list[Sentence | str]]:
    """Runs of at most `size` sentences with the text between them, and last an empty run."""
    run: list[Sentence | str] = []
    sentences = characters = 0
    for piece in pieces:
        run.append(piece)
        sentences += isinstance(piece, Sentence)
        characters += len(piece if isinstance(piece, str) else piece._text(frozenset()))
        is_full = sentences == size or len(run) - sentences == _MOST_BETWEEN
        if is_full or characters > _MOST_CHARACTERS:
            yield run
            run, sentences, characters = [], 0, 0
    if run:
        yield run
    yield []
