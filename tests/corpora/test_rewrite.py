import io

import conllu
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ncdigraphs import InputError
from ncdigraphs._files import atomic_output
from ncdigraphs.corpora.corpus import read_corpus, rewrite
from tests.corpora.samples import CONLLU, CONLLX, LAYERED, SAMPLES, SDP2015, rewritten, row, summary


@pytest.mark.parametrize(
    ("text", "layer", "arc", "old", "new"),
    [
        (CONLLU, "basic", (1, 0), "\t2\tnsubj\t", "\t_\t_\t"),
        (CONLLU, "enhanced", (3, 0), "|4:nsubj|4:nsubj:xsubj", ""),
        (CONLLU, "enhanced", (3, 2), "4:mark", "_"),
        (CONLLX, "basic", (1, 0), "\t2\tSBJ", "\t_\t_"),
        (SDP2015, "basic", (3, 0), "ARG1\tARG1", "ARG1\t_"),
        (CONLLU.replace("\t", "  "), "basic", (1, 0), "  2  nsubj  ", "  _  _  "),
    ],
    ids=range(6),
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_only_the_cells_of_the_arc_change(saved, text, layer, arc, old, new, encoding):
    text = text.replace("\n", "\r\n").rstrip()
    result = rewritten(saved(text.encode(encoding)), lambda _: [arc], layer=layer)
    assert result == text.replace(old, new).encode(encoding)


@pytest.mark.parametrize(
    ("arcs", "kept"),
    [([(0, 1)], "B,C"), ([(1, 0)], "A,C"), ([(1, 1)], "A , B"), ([(0, 1), (1, 0), (1, 1)], "")],
)
def test_mrp_keeps_its_spelling(saved, arcs, kept):
    def line(edges):
        for name, (source, target) in zip("ABC", ["01", "10", "11"], strict=True):
            edges = edges.replace(name, f'{{"target":{target}, "source":{source},"x":"]}}"}}')
        return (
            '{"input":"\\"edges\\": [\\u00e9]", "v":1.10,"flavor":0,"x":{"edges":[1]},'
            f'"nodes":[{{"id":0}},{{"id":1}}],"edges" : [ {edges} ] }} \r\n'
        ).encode()

    assert rewritten(saved(line("A , B,C")), lambda _: arcs) == line(kept)


@pytest.mark.filterwarnings("ignore:.*none in HEAD")
@settings(max_examples=200)
@given(st.sampled_from(list(SAMPLES)), st.booleans(), st.booleans(), st.booleans(), st.randoms())
def test_reading_again_gives_the_kept_arcs(saved, name, enhanced, root, singletons, random):
    layers = ["enhanced", "basic"] if enhanced else ["basic", "enhanced"]
    layer, other = layers if name in LAYERED else ("basic", None)
    expected = []
    whole = iter(list(read_corpus(saved(SAMPLES[name]), layer=layer, root=root)))

    def drop(sentence):
        arcs = {arc for arc in sorted(sentence.arcs) if random.random() < 0.5}
        stay = {arc for arc in arcs if root and arc[0] == 0}
        full = next(whole)
        vertices = list(zip(full.ids, full.words, strict=True))
        place = list(map(vertices.index, zip(sentence.ids, sentence.words, strict=True)))
        kept = {
            (place[u], place[v]): sentence.labels[u, v] for u, v in (sentence.arcs - arcs) | stay
        }
        expected.append((full.id, full.words, full.tops, kept))
        return arcs

    path = saved(SAMPLES[name])
    untouched = other and summary(path, layer=other)
    result = rewritten(path, drop, layer=layer, root=root, singletons=singletons)
    if (name, layer) == ("conll2009", "enhanced") and not any(entry[3] for entry in expected):
        with pytest.raises(InputError, match="no predicate has an argument"):
            summary(saved(result), layer=layer)
        return
    again = read_corpus(saved(result), layer=layer, root=root)
    assert [(s.id, s.words, s.tops, s.labels) for s in again] == expected
    assert (other and summary(path, layer=other)) == untouched
    if name in ("conllu", "conllx"):
        assert len(conllu.parse(result.decode())) == len(expected)


def test_batches(saved):
    sizes = []

    def choose(sentences):
        sizes.append(len(sentences))
        return [sentence._text(set()) for sentence in sentences]

    rewrite(read_corpus(saved(CONLLU.replace("\n\n", "\n\n\n\n") * 4)), io.BytesIO(), choose, 3)
    assert sizes == [3, 3, 2]


def test_code_page_with_two_spellings_of_a_character(saved):
    path = saved(row(1, 0, "?").encode().replace(b"?", b"\x87\x90"))
    with pytest.raises(InputError, match="byte for byte"):
        rewritten(path, encoding="cp932")


@pytest.mark.filterwarnings("ignore:.*none in HEAD")
def test_input_is_replaced_only_by_a_complete_result(saved):
    def in_place(path):
        with atomic_output(path) as output:
            rewrite(read_corpus(path), output, lambda batch: [s._text(s.arcs) for s in batch], 1)

    broken = saved(CONLLU + row(1, 9))
    with pytest.raises(InputError):
        in_place(broken)
    assert broken.read_bytes() == (CONLLU + row(1, 9)).encode()
    path = saved(CONLLU * 200)
    in_place(path)
    assert [sentence.arcs for sentence in read_corpus(path)] == [frozenset()] * 400
