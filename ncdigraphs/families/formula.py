"""A family's generating function, recurrence and asymptotics, and the report that shows them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from ncdigraphs._errors import LimitError
from ncdigraphs.automata.cache import Storable, cached
from ncdigraphs.grammar.parts import MH4
from ncdigraphs.grammar.rules import Grammar
from ncdigraphs.series.notation import Notation

if TYPE_CHECKING:
    from ncdigraphs.series.asymptotics import Asymptotics, Estimate
    from ncdigraphs.series.equation import Equation
    from ncdigraphs.series.polynomials import Polynomials
    from ncdigraphs.series.recurrence import Recurrence

_Result = TypeVar("_Result", bound=Storable)

KEYS = (
    "equation",
    "recurrence",
    "recurrence_from",
    "first_terms",
    "growth",
    "exponent",
    "constant",
    "period",
    "residues",
    "closed_form",
    "notes",
)


class CountingFormula:
    """What is known in closed form of a(n), the number of a family's members on n vertices, and of
    y, the sum of a(n) * x^n over n >= 1. Get one from `Family.formula`; `str` gives it as text.

    An attribute is None where it is past a limit or does not exist, and `notes` then says why.
    """

    def __init__(self, name: str, grammar: Grammar) -> None:
        # Nothing is computed yet: each result is found when it is first wanted.
        self._name, self._grammar = name, grammar

    def __repr__(self) -> str:
        return f"<CountingFormula of {self._name}>"

    def __str__(self) -> str:
        return "\n".join(report(self))

    @property
    def equation(self) -> list[list[int]] | None:
        """The minimal polynomial: the sum of c[i][j] * y^i * x^j is 0."""
        found = self._equation
        return None if isinstance(found, str) else [row.copy() for row in found.coefficients]

    @property
    def recurrence(self) -> list[list[int]] | None:
        """The sum of p[k][j] * n^j * a(n - k) is 0, for each n from `recurrence_from` on."""
        found = self._recurrence
        return None if isinstance(found, str) else [row.copy() for row in found.coefficients]

    @property
    def recurrence_from(self) -> int | None:
        return None if isinstance(self._recurrence, str) else self._recurrence.start

    @property
    def first_terms(self) -> list[int]:
        """a(1), a(2), ...: at least ten, and all that the recurrence needs to start."""
        from ncdigraphs.grammar.counting import count_strings, count_table

        widths = max(10, (self.recurrence_from or 0) - 1)
        table = count_table(self._grammar, widths - 1)
        return [count_strings(self._grammar, table, width) for width in range(widths)]

    @property
    def closed_form(self) -> dict[str, Any] | None:
        """For a family of polynomial growth. With c = "polynomials", a(n) is the sum of
        c[n % len(c)][j] * n^j, divided by "denominator", for each n from "from" on.
        """
        if (found := self._polynomials) is None:
            return None
        rows = [row.copy() for row in found.coefficients]
        return {"polynomials": rows, "denominator": found.denominator, "from": found.start}

    @property
    def growth(self) -> float | None:
        """a(n) ~ constant * growth^n * n^exponent. The growth of a finite family is 0. With a
        period, this is the largest growth of any residue.
        """
        return None if isinstance(self._asymptotics, str) else self._asymptotics.growth

    @property
    def exponent(self) -> float | None:
        """None unless the period is 1; see `residues`."""
        return self._estimates[0].exponent if self.period == 1 else None

    @property
    def constant(self) -> float | None:
        """None unless the period is 1; see `residues`."""
        return self._estimates[0].constant if self.period == 1 else None

    @property
    def period(self) -> int | None:
        """The least p such that the asymptotics depend only on n mod p. For most families, 1."""
        return len(self._estimates) or None

    @property
    def residues(self) -> list[dict[str, float | None]] | None:
        """At index n % period: the "growth", "exponent" and "constant" along those n."""
        return [estimate._asdict() for estimate in self._estimates] or None

    @property
    def notes(self) -> dict[str, str]:
        """For "equation", "recurrence" and "asymptotics": how far each holds, or why it is None."""
        equation, recurrence, asymptotics = self._equation, self._recurrence, self._asymptotics
        if not isinstance(equation, str):
            unproved = f"not proved; it fits the first {equation.terms} terms"
            equation = "proved from the grammar" if equation.is_proved else unproved
            if self._grammar.space == MH4:
                equation += ", which is checked but not proved to derive each MH4 graph once"
        if not isinstance(asymptotics, str):
            remark = f"; {asymptotics.remark}" if asymptotics.remark else ""
            asymptotics = f"computed from the grammar in floating point{remark}"
        recurrence = recurrence if isinstance(recurrence, str) else equation
        return {"equation": equation, "recurrence": recurrence, "asymptotics": asymptotics}

    def _found(self, kind: type[_Result], find: Callable[[], _Result]) -> _Result | str:
        """The result, or why there is none."""
        try:
            return cached(kind, self._grammar.to_data(), find)
        except LimitError as error:
            return f"left out: {error}"
        except (ArithmeticError, ValueError, MemoryError) as error:
            # Such as a singular matrix or an overflow. The other results are still of use.
            return f"left out: the computation failed ({str(error) or type(error).__name__})"

    @cached_property
    def _equation(self) -> "Equation | str":
        from ncdigraphs.series.equation import MAX_DEGREE, Equation, find_equation

        found = self._found(Equation, lambda: find_equation(self._grammar))
        if isinstance(found, str) or found.coefficients:
            return found
        return (
            f"left out: it is past the limit of degree {MAX_DEGREE} in y, "
            f"or too long for {found.terms} terms to show"
        )

    @cached_property
    def _recurrence(self) -> "Recurrence | str":
        from ncdigraphs.series.recurrence import Recurrence, find_recurrence

        if (equation := self.equation) is None:
            return "left out: it is derived from the equation"
        return self._found(Recurrence, lambda: find_recurrence(equation))

    @cached_property
    def _polynomials(self) -> "Polynomials | None":
        from ncdigraphs.series.polynomials import find_polynomials

        found = self._equation
        if isinstance(found, str) or not found.is_proved:
            return None
        return find_polynomials(found.coefficients)

    @property
    def _estimates(self) -> "list[Estimate]":
        return [] if isinstance(self._asymptotics, str) else self._asymptotics.residues

    @cached_property
    def _asymptotics(self) -> "Asymptotics | str":
        from ncdigraphs.series.asymptotics import Asymptotics, find_asymptotics
        from ncdigraphs.series.system import System

        return self._found(Asymptotics, lambda: find_asymptotics(System.of(self._grammar)))


def report(formula: CountingFormula, escape: Callable[[str], str] | None = None) -> Iterator[str]:
    """The lines of a report: plain, or in LaTeX if there is a way to `escape` text for it. Its
    formulas are then inline, so that long ones can break.
    """
    notation, notes, text = Notation(is_latex=bool(escape)), formula.notes, escape or str

    def maths(line: str) -> str:
        return f"${line}$" if escape else line

    def section(title: str, note: str, lines: Sequence[str]) -> Iterator[str]:
        yield from ("", text(f"{title} ({note})") + ":" * bool(lines))
        new_line = r"\\ " if escape and len(lines) > 1 else ""
        yield from (f"  {new_line}{line}" for line in lines)

    def from_on(start: int | None) -> str:
        return f" for {maths('n')} from {start} on"

    def by_residue(lines: list[str]) -> list[str]:
        if (period := len(lines)) == 1:
            return lines
        return [f"If {maths(notation.residue(r, period))}: {line}" for r, line in enumerate(lines)]

    def estimate(growth: float | None, exponent: float | None, constant: float | None) -> str:
        if growth is not None and exponent is not None and constant is not None:
            return maths(notation.asymptotics(constant, growth, exponent))
        return f"{maths('a(n) = 0')} for all large {maths('n')}"

    series = r"y = \sum_{n \ge 1} a(n) x^n" if escape else "y = a(1)*x + a(2)*x^2 + ..."
    members = f"{maths('a(n)')} members on {maths('n')} vertices"
    yield f"{text(formula._name)} has {members}, and {maths(series)}"
    yield from ("", f"First terms: {', '.join(map(str, formula.first_terms))}")

    lines = [maths(notation.equation(formula.equation))] if formula.equation else []
    yield from section("Equation", notes["equation"], lines)

    lines = []
    if formula.recurrence:
        lines = [maths(notation.recurrence(formula.recurrence)) + from_on(formula.recurrence_from)]
    yield from section("Recurrence", notes["recurrence"], lines)

    # If the counts are constant, the recurrence has said so already.
    if (closed := formula.closed_form) and sum(map(len, closed["polynomials"])) > 1:
        lines = [
            maths(notation.polynomial(row, closed["denominator"])) + from_on(closed["from"])
            for row in closed["polynomials"]
        ]
        yield from section("Closed form", notes["equation"], by_residue(lines))

    if formula.growth and formula.residues:
        lines = by_residue([estimate(**each) for each in formula.residues])
    else:
        lines = [] if formula.growth is None else [f"growth = {formula.growth}"]
    yield from section("Asymptotics", notes["asymptotics"], lines)


def by_recurrence(grammar: Grammar, sizes: range) -> Iterator[Any] | None:
    """The counts, as FLINT's integers, if the family has a recurrence that is proved."""
    from ncdigraphs.series.terms import terms

    formula = CountingFormula("", grammar)
    if isinstance(formula._equation, str) or not formula._equation.is_proved:
        return None
    recurrence = formula._recurrence
    if isinstance(recurrence, str):
        return None
    return terms(recurrence, formula.first_terms[: recurrence.start - 1], sizes)
