"""Which arcs and labels are usual in a file. Where no fix applies, a repair guesses by this."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence, Set

import numpy as np

from ncdigraphs.kernels.interface import Bools, Floats, Ints
from ncdigraphs.logic.structures import Token, relation_of
from ncdigraphs.repair.tree import Tree

# Further tags and labels share the last place, and further words are not counted, so that memory
# does not grow with the file.
_MOST_TAGS, _MOST_LABELS, _MOST_WORDS = 64, 128, 50_000
# Where the ranges of an arc's length start. Those below 0 are for arcs that point left.
_RANGES = np.array([-7, -3, -2, -1, 1, 2, 3, 4, 8])
# The label that says least, for an arc of which nothing is known.
_UNSPECIFIED = "dep"
# What is added to the count of each arc and label, so that none is impossible, and to that of the
# unspecified label, so that it comes first among those that were never seen.
_UNSEEN, _UNSEEN_UNSPECIFIED = 0.01, 0.5
# In nats: how much less likely a lexical label is for a lemma that never had it, and how much
# likelier the relation is that a malformed label starts with, as obj for OBJ.
_UNATTESTED, _SAME_RELATION = 20, 10


class Guesses:
    """Counts of the arcs so far: by the tags at their ends and their length or their label, and by
    their dependent's form and their label.
    """

    def __init__(self) -> None:
        self._tags: dict[str, int] = {}
        self._labels = {_UNSPECIFIED: 0}
        tags = _MOST_TAGS + 1
        self._by_length = np.zeros((tags, tags, len(_RANGES) + 1))
        self._by_label = np.zeros((tags, tags, 2, _MOST_LABELS + 1), np.float32)
        self._by_form = defaultdict[tuple[str, str], Counter[str]](Counter)
        self._attested: set[tuple[str, str]] = set()  # Lemmas, each with a lexical label.

    @property
    def labels(self) -> list[str]:
        return list(self._labels)

    def learn(self, trees: Iterable[tuple[Tree, Set[int]]]) -> None:
        """Count the arcs of some trees, but for those into the words at fault in each."""
        arcs = []
        for tree, at_fault in trees:
            tags = self._numbered(tree).tolist()
            for (head, word), labels in tree.structure.arcs.items():
                if not labels or word in at_fault:
                    continue
                number = _number(self._labels, labels[0], _MOST_LABELS)
                arcs.append((tags[head], tags[word], word - head, number))
                self._learn_word(tree.tokens[word - 1], labels[0])
        heads, words, lengths, numbers = np.array(arcs, np.int64).reshape(-1, 4).T
        np.add.at(self._by_length, (heads, words, np.digitize(lengths, _RANGES)), 1)
        np.add.at(self._by_label, (heads, words, 1 * (lengths > 0), numbers), 1)

    def _learn_word(self, token: Token, label: str) -> None:
        if (form := _form(token)) in self._by_form or len(self._by_form) < _MOST_WORDS:
            self._by_form[form][label] += 1
        if _is_lexical(label) and len(self._attested) < _MOST_WORDS:
            self._attested.add((_lemma(token), label))

    def scores(self, tree: Tree, labels: Sequence[str]) -> Floats:
        """(n, n, labels): roughly the log-probability of each labelled arc."""
        tags, vertices = self._numbered(tree), np.arange(tree.structure.n)
        lengths = vertices - vertices[:, None]
        scores = self._given_tags(tags, lengths > 0, labels)
        lexical = [(at, label) for at, label in enumerate(labels) if _is_lexical(label)]
        for word, token in enumerate(tree.tokens, 1):
            seen, old = self._by_form.get(_form(token), Counter()), tree[word, "DEPREL"]
            counts = np.array([seen[label] for label in labels])
            # The tags count for as much as one more occurrence of the form.
            scores[:, word] = np.log((counts + scores[:, word]) / (counts.sum() + 1))
            for at, label in lexical:
                if label != old and (_lemma(token), label) not in self._attested:
                    scores[:, word, at] -= _UNATTESTED
            if relation_of(old) != old and relation_of(old) in labels:
                scores[:, word, labels.index(relation_of(old))] += _SAME_RELATION
        arcs = self._by_length[tags[:, None], tags, np.digitize(lengths, _RANGES)] + _UNSEEN
        # The longer ranges hold more heads, which share their count. ROOT is equally near to all.
        arcs[1:] /= np.maximum(abs(lengths[1:]), 1)
        scores += np.log(arcs)[..., None]
        return scores

    def _given_tags(self, tags: Ints, points_right: Bools, labels: Sequence[str]) -> Floats:
        """(n, n, labels): each label's probability, given an arc's direction and its two tags. A
        pair that is seldom seen falls back on the labels of its dependent's tag.
        """
        own, place = np.unique(tags, return_inverse=True)
        numbers = [self._labels.get(label, _MOST_LABELS) for label in labels]
        counts = self._by_label[: len(self._tags) + 1, own][..., numbers]
        unseen = np.where(np.array(labels) == _UNSPECIFIED, _UNSEEN_UNSPECIFIED, _UNSEEN)
        of_dependents = _shares(counts.sum((0, 2)) + unseen)
        of_pairs = _shares(counts[own] + of_dependents[:, None]).astype(np.float32)
        of_arcs: Floats = of_pairs[place[:, None], place, 1 * points_right]
        return of_arcs

    def _numbered(self, tree: Tree) -> Ints:
        tags = ["ROOT", *(token.upos for token in tree.tokens)]
        return np.array([_number(self._tags, tag, _MOST_TAGS) for tag in tags])


def _shares(counts: Floats) -> Floats:
    shares: Floats = counts / counts.sum(-1, keepdims=True)
    return shares


def _form(token: Token) -> tuple[str, str]:
    return token.form.lower(), token.upos


def _lemma(token: Token) -> str:
    """In a file with no lemmas, the form stands in."""
    return token.form.lower() if token.lemma == "_" else token.lemma


def _is_lexical(label: str) -> bool:
    """Whether a language allows the label only on certain words."""
    return ":" in label or label == "cop"


def _number(numbers: dict[str, int], name: str, most: int) -> int:
    if len(numbers) < most:
        numbers.setdefault(name, len(numbers))
    return numbers.get(name, most)
