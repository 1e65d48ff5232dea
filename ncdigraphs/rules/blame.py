"""The vertices that break a formula, found with its automata, so in graphs of any size."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

from ncdigraphs._errors import LimitError
from ncdigraphs.grammar.classes import Classes
from ncdigraphs.grammar.derivations import Derivation
from ncdigraphs.grammar.parts import GRAPH, VERTEX_SORTS, Space
from ncdigraphs.logic.compiler import Compiled, FormulaCompiler
from ncdigraphs.logic.formulas import Formula
from ncdigraphs.logic.structures import ArcLabels
from ncdigraphs.rules.reasons import Reason

# Variables, and a formula that no values of them may satisfy.
_Ban = tuple[tuple[str, ...], Formula]

# How many bits a colouring sets, and the vertices that have any, with their colours.
_Colouring = tuple[int, tuple[tuple[int, int], ...]]


def culprits(
    formula: Formula, space: Space, derivation: Derivation, channels: tuple[ArcLabels, ...] = ((),)
) -> Reason:
    """Values of the variables of a `forall` or `not exists` that the graph breaks, with sets
    that are as small as can be. It is empty where the formula fails in some other way.
    """
    for variables, compiled in _compiled_bans(formula, space, channels):
        if found := _colouring(compiled.classes, derivation):
            witnesses = (
                (variable, tuple(vertex for vertex, colour in found[1] if colour >> bit & 1))
                for variable in variables
                if variable in compiled.variables
                for bit in [compiled.variables.index(variable)]
            )
            return Reason(witnesses=tuple(witnesses))
    return Reason()


@lru_cache(maxsize=64)
def _compiled_bans(
    formula: Formula, space: Space, channels: tuple[ArcLabels, ...]
) -> list[tuple[tuple[str, ...], Compiled]]:
    compiler, compiled = FormulaCompiler(space, channels), []
    for variables, banned in _bans(formula, wanted=True, seen=set()):
        try:
            compiled.append((variables, compiler.compile(banned)))
        except LimitError:  # With all its variables free at once, it can be much larger.
            break
    return [(variables, each) for variables, each in compiled if each.variables]


def _bans(formula: Formula, wanted: bool, seen: set[tuple[Formula, bool]]) -> Iterator[_Ban]:
    """What has to be absent if a closed formula is to have the `wanted` truth value."""
    if (formula, wanted) in seen:
        return
    seen.add((formula, wanted))
    operator = formula.operator
    if formula.called and not formula.variables:
        yield from _bans(formula.called.body, wanted, seen)
    elif operator in ("not", "and" if wanted else "or"):
        for operand in formula.operands:
            yield from _bans(operand, wanted != (operator == "not"), seen)
    elif operator == ("forall" if wanted else "exists"):
        variables: tuple[str, ...] = ()
        while formula.operator == operator and not {*variables} & {*formula.variables}:
            variables, formula = variables + formula.variables, formula.operands[0]
        yield variables, Formula("not", (), (formula,), formula.where) if wanted else formula


def _colouring(classes: Classes, derivation: Derivation) -> _Colouring | None:
    """Of the colourings of a graph that the automaton accepts, one that sets the fewest bits."""
    useful = {sort: flags.tolist() for sort, flags in classes.useful.items()}
    vertex = sum(isinstance(step, tuple) and step[0] in VERTEX_SORTS for step in derivation)
    stack: list[dict[int, _Colouring]] = []
    for step in reversed(derivation):
        ways: list[tuple[int, _Colouring]] = []
        if isinstance(step, str):
            (sort, _), parts = classes.space.operations[step]
            for operands in product(*(stack.pop().items() for _ in parts)):
                entry, bits, marks = classes.lists[step], 0, tuple[tuple[int, int], ...]()
                for number, colouring in operands:
                    entry, bits, marks = entry[number], bits + colouring[0], marks + colouring[1]
                ways.append((entry, (bits, marks)))
        elif (sort := step[0]) in VERTEX_SORTS:
            vertex -= 1
            for colour, number in classes.letters[sort].items():
                ways.append((number, (colour.bit_count(), ((vertex, colour),) * bool(colour))))
        else:
            ways.append((classes.letters[sort][step[1]], (0, ())))
        ways.sort(key=lambda way: way[1], reverse=True)
        stack.append({number: colouring for number, colouring in ways if useful[sort][number]})
    return min((stack[0][number] for number in stack[0] if useful[GRAPH][number]), default=None)
