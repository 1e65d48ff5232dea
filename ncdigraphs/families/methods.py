"""Four ways to count a family, which check each other, and a way to number its members."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from graphlib import CycleError
from itertools import compress, islice
from typing import Any

from ncdigraphs._errors import InputError, LimitError, ScriptError, whole_number
from ncdigraphs.automata.compiler import g_n
from ncdigraphs.automata.contraction import contract
from ncdigraphs.families.automata import expression, grammar_of, require_grammar
from ncdigraphs.families.formula import by_recurrence
from ncdigraphs.grammar.counting import count_strings, count_table
from ncdigraphs.grammar.parts import MH4, NONCROSSING, Space
from ncdigraphs.grammar.ranking import unrank
from ncdigraphs.graphs import brute
from ncdigraphs.graphs.digraph import Digraph
from ncdigraphs.rules.definition import Definition

METHODS = ("grammar", "contraction", "cascade", "brute")

MAX_BY_GRAMMAR, MAX_BY_MH4_GRAMMAR = 5000, 500
MAX_BY_RECURRENCE = 1_000_000
# Up to here, the grammar takes less time than finding a recurrence may.
_RECURRENCE_FROM = 500
_MAX_CONTRACTION = 20
_MAX_CASCADE = {"pyfoma": 5, "foma": 7}
_MAX_CASCADE_STRINGS = 3_000_000
_GRAPHS_AT_A_TIME = 20_000


def check_size(
    n: int,
    method: str = "grammar",
    engine: str = "pyfoma",
    limit: int = MAX_BY_GRAMMAR,
    space: Space = NONCROSSING,
) -> None:
    """Refuse at once what would not finish. `limit` is the grammar's, for the task at hand."""
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    most_brute, which = brute.MAX_BY_BRUTE_FORCE, ""
    if space == MH4:
        limit = min(limit, MAX_BY_MH4_GRAMMAR)
        most_brute, which = brute.MAX_MH4_BY_BRUTE_FORCE, " for mh4"
    if n > limit:
        raise LimitError(f"n = {n} is past the limit of {limit} vertices{which}")
    limits = limit, _MAX_CONTRACTION, _MAX_CASCADE[engine], most_brute
    if n > (most := limits[METHODS.index(method)]):
        native = f" ({_MAX_CASCADE['foma']} with the foma engine)"
        raise LimitError(
            f"the {method} method stops at n = {most}"
            f"{native if (method, engine) == ('cascade', 'pyfoma') else ''}; "
            f"the grammar method can do n = {n}"
        )


def _by_brute_force(definition: Definition, n: int) -> int:
    from ncdigraphs.logic.evaluation import holds

    if definition.compiler.constraints:
        raise InputError("brute force knows the shipped axioms and .mso files, not foma scripts")
    formulas = [definition.statements[file.name].formula for file in definition.formulas]
    candidates, total = brute.satisfying(definition.axioms, n, definition.space == MH4), 0
    while graphs := list(islice(candidates, _GRAPHS_AT_A_TIME)):
        for formula in formulas:
            graphs = list(compress(graphs, holds(formula, graphs)))
        total += len(graphs)
    return total


def cascade(definition: Definition, n: int, rounds: int) -> str:
    """Section 6's composition, whose input side is the family's strings with n vertices."""
    strings = expression(definition, "the cascade")
    return f"[[{strings} & {g_n(n)}]{' .o. T55' * rounds} .o. 0].u"


@lru_cache(maxsize=64)
def _contracted(definition: Definition, sizes: tuple[int, ...]) -> list[dict[int, int]]:
    shipped = definition.compiler.shipped()
    strings = definition.compiler.compile(expression(definition, "the contraction"))
    g = {n: shipped.compile(g_n(n)) for n in sizes}
    return contract(strings, g, shipped.compile("T55Obligatory"))


def far_counts(
    definition: Definition, sizes: range, method: str, rounds: int | None = None
) -> Iterable[Any]:
    """Like `counts`, but by the grammar's recurrence where that is quicker. These are FLINT's
    integers, which print in far less time than Python's.
    """
    from flint import fmpz

    if method == "grammar" and rounds is None and sizes[-1] > _RECURRENCE_FROM:
        check_size(sizes[-1], limit=MAX_BY_RECURRENCE)
        if found := by_recurrence(grammar_of(definition), sizes):
            return found
        try:
            check_size(sizes[-1], space=definition.space)
        except LimitError as error:
            raise LimitError(f"{error}, since this family has no proved recurrence") from None
    return map(fmpz, counts(definition, sizes, method, rounds))


def counts(
    definition: Definition, sizes: Sequence[int], method: str, rounds: int | None = None
) -> list[int]:
    """The number of members for each of `sizes`. Fewer `rounds` of T_55 than n may miss some."""
    compiler, largest = definition.compiler, max(sizes)
    require_grammar(definition)
    check_size(largest, method, compiler.engine, space=definition.space)
    if rounds is not None and method not in ("contraction", "cascade"):
        raise InputError("only the contraction and cascade methods have rounds")

    def rounds_for(n: int) -> int:
        return n if rounds is None else min(n, rounds)

    if method == "grammar":
        table = count_table(grammar_of(definition), largest - 1)
        return [count_strings(grammar_of(definition), table, n - 1) for n in sizes]
    if method == "brute":
        return [_by_brute_force(definition, n) for n in sizes]
    if method == "contraction":
        return list(_contracted(definition, tuple(sizes))[rounds_for(largest)].values())
    expressions = [cascade(definition, n, rounds_for(n)) for n in sizes]
    if (strings := max(counts(definition, sizes, "grammar"))) > _MAX_CASCADE_STRINGS:
        raise LimitError(
            f"the cascade would build {strings} strings, and it stops at {_MAX_CASCADE_STRINGS:,}; "
            "the contraction and grammar methods can do this"
        )
    try:
        return [each.count_paths() for each in compiler.compile_each(expressions, limited=False)]
    except CycleError:
        raise ScriptError("the scripts allow infinitely many strings with n vertices") from None


class Members:
    """The members with n vertices, by rank, for lists and uniform samples."""

    def __init__(self, definition: Definition, n: int) -> None:
        check_size(whole_number(n, "n", least=1), space=definition.space)
        self._grammar, self._width = grammar_of(definition), int(n) - 1
        self._counts = count_table(self._grammar, self._width)
        self.size = count_strings(self._grammar, self._counts, self._width)

    def at(self, rank: int) -> Digraph:
        return unrank(self._grammar, self._counts, self._width, rank)
