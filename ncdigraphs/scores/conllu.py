"""Handing a parse to the CoNLL-U writer."""

from collections.abc import Iterator, Sequence

from ncdigraphs.corpora.building import new_rows, numbered
from ncdigraphs.corpora.formats.rows import Rows
from ncdigraphs.corpora.writer import Writer
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.logic.structures import Token
from ncdigraphs.scores.formats import facts_of
from ncdigraphs.scores.parses import Cells, Parse


def as_conllu(parse: Parse, writer: Writer) -> Iterator[str]:
    """A sentence for each graph. One that is not parsed has `_` in place of its arcs."""
    sentence, first = parse.sentence, parse.first_number
    words = sentence.words[1 - first :] if sentence.words else ["_"] * parse.word_count
    for rank, graph in enumerate(parse.graphs or [[]], 1):
        facts = facts_of(parse, rank, graph)
        if parse.refusal:
            facts = {"sent_id": facts["sent_id"], "error": parse.refusal}
        elif "rank" in facts:
            facts["sent_id"] += f"-{rank}"
        misc: dict[int, str] = {}
        if parse.marginals is not None:
            for cell in graph:
                word = cell[1] + first
                before = misc[word] + "," if word in misc else "Marginals="
                misc[word] = f"{before}{parse.marginals[cell]:.4g}"
        tokens = (Token(word, misc=misc.get(at, "_")) for at, word in enumerate(words, 1))
        rows = new_rows(numbered(tokens), facts)
        yield with_arcs(parse, graph, writer, rows, rows.words).removesuffix("\n")


def with_arcs(
    parse: Parse, graph: Cells, writer: Writer, rows: Rows, vertices: Sequence[str]
) -> str:
    """The rows with a graph's arcs. If the scores have no ROOT, a vertex with no head is a root."""
    first, scores = parse.first_number, parse.sentence.scores
    cells = {(cell[0] + first, cell[1] + first): cell for cell in graph}
    is_labelled = parse.sentence.labels is not None
    arcs: dict[Arc, list[str]] = {
        arc: [parse.label(cell)] if is_labelled else [] for arc, cell in cells.items()
    }
    if first and not parse.refusal:
        for word in set(range(1, len(vertices) + 1)) - {dependent for _, dependent in cells}:
            arcs[0, word] = ["root"] if is_labelled else []

    def score(head: int, dependent: int) -> float:
        if (head, dependent) in cells:
            return float(scores[cells[head, dependent]])
        return float(scores[head - first, dependent - first].max()) if head >= first else 0.0

    return writer.text(rows, vertices, arcs, score)
