"""A corpus file: its format, told from the content, its sentences, and writing it again."""

import codecs
import os
import warnings
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import BinaryIO, Literal

from ncdigraphs._errors import InputError, whole_number
from ncdigraphs._text import InputWarning, Source, fault, shown
from ncdigraphs.corpora import conll, mrp, sdp
from ncdigraphs.corpora import lines as graph_lines
from ncdigraphs.corpora.blocks import PADDING, loose_cells
from ncdigraphs.corpora.sentence import Record, Sentence
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.notation import is_graph

Layer = Literal["basic", "enhanced"]
Format = Literal["conllu", "conllu-plus", "conllx", "sdp2014", "sdp2015", "mrp", "lines"]

# A long stretch of skipped graphs ends a batch early, so that it need not be held in memory.
_MOST_BETWEEN = 4096


class Corpus:
    """The sentences of a file, read as they are asked for. `read_corpus` makes one.

    `skipped` counts the MRP graphs of flavor 1 or 2 that have been left out so far.
    A regular file can be iterated again; a pipe cannot.
    """

    def __init__(
        self, source: str | os.PathLike[str], layer: Layer, root: bool, encoding: str | None
    ) -> None:
        self._layer, self._root = layer, bool(root)
        self._source = Source(source, encoding)
        self.name = self._source.name
        self.size = self._source.size
        self.skipped = 0
        self.format, records = _detect(self._source, layer)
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
            _, records = _detect(self._source, self._layer)
        return self._numbered(records)

    def _numbered(self, records: Iterator[Record | str]) -> Iterator[Sentence | str]:
        ordinal = skipped = self.skipped = 0
        for record in records:
            if not isinstance(record, str):
                ordinal += 1
                yield Sentence(record, ordinal + skipped, self._root)
                continue
            if isinstance(record, mrp.Unordered):
                self.skipped = skipped = skipped + 1
            yield record
        if skipped:
            graphs = "1 graph" if skipped == 1 else f"{skipped} graphs"
            message = f"{self.name}: {graphs} left out: the nodes of flavors 1 and 2 are unordered"
            warnings.warn(message, InputWarning, stacklevel=3)


def read_corpus(
    source: str | os.PathLike[str],
    *,
    layer: Layer = "basic",
    root: bool = False,
    encoding: str | None = None,
) -> Corpus:
    """Open a CoNLL-U, CoNLL-X, SDP or MRP file; `-` is standard input.

    `layer` chooses between HEAD and DEPS in CoNLL-U. With `root`, ROOT is vertex 0 and has an
    arc to each root or top. `encoding` is for a file that is not UTF-8 and has no byte-order mark.
    """
    if layer not in ("basic", "enhanced"):
        raise InputError(f"layer must be 'basic' or 'enhanced', not {layer!r}")
    return Corpus(source, layer, root, encoding)


def _detect(source: Source, layer: Layer) -> tuple[Format, Iterator[Record | str]]:
    """Tell the format from the opening comments and the first row, and start its reader."""
    rest = source.lines()
    opening: list[str] = []
    declared: tuple[str, ...] = ()
    frames, first = False, ""
    for line in rest:
        opening.append(line)
        bare = line.strip(PADDING).strip()
        if bare and not bare.startswith("#"):
            first = bare
            break
        declared = declared or conll.declared_columns(bare)
        frames = frames or bool(sdp.HEADER.match(bare))
    lines = chain(opening, rest)
    cells = loose_cells([first])
    head, projective_head = (cells[6], cells[8]) if len(cells) == 10 else ("", "")
    enhanced = layer == "enhanced"

    found: tuple[Format, Iterator[Record | str]]
    if declared:
        return "conllu-plus", conll.read(source.name, lines, declared, enhanced)
    if is_graph(first):
        found = "lines", graph_lines.read(source.name, lines)
    elif first.startswith(("{", "[")):
        found = "mrp", mrp.read(source.name, lines)
    elif frames or (sdp.has_marks(cells) and not head.isdigit()):
        found = "sdp2015" if frames else "sdp2014", sdp.read(source.name, lines, frames)
    elif projective_head.isdigit():
        found = "conllx", conll.read(source.name, lines, (), enhanced=False)
    elif not first or first[0].isdigit():
        return "conllu", conll.read(source.name, lines, (), enhanced)
    else:
        cause = f"{shown(first)} is not a comment, a row of CoNLL-U or SDP, or a graph"
        raise fault(source.name, len(opening), cause)
    if enhanced:
        raise InputError(f"{source.name} has no enhanced layer: it is {found[0]}, not CoNLL-U")
    return found


def rewrite(
    corpus: Corpus,
    output: BinaryIO,
    choose: Callable[[list[Sentence]], list[frozenset[Arc]]],
    batch: int = 2048,
) -> None:
    """Write the corpus again, less the arcs that `choose` names for each sentence of a batch.

    All else stays byte for byte, ROOT arcs included, except that gzip is undone.
    """
    batches = _batches(corpus._pieces(), whole_number(batch, "batch", least=1))
    source = corpus._source
    encoder, control = (codecs.getincrementalencoder(source.encoding)("replace") for _ in range(2))
    # Some code pages have two spellings of a character. Encoding the unchanged text as well, and
    # comparing it with what was read, shows whether the bytes survive.
    checksum = zlib.crc32(source.bom)
    mark = source.bom
    for pieces in batches:
        sentences = [piece for piece in pieces if isinstance(piece, Sentence)]
        dropped = dict(zip(sentences, choose(sentences) if sentences else [], strict=True))
        before = [p if isinstance(p, str) else p._text(frozenset()) for p in pieces]
        after = [p if isinstance(p, str) else p._text(dropped[p]) for p in pieces]
        checksum = zlib.crc32(control.encode("".join(before), final=not pieces), checksum)
        output.write(mark + encoder.encode("".join(after), final=not pieces))
        mark = b""
    if checksum != source.checksum:
        raise InputError(
            f"{corpus.name} cannot be written again byte for byte in {source.encoding}; "
            "convert it to UTF-8 first"
        )


def _batches(pieces: Iterator[Sentence | str], size: int) -> Iterator[list[Sentence | str]]:
    """Runs of at most `size` sentences with the text between them, and last an empty run."""
    run: list[Sentence | str] = []
    sentences = 0
    for piece in pieces:
        run.append(piece)
        sentences += isinstance(piece, Sentence)
        if sentences == size or len(run) - sentences == _MOST_BETWEEN:
            yield run
            run, sentences = [], 0
    if run:
        yield run
    yield []
