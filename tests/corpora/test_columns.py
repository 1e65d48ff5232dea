"""Files with fewer columns than CoNLL-U, or more."""

import gzip

import pytest

from ncdigraphs import InputError, read_corpus
from tests.corpora.samples import rewritten, row
from tests.support import ncfst, refusal


def malt(first, width, separator="\t"):
    rows = [first, "NN", "2", "SUB"], ["sleep", "VB", "0", "ROOT"], ["#", "#", "2", "P"]
    return "".join(separator.join(cells[:width]) + "\n" for cells in rows) + "\n"


def wide(heads, further):
    rows = (row(word, head)[:-1] + "\t_" * further + "\n" for word, head in enumerate(heads, 1))
    return "".join(rows) + "\n"


@pytest.mark.parametrize("first", ["Cats", "#", "#cats", "1", "1-2", "{", "[", "<", '"', "n=3"])
@pytest.mark.parametrize("width", [3, 4])
@pytest.mark.parametrize("separator", ["\t", " "])
def test_malt_tab(saved, first, width, separator):
    path = saved("# my 2 trees\n" + malt(first, width, separator) * 2)
    corpus = read_corpus(path)
    assert [(s.words, s.arcs, s.tops, s.ids, s.tags) for s in corpus] == 2 * [
        ((first, "sleep", "#"), {(1, 0), (1, 2)}, (1,), ("1", "2", "3"), ("NN", "VB", "#"))
    ]
    assert next(iter(corpus)).labels[1, 0] == ("SUB",) * (width - 3)
    assert corpus.format == "malt-tab" and rewritten(path) == path.read_bytes()


def test_a_dropped_arc_of_malt_tab(saved):
    text = ncfst("project", saved("a\tX\t2\tA\nb\tX\t1\tB\n"), "-f", "dag").stdout
    assert text in ("a\tX\t_\t_\nb\tX\t1\tB\n", "a\tX\t2\tA\nb\tX\t_\t_\n")
    assert [len(sentence.arcs) for sentence in read_corpus(saved(text))] == [1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (malt("a", 3) + "b\tX\t7\n", "line 5: HEAD '7' is not a word"),
        ("a\tX\t2.0\nb\tX\t0.0\n", "line 1: HEAD '2.0' is not a word"),
        (malt("a", 3) + malt("a", 4), "line 5: this Malt-TAB file has 3 columns"),
        ("1\ta\t2\tnsubj\n2\tb\t0\troot\n", "line 1: CoNLL-U has 10 columns"),
        (row(1, 0, form="a\tb"), "line 1: CoNLL-U has 10 columns"),
        (wide([0, 1], 2)[:-1] + row(3, 1), "line 3: this sentence has 12 columns"),
    ],
)
def test_broken_rows(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        list(read_corpus(saved(text)))


@pytest.mark.parametrize("further", [0, 1, 2, 4, 5])
@pytest.mark.parametrize("start", ["", row("1-2", "_")])
def test_further_columns_differ_from_sentence_to_sentence(saved, further, start):
    corpus = read_corpus(saved(start + wide(["_", 0, 2], further) + wide([0, 1], 3)))
    assert corpus.format == "conllu" and [s.arcs for s in corpus] == [{(1, 2)}, {(0, 1)}]


def test_further_columns_are_kept(saved):
    path = saved(wide([2, 0], 2).replace("_\n", "ARG0\n"))
    options = "-f", "out-tree", "--root", "single", "--conllu", path
    text = ncfst("parse", "-", *options, stdin="[[0,9,0],[0,0,9],[0,0,0]]").stdout
    rows = [line.split("\t") for line in text.splitlines() if line]
    assert [(cells[6], cells[10:]) for cells in rows] == [(h, ["_", "ARG0"]) for h in "01"]


@pytest.mark.parametrize("unit", [b"#\n", b"# a\n\n"])
def test_endless_comments_are_refused_at_the_limit(saved, unit):
    path = saved(gzip.compress(unit * 2**20) * 256)
    assert "at most 100,000 lines" in refusal("classify", path)
    assert "at most 100,000 lines" in refusal("parse", "-", "-f", "dag", "--conllu", path, stdin="")
