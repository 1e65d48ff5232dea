import json
import random
from itertools import compress

import pytest

import ncdigraphs as nc
from ncdigraphs.graphs.properties import WITNESS_AGAINST
from ncdigraphs.logic.evaluation import holds
from ncdigraphs.rules.shipped import FORMULAS
from tests.logic.formulas import formula_of, random_axiom
from tests.oracle import members


def telling_axiom(seed):
    """Most random formulas are always true or always false. This one is neither."""
    chance = random.Random(seed)
    while True:
        text = random_axiom(chance)
        if len(set(holds(formula_of(text), members([], 3)))) == 2:
            return text


@pytest.mark.parametrize("seed", range(40))
def test_random_formulas_against_the_evaluator(seed, axiom_file):
    # One formula in six is taken as it comes, so that constant ones are tried too.
    text = telling_axiom(seed) if seed % 6 else random_axiom(random.Random(seed))
    formula, family = formula_of(text), nc.family("digraph", axiom_file(text, "mine.mso"))
    for n in (1, 2, 3, 4):
        graphs = members([], n)
        expected = set(compress(graphs, holds(formula, graphs)))
        assert set(filter(family.__contains__, graphs)) == expected, text
        assert family.count(n) == len(expected)
    sources = [nc.family(name) for name in ("digraph", "dag", "out-forest")]
    for n in (5, 6):
        graphs = [g for f in [*sources, family] if f.count(n) for g in f.sample(n, 10, seed)]
        assert [graph in family for graph in graphs] == holds(formula, graphs), text


@pytest.mark.parametrize("axiom", FORMULAS)
def test_the_evaluator_against_the_properties(axiom):
    formula = formula_of(f"define Constraint {FORMULAS[axiom]} ;")
    for n in (1, 2, 3, 4):
        graphs = members([], n)
        assert holds(formula, graphs) == [not WITNESS_AGAINST[axiom](g) for g in graphs]


def test_the_counts_of_rooted(shared_data):
    expected = json.loads((shared_data / "crossing-expected.json").read_text())["counts"]["rooted"]
    assert [nc.family("rooted").count(n) for n in range(1, len(expected) + 1)] == expected


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("not Out and Acyclic or Inverse", "((not Out) and Acyclic) or Inverse"),
        ("Out implies Acyclic implies Inverse", "Out implies (Acyclic implies Inverse)"),
        (
            "Out or Rooted implies Acyclic iff Inverse",
            "((Out or Rooted) implies Acyclic) iff Inverse",
        ),
        ("Out and exists x : x -> last or Inverse", "Out and (exists x : (x -> last or Inverse))"),
        ("not exists x : x -> last and Inverse", "not (exists x : (x -> last and Inverse))"),
        ("not(Out)and(Inverse)", "(not Out) and Inverse"),
    ],
)
def test_how_operators_bind(text, same, axiom_file):
    one, other = (
        nc.family("digraph", axiom_file(f"define Constraint {each} ;", "mine.mso"))
        for each in (text, same)
    )
    assert one == other != nc.family("digraph")


def test_definitions_that_double_are_compiled_once(axiom_file):
    lines = [f"define D{i + 1}(x) D{i}(x) and D{i}(x) ;" for i in range(40)]
    text = "\n".join(
        ["define D0(x) first ->* x ;", *lines, "define Constraint forall x : D40(x) ;"]
    )
    family = nc.family("digraph", axiom_file(text, "mine.mso"))
    assert family == nc.family("rooted")
    assert family.count(3, "brute") == 32


def test_a_formula_that_grows_is_refused_by_its_part(axiom_file):
    steps = [
        f"define Far{2 * k}(x, y) exists z : Far{k}(x, z) and Far{k}(z, y) ;"
        for k in (1, 2, 4, 8, 16)
    ]
    text = "\n".join(
        [
            "define Far1(x, y) x -> y ;",
            *steps,
            "define Constraint exists x, y : Far32(x, y) ;",
        ]
    )
    with pytest.raises(nc.LimitError, match=r"mine\.mso:\d:\d+: 'exists z : Far.* is too large"):
        nc.family("digraph", axiom_file(text, "mine.mso"))


def test_too_much_work_and_too_many_variables_are_refused(axiom_file, monkeypatch):
    names = ", ".join(f"x{i}" for i in range(11))
    text = f"define Many({names}) x0 -> x1 ; define Constraint exists {names} : Many({names}) ;"
    with pytest.raises(nc.LimitError, match="more than 10 variables are free at once"):
        nc.family("digraph", axiom_file(text, "mine.mso"))
    monkeypatch.setattr("ncdigraphs.logic.compiler.MAX_WORK", 1_000_000)
    with pytest.raises(nc.LimitError, match="passes the limit of 1,000,000 steps"):
        nc.family("digraph", axiom_file("define Constraint not Unambiguous ;", "mine.mso"))


def test_a_compiled_formula_is_cached(axiom_file, monkeypatch):
    path = axiom_file("define Constraint first -> last or Inverse ;", "mine.mso")
    statement = nc.family("dag", path)._definition.statements[path]
    space = nc.family("dag")._definition.space
    monkeypatch.delattr("ncdigraphs.logic.compiler.FormulaCompiler")
    assert statement.classes.__wrapped__(statement, space) == statement.classes(space)
