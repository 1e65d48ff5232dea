import re
from contextlib import suppress
from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ncdigraphs as nc
from ncdigraphs.graphs import notation
from ncdigraphs.graphs.brackets import first_crossing
from ncdigraphs.graphs.crossing import crossing_arcs
from tests.graphs.strategies import crosses, digraphs
from tests.oracle import read_graph


def from_one(n, *arcs):
    return nc.Digraph(n, [(u - 1, v - 1) for u, v in arcs])


def test_the_graph_of_section_4_1():
    edges = (1, 2), (2, 2), (2, 4), (1, 4)
    graph = from_one(4, *edges, *(edge[::-1] for edge in edges))
    assert graph.encode() == "[[{}][[]{}{}]]"
    assert nc.Digraph.decode("[[{}][[]{}{}]]") == graph


def test_the_digraph_of_section_4_1():
    graph = from_one(4, (1, 2), (2, 2), (4, 1), (4, 2))
    assert graph.encode() == "</{}><[]{}{}\\\\"
    assert nc.Digraph.decode("</{}><[]{}{}\\\\") == graph


def test_the_latent_example_of_section_5_as_corrected():
    graph = from_one(7, (7, 1), (1, 2), (2, 1), (2, 3), (2, 7), (7, 4), (5, 6))
    assert graph.encode(latent=True) == (
        r"<I' [I' { } ]I' /0 /F' { } >F' { } <. { } /. { } >. { } \. >0 \I'"
    )


@given(digraphs(loops=True))
def test_plain_round_trip(graph):
    assert nc.Digraph.decode(graph.encode()) == graph


@given(digraphs(max_n=20))
def test_latent_round_trip(graph):
    assert nc.Digraph.decode(graph.encode(latent=True)) == graph


@given(digraphs(), digraphs())
def test_proposition_2_the_encoding_respects_concatenation(left, right):
    shift = left.n - 1  # The two graphs share a vertex.
    arcs = left.arcs | {(u + shift, v + shift) for u, v in right.arcs}
    assert nc.Digraph(shift + right.n, arcs).encode() == left.encode() + right.encode()


def test_only_what_the_encoder_writes_is_decoded():
    """Of all the strings of up to five symbols, where a gap counts as one and an edge takes two."""
    decoded, written = {}, {}
    for length in range(6):
        for string in map("".join, product(["{}", *"/><\\[]"], repeat=length)):
            with suppress(nc.InputError):
                decoded[string] = nc.Digraph.decode(string)
    for n in range(1, 7):
        most_edges = (6 - n) // 2
        for size in range(2 * most_edges + 1):
            for arcs in combinations(product(range(n), repeat=2), size):
                graph = nc.Digraph(n, arcs)
                if len(set(map(frozenset, arcs))) <= most_edges and not first_crossing(graph.arcs):
                    written[graph.encode()] = graph
    assert decoded == written


@pytest.mark.parametrize(
    ("string", "position", "cause"),
    [
        ("/{}]", 4, "does not match '/' at 1"),
        ("{}>", 3, "closes nothing"),
        ("{}/{}", 3, "never closed"),
        ("{", 1, "never closed"),
        ("{/}>", 2, "stand together"),
        ("}", 1, "stand together"),
        ("//{}>>", 6, "twice"),
        ("/>", 2, "self-loop"),
        ("[]/{}>", 3, "last bracket"),
        ("{} x", 4, "'x' is not"),
        ("/F' { } >f'", 9, "has >F' here"),
    ],
)
def test_a_bad_string_gets_its_position(string, position, cause):
    with pytest.raises(nc.InputError, match=f"position {position}: .*{re.escape(cause)}"):
        nc.Digraph.decode(string)


@given(digraphs(loops=True, crossing=True))
def test_crossing_arcs_are_found(graph):
    pairs = [pair for pair in combinations(graph.arcs, 2) if crosses(*pair)]
    assert crossing_arcs(graph.arcs) == {arc for pair in pairs for arc in pair}
    found = first_crossing(graph.arcs)
    assert (found in pairs or found[::-1] in pairs) if pairs else found is None


def test_what_has_no_string():
    with pytest.raises(nc.InputError, match="0->2 and 3->1 cross"):
        nc.Digraph(4, [(0, 2), (3, 1)]).encode()
    with pytest.raises(nc.InputError, match="vertex 1 has a self-loop"):
        nc.Digraph(2, [(1, 1)]).encode(latent=True)


@given(digraphs(loops=True, crossing=True))
def test_arc_lists_round_trip(graph):
    text = notation.write_arcs(graph.n, graph.arcs)
    assert notation.is_graph(text)
    assert read_graph(text) == graph


@given(digraphs().filter(lambda graph: graph.n > 1), st.booleans())
def test_bracket_strings_are_told_from_corpus_data(graph, latent):
    """One vertex alone is left out, since its string is empty."""
    assert notation.is_graph(graph.encode(latent))


@pytest.mark.parametrize(
    "line", ['{"id": 1}', '[{"id": 1}]', "1-2\tdel\t_\t_", "1-2 del _ _", "1 a"]
)
def test_corpus_data_is_not_taken_for_a_graph(line):
    assert not notation.is_graph(line)


def test_every_spelling_of_an_arc():
    graph = read_graph("1,2 2:3 3>4 6<-5 6-7 7<->8 n=9")
    assert graph == from_one(9, (1, 2), (2, 3), (3, 4), (5, 6), (6, 7), (7, 6), (7, 8), (8, 7))
