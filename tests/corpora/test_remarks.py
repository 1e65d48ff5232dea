"""An answer that rests on nothing, or on a choice that the user did not make, says so."""

import json

import pytest

from ncdigraphs import InputError, InputWarning, read_corpus
from tests.corpora.samples import CONLL2009, MRP_GRAPH, REPEATED, SDP2015, rewritten, row, summary
from tests.support import ncfst, refusal

CYCLE_IN_DEPS = row(1, "_", deps="0:root|3:a") + row(2, "_", deps="1:b") + row(3, "_", deps="2:c")
DM = json.dumps(MRP_GRAPH) + "\n"
PSD = json.dumps(MRP_GRAPH | {"framework": "psd", "edges": MRP_GRAPH["edges"][:1]}) + "\n"
ONE_SDP = SDP2015.partition("#20001002")[0]


@pytest.mark.parametrize("command", ["classify -f dag", "coverage", "project -f dag", "draw"])
def test_commands_refuse_an_empty_basic_layer(saved, command):
    result = ncfst(*command.split(), saved(CYCLE_IN_DEPS), status=2)
    assert "--layer enhanced" in result.stderr and not result.stdout


def test_a_long_file_is_refused_before_any_output(saved):
    assert not ncfst("draw", saved((CYCLE_IN_DEPS + "\n") * 2100), status=2).stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CYCLE_IN_DEPS, "arcs are in DEPS; .*--layer enhanced"),
        (row(1, 0) + row(2, 1) + "\n" + CYCLE_IN_DEPS, "1 of the sentences have arcs in DEPS"),
        (CYCLE_IN_DEPS.replace("_\tdep", "0\tdep"), "1 of the sentences have arcs in DEPS"),
        (row(1, "_", deps=2) + row(2, "_", deps=0), "arcs are in PHEAD"),
        (CONLL2009.replace("_\t2\t", "_\t_\t"), "arcs in the argument columns"),
        ("# error = too long\n" + row(1, "_"), "an error and no arcs for 1 of"),
        ("# sent_id=4 error=too long\nn=2\n", "an error and no arcs for 1 of"),
    ],
    ids=range(7),
)
def test_read_corpus_warns(saved, text, message):
    with pytest.warns(InputWarning, match=message):
        assert not summary(saved(text))[-1][3].arcs


@pytest.mark.parametrize(("text", "what"), [(row(1, "_") + row(2, "_"), "arcs"), ("#\n", "graphs")])
@pytest.mark.parametrize("command", ["classify", "draw"])
def test_nothing_to_read(saved, command, text, what):
    said = ncfst(command, saved(text), "-f", "dag").stderr
    assert f"no {what} were read" in said and "--layer" not in said


def test_without_singletons_sdp_is_as_mrp(saved):
    (sdp,) = read_corpus(saved(ONE_SDP), singletons=False)
    nodes = [*MRP_GRAPH["nodes"], {"id": 5}]
    (mrp,) = read_corpus(saved(json.dumps(MRP_GRAPH | {"nodes": nodes})), singletons=False)
    assert (sdp.graph, sdp.ids, sdp.tops) == (mrp.graph, ("1", "2", "4"), (1, 2))
    lone = saved(row(1, "_") + row(2, 0) + "\n" + row(1, "_") + row(2, "_"))
    assert [s.ids for s in read_corpus(lone, singletons=False)] == [("2",), ("1",)]


def test_singletons_are_named_only_where_they_matter(saved):
    path = saved(ONE_SDP)
    assert "--no-singletons" in ncfst("classify", path, "-f", "connected", status=1).stderr
    assert "singletons" not in ncfst("classify", path, "-f", "connected", "--no-singletons").stderr
    assert "singletons" not in ncfst("classify", path, "-f", "dag").stderr
    assert "--no-singletons" in ncfst("project", path, "-f", "polytree").stderr
    assert "--no-singletons" in ncfst("coverage", path).stderr


def test_frameworks(saved):
    path = saved(DM + PSD)
    with pytest.warns(InputWarning, match="'dm' and 'psd' are read together.*--framework"):
        assert len(summary(path)) == 2
    assert [len(s.arcs) for s in read_corpus(path, framework="PSD")] == [1]
    assert rewritten(path, lambda s: s.arcs, framework="psd").startswith(DM.encode())
    assert "--framework" in ncfst("draw", path, "-s", "owls").stderr
    assert "only 'dm' and 'psd'" in refusal("classify", path, "--framework", "pas")
    with pytest.raises(InputError, match="not MRP"):
        read_corpus(saved(SDP2015), framework="dm")


def test_coverage_counts_self_loops(saved):
    path = saved(row(1, 1) + row(2, 2))
    assert json.loads(ncfst("coverage", path, path, "--format", "json").stdout)["self_loops"] == 2
    assert "1 (100.0 %) have a self-loop" in ncfst("coverage", path).stdout


@pytest.mark.parametrize("root", [[], ["--root"]])
def test_project_counts_the_words_it_cuts_off(root):
    # 2->5 crosses both 1->3 and 1->4, and 6 hangs from 5.
    tree = "n=6 0->1 1->2 1->3 1->4 2->5 5->6\n"
    said = ncfst("project", "-", "-f", "dag", *root, stdin=tree).stderr
    assert "left 2 words unreachable" in said and "--root --family rooted+dag," in said
    assert ncfst("project", "-", "-f", "rooted+dag", "--root", stdin=tree).stdout == tree


def test_project_drops_repeated_rows(saved):
    result = ncfst("project", saved(REPEATED), "-f", "rooted+polytree", "--root")
    assert len(result.stdout.split("\t_\t_\n")) == 5 and "unreachable" not in result.stderr
