"""Noticing a label, key or value in a user's axiom that nothing in the input matches."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from ncdigraphs.logic.structures import Tokens, WordTest, passes, pattern_in

if TYPE_CHECKING:
    from ncdigraphs.logic.rules import Rule

# The nearest spelling is sought among this many of each kind. A corpus can have any number.
_MOST_REMEMBERED = 10_000
_LABEL, _KEY = "label", "key"


class Spelling:
    """Sees the labels and the words of some input, and then gives its warnings."""

    def __init__(self, rules: Sequence["Rule"]) -> None:
        # For each kind of name: the names that nothing has matched yet, each with its file.
        self._unmatched = defaultdict[str, dict[str, str]](dict)
        self._seen = defaultdict[str, set[str]](set)
        self._tests: set[WordTest] = set()
        self._has_words = False
        for rule in rules:
            for atom in rule.formula.label_atoms | rule.formula.word_atoms:
                if not atom.where.startswith(f"{rule.axiom}:"):  # It is in a shipped file.
                    continue
                named = {_LABEL: [name for name in atom.test if pattern_in(name) is None]}
                if test := atom.word:
                    self._tests.add(test)
                    named = {_KEY: [test.key] if test.key else [], _kind(test): list(test.values)}
                for kind, names in named.items():
                    self._unmatched[kind].update(dict.fromkeys(names, rule.axiom))

    def see_sentence(self, sentence: Any) -> None:
        """See a `Sentence` of a corpus, unless every name has been matched."""
        if any(self._unmatched.values()):
            self.see(chain.from_iterable(sentence.labels.values()), sentence._tokens)

    def see(self, labels: Iterable[str], tokens: Tokens = ()) -> None:
        self._has_words |= bool(tokens)
        new = set(labels) - self._seen[_LABEL]
        self._note(_LABEL, new, [n for n in self._unmatched[_LABEL] if passes((*new,), (n,))])
        for test in self._tests:
            cells = {getattr(token, c) for token in tokens if token for c in test.columns}
            values = {value for cell in cells for value in test.values_in(cell)}
            self._note(_kind(test), values, values)
            if test.key:
                keys = {item.partition("=")[0] for cell in cells for item in cell.split("|")}
                self._note(_KEY, keys - {"_"}, keys)

    def _note(self, kind: str, seen: set[str], matched: Iterable[str]) -> None:
        if len(self._seen[kind]) < _MOST_REMEMBERED:
            self._seen[kind] |= seen
        for name in matched:
            self._unmatched[kind].pop(name, None)

    def warnings(self, source: str) -> Iterator[str]:
        """A value gets none if its key has one. Nor do words, if none were seen."""
        for kind, names in sorted(self._unmatched.items()):
            spellings = {each.lower(): each for each in sorted(self._seen[kind])}
            for name, file in sorted(names.items()):
                near = difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=0)
                if near or (kind == _KEY and self._has_words):
                    hint = f"; the nearest is {spellings[near[0]]!r}" if near else ""
                    yield f"{file} names the {kind} {name!r}, which matches none of {source}{hint}"


def _kind(test: WordTest) -> str:
    return f"value of {test.key}" if test.key else test.columns[0]
