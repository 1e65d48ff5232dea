import json
import math
import shutil
from math import comb

import pytest
from flint import fmpq, fmpz_poly

import ncdigraphs as nc
from ncdigraphs.families.automata import grammar_of
from ncdigraphs.series import equation
from ncdigraphs.series.system import System
from tests import oracle
from tests.series.checks import by_grammar, check, check_all, check_asymptotics, continued
from tests.series.families import axiom
from tests.support import EXAMPLES, ncfst, needs, refusal, run


@pytest.mark.parametrize("number", range(oracle.DISTINCT_FAMILIES))
def test_every_noncrossing_family(number):
    axioms = oracle.distinct_families()[number]
    family = nc.family(oracle.name_of(axioms))
    formula = family.formula()
    assert formula.period == 1
    assert formula.residues == [
        {"growth": formula.growth, "exponent": formula.exponent, "constant": formula.constant}
    ]
    if "unambiguous" in axioms and set(axioms) <= {"unambiguous", "connected", "oriented"}:
        assert formula.equation is formula.recurrence is formula.recurrence_from is None
        assert "past the limit" in formula.notes["equation"]
        check_asymptotics(formula, by_grammar(family, 200), root=1)
    else:
        # At most 200 terms found the equation, and most took 80.
        check_all(family, 300, far=1000, root=1, rel=3e-6)
        assert family.count(1000) == continued(formula, 1000)[-1]
        assert formula.growth or family.count(3) == 0


def test_the_known_undirected_cases():
    """Flajolet and Noy (1999)."""
    rates = {"tree": 27 / 4, "connected-graph": 6 * 3**0.5, "graph": 6 + 4 * 2**0.5}
    for name, rate in rates.items():
        assert nc.family(name).formula().growth == pytest.approx(rate, rel=1e-10)
    assert nc.family("forest").formula().growth == pytest.approx(8.2246915, abs=5e-8)
    trees = nc.family("tree").formula()
    assert trees.constant == pytest.approx(1 / (9 * (3 * math.pi) ** 0.5), rel=1e-6)
    assert nc.family("out-tree").formula().exponent == -0.5


@pytest.mark.parametrize("name", ["graph+mh4", "out-tree+mh4"])
def test_growth_with_crossing_arcs(name):
    from ncdigraphs.series.asymptotics import find_asymptotics

    family = nc.family(name)
    found, terms = (
        find_asymptotics(System.of(grammar_of(family._definition))),
        by_grammar(family, 120),
    )
    # Richardson's extrapolation of the ratios of exact counts.
    ratios = {n: fmpq(terms[n + 1], terms[n]) for n in range(100, 116)}
    limit = sum(
        ratio * math.prod(fmpq(n, n - m) for m in ratios if m != n) for n, ratio in ratios.items()
    )
    assert found.growth == pytest.approx(float(limit), rel=1e-8)


@pytest.mark.parametrize("file", ["two-dependents.foma", "bipartite.mso"])
def test_users_axioms(file):
    check(nc.family("polytree", EXAMPLES / file), 300)


def test_a_guess_that_only_fits_the_first_terms_is_not_proved(axiom_file, monkeypatch):
    """Up to 100 vertices, this family is that of the graphs with no arc."""
    path = axiom_file("define Constraint Gap* | Gap^100 Sigma* ;")
    grammar = grammar_of(nc.family("tree+oriented", path)._definition)
    family = nc.family("graph", path)
    assert equation.find_equation(grammar).is_proved
    monkeypatch.setattr(equation, "MAX_TERMS", 80)
    monkeypatch.setattr(equation, "_MAX_ROOT_TERMS", 200)
    formula = family.formula()
    assert formula.equation == [[0, 1], [-1, 1]]
    assert formula.notes["recurrence"] == "not proved; it fits the first 80 terms"
    with pytest.raises(nc.LimitError, match="no proved recurrence"):
        family.count(6000)


def test_a_wrong_equation_fails_the_proof():
    grammar = grammar_of(nc.family("dag")._definition)
    system, (y, x) = System.of(grammar), equation.RING.gens()
    right = (x + 1) * y**3 + (x**3 - 2 * x) * y**2 + 2 * x**3 * y + x**3
    verdicts = [
        equation._is_proved(guess, grammar, system, lambda prime, count: system.terms(count, prime))
        for guess in (right, right + x**500)
    ]
    assert verdicts == [True, False]


def test_far_counts():
    n = 30_000
    assert nc.family("tree").count(n) == comb(3 * n - 3, n - 1) // (2 * n - 1)
    dag = nc.family("dag")
    assert dag.count(6000) == continued(dag.formula(), 6000)[-1]
    lines = ncfst("count", "-f", "dag", "-n", "2..600", "--format", "b-file").stdout.splitlines()
    assert lines == [f"{n} {count}" for n, count in enumerate(by_grammar(dag, 600))][2:]
    assert (
        ncfst("count", "-f", "forest+oriented", "-n", "999999..1000000").stdout
        == "999999\t1\n1000000\t1\n"
    )
    assert "1000000 vertices" in refusal("count", "-f", "dag", "-n", 1_000_001)


def test_the_json_has_the_attributes():
    record, formula = (
        json.loads(ncfst("formula", "-f", "dag", "--format", "json").stdout),
        nc.family("dag").formula(),
    )
    assert record.pop("family") == "dag"
    assert record == {key: getattr(formula, key) for key in record}
    assert {"equation", "recurrence", "recurrence_from", "growth", "exponent", "constant"} < {
        *record
    }


def test_the_text_is_what_the_numbers_say():
    family = nc.family("connected-dag")
    lines, terms = str(family.formula()).replace("^", "**").splitlines(), by_grammar(family, 30)
    polynomial, recurrence = (line.partition(" = 0")[0] for line in lines if " = 0" in line)
    assert eval(recurrence, {"a": terms.__getitem__, "n": 30}) == 0
    assert eval(polynomial, {"x": fmpz_poly([0, 1]), "y": fmpz_poly(terms)}).truncate(31) == 0


@needs("pdflatex")
def test_the_latex_compiles_whatever_the_file_is_called(tmp_path, axiom_file):
    path = shutil.copy(EXAMPLES / "rightward.foma", tmp_path / "a_%{$.foma")
    ncfst("formula", "-f", "dag", "--axioms", path, "-o", tmp_path / "formula.tex")
    periodic = axiom_file(axiom("EvenSize and OneArc"), "mine.mso")
    ncfst("formula", "-f", periodic, "-o", tmp_path / "even.tex")
    document = r"\documentclass{article}\begin{document}\input{formula}\input{even}\end{document}"
    (tmp_path / "main.tex").write_text(document)
    run("pdflatex", "-halt-on-error", "main.tex", cwd=tmp_path)
    assert "a(n)" in run("pdftotext", "main.pdf", "-", cwd=tmp_path)
