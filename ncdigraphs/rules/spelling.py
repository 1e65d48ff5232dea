"""Noticing a label, key or value in a user's file that nothing in the input matches."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from ncdigraphs.logic.brackets import NO_PATTERNS
from ncdigraphs.logic.formulas import Fix, Formula
from ncdigraphs.logic.structures import Structure, Token, Tokens, WordTest, passes
from ncdigraphs.rules.definition import Definition

# The nearest spelling is sought among this many of each kind. A corpus can have any number.
_MOST_REMEMBERED = 10_000
_LABEL, _KEY = "label", "key"

# A kind, such as "label", "key" or "upos", and a name of that kind.
_Name = tuple[str, str]


class Spelling:
    """Sees the labels and the words of some input, and then judges the tests that the user's files
    have in the rules of a family, or in some `fixes`.
    """

    def __init__(self, definition: Definition, fixes: Iterable[Fix] = ()) -> None:
        formulas = [rule.formula for rule in definition.rules] + [fix.pattern for fix in fixes]
        files = [file.name for file in definition.formulas]
        # The names that nothing has matched yet, each with its file and a test that has it.
        self._unmatched: dict[_Name, tuple[str, Formula]] = {}
        self._seen = defaultdict[str, set[str]](set)
        self._tests: set[WordTest] = set()
        atoms = {atom for each in formulas for atom in each.tests}
        self._own = {atom: f for atom in atoms for f in files if atom.where.startswith(f"{f}:")}
        for atom in sorted(self._own, key=lambda atom: atom.where):
            self._unmatched |= dict.fromkeys(_names(atom), (self._own[atom], atom))
            if atom.word:
                self._tests.add(atom.word)

    def __bool__(self) -> bool:
        """Whether any name is still to be matched."""
        return bool(self._unmatched)

    def see_sentence(self, structure: Structure) -> None:
        if self:
            self.see(chain.from_iterable(structure.arcs.values()), structure.tokens)

    def see(self, labels: Iterable[str], tokens: Tokens = ()) -> None:
        new = set(labels) - self._seen[_LABEL]
        named = (name for kind, name in self._unmatched if kind == _LABEL)
        self._note(_LABEL, new, [name for name in named if passes((*new,), (name,))])
        for test in self._tests:
            cells = {getattr(token, c) for token in tokens if token for c in test.columns}
            values = {value for cell in cells for value in test.values_in(cell)}
            self._note(_kind(test), values, values)
            if test.key:
                keys = {item.partition("=")[0] for cell in cells for item in cell.split("|")}
                self._note(_KEY, keys, keys)

    def _note(self, kind: str, seen: set[str], matched: Iterable[str]) -> None:
        if len(self._seen[kind]) < _MOST_REMEMBERED:
            self._seen[kind] |= seen
        for name in matched:
            self._unmatched.pop((kind, name), None)

    def is_mistyped(self, formula: Formula) -> bool:
        """Whether it has a test that nothing has passed, or one in the notation of another tool."""
        for atom in self._own.keys() & formula.tests:
            unmatched = self._unmatched.keys() & _names(atom)
            alternatives = {name for name in _names(atom) if name[0] != _KEY} or set(_names(atom))
            if alternatives <= unmatched or any(_advice(name, atom) for name in unmatched):
                return True
        return False

    def warnings(self, source: str) -> Iterator[str]:
        """A name gets none if nothing of its kind was seen, as for a value whose key gets one."""
        for (kind, name), (file, atom) in sorted(self._unmatched.items()):
            if spellings := {each.lower(): each for each in sorted(self._seen[kind])}:
                near = difflib.get_close_matches(name.lower(), spellings, n=1)
                nearest = f"the nearest is {spellings[near[0]]!r}" if near else ""
                hint = _advice((kind, name), atom) or nearest
                warning = f"{file} names the {kind} {name!r}, which matches none of {source}"
                yield f"{warning}; {hint}" if hint else warning


def _kind(test: WordTest) -> str:
    return f"value of {test.key}" if test.key else test.columns[0]


def _names(atom: Formula) -> list[_Name]:
    if not (test := atom.word):
        return [(_LABEL, name) for name in atom.test]
    values = [(_kind(test), value) for value in test.values]
    return [(_KEY, test.key), *values] if test.key else values


def _advice(name: _Name, atom: Formula) -> str | None:
    """How to write a test here, if it was written as for Grew or with a column's name."""
    (kind, text), test = name, atom.word
    if not test:
        labels = " | ".join(atom.test).removeprefix("^")
        return f"write x -> y and not x -[{labels}]-> y" if text.startswith("^") else None
    if kind == _KEY and text.lower() in Token._fields:
        return f"write {text.lower()}"
    if kind == _KEY and text.lower() == "deprel":
        return f"write x -[{' | '.join(test.values) or 'label'}]-> y"
    if text == "*":
        return f"write x [{test.key}]" if test.key else f"write not x [{kind}=_]"
    return NO_PATTERNS if text.startswith("/") and text != "/" else None
