"""Score files with a label axis, and the names of that axis."""

import gzip
import json

import numpy as np
import pytest

from ncdigraphs import InputError, InputWarning
from ncdigraphs.scores import read_scores
from ncdigraphs.scores.names import read_names
from tests.scores.files import header, npy, npz, on_linux, read_capped, zipped

NAMES = ("nsubj", "obl:à")
ARRAY = np.arange(18.0).reshape(3, 3, 2) * (1 - np.eye(3))[..., None]
LISTS = ARRAY.tolist()
NULLS = [[None if u == v else LISTS[u][v] for v in range(3)] for u in range(3)]


def lines(*values):
    return "\n".join(map(json.dumps, values))


@pytest.mark.parametrize(
    ("content", "given", "count"),
    [
        (npy(ARRAY), NAMES, 1),
        (npy(np.asfortranarray([ARRAY, ARRAY])), NAMES, 2),
        (npz(a=ARRAY, labels=NAMES, b=[ARRAY, ARRAY]), None, 3),
        (gzip.compress(npz(a=ARRAY, labels=[name.encode() for name in NAMES])), None, 1),
        (npz(scores=[ARRAY], labels=NAMES, lengths=[3], words=[list("abc")]), None, 1),
        (lines(LISTS, NULLS, [LISTS, LISTS], [NULLS]), NAMES, 5),
        (lines({"scores": LISTS, "labels": NAMES}, {"scores": NULLS}, LISTS), None, 3),
        (lines([{"labels": NAMES, "scores": LISTS}] * 2), None, 2),
        (lines({"scores": [LISTS] * 2, "labels": NAMES, "words": [list("abc")] * 2}), None, 2),
        (
            lines(*({"scores": LISTS, "labels": [" nsubj", f"obl:{a}"]} for a in ("à", "a\u0300"))),
            None,
            2,
        ),
    ],
    ids=range(10),
)
def test_every_form_gives_the_same_scores(saved, content, given, count):
    for transpose, array in (False, ARRAY), (True, ARRAY.swapaxes(0, 1)):
        read = read_scores(saved(content), labels=given, transpose=transpose)
        assert [(s.labels, s.scores.tolist()) for s in read] == [(NAMES, array.tolist())] * count


def test_three_axes_are_a_batch_unless_there_are_names(saved):
    path = saved(npy(np.zeros((2, 2, 2))))
    assert [s.scores.shape for s in read_scores(path)] == [(2, 2), (2, 2)]
    assert [s.scores.shape for s in read_scores(path, labels=NAMES)] == [(2, 2, 2)]


def test_a_sentence_may_be_called_labels(saved):
    assert [s.id for s in read_scores(saved(npz(labels=np.zeros((2, 2)))))] == ["labels"]


@pytest.mark.parametrize("labels", [[["_", "obj"], ["_", "_"]], ["root", "obj"], 7])
def test_labels_beside_unlabelled_scores_give_one_warning(saved, labels):
    record = {"scores": [[0, 1], [2, 0]], "labels": labels}
    with pytest.warns(InputWarning, match="must be a list of strings that name") as caught:
        assert [s.labels for s in read_scores(saved(lines(record, record)))] == [None, None]
    assert len(caught) == 1


def test_given_names_win_with_a_warning(saved):
    with pytest.warns(InputWarning, match="differ from --labels"):
        (sentence,) = read_scores(saved(npz(a=ARRAY, labels=["x", "y"])), labels=NAMES)
    assert sentence.labels == NAMES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.zeros((5, 5, 3))), "--labels"),
        (npy([ARRAY]), "--labels"),
        (lines({"scores": LISTS}), "--labels"),
        (lines(LISTS), "--labels"),
        (npz(a=ARRAY, labels=["x", "x"]), "'x' is named 2 times"),
        (npz(a=ARRAY, labels=list("xyz")), "3 labels, .* has 2 places"),
        (npz(a=ARRAY, labels=[1, 2]), "must be a list of strings"),
        (npz(a=ARRAY[..., 0], labels=NAMES), r"is not \(n, n, labels\)"),
        (npz(a=np.where(ARRAY == 3, np.nan, 0), labels=NAMES), "column 2: label 'obl:à': NaN"),
        (lines({"scores": LISTS, "labels": {"x": 0, "y": 1}}), "must be a list of strings"),
        (lines({"scores": [[0, [1, 2]], [[1], 0]], "labels": NAMES}), "row 2, column 1"),
        (lines({"scores": LISTS[:2], "labels": NAMES}), "not square"),
        (lines(*({"scores": LISTS, "labels": x} for x in (NAMES, NAMES[::-1]))), "line 2: .*diff"),
        (lines([[0, 1]] * 2, {"scores": LISTS, "labels": NAMES}), "earlier ones none"),
        (lines({"scores": LISTS, "labels": NAMES}, {"scores": [[0, 1]] * 2}), "no axis for them"),
        (zipped(labels=header((10**6,), "<U9")), "the limit is 10,000 labels"),
        (zipped(labels=npy(list("abcde")), a=header((4000, 4000, 5))), "limit of 64,000,000"),
    ],
    ids=range(17),
)
def test_errors_name_the_cause(saved, content, message):
    with pytest.raises(InputError, match=f"input.*{message}"):
        list(read_scores(saved(content)))


@on_linux
def test_memory_does_not_follow_the_file(tmp_path):
    path = tmp_path / "big.npz"
    np.savez(path, scores=np.ones((100, 50, 50, 40), "f4"), labels=list(map(str, range(40))))
    assert read_capped(25, tmp_path, path.read_bytes()) == [str(100 * 50 * 49 * 40)]


@pytest.mark.parametrize(
    "content",
    [
        "nsubj\nobl:à",
        "\n nsubj \r\n\r\nobl:à\t\r\n".encode("utf-16"),
        '"nsubj"\n"obl:à"\n'.encode("utf-8-sig"),
        "nsubj;;\nobl:à;;\n;;\n",
    ],
)
def test_names_as_people_save_them(saved, content):
    assert read_names(saved(content)) == NAMES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n", "empty"),
        ("a\nb\na", "'a' is named 2"),
        ("a\t7", "line 1"),
        ("a,7\nb,5", "two columns"),
    ],
)
def test_bad_names(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_names(saved(content))
