"""A formula's public attributes, read by their definitions."""

import math

import pytest
from flint import fmpz_mpoly_ctx, fmpz_poly

from ncdigraphs.families import methods


def by_grammar(family, last):
    """a(0), a(1), ... a(last)."""
    return [0, *methods.counts(family._definition, range(1, last + 1), "grammar")]


def continued(formula, last):
    """a(0), a(1), ... a(last), from the recurrence and as few first terms as it needs."""
    terms = [0, *formula.first_terms[: formula.recurrence_from - 1]]
    factors = [fmpz_poly(p) for p in formula.recurrence]
    for n in range(len(terms), last + 1):
        leading, *others = (int(factor(n)) for factor in factors)
        term, rest = divmod(-sum(p * terms[n - k] for k, p in enumerate(others, 1)), leading)
        assert rest == 0
        terms.append(term)
    return terms[: last + 1]


def check_equation(formula, terms):
    y, total = fmpz_poly(terms), fmpz_poly([])
    for row in reversed(formula.equation):
        total = total.mul_low(y, len(terms)) + fmpz_poly(row)
    assert total == 0
    coefficients = {(i, j): c for i, row in enumerate(formula.equation) for j, c in enumerate(row)}
    content, factors = fmpz_mpoly_ctx.get(("y", "x")).from_dict(coefficients).factor()
    assert abs(content) == 1 and [power for _, power in factors] == [1]


def check(family, last):
    """Hold the equation and the recurrence to the grammar's counts."""
    formula, terms = family.formula(), by_grammar(family, last)
    assert formula.notes["equation"].startswith("proved")
    check_equation(formula, terms)
    assert continued(formula, last) == terms
    return formula


def check_closed_form(formula, terms):
    closed = formula.closed_form
    assert (closed is not None) == (formula.growth <= 1)
    for n in range(closed["from"], len(terms)) if closed else ():
        row = closed["polynomials"][n % len(closed["polynomials"])]
        assert sum(c * n**j for j, c in enumerate(row)) == closed["denominator"] * terms[n]


def check_asymptotics(formula, terms, rel=1e-4, root=2):
    """Extrapolate a(n) over its estimate to n = infinity, as a polynomial in n^(-1 / root).

    Each residue modulo 12 periods is taken by itself, in case the true period is a longer one.
    """
    period, last = formula.period, len(terms) - 1
    assert formula.growth == max(each["growth"] for each in formula.residues)
    for shorter in range(1, period):
        assert formula.residues != formula.residues[:shorter] * (period // shorter)
    stride = math.lcm(period, 12)
    for top in range(last, last - stride, -1):
        growth, exponent, constant = formula.residues[top % period].values()
        sizes = [top - stride * (step * last // 10 // stride) for step in range(7)]
        if not growth:
            assert not any(terms[n] for n in sizes) and exponent is constant is None
            continue
        limit = sum(
            math.exp(math.log(terms[n]) - n * math.log(growth) - exponent * math.log(n))
            * math.prod(1 / (1 - (m / n) ** (1 / root)) for m in sizes if m != n)
            for n in sizes
        )
        assert limit == pytest.approx(constant, rel=rel, abs=0)


def check_all(family, last=100, far=2000, **tolerance):
    """Hold every statement to the grammar's counts, which the recurrence continues to `far`."""
    formula = check(family, last)
    terms = continued(formula, far)
    check_closed_form(formula, terms)
    check_asymptotics(formula, terms, **tolerance)
    return formula
