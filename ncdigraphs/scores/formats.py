"""A parse in the formats that have a line for a graph or a sentence."""

import json
from collections.abc import Callable, Iterator

from ncdigraphs.corpora.cells import plain, require_writable
from ncdigraphs.graphs.brackets import first_crossing
from ncdigraphs.graphs.notation import write_graph, write_labelled
from ncdigraphs.scores.parses import Cells, Parse


def facts_of(parse: Parse, rank: int, graph: Cells) -> dict[str, str]:
    """The keys and values of the comments that go with a graph."""
    facts = {"sent_id": plain(parse.sentence.id), "score": f"{parse.score(graph):.7g}"}
    if parse.request.top_k:
        facts["rank"] = str(rank)
    if parse.request.wider:
        facts["family"] = plain(parse.family)
    return facts


def _lines(parse: Parse, write: Callable[[Cells], str]) -> Iterator[str]:
    """A graph a line; where more was asked for, a comment follows it."""
    request = parse.request
    if parse.refusal:
        yield f"# sent_id={plain(parse.sentence.id)} error={parse.refusal}"
    for rank, graph in enumerate(parse.graphs, 1):
        facts = facts_of(parse, rank, graph)
        if parse.marginals is not None:
            facts["marginals"] = ",".join(f"{parse.marginals[cell]:.4g}" for cell in graph)
        comment = " ".join(f"{key}={value}" for key, value in facts.items())
        is_plain = not (request.top_k or request.marginals or request.wider)
        yield write(graph) if is_plain else f"{write(graph)}  # {comment}"


def as_arcs(parse: Parse) -> Iterator[str]:
    shift = parse.first_number - 1

    def write(graph: Cells) -> str:
        if parse.sentence.labels:
            require_writable(map(parse.label, graph), "a list of arcs", reserved="#")
        arcs = (((cell[0] + shift, cell[1] + shift), parse.label(cell)) for cell in graph)
        return write_labelled(parse.word_count, arcs)

    return _lines(parse, write)


def as_brackets(parse: Parse) -> Iterator[str]:
    """Bracket strings, which hold no labels. A graph with crossing arcs has no bracket string, and
    is written as arcs. In both forms, ROOT is vertex 1.
    """
    return _lines(parse, lambda graph: write_graph(parse.digraph(graph)))


def as_json(parse: Parse) -> Iterator[str]:
    first, names = parse.first_number, parse.sentence.labels

    def fields(graph: Cells) -> dict[str, object]:
        digraph = parse.digraph(graph)
        return {
            "score": parse.score(graph),
            "arcs": [[cell[0] + first, cell[1] + first] for cell in graph],
            **({"labels": list(map(parse.label, graph))} if names else {}),
            "brackets": None if first_crossing(digraph.arcs) else digraph.encode(),
        }

    graphs = list(map(fields, parse.graphs))
    record = {"id": parse.sentence.id, "words": parse.sentence.words, "family": parse.family}
    extras: dict[str, object] = {"top_k": graphs} if parse.request.top_k else {}
    if any(graph["brackets"] is None for graph in graphs):  # Otherwise the brackets give the size.
        extras["n"] = parse.word_count
    if parse.marginals is not None:
        extras["marginals"] = parse.marginals.tolist()
        if names:
            extras["label_names"] = names
    missing = {"score": None, "arcs": None, "brackets": None, "error": parse.refusal}
    yield json.dumps(
        {**record, **(missing if parse.refusal else graphs[0]), **extras}, ensure_ascii=False
    )


LINE_FORMATS = {"arcs": as_arcs, "brackets": as_brackets, "json": as_json}
