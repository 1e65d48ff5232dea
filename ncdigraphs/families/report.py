"""A `CountingFormula` for people to read, as plain text or as LaTeX."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from ncdigraphs.series.notation import Notation

if TYPE_CHECKING:
    from ncdigraphs.families.formula import CountingFormula


def report(
    formula: "CountingFormula", name: str, escape: Callable[[str], str] | None = None
) -> Iterator[str]:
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
    yield f"{text(name)} has {members}, and {maths(series)}"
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
