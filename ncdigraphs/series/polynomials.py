"""The exact closed form of counts that are a polynomial in n for each residue of n."""

from math import lcm
from typing import NamedTuple

from flint import fmpq_mat, fmpz_poly


class Polynomials(NamedTuple):
    """From n = `start` on, a(n) is the sum of c[n % len(c)][j] * n^j, over the denominator."""

    coefficients: list[list[int]]
    denominator: int
    start: int


def find_polynomials(equation: list[list[int]]) -> Polynomials | None:
    """They exist if the series is rational, and all its poles are roots of unity."""
    if len(equation) != 2:
        return None
    top, bottom = -fmpz_poly(equation[0]), fmpz_poly(equation[1])
    factors = bottom.factor()[1]
    # The order of each factor's roots, or 0 if they are not roots of unity.
    if not (period := lcm(*(int(factor.is_cyclotomic()) for factor, _ in factors))):
        return None
    size = max((int(power) for _, power in factors), default=1)
    start = max(1, top.degree() - bottom.degree() + 1)
    stop = start + period * size
    terms: list[int] = []
    for n in range(stop):
        earlier = sum(bottom[k] * terms[n - k] for k in range(1, min(n, bottom.degree()) + 1))
        terms.append(int((top[n] - earlier) // bottom[0]))

    rows = []
    for residue in range(period):
        sizes = range(start + (residue - start) % period, stop, period)
        powers = fmpq_mat([[n**j for j in range(size)] for n in sizes])
        rows.append(powers.solve(fmpq_mat([[terms[n]] for n in sizes])).entries())
    numerators, denominator = fmpq_mat(rows).numer_denom()
    return Polynomials(
        [list(map(int, row)) for row in numerators.tolist()], int(denominator), start
    )
