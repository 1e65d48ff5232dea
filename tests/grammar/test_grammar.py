from math import comb

import pytest

import ncdigraphs as nc
from ncdigraphs.families.automata import grammar_of
from ncdigraphs.grammar.counting import count_strings, count_table
from ncdigraphs.grammar.ranking import unrank
from tests.grammar.products import products_of


@pytest.mark.parametrize("n", [2, 32, 33, 64, 65, 66, 97, 129, 300, 1000])
def test_long_convolutions_against_closed_forms(n):
    assert nc.family("tree").count(n) == comb(3 * n - 3, n - 1) // (2 * n - 1)
    assert nc.family("projective-tree").count(n) == comb(3 * n - 2, n - 1) // n


def test_the_first_and_last_rank_and_one_too_many():
    grammar = grammar_of(nc.family("dag")._definition)
    counts = count_table(grammar, 99)
    total = count_strings(grammar, counts, 99)
    first, last = (unrank(grammar, counts, 99, r) for r in (0, total - 1))
    assert first != last and first.n == last.n == 100
    with pytest.raises(IndexError):
        unrank(grammar, counts, 99, total)


def test_projective_trees_take_fewer_products_than_eisners_three():
    assert products_of("projective-tree") == 2
