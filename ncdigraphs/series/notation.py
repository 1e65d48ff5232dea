"""Equations, recurrences, closed forms and asymptotics, as plain text or as LaTeX."""

from collections.abc import Iterable, Sequence
from math import gcd


class Notation:
    def __init__(self, is_latex: bool) -> None:
        self._is_latex = is_latex
        self._times = " " if is_latex else "*"

    def power(self, base: str, exponent: object) -> str:
        if self._is_latex:
            return f"{base}^{{{exponent}}}"
        return f"{base}^{exponent}" if str(exponent).isalnum() else f"{base}^({exponent})"

    def _monomial(self, variable: str, power: int) -> str:
        return self.power(variable, power) if power > 1 else variable * power

    def _term(self, number: int, *factors: str) -> str:
        """A term with its sign in front, such as "+ 2*x"."""
        shown = [factor for factor in factors if factor]
        shown[:0] = [str(abs(number))] * (abs(number) != 1 or not shown)
        return f"{'-' if number < 0 else '+'} {self._times.join(shown)}"

    def _sum(self, terms: Iterable[str]) -> str:
        text = " ".join(terms)
        return text[2:] if text.startswith("+") else text.replace("- ", "-", 1)

    def _is_zero(self, rows: Iterable[tuple[Sequence[int], str]], variable: str) -> str:
        """The text "p1*f1 + p2*f2 + ... = 0", for rows of a polynomial p and a factor f."""
        terms = []
        for row, factor in rows:
            own = [(c, self._monomial(variable, j)) for j, c in enumerate(row) if c][::-1]
            if len(own) == 1 or not factor:
                terms += [self._term(*each, factor) for each in own]
            elif own:
                sign = 1 if own[0][0] > 0 else -1
                inner = self._sum(self._term(sign * c, monomial) for c, monomial in own)
                terms.append(self._term(sign, f"({inner})", factor))
        return f"{self._sum(terms)} = 0"

    def equation(self, coefficients: Sequence[Sequence[int]]) -> str:
        rows = [(row, self._monomial("y", i)) for i, row in enumerate(coefficients)]
        return self._is_zero(reversed(rows), "x")

    def recurrence(self, coefficients: Sequence[Sequence[int]]) -> str:
        rows = ((row, f"a(n-{k})" if k else "a(n)") for k, row in enumerate(coefficients))
        return self._is_zero(rows, "n")

    def polynomial(self, coefficients: Sequence[int], denominator: int) -> str:
        common = gcd(denominator, *coefficients)
        terms = [
            self._term(c // common, self._monomial("n", j)) for j, c in enumerate(coefficients) if c
        ]
        top, bottom = self._sum(reversed(terms)) or "0", denominator // common
        if bottom == 1:
            return f"a(n) = {top}"
        return f"a(n) = ({top})/{bottom}" if len(terms) > 1 else f"a(n) = {top}/{bottom}"

    def residue(self, residue: int, period: int) -> str:
        mod = r"\bmod" if self._is_latex else "mod"
        return f"n {mod} {period} = {residue}"

    def asymptotics(self, constant: float, growth: float, exponent: float) -> str:
        top, bottom = exponent.as_integer_ratio()
        digits, _, scale = repr(constant).partition("e")
        factors = [digits]
        if scale:
            factors.append(self.power("10", int(scale)))
        if growth != 1 or not exponent:
            factors.append(self.power(repr(growth), "n"))
        if exponent == 1:
            factors.append("n")
        elif exponent:
            factors.append(self.power("n", f"{top}/{bottom}".removesuffix("/1")))
        relation, times = (r"\sim", r" \cdot ") if self._is_latex else ("~", " * ")
        return f"a(n) {relation} {times.join(factors)}"
