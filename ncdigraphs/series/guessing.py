"""Finding polynomial identities between series from their first terms: modulo primes, and then over
the rationals. Nothing here is proved.
"""

from collections.abc import Callable, Iterator, Sequence
from math import isqrt
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz, nmod_mat, nmod_poly

# Polynomials in a series and x.
RING = fmpq_mpoly_ctx.get(("y", "x"), "lex")

_MAX_PRIMES = 100

# A polynomial's degree in the series, and its degree in x, which is called its height.
Shape = tuple[int, int]


def primes() -> Iterator[int]:
    return (number for number in range(2**25 - 1, 2, -2) if fmpz(number).is_prime())


def terms_for(shape: Shape) -> int:
    """How many terms a guess needs: one for each coefficient, and more to rule out a chance fit."""
    return (shape[0] + 1) * (shape[1] + 1) * 9 // 8 + 12


def monomials(series: nmod_poly, shape: Shape, count: int) -> list[list[int]]:
    """The first terms of each series^i * x^j within the shape, with j running fastest."""
    rows, power = [], nmod_poly([1], series.modulus())
    for _ in range(shape[0] + 1):
        terms = first_terms(power, count)
        rows += [[0] * shift + terms[: count - shift] for shift in range(shape[1] + 1)]
        power = power.mul_low(series, count)
    return rows


def first_terms(series: nmod_poly, count: int) -> list[int]:
    terms = list(map(int, series.coeffs()[:count]))
    return terms + [0] * (count - len(terms))


def relations(rows: list[list[int]], prime: int) -> list[list[int]]:
    """A basis of the linear relations among the rows. Each has a 1 as its last nonzero entry."""
    basis, nullity = nmod_mat(rows, prime).transpose().nullspace()
    return [[int(basis[row, column]) for row in range(len(rows))] for column in range(nullity)]


def smallest_shape(series: nmod_poly, count: int, degrees: range) -> Shape | None:
    """The shape of the lowest polynomial that vanishes on `count` terms, if there is one."""
    for degree in degrees:
        # The greatest height that `terms_for` allows with this many terms.
        height = (count - 12) * 8 // 9 // (degree + 1) - 1
        rows = monomials(series, (degree, height), count) if height >= 0 else []
        # The relations are that polynomial times the powers of x that fit.
        if rows and (nullity := len(rows) - nmod_mat(rows, series.modulus()).rank()):
            return degree, max(0, height - nullity + 1)
    return None


def lift(solve: Callable[[int], Sequence[int] | None]) -> list[fmpq] | None:
    """Recover rational numbers from their residues, which `solve` gives for any prime.

    Primes are added by the Chinese remainder theorem until a new one confirms the numbers.
    """
    residues: list[int] = []
    numbers, modulus, failures = None, 1, 0
    for _, prime in zip(range(_MAX_PRIMES), primes(), strict=False):
        if (found := solve(prime)) is None:
            if (failures := failures + 1) > 1:  # One prime can be unlucky.
                return None
            continue
        if numbers and all(
            (q.p - r * q.q) % prime == 0 for q, r in zip(numbers, found, strict=True)
        ):
            return numbers
        inverse, olds = pow(modulus, -1, prime), residues or [0] * len(found)
        residues = [
            a + modulus * ((b - a) * inverse % prime) for a, b in zip(olds, found, strict=True)
        ]
        modulus *= prime
        numbers = _rationals(residues, modulus)
    return None


def _rationals(residues: list[int], modulus: int) -> list[fmpq] | None:
    """Wang's rational reconstruction. The numbers mostly share one denominator, so each residue is
    first multiplied by the denominators found so far.
    """
    numbers, common, bound = [], 1, isqrt(modulus // 2)
    for residue in residues:
        (before, remainder), (earlier, factor) = (modulus, residue * common % modulus), (0, 1)
        while remainder > bound:
            quotient = before // remainder
            before, remainder = remainder, before - quotient * remainder
            earlier, factor = factor, earlier - quotient * factor
        numbers.append(fmpq(remainder, factor * common))
        if (common := common * abs(factor)) > bound:
            return None
    return numbers


def polynomial(coefficients: Sequence[Any], height: int) -> fmpq_mpoly:
    """From its coefficients, in the order of `monomials`."""
    return RING.from_dict({divmod(at, height + 1): c for at, c in enumerate(coefficients) if c})
