"""What the commands that read corpora share: their options, and notes on what was read."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from functools import wraps
from itertools import islice, tee
from typing import Any

import click

from ncdigraphs._errors import InputError
from ncdigraphs._family import Family, definition_of
from ncdigraphs.cli import options
from ncdigraphs.cli.output import note
from ncdigraphs.corpora.corpus import Corpus, Layer
from ncdigraphs.corpora.formats.lines import read_one
from ncdigraphs.corpora.sentence import Sentence, without_singletons
from ncdigraphs.drawing.diagram import printable
from ncdigraphs.logic.formulas import LABELS, WORDS
from ncdigraphs.logic.structures import Structure, Tokens
from ncdigraphs.rules.spelling import Spelling

# If this many sentences at the start of a file have no label or tag, it is taken to have none.
_SENTENCES_TO_TELL_BY = 2000


@dataclass(frozen=True)
class Reading:
    layer: Layer
    root: bool
    no_singletons: bool
    framework: str | None
    encoding: str | None

    def corpus(self, path: str, lenient: bool = False) -> Corpus:
        return Corpus(
            path,
            self.layer,
            self.root,
            self.encoding,
            singletons=not self.no_singletons,
            framework=self.framework,
            strict=True,
            lenient=lenient,
        )

    def inline(self, arguments: Iterable[str], family: Family | None) -> Sentence:
        """A graph on the command line. If the family needs labels, its arcs must have some."""
        sentence = read_one(" ".join(arguments), self.root)
        if family and (cause := definition_of(family).speaks_of(WORDS)):
            raise InputError(f"{cause}, and this graph has none. Give a corpus, such as CoNLL-U")
        cause = definition_of(family).speaks_of(LABELS) if family else None
        if cause and not any(sentence.labels.values()):
            raise InputError(
                f"{cause}, and this graph has none. "
                "Write its arcs as in '2->1:nsubj', or give a labelled corpus, such as CoNLL-U"
            )
        return without_singletons(sentence) if self.no_singletons else sentence


def corpus_options(command: Callable[..., None]) -> Callable[..., None]:
    """The options of `Reading`, passed as `reading`."""

    @click.option(
        "--layer",
        type=click.Choice(["basic", "enhanced"]),
        default="basic",
        show_default=True,
        help="Read HEAD, or else DEPS in CoNLL-U and the arguments in CoNLL-2009.",
    )
    @click.option("--root", is_flag=True, help="Make ROOT the first vertex, with its arcs.")
    @click.option(
        "--no-singletons", is_flag=True, help="Leave out tokens that have no arc and are no top."
    )
    @click.option("--framework", metavar="NAME", help="In MRP, read only these graphs, such as dm.")
    @options.encoding
    @wraps(command)
    def with_reading(**given: Any) -> None:
        reading = Reading(*(given.pop(field.name) for field in fields(Reading)))
        command(reading=reading, **given)

    return with_reading


def where(source: str, sentence: Sentence) -> str:
    return f"{source}, line {sentence.line}: {printable(sentence.id)}"


def sentences_for(family: Family | None, corpus: Corpus) -> Iterator[Sentence]:
    """The corpus's sentences. If the family needs labels or words that they lack, this fails before
    it gives the first.
    """
    sentences = iter(corpus)
    if family is None:
        return sentences
    if cause := definition_of(family).speaks_of(LABELS):
        sentences, ahead = tee(sentences)
        has_arcs = False
        for sentence in islice(ahead, _SENTENCES_TO_TELL_BY):
            if any(sentence.labels.values()):
                break
            has_arcs |= bool(sentence.arcs)
        else:
            if has_arcs:
                raise InputError(
                    f"{cause}, and the arcs in {corpus.name} have none. Give a labelled corpus, "
                    "such as CoNLL-U with DEPREL, or leave the axiom out"
                )
    if cause := definition_of(family).speaks_of(WORDS):
        if corpus.format == "lines":
            raise InputError(f"{cause}, and {corpus.name} has none. Give a corpus, such as CoNLL-U")
        sentences, ahead = tee(sentences)
        require_tags(family, corpus.name, (sentence._tokens for sentence in ahead))
    return _watching(Spelling(definition_of(family)), sentences, corpus.name)


def require_tags(family: Family, source: str, sentences: Iterable[Tokens]) -> None:
    """Refuse a file that has no UPOS, if the family needs it."""
    lack = None
    for tokens in islice(sentences, _SENTENCES_TO_TELL_BY):
        if not (lack := definition_of(family).lacks_tags(tokens)):
            return
    if lack:
        raise InputError(
            f"{lack}, and {source} has none. Tag it first, or keep to rules that need no tags, "
            "such as those of ud"
        )


def _watching(spelling: Spelling, sentences: Iterable[Sentence], source: str) -> Iterator[Sentence]:
    for sentence in sentences:
        if spelling:
            spelling.see_sentence(Structure(sentence.n, sentence.labels, sentence._tokens))
        yield sentence
    warn_of(spelling, source)


def warn_of(spelling: Spelling, source: str) -> None:
    for warning in spelling.warnings(f"those in {source}"):
        note(f"Warning: {warning}")


class Remarks:
    """Sees the sentences of a file, and says where an answer may not mean what it seems to."""

    def __init__(self, corpus: Corpus, *families: Family) -> None:
        self._source = corpus.name
        # In ncfst's own formats a vertex with no arc is deliberate, so it needs no note.
        self._families = () if corpus.format in ("lines", "json") else families
        self._any_graph = self._any_arc = self._singletons_matter = False

    def see(self, sentence: Sentence) -> None:
        self._any_graph = True
        self._any_arc = self._any_arc or bool(sentence.arcs or sentence.tops)
        self.try_without_singletons(
            sentence,
            lambda fewer: any((sentence in f) != (fewer in f) for f in self._families),
        )

    def try_without_singletons(
        self, sentence: Sentence, differs: Callable[[Sentence], bool]
    ) -> None:
        """Note whether the answer `differs` once the tokens with no arc are left out."""
        if self._families and not self._singletons_matter and (sentence.arcs or sentence.tops):
            fewer = without_singletons(sentence)
            self._singletons_matter = fewer.n < sentence.n and differs(fewer)

    def tell(self) -> None:
        if not self._any_graph:
            note(f"Note: no graphs were read from {self._source}.")
        elif not self._any_arc:
            note(f"Note: no arcs were read from {self._source}.")
        if self._singletons_matter:
            note(
                f"Note: {self._source} has tokens with no arc, which count as vertices. "
                "--no-singletons leaves them out, and changes this answer."
            )
