"""What holds for every corpus format."""

import gzip
import io
import json
import pickle
import subprocess
import sys
import tracemalloc
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ncdigraphs import Digraph, InputError
from ncdigraphs._text import InputWarning
from ncdigraphs.corpora.corpus import read_corpus
from tests.corpora.samples import CONLLU, LAYERED, SAMPLES, damaged, rewritten, row, summary

SAVED_AS = {
    "clean": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 BE": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "no blank line at the end": lambda text: text.rstrip("\n") + "\n",
    "no newline at the end": lambda text: text.rstrip("\n"),
    "several blank lines": lambda text: "\n\n" + text.replace("\n\n", "\n\n\n\n") + "\n",
    "separator of blanks": lambda text: text.replace("\n\n", "\n \t \n") + "\t" * 9,
    "one space for a tab": lambda text: text.replace("\t", " "),
    "four spaces for a tab": lambda text: text.replace("\t", "    "),
    "trailing tabs": lambda text: text.replace("\n", "\t\t\n"),
    "trailing spaces": lambda text: text.replace("\n", " \n"),
    "padded cells": lambda text: text.replace("\t", " \t "),
    "indented": lambda text: text.replace("\n", "\n  "),
}


@pytest.mark.filterwarnings("ignore:.*none in HEAD")
@pytest.mark.parametrize("change", SAVED_AS)
@pytest.mark.parametrize("name", SAMPLES)
def test_as_the_clean_file(saved, name, change):
    def first_arc(sentence):
        return sorted(sentence.arcs)[:1]

    for layer in ["basic", "enhanced"] if name in LAYERED else ["basic"]:
        clean = summary(saved(SAMPLES[name]), layer=layer)
        cut = summary(saved(rewritten(saved(SAMPLES[name]), first_arc, layer=layer)), layer=layer)
        path = saved(SAVED_AS[change](SAMPLES[name]))
        assert read_corpus(path).format == name.split()[0]
        assert summary(path, layer=layer) == clean
        assert rewritten(path, layer=layer) == path.read_bytes()
        assert summary(saved(rewritten(path, first_arc, layer=layer)), layer=layer) == cut


@pytest.mark.parametrize("text", SAMPLES.values(), ids=SAMPLES)
def test_gzip_and_standard_input(saved, monkeypatch, text):
    clean = summary(saved(text))
    path = saved(gzip.compress(text.encode()))
    assert summary(path) == clean
    assert rewritten(path) == text.encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    corpus = read_corpus("-")
    assert (corpus.name, corpus.size) == ("standard input", None)
    assert [sentence.graph for sentence in corpus] == [entry[3] for entry in clean]
    with pytest.raises(InputError, match="only once"):
        list(corpus)


@pytest.mark.parametrize("text", SAMPLES.values(), ids=SAMPLES)
def test_files_joined_with_their_marks(saved, text):
    clean = [entry[1:] for entry in summary(saved(text))]
    assert [entry[1:] for entry in summary(saved(text.encode("utf-8-sig") * 2))] == clean * 2


def test_legacy_code_page(saved):
    clean = summary(saved(CONLLU))
    path = saved(CONLLU.encode("cp1250"))
    assert summary(path, encoding="cp1250") == clean
    assert rewritten(path, encoding="cp1250") == path.read_bytes()
    with pytest.raises(InputError, match=r"line 9: .*--encoding"):
        summary(path)


@pytest.mark.parametrize("text", ["", "\n\n", "# only\n# comments\n"])
@pytest.mark.parametrize("layer", ["basic", "enhanced"])
def test_no_graphs(saved, text, layer):
    assert summary(saved(text), layer=layer) == []
    assert rewritten(saved(text), layer=layer) == text.encode()


@pytest.mark.parametrize("name", ["conllu", "conll2009", "sdp2014", "sdp2015"])
def test_ids_restart_with_no_blank_line(saved, name):
    clean = summary(saved(SAMPLES[name]))
    path = saved(SAMPLES[name].replace("\n\n", "\n"))
    with pytest.warns(InputWarning, match=r"input, line \d: IDs restart"):
        assert summary(path) == clean
        assert rewritten(path) == path.read_bytes()


def test_warnings_do_not_flood(saved):
    with pytest.warns(InputWarning) as caught:
        assert len(summary(saved((row("1-2", "_") + row(1, 2) + row(2, 0)) * 1000))) == 1000
    assert len(caught) == 2
    assert "999 times" in str(caught[1].message)


def test_refusals(saved):
    with pytest.raises(InputError, match=r"line 2: 'Dear reader' is not"):
        read_corpus(saved("\nDear reader\n"))
    with pytest.raises(InputError, match="layer must be"):
        read_corpus(saved(CONLLU), layer="deep")
    for name in ("conllx", "sdp2014", "mrp"):
        with pytest.raises(InputError, match="no enhanced layer"):
            read_corpus(saved(SAMPLES[name]), layer="enhanced")


def test_progress_and_a_second_pass(saved):
    corpus = read_corpus(saved(CONLLU * 400))
    positions = [corpus.position for _ in corpus]
    assert positions[0] < positions[-1] == corpus.size
    assert len(list(corpus)) == len(positions) == 800


def test_sentence(saved):
    sentence = pickle.loads(pickle.dumps(next(iter(read_corpus(saved(CONLLU))))))
    assert sentence.graph == Digraph(sentence.n, sentence.arcs)
    assert repr(sentence) == "<Sentence 'owls': 4 vertices, 3 arcs>"
    pytest.importorskip("networkx")
    graph = sentence.to_networkx()
    assert graph.nodes[1] == {"word": "like", "id": "2", "top": True}
    assert graph.edges[1, 0] == {"labels": ("nsubj",)}
    assert Digraph.from_networkx(graph) == sentence.graph


@pytest.mark.filterwarnings("ignore::ncdigraphs._text.InputWarning")
@pytest.mark.parametrize("end", ["\n", ""])
def test_memory_is_flat(saved, end):
    def peak(copies):
        path = saved((row(1, 0, "w" * 1000) + end) * copies)
        tracemalloc.start()
        try:
            assert sum(1 for _ in read_corpus(path)) == copies
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(3000) < 1.5 * peak(300)


def test_numpy_is_not_imported():
    code = "import sys, ncdigraphs.corpora.corpus; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.filterwarnings("ignore::ncdigraphs._text.InputWarning")
@settings(max_examples=600)
@given(
    damaged([text.encode() for text in SAMPLES.values()]),
    st.sampled_from(["basic", "basic", "enhanced"]),
    st.booleans(),
)
def test_damaged_files_are_refused_or_kept_whole(saved, data, layer, root):
    path = saved(data)
    sentences = None
    with suppress(InputError):
        sentences = summary(path, layer=layer, root=root)
    if sentences is not None:
        assert rewritten(path, layer=layer, root=root) == data
        for _, words, ids, graph, labels, _ in sentences:
            assert graph == Digraph(len(words), labels) and len(ids) == graph.n
        rewritten(path, lambda sentence: sentence.arcs, layer=layer, root=root)


def test_real_treebanks(shared_data):
    for key, expected in json.loads((shared_data / "coverage-expected.json").read_text()).items():
        name, layer = key.split(":")
        sizes = [len(s.graph.arcs) for s in read_corpus(shared_data / name, layer=layer)]
        assert (len(sizes), sum(sizes)) == (expected["graphs"], expected["arcs"])
        assert rewritten(shared_data / name, layer=layer) == (shared_data / name).read_bytes()
