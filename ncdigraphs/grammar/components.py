"""The words of fst/components.foma, as operations of the MH4 space."""

from collections.abc import Collection
from typing import Any

from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.grammar.classes import Classes, minimize, tabulate
from ncdigraphs.grammar.parts import MH4
from ncdigraphs.graphs.brackets import Arc
from ncdigraphs.graphs.crossing import Growth, Window


def component_words(compiler: Compiler) -> Automaton:
    return compiler.alone("components.foma").compile("Component")


def classes_of_words(words: Automaton) -> Classes:
    """Classes that accept a derivation if each of its components is spelt by one of `words`.

    A window's class is a state of `words`. A letter takes several operations, so a part on the
    way to a window also holds as much of the letter as is known. The class None is rejected.
    """

    def apply(name: str, *operands: Any) -> object:
        if None in operands:
            return None
        verb, _, side = name.partition(" ")
        parts = zip(MH4.operations[name].operands, operands, strict=True)
        known = next((value for part, value in parts if len(part.at) == 3), None)
        match verb:
            case "start":
                return 0, "start"
            case "grow" | "pivot":
                return known
            case "link":
                return known, f"{side[0]}-{'link' if operands[1] else 'skip'}"
            case "fill":
                return known, f"{side[0]}-pivot"
            case "cover":
                state, letter = operands[0]
                return words.run([letter + "+" * operands[1]], state)
            case "close":
                state, letter = operands[0]
                is_end = letter.endswith("link")
                return (is_end and words.run([f"{letter[0]}-end"], state) in words.finals) or None
        return True

    classes = tabulate(
        MH4, MH4.letters(), lambda _, letter: bool(letter), apply, lambda ok: (int(bool(ok)),)
    )
    return minimize(classes)


def count_words(words: Automaton, edges: Collection[Arc]) -> int:
    """How many of `words` spell a component, whose vertices are 0, 1, 2, ..."""
    growth = Growth(edges)

    def letter(old: Window | None, new: Window) -> str:
        left, live, right = new
        cover = "+" * ((left, right) in edges)
        if old is None:
            return f"start{cover}"
        side, edge = ("r", (live, right)) if left == old[0] else ("l", (left, live))
        if growth.is_whole(new):
            return f"{side}-end"
        return f"{side}-{'pivot' if live != old[1] else 'link' if edge in edges else 'skip'}{cover}"

    ways = {(start, words.run([letter(None, start)])): 1 for start in growth.starts}
    for _ in growth.vertices[3:]:
        before, ways = ways, {}
        for (window, state), number in before.items():
            for grown in growth.steps(window) if state is not None else ():
                key = grown, words.run([letter(window, grown)], state or 0)
                ways[key] = ways.get(key, 0) + number
    return sum(number for (_, state), number in ways.items() if state in words.finals)
