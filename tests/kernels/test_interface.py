"""What crosses the boundary to C++: its layout, and the checks that keep it in bounds."""

import ctypes
import re
from dataclasses import replace
from enum import IntEnum

import numpy as np
import pytest

import ncdigraphs as nc
from ncdigraphs._family import definition_of
from ncdigraphs.families.automata import grammar_of
from ncdigraphs.grammar.rules import COPY, Choice, Term
from ncdigraphs.kernels import interface, jobs
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.plan import Plan
from tests.support import ROOT, needs, run

SOURCES = ROOT / "ncdigraphs" / "kernels" / "cpp"
SCORES, LENGTHS = np.zeros((2, 4, 4)), np.array([4, 3])


def declared(base):
    found = (each for each in vars(interface).values() if isinstance(each, type))
    return [each for each in found if issubclass(each, base) and each is not base]


@needs("g++")
def test_python_and_cpp_agree_on_every_field_and_constant(tmp_path):
    facts = [f"max_vertices == {interface.MAX_VERTICES}", f"max_score == {interface.MAX_SCORE}"]
    for struct in declared(ctypes.Structure):
        name = struct.__name__
        facts.append(f"sizeof({name}) == {ctypes.sizeof(struct)}")
        for field, kind in struct._fields_:
            is_pointer = kind is ctypes.c_void_p or hasattr(kind, "contents")
            own_type = f"decltype({name}::{field})"
            facts += [
                f"offsetof({name}, {field}) == {getattr(struct, field).offset}",
                f"std::is_pointer_v<{own_type}> == {int(is_pointer)}",
                f"std::is_floating_point_v<{own_type}> == {int(kind is ctypes.c_double)}",
            ]
    for enum in declared(IntEnum):
        facts += [f"Index({enum.__name__}::{each.name}) == {each.value}" for each in enum]
    header = (SOURCES / "interface.hpp").read_text()
    assert len(declared(ctypes.Structure)) == header.count("\nstruct ")
    assert len(declared(IntEnum)) == header.count("\nenum ")
    lines = ["#include <cstddef>", "#include <type_traits>", '#include "interface.hpp"']
    lines += ["using namespace ncfst;", *(f"static_assert({fact});" for fact in facts)]
    (tmp_path / "layout.cpp").write_text("\n".join(lines))
    run("g++", "-std=c++17", "-fsyntax-only", "-I", SOURCES, tmp_path / "layout.cpp")


def test_python_and_cpp_agree_on_the_functions():
    def ctype(parameter):
        name = parameter.replace("const", "").split()[0]
        named = {"Index": ctypes.c_int64, "uint8_t*": ctypes.c_void_p}
        return named.get(name) or ctypes.POINTER(getattr(interface, name.rstrip("*")))

    source = (SOURCES / "kernels.cpp").read_text()
    exports = re.findall(r"NCFST_EXPORT Status ncfst_(\w+)\(([^)]*)\)", source)
    found = {name: tuple(map(ctype, parameters.split(","))) for name, parameters in exports}
    assert found == interface.ARGUMENTS


@pytest.fixture(scope="module")
def grammar():
    return grammar_of(definition_of(nc.family("dag")))


@pytest.mark.parametrize(
    "arguments",
    [
        (SCORES.astype(np.float16), LENGTHS),
        (SCORES.astype(">f8"), LENGTHS),
        (SCORES[0], LENGTHS),
        (SCORES[:, :, :3], LENGTHS),
        (SCORES.transpose(0, 2, 1), LENGTHS),
        (SCORES[..., None].repeat(2, -1), LENGTHS),
        (SCORES, LENGTHS[:1]),
        (SCORES, LENGTHS.astype(np.int32)),
        (SCORES, LENGTHS + 1),
        (SCORES, LENGTHS - 3),
        (SCORES, LENGTHS, np.zeros((2, 3, 3), bool)),
        (SCORES, LENGTHS, None, np.zeros((2, 3), np.int64)),
        (SCORES, LENGTHS, None, np.ones((2, 4), np.int64)),
        (SCORES, LENGTHS, None, -np.ones((2, 4), np.int64)),
    ],
)
def test_a_batch_that_does_not_fit_is_refused(arguments, grammar):
    with pytest.raises(nc.Error, match="kernel"):
        jobs.expectations(Plan(grammar, 1), Batch(*arguments))


def test_a_job_that_does_not_fit_is_refused(grammar, monkeypatch):
    plan, batch = Plan(grammar, 1), Batch(SCORES, LENGTHS)
    with pytest.raises(nc.Error, match="kernel"):
        jobs.ranked(plan, batch, 0)
    with pytest.raises(nc.Error, match="kernel"):
        jobs.samples(plan, batch, np.zeros((1, 2), np.uint64))
    with pytest.raises(nc.Error, match="kernel"):
        jobs.marginal_tangents(plan, batch, SCORES[:1])
    monkeypatch.setattr(jobs, "_new_scratch", lambda size: np.empty(size - 1, np.uint8))
    monkeypatch.setattr(jobs._kept, "scratch", None, raising=False)
    with pytest.raises(nc.Error, match="kernel work"):
        jobs.log_partition(plan, batch)


@pytest.mark.parametrize(
    "term",
    [
        Term("join", (0, 10**6)),
        Term("join", (-1, 0)),
        Term("join", (0, Choice("edge", (1,)))),
        Term("leaf", (Choice("gap", (1,)),)),
        Term(COPY, (0,)),
    ],
)
def test_a_grammar_that_refers_to_nothing_is_refused(term, grammar):
    with pytest.raises(nc.Error, match="does not fit its space"):
        Plan(replace(grammar, rules=((term,), *grammar.rules[1:])), 1)


def test_scores_at_an_odd_address():
    scores = np.frombuffer(bytes(1) + np.ones((3, 3)).tobytes(), offset=1).reshape(3, 3)
    assert not scores.flags.aligned and nc.family("dag").distribution(scores).max() == 3


def test_a_huge_k_for_no_sentences_is_refused():
    with pytest.raises(nc.LimitError):
        nc.family("dag").distribution(np.zeros((0, 3, 3))).top_k(2**63)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["projective-tree", "dag+mh4"])
@pytest.mark.parametrize("spoilt", [np.nan, np.inf, 3e38])
def test_scores_that_change_after_their_check_cannot_crash_a_call(name, spoilt):
    chance, answered = np.random.default_rng(0), 0
    for share in (0.01, 0.1, 0.5, 1):
        scores = chance.normal(size=(9, 8, 8)).astype(np.float32)
        d = nc.family(name).distribution(scores, chance.integers(1, 9, 9))
        scores[chance.random(scores.shape) < share] = spoilt
        for call in (d.argmax, d.marginals, lambda d=d: d.top_k(3)[1], lambda d=d: d.sample(3, 0)):
            try:
                assert call().shape[-3:] == scores.shape
                answered += 1
            except nc.Error:
                pass
    assert answered
