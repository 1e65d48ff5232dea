import pytest

from ncdigraphs import Digraph, InputError
from ncdigraphs.corpora.corpus import read_corpus
from tests.corpora.samples import CONLLU, CONLLX, PLUS, row, summary


def test_basic_layer(saved):
    first, second = read_corpus(saved(CONLLU))
    assert (first.id, first.line, second.id, second.line) == ("owls", 1, "2", 9)
    assert first.words == ("Owls", "like", "to", "hoot")
    assert first.labels == {(1, 0): ("nsubj",), (3, 2): ("mark",), (1, 3): ("xcomp",)}
    assert (second.ids, second.graph, second.tops) == (("1", "2"), Digraph(2, [(0, 1)]), (0,))


def test_enhanced_layer(saved):
    first, second = read_corpus(saved(CONLLU), layer="enhanced")
    assert first.arcs == {(1, 0), (3, 0), (3, 2), (1, 3)}
    assert first.labels[3, 0] == ("nsubj", "nsubj:xsubj")
    assert second.ids == ("0.1", "1", "2")
    assert second.labels == {(0, 1): ("obl:na_základě:gen",), (0, 2): ("obj",), (1, 2): ("obl:2",)}


def test_root_is_the_first_vertex(saved):
    _, second = read_corpus(saved(CONLLU), root=True)
    assert (second.words, second.ids) == (("ROOT", "Káťa", "tea"), ("0", "1", "2"))
    assert (second.labels, second.tops) == ({(0, 1): ("root",), (1, 2): ("orphan",)}, (1,))


def test_tenth_empty_node_follows_the_ninth(saved):
    text = row(1, 0, deps="1.10:a") + "".join(row(f"1.{k}", "_") for k in range(1, 11))
    (sentence,) = read_corpus(saved(text), layer="enhanced")
    assert sentence.graph == Digraph(11, [(10, 0)])


def test_conllx_has_several_roots_and_no_deps(saved):
    (sentence,) = read_corpus(saved(CONLLX))
    assert (sentence.arcs, sentence.tops) == ({(1, 0)}, (1, 2))


@pytest.mark.parametrize("layer", ["basic", "enhanced"])
def test_plus_names_its_columns(saved, layer):
    (sentence,) = read_corpus(saved(PLUS), layer=layer)
    assert (sentence.id, sentence.words, sentence.arcs) == ("tag", ("#", "tags"), {(1, 0)})


@pytest.mark.parametrize("form", ["#", "_", "10 000", "a  b", "a\u2028b", "a\x85b", "\x85", '"'])
def test_odd_forms_are_one_token(saved, form):
    (sentence,) = read_corpus(saved(row(1, 2, form) + row(2, 0, form)))
    assert (sentence.words, sentence.arcs) == ((form, form), {(1, 0)})


def test_wide_gaps_leave_room_for_a_space_in_a_form(saved):
    (sentence,) = read_corpus(saved(row(1, 0, "New York").replace("\t", "  ")))
    assert sentence.words == ("New York",)


def test_ranges_and_lone_comments_are_no_vertices(saved):
    text = "# alone\n\n" + row(1, 0) + row("2-2", "_") + row(2, 1) + "\n# alone\n"
    assert [(s.id, s.graph) for s in read_corpus(saved(text))] == [("1", Digraph(2, [(0, 1)]))]


def test_no_head_cycle_and_loop(saved):
    (sentence,) = read_corpus(saved(row(1, "_") + row(2, 3) + row(3, 2) + row(4, 4)))
    assert (sentence.arcs, sentence.tops) == ({(2, 1), (1, 2), (3, 3)}, ())


def test_long_sentence(saved):
    (sentence,) = read_corpus(saved("".join(row(k + 1, k) for k in range(1500))))
    assert sentence.arcs == {(k, k + 1) for k in range(1499)}


def test_no_enhanced_layer(saved):
    bare = row(1, 0) + "\n"
    with pytest.raises(InputError, match="no enhanced layer"):
        next(iter(read_corpus(saved(bare * 3), layer="enhanced")))
    with pytest.raises(InputError, match="no enhanced layer"):
        list(read_corpus(saved(bare * 2100), layer="enhanced"))
    late = saved(bare * 2100 + row(1, 0, deps="0:root"))
    assert len(list(read_corpus(late, layer="enhanced"))) == 2101


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (row(2, 3), "HEAD '3' is not a word of this sentence, which ends at 2"),
        (row(2, -1), "HEAD '-1'"),
        (row(2, "1.1"), "HEAD '1.1'"),
        (row(2, ""), "HEAD ''"),
        (row(3, 1), "ID '3' is out of order"),
        (row("2.1", "_"), "ID '2.1' is out of order"),
        (row("two", 1), "ID 'two' is not a token ID"),
        ("2\tw\t_\n", "CoNLL-U has 10 columns, but this row has 3"),
        (row(2, 1, "a b").replace("\t", " "), "ambiguous; separate them with tabs"),
        (row(2, 1, "a b").replace("\t_", "", 1), "spaces beside tabs are ambiguous"),
        (row(2, 1, deps="3:x"), "DEPS head '3'"),
        (row(2, 1, deps="1"), "DEPS '1' is not"),
        ("# global.columns = ID HEAD\n", "global.columns differs"),
    ],
)
def test_errors_name_the_line(saved, last, message):
    path = saved(CONLLU + "# comment\n" + row(1, 0) + last)
    with pytest.raises(InputError, match=f"input, line 16: .*{message}"):
        summary(path, layer="enhanced" if "DEPS" in message else "basic")


def test_plus_without_the_layer(saved):
    with pytest.raises(InputError, match="must name HEAD"):
        read_corpus(saved("# global.columns = ID FORM\n1\tw\n"))
