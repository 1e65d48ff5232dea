import re

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs.kernels import jobs

ZEROS = np.zeros((2, 3, 3))


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_nan_and_plus_infinity_name_the_cell(value, dtype):
    scores = np.zeros((2, 4, 4, 3), dtype)
    scores[0, 3] = scores[1, 2, 0, 1] = value
    for array, options, cell in [
        (scores[1, ..., 1], {}, "[2, 0]"),
        (scores[..., 1], {"lengths": [3, 4]}, "[1, 2, 0]"),
        (scores, {"lengths": [3, 4], "labelled": True}, "[1, 2, 0, 1]"),
    ]:
        with pytest.raises(nc.InputError, match=re.escape(f"scores{cell} is {value}")):
            nc.family("dag").distribution(array, **options)


@pytest.mark.parametrize(
    ("scores", "options", "cause"),
    [
        (np.zeros(3), {}, "shape"),
        (np.zeros((2, 3)), {}, "shape"),
        (np.zeros((2, 3, 3, 4)), {}, "labelled=True"),
        (np.zeros((0, 0)), {}, "no vertex"),
        ([[0, 1], [2]], {}, "rectangular"),
        ([["a"]], {}, "real numbers"),
        (np.full((2, 2), 1e305), {}, "up to 1e"),
        (ZEROS, {"lengths": [3]}, "one for each"),
        (ZEROS, {"lengths": [3.0, 2.0]}, "whole number"),
        (ZEROS, {"lengths": [3, 4]}, r"lengths\[1\] is 4"),
        (ZEROS, {"lengths": [0, 3]}, r"lengths\[0\] is 0"),
        (ZEROS, {"root": True}, "root must be"),
        (ZEROS, {"required": ZEROS[0]}, "shape"),
        (ZEROS, {"required": ZEROS + 0.5}, "True and False"),
        (ZEROS, {"words": ["leaf"] * 3}, "each of 2 sentences"),
        (ZEROS[0], {"words": "leaf"}, "list or a dict"),
        (ZEROS[0], {"words": ["leaf"]}, "1 entries"),
        (ZEROS[0], {"words": {3: "leaf"}}, "vertex 3"),
        (ZEROS[0], {"words": {1: 7}}, "str or None"),
        (ZEROS[0], {"words": {1: "laef"}}, "one of leaf"),
        (ZEROS[0], {"words": {1: "B ] | [ B"}}, "1:3"),
        (ZEROS[0], {"words": {1: "Hlat"}}, "transducer"),
        (ZEROS[0], {"words": {1: '~$"/"'}}, "never occurs"),
    ],
)
def test_bad_arguments(scores, options, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.family("dag").distribution(scores, **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda d: d.top_k(0),
        lambda d: d.top_k(10**12),
        lambda d: d.sample(-1),
        lambda d: d.sample(10**12),
        lambda d: d.sample(1, seed=0.5),
        lambda d: d.log_prob(np.zeros((3, 3))),
        lambda d: d.relax(nc.family("digraph")),
        lambda d: d.relax(nc.family("dag").distribution(ZEROS, [3, 2])),
        lambda d: d.top_k(np.array(2.5)),
        lambda d: d.relax(d, margin=float("nan")),
        lambda d: nc.set_threads(0),
    ],
)
def test_bad_calls(call):
    with pytest.raises(nc.Error):
        call(nc.family("dag").distribution(ZEROS))


def test_an_impossible_sentence_is_named():
    scores = np.zeros((3, 2, 2))
    scores[1] = -np.inf
    d = nc.family("polytree").distribution(scores)
    assert d.max().tolist() == [0, -np.inf, 0]
    with pytest.raises(nc.NoMemberError, match="sentence 1: no polytree on 2 vertices"):
        d.argmax()


def test_a_sentence_past_the_limit_is_refused_before_anything_is_allocated():
    terabytes = np.broadcast_to(np.float32(0), (10**6, 10**6))
    with pytest.raises(nc.LimitError, match="limit is 4000"):
        nc.family("dag").distribution(terabytes)


@pytest.mark.parametrize(
    ("shape", "lengths"),
    [((501, 501), None), ((10**6, 501, 501), None), ((2, 10**6, 10**6), [3, 501])],
)
def test_501_vertices_are_refused_at_once_with_mh4(shape, lengths):
    with pytest.raises(nc.LimitError, match="501 vertices; the parser's limit with mh4 is 500"):
        nc.family("dag+mh4").distribution(np.broadcast_to(np.float32(0), shape), lengths)


@pytest.mark.parametrize("call", ["max", "argmax", "log_partition", "marginals", "sample", "top_k"])
def test_500_vertices_pass_the_limit_on_an_mh4_chart(call):
    d = nc.family("dag+mh4").distribution(np.zeros((500, 500)))
    with pytest.raises(nc.LimitError, match=r"500 vertices need a chart .* limit is 4 GiB"):
        getattr(d, call)(*[1] * (call == "top_k"))


def test_a_chart_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(jobs, "MAX_CHART_BYTES", 1000)
    with pytest.raises(nc.LimitError, match="need a chart"):
        nc.family("dag").distribution(np.zeros((30, 30))).max()


def test_any_array_of_numbers_will_do():
    scores = np.random.default_rng(0).integers(-9, 9, (6, 6))
    expected = nc.family("dag").distribution(scores.astype(float)).max()
    forms = [scores, scores.tolist(), scores.astype(">f8"), scores.astype(np.float16)]
    forms += [np.asfortranarray(scores, float), np.repeat(scores.astype(float), 2, 1)[:, ::2]]
    assert [nc.family("dag").distribution(form).max() for form in forms] == [expected] * 6


def test_a_masked_array_forbids_its_masked_arcs():
    scores = np.ma.masked_greater(np.array([[0, 5], [1, 0]], np.float32), 2)
    best = nc.family("dag").distribution(scores).max()
    assert (best, best.dtype) == (1, np.float32)


def test_an_empty_batch():
    d = nc.family("dag").distribution(np.zeros((0, 3, 3)), [])
    assert d.argmax().shape == d.marginals().shape == (0, 3, 3)
    assert d.top_k(2)[1].shape == d.sample(2).shape == (2, 0, 3, 3)
    assert d.max().shape == d.log_prob(d.argmax()).shape == (0,)


def test_the_lowest_float32_as_a_mask_does_not_overflow():
    scores = np.full((4, 4), np.finfo(np.float32).min)
    d = nc.family("polytree").distribution(scores)
    assert d.argmax().sum() == 3
    assert d.max() == d.log_partition() == d.top_k(2)[0][1] == scores[0, 1]


@pytest.mark.parametrize("mask", [-1e15, -1e30])
def test_probabilities_that_rounding_would_spoil_are_refused(mask):
    scores = np.zeros((6, 6), np.float32)
    scores[:, 3] = mask
    assert nc.family("dag").distribution(scores).marginals()[:, 3].sum() == 0
    d = nc.family("projective-tree").distribution(scores, root="single")  # Word 3 needs a head.
    for call in (d.marginals, d.entropy, d.sample, lambda: d.log_prob(d.argmax())):
        with pytest.raises(nc.LimitError, match="give it -inf"):
            call()


def test_a_result_is_the_callers_own():
    d = nc.family("dag").distribution(ZEROS)
    d.marginals()[:] = d.log_partition()[:] = 7
    assert d.marginals().max() < 1 and d.log_partition()[0] == pytest.approx(np.log(25))
