"""Cutting each graph of a corpus down to a largest subgraph in a family."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ncdigraphs.corpora.batches import adjacency_batches
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.families.family import Family
from ncdigraphs.graphs.brackets import Arc


@dataclass
class Projection:
    """Chooses the arcs to drop, for `corpus.rewrite`, and keeps count."""

    source: str
    family: Family
    root: bool
    on_unreachable: Callable[[Sentence], None]
    graphs: int = 0
    changed: int = 0
    unreachable: int = 0
    arcs: int = 0
    dropped: int = 0

    def arcs_to_drop(self, sentences: list[Sentence]) -> list[frozenset[Arc]]:
        """Parse with each of a graph's arcs worth 1 and all others forbidden."""
        to_drop: dict[int, frozenset[Arc]] = {}
        for indices, gold, lengths in adjacency_batches(self.source, sentences):
            scores = np.where(gold, np.float32(1), np.float32(-np.inf))
            # The file keeps its ROOT arcs, so the subgraph must too.
            required = gold & (np.arange(gold.shape[1]) == 0)[:, None] if self.root else None
            distribution = self.family.distribution(scores, lengths, required=required)
            best, kept = distribution._inference.best(graphs=True)
            lost = gold & ~kept
            for index, score, is_changed, arcs in zip(
                indices, best, lost.max((1, 2)), lost, strict=True
            ):
                if score > -np.inf:
                    pairs = np.argwhere(arcs).tolist() if is_changed else ()
                    to_drop[index] = frozenset((head, dependent) for head, dependent in pairs)
        for index, sentence in enumerate(sentences):
            self.arcs += len(sentence.arcs)
            if index not in to_drop:
                self.unreachable += 1
                self.on_unreachable(sentence)
        self.graphs += len(sentences)
        self.changed += sum(map(bool, to_drop.values()))
        self.dropped += sum(map(len, to_drop.values()))
        return [to_drop.get(index, frozenset()) for index in range(len(sentences))]
