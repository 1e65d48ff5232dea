"""Which arcs and labels are usual in a file. A repair goes by this to choose among equals."""

from collections import Counter
from collections.abc import Sequence, Set

import numpy as np

from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.kernels.interface import Floats, Ints

# Further tags and labels share the last place, so that memory does not grow with the file.
_MOST_TAGS, _MOST_LABELS = 64, 128
# Where the ranges of an arc's length start. Those below 0 are for arcs that point left.
_RANGES = np.array([-7, -3, -2, -1, 1, 2, 3, 4, 8])
# The label that says least, for an arc of which nothing is known.
UNSPECIFIED = "dep"


class Priors:
    """Counts of the arcs so far, by the tags at their ends, and their length or their label."""

    def __init__(self) -> None:
        self._tags: dict[str, int] = {}
        self._labels = {UNSPECIFIED: 0}
        self._of_roots = Counter[str]()  # The tags of the roots in the latest sentences.
        self._by_length = np.zeros((_MOST_TAGS + 1, _MOST_TAGS + 1, len(_RANGES) + 1))
        self._by_label = np.zeros((_MOST_TAGS + 1, _MOST_TAGS + 1, 2, _MOST_LABELS + 1), np.float32)

    @property
    def labels(self) -> list[str]:
        return list(self._labels)

    def add(self, sentences: Sequence[Sentence], suspects: Set[tuple[Sentence, Arc]]) -> None:
        """Count the sentences' arcs, but for those that break a rule."""
        self._of_roots = Counter(each.tags[root] for each in sentences for root in each.tops)
        arcs = [
            (tags[head], tags[word], word - head, _number(self._labels, label, _MOST_LABELS))
            for sentence in sentences
            for tags in [self._numbered(sentence).tolist()]
            for (head, word), labels in sentence.labels.items()
            if (sentence, (head, word)) not in suspects
            for label in labels or [UNSPECIFIED]
        ]
        heads, words, lengths, labels = np.array(arcs, np.int64).reshape(-1, 4).T
        np.add.at(self._by_length, (heads, words, np.digitize(lengths, _RANGES)), 1)
        np.add.at(self._by_label, (heads, words, 1 * (lengths > 0), labels), 1)

    def scores(self, sentence: Sentence, labels: Sequence[str]) -> Floats:
        """(n, n, labels): roughly the log-probability of each labelled arc."""
        tags, vertices = self._numbered(sentence), np.arange(sentence.n)
        lengths = vertices - vertices[:, None]
        arcs = self._by_length[tags[:, None], tags, np.digitize(lengths, _RANGES)]
        # An arc that was never seen is likelier from a tag that has been a head at all.
        arcs += np.where(self._by_length[tags].any((1, 2)), 0.5, 0.01)[:, None]
        # The longer ranges hold more heads, which share their count. ROOT is equally near to all.
        arcs[1:] /= np.maximum(abs(lengths[1:]), 1)
        own, firsts, place = np.unique(tags, return_index=True, return_inverse=True)
        numbers = [self._labels.get(label, _MOST_LABELS) for label in labels]
        counts = self._by_label[: len(self._tags) + 1, own][..., numbers]
        # A pair of tags that is seldom seen falls back on the labels of its dependent's tag.
        # With no counts at all, punct is likely for PUNCT, and otherwise the unspecified label.
        names = np.array([sentence.tags[at].lower() for at in firsts])[:, None]
        is_likely = (np.array(labels) == names) | (np.array(labels) == UNSPECIFIED)
        of_words = counts.sum((0, 2)) + np.where(is_likely, 0.5, 0.01)
        counts = counts[own] + (of_words / of_words.sum(-1, keepdims=True))[:, None]
        of_pairs = np.log(counts / counts.sum(-1, keepdims=True), dtype=np.float32)
        scores: Floats = of_pairs[place[:, None], place, 1 * (lengths > 0)]
        scores += np.log(arcs)[..., None]
        return scores

    def _numbered(self, sentence: Sentence) -> Ints:
        """The last word and the root attach unlike others of their tags, so they count apart."""
        tags = list(sentence.tags)
        tags[-1] += " last"
        likeliest = max(range(1, len(tags)), key=lambda word: self._of_roots[tags[word]])
        tags[sentence.tops[0] if sentence.tops else likeliest] += " root"
        return np.array([_number(self._tags, tag, _MOST_TAGS) for tag in tags])


def _number(numbers: dict[str, int], name: str, most: int) -> int:
    if len(numbers) < most:
        numbers.setdefault(name, len(numbers))
    return numbers.get(name, most)
