"""How much of a corpus each family can hold."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ncdigraphs.corpora.batches import adjacency_batches
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.families.family import Family
from ncdigraphs.graphs.brackets import first_crossing

# Up to this length, float32 holds every total of the scores below exactly.
_EXACT_IN_FLOAT32 = 500


@dataclass
class Coverage:
    """Totals over the sentences added so far. The two counters go by the family's name."""

    families: Sequence[Family]
    graphs: int = 0
    arcs: int = 0
    noncrossing: int = 0
    members: Counter[str] = field(default_factory=Counter)
    arcs_kept: Counter[str] = field(default_factory=Counter)

    def add(self, source: str, sentences: Sequence[Sentence], root: bool) -> None:
        """Parse each sentence with its own arcs worth 1 and every other arc a trifle below 0.

        The best member then has as many of the arcs as any, and is the graph itself if that is
        a member.
        """
        self.graphs += len(sentences)
        self.noncrossing += sum(not first_crossing(sentence.arcs) for sentence in sentences)
        for _, gold, lengths in adjacency_batches(source, sentences):
            n, sizes = gold.shape[1], gold.sum((1, 2))
            number = np.float32 if n <= _EXACT_IN_FLOAT32 else np.float64
            trifle = 0.5 ** (4 * n).bit_length()  # A member has fewer than 4n arcs.
            scores = np.where(gold, number(1), number(-trifle))
            self.arcs += int(sizes.sum())
            for family in self.families:
                best = family.distribution(scores, lengths, "multi" if root else None).max()
                self.members[family.name] += int((best == sizes).sum())
                self.arcs_kept[family.name] += int(np.ceil(best.clip(min=0)).sum())

    def __add__(self, other: "Coverage") -> "Coverage":
        return Coverage(
            self.families,
            self.graphs + other.graphs,
            self.arcs + other.arcs,
            self.noncrossing + other.noncrossing,
            self.members + other.members,
            self.arcs_kept + other.arcs_kept,
        )

    def narrowest(self) -> str | None:
        """The narrowest family that holds all the graphs that any does: an intersection, where
        none of those families lies within all the others.
        """
        most = max(self.members.values(), default=0)
        holding = dict.fromkeys(f for f in self.families if most and self.members[f.name] == most)
        minimal = [family for family in holding if not any(other < family for other in holding)]
        return "+".join(family.name for family in minimal) or None
