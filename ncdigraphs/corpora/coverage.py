"""How much of a corpus each family can hold."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import Error
from ncdigraphs._family import Family, definition_of
from ncdigraphs.corpora.batches import adjacency
from ncdigraphs.corpora.formats.lines import ONE_WORD
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.grammar.parts import NONCROSSING
from ncdigraphs.graphs.brackets import first_crossing
from ncdigraphs.graphs.crossing import is_mh4
from ncdigraphs.parsing.grouping import by_length, isolating_errors

# Up to this length, float32 holds every total of the scores below exactly.
_EXACT_IN_FLOAT32 = 500


@dataclass
class Coverage:
    """Totals over the sentences added so far. The counters go by the family's name.

    `noncrossing` and `mh4` take no notice of self-loops; `self_loops` counts the graphs that
    have any. `unparsed` counts the graphs that are no members and are past the parser's limit,
    so that `arcs_kept` has none of their arcs.
    """

    families: Sequence[Family]
    graphs: int = 0
    arcs: int = 0
    noncrossing: int = 0
    mh4: int = 0
    members: Counter[str] = field(default_factory=Counter)
    arcs_kept: Counter[str] = field(default_factory=Counter)
    unparsed: Counter[str] = field(default_factory=Counter)
    self_loops: int = 0

    def add(
        self,
        sentences: Sequence[Sentence],
        root: bool,
        on_limit: Callable[[Sentence, Error], None],
    ) -> None:
        """Count the sentences. `on_limit` hears once of each that the parser refuses."""
        crossing = [sentence.arcs for sentence in sentences if first_crossing(sentence.arcs)]
        self.graphs += len(sentences)
        self.arcs += sum(len(sentence.arcs) for sentence in sentences)
        self.noncrossing += len(sentences) - len(crossing)
        self.mh4 += len(sentences) - len(crossing) + sum(map(is_mh4, crossing))
        self.self_loops += sum(any(u == v for u, v in s.arcs) for s in sentences)
        scored = lru_cache(maxsize=1)(_scored)  # The families share a group's scores.

        def parse(family: Family, group: tuple[Sentence, ...]) -> tuple[int, int]:
            scores, lengths, sizes = scored(group)
            best = family.distribution(scores, lengths, "multi" if root else None).max()
            return int((best == sizes).sum()), int(np.ceil(best.clip(min=0)).sum())

        refused: dict[Sentence, Error] = {}
        for group in by_length(sentences, lambda sentence: sentence.n):
            for family in self.families:
                for part, result in isolating_errors(partial(parse, family), group, ONE_WORD):
                    if isinstance(result, Error):
                        refused.setdefault(part[0], result)
                        result = (1, len(part[0].arcs)) if part[0].graph in family else (0, 0)
                        self.unparsed[family.name] += 1 - result[0]
                    self.members[family.name] += result[0]
                    self.arcs_kept[family.name] += result[1]
        for sentence in filter(refused.__contains__, sentences):
            on_limit(sentence, refused[sentence])

    def __add__(self, other: "Coverage") -> "Coverage":
        totals = (each.name for each in fields(self) if each.name != "families")
        sums = {name: getattr(self, name) + getattr(other, name) for name in totals}
        return Coverage(self.families, **sums)

    def narrowest(self) -> str | None:
        """Of the noncrossing families with the most members here, the one that lies within all the
        others. If there is no such one, the minimal ones, joined by +.
        """
        families = [f for f in self.families if definition_of(f).space == NONCROSSING]
        most = max((self.members[family.name] for family in families), default=0)
        holding = dict.fromkeys(f for f in families if most and self.members[f.name] == most)
        # A comparison is slow, and a small family is the likeliest to lie within another.
        smallest_first = sorted(holding, key=lambda family: family.count(5))
        minimal = [f for f in holding if not any(other < f for other in smallest_first)]
        return "+".join(family.name for family in minimal) or None


def _scored(group: tuple[Sentence, ...]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Scores, lengths and numbers of arcs. A graph's own arcs are worth 1, and every other arc
    slightly less than 0.

    The best member then has as many of the arcs as any, and is the graph itself if that is a
    member.
    """
    gold, lengths = adjacency(group)
    n = gold.shape[1]
    number = np.float32 if n <= _EXACT_IN_FLOAT32 else np.float64
    penalty = 0.5 ** (6 * n).bit_length()  # Even an MH4 graph has fewer than 3n edges.
    return np.where(gold, number(1), number(-penalty)), lengths, gold.sum((1, 2))
