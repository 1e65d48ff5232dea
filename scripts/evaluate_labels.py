"""How good each decoder's labelled trees are: python scripts/evaluate_labels.py [SCORES [TREEBANK]]

SCORES is a .npz file with an array [head, dependent, label] for each sentence of TREEBANK, under
its id, with ROOT first, and the labels' names under the key 'labels'. Labels are compared without
their subtypes. Core F1 is over the arcs labelled nsubj, csubj or obj.
"""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peers import batches_by_length, has, padded, read_scores, stanza
from report import LABELLED_SCORES

import ncdigraphs as nc
from ncdigraphs.families.family import definition_of

FAMILIES = "out-tree+mh4", "out-tree+mh4+ud", "projective-tree", "projective-tree+ud"
CORE = {"nsubj", "csubj", "obj"}

Scores = Mapping[str, np.ndarray]  # By the sentence's id, as are the trees.
Trees = dict[str, Mapping[tuple[int, int], tuple[str, ...]]]  # Each is like `Sentence.labels`.


class Arc(NamedTuple):
    sentence: str
    head: int
    dependent: int
    relation: str


def by_stanza(scores: Scores, labels: list[str], repair: bool) -> Trees:
    parses = stanza(scores.values(), labels, repair)()
    return {
        name: {(int(head), at + 1): (chosen[at],) for at, head in enumerate(heads)}
        for name, (heads, chosen) in zip(scores, parses, strict=True)
    }


def by_family(scores: Scores, labels: list[str], family: nc.Family) -> Trees:
    trees: Trees = {}
    for names in batches_by_length(scores):
        batch, lengths = padded([scores[name] for name in names])
        best = family.distribution(batch, lengths, "single", labels=labels).argmax()
        for name, graph in zip(names, best, strict=True):
            trees[name] = {(h, d): (labels[at],) for h, d, at in np.argwhere(graph).tolist()}
    return trees


def arcs_of(trees: Trees) -> set[Arc]:
    return {
        Arc(name, *arc, label.partition(":")[0])
        for name, tree in trees.items()
        for arc, labels in tree.items()
        for label in labels
    }


def row(decoder: str, trees: Trees, gold: set[Arc]) -> str:
    found = arcs_of(trees)
    uas = len({arc[:3] for arc in found} & {arc[:3] for arc in gold}) / len(found)
    las = len(found & gold) / len(found)
    ours, theirs = ({arc for arc in arcs if arc.relation in CORE} for arcs in (found, gold))
    core = 2 * len(ours & theirs) / max(1, len(ours) + len(theirs))
    # Check the rules on labels alone, since a spanning tree need not be MH4.
    rules = definition_of(nc.family("mh4+ud")).checker()
    broken = sum(not rules.holds(len(tree) + 1, tree) for tree in trees.values()) / len(trees)
    figures = " | ".join(f"{100 * figure:.2f}" for figure in (uas, las, core))
    return f"| {decoder} | {figures} | {100 * broken:.1f} % |"


def evaluate(path: Path, treebank: Path) -> None:
    scores, labels = read_scores(path)
    if not scores or labels is None:
        raise nc.InputError(f"{path} needs sentences, and names under the key 'labels'")
    sentences = {sentence.id: sentence for sentence in nc.read_corpus(treebank, root=True)}
    for name, own in scores.items():
        if name not in sentences or sentences[name].n != len(own):
            size = f"{len(own)} vertices, ROOT included"
            raise nc.InputError(f"{treebank} has no sentence {name} with {size}")
    gold = arcs_of({name: sentences[name].labels for name in scores})
    print("| Decoder | UAS | LAS | Core F1 | Sentences that break `ud` |\n|---|--:|--:|--:|--:|")
    if has("stanza"):
        plain, repaired = (by_stanza(scores, labels, repair) for repair in (False, True))
        print(row("The best spanning tree, then each best label", plain, gold))
        print(row("Stanza: that, and its repair", repaired, gold))
    for name in FAMILIES:
        print(row(f"`{name}`", by_family(scores, labels, nc.family(name)), gold))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    treebank = LABELLED_SCORES.with_name("ru_pud-500.conllu")
    parser.add_argument("scores", nargs="?", type=Path, default=LABELLED_SCORES)
    parser.add_argument("treebank", nargs="?", type=Path, default=treebank)
    files = parser.parse_args()
    try:
        evaluate(files.scores, files.treebank)
    except (nc.Error, OSError, ValueError) as error:
        parser.exit(2, f"Error: {error}\n")


if __name__ == "__main__":
    main()
