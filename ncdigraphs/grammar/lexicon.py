"""Section 7's lexicalized search space: G_n with a constraint of its own for each vertex.

The gap before a word is coloured by that word's constraint. The grammar allows any colour
anywhere, so it can be built once for a set of constraints; the parser's weights do the rest.
"""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

from ncdigraphs.automata.automaton import Automaton, Label
from ncdigraphs.grammar.classes import Classes
from ncdigraphs.grammar.relations import classes_of_strings

# The family's state, the constraint of the current word, and that constraint's state.
_State = tuple[int, int, int]

_BEFORE_FIRST_WORD = (0, -1, 0)


class Bans(NamedTuple):
    """The arcs that a constraint never allows a word to have."""

    to_right: bool
    from_right: bool
    from_left: bool
    to_left: bool
    is_whole_constraint: bool  # Whether the constraint asks nothing but these.


# For each of those arcs, the visible brackets at the word that stand for it.
_BRACKETS_OF_ARCS = "/[", "<[", ">]", "\\]"


def bans_of(word: Automaton, h_lat: Automaton) -> Bans:
    visible = {latent: plain for latent, plain in h_lat.arcs[0] if plain not in "{}"}
    used = {symbol for _, (symbol, _), _ in word.transitions()}
    banned = [not any(visible[each] in arc for each in used) for arc in _BRACKETS_OF_ARCS]
    lost = "".join(compress(_BRACKETS_OF_ARCS, banned))
    is_whole = len(word.arcs) == len(word.finals) == 1
    is_whole &= used == {latent for latent, plain in visible.items() if plain not in lost}
    return Bans._make([*banned, is_whole])


def lexicalize(
    family: Automaton, pairs: Automaton, firsts: Sequence[Automaton], others: Sequence[Automaton]
) -> Classes:
    """Classes with a colour of the first vertex for each constraint in `firsts`, and a colour of
    gap for each in `others`.
    """
    words = [*firsts, *others]
    names = [f"word {number}" for number in range(len(words))]

    def enter(state: int, choices: range) -> Iterator[tuple[Label, _State]]:
        return (((names[word], names[word]), (state, word, 0)) for word in choices)

    def arcs_from(source: _State) -> Iterator[tuple[Label, _State]]:
        state, word, place = source
        if source == _BEFORE_FIRST_WORD:
            yield from enter(state, range(len(firsts)))
            return
        for label, target in family.arcs[state].items():
            if label[0] not in ("{", "}") and label in words[word].arcs[place]:
                yield label, (target, word, words[word].arcs[place][label])
        after_gap = family.run("{}", state)
        if after_gap is not None and place in words[word].finals:
            yield from enter(after_gap, range(len(firsts), len(words)))

    def is_final(source: _State) -> bool:
        state, word, place = source
        return (
            source != _BEFORE_FIRST_WORD and state in family.finals and place in words[word].finals
        )

    spelt = [[name] for name in names]
    product = Automaton.explore(_BEFORE_FIRST_WORD, arcs_from, is_final)
    return classes_of_strings(
        product, pairs, gaps=spelt[len(firsts) :], starts=spelt[: len(firsts)]
    )
