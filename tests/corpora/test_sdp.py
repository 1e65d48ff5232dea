import pytest

from ncdigraphs import Digraph, InputError
from ncdigraphs.corpora.corpus import read_corpus
from tests.corpora.samples import SDP2014, SDP2015, summary, tabbed


@pytest.mark.parametrize("text", [SDP2014, SDP2015], ids=["2014", "2015"])
def test_argument_columns_follow_the_predicates(saved, text):
    first, second = read_corpus(saved(text))
    assert (first.id, first.words, first.tops) == (
        "20001001",
        ("Owls", "like", "to", "hoot"),
        (1, 3),
    )
    assert first.labels == {(1, 0): ("ARG1",), (3, 0): ("ARG1",), (1, 3): ("ARG2",)}
    assert (second.id, second.graph, second.tops) == ("20001002", Digraph(1), ())
    first, _ = read_corpus(saved(text), root=True)
    assert first.arcs == {(0, 2), (0, 4), (2, 1), (4, 1), (2, 4)}
    assert first.labels[0, 2] == ("top",)


def test_ten_columns_are_not_always_conll(saved):
    text = tabbed("".join(f"{k} w w X - + _ _ _ _\n" for k in range(1, 5)))
    assert read_corpus(saved(text)).format == "sdp2014"
    assert read_corpus(saved(tabbed("1 w w X - - 0 root _ _"))).format == "conllu"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SDP2015.removeprefix("#SDP 2015\n"), "line 2: .*must start with #SDP 2015"),
        (SDP2014.replace("\tARG2", ""), "line 5: .*2 predicates.* has 7"),
        (SDP2014.replace("ARG2", ""), "line 5: column 7 is empty"),
        (SDP2014.replace("3\tto", "5\tto"), "line 4: ID '5' is out of order"),
        (SDP2014.replace("TO\t-", "TO\tx"), "line 4: .*TOP and PRED"),
        (SDP2014.replace("\tto", "\tt o").replace("\t", " "), "line 4: .*with tabs"),
    ],
    ids=range(6),
)
def test_errors_name_the_line(saved, text, message):
    with pytest.raises(InputError, match=message):
        summary(saved(text))
