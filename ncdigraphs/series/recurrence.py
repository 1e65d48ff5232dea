"""From a series' polynomial equation to a recurrence for its terms, by exact algebra.

The derivatives of y all lie in the field that y generates, which has finite dimension over the
rational functions. So some of them are linearly dependent: that is a differential equation, and its
coefficient of x^n is the recurrence.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import count
from math import prod
from typing import Any, NamedTuple

from flint import fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

from ncdigraphs._errors import LimitError

# Limits on the equation's degree in y, and on (degree in y - 1) * (degree in x).
MAX_DEGREE, MAX_SIZE = 9, 200

_RING = fmpz_mpoly_ctx.get(("z", "x"), "lex")


class Recurrence(NamedTuple):
    """The sum of p[k][j] * n^j * a(n - k) is 0 from n = `start` on, and p[0] is never 0 there."""

    coefficients: list[list[int]]
    start: int

    def to_data(self) -> Any:
        return self

    @classmethod
    def from_data(cls, data: Any) -> "Recurrence":
        return cls(*data)


def find_recurrence(equation: list[list[int]]) -> Recurrence:
    if len(equation) > MAX_DEGREE + 1 or (len(equation) - 2) * (len(equation[0]) - 1) > MAX_SIZE:
        raise LimitError(
            f"an equation of degree {len(equation) - 1} in y and {len(equation[0]) - 1} in x "
            "is past the limit for a recurrence"
        )
    constant, *by_derivative = _differential_equation(equation)
    # In x^j times the k-th derivative of y, the coefficient of x^m is
    # i (i - 1) ... (i - k + 1) a(i), where i = m + k - j.
    terms = [
        (k - j, k, number)
        for k, factor in enumerate(by_derivative)
        for j, number in enumerate(factor.coeffs())
        if number
    ]
    top, bottom = max(terms)[0], min(terms)[0]
    factors = [fmpz_poly([]) for _ in range(top - bottom + 1)]
    for shift, k, number in terms:
        back = top - shift
        factors[back] += number * prod(fmpz_poly([-back - at, 1]) for at in range(k))
    roots = (int(root) for root, _ in factors[0].roots())
    start = 1 + max(top - bottom, constant.degree() + top, *roots)
    factors = _primitive(factors)
    sign, size = (1 if factors[0].coeffs()[-1] > 0 else -1), max(map(len, factors))
    return Recurrence([[sign * int(factor[j]) for j in range(size)] for factor in factors], start)


def _differential_equation(equation: list[list[int]]) -> list[fmpz_poly]:
    """Polynomials in x that combine 1, y, y', y'', ... to 0."""
    degree, (z, _) = len(equation) - 1, _RING.gens()
    *lower, leading = (_in_x(fmpz_poly(row)) for row in equation)
    # z = leading * y is a root of a monic polynomial, by which one can divide.
    monic = sum(
        (row * leading ** (degree - 1 - i) * z**i for i, row in enumerate(lower)), z**degree
    )

    def vector(element: fmpz_mpoly) -> list[fmpz_poly]:
        terms = (element % monic).to_dict()
        height = max((j for _, j in terms), default=0)
        return [fmpz_poly([terms.get((i, j), 0) for j in range(height + 1)]) for i in range(degree)]

    # z' = above / below, from the derivative of its equation.
    parts = [*(monic.derivative(0) * z**i for i in range(degree)), monic.derivative(1)]
    *powers, below = map(_in_x, _dependence(map(vector, parts)))
    above = sum((factor * z**i for i, factor in enumerate(powers)), 0 * z)
    denominators = []

    def derivatives() -> Iterator[list[fmpz_poly]]:
        yield vector(z**0)
        top, bottom = z % monic, leading
        for _ in count():
            denominators.append(vector(bottom)[0])
            yield vector(top)
            change = top.derivative(1) * below + top.derivative(0) * above
            top = (change * bottom - top * bottom.derivative(1) * below) % monic
            bottom *= bottom * below
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common

    constant, *factors = _dependence(derivatives())
    return _primitive([constant, *(a * b for a, b in zip(factors, denominators, strict=True))])


def _in_x(polynomial: fmpz_poly) -> fmpz_mpoly:
    return _RING.from_dict({(0, j): c for j, c in enumerate(polynomial.coeffs()) if c})


def _primitive(polynomials: list[fmpz_poly]) -> list[fmpz_poly]:
    common = reduce(fmpz_poly.gcd, polynomials)
    return [polynomial // common for polynomial in polynomials]


def _dependence(vectors: Iterable[list[fmpz_poly]]) -> list[fmpz_poly]:
    """Take vectors until they are linearly dependent, and give the coefficients that show it."""
    rows: list[tuple[int, list[fmpz_poly]]] = []
    for vector in vectors:
        # Gaussian elimination. A row is a vector, then its coefficients over the given vectors.
        size, zero = len(vector), fmpz_poly([])
        row = [*vector, *(zero + (at == len(rows)) for at in range(size + 1))]
        for pivot, earlier in rows:
            mine, theirs = _primitive([row[pivot], earlier[pivot]])
            row = _primitive([a * theirs - b * mine for a, b in zip(row, earlier, strict=True)])
        if not any(row[:size]):
            return row[size : size + len(rows) + 1]
        rows.append((next(at for at in range(size) if row[at]), row))
    raise AssertionError("there are more vectors than dimensions")
