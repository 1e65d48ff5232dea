"""The relatives of CoNLL-X, and the JSON that ncfst writes."""

import json

import pytest

from ncdigraphs import Digraph, InputError, InputWarning, read_corpus
from tests.corpora.samples import CONLL2009, EIGHT, REPEATED, SEVEN, rewritten, row, summary
from tests.support import ncfst, refusal


@pytest.mark.filterwarnings("error")
def test_repeated_rows_are_one_word(saved):
    (sentence,) = read_corpus(saved(REPEATED))
    assert (sentence.words, sentence.tops) == (tuple("猫想吃鱼"), (1,))
    labels = {arc: label for arc, (label,) in sentence.labels.items()}
    assert labels == {(1, 0): "Agt", (2, 0): "Agt", (1, 2): "dCont", (1, 3): "Cont", (2, 3): "Pat"}


def test_a_row_goes_with_its_arc_but_not_the_last(saved):
    rows = REPEATED.splitlines(keepends=True)
    result = rewritten(saved(REPEATED), lambda _: [(2, 0), (1, 3), (2, 3)]).decode()
    assert result == "".join([rows[0], *rows[2:4], rows[5].replace("3\tPat", "_\t_"), "\n"])


def test_first_word_twice_is_one_sentence_or_two(saved):
    (sentence,) = read_corpus(saved(row(1, 0) + row(1, 2) + row(2, 1)))
    assert sentence.arcs == {(0, 1), (1, 0)}
    path = saved("# a\n" + row(1, 0) + row(1, 2) + row(2, 0) + "\n")
    with pytest.warns(InputWarning, match="line 3: IDs restart"):
        assert [(s.line, s.n) for s in read_corpus(path)] == [(1, 1), (3, 2)]
        assert rewritten(path) == path.read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (row(1, 0) + row(2, 1) + row(2, 1, "other"), "line 3: ID '2' is out of order"),
        (row(1, 0) + row(2, 1, deps="1:a") * 2, "line 3: ID '2' is out of order"),
        (row(1, 0) + row(2, 1) + row(2, 7), "line 3: HEAD '7'"),
        ("1\tw\t_\t_\t_\t_\t0\n", "line 1: CoNLL-U has 10 columns, but this row has 7"),
        (EIGHT + SEVEN, "line 4: the file starts with 8 columns, but this row has 7"),
        (CONLL2009.replace("\tA1\t_", "\tA1"), "line 3: .* 2 predicates, but this row has 15"),
        (CONLL2009.replace("\tY", "\ty", 1), "line 2: .*FILLPRED"),
        ('<p><a n="4"/>\n' + EIGHT, "line 1: '<p>.* is not a comment, a row"),
        ("<doc>\n" + EIGHT, "line 1: '<doc>' is not a comment, a row"),
        (row(1, 0) + "</p>\n", "line 2: '</p>' is not a comment, a row"),
        ('{"n": 2, "arcs": [[1, 3]]}', "line 1: arc 1->3 is outside"),
        ('{"n": 2, "arcs": [[1, true]]}', "line 1: .* is not an arc"),
        ('{"arcs": [[2, 1]], "brackets": "/{}>"}', "not the same graph"),
        ('{"n": null, "arcs": []}', '"n" must be'),
        ('[\n{"n": 1, "arcs": []}\n]', "no array around them"),
        ("// exported\n" + EIGHT, "is not a comment, a row"),
        ('{"scores": [[0]]}', "scores, not a graph"),
    ],
    ids=range(17),
)
def test_errors(saved, text, message):
    with pytest.raises(InputError, match=message):
        summary(saved(text))


@pytest.mark.parametrize("text", [SEVEN, EIGHT], ids=["seven", "eight"])
def test_short_rows(saved, text):
    assert [(s.arcs, s.tops) for s in read_corpus(saved(text))] == [({(1, 0)}, (1,))]


def test_conll2009_layers(saved):
    syntax, _ = read_corpus(saved(CONLL2009))
    assert (syntax.labels, syntax.tops) == ({(1, 0): ("SBJ",), (1, 2): ("OBJ",)}, (1,))
    roles, _ = read_corpus(saved(CONLL2009), layer="enhanced")
    assert roles.labels == {(1, 0): ("A0",), (2, 0): ("A0",), (1, 2): ("A1",)}
    result = rewritten(saved(CONLL2009), lambda _: [(2, 0)], layer="enhanced")
    assert result.decode() == CONLL2009.replace("A0\tA0", "A0\t_")


@pytest.mark.parametrize(
    ("text", "shown"), [(REPEATED, "dCont"), (SEVEN, "Oslo"), (EIGHT, "SBJ"), (CONLL2009, "OBJ")]
)
def test_draw(saved, text, shown):
    assert shown in ncfst("draw", saved(text)).stdout


@pytest.mark.parametrize(
    ("comments", "name"),
    [("#2100\n", "2100"), ("# sent_id = a\n#2100\n", "a"), ("# newdoc\n", "1")],
)
def test_bare_id(saved, comments, name):
    assert [sentence.id for sentence in read_corpus(saved(comments + row(1, 0)))] == [name]


def test_our_graphs_as_json():
    listed = ncfst("decode", "--format", "json", stdin="/{}>{}\n[{}]\n").stdout
    assert ncfst("classify", "-", "-f", "dag", stdin=listed, status=1).stdout.startswith("2\t")


@pytest.mark.parametrize(
    ("fields", "n", "tops"),
    [
        ({"arcs": [[1, 2]], "brackets": "/{}>{}"}, 3, ()),
        ({"arcs": [[1, 2]], "brackets": "{}/{}>"}, 2, ()),
        ({"arcs": [[0, 1], [1, 2]], "brackets": "/{}>/{}>{}"}, 3, (0,)),
        ({"arcs": [[0, 1], [1, 2]], "brackets": None, "words": ["top", *"abcd"]}, 4, (0,)),
        ({"arcs": [[1, 2]], "brackets": None, "words": [*"abcd"]}, 4, ()),
        ({"arcs": [[1, 2]], "brackets": None, "marginals": [[0] * 3] * 3}, 3, ()),
    ],
)
def test_parses_as_json(saved, fields, n, tops):
    (sentence,) = read_corpus(saved(json.dumps({"id": "s", "score": 1.5} | fields)))
    assert (sentence.id, sentence.graph, sentence.tops) == ("s", Digraph(n, [(0, 1)]), tops)
    assert "".join(sentence.words) == ("abcd" if "words" in fields else "")


def test_ranks_and_refusals_as_json(saved):
    ranked = [{"arcs": [[1, 2]], "brackets": "/{}>"}, {"arcs": [], "brackets": "{}"}]
    lines = [{"id": "a", "arcs": None, "error": "long"}, {"id": "b", **ranked[0], "top_k": ranked}]
    path = saved("".join(json.dumps(line) + "\n" for line in lines))
    with pytest.warns(InputWarning, match="an error and no arcs for 1 of"):
        assert [(s.id, len(s.arcs)) for s in read_corpus(path)] == [("b-1", 1), ("b-2", 0)]
        assert rewritten(path) == path.read_bytes()
    with pytest.raises(InputError, match="line 2: a parse cannot lose arcs"):
        rewritten(path, lambda sentence: sentence.arcs, batch=1)
    assert "no enhanced layer" in refusal("draw", path, "--layer", "enhanced")


def test_a_parse_of_unknown_length(saved):
    with pytest.warns(InputWarning, match="last word that has an arc"):
        (sentence,) = read_corpus(saved('{"arcs": [[1, 3], [2, 4]], "brackets": null}'))
    assert sentence.n == 4
