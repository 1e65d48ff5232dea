"""Courcelle's construction: from a formula to the minimal automaton of the graphs that satisfy it.

A free variable is a bit of each vertex's colour. `and` is a product, `not` swaps the verdicts,
and `exists` forgets a bit. Every automaton on the way is minimal, and rejects at once a
colouring that gives a vertex variable two values.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from ncdigraphs._errors import LimitError
from ncdigraphs.automata.sources import Script
from ncdigraphs.grammar.classes import Classes, intersection, minimize, product
from ncdigraphs.grammar.parts import Space
from ncdigraphs.grammar.subsets import merge_colours
from ncdigraphs.logic.atoms import at_least, atom, labelled_arc
from ncdigraphs.logic.files import contents_of
from ncdigraphs.logic.formulas import ENDS, Formula, Predicate, is_set
from ncdigraphs.logic.scopes import narrowed
from ncdigraphs.logic.structures import ArcLabels, passes

MAX_FREE_VARIABLES = 10
# The most entries of tables that one formula may read. That takes some ten seconds.
MAX_WORK = 2_000_000_000
_WORK_FOR_AN_ENTRY, _WORK_FOR_A_TABLE = 60, 60_000

_PATH = """
define Path(x, y)  forall X : x in X and (forall u, v : u in X and u -> v implies v in X)
                              implies y in X ;
"""


class Compiled(NamedTuple):
    variables: tuple[str, ...]  # In the order of their bits.
    classes: Classes

    def over(self, variables: Sequence[str]) -> Classes:
        """The automaton for colours with a bit for each of these variables. It ignores new ones."""
        bits = [variables.index(variable) for variable in self.variables]
        colours = [
            sum((colour >> bit & 1) << own for own, bit in enumerate(bits))
            for colour in range(1 << len(variables))
        ]
        return self.classes.recoloured(colours, colours)


class _TooLargeError(LimitError):
    """A limit was passed, and the part of the formula that is to blame has been named."""


class FormulaCompiler:
    """Compiles each definition once, and refuses to work past `MAX_WORK` in all.

    The automata tell the arcs of different `channels` apart. Each channel is given by the labels
    of one of its arcs.
    """

    def __init__(self, space: Space, channels: Sequence[ArcLabels] = ((),)) -> None:
        self._space, self._channels, self._work = space, channels, 0
        self._predicates: dict[Predicate, Compiled] = {}

    def compile(self, formula: Formula) -> Compiled:
        try:
            return self._compile(narrowed(formula))
        except _TooLargeError as error:
            raise LimitError(str(error)) from None

    def _compile(self, formula: Formula) -> Compiled:
        try:
            if len(formula.free) > MAX_FREE_VARIABLES:
                raise LimitError(f"more than {MAX_FREE_VARIABLES} variables are free at once")
            return self._step(formula)
        except _TooLargeError:
            raise
        except LimitError as error:
            cause = str(error).replace("the grammar", "its automaton")
            raise _TooLargeError(f"{formula.where} is too large: {cause}") from None

    def _step(self, formula: Formula) -> Compiled:
        operands = [self._compile(operand) for operand in formula.operands]
        match formula.operator:
            case "and":
                return self._all(operands)
            case "or":
                return self._valid(_opposite(self._all(map(_opposite, operands))))
            case "not":
                return self._valid(_opposite(operands[0]))
            case "iff":
                variables = tuple(sorted(formula.free))
                both = self._charged(product([each.over(variables) for each in operands]))
                same = both.judging(lambda verdict: [verdict[0] == verdict[1]])
                return self._valid(Compiled(variables, minimize(same)))
            case "exists":
                return self._exists(formula.variables[0], operands[0])
            case "call" | "->*":
                return self._applied(self._call(formula.called), formula.variables)
            case "count":
                return self._count(formula, operands[0])
            case "->" if formula.test:
                passing = tuple(passes(labels, formula.test) for labels in self._channels)
                return self._applied(labelled_arc(self._space, passing), formula.variables)
        return self._applied(self._atom(formula.operator), formula.variables)

    def _atom(self, relation: str) -> Classes:
        return self._ignoring_labels(atom(self._space, relation))

    def _ignoring_labels(self, classes: Classes) -> Classes:
        return classes.relabelled([0] * len(self._channels))

    def _count(self, formula: Formula, body: Compiled) -> Compiled:
        """A counting quantifier, by way of a set variable. `exists>=k x : body` becomes "there is a
        set of k or more vertices that all satisfy the body", and "at most k" is "not k + 1".
        """
        (variable,), values = formula.variables, "Values of " + formula.variables[0]
        is_value = self._applied(self._atom("in"), (variable, values))
        some_fails = self._exists(variable, self._all([is_value, _opposite(body)]))
        all_satisfy = self._valid(_opposite(some_fails))

        def has_at_least(size: int) -> Compiled:
            is_large = Compiled((values,), self._ignoring_labels(at_least(self._space, size)))
            return self._exists(values, self._all([all_satisfy, is_large]))

        bounds = [has_at_least(formula.least)]
        if formula.most is not None:
            bounds.append(_opposite(has_at_least(formula.most + 1)))
        return self._all(bounds)

    def _call(self, predicate: Predicate | None) -> Classes:
        """A definition's automaton, with a bit for each parameter. None is for `->*`."""
        if predicate is None:
            return self._ignoring_labels(_path(self._space))
        if len(predicate.parameters) > MAX_FREE_VARIABLES:
            raise LimitError(f"it has more than {MAX_FREE_VARIABLES} arguments")
        if predicate not in self._predicates:
            body = self._compile(narrowed(predicate.body))
            whole = Compiled(predicate.parameters, body.over(predicate.parameters))
            self._predicates[predicate] = self._valid(whole)
        return self._predicates[predicate].classes

    def _applied(self, classes: Classes, arguments: tuple[str, ...]) -> Compiled:
        variables = tuple(sorted(set(arguments)))
        result = Compiled(variables, Compiled(arguments, classes).over(variables))
        if len(variables) < len(arguments):  # A repeated argument leaves classes unreachable.
            result = self._all([result, result])  # A product keeps only the reachable ones.
        for end in (end for end in ENDS if end in variables):
            result = self._exists(end, self._all([result, self._unary_atom(end, end)]))
        return result

    def _unary_atom(self, variable: str, relation: str) -> Compiled:
        return Compiled((variable,), self._atom(relation))

    def _all(self, operands: Iterable[Compiled]) -> Compiled:
        result, *rest = sorted(operands, key=lambda operand: -len(operand.variables))
        for operand in rest:
            variables = tuple(sorted({*result.variables, *operand.variables}))
            both = intersection([result.over(variables), operand.over(variables)], self._charged)
            result = Compiled(variables, both)
        return result

    def _valid(self, compiled: Compiled) -> Compiled:
        """Also reject the colourings in which a vertex variable has no value, or several."""
        vertices = (variable for variable in compiled.variables if not is_set(variable))
        checks = [self._unary_atom(variable, "once") for variable in vertices]
        if not checks:
            return compiled
        variables = compiled.variables
        factors = [self._all(checks).over(variables), compiled.classes]
        return Compiled(variables, intersection(factors, self._charged))

    def _exists(self, variable: str, body: Compiled) -> Compiled:
        rest = tuple(other for other in body.variables if other != variable)
        merged = [(colour, colour + (1 << len(rest))) for colour in range(1 << len(rest))]
        subsets = merge_colours(body.over([*rest, variable]), merged, self._spend)
        return Compiled(rest, minimize(self._charged(subsets)))

    def _charged(self, classes: Classes) -> Classes:
        """Charge the size of an automaton to the limit on work."""
        for table in classes.tables.values():
            self._spend(_WORK_FOR_AN_ENTRY * table.size + _WORK_FOR_A_TABLE)
        return classes

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > MAX_WORK:
            raise LimitError(f"compiling passes the limit of {MAX_WORK:,} steps here")


def _opposite(compiled: Compiled) -> Compiled:
    return compiled._replace(classes=compiled.classes.judging(lambda verdict: [not verdict[0]]))


@cache
def _path(space: Space) -> Classes:
    parameters, body = contents_of(Script("->*", _PATH)).definitions["Path"]
    return FormulaCompiler(space).compile(body).over(parameters)
