import csv
import json

import pytest

import ncdigraphs as nc
from ncdigraphs.families import methods
from ncdigraphs.paper.printed import TABLE_2
from tests.oracle import members
from tests.series.checks import continued
from tests.support import ncfst, needs, refusal

# Each sequence's family, and what to add to its index to get n.
OEIS = {
    "A246756": ("dag", 0),
    "A054726": ("graph", 0),
    "A007297": ("connected-graph", 0),
    "A054727": ("forest", 0),
    "A001764": ("tree", 1),
    "A006013": ("projective-tree", 1),
    "A003169": ("out-forest+projective", 0),
    "A153231": ("polytree", 1),
    "A027307": ("polytree+projective", 1),
    "A174687": ("out-tree", 1),
    "A005809": ("out-mixed-tree", 1),
    "A001006": ("graph+out", 0),
}


def test_the_oeis_sequences_hold_to_their_last_stored_term(shared_data):
    sequences = json.loads((shared_data / "oeis.json").read_text())
    assert sequences.keys() == OEIS.keys()
    for number, (name, shift) in OEIS.items():
        terms = enumerate(sequences[number]["terms"], sequences[number]["offset"] + shift)
        expected = {n: term for n, term in terms if n > 0}
        assert {n: nc.family(name).count(n) for n in expected} == expected, number
        formula = nc.family(name).formula()
        assert formula.recurrence_from < max(expected) - 3
        by_recurrence = continued(formula, max(expected))
        assert {n: by_recurrence[n] for n in expected} == expected, number


def test_our_copy_of_the_printed_table(shared_data):
    with (shared_data / "table2-as-printed.csv").open() as lines:
        rows = list(csv.DictReader(lines))
    assert [row["family"] for row in rows] == list(TABLE_2)
    for row in rows:
        assert set(nc.family(row["family"]).axioms) == set(row["axioms"].split())
        assert TABLE_2[row["family"]] == tuple(int(row[n]) for n in "2345678" if row[n])


@pytest.mark.parametrize("method", methods.METHODS)
@pytest.mark.parametrize("name", ["connected-multitree", "forest", "tree+oriented"])
def test_each_method_against_the_definitions(name, method):
    family = nc.family(name)
    for n in range(1, 5):
        assert family.count(n, method) == len(members(family.axioms, n))


@needs("foma")
def test_the_native_cascade_and_a_long_contraction_agree_with_the_grammar():
    family = nc.family("multitree", engine="foma")
    assert family.count(6, "cascade") == family.count(6) == 19447
    assert family.count(12, "contraction") == family.count(12)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["-n", 12, "--method", "brute"], "grammar method can"),
        (["-n", 12, "--method", "cascade"], "grammar method can"),
        (["-n", 12, "--method", "cascade", "--engine", "foma"], "stops at n = 7"),
        (["-n", 100, "--method", "contraction"], "grammar method can"),
        (["-n", 10**9], "limit of 1000000"),
        (["-n", f"1..{10**30}"], "limit of 1000000"),
        (["-n", "5..2"], "range such as"),
        (["-n", 3, "--rounds", 2], "only the contraction"),
    ],
)
def test_what_cannot_finish_is_refused(arguments, advice):
    assert advice in refusal("count", "--family", "dag", *arguments)


@needs("foma")
def test_a_cascade_of_too_many_strings_is_refused():
    with pytest.raises(nc.LimitError, match="would build 101859328 strings"):
        nc.family("digraph", engine="foma").count(7, "cascade")


def test_an_edited_axiom_changes_the_counts_and_fails_the_table(scripts):
    assert nc.family("dag").count(3) == 25
    scripts("axioms.foma", "Rright Rbackslash | Rleft Rgreater |", "Rright Rbackslash |")
    # Of the two directed triangles, one is now let through.
    assert [nc.family("dag").count(3, method) for method in methods.METHODS] == [26, 26, 26, 25]
    report = ncfst("table", "--max-n", 3, status=1).stdout
    assert "DISAGREEMENT: dag, n = 3: computed 26, but the paper prints 25" in report
