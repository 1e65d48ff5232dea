"""Parsing the sentences of a score file."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import Error, LimitError, NoMemberError
from ncdigraphs._family import Family
from ncdigraphs._text import shown, warn
from ncdigraphs.corpora.cells import plain
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.logic.structures import Token
from ncdigraphs.parsing.grouping import by_length, isolating_errors
from ncdigraphs.parsing.labels import listed_cells
from ncdigraphs.parsing.rankings import Losses, shortfall
from ncdigraphs.parsing.scores import padded
from ncdigraphs.repair.nearest import obstacles
from ncdigraphs.scores import ScoredSentence

# A graph as the places of its arcs in the scores, in order: (head, dependent), and perhaps a label.
Cells = list[tuple[int, ...]]

# A chunk is read until it passes one of these sizes, and then parsed in batches of half the size.
_ARCS_AT_A_TIME = 1_000_000
_SCORES_AT_A_TIME = 4_000_000
_ROOT_WORD = re.compile(r"[\W_]*root[\W_]*", re.IGNORECASE)


@dataclass(frozen=True)
class Request:
    """What to compute. Vertices here are rows of the matrix, from 0."""

    family: Family
    root: Literal["multi", "single"] | None
    top_k: int | None
    marginals: bool
    constraints: Mapping[int, str]
    required: Sequence[Arc]
    wider: Family | None
    margin: float
    best_effort: bool = False

    @property
    def last_named(self) -> int:
        """The last row that a constraint or a required arc names."""
        return max([0, *self.constraints, *map(max, self.required)])


@dataclass(frozen=True)
class Parse:
    request: Request
    sentence: ScoredSentence
    graphs: list[Cells]  # Best first.
    family: str
    marginals: NDArray[Any] | None
    refusal: str | None = None  # Why the sentence has no graphs.
    warning: str | None = None  # Why the graph may not be the best.

    @property
    def first_number(self) -> int:
        """What the first row is called: ROOT is 0, and the first word is 1."""
        return 0 if self.request.root else 1

    @property
    def word_count(self) -> int:
        return max(0, len(self.sentence.scores) - 1 + self.first_number)

    def score(self, graph: Cells) -> float:
        return float(sum(float(self.sentence.scores[cell]) for cell in graph))

    def label(self, cell: tuple[int, ...]) -> str:
        return self.sentence.labels[cell[2]] if self.sentence.labels else ""

    def digraph(self, graph: Cells) -> Digraph:
        return Digraph(len(self.sentence.scores), [(cell[0], cell[1]) for cell in graph])


def without_root(source: str, sentences: Iterable[ScoredSentence]) -> Iterator[ScoredSentence]:
    """Pass on sentences whose first row is taken for a word, and warn once if it says ROOT."""
    has_warned = False
    for sentence in sentences:
        if not has_warned and sentence.words and _ROOT_WORD.fullmatch(sentence.words[0]):
            has_warned = True
            warn(
                f"{source}, sentence {plain(sentence.id)}: the first row is labelled "
                f"{shown(sentence.words[0])} but is parsed as a word, which can get a head; "
                "if it is ROOT, add --root single or --root multi"
            )
        yield sentence


def parse_chunk(chunk: list[ScoredSentence], request: Request) -> Iterator[list[Parse]]:
    """A `Parse` for every sentence, in lists of sentences of similar length."""
    unfit = {each: why for each in chunk if (why := each.flaw or _why_too_short(each, request))}
    yield [_refused(sentence, request, cause) for sentence, cause in unfit.items()]
    others = (sentence for sentence in chunk if sentence not in unfit)
    for group in by_length(others, lambda each: len(each.scores), _arcs_at_a_time(chunk[0]) // 2):
        yield _parse_or_refuse(group, request)


def _arcs_at_a_time(sentence: ScoredSentence) -> int:
    return min(_ARCS_AT_A_TIME, _SCORES_AT_A_TIME // len(sentence.labels or [""]))


def chunks(sentences: Iterable[ScoredSentence]) -> Iterator[list[ScoredSentence]]:
    chunk: list[ScoredSentence] = []
    arcs = 0
    for sentence in sentences:
        chunk.append(sentence)
        arcs += len(sentence.scores) ** 2
        if arcs > _arcs_at_a_time(sentence):
            yield chunk
            chunk, arcs = [], 0
    if chunk:
        yield chunk


def _why_too_short(sentence: ScoredSentence, request: Request) -> str | None:
    """Why the sentence is too short for the request, if it is."""
    n = len(sentence.scores)
    if n <= bool(request.root):
        return "it has ROOT and no word" if n else "it has no word"
    return "--word or --require names a word past its end" if request.last_named >= n else None


def _refused(sentence: ScoredSentence, request: Request, cause: str) -> Parse:
    return Parse(request, sentence, [], request.family.name, None, refusal=cause)


def _parse_or_refuse(group: tuple[ScoredSentence, ...], request: Request) -> list[Parse]:
    # The trivial sentence has zero scores, and just the rows that the request names.
    n = min(max(1, request.last_named) + 1, len(group[0].scores))
    zeros = np.broadcast_to(np.float32(0), (n, n, *group[0].scores.shape[2:]))
    tokens = group[0].tokens and [Token(upos="X")] * (n - bool(request.root))
    trivial = ScoredSentence("", zeros, None, labels=group[0].labels, tokens=tokens)
    parses: list[Parse] = []
    for part, result in isolating_errors(partial(_parse, request=request), group, trivial):
        parses += [_after_error(part[0], request, result)] if isinstance(result, Error) else result
    return parses


def _after_error(sentence: ScoredSentence, request: Request, error: Error) -> Parse:
    """Where the sentence is past a limit of one of two families, the other may still parse it."""
    if request.wider and isinstance(error, LimitError):
        for family in request.family, request.wider:
            try:
                (parse,) = _parse([sentence], replace(request, family=family, wider=None))
            except Error:
                continue
            warning = f"only {family.name} could be tried: {error.from_one}"
            return replace(parse, request=request, warning=warning)
    if sentence.has_kept_cells and sentence.tokens and isinstance(error, NoMemberError):
        scores = sentence.scores if sentence.labels else sentence.scores[..., None]
        names = ["ROOT/0", *(f"{each.form}/{at}" for at, each in enumerate(sentence.tokens, 1))]
        tokens = [None, *sentence.tokens]
        why = obstacles(request.family, scores, sentence.labels or [""], tokens, names.__getitem__)
        return _refused(sentence, request, f"no {request.family.name} has the kept cells: {why}")
    return _refused(sentence, request, error.from_one)


def _parse(group: Sequence[ScoredSentence], request: Request) -> list[Parse]:
    lengths = [len(sentence.scores) for sentence in group]
    scores = padded([sentence.scores for sentence in group])
    required = np.zeros(scores.shape[:3], np.bool_)
    for head, dependent in request.required:
        required[:, head, dependent] = True

    def distribution(family: Family) -> Any:
        return family.distribution(
            scores,
            lengths,
            request.root,
            labels=group[0].labels,
            required=required if request.required else None,
            words=[request.constraints] * len(group) if request.constraints else None,
            tokens=group[0].tokens and [sentence.tokens for sentence in group],
        )

    ours = distribution(request.family)
    # Marginals come first, so that a family that has none fails before a costly search.
    marginals = ours.marginals() if request.marginals else None
    names = [request.family.name] * len(group)
    values, losses = np.zeros((1, len(group))), Losses()
    if request.wider:
        graphs, fell_back = ours.relax(distribution(request.wider), request.margin)
        graphs = graphs[None]
        names = [(request.wider if wide else request.family).name for wide in fell_back]
    elif request.top_k:
        values, graphs = ours.top_k(request.top_k)
    else:
        best, graphs, losses = ours._inference.argmax(request.best_effort)
        ours._inference.insist(best)
        graphs = graphs[None]
    return [
        Parse(
            request,
            sentence,
            [listed_cells(arcs) for arcs in graphs[values[:, at] > -np.inf, at]],
            names[at],
            None if marginals is None else marginals[at, :n, :n],
            warning=shortfall(losses[at]) if at in losses else None,
        )
        for at, (sentence, n) in enumerate(zip(group, lengths, strict=True))
    ]
