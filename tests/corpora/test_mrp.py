import json

import pytest

from ncdigraphs import Digraph, InputError
from ncdigraphs._text import InputWarning
from ncdigraphs.corpora.corpus import read_corpus
from tests.corpora.samples import MRP, MRP_GRAPH, rewritten, summary


def test_nodes_stand_in_the_order_of_their_ids(saved):
    first, second = read_corpus(saved(MRP))
    assert (first.id, first.ids, first.tops) == ("owls", ("0", "1", "10"), (1,))
    assert first.words == ("Owls", "like", "hóót")
    assert first.labels == {(1, 0): ("ARG1", "again"), (1, 2): ("ARG2",), (2, 0): ("ARG1",)}
    assert (second.id, second.line, second.words) == ("2", 2, ("olé",))


@pytest.mark.parametrize("fields", ["", ',"nodes":null,"tops":null', ',"nodes":[],"edges":[]'])
def test_graph_with_no_nodes(saved, fields):
    (sentence,) = read_corpus(saved('{"framework":"dm","input":"Oh \\ud800"' + fields + "}"))
    assert (sentence.graph, sentence.words) == (Digraph(1), ("Oh ?",))


def test_other_flavors_are_left_out_and_counted(saved):
    path = saved('{"flavor": 1}\n{"flavor": 2, "edges": 7}\n' * 500 + MRP)
    corpus = read_corpus(path)
    with pytest.warns(InputWarning, match="1000 graphs left out") as caught:
        assert [sentence.id for sentence in corpus] == ["owls", "1002"]
    assert (corpus.skipped, len(caught)) == (1000, 1)
    with pytest.warns(InputWarning):
        assert rewritten(path, batch=7) == path.read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edges": [{"source": 0, "target": 2}]}, "edge target 2 is not"),
        ({"edges": [{"source": True, "target": 0}]}, "edge source True is not"),
        ({"edges": [[0, 1]]}, '"edges" must hold objects'),
        ({"tops": [5]}, "top 5 is not"),
        ({"tops": 1}, '"tops" must be a list'),
        ({"nodes": [{"id": 0}, {"id": 0}]}, "node id 0 is repeated"),
        ({"nodes": [{"id": 0, "anchors": [{"from": 1}]}]}, "node 0 has an anchor"),
        ({"flavor": None, "framework": "new"}, "an MRP graph needs"),
    ],
)
def test_errors_name_the_line(saved, change, message):
    with pytest.raises(InputError, match=f"line 3: {message}"):
        summary(saved(MRP + json.dumps(MRP_GRAPH | change)))


@pytest.mark.parametrize(
    "text", [json.dumps(MRP_GRAPH, indent=1), json.dumps([MRP_GRAPH]), "[" * 10**5], ids=range(3)
)
def test_not_a_graph_a_line(saved, text):
    with pytest.raises(InputError, match="line 1: "):
        summary(saved(text))
