import numpy as np
import pytest

import ncdigraphs as nc
from tests.corpora import samples

LABELS = ["root", "nsubj:pass", "obj", "ref"]
TEXT = "# sent_id = s\n" + "1 Bats bat NOUN _ _ 0 root _ A=b\n2 fly fly VERB _ _ 1 acl _ _".replace(
    " ", "\t"
)


def graph(*cells, n=3):
    array = np.zeros((n, n, len(LABELS))[: len(cells[0])], bool)
    array[tuple(zip(*cells, strict=True))] = True
    return array


def columns(text):
    return [" ".join(line.split("\t")[6:9]) for line in text.splitlines() if "\t" in line]


@pytest.mark.parametrize("root", [False, True])
@pytest.mark.parametrize("n", [3, 6])
def test_only_the_arcs_of_a_sentence_change(saved, root, n):
    (sentence,) = nc.read_corpus(saved(TEXT), root=root)
    expected = TEXT.replace("0\troot", "2\tnsubj:pass").replace("1\tacl", "0\troot") + "\n\n"
    assert nc.to_conllu(graph((0, 2, 0), (2, 1, 1), n=n), sentence, labels=LABELS) == expected


def test_tensors_and_scores_that_choose_the_tree():
    torch = pytest.importorskip("torch")
    arcs = torch.tensor(graph((0, 1, 0), (1, 2, 1), (1, 3, 2), (2, 3, 3), n=4))
    for best, relation in ((1, 3, 2), "1 obj"), ((2, 3, 3), "2 dep"):
        scores = torch.tensor(1.0 * graph(best, n=4), requires_grad=True)
        text = nc.to_conllu(arcs, list("abc"), labels=LABELS, scores=scores)
        assert columns(text) == ["0 root 0:root", "1 nsubj 1:nsubj:pass", f"{relation} 1:obj|2:ref"]


def test_labels_from_the_sentence_come_with_a_warning(saved):
    (sentence,) = nc.read_corpus(saved(TEXT))
    with pytest.warns(nc.InputWarning, match="keep its labels"):
        text = nc.to_conllu(graph((0, 1), (1, 2)), sentence, layer="enhanced")
    assert columns(text) == ["0 root 0:root", "1 acl 1:acl"]


def test_empty_nodes_are_vertices_of_the_enhanced_layer(saved):
    text = TEXT + "\n2.1 fly _ _ _ _ _ _ 1:conj _\n".replace(" ", "\t")
    (sentence,) = nc.read_corpus(saved(text), layer="enhanced")
    arcs = graph((0, 2, 0), (2, 3, 2), (3, 1, 2), n=4)
    written = nc.to_conllu(arcs, sentence, labels=LABELS)
    assert columns(written) == ["2 dep 2.1:obj", "0 root 0:root", "_ _ 2:obj"]
    written = nc.to_conllu(arcs, sentence, labels=LABELS, layer="basic")
    assert columns(written) == ["2 dep _", "0 root _"]


@pytest.mark.parametrize("name", samples.SAMPLES)
def test_a_sentence_of_any_format_has_tags_and_can_be_written(saved, name):
    sentence = next(iter(nc.read_corpus(saved(samples.SAMPLES[name]), root=True)))
    assert len(sentence.tags) == sentence.n and sentence.tags[0] == "ROOT"
    chain = graph(*((v - 1, v, 2) for v in range(1, sentence.n)), n=sentence.n)
    (again,) = nc.read_corpus(saved(nc.to_conllu(chain, sentence, labels=LABELS, layer="basic")))
    assert again.labels == {(v - 1, v): ("obj",) for v in range(1, sentence.n - 1)}


@pytest.mark.parametrize(
    ("text", "tags"),
    [
        (TEXT, ("NOUN", "VERB")),
        ("1\tBats\tbat\tNNS\tO\t0\tROOT\n", ("NNS",)),
        ("#1\n1\tBats\tbat\tNNS\t+\t-\n", ("NNS",)),
        ('{"flavor":0,"nodes":[{"id":0,"properties":["pos"],"values":["NNS"]}]}', ("NNS",)),
        ("n=2 1->2", ("_", "_")),
    ],
)
def test_tags(saved, text, tags):
    assert [sentence.tags for sentence in nc.read_corpus(saved(text))] == [tags]


@pytest.mark.parametrize(
    ("arcs", "options", "message"),
    [
        (graph((0, 1, 0)), {}, "labels="),
        (graph((0, 1)), {"labels": LABELS}, "labels="),
        (graph((0, 1, 0))[None], {"labels": LABELS}, "one sentence's"),
        (graph((0, 1, 0)), {"labels": LABELS[1:]}, "3 names"),
        (graph((0, 1, 0)), {"labels": ["a b", *LABELS[1:]]}, "cannot be written in CoNLL-U"),
        (graph((0, 1), n=2), {}, "too few"),
        (graph((0, 3), n=4), {}, "past the sentence"),
        (graph((1, 0)), {}, "ROOT first"),
        (graph((0, 1)) / 2, {}, "True and False"),
        (graph((0, 1)), {"layer": "deps"}, "'basic' or 'enhanced'"),
    ],
)
def test_bad_arguments(arcs, options, message):
    with pytest.raises(nc.InputError, match=message):
        nc.to_conllu(arcs, ["Bats", "fly"], **options)


@pytest.mark.parametrize(
    "text", ["n=3 1->2:a:b 2-3 1->3:c", '{"arcs": [[1,2],[2,3],[1,3]], "labels": ["a:b","","c"]}']
)
def test_a_dropped_arc_takes_its_label_along(saved, text):
    (sentence,) = nc.read_corpus(saved(text))
    (again,) = nc.read_corpus(saved(sentence._text({(0, 1), (2, 1)})))
    assert sentence.labels[0, 1] == ("a:b",) and again.labels == {(1, 2): (), (0, 2): ("c",)}


@pytest.mark.parametrize(
    ("label", "relation"), [("ref", "dep"), ("conj>obj", "dep"), ("nsubj:pass", "nsubj:pass")]
)
def test_the_basic_layer_gets_no_label_that_only_enhanced_graphs_have(label, relation):
    graph = np.zeros((3, 3, 2), bool)
    graph[0, 1, 0] = graph[1, 2, 1] = True
    text = nc.to_conllu(graph, ["owls", "that"], labels=["root", label], layer="basic")
    assert text.splitlines()[1].split("\t")[6:9] == ["1", relation, "_"]


@pytest.mark.parametrize("node", [(2, 1), (1, 1), (1, 2), (0, 1)])
def test_an_empty_node_from_stanza_is_no_range(node):
    rows = [{"id": 1, "text": "a"}, {"id": 2, "text": "b"}]
    rows.insert(node[0], {"id": node, "text": "e"})
    rows += [{"id": (3, 4), "text": "cd"}, {"id": 3, "text": "c"}, {"id": 4, "text": "d"}]
    graph = np.eye(5, k=1, dtype=bool)
    with pytest.warns(nc.InputWarning, match="empty nodes keep"):
        text = nc.to_conllu(graph, rows, layer="enhanced")
    expected = ["1", "2", "3-4", "3", "4"]
    expected.insert(node[0], "{}.{}".format(*node))
    assert [line.split("\t")[0] for line in text.split("\n") if line] == expected
