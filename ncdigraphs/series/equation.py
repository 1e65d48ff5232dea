"""The minimal polynomial of a family's series: guessed from its terms, and proved from the grammar.

The proof writes every unknown of the grammar's system as a rational function of x and of one root
t of a polynomial, and checks the system's equations there. The system has only one solution in
power series, so these are the unknowns, and the guess can be checked in the same way.

Below, `field` is the minimal polynomial of t, and `table` gives the first terms of the unknowns.
"""

import random
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq_mat, fmpq_mpoly, fmpq_poly, nmod_poly

from ncdigraphs.grammar.counting import count_table
from ncdigraphs.grammar.rules import Grammar
from ncdigraphs.series import guessing
from ncdigraphs.series.guessing import RING, Shape, lift, monomials, relations, terms_for
from ncdigraphs.series.system import Ints, System

MAX_DEGREE, MAX_TERMS = 12, 640
# The root t may need a larger polynomial than y does.
_MAX_ROOT_DEGREE, _MAX_ROOT_TERMS = 18, 1280
# t is a sum of the unknowns with random weights, which on each try go up to one of these numbers.
# Small weights keep the coefficients short.
_LARGEST_WEIGHTS = (9, 99, 999, 999)

# Given a prime and a count, that many first terms of a series, modulo the prime.
_Series = Callable[[int, int], nmod_poly]


class Equation(NamedTuple):
    """The sum of c[i][j] * y^i * x^j is 0. There are no coefficients if none was found."""

    coefficients: list[list[int]]
    is_proved: bool
    terms: int  # How many terms of the series the guess was made from.

    def to_data(self) -> Any:
        return self

    @classmethod
    def from_data(cls, data: Any) -> "Equation":
        return cls(*data)


def find_equation(grammar: Grammar) -> Equation:
    system = System.of(grammar)
    table = cache(lambda prime, count: system.terms(count, prime))

    def family(prime: int, count: int) -> nmod_poly:
        return nmod_poly([0, system.empty, *table(prime, count)[0, 1:-1].tolist()], prime)

    for count in _term_counts(MAX_TERMS):
        found = Equation([], False, count)
        if guess := _guess(family, count, range(1, MAX_DEGREE + 1)):
            found = Equation(_coefficients(guess), _is_proved(guess, grammar, system, table), count)
        if found.is_proved:
            break
    return found


def _term_counts(most: int) -> list[int]:
    """How many terms to guess from, on each try."""
    return [count for count in (80, 200, 640, 1280) if count <= most]


def _guess(series: _Series, count: int, degrees: range) -> fmpq_mpoly | None:
    shape = guessing.smallest_shape(series(next(guessing.primes()), count), count, degrees)
    if shape is None:
        return None

    def solve(prime: int) -> list[int] | None:
        found = relations(monomials(series(prime, count), shape, count), prime)
        return found[0] if len(found) == 1 else None

    numbers = lift(solve)
    guess = guessing.polynomial(numbers or [], shape[1])
    return guess if numbers and [power for _, power in guess.factor()[1]] == [1] else None


def _coefficients(polynomial: fmpq_mpoly) -> list[list[int]]:
    """As whole numbers. They have no common factor, since a guess has a coefficient that is 1."""
    height = polynomial.degrees()[1]
    fractions = fmpq_mat([[row[j] for j in range(height + 1)] for row in _rows(polynomial)])
    whole, _ = fractions.numer_denom()
    return [list(map(int, row)) for row in whole.tolist()]


def _is_proved(
    guess: fmpq_mpoly, grammar: Grammar, system: System, table: Callable[[int, int], Ints]
) -> bool:
    """Whether the proof at the top of this module succeeds.

    Almost any weighted sum of the unknowns can be t. With unlucky weights, poles cancel or the sum
    generates too small a field, and other weights are tried.
    """
    chance, degree = random.Random(0), guess.degrees()[0]
    tries = [[chance.randint(1, most) for _ in system.nonterminals] for most in _LARGEST_WEIGHTS]
    for count in _term_counts(_MAX_ROOT_TERMS):
        for weights in tries:
            root = partial(_weighted_sum, weights, table)
            field = _guess(root, count, range(degree, _MAX_ROOT_DEGREE + 1, degree))
            if not field:
                break
            numerators = _numerators(field, root, table)
            if numerators and _solves(system, field, numerators):
                derivative = field.derivative(0)
                y = RING.gen(1) * (system.empty * derivative + numerators[0])
                is_root = _substituted(guess, y, derivative) % field == 0
                return is_root and _has_series_root(grammar, system, weights, field, numerators)
    return False


def _weighted_sum(
    weights: list[int], table: Callable[[int, int], Ints], prime: int, count: int
) -> nmod_poly:
    return nmod_poly((np.array(weights) @ table(prime, count) % prime).tolist(), prime)


def _numerators(
    field: fmpq_mpoly, root: _Series, table: Callable[[int, int], Ints]
) -> list[fmpq_mpoly] | None:
    """For each unknown u, the polynomial in t and x that is u times the derivative of `field`."""
    degree, height = map(int, field.degrees())
    shape: Shape = degree - 1, height
    count, size = terms_for((degree, height)), degree * (height + 1)

    def solve(prime: int) -> list[int] | None:
        series, derivative = root(prime, count), nmod_poly([], prime)
        for row in reversed(_rows(field.derivative(0))):
            residues = [int(number.p) * pow(int(number.q), -1, prime) for number in row.coeffs()]
            derivative = derivative.mul_low(series, count) + nmod_poly(residues, prime)
        unknowns = (nmod_poly(terms, prime) for terms in table(prime, count).tolist())
        wanted = [
            guessing.first_terms(-derivative.mul_low(each, count), count) for each in unknowns
        ]
        found = relations(monomials(series, shape, count) + wanted, prime)
        if len(found) != len(wanted) or not found[0][size]:
            return None
        return [number for relation in found for number in relation[:size]]

    numbers = lift(solve) or []
    return [
        guessing.polynomial(numbers[at : at + size], height) for at in range(0, len(numbers), size)
    ]


def _rows(polynomial: fmpq_mpoly) -> list[fmpq_poly]:
    """For each power of y (or t), its coefficient: a polynomial in x."""
    terms, (degree, height) = polynomial.to_dict(), polynomial.degrees()
    return [fmpq_poly([terms.get((i, j), 0) for j in range(height + 1)]) for i in range(degree + 1)]


def _solves(system: System, field: fmpq_mpoly, numerators: list[fmpq_mpoly]) -> bool:
    """Whether the numerators, over the derivative of `field`, solve the system at its roots."""
    derivative, x = field.derivative(0), RING.gen(1)
    pairs = [numerators[a] * numerators[b] for a, b in zip(system.left, system.right, strict=True)]

    def combination(row: Ints, parts: list[fmpq_mpoly]) -> fmpq_mpoly:
        return sum((int(row[at]) * parts[at] for at in np.flatnonzero(row)), 0 * x)

    for own, products, shifts, leaves in zip(
        numerators, system.products, system.shifts, system.leaves, strict=True
    ):
        gaps = combination(shifts, numerators) + int(leaves) * derivative
        if (combination(products, pairs) + derivative * (x * gaps - own)) % field != 0:
            return False
    return True


def _substituted(
    polynomial: fmpq_mpoly, numerator: fmpq_mpoly, denominator: fmpq_mpoly
) -> fmpq_mpoly:
    """The polynomial at y = numerator / denominator, with the denominators cleared."""
    total, power = 0 * numerator, denominator**0
    for row in reversed(_rows(polynomial)):
        in_x = RING.from_dict({(0, j): c for j, c in enumerate(row.coeffs()) if c})
        total, power = total * numerator + in_x * power, power * denominator
    return total


def _has_series_root(
    grammar: Grammar,
    system: System,
    weights: list[int],
    field: fmpq_mpoly,
    numerators: list[fmpq_mpoly],
) -> bool:
    """Whether `field` has a root in power series at which no unknown has a constant term.

    By Hensel's lemma, if field(t) = O(x^N), and the lowest power in field'(t) is x^v with
    v < N / 2, then some root agrees with the series t below x^(N - v).
    """
    for count in (2**power for power in range(3, 11)):
        counts = count_table(grammar, count - 1)
        t = sum(
            (w * fmpq_poly(counts[at]) for w, at in zip(weights, system.nonterminals, strict=True)),
            fmpq_poly([]),
        )

        def order(polynomial: fmpq_mpoly, t: fmpq_poly = t, count: int = count) -> int:
            value = reduce(
                lambda total, row: (total * t + row).truncate(count), _rows(polynomial)[::-1], 0 * t
            )
            return next((power for power, number in enumerate(value.coeffs()) if number), count)

        if 2 * (v := order(field.derivative(0))) < count:
            return order(field) == count and all(order(each) > v for each in numerators)
    return False
