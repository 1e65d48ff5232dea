"""The CoNLL-U file that some scores belong to, written again with the parser's arcs."""

import codecs
import re
import unicodedata
import zlib
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

from ncdigraphs._errors import InputError
from ncdigraphs._text import Source, fault, shown
from ncdigraphs.corpora.blocks import Block, blocks
from ncdigraphs.corpora.conll import SENT_ID, STANDARD, declared_columns
from ncdigraphs.corpora.lookahead import Opening
from ncdigraphs.corpora.rows import NEEDED_COLUMNS, Rows
from ncdigraphs.corpora.writer import Writer
from ncdigraphs.scores.conllu import with_arcs
from ncdigraphs.scores.matrix import ScoredSentence
from ncdigraphs.scores.parses import Parse


def _vertices(rows: Rows, size: int) -> list[str]:
    """The IDs for a matrix with `size` rows besides ROOT: the words if there are that many, and
    otherwise the words and the empty nodes.
    """
    return rows.words if size == len(rows.words) else list(rows.nodes)


class Treebank:
    """A file, held as text. `match` pairs scores with its sentences, and `fill` gives them arcs."""

    def __init__(self, path: str, encoding: str | None = None) -> None:
        self._source = Source(path, encoding)
        self.name = self._source.name
        # The lines of each block of the file, whether it is a sentence or only comments.
        self._pieces: list[list[str]] = []
        # For each sentence: its index in `_pieces`, its first line's number, and its id.
        self._sentences: list[tuple[int, int, str | None]] = []
        self._matched: dict[ScoredSentence, int] = {}
        opening = Opening(self._source)
        self._columns = opening.declared or STANDARD
        for needed in NEEDED_COLUMNS:
            if self._columns.count(needed) != 1:
                raise InputError(f"{self.name}: its global.columns line must name {needed} once")
        self.has_deps = False
        for block in self._blocks(opening.lines()):
            comments = block.comments()
            if {declared_columns("#" + comment) for comment in comments} - {(), self._columns}:
                cause = "global.columns differs from the columns that the file starts with"
                raise fault(self.name, block.start, cause)
            if block.rows and (rows := Rows(block, self._columns)).nodes:
                self.has_deps = self.has_deps or rows.has_deps
                ids = (match[1] for match in map(SENT_ID.match, reversed(comments)) if match)
                self._sentences.append((len(self._pieces), block.start, next(ids, None)))
            self._pieces.append(block.lines)
        checksum = 0
        for data in self.content():
            checksum = zlib.crc32(data, checksum)
        self._source.require_same_bytes(checksum)

    def match(self, scored: Iterable[ScoredSentence], root: bool) -> Iterator[ScoredSentence]:
        """Pass the scores on, each once it is known to fit a sentence. None may be left over.

        Scores with no word are matched with nothing, since CoNLL-U has no empty sentences.
        """
        by_id: dict[str | None, deque[int]] = defaultdict(deque)
        for index, (_, _, name) in enumerate(self._sentences):
            by_id[name].append(index)
        waiting = set(range(len(self._sentences)))
        uses_ids = False
        for ordinal, scores in enumerate(scored):
            if len(scores.scores) <= root:
                yield scores
                continue
            matched = len(self._sentences) - len(waiting)
            if not matched:
                uses_ids = scores.is_named and scores.id in by_id
            if not uses_ids:
                index = self._in_order(scores, ordinal, matched)
            elif scores.is_named and by_id.get(scores.id):
                index = by_id[scores.id].popleft()
            elif not scores.is_named:
                raise InputError(f"matrix {ordinal + 1} has no id to look for in {self.name}")
            else:
                which = "no second" if scores.id in by_id else "no"
                raise InputError(f"{self.name} has {which} sentence with the id {scores.id!r}")
            self._require_fit(scores, index, root)
            waiting.remove(index)
            self._matched[scores] = self._sentences[index][0]
            yield scores
        if waiting:
            cause = (
                f"there are no scores for {len(waiting)} of the {len(self._sentences)} sentences"
            )
            raise self._fault(min(waiting), f"{cause}, of which this is the first")

    def fill(self, parse: Parse, writer: Writer) -> None:
        if not parse.word_count:
            return
        piece = self._matched.pop(parse.sentence)
        rows, graph = self._rows(piece), parse.graphs[0] if parse.graphs else []
        vertices = _vertices(rows, parse.word_count)
        self._pieces[piece] = [with_arcs(parse, graph, writer, rows, vertices)]

    def content(self) -> Iterator[bytes]:
        """The file as it now is, in the encoding that it came in."""
        encoder = codecs.getincrementalencoder(self._source.encoding)("replace")
        yield self._source.bom
        yield from (encoder.encode("".join(lines)) for lines in self._pieces)
        yield encoder.encode("", final=True)

    def _blocks(self, lines: Iterable[str]) -> Iterator[Block]:
        return blocks(self.name, lines, self._columns.index("ID"), len(self._columns))

    def _rows(self, piece: int) -> Rows:
        return Rows(next(self._blocks(self._pieces[piece])), self._columns)

    def _in_order(self, scores: ScoredSentence, ordinal: int, index: int) -> int:
        if index == len(self._sentences):
            raise InputError(f"there are more matrices than the {index} sentences of {self.name}")
        # An id that is just the matrix's position, such as NumPy's arr_0, names no sentence.
        is_position = re.fullmatch(rf"arr_{ordinal}|0*(?:{ordinal}|{ordinal + 1})", scores.id)
        if scores.is_named and not is_position and self._sentences[index][2] is not None:
            raise self._fault(index, f"the scores in its place have the id {scores.id!r}")
        return index

    def _require_fit(self, scores: ScoredSentence, index: int, root: bool) -> None:
        sentence, size = self._rows(self._sentences[index][0]), len(scores.scores) - root
        ids = _vertices(sentence, size)
        if len(ids) != size:
            words, empty = len(sentence.words), len(ids) - len(sentence.words)
            cause = f"it has {words} words" + (f" and {empty} empty nodes" if empty else "")
            cause += f", but its matrix has {size} rows" + " besides ROOT" * root
            if size + (1 if root else -1) in (words, len(ids)):
                cause += "; is the first row ROOT? " + ("If not, drop" if root else "If so, add")
                cause += " --root"
            raise self._fault(index, cause)
        for name, word in zip(ids, (scores.words or ())[root:], strict=False):
            form = sentence.nodes[name]["FORM"]
            spellings = {unicodedata.normalize("NFC", text.strip()) for text in (word, form)}
            if len(spellings - {"", "_"}) > 1 and "." not in name:
                cause = f"word {name} is {shown(form)}, but {shown(word)} in the scores"
                raise self._fault(index, cause)

    def _fault(self, index: int, cause: str) -> InputError:
        _, line, name = self._sentences[index]
        return fault(self.name, line, f"sentence {index + 1 if name is None else name}: {cause}")
