"""The CoNLL-U file that some scores belong to, written again with the parser's arcs."""

import codecs
import re
import unicodedata
import zlib
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

from ncdigraphs._errors import InputError
from ncdigraphs._text import Source, fault, shown
from ncdigraphs.corpora.blocks import PADDING, Block, blocks
from ncdigraphs.corpora.conll import RANGE, SENT_ID, STANDARD
from ncdigraphs.scores.matrix import ScoredSentence
from ncdigraphs.scores.parses import Parse, heads_of

_ID, _FORM, _HEAD, _DEPREL, _DEPS = map(STANDARD.index, ("ID", "FORM", "HEAD", "DEPREL", "DEPS"))


class _Sentence:
    """A block's words and empty nodes: the cells of each, by its row."""

    def __init__(self, block: Block) -> None:
        self.block = block
        block.square(len(STANDARD), f"CoNLL-U has {len(STANDARD)} columns")
        self.nodes: dict[int, list[str]] = {}
        word = 0
        for row, raw in enumerate(block.rows):
            cells = [cell.strip(PADDING) for cell in raw]
            if RANGE.fullmatch(name := cells[_ID]):
                continue
            if name == str(word + 1):
                word += 1
            elif not re.fullmatch(rf"{word}\.[0-9]+", name):
                raise block.fault(row, f"ID {shown(name)} stands where word {word + 1} should")
            if cells[_DEPS] != "_" and not all(":" in item for item in cells[_DEPS].split("|")):
                cause = f"DEPS {shown(cells[_DEPS])} is not a list of head:label pairs"
                raise block.fault(row, cause)
            self.nodes[row] = cells
        self.words = [row for row, cells in self.nodes.items() if "." not in cells[_ID]]

    def vertices(self, size: int) -> list[int]:
        """The rows that `size` scored vertices, ROOT aside, would stand for."""
        return self.words if size == len(self.words) else list(self.nodes)

    def with_arcs(self, parse: Parse) -> str:
        rows = self.vertices(len(parse.sentence.scores) + parse.first_number - 1)
        names = ["0", *(self.nodes[row][_ID] for row in rows)]
        empty = {vertex for vertex, name in enumerate(names) if "." in name}
        basic, enhanced = heads_of(parse, parse.graphs[0], empty) if parse.graphs else ({}, {})
        changes = {}
        for vertex, row in enumerate(rows, 1):
            cells = self.nodes[row]
            heads = [names[head] for head in enhanced.get(vertex, [])]
            items = [f"{head}:{label}" for head in heads for label in _labels(cells, head)]
            changes[row, _DEPS] = "|".join(items) or "_"
            changes[row, _HEAD] = changes[row, _DEPREL] = "_"
            if vertex in basic:
                changes[row, _HEAD] = names[basic[vertex]]
                changes[row, _DEPREL] = _relation(cells, names[basic[vertex]])
        return self.block.text(changes)


def _labels(cells: list[str], head: str) -> list[str]:
    """The labels in DEPS of the arc from `head`: those that it had there, or else in DEPREL."""
    items = (item.partition(":") for item in cells[_DEPS].split("|"))
    if labels := [label for name, _, label in items if name == head and label not in ("", "_")]:
        return labels
    if cells[_HEAD] == head and cells[_DEPREL] not in ("", "_"):
        return [cells[_DEPREL]]
    return ["root" if head == "0" else "dep"]


def _relation(cells: list[str], head: str) -> str:
    if cells[_HEAD] == head and cells[_DEPREL] not in ("", "_"):
        return cells[_DEPREL]
    # UD allows `ref`, and subtypes such as that of obl:in, in the enhanced layer only.
    universal = _labels(cells, head)[0].partition(":")[0]
    return "dep" if universal == "ref" else universal


class Treebank:
    """A file, held as text. `match` pairs scores with its sentences, and `fill` gives them arcs."""

    def __init__(self, path: str, encoding: str | None = None) -> None:
        self._source = Source(path, encoding)
        self.name = self._source.name
        self._pieces: list[list[str]] = []
        # The piece, the line and the id of each sentence.
        self._sentences: list[tuple[int, int, str | None]] = []
        self._matched: dict[ScoredSentence, int] = {}
        for block in blocks(self.name, self._source.lines()):
            comments = block.comments()
            for key, _, names in (comment.partition("=") for comment in comments):
                if key.strip() == "global.columns" and tuple(names.upper().split()) != STANDARD:
                    raise fault(self.name, block.start, "these are not the ten columns of CoNLL-U")
            if block.rows and _Sentence(block).nodes:
                ids = (match[1] for match in map(SENT_ID.match, reversed(comments)) if match)
                self._sentences.append((len(self._pieces), block.start, next(ids, None)))
            self._pieces.append(block.lines)
        checksum = 0
        for data in self.content():
            checksum = zlib.crc32(data, checksum)
        if checksum != self._source.checksum:
            raise InputError(
                f"{self.name} cannot be written again byte for byte in {self._source.encoding}; "
                "convert it to UTF-8 first"
            )

    def match(self, scored: Iterable[ScoredSentence], root: bool) -> Iterator[ScoredSentence]:
        """Pass the scores on, each once it is known to fit a sentence. None may be left over."""
        by_id: dict[str | None, deque[int]] = defaultdict(deque)
        for index, (_, _, name) in enumerate(self._sentences):
            by_id[name].append(index)
        waiting = set(range(len(self._sentences)))
        uses_ids = False
        for ordinal, scores in enumerate(scored):
            if not ordinal:
                uses_ids = scores.is_named and scores.id in by_id
            if not uses_ids:
                index = self._in_order(scores, ordinal)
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

    def fill(self, parse: Parse) -> None:
        piece = self._matched.pop(parse.sentence)
        self._pieces[piece] = [self._sentence(piece).with_arcs(parse)]

    def content(self) -> Iterator[bytes]:
        """The file as it now is, in the encoding that it came in."""
        encoder = codecs.getincrementalencoder(self._source.encoding)("replace")
        yield self._source.bom
        yield from (encoder.encode("".join(lines)) for lines in self._pieces)
        yield encoder.encode("", final=True)

    def _sentence(self, piece: int) -> _Sentence:
        return _Sentence(next(blocks(self.name, self._pieces[piece])))

    def _in_order(self, scores: ScoredSentence, index: int) -> int:
        if index == len(self._sentences):
            raise InputError(f"there are more matrices than the {index} sentences of {self.name}")
        only_counts = re.fullmatch(rf"arr_{index}|0*(?:{index}|{index + 1})", scores.id)
        if scores.is_named and not only_counts and self._sentences[index][2] is not None:
            raise self._fault(index, f"the scores in its place have the id {scores.id!r}")
        return index

    def _require_fit(self, scores: ScoredSentence, index: int, root: bool) -> None:
        sentence, size = self._sentence(self._sentences[index][0]), len(scores.scores) - root
        rows = sentence.vertices(size)
        if len(rows) != size:
            words, empty = len(sentence.words), len(rows) - len(sentence.words)
            cause = f"it has {words} words" + (f" and {empty} empty nodes" if empty else "")
            cause += f", but its matrix has {size} rows" + " besides ROOT" * root
            if size + (1 if root else -1) in (words, len(rows)):
                cause += "; is the first row ROOT? " + ("If not, drop" if root else "If so, add")
                cause += " --root"
            raise self._fault(index, cause)
        for row, word in zip(rows, (scores.words or ())[root:], strict=False):
            name, form = sentence.nodes[row][_ID], sentence.nodes[row][_FORM]
            spellings = {unicodedata.normalize("NFC", text.strip()) for text in (word, form)}
            if len(spellings - {"", "_"}) > 1 and "." not in name:
                cause = f"word {name} is {shown(form)}, but {shown(word)} in the scores"
                raise self._fault(index, cause)

    def _fault(self, index: int, cause: str) -> InputError:
        _, line, name = self._sentences[index]
        return fault(self.name, line, f"sentence {index + 1 if name is None else name}: {cause}")
