"""Changing the fewest HEAD and DEPREL cells that make each tree of a corpus a member of a family.

A repair is a parse whose scores reward keeping each cell. Among equally small ones, it takes the
one whose arcs are the most usual in the file so far.
"""

import re
from collections.abc import Iterator, Sequence
from math import floor
from typing import NamedTuple

import numpy as np

from ncdigraphs._errors import Error, InputError, LimitError
from ncdigraphs.corpora import conll
from ncdigraphs.corpora.batches import isolating_errors
from ncdigraphs.corpora.cells import is_writable
from ncdigraphs.corpora.priors import Priors
from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.corpora.trees import MAX_SCORES, obstacles
from ncdigraphs.families.explain import Failure, failures
from ncdigraphs.families.family import Family, definition_of, structure_of
from ncdigraphs.kernels.interface import Bools, Floats
from ncdigraphs.parsing.arguments import inference_for
from ncdigraphs.parsing.grouping import by_length
from ncdigraphs.parsing.labels import cells_of
from ncdigraphs.parsing.scores import check_length

_ARCS_AT_A_TIME = 20_000
# A new label is this much likelier, in nats, if it is the old one in lower case with no subtype.
_SAME_RELATION = 10


class Change(NamedTuple):
    word: int  # Its vertex.
    column: str
    old: str
    new: str


class Outcome(NamedTuple):
    """What is to become of a sentence that is no member."""

    changes: Sequence[Change] = ()
    fewest: int = 0  # No repair has fewer changes than this.
    refusal: str | None = None  # Why it is left as it is.
    failures: Sequence[Failure] = ()


class Repair:
    def __init__(self, family: Family) -> None:
        self._family, self._definition, self._priors = family, definition_of(family), Priors()
        if not self._definition.has_only_trees:
            raise InputError(
                f"a repair needs a family of trees, and {family.name} has other graphs; "
                "add spanning-tree, projective-tree or out-tree+mh4 to its name"
            )
        has_one_root = any(rule.is_one_root for rule in self._definition.all_rules())
        self._root = "single" if has_one_root else "multi"

    def outcomes(self, sentences: Sequence[Sentence]) -> dict[Sentence, Outcome]:
        """For those of the next sentences of a file that are no members, in their order."""
        broken = {each: found for each in sentences if (found := self._failures(each)) is not None}
        suspects = {
            (sentence, arc)
            for sentence, found in broken.items()
            for failure in found
            if failure.rule
            for arc in failure.witness.arcs
        }
        self._priors.add(sentences, suspects)
        results: dict[Sentence, Outcome] = {}
        for group in by_length(broken, lambda sentence: sentence.n, _ARCS_AT_A_TIME):
            for part, result in isolating_errors(self._parse, group):
                each = [Outcome(refusal=result.from_one)] if isinstance(result, Error) else result
                results.update(zip(part, each, strict=True))
        return {each: results[each]._replace(failures=found) for each, found in broken.items()}

    def _failures(self, sentence: Sentence) -> list[Failure] | None:
        """None for a member."""
        try:
            if sentence in self._family:
                return None
            return list(failures(structure_of(sentence, self._family), self._definition))
        except LimitError:  # The parse will report it.
            return []

    def _parse(self, group: tuple[Sentence, ...]) -> list[Outcome]:
        if any(record_of(sentence).has_repeated_rows for sentence in group):
            raise InputError("a word has several rows, and no change of cells makes them one")
        known = dict.fromkeys(self._priors.labels + self._definition.named_labels())
        usable = list(filter(is_writable, known))
        own = (label for sentence in group for label in record_of(sentence).cells("DEPREL"))
        labels, n = list(dict.fromkeys([*usable, *own])), group[0].n
        check_length(n, self._definition.space)
        if n * n * len(labels) > MAX_SCORES:
            longest = int((MAX_SCORES / len(labels)) ** 0.5) - 1
            raise LimitError(f"with {len(labels)} labels, a repair takes up to {longest} words")
        scores = np.zeros((len(group), n, n, len(labels)), np.float32)
        for padded, sentence in zip(scores, group, strict=True):
            padded[: sentence.n, : sentence.n] = self._scores(sentence, labels, len(usable))
        lengths = [sentence.n for sentence in group]
        inference, _ = inference_for(
            self._family.name,
            self._definition,
            scores,
            lengths,
            self._root,
            True,
            labels,
            tokens=group,
        )
        values, graphs = inference.best(graphs=True, best_effort=True)
        outcomes = []
        for at, sentence in enumerate(group):
            if values[at] == -np.inf:
                own_scores = scores[at, : sentence.n, : sentence.n]
                why = obstacles(
                    self._family, own_scores, labels, sentence._tokens, sentence._name_of
                )
                outcomes.append(Outcome(refusal=f"no change of HEAD and DEPREL can mend it: {why}"))
                continue
            changes = sorted(_changes(sentence, graphs[at], labels), key=lambda each: each.word)
            fewest = len(changes)
            if at in inference.losses:
                fewest = 2 * (sentence.n - 1) - floor(values[at] + inference.losses[at])
            outcomes.append(Outcome(changes, fewest))
        return outcomes

    def _scores(self, sentence: Sentence, labels: list[str], usable: int) -> Floats:
        """1 for each cell that is kept, and from 1/4 to 3/4 in all for the choice among equals. The
        labels after the `usable` ones can only be kept.
        """
        record, scores = record_of(sentence), self._priors.scores(sentence, labels)
        old = [labels.index(label) for label in record.cells("DEPREL")]
        for word, at in enumerate(old, 1):
            relation = re.split("[:@]", labels[at].lower())[0]
            if relation != labels[at] and relation in labels:
                scores[:, word, labels.index(relation)] += _SAME_RELATION
        scores -= scores.min()
        scores *= 0.5 / max(scores.max(), 1)
        scores += 0.25
        scores /= sentence.n - 1
        is_kept = np.arange(len(labels)) == np.array(old)[:, None]
        scores[:, 1:] += np.where(is_kept, 1, np.where(np.arange(len(labels)) < usable, 0, -np.inf))
        for head, word in sentence.arcs:
            scores[head, word] += 1
        return scores


def record_of(sentence: Sentence) -> conll.Graph:
    record = sentence._record
    assert isinstance(record, conll.Graph)
    return record


def _changes(sentence: Sentence, graph: Bools, labels: list[str]) -> Iterator[Change]:
    old = {column: record_of(sentence).cells(column) for column in ("HEAD", "DEPREL")}
    for head, word, label in zip(*(axis.tolist() for axis in cells_of(graph)), strict=True):
        for column, new in ("HEAD", str(head)), ("DEPREL", labels[label]):
            if old[column][word - 1] != new:
                yield Change(word, column, old[column][word - 1], new)
