"""The CoNLL-U file that some scores belong to, written again with the parser's arcs."""

import codecs
import re
import unicodedata
import zlib
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ncdigraphs._errors import InputError
from ncdigraphs._text import Source, fault, shown
from ncdigraphs.corpora.formats.lookahead import Opening
from ncdigraphs.corpora.formats.rows import NEEDED_FOR_WRITING, STANDARD, Rows, Schema
from ncdigraphs.corpora.writer import Writer
from ncdigraphs.logic.structures import Token
from ncdigraphs.scores.conllu import with_arcs
from ncdigraphs.scores.matrix import ScoredSentence
from ncdigraphs.scores.parses import Parse


def _vertices(rows: Rows, size: int) -> list[str]:
    """The IDs for a matrix with `size` rows besides ROOT: the words if there are that many, and
    otherwise the words and the empty nodes.
    """
    return rows.words if size == len(rows.words) else list(rows.nodes)


def _keeping(
    sentence: ScoredSentence, rows: Rows, ids: list[str], kept: set[str]
) -> ScoredSentence:
    """The scores, with -inf for what would change a filled cell.

    Those of the file's `kept` labels that the scores lack are added. Such a label stands only where
    it is kept, and there it scores as the arc's best label does.
    """
    scores, labels = sentence.scores.copy(), sentence.labels
    diagonal, flaw = np.arange(len(ids)), None
    scores[diagonal, diagonal] = -np.inf
    if labels:
        new = sorted(kept.difference(labels))
        scores = np.pad(scores, [(0, 0), (0, 0), (0, len(new))], constant_values=-np.inf)
        labels += (*new,)
        for name, label in rows.filled("DEPREL").items():
            column, at = scores[:, ids.index(name)], labels.index(label)
            own = column.max(-1) if label in new else column[:, at].copy()
            column[:], column[:, at] = -np.inf, own
    for name, head in rows.filled("HEAD").items():
        if head == name or head not in ids:
            flaw = flaw or f"word {name} keeps the HEAD {shown(head)}, which is no other word"
        else:
            scores[diagonal != ids.index(head), ids.index(name)] = -np.inf
    for name in rows.filled("HEAD") | rows.filled("DEPREL"):
        if scores[:, ids.index(name)].max() == -np.inf:
            flaw = flaw or f"the scores give -inf to the kept cells of word {name}"
    return replace(sentence, scores=scores, labels=labels, has_kept_cells=True, flaw=flaw)


class Treebank:
    """A file, held as text. `match` pairs scores with its sentences, and `fill` gives them arcs.

    With `keep`, the scores are made to require the HEAD and DEPREL cells that are filled.
    """

    def __init__(self, path: str, encoding: str | None = None, keep: bool = False) -> None:
        self._keep, self._kept_labels = keep, set[str]()
        self._source = Source(path, encoding)
        self.name = self._source.name
        # The lines of each block of the file, whether it is a sentence or only comments.
        self._pieces: list[list[str]] = []
        # For each sentence: its index in `_pieces`, its first line's number, and its id.
        self._sentences: list[tuple[int, int, str | None]] = []
        self._matched: dict[ScoredSentence, int] = {}
        opening = Opening(self._source)
        self._schema = Schema.for_writing(opening.declared or STANDARD)
        for needed in NEEDED_FOR_WRITING:
            if self._schema.names.count(needed) != 1:
                raise InputError(f"{self.name}: its global.columns line must name {needed} once")
        self.has_deps = False
        for block in self._schema.blocks(self.name, opening.lines()):
            if block.rows and (rows := Rows(block, self._schema)).nodes:
                self.has_deps |= rows.has_deps()
                if keep:
                    self._kept_labels.update(rows.filled("DEPREL").values())
                self._sentences.append((len(self._pieces), block.start, rows.sent_id()))
            self._pieces.append(block.lines)
        checksum = 0
        for data in self.content():
            checksum = zlib.crc32(data, checksum)
        self._source.require_same_bytes(checksum)

    def tokens(self) -> Iterator[list[Token]]:
        """The words of each sentence."""
        sentences = (self._rows(piece) for piece, _, _ in self._sentences)
        return (rows.tokens_of(rows.words) for rows in sentences)

    def match(
        self, scored: Iterable[ScoredSentence], root: bool, with_tokens: bool = False
    ) -> Iterator[ScoredSentence]:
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
            rows = self._rows(self._sentences[index][0])
            ids = self._fitting_ids(scores, rows, index, root)
            if with_tokens or self._keep:
                scores = replace(scores, tokens=rows.tokens_of(ids))
            if self._keep:
                scores = _keeping(scores, rows, ["0", *ids], self._kept_labels)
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

    def _rows(self, piece: int) -> Rows:
        return Rows(next(self._schema.blocks(self.name, self._pieces[piece])), self._schema)

    def _in_order(self, scores: ScoredSentence, ordinal: int, index: int) -> int:
        if index == len(self._sentences):
            raise InputError(f"there are more matrices than the {index} sentences of {self.name}")
        # An id that is just the matrix's position, such as NumPy's arr_0, names no sentence.
        is_position = re.fullmatch(rf"arr_{ordinal}|0*(?:{ordinal}|{ordinal + 1})", scores.id)
        if scores.is_named and not is_position and self._sentences[index][2] is not None:
            raise self._fault(index, f"the scores in its place have the id {scores.id!r}")
        return index

    def _fitting_ids(
        self, scores: ScoredSentence, sentence: Rows, index: int, root: bool
    ) -> list[str]:
        size = len(scores.scores) - root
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
            form = sentence.cell(name, "FORM")
            spellings = {unicodedata.normalize("NFC", text.strip()) for text in (word, form)}
            if len(spellings - {"", "_"}) > 1 and "." not in name:
                cause = f"word {name} is {shown(form)}, but {shown(word)} in the scores"
                raise self._fault(index, cause)
        return ids

    def _fault(self, index: int, cause: str) -> InputError:
        _, line, name = self._sentences[index]
        return fault(self.name, line, f"sentence {index + 1 if name is None else name}: {cause}")
