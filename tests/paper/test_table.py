"""Table 2, and the paper's names for its rows and for the classes of Figure 1."""

import csv
import json
import re

import pytest

import ncdigraphs as nc
from ncdigraphs.paper.printed import KNOWN_ERRORS, TABLE_2
from tests.support import ncfst, refusal


def test_table_2():
    result = ncfst("table", "--format", "json")
    rows = {row["family"]: row for row in json.loads(result.stdout)}
    assert list(rows) == list(TABLE_2) and len(rows) == 32
    assert "193 numbers agree" in result.stderr and "confirmed by the grammar" in result.stderr
    misprinted = {name: row["counts"]["8"] for name, row in rows.items() if row["misprinted"]}
    assert {(name, 8) for name in misprinted} == KNOWN_ERRORS
    assert misprinted == {  # By brute force, in a program other than this one.
        "oriented-digraph": 81520425,
        "connected-multitree": 1209254,
        "out-digraph+projective": 350571,
        "connected-dag+projective": 4648662,
        "multitree+projective": 1205053,
        "oriented-forest+projective": 1011647,
        "connected-multitree+projective": 405812,
    }
    assert ncfst("table").stdout.count("*\n") == 7
    assert ncfst("table", "--format", "latex").stdout.count(r"\rlap{*}") == 7


def test_the_table_has_the_same_numbers_in_each_format():
    def table(form):
        return ncfst("table", "--max-n", 4, "--method", "grammar", "--format", form).stdout

    rows = list(csv.reader(table("csv").splitlines()))
    assert rows[0] == ["family", "2", "3", "4"] and ["dag", "3", "25", "335"] in rows
    text = [re.split("  +", line) for line in table("text").splitlines()[:33]]
    assert [row[-3:] for row in text] == [row[1:] for row in rows]
    assert ["w.c.dag", "A_D ∩ C_W", "2", "18", "242"] in text
    assert "| connected-dag | w.c.dag | A\\_D ∩ C\\_W | 2 | 18 | 242 |\n" in table("markdown")
    assert "w.c.dag & $A_D \\cap C_W$ & 2 & 18 & 242 \\\\\n" in table("latex")


def test_each_row_is_the_family_of_its_name_and_of_its_languages():
    lines = ncfst("table").stdout.splitlines()
    assert max(map(len, lines)) <= 120
    for row, line in zip(TABLE_2, lines[1:], strict=False):
        name, *languages = re.split("  +", line)[:-7]
        joined = "".join(languages).replace("∩", "+") or "digraph"
        assert nc.family(name).axioms == nc.family(joined).axioms == nc.family(row).axioms


@pytest.mark.parametrize(
    ("name", "count"),
    [  # Each is spelt as in Table 2, and has the number that is printed in bold beside it.
        ("weakly projective digraph", 7744),
        ("w.p. w.c.digraph", 5278),
        ("unamb.digr.", 8333),
        ("or. digraph", 7533),
        ("dags", 5521),
        ("w.c. dag", 3890),
        ("w.p. w.c. multitree", 538),
        ("w.p. out or.forest", 494),
        ("projective out or.tree", 143),
        ("connected graph", 156),
    ],
)
def test_a_name_of_table_2(name, count):
    assert ncfst("count", "--family", name, "-n", 5).stdout == f"{count}\n"


def test_the_names_of_figure_1():
    printed = (
        "NC-DIGRAPH, CONN_W, UNAMB_S, ORIENTED, ACYC_U, OUT, w.c.unamb., w.c.or., unamb.or., "
        "ACYC_D, out oriented, out m-forest, mixed tree, multitree, w.c.dag, w.c.unamb.or., "
        "out mixed tree, w.c. out oriented, w.c.multitree, or.forest, polytree, out or.forest, "
        "out or.tree"
    )
    classes = json.loads(ncfst("ontology", "--format", "json").stdout)["classes"]
    expected = {nc.family(each["name"]) for each in classes}
    assert set(map(nc.family, printed.split(", "))) == expected and len(expected) == 23
    assert re.search(r"connected-dag .* w\.c\.dag\n", ncfst("families").stdout)


def test_a_misspelt_name_of_the_paper_gets_one_of_those():
    assert "did you mean w.c.dag" in refusal("count", "--family", "w.c.dga", "-n", 3)
