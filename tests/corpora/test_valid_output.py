"""Valid input gives CoNLL-U that the UD validator accepts."""

import json

import conllu
import numpy as np
import pytest

import ncdigraphs as nc
from tests.support import ncfst
from tests.ud import complaints


def tabbed(text):
    return "".join(row if "#" in row else row.replace(" ", "\t") for row in text.splitlines(True))


def columns(text):
    return [" ".join(line.split("\t")[6:9]) for line in text.splitlines() if "\t" in line]


def graph_of(arcs):
    """The array and the labels of arcs that are written as head, dependent, label."""
    cells = [arc.split() for arc in arcs.split(",")]
    labels, n = sorted({label for *_, label in cells}), max(int(word) for _, word, _ in cells) + 1
    graph = np.zeros((n, n, len(labels)), bool)
    for head, word, label in cells:
        graph[int(head), int(word), labels.index(label)] = True
    return graph, labels


def parsed(tmp_path, text, arcs, *options):
    """Parse scores that favour these arcs, into a treebank."""
    (tmp_path / "in.conllu").write_text(tabbed(text))
    graph, labels = graph_of(arcs)
    record = json.dumps({"labels": labels, "scores": np.where(graph, 5, -9).tolist()})
    options = "--root", "single", "--conllu", tmp_path / "in.conllu", *options
    return ncfst("parse", "-", *options, stdin=record)


WITH_DEPS = """# sent_id = a
# text = Moles dig at night
1 Moles mole NOUN _ _ 2 nsubj 2:nsubj _
2 dig dig VERB _ _ 0 root 0:root _
3 at at ADP _ _ 4 case 4:case _
4 night night NOUN _ _ 2 obl 2:obl:at _

"""
TWO_OBJECTS = """# sent_id = a
# text = Feed hens and geese
1 Feed feed VERB _ _ _ _ _ _
2 hens hen NOUN _ _ _ _ _ _
3 and and CCONJ _ _ _ _ _ _
4 geese goose NOUN _ _ _ _ _ _

"""
MENTION = """# sent_id = a
# text = Canta bien
0.1 _ _ PRON _ _ _ _ 1:nsubj Entity=(e1-event-2
1 Canta cantar VERB _ _ 0 root 0:root _
2 bien bien ADV _ _ 1 advmod 1:advmod Entity=e1)

"""


def test_trees_are_not_copied_to_deps(tmp_path):
    tree = "0 2 root, 2 1 nsubj, 4 3 case, 2 4 obl", "-f", "projective-tree"
    result = parsed(tmp_path, WITH_DEPS, *tree)
    assert columns(result.stdout) == ["2 nsubj _", "0 root _", "4 case _", "2 obl _"]
    assert not complaints(result.stdout) and "DEPS was emptied" in result.stderr
    copied = parsed(tmp_path, WITH_DEPS, *tree, "--layer", "enhanced")
    assert not copied.stderr and "edeps-identical" in complaints(copied.stdout)[0]


@pytest.mark.parametrize("layer", ["basic", "enhanced"])
def test_head_of_an_enhanced_graph_is_a_valid_tree(tmp_path, layer):
    arcs = "0 1 root, 1 2 obj, 4 3 cc, 1 4 obj, 2 4 conj:and"
    text = parsed(tmp_path, TWO_OBJECTS, arcs, "-f", "enhanced-ud+mh4", "--layer", layer).stdout
    assert (
        columns(text)[3] == {"basic": "2 conj:and _", "enhanced": "2 conj 1:obj|2:conj:and"}[layer]
    )
    assert not complaints(text)


def test_head_of_a_graph_with_other_labels_is_left_alone():
    graph, labels = graph_of("0 1 top, 1 2 ARG1, 1 3 ARG1, 3 2 ARG2")
    text = nc.to_conllu(graph, list("abc"), labels=labels)
    assert [each.split()[1] for each in columns(text)] == ["root", "ARG1", "ARG1"]


@pytest.mark.parametrize("name", ["en_ewt-ud-dev.conllu", "cs_pud-ud-test.conllu"])
def test_gold_enhanced_graphs_come_back_valid(name, shared_data):
    written = {None: [], "enhanced": []}
    for sentence in nc.read_corpus(shared_data / name, layer="enhanced", root=True):
        arcs = (f"{h} {d} {each}" for (h, d), own in sentence.labels.items() for each in own)
        graph, labels = graph_of(",".join(arcs))
        for layer, texts in written.items():
            texts.append(nc.to_conllu(graph, sentence, labels=labels, layer=layer))
    assert not complaints("".join(written[None]))
    assert not complaints("".join(written["enhanced"]))


@pytest.mark.parametrize(
    ("label", "in_basic", "in_enhanced"),
    [
        ("nsubj:outer", "nsubj:outer", "nsubj:outer"),
        ("nsubj:pass", "nsubj:pass", "nsubj"),
        ("nmod:on_top_of", "nmod", "nmod"),
        ("obl:in:loc", "obl", "obl"),
        ("obl:před", "obl", "obl"),
        ("ref", "dep", "dep"),
    ],
)
def test_deprel_from_an_enhanced_label(label, in_basic, in_enhanced):
    graph, labels = graph_of(f"0 1 root, 1 2 {label}")
    for layer, expected in ("basic", f"{in_basic} _"), ("enhanced", f"{in_enhanced} 1:{label}"):
        text = nc.to_conllu(graph, ["a", "b"], labels=labels, layer=layer)
        assert columns(text)[1] == f"1 {expected}"


def test_dropping_an_empty_node_with_a_mention_gives_a_warning(tmp_path):
    options = "0 1 root, 1 2 advmod", "-f", "projective-tree", "--layer", "basic"
    assert "Entity=" not in parsed(tmp_path, MENTION.replace("Entity", "Gloss"), *options).stderr
    assert "empty node that has Entity=" in parsed(tmp_path, MENTION, *options).stderr
    (sentence,), (graph, labels) = nc.read_corpus(tmp_path / "in.conllu"), graph_of(options[0])
    with pytest.warns(nc.InputWarning, match="Entity="):
        nc.to_conllu(graph, sentence, labels=labels, layer="basic")


@pytest.mark.parametrize(
    ("name", "valid"), [("doc 1", "doc_1"), ("a/b/c", "a_b_c"), ("a/b", "a/b")]
)
def test_words_with_no_treebank_get_a_text_and_a_valid_id(name, valid):
    graph, labels = graph_of("0 2 root, 2 1 nsubj")
    record = {"id": name, "words": ["ROOT", "Eels", "glide"], "labels": labels}
    stdin = json.dumps(record | {"scores": (1 * graph).tolist()})
    options = "-f", "spanning-tree+ud", "--root", "single", "--format", "conllu"
    by_command = ncfst("parse", "-", *options, stdin=stdin).stdout
    for text in by_command, nc.to_conllu(graph, ["Eels", "glide"], labels=labels, sent_id=name):
        assert text.startswith(f"# sent_id = {valid}\n# text = Eels glide\n")
        assert not complaints(text.replace("\t_\t_\t_\t_\t", "\t_\tX\t_\t_\t"))  # They lack tags.


def test_tokens_and_sentences_are_written_with_their_cells(saved):
    text = tabbed(
        "# sent_id = a\n# text = It's wet.\n1-2 It's _ _ _ _ _ _ _ _\n"
        "1 It it PRON _ PronType=Prs 3 nsubj _ _\n2 's be AUX _ _ 3 cop _ _\n"
        "3 wet wet ADJ _ _ 0 root _ SpaceAfter=No\n4 . . PUNCT _ _ 3 punct _ _\n\n"
    )
    graph, labels = graph_of("0 3 root, 3 1 nsubj, 3 2 cop, 3 4 punct")
    (tokens,), (sentence,) = conllu.parse(text), nc.read_corpus(saved(text))
    assert not complaints(text) and nc.to_conllu(graph, tokens, labels=labels) == text
    for words in tokens, list(tokens), sentence:
        renamed = nc.to_conllu(graph, words, labels=labels, sent_id="b")
        assert renamed == text.replace("sent_id = a", "sent_id = b")
