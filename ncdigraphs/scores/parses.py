"""Parsing the sentences of a score file, and writing the results."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import Error, InputError, LimitError
from ncdigraphs._text import shown, warn
from ncdigraphs.corpora.batches import by_length, within_limits
from ncdigraphs.families.family import Family
from ncdigraphs.graphs.brackets import Arc, first_crossing
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.graphs.notation import write_arcs, write_graph
from ncdigraphs.parsing.scores import check_length
from ncdigraphs.scores import ScoredSentence
from ncdigraphs.scores.trees import basic_heads

_CELLS_AT_A_TIME = 1_000_000
_ROOT_LABEL = re.compile(r"[\W_]*root[\W_]*", re.IGNORECASE)


@dataclass(frozen=True)
class Request:
    """What to compute. Vertices here are rows of the matrix, from 0."""

    family: Family
    root: Literal["multi", "single"] | None
    top_k: int | None
    marginals: bool
    words: Mapping[int, str]
    required: Sequence[Arc]
    wider: Family | None
    margin: float


@dataclass(frozen=True)
class Parse:
    request: Request
    sentence: ScoredSentence
    graphs: list[Digraph]  # Best first.
    family: str
    marginals: NDArray[Any] | None
    refusal: str | None = None  # The limit that the sentence is past. It then has no graphs.

    @property
    def first_number(self) -> int:
        """What the first row is called: ROOT is 0, and the first word is 1."""
        return 0 if self.request.root else 1

    def score(self, graph: Digraph) -> float:
        return float(sum(float(self.sentence.scores[arc]) for arc in sorted(graph.arcs)))


def without_root(source: str, sentences: Iterable[ScoredSentence]) -> Iterator[ScoredSentence]:
    """Pass on sentences whose first row is taken for a word, and warn once if it says ROOT."""
    has_warned = False
    for sentence in sentences:
        if not has_warned and sentence.words and _ROOT_LABEL.fullmatch(sentence.words[0]):
            has_warned = True
            warn(
                f"{source}, sentence {_plain(sentence.id)}: the first row is labelled "
                f"{shown(sentence.words[0])} but is parsed as a word, which can get a head; "
                "if it is ROOT, add --root single or --root multi"
            )
        yield sentence


def parse_chunk(
    source: str, chunk: list[ScoredSentence], request: Request
) -> Iterator[list[Parse]]:
    """The parses, some sentences of similar length at a time."""
    for group in by_length(chunk, lambda sentence: len(sentence.scores)):
        try:
            yield _parse_or_refuse(group, request)
        except LimitError:  # It is no one sentence's fault.
            raise
        except Error:
            for sentence in chunk:  # Find the first one at fault, to name it.
                _parse_alone(source, sentence, request)
            raise


def chunks(sentences: Iterable[ScoredSentence]) -> Iterator[list[ScoredSentence]]:
    chunk: list[ScoredSentence] = []
    cells = 0
    for sentence in sentences:
        chunk.append(sentence)
        cells += sentence.scores.size
        if cells > _CELLS_AT_A_TIME:
            yield chunk
            chunk, cells = [], 0
    yield chunk


def _parse_alone(source: str, sentence: ScoredSentence, request: Request) -> None:
    try:
        _parse_or_refuse((sentence,), request)
    except Error as error:
        raise type(error)(f"{source}, sentence {_plain(sentence.id)}: {error.from_one}") from None


def _parse_or_refuse(group: tuple[ScoredSentence, ...], request: Request) -> list[Parse]:
    n = min(max([1, *request.words, *map(max, request.required)]) + 1, len(group[0].scores))
    least = ScoredSentence(id="", words=None, scores=np.broadcast_to(np.float32(0), (n, n)))
    parses: list[Parse] = []
    for part, result in within_limits(partial(_parse, request=request), group, least):
        if isinstance(result, LimitError):
            result = [Parse(request, part[0], [], request.family.name, None, result.from_one)]
        parses += result
    return parses


def _parse(group: Sequence[ScoredSentence], request: Request) -> list[Parse]:
    lengths = [len(sentence.scores) for sentence in group]
    check_length(lengths[0])
    if request.root and lengths[-1] == 1:
        raise InputError("it has ROOT and no word")
    dtype = np.result_type(*{sentence.scores.dtype for sentence in group})
    scores = np.zeros((len(group), lengths[0], lengths[0]), dtype)
    for padded, sentence, n in zip(scores, group, lengths, strict=True):
        padded[:n, :n] = sentence.scores
    if max([0, *request.words, *map(max, request.required)]) >= lengths[-1]:
        raise InputError("--word or --require names a word past its end")
    required = np.zeros(scores.shape, np.bool_)
    for head, dependent in request.required:
        required[:, head, dependent] = True

    def distribution(family: Family) -> Any:
        return family.distribution(
            scores,
            lengths,
            request.root,
            required=required if request.required else None,
            words=[request.words] * len(group) if request.words else None,
        )

    ours = distribution(request.family)
    names = [request.family.name] * len(group)
    values = np.zeros((1, len(group)))
    if request.wider:
        graphs, fell_back = ours.relax(distribution(request.wider), request.margin)
        graphs = graphs[None]
        names = [(request.wider if wide else request.family).name for wide in fell_back]
    elif request.top_k:
        values, graphs = ours.top_k(request.top_k)
    else:
        graphs = ours.argmax()[None]
    marginals = ours.marginals() if request.marginals else None
    return [
        Parse(
            request,
            sentence,
            [
                Digraph(n, zip(*arcs.nonzero(), strict=True))
                for arcs in graphs[values[:, at] > -np.inf, at]
            ],
            names[at],
            None if marginals is None else marginals[at, :n, :n],
        )
        for at, (sentence, n) in enumerate(zip(group, lengths, strict=True))
    ]


def _plain(text: str) -> str:
    """Text that cannot end a cell or a line."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", text).strip() or "_"


def _facts(parse: Parse, rank: int, graph: Digraph) -> dict[str, str]:
    facts = {"sent_id": _plain(parse.sentence.id), "score": f"{parse.score(graph):.7g}"}
    if parse.request.top_k:
        facts["rank"] = str(rank)
    if parse.request.wider:
        facts["family"] = _plain(parse.family)
    return facts


def _lines(parse: Parse, write: Callable[[Digraph], str]) -> Iterator[str]:
    """A graph a line; where more was asked for, a comment follows it."""
    request = parse.request
    if parse.refusal:
        yield f"# sent_id={_plain(parse.sentence.id)} error={parse.refusal}"
    for rank, graph in enumerate(parse.graphs, 1):
        facts = _facts(parse, rank, graph)
        if parse.marginals is not None:
            facts["marginals"] = ",".join(
                f"{parse.marginals[arc]:.4g}" for arc in sorted(graph.arcs)
            )
        comment = " ".join(f"{key}={value}" for key, value in facts.items())
        is_plain = not (request.top_k or request.marginals or request.wider)
        yield write(graph) if is_plain else f"{write(graph)}  # {comment}"


def as_arcs(parse: Parse) -> Iterator[str]:
    shift = parse.first_number - 1
    return _lines(
        parse, lambda g: write_arcs(g.n + shift, [(u + shift, v + shift) for u, v in g.arcs])
    )


def as_brackets(parse: Parse) -> Iterator[str]:
    """A graph that has none is written as arcs, in which ROOT is vertex 1, as in the brackets."""
    return _lines(parse, write_graph)


def as_json(parse: Parse) -> Iterator[str]:
    first = parse.first_number
    graphs = [
        {
            "score": parse.score(graph),
            "arcs": [[head + first, dependent + first] for head, dependent in sorted(graph.arcs)],
            "brackets": None if first_crossing(graph.arcs) else graph.encode(),
        }
        for graph in parse.graphs
    ]
    record = {"id": parse.sentence.id, "words": parse.sentence.words, "family": parse.family}
    extras: dict[str, object] = {"top_k": graphs} if parse.request.top_k else {}
    if any(graph["brackets"] is None for graph in graphs):  # Then nothing else may tell the size.
        extras["n"] = len(parse.sentence.scores) - 1 + first
    if parse.marginals is not None:
        extras["marginals"] = parse.marginals.tolist()
    missing = {"score": None, "arcs": None, "brackets": None, "error": parse.refusal}
    yield json.dumps(
        {**record, **(missing if parse.refusal else graphs[0]), **extras}, ensure_ascii=False
    )


def heads_of(
    parse: Parse, graph: Digraph, empty: Collection[int] = ()
) -> tuple[dict[int, int], dict[int, list[int]]]:
    """Each vertex's head in HEAD and its heads in DEPS, with 0 for ROOT and the others from 1.

    If the scores have no ROOT, a vertex with no head is a root.
    """
    first, scores = parse.first_number, parse.sentence.scores
    enhanced: dict[int, list[int]] = {}
    for head, dependent in sorted(graph.arcs):
        enhanced.setdefault(dependent + first, []).append(head + first)
    if first:
        enhanced = {vertex: enhanced.get(vertex, [0]) for vertex in range(1, graph.n + 1)}

    def score(head: int, dependent: int) -> float:
        return float(scores[head - first, dependent - first]) if head >= first else 0.0

    arcs = [(head, dependent) for dependent, heads in enhanced.items() for head in heads]
    return basic_heads(arcs, score, empty, parse.request.root == "single"), enhanced


def as_conllu(parse: Parse) -> Iterator[str]:
    """DEPS has every arc, and HEAD the best tree among them. A sentence that is not parsed has
    `_` in both.
    """
    first, sentence = parse.first_number, parse.sentence
    for rank, graph in enumerate(parse.graphs or [Digraph(len(sentence.scores))], 1):
        facts = _facts(parse, rank, graph)
        if parse.refusal:
            facts = {"sent_id": facts["sent_id"], "error": parse.refusal}
        elif "rank" in facts:
            facts["sent_id"] += f"-{rank}"
        yield from (f"# {key} = {value}" for key, value in facts.items())
        basic, enhanced = ({}, {}) if parse.refusal else heads_of(parse, graph)
        for number in range(1, graph.n + first):
            vertex, heads = number - first, enhanced.get(number, [])
            misc = "_"
            if parse.marginals is not None and heads and heads[0] >= first:
                chances = (f"{parse.marginals[head - first, vertex]:.4g}" for head in heads)
                misc = "Marginals=" + ",".join(chances)
            arcs = {head: (str(head), "dep" if head else "root") for head in heads}
            form = _plain(sentence.words[vertex]) if sentence.words else "_"
            best = arcs[basic[number]] if arcs else ("_", "_")
            deps = "|".join(map(":".join, arcs.values())) or "_"
            yield "\t".join([str(number), form, *"____", *best, deps, misc])
        yield ""


WRITERS = {"arcs": as_arcs, "brackets": as_brackets, "json": as_json, "conllu": as_conllu}
