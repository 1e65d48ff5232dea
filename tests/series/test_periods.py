"""Periodic, polynomial and finite families, and what is left when a part cannot be found."""

import json
import math
from math import comb

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.series import asymptotics, components, equation, recurrence
from ncdigraphs.series.system import System
from tests.series.checks import by_grammar, check_all, check_asymptotics, check_equation
from tests.series.families import axiom, random_family
from tests.support import ncfst

NONE = (0, None, None)
GRAPHS = (11.656854249, -1.5, 0.01192053)
HALF = (
    "OneArc and forall x, y : x -> y implies x = first "
    "and exists X : Odd(X) and forall z : z in X iff z <= y"
)


@pytest.fixture
def family_of(axiom_file):
    return lambda constraint: nc.family("digraph", axiom_file(axiom(constraint), "mine.mso"))


@pytest.mark.parametrize(
    ("constraint", "residues"),
    [
        ("first != first", [NONE]),
        ("forall x : x = first or x = last", [NONE]),
        ("EvenSize and exists<=4 x : x = x", [NONE]),
        ("Star", [(2, 0, 0.5)]),
        ("OneArc", [(1, 2, 1)]),
        ("EvenSize and NoArc", [(1, 0, 1), NONE]),
        ("not EvenSize and NoArc", [NONE, (1, 0, 1)]),
        ("EvenSize and OneArc", [(1, 2, 1), NONE]),
        ("not EvenSize and OneArc", [NONE, (1, 2, 1)]),
        ("EvenSize and Inverse", [GRAPHS, NONE]),
        # The ripple dies away, by a power of n and then exponentially.
        (HALF, [(1, 1, 0.5)]),
        ("Star or (EvenSize and OneArc)", [(2, 0, 0.5)]),
        # The residues differ in the constant, in the exponent, and in the growth.
        ("Star and (EvenSize or not first -> last)", [(2, 0, 0.5), (2, 0, 0.25)]),
        ("NoArc or (OneMod3 and OneArc)", [(1, 0, 1), (1, 2, 1), (1, 0, 1)]),
        ("(EvenSize and Inverse) or Star", [GRAPHS, (2, 0, 0.5)]),
    ],
)
def test_the_asymptotics_of_each_residue(constraint, residues, family_of):
    formula = check_all(family_of(constraint), far=1000)
    assert [tuple(each.values()) for each in formula.residues] == residues
    assert formula.period == len(residues) and formula.growth == max(each[0] for each in residues)
    overall = residues[0][1:] if len(residues) == 1 else (None, None)
    assert (formula.exponent, formula.constant) == overall
    assert ("finite" in formula.notes["asymptotics"]) == (residues == [NONE])


def test_a_ripple_shows_in_the_closed_form_only(family_of):
    formula = family_of(HALF).formula()
    assert formula.first_terms == [math.ceil(n / 2) for n in range(1, 11)]
    assert formula.closed_form == {"polynomials": [[0, 1], [1, 1]], "denominator": 2, "from": 1}
    assert str(formula).splitlines()[-5:] == [
        "  If n mod 2 = 0: a(n) = n/2 for n from 1 on",
        "  If n mod 2 = 1: a(n) = (n + 1)/2 for n from 1 on",
        "",
        "Asymptotics (computed from the grammar in floating point):",
        "  a(n) ~ 0.5 * n",
    ]


def test_each_format_has_each_residue(axiom_file):
    path = axiom_file(axiom("EvenSize and OneArc"), "mine.mso")
    text, latex, record = (
        ncfst("formula", "-f", path, "--format", form).stdout for form in ("text", "latex", "json")
    )
    assert "If n mod 2 = 0: a(n) = n^2 - n + 1 for n from 1 on" in text
    assert "If n mod 2 = 0: a(n) ~ 1.0 * n^2\n  If n mod 2 = 1: a(n) = 0 for all large n" in text
    assert r"If $n \bmod 2 = 0$: $a(n) = n^{2} - n + 1$" in latex
    assert r"If $n \bmod 2 = 0$: $a(n) \sim 1.0 \cdot n^{2}$" in latex
    assert r"If $n \bmod 2 = 1$: $a(n) = 0$" in latex and "textasciicircum" not in latex
    record = json.loads(record)
    assert record["period"] == 2 and record["residues"] == [
        {"growth": 1, "exponent": 2, "constant": 1},
        {"growth": 0, "exponent": None, "constant": None},
    ]
    assert record["closed_form"]["polynomials"] == [[1, -1, 1], [0, 0, 0]]


# The seeds whose formulas end at a stated limit: the part that is left out, and its note.
PAST_A_LIMIT = {
    3: ("recurrence", "an equation of degree 8 in y and 54 in x is past the limit"),
    10: ("equation", "it is past the limit of degree 12 in y, or too long for 640 terms"),
}


@pytest.mark.parametrize("seed", range(14))
def test_random_formulas(seed, axiom_file, monkeypatch, tmp_path):
    family = nc.family("digraph", axiom_file(random_family(seed), "mine.mso"))
    if seed not in PAST_A_LIMIT:
        check_all(family)
        return
    formula, terms = family.formula(), by_grammar(family, 300)
    # Seed 3's equation takes 17 s to prove, so here it is only held to the counts.
    monkeypatch.setattr(equation, "_is_proved", lambda *_: False)
    monkeypatch.setenv("NCFST_CACHE", str(tmp_path))
    part, cause = PAST_A_LIMIT[seed]
    assert formula.notes[part].startswith(f"left out: {cause}")
    assert getattr(formula, part) is formula.recurrence is None
    if part != "equation":
        check_equation(formula, terms)
    check_asymptotics(formula, terms, root=1)


def system_of(*equations):
    """Each unknown is a list of terms: "x", an unknown's number (times x), or two numbers."""
    pairs = sorted({term for terms in equations for term in terms if isinstance(term, tuple)})

    def times(terms):
        return np.array([[own.count(term) for term in terms] for own in equations], np.int64)

    numbers, (left, right) = range(len(equations)), np.array(pairs, np.int64).reshape(-1, 2).T
    return System(list(numbers), times(pairs), left, right, times(numbers), times("x")[:, 0], 0)


def test_a_square_root_within_a_square_root():
    """With v = x + v^2, the series u = v^2 + u^2 is 1/2 - (1 - 4x)^(1/4) / sqrt(2) + ..."""
    found = asymptotics.find_asymptotics(system_of([(1, 1), (0, 0)], ["x", (1, 1)]))
    constant = -(2**-0.5) / 4 / math.gamma(-1 / 4)
    assert found.residues == [pytest.approx((4, -1.25, constant), rel=1e-6)]


def test_a_polynomial_of_high_degree():
    """The series is (x / (1 - x))^41, so a(n) is n - 2 choose 40."""
    found = asymptotics.find_asymptotics(system_of(*([k, k + 1] for k in range(40)), ["x", 40]))
    assert found.residues == [pytest.approx((1, 40, 1 / math.factorial(40)), rel=1e-6, abs=0)]


def test_a_leading_term_that_takes_over_late():
    """The series is x v + x^100 v^2, with v = x / (1 - 2x). The first leads until n is 2^100."""
    delays = ([k + 1] for k in range(2, 101))
    found = asymptotics.find_asymptotics(system_of([1, 2], ["x", 1, 1], *delays, [(1, 1)]))
    assert found.residues == [pytest.approx((2, 1, 2**-103), rel=1e-6, abs=0)]


def test_far_counts_of_a_polynomial_family(family_of):
    family = family_of("EvenSize and Short and Rightward and exists=3 x : exists y : x -> y")
    assert [family.count(n) for n in (6000, 6001)] == [comb(5999, 3), 0]


@pytest.mark.parametrize(
    ("module", "function", "missing"),
    [
        (asymptotics, "find_asymptotics", {"asymptotics"}),
        (recurrence, "find_recurrence", {"recurrence"}),
        (equation, "find_equation", {"equation", "recurrence"}),
    ],
)
def test_a_failure_in_one_part_leaves_the_others(module, function, missing, monkeypatch, tmp_path):
    formula = nc.family("tree").formula()
    monkeypatch.setenv("NCFST_CACHE", str(tmp_path))
    monkeypatch.setattr(module, function, lambda _: np.linalg.inv(np.zeros((2, 2))))
    assert {part for part, note in formula.notes.items() if "left out" in note} == missing
    assert "the computation failed (Singular matrix)" in str(formula)
    assert (formula.growth == 6.75) == ("asymptotics" not in missing)
    assert (formula.equation is None) == ("equation" in missing)


def test_a_grammar_too_large_to_split_still_has_its_growth(family_of, monkeypatch, tmp_path):
    formula = family_of("EvenSize and Star").formula()
    monkeypatch.setenv("NCFST_CACHE", str(tmp_path))
    monkeypatch.setattr(components, "MAX_PRODUCTS", 1)
    assert (formula.growth, formula.period, formula.residues) == (2, None, None)
    assert str(formula).endswith("too large to split by n mod 2):\n  growth = 2.0")
