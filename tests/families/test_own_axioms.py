import json
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import ncdigraphs as nc
from tests.oracle import SIZES, Enumerated, adjacency, members
from tests.support import ENGINES, EXAMPLES, ncfst, needs

DEFINITIONS = {
    "two-dependents": lambda g: max(Counter(u for u, _ in g.arcs).values(), default=0) <= 2,
    "rightward": lambda g: all(u < v for u, v in g.arcs),
    "no-isolated-vertex": lambda g: len({vertex for arc in g.arcs for vertex in arc}) == g.n,
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("example", DEFINITIONS)
def test_the_worked_examples_against_their_definitions(example, engine):
    path, holds = EXAMPLES / f"{example}.foma", DEFINITIONS[example]
    everything, dags = (nc.family(name, [path], engine=engine) for name in ("digraph", "dag"))
    assert set(everything.graphs(4)) == set(filter(holds, members([], 4)))
    for n in SIZES:
        expected = list(filter(holds, members(["acyclic"], n)))
        assert Counter(dags.graphs(n)) == Counter(expected)
        assert dags.count(n, "contraction") == len(expected)
    assert dags.count(3, "cascade") == dags.count(3)
    assert all(map(holds, dags.sample(40, k=5, seed=0)))
    scores = np.random.default_rng(0).normal(size=(5, 5))
    oracle = Enumerated(np.stack(list(map(adjacency, expected))), scores)
    assert dags.distribution(scores).marginals() == pytest.approx(oracle.marginals)


def test_an_axiom_file_works_in_every_command(tmp_path):
    mine = "--axioms", EXAMPLES / "rightward.foma"
    family = "--family", "digraph", *mine
    assert "states" in ncfst("compile", *family).stdout
    assert ncfst("count", *family, "-n", 5).stdout == "352\n"
    assert len(ncfst("enumerate", *family, "-n", 4).stdout.split()) == 48
    assert set(ncfst("sample", *family, "-n", 30, "--seed", 0).stdout) == set("/{}>\n")
    assert ncfst("compare", "digraph", "dag", *mine).stdout.startswith("narrower")
    assert ncfst("compare", "dag", f"digraph+{mine[1]}").stdout.startswith("wider")
    assert "forbidden pattern" in ncfst("classify", "2,1", *family, status=1).stdout
    assert "the brackets of 1" in ncfst("draw", "2,1", *family).stdout
    parse = ncfst("parse", EXAMPLES / "scores.csv", *family, "--root", "single").stdout
    assert parse == "n=3 0->2 2->3\n"
    corpus = EXAMPLES / "owls.conllu"
    kept = json.loads(ncfst("coverage", corpus, *mine, "--format", "json").stdout)["arcs_kept"]
    assert kept[f"digraph+{mine[1]}"] == 5
    assert "Dropped 9 of 14" in ncfst("project", corpus, *family).stderr


def test_a_family_keeps_the_text_that_it_was_made_from(axiom_file):
    path = axiom_file("define Constraint Never(Lless) ;")
    before = pickle.dumps(nc.family("digraph", [path]))
    axiom_file("define Constraint Never(L) ;")
    assert nc.family("digraph", [path]).count(4) == 1
    Path(path).unlink()
    assert pickle.loads(before).count(4) == 48


def test_a_file_named_like_a_shipped_axiom_does_not_replace_it(axiom_file, tmp_path, monkeypatch):
    axiom_file("define Constraint Sigma* ;", "acyclic")
    monkeypatch.chdir(tmp_path)
    assert nc.family("dag", ["acyclic"]).count(5) == 5521


def test_an_axiom_over_the_visible_brackets(axiom_file):
    path = axiom_file('define Constraint [ Hlat .o. ~$"[" ].u ;')
    assert nc.family("digraph", path) == nc.family("oriented-digraph")


def test_an_axiom_that_nothing_satisfies(axiom_file):
    nothing = nc.family("dag", [axiom_file("define Constraint B - B ;")])
    assert [nothing.count(3, method) for method in ("grammar", "contraction", "cascade")] == [0] * 3
    assert nothing < nc.family("tree+oriented")
    assert nothing.distribution(np.zeros((3, 3))).log_partition() == -np.inf


@pytest.mark.parametrize(
    ("expression", "engine"),
    [
        ("Sigma* Slash Sigma^30", "pyfoma"),
        ("Sigma^999999999", "pyfoma"),
        ("Never(L Gap^>3000 R)", "pyfoma"),
        pytest.param("[Sigma^101]* & [Sigma^103]*", "foma", marks=needs("foma")),
    ],
)
def test_an_oversized_automaton_is_refused(expression, engine, axiom_file):
    with pytest.raises(nc.LimitError, match=r"mine\.foma: the automaton .* 50,000 arcs"):
        nc.family("digraph", [axiom_file(f"define Constraint {expression} ;")], engine=engine)


@pytest.mark.parametrize(
    "limit", ["classes.MAX_CLASSES", "classes.MAX_JOINS", "factoring.MAX_TERMS"]
)
def test_an_oversized_grammar_is_refused(limit, axiom_file, monkeypatch):
    monkeypatch.setattr(f"ncdigraphs.grammar.{limit}", 20)
    with pytest.raises(nc.LimitError, match=r"mine\.foma: the grammar passes the limit of 20 "):
        nc.family("dag", [axiom_file("define Constraint Never(Slash Sigma^3 Greater) ;")])


@pytest.mark.parametrize("file", ["half.mso", "mine.foma"])
def test_a_file_in_a_name_is_sent_to_the_argument_for_files(file):
    with pytest.raises(nc.InputError, match=f"axioms='{file}'"):
        nc.family(f"graph+{file}")
