"""Cutting each graph of a corpus down to a largest subgraph in a family."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Set
from dataclasses import dataclass

import numpy as np

from ncdigraphs._errors import Error
from ncdigraphs._family import Family
from ncdigraphs.corpora.batches import adjacency
from ncdigraphs.corpora.formats.lines import ONE_WORD
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.reach import reached
from ncdigraphs.parsing.grouping import by_length, isolating_errors


@dataclass
class Projection:
    """Chooses the arcs to drop, for `corpus.rewrite`, and keeps count."""

    family: Family
    root: bool
    on_no_subgraph: Callable[[Sentence], None]
    on_limit: Callable[[Sentence, Error], None]
    graphs: int = 0
    changed: int = 0
    left_outside: int = 0
    arcs: int = 0
    dropped: int = 0
    cut_off: int = 0  # The words that a root reached, and reaches no more.

    def arcs_to_drop(self, sentences: list[Sentence]) -> list[frozenset[Arc]]:
        """None are dropped from a graph that has no subgraph in the family, or is past a limit."""
        found: dict[Sentence, frozenset[Arc] | Error | None] = {}
        for group in by_length(sentences, lambda sentence: sentence.n):
            for part, result in isolating_errors(self._parse, group, ONE_WORD):
                found.update(
                    zip(part, [result] if isinstance(result, Error) else result, strict=True)
                )
        to_drop = []
        for sentence in sentences:
            lost = found[sentence]
            if isinstance(lost, Error):
                self.on_limit(sentence, lost)
                self.left_outside += sentence.graph not in self.family
            elif lost is None:
                self.on_no_subgraph(sentence)
                self.left_outside += 1
            to_drop.append(lost if isinstance(lost, frozenset) else frozenset())
        self.cut_off += sum(map(_cut_off, sentences, to_drop))
        self.graphs += len(sentences)
        self.arcs += sum(len(sentence.arcs) for sentence in sentences)
        self.changed += sum(map(bool, to_drop))
        self.dropped += sum(map(len, to_drop))
        return to_drop

    def _parse(self, group: tuple[Sentence, ...]) -> list[frozenset[Arc] | None]:
        """Parse with each of a graph's arcs worth 1 and all others forbidden."""
        gold, lengths = adjacency(group)
        scores = np.where(gold, np.float32(1), np.float32(-np.inf))
        # The file keeps its ROOT arcs, so the subgraph must too.
        required = gold & (np.arange(gold.shape[1]) == 0)[:, None] if self.root else None
        distribution = self.family.distribution(scores, lengths, required=required)
        best, kept = distribution._inference.best(graphs=True)
        lost = gold & ~kept
        found: list[frozenset[Arc] | None] = []
        for score, is_changed, arcs in zip(best, lost.max((1, 2)), lost, strict=True):
            pairs = np.argwhere(arcs).tolist() if is_changed else ()
            found.append(frozenset((u, v) for u, v in pairs) if score > -np.inf else None)
        return found


def _cut_off(sentence: Sentence, dropped: Set[Arc]) -> int:
    """How many words a root no longer reaches without the `dropped` arcs.

    If the graph marks no root or top, the words with no head count as roots.
    """
    if not dropped:
        return 0
    roots = set(sentence.tops) or set(range(sentence.n)) - {word for _, word in sentence.arcs}
    return len(_below(roots, sentence.arcs) - _below(roots, sentence.arcs - dropped))


def _below(roots: Set[int], arcs: Iterable[Arc]) -> set[int]:
    dependents = defaultdict[int, list[int]](list)
    for head, dependent in arcs:
        dependents[head].append(dependent)
    return reached(roots, dependents.__getitem__)
