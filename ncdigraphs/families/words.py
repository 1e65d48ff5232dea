"""The automata of constraints on single words: from foma, or where arcs may cross, from logic."""

from collections.abc import Sequence
from functools import lru_cache

from ncdigraphs._errors import InputError, ScriptError
from ncdigraphs.automata.automaton import Automaton
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.automata.sources import Script
from ncdigraphs.families.names import WORD_CONSTRAINTS
from ncdigraphs.grammar.classes import Classes, tabulate
from ncdigraphs.grammar.lexicon import Bans, bans_of
from ncdigraphs.grammar.parts import MH4, Space
from ncdigraphs.grammar.variants import Constraints
from ncdigraphs.rules.definition import Definition
from ncdigraphs.rules.statements import Statement, shipped_files

_NAMES = ", ".join(WORD_CONSTRAINTS)


def check_words(constraints: Sequence[str], space: Space) -> None:
    for constraint in constraints:
        if space == MH4 and constraint not in WORD_CONSTRAINTS:
            raise InputError(
                f"with mh4, a word's constraint must be one of {_NAMES}, not {constraint!r}; "
                "a foma expression needs brackets, so write it as an axiom in logic, in a .mso file"
            )


def word_automaton(compiler: Compiler, constraints: Sequence[str]) -> Automaton:
    """The brackets that a word with all these constraints can have."""
    compiler = compiler.shipped()
    expressions = [WORD_CONSTRAINTS.get(each, [each])[0] for each in constraints]
    try:
        for expression in set(constraints).difference(WORD_CONSTRAINTS):
            compiler.check_constraint(expression)
        return compiler.compile(" & ".join(["Vertex", *(f"[{e}\n]" for e in expressions)]))
    except ScriptError as error:
        cause = (
            f"a word's constraint must be one of {_NAMES}, "
            f"or a foma expression; as an expression, {error}"
        )
        raise InputError(f"{cause}. The words of a sentence go in tokens=[...]", cause) from None


@lru_cache(maxsize=512)
def bans_for(definition: Definition, constraints: Constraints) -> Bans:
    """The arcs that a word with these constraints cannot have."""
    check_words(constraints, definition.space)
    tags = definition.compiler.shipped().compile("Hlat")
    return bans_of(word_automaton(definition.compiler, constraints), tags)


def word_classes(
    compiler: Compiler, firsts: Sequence[Sequence[str]], others: Sequence[Sequence[str]]
) -> list[Classes]:
    """MH4 automata that together hold each vertex to the constraints of its colour."""
    letters = MH4.letters(len(firsts), len(others))
    factors = [tabulate(MH4, letters, lambda *_: 0, lambda *_: 0, lambda _: (1,))]
    names = sorted({name for word in (*firsts, *others) for name in word})
    check_words(names, MH4)
    for name in names:
        # A constraint that only the first vertex can have gives a far smaller automaton.
        is_first_only = not any(name in word for word in others)
        which = "first in Words implies {}(first)" if is_first_only else "x in Words implies {}(x)"
        text = f"define Constraint(Words) forall x : {which.format(WORD_CONSTRAINTS[name][1])} ;"
        files = *shipped_files(compiler, "words.mso"), Script(name, text)
        classes = Statement(files, parameters=("Words",)).classes(MH4)
        factors.append(classes.recoloured(*([name in w for w in ws] for ws in (firsts, others))))
    return factors
