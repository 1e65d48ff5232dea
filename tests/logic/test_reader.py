import re

import pytest

import ncdigraphs as nc
from ncdigraphs.logic.evaluation import holds
from tests.logic.formulas import formula_of


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Acylic", "2:1: Acylic is not defined; did you mean Acyclic"),
        ("acyclic", "did you mean Acyclic"),
        ("forall head : haed -> last", "2:15: the variable haed is unbound; did you mean head?"),
        ("x -> last", "2:1: the variable x is unbound; bind it"),
        ("(exists x : x -> last) and x = first", "2:28: the variable x is unbound"),
        ("exists X : X -> last", "2:12: X is a set, where a vertex belongs"),
        ("exists x : first in x", "2:21: x is a vertex, where a set belongs"),
        ("exists X : Edge(X, last)", "2:17: X is a set, where a vertex belongs"),
        ("Edge(first)", "wrong number of arguments for Edge(x, y)"),
        ("Out(first)", "wrong number of arguments for Out"),
        ("exists x : x", "x is a variable, not a formula"),
        ("exists first : Out", "first is a fixed vertex"),
        ("exists x, x : Out", "2:11: x is listed twice"),
        ("exsts x : Out", "2:7: 'x' is out of place; did you mean exists?"),
        ("exists x y : Out", "variables are separated by ','"),
        ("Out & Acyclic", "2:5: there is no '&': write and"),
        ("first <- last", "write y -> x"),
        ("first <=> last", "write iff"),
        ("first -[]-> last", "2:7: between -[ and ]-> come labels without spaces"),
        ("first -[nsubj obj]-> last", "labels without spaces, separated by |"),
        ("first -[nsubj |]-> last", "labels without spaces, separated by |"),
        ("first -[nsubj-> last", "a labelled arc is written x -[nsubj | csubj]-> y"),
        ("first -[nsubj]> last", "a labelled arc is written"),
        ("first - [nsubj] -> last", "a labelled arc is written"),
        ("exists X : X -[obj]-> last", "2:12: X is a set, where a vertex belongs"),
        ("first -[obj]-> y", "2:16: the variable y is unbound"),
        ("exists>=2 x, y : x -> y", "2:1: a quantifier that counts takes one variable"),
        ("exists! X : first in X", "takes one variable, which is a vertex"),
        ("exists=4001 x : x = x", "counts only to 4000"),
        pytest.param(f"exists={'9' * 5000} x : x = x", "counts only to 4000", id="digits"),
        ("Even(first)", "first is a vertex, where a set belongs"),
        ("first <-> last", "two-way edge"),
        ("Out ∧ Acyclic", "'∧' has no meaning"),
        ("(Out", "';' is out of place"),
        ("Out define", "lacks its ';'"),
        ("Out ; define Constraint Out", "Constraint is defined twice"),
        ("Out ; source x", "only 'define' and 'fix' statements"),
        ("Constraint", "Constraint is not defined"),
        pytest.param("not " * 20_000 + "Out", "nest only 100 deep", id="negations"),
        pytest.param("(" * 20_000 + "Out" + ")" * 20_000, "nest only 100 deep", id="brackets"),
        pytest.param("Out iff " * 5000 + "Out", "nest only 100 deep", id="chain"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, message):
    with pytest.raises(nc.ScriptError, match=r"^mine\.mso:\d+:\d+: ") as error:
        formula_of(f"define Constraint\n{text} ;")
    assert message in str(error.value)


@pytest.mark.parametrize("text", ["", "define Other Out ;", "define Constraint(x) x = x ;"])
def test_a_file_must_define_its_constraint(text):
    with pytest.raises(nc.ScriptError, match=re.escape("mine.mso: no 'define Constraint")):
        formula_of(text)


@pytest.mark.parametrize("label", ["nmod:poss", "ARG1/EQ", "obl:v_rámci", "a#b", "[;", "->", "not"])
def test_a_label_is_any_characters_but_spaces_and_two_signs(label):
    formula = formula_of(f"define Constraint first -[{label}|\n  other ]-> last ;")
    assert formula.test == (label, "other")


@pytest.mark.parametrize("name", ["count", "label", "exists2", "exists_", "next", "even", "ud"])
def test_counting_and_labels_reserve_no_word(name):
    formula = formula_of(f"define Constraint exists {name} : {name}=last and first<{name} ;")
    assert [holds(formula, [nc.Digraph(n, [])]) for n in (1, 2)] == [[False], [True]]


def test_the_helpers_and_the_rules_of_ud_reserve_no_name(axiom_file):
    text = """define Next Out ; define Even Next ; define Between Even ; define Ud Between ;
              define Constraint exists Odd : first in Odd and Ud ;"""
    assert nc.family("digraph", axiom_file(text, "mine.mso")) == nc.family("out")


def test_nesting_through_definitions_and_sheer_length_are_refused():
    lines = [f"define D{i + 1} D{i} ;" for i in range(2000)]
    with pytest.raises(nc.ScriptError, match="nest only 100 deep"):
        formula_of("\n".join(["define D0 Out ;", *lines]))
    with pytest.raises(nc.LimitError, match="100,000 characters"):
        formula_of("(" * 10_000_000)


def test_the_deepest_formula_works_everywhere(axiom_file):
    text = "define Constraint " + "(first -> last iff not " * 32 + "last -> first" + ")" * 32 + ";"
    family = nc.family("digraph", axiom_file(text, "mine.mso"))
    assert family.count(3) == family.count(3, "brute") == 32


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(encoding, tmp_path):
    path = tmp_path / "MINE.MSO"
    path.write_bytes("# Žádný cyklus\r\ndefine Constraint\tAcyclic ;".encode(encoding))
    assert nc.family("digraph", path) == nc.family("dag")


def test_a_file_may_hide_a_shipped_name(axiom_file):
    text = "define Edge(x, y) x = y ; define Out Connected ; define Constraint Out ;"
    assert nc.family("digraph", axiom_file(text, "mine.mso")) == nc.family("connected")
