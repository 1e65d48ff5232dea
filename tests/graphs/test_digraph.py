import pickle
import xml.etree.ElementTree as ET

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import ncdigraphs as nc
from tests.graphs.strategies import digraphs


def test_a_digraph_is_an_immutable_value():
    graph = nc.Digraph(4, [(3, 0), (0, 1), (0, 1)])
    assert {graph, nc.Digraph(4, np.array([(0, 1), (3, 0)]))} == {pickle.loads(pickle.dumps(graph))}
    assert graph != nc.Digraph(5, graph.arcs)
    assert repr(graph) == "Digraph(4, [(0, 1), (3, 0)])"
    with pytest.raises(AttributeError):
        graph.n = 5


@pytest.mark.parametrize(
    ("n", "arcs", "cause"),
    [
        (0, [], "at least 1"),
        (2.0, [], "whole number"),
        (2, [(0, 2)], "0->2 is outside"),
        (2, [(-1, 0)], "-1->0 is outside"),
        (2, [(0, 1, 1)], "pairs"),
        (2, [(0.0, 1)], "pairs"),
    ],
)
def test_bad_arguments(n, arcs, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.Digraph(n, arcs)


@given(digraphs(loops=True, crossing=True))
def test_networkx_round_trip(graph):
    assert nc.Digraph.from_networkx(graph.to_networkx()) == graph


def test_the_order_of_networkx_nodes():
    assert nc.Digraph.from_networkx(nx.DiGraph([(7, 3)])).arcs == {(1, 0)}
    assert nc.Digraph.from_networkx(nx.DiGraph([("z", "a")])).arcs == {(0, 1)}
    assert nc.Digraph.from_networkx(nx.DiGraph([("z", "a")]), order="az").arcs == {(1, 0)}
    assert nc.Digraph.from_networkx(nx.Graph([(0, 1)])).arcs == {(0, 1), (1, 0)}
    with pytest.raises(nc.InputError, match="every node"):
        nc.Digraph.from_networkx(nx.DiGraph([(0, 1)]), order=[0, 0])


def test_a_digraph_draws_itself_in_jupyter():
    picture = ET.fromstring(nc.Digraph(3, [(0, 2)])._repr_svg_())
    assert {"1", "2", "3"} <= {text.strip() for text in picture.itertext()}
