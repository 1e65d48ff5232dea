"""How good each decoder's graphs are: python scripts/evaluate_decoders.py [SCORES [TREEBANK]]

SCORES has a matrix for each sentence of TREEBANK, under its id, with ROOT first and empty nodes
in place. The gold graphs are the enhanced layer, unlabelled, with ROOT's arcs.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from report import TREEBANK

import ncdigraphs as nc
from ncdigraphs.graphs.properties import unreachable
from ncdigraphs.parsing.grouping import by_length
from ncdigraphs.scores import ScoredSentence, read_scores

FAMILIES = "digraph", "connected-dag", "rooted", "digraph+mh4", "dag+mh4", "rooted+mh4"

Graphs = dict[str, nc.Digraph]  # By the sentence's id.


def graph_of(arcs: np.ndarray, n: int) -> nc.Digraph:
    return nc.Digraph(n, np.argwhere(arcs).tolist())


def thresholded(sentences: list[ScoredSentence]) -> Graphs:
    """Each arc with a positive score, but for those into ROOT."""
    return {
        each.id: graph_of((each.scores > 0) & (np.arange(len(each.scores)) > 0), len(each.scores))
        for each in sentences
    }


def decoded(sentences: list[ScoredSentence], family: nc.Family) -> Graphs:
    graphs = {}
    for group in by_length(sentences, lambda each: len(each.scores)):
        lengths = [len(each.scores) for each in group]
        padded = np.stack(
            [np.pad(each.scores, (0, lengths[0] - len(each.scores))) for each in group]
        )
        best = family.distribution(padded, lengths, root="multi").argmax()
        for each, arcs, n in zip(group, best, lengths, strict=True):
            graphs[each.id] = graph_of(arcs, n)
    return graphs


def row(decoder: str, found: Graphs, gold: Graphs) -> str:
    pairs = [(graph.arcs, gold[name].arcs) for name, graph in found.items()]
    f1 = 2 * sum(len(a & b) for a, b in pairs) / max(1, sum(len(a) + len(b) for a, b in pairs))
    exact = sum(a == b for a, b in pairs) / len(pairs)
    reachable = sum(not unreachable(graph) for graph in found.values()) / len(pairs)
    return f"| {decoder} | {100 * f1:.2f} | {100 * exact:.1f} % | {100 * reachable:.1f} % |"


def evaluate(scores: Path, treebank: Path) -> None:
    gold = {s.id: s.graph for s in nc.read_corpus(treebank, layer="enhanced", root=True)}
    sentences = list(read_scores(str(scores)))
    if not sentences:
        raise nc.InputError(f"{scores} has no sentences")
    for each in sentences:
        if each.id not in gold or gold[each.id].n != len(each.scores):
            size = f"{len(each.scores)} vertices, ROOT included"
            raise nc.InputError(f"{treebank} has no sentence {each.id} with {size}")
    print("| Decoder | F1 | Exact graphs | Every word reachable |\n|---|--:|--:|--:|")
    print(row("Each arc with a positive score", thresholded(sentences), gold))
    for name in FAMILIES:
        print(row(f"`{name}`", decoded(sentences, nc.family(name)), gold))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scores", nargs="?", type=Path, default=TREEBANK.with_suffix(".scores.npz"))
    parser.add_argument("treebank", nargs="?", type=Path, default=TREEBANK)
    try:
        evaluate(**vars(parser.parse_args()))
    except nc.Error as error:
        sys.exit(f"Error: {error.from_one}")


if __name__ == "__main__":
    main()
