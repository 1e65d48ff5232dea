"""How good each decoder's graphs are:

    python -m scripts.evaluation.decoders [SCORES [TREEBANK]]

SCORES is a .npz file with a matrix for each sentence of TREEBANK, under its id, with ROOT first and
empty nodes in place. The gold graphs are the enhanced layer, unlabelled, with ROOT's arcs.
"""

import argparse
from pathlib import Path

import numpy as np

import ncdigraphs as nc
from ncdigraphs.graphs.properties import unreachable
from scripts.data import ENHANCED_SCORES, TREEBANK, batches_by_length, read_scores, require

FAMILIES = "digraph", "connected-dag", "rooted", "digraph+mh4", "dag+mh4", "rooted+mh4"

# Both are by the sentence's id.
Scores = dict[str, np.ndarray]
Graphs = dict[str, nc.Digraph]


def graph_of(arcs: np.ndarray, n: int) -> nc.Digraph:
    return nc.Digraph(n, np.argwhere(arcs).tolist())


def thresholded(scores: Scores) -> Graphs:
    """Each arc with a positive score, but for those into ROOT."""
    return {
        key: graph_of((own > 0) & (np.arange(len(own)) > 0), len(own))
        for key, own in scores.items()
    }


def decoded(scores: Scores, family: nc.Family) -> Graphs:
    graphs = {}
    for keys, batch, lengths in batches_by_length(scores):
        best = family.distribution(batch, lengths, root="multi").argmax()
        graphs.update(zip(keys, map(graph_of, best, lengths), strict=True))
    return graphs


def row(decoder: str, found: Graphs, gold: Graphs) -> str:
    pairs = [(graph.arcs, gold[name].arcs) for name, graph in found.items()]
    f1 = 2 * sum(len(a & b) for a, b in pairs) / max(1, sum(len(a) + len(b) for a, b in pairs))
    exact = sum(a == b for a, b in pairs) / len(pairs)
    reachable = sum(not unreachable(graph) for graph in found.values()) / len(pairs)
    return f"| {decoder} | {100 * f1:.2f} | {100 * exact:.1f} % | {100 * reachable:.1f} % |"


def evaluate(path: Path, treebank: Path) -> None:
    gold = {s.id: s.graph for s in nc.read_corpus(treebank, layer="enhanced", root=True)}
    scores, _ = read_scores(path)
    if not scores:
        raise nc.InputError(f"{path} has no sentences")
    for key, own in scores.items():
        if key not in gold or gold[key].n != len(own):
            size = f"{len(own)} vertices, ROOT included"
            raise nc.InputError(f"{treebank} has no sentence {key} with {size}")
    print("| Decoder | F1 | Exact graphs | Every word reachable |\n|---|--:|--:|--:|")
    print(row("Each arc with a positive score", thresholded(scores), gold))
    for name in FAMILIES:
        print(row(f"`{name}`", decoded(scores, nc.family(name)), gold))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scores", nargs="?", type=Path, default=ENHANCED_SCORES)
    parser.add_argument("treebank", nargs="?", type=Path, default=TREEBANK)
    files = parser.parse_args()
    require(files.scores, files.treebank, instead="Name scores and a treebank of your own.")
    try:
        evaluate(files.scores, files.treebank)
    except (nc.Error, OSError, ValueError) as error:
        parser.exit(2, f"Error: {error}\n")


if __name__ == "__main__":
    main()
