import csv
import gzip
import io
import json
import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ncdigraphs import InputError, InputWarning
from ncdigraphs.scores import read_scores
from tests.corpora.samples import damaged
from tests.scores.files import npy, npz

SCORES = [[0, 1.5, -np.inf], [-2, 0, 0.25], [3, 40, 0]]
WORDS = ("Olé", "2", "owls")
BARE = "0,1.5,-inf\n-2,0,0.25\n3,40,0\n"
BESIDE = "Olé,0,1.5,-inf\n2,-2,0,0.25\nowls,3,40,0\n"
BOTH = ",Olé,2,owls\n" + BESIDE
COUNTED = "0,0,1.5,-inf\n1,-2,0,0.25\n2,3,40,0\n"
OBJECT = {"id": "a", "words": WORDS, "scores": SCORES}

TABLES = {
    "bare": (BARE, None),
    "header": ("Olé,2,owls\n" + BARE, WORDS),
    "row labels": (BESIDE, WORDS),
    "both": (BOTH, WORDS),
    "named corner": ("head" + BOTH, WORDS),
    "no corner": (BOTH[1:], WORDS),
    "pandas": (",0,1,2\n" + COUNTED, None),
    "pandas with words": (",Olé,2,owls\n" + COUNTED, WORDS),
    "pandas with no index": ("0,1,2\n" + BARE, None),
    "empty diagonal": (",1.5,-inf\n-2,,0.25\n3,40,\n", None),
    "text on the diagonal": ("x,1.5,-inf\n-2,-,0.25\n3,40,NaN\n", None),
    "labels and dashes": (BOTH.replace(",0,", ",-,").replace(",0\n", ",\n"), WORDS),
    "other spellings": ("inf,+15E-1,-Infinity\n−2,0,25e-2\n3,4e1,0\n", None),
}
SAVED_AS = {
    "clean": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "padded": lambda text: text.replace(",", " , "),
    "title": lambda text: "Arc scores\n\n" + text,
    "titles": lambda text: "sep=,\nScores, by model B, of May, 2 runs, final,,,\n,,,\n" + text,
    "margins": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n") + ",,\n",
    "UTF-16 and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "BOM and CR": lambda text: text.replace("\n", "\r").rstrip().encode("utf-8-sig"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def found(path, **options):
    return [(s.id, s.scores.tolist(), s.words) for s in read_scores(path, **options)]


@pytest.mark.parametrize("change", SAVED_AS)
@pytest.mark.parametrize("name", TABLES)
def test_tables_read_as_the_clean_file(saved, name, change):
    text, words = TABLES[name]
    assert found(saved(SAVED_AS[change](text))) == [("1", SCORES, words)]


@pytest.mark.parametrize(
    ("text", "scores", "words"),
    [
        ("  0   1.5  -inf\n -2 0 0.25\n3 40 0", SCORES, None),
        ("0 1,5 -inf\n-2 0 0,25\n3 40 0", SCORES, None),
        ('0,"1,5",-inf\n-2,0,"0,25"\n3,40,0', SCORES, None),
        ("0;1,234\n2;0", [[0, 1.234], [2, 0]], None),
        ('\t"\t,\n"\t0\t1\n,\t2\t0', [[0, 1], [2, 0]], ('"', ",")),
        ("[CLS],#\n0,1\n2,0", [[0, 1], [2, 0]], ("[CLS]", "#")),
        (",7\n7,", [[0, 7], [7, 0]], None),
        ("# Run 3\n# Olé 2 owls\n" + BARE.replace(",", " "), SCORES, WORDS),
        ("0;1.25\n2,5;0", [[0, 1.25], [2.5, 0]], None),
        (",e\u0301\né,0", [[0]], ("é",)),
        ("5", [[0]], None),
        (",a\na,", [[0]], ("a",)),
    ],
)
def test_more_tables(saved, text, scores, words):
    assert found(saved(text)) == [("1", scores, words)]


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        (json.dumps(SCORES), ["1"]),
        (json.dumps([SCORES, SCORES], indent=1).replace("\n", "\r"), ["1", "2"]),
        ('[[null, 1.5, "-inf"], [-2, "x", 0.25], [3, 40, NaN]]', ["1"]),
        (json.dumps([{"scores": SCORES, "id": 0}, {"scores": SCORES}]), ["0", "2"]),
        (f"{json.dumps(SCORES)}\n\n{json.dumps({'id': 'b', 'scores': SCORES})}", ["1", "b"]),
        (npy(SCORES), ["1"]),
        (npy(np.asfortranarray([SCORES, SCORES]), SCORES), ["1", "2", "3"]),
        (gzip.compress(npy(SCORES)), ["1"]),
        (npz(z=SCORES, a=[SCORES, SCORES]), ["z", "a-1", "a-2"]),
        (npz(scores=SCORES), ["1"]),
        (json.dumps({"scores": SCORES}, indent=1) + "\n" + json.dumps(SCORES), ["1", "2"]),
        (json.dumps({"other": [[0.5] * 1000] * 300, "scores": SCORES}), ["1"]),
        (json.dumps(SCORES).encode("utf-16"), ["1"]),
    ],
    ids=range(13),
)
def test_json_and_arrays(saved, content, ids):
    assert found(saved(content)) == [(name, SCORES, None) for name in ids]


@pytest.mark.parametrize("content", ["", " \n\n", ",,\n,,", "[]", npz(), npy(np.zeros((0, 2, 2)))])
def test_a_file_with_no_scores_gives_a_warning(saved, content):
    with pytest.warns(InputWarning, match="input holds no scores"):
        assert found(saved(content)) == []


def test_prose_that_ends_in_a_number_gives_a_warning(saved):
    with pytest.warns(InputWarning, match="only line 3 is read"):
        found(saved("Epochs\nLoss\n7"))


def test_json_that_is_longer_than_the_buffer(saved):
    batch = np.random.default_rng(0).normal(size=(3, 250, 250)) * (1 - np.eye(250))
    text = json.dumps(batch.tolist())
    assert np.array_equal([sentence.scores for sentence in read_scores(saved(text))], batch)
    with pytest.raises(InputError, match=f"line 2: not valid JSON at column {len(text)}:"):
        found(saved("\n" + text[:-1] + "}"))


def test_words_transpose_and_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(json.dumps(OBJECT).encode())))
    assert found("-", transpose=True) == [("a", np.transpose(SCORES).tolist(), WORDS)]


def test_legacy_code_page(saved):
    assert found(saved(BOTH.encode("cp1252")), encoding="cp1252") == [("1", SCORES, WORDS)]
    with pytest.raises(InputError, match="--encoding"):
        found(saved(BOTH.encode("cp1252")))


def test_padding_is_ignored(saved):
    batch = np.full((2, 3, 3), np.nan)
    batch[0] = SCORES
    path = saved(npz(scores=batch, lengths=[3, 1], words=[WORDS, ("a", "", "")]))
    assert found(path) == [("1", SCORES, WORDS), ("2", [[0]], ("a",))]


@pytest.mark.parametrize(
    ("stored", "read"), [("<f4", "f4"), (">f4", "f4"), ("f2", "f8"), ("f8", "f8"), ("i4", "f8")]
)
def test_precision(saved, stored, read):
    (sentence,) = read_scores(saved(npy(np.ones((2, 2), stored))), transpose=True)
    assert sentence.scores.dtype == np.dtype(read) and sentence.scores.flags.c_contiguous


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BARE.replace(",0.25", ""), "line 2: row 2, column 3: the matrix is ragged"),
        (BARE.replace(",0.25", ",1,2"), "line 2: row 2, column 4: the matrix is ragged"),
        (BOTH.replace(",0.25", ""), "line 3: row 2, column 3: the matrix is ragged"),
        ("0,1,2\n3,4,5\n", "row 1, column 3: the matrix is not square"),
        ("0,1\n2,3\n4,5\n", "row 1, column 3: the matrix is not square"),
        ("a,b,c\n0,1,2\n1,0,2\n", "line 2: row 1, column 3: the matrix is not square"),
        ("a,0,1\nb,1,0\nc,2,2\n", "row 1, column 3: the matrix is not square"),
        (BOTH.replace("0.25", "nan"), "line 3: row 2, column 3: NaN"),
        (BARE.replace("-inf", "inf"), r"row 1, column 3: \+inf"),
        (BARE.replace("1.5", "l.5"), "row 1, column 2: 'l.5' is not"),
        (BARE.replace("40", ""), "row 3, column 2: an empty cell"),
        (",NA\nNA,0", "row 1, column 2: 'NA' is not"),
        (",b,a\na,0,1\nb,2,0", "column 1 is labelled 'b' but row 1 'a'"),
        ("head,b,a\na,0,1\nb,2,0", "column 1 is labelled 'b' but row 1 'a'"),
        (",1,2\n1,,5\n2,5,", "could be labels or scores"),
        ("0\t1,234\n2\t0", "row 1, column 2: .* decimals or thousands"),
        ("0;1.250\n2,5;0", "row 1, column 2: .* decimals or thousands"),
        ("0\t1\t2\n3\t0\t4\n5\t1 240\t", "row 3, column"),
        ("a,b\n-,-\n0,1\n2,0", "line 2: a second header"),
        ("Notes\nnone", "not a table of numbers"),
        (BARE.replace("3,40,0", "40,0"), "line 3: row 3, column 3: the matrix is ragged"),
        (",a,b\n0,0,1\n1,2,0\n2,3,4", "line 1: the header does not label"),
        ("x,1\n2,3\n4,x", "not square"),
        ("[[0, 1], [2]]", "row 2, column 2: the matrix is ragged"),
        ("[[[0]], [[0, null], [1, 0]]]", "matrix 2: row 1, column 2: null"),
        ("[[0, true], [1, 0]]", "row 1, column 2: True"),
        (f"[[0, 1{'0' * 400}], [1, 0]]", r"row 1, column 2: \+inf"),
        ("[[0]]\n[[0, 1], [NaN, 0]]", "line 2: row 2, column 1: NaN"),
        ("[[0]]\n[[0]", "line 2: not valid JSON"),
        ("[\n[0, 1],\n[1 0]]", "line 3: not valid JSON"),
        ("[[0]] [[0]]", "column 7: Extra data"),
        ("# sent_id = 1\n1\tHi\t_\t_\t_\t_\t0\troot\t_\t_\n", "looks like a treebank"),
        ("[0, 1]", "row 1 must be a list"),
        ('{"logits": [[0]]}', 'no "scores"'),
        ('{"scores": [[0]], "words": ["a", "b"]}', "2 words for a matrix of 1"),
        (npy([[[0, 1], [np.nan, 0]]]), "matrix 1: row 2, column 1: NaN"),
        (npy(np.zeros((2, 3))), "row 1, column 3: the matrix is not square"),
        (npy(np.zeros(3)), r"shape \(3,\)"),
        (npy(np.zeros((2, 2), complex)), "real numbers"),
        (npy(np.array([{}])), "pickled"),
        (npy(SCORES)[:-3], "cut short"),
        (npz(a=np.array([{}])), "array 'a' holds pickled"),
        (npz(scores=[SCORES], lengths=[4]), "from 0 to 3, not 4"),
        (npz(scores=[SCORES], lengths=[1, 1]), "one for each matrix"),
        (npz(scores=[SCORES], mask=[1]), "array 'mask'"),
        (npz(a=SCORES).replace(b"a.npy", b"a.xml"), "save a workbook as CSV"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value[:20],
)
def test_errors_name_the_place(saved, content, message):
    with pytest.raises(InputError, match=f"input.*{message}"):
        found(saved(content), transpose=True)


@given(st.data(), st.integers(2, 4), st.sampled_from(",;\t"), st.booleans(), st.booleans())
def test_what_the_csv_module_writes_is_read_back(saved, data, n, separator, above, beside):
    def several(items):
        return st.lists(items, min_size=n, max_size=n)

    # The point in 1.234 could mark thousands. Other tests cover when that is refused.
    score = st.floats(max_value=1e300).filter(lambda value: len(str(value).split(".")[-1]) != 3)
    scores = np.array(data.draw(several(several(score))))
    words = data.draw(several(st.sampled_from(["a", ",", ";", '"', "#", "b c", "=1+1", "[", "é"])))
    rows = [[word] * beside + cells for word, cells in zip(words, scores.tolist(), strict=True)]
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows([[""] * beside + words] * above + rows)
    np.fill_diagonal(scores, 0)
    expected = ("1", scores.tolist(), tuple(words) if above or beside else None)
    assert found(saved(stream.getvalue())) == [expected]


def test_a_table_may_start_with_a_bracket(saved):
    assert found(saved("[\t0\t-1\na\t2\t0\n")) == [("1", [[0, -1], [2, 0]], ("[", "a"))]


ORIGINALS = [text.encode() for text in (BARE, BOTH, json.dumps([OBJECT]), f"{SCORES[1:]}\n[[0]]")]
ORIGINALS += [npy([SCORES]), npz(scores=[SCORES], lengths=[2], words=[WORDS])]


@pytest.mark.filterwarnings("ignore::ncdigraphs.InputWarning")
@settings(max_examples=600)
@given(damaged(ORIGINALS))
def test_damaged_files_end_in_our_errors(saved, data):
    with suppress(InputError):
        for sentence in read_scores(saved(data)):
            n = len(sentence.scores)
            assert sentence.scores.shape == (n, n) and (sentence.scores < np.inf).all()
            assert sentence.words is None or len(sentence.words) == n
