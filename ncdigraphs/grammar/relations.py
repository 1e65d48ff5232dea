"""h_lat(D_55 ∩ DFA): from a DFA over latent brackets to classes of balanced visible strings.

The class of a string is a relation on the DFA's states: it takes each state to those that the
string's taggings lead to. There are finitely many such relations, and those of a string's parts
determine that of the string.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import Any

from ncdigraphs._errors import ScriptError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.grammar.classes import Classes, minimize, tabulate
from ncdigraphs.grammar.parts import BARE, BRACKETS, FIRST, GAP, NONCROSSING

# The Dyck language and the homomorphism, as a transducer from latent pairs to visible ones.
PAIRS = "Pair .o. Hlat"

Symbols = Sequence[str]


def classes_of_strings(
    dfa: Automaton,
    pairs: Automaton,
    gaps: Sequence[Symbols] = (("{", "}"),),
    starts: Sequence[Symbols] = ((),),
) -> Classes:
    """The minimal classes for the visible strings that have a tagging in `dfa`.

    `gaps` spells the gap of each colour, and `starts` what is read before the string, for each
    colour of the first vertex.
    """
    classes = _Relations(dfa, pairs, gaps, starts).classes()
    return minimize(classes.judging(lambda taggings: [taggings[0] > 0]))


def taggings_of(dfa: Automaton, pairs: Automaton) -> Classes:
    """Classes whose verdict is the number of taggings in `dfa`: 0, 1, or 2 for "several"."""
    return _Relations(dfa, pairs, [("{", "}")], [()]).classes()


def _tags_by_kind(pairs: Automaton) -> list[list[tuple[str, str]]]:
    tags: list[list[tuple[str, str]]] = [[] for _ in BRACKETS]
    for (opening, visible_opening), middle in pairs.arcs[0].items():
        for closing, visible_closing in pairs.arcs[middle]:
            visible = visible_opening, visible_closing
            if visible in BRACKETS:
                tags[BRACKETS.index(visible)].append((opening, closing))
            elif visible != ("{", "}"):
                raise ScriptError(f"Hlat maps the pair {opening} {closing} to no visible pair")
    return tags


# For each source state, the number of its bag of target states.
_Relation = tuple[int, ...]


class _Bags:
    """Numbers for bags of states. A state is in a bag twice if several taggings lead to it."""

    def __init__(self) -> None:
        self.contents: list[tuple[int, ...]] = []
        self._numbers: dict[tuple[int, ...], int] = {}

    def number(self, states: Iterable[int | None]) -> int:
        bag = tuple(sorted(state for state in states if state is not None))
        if len(bag) > 2:
            bag = tuple(
                state for state, times in Counter(bag).items() for _ in range(min(2, times))
            )
        if bag not in self._numbers:
            self._numbers[bag] = len(self.contents)
            self.contents.append(bag)
        return self._numbers[bag]


class _Image(dict[int, int]):
    """A relation over all states as a function from bags to bags, filled in on demand."""

    def __init__(self, relation: _Relation, bags: _Bags) -> None:
        self._relation, self._bags = relation, bags

    def __missing__(self, bag: int) -> int:
        contents = self._bags.contents
        targets = chain.from_iterable(contents[self._relation[state]] for state in contents[bag])
        self[bag] = self._bags.number(targets)
        return self[bag]


class _Relations:
    """Bodies and spans begin only at the start or after an opening bracket, so their relations
    have just those source states. An item has all of them, and goes by its number.
    """

    def __init__(
        self, dfa: Automaton, pairs: Automaton, gaps: Sequence[Symbols], starts: Sequence[Symbols]
    ) -> None:
        self._dfa, self._bags = dfa, _Bags()
        states = range(len(dfa.arcs))
        entries: dict[int, int] = {}

        def entry(state: int | None) -> int | None:
            return None if state is None else entries.setdefault(state, len(entries))

        self._starts = [entry(dfa.run(start)) for start in starts]
        # [kind][state]: where each opening bracket leads, and the label that must close it.
        self._openings = [
            [
                tuple(
                    (inside, (closing, closing))
                    for opening, closing in tags
                    if (inside := entry(dfa.run([opening], state))) is not None
                )
                for state in states
            ]
            for tags in _tags_by_kind(pairs)
        ]
        self._entries = list(entries)
        self._items: dict[_Relation, int] = {}
        self._images: list[_Image] = []
        self._gaps = [
            self._as_item(tuple(self._bags.number([dfa.run(gap, state)]) for state in states))
            for gap in gaps
        ]
        self._identity = tuple(self._bags.number([state]) for state in self._entries)

    def classes(self) -> Classes:
        def letter(sort: str, value: int) -> int | None:
            if sort == GAP:
                return self._gaps[value]
            return self._starts[value] if sort == FIRST else value

        def apply(name: str, *operands: Any) -> Hashable:
            return operations[name](*operands)

        operations: dict[str, Callable[..., Hashable]] = {
            "leaf": partial(self._join, self._identity),
            "shift": self._join,
            "join": self._join,
            "span": self._span,
            "item": self._item,
            "whole": self._taggings,
            "single": partial(self._taggings, span=self._identity),
        }
        letters = NONCROSSING.letters(len(self._starts), len(self._gaps))
        return tabulate(NONCROSSING, letters, letter, apply, lambda taggings: (taggings,))

    def _as_item(self, relation: _Relation) -> int:
        if relation not in self._items:
            self._items[relation] = len(self._images)
            self._images.append(_Image(relation, self._bags))
        return self._items[relation]

    def _wrap(self, body: _Relation, kind: int, sources: Iterable[int]) -> _Relation:
        arcs, contents = self._dfa.arcs, self._bags.contents
        openings = [self._openings[kind][source] for source in sources]
        bag_after = {
            choices: self._bags.number(
                [arcs[end].get(closing) for at, closing in choices for end in contents[body[at]]]
            )
            for choices in dict.fromkeys(openings)
        }
        return tuple(map(bag_after.__getitem__, openings))

    def _span(self, body: _Relation, kind: int) -> _Relation:
        return body if kind == BARE else self._wrap(body, kind, self._entries)

    def _item(self, body: _Relation, kind: int) -> int:
        return self._as_item(self._wrap(body, kind, range(len(self._dfa.arcs))))

    def _join(self, span: _Relation, item: int) -> _Relation:
        return tuple(map(self._images[item].__getitem__, span))

    def _taggings(self, start: int | None, span: _Relation) -> int:
        bag = () if start is None else self._bags.contents[span[start]]
        return min(2, sum(state in self._dfa.finals for state in bag))
