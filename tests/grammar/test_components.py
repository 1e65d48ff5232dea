"""fst/components.foma has exactly one word for each component."""

import random

import pytest

from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.grammar.components import component_words, count_words
from ncdigraphs.graphs.brute import mh4_components
from ncdigraphs.graphs.crossing import components


@pytest.mark.parametrize("n", range(4, 9))
def test_every_small_component(n):
    words = component_words(Compiler())
    assert {count_words(words, edges) for edges in mh4_components(n)} == {1}


def random_edges(chance, n):
    """Follow the definition of MH4, with one item that takes in a vertex at either end and then
    drops an inner one. Only vertices that share the item can get an edge.
    """
    item, edges = [0, 1, 2], set()
    leftwards, density = chance.random(), chance.random()
    for _ in range(n - 3):
        live = item[1]
        item = [item[0] - 1, *item] if chance.random() < leftwards else [*item, item[-1] + 1]
        at = chance.choice([1, 2])
        dropped, across = item[at], item[3 if at == 1 else 0]
        is_needed = dropped == live or not any(dropped in edge for edge in edges)
        if is_needed or chance.random() < density:  # Or else the component would fall apart.
            edges.add((min(dropped, across), max(dropped, across)))
        del item[at]
        edges |= {(item[0], item[2])} if chance.random() < density else set()
    return edges


def test_random_components_of_up_to_40_vertices():
    chance, words, sizes = random.Random(0), component_words(Compiler()), set()
    for n in chance.choices(range(9, 41), k=600):
        for edges in components(random_edges(chance, n)):
            if len(edges) > 1:
                place = {vertex: at for at, vertex in enumerate(sorted(set().union(*edges)))}
                assert count_words(words, {(place[u], place[v]) for u, v in edges}) == 1, edges
                sizes.add(len(place))
    assert sizes >= set(range(9, 41))
