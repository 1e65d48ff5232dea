import gzip
import random

import conllu
import pytest

import ncdigraphs as nc
from ncdigraphs.graphs.notation import write_arcs
from ncdigraphs.graphs.properties import outside_noncrossing, properties
from tests.corpora.samples import SAMPLES
from tests.oracle import members, read_graph
from tests.support import EXAMPLES, ncfst, refusal

OWLS = EXAMPLES / "owls.conllu"


def is_member(graph, name):
    return not outside_noncrossing(graph) and properties(graph) >= set(nc.family(name).axioms)


@pytest.mark.parametrize("name", ["digraph", "dag", "out-forest+projective", "polytree", "forest"])
def test_a_largest_subgraph_by_brute_force(name):
    chance = random.Random(name)
    graphs = [
        nc.Digraph(
            4, [(chance.randrange(4), chance.randrange(4)) for _ in range(chance.randint(0, 9))]
        )
        for _ in range(100)
    ]
    text = "".join(f"{write_arcs(4, graph.arcs)}\n" for graph in graphs)
    result = ncfst("project", "-", "--family", name, stdin=text)
    everyone = members(nc.family(name).axioms, 4)
    unreachable = 0
    for graph, line in zip(graphs, result.stdout.splitlines(), strict=True):
        inside = [member for member in everyone if member.arcs <= graph.arcs]
        projected = read_graph(line)
        unreachable += not inside
        assert projected in (inside or [graph])
        assert len(projected.arcs) == max(len(member.arcs) for member in inside or [graph])
    assert result.stderr.count("has no subgraph") == unreachable
    assert (f"outside {name}: {unreachable}." in result.stderr) == (name == "polytree")


@pytest.mark.parametrize(
    ("file", "layer", "name", "kept"),
    [
        ("en_ewt-ud-dev.conllu", "enhanced", "dag", 23551),
        ("cs_pud-ud-test.conllu", "basic", "digraph", 17493),
    ],
)
def test_a_projected_treebank(file, layer, name, kept, shared_data, tmp_path):
    once, twice, options = tmp_path / "once", tmp_path / "twice", ("-f", name, "--layer", layer)
    ncfst("project", shared_data / file, *options, "-o", once)
    graphs = [sentence.graph for sentence in nc.read_corpus(once, layer=layer)]
    assert all(is_member(graph, name) for graph in graphs)
    assert sum(len(graph.arcs) for graph in graphs) == kept
    ncfst("classify", once, *options)
    assert "Dropped 0 of" in ncfst("project", once, *options, "-o", twice).stderr
    assert twice.read_bytes() == once.read_bytes()
    assert len(conllu.parse(once.read_text(encoding="utf-8"))) == len(graphs)

    def other_columns(path):
        changed = {8} if layer == "enhanced" else {6, 7}
        rows = (line.split(b"\t") for line in path.read_bytes().split(b"\n"))
        return [[cell for at, cell in enumerate(row) if at not in changed] for row in rows]

    assert other_columns(once) == other_columns(shared_data / file)


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.filterwarnings("ignore:.*none in HEAD")
def test_every_format_in_place(sample, tmp_path):
    path, name = tmp_path / "corpus", "digraph+inverse"
    path.write_text(SAMPLES[sample], encoding="utf-8")
    before = list(nc.read_corpus(path))
    assert not all(is_member(sentence.graph, name) for sentence in before)
    ncfst("project", path, "--family", name, "-o", path)
    after = list(nc.read_corpus(path))
    assert all(is_member(sentence.graph, name) for sentence in after)
    assert [(s.words, s.tops) for s in after] == [(s.words, s.tops) for s in before]


def test_with_root_the_root_arcs_stay_and_count():
    text = "n=4 0->2 1->3 1->4\n"
    assert ncfst("project", "-", "-f", "dag", stdin=text).stdout == text
    assert ncfst("project", "-", "-f", "dag", "--root", stdin=text).stdout == "n=4 0->2\n"


def test_bracket_strings_stay_bracket_strings():
    text = "[{}] # two ways\n[I' { } ]I'\n"
    lines = ncfst("project", "-", "-f", "dag", stdin=text).stdout.splitlines()
    assert lines in (["/{}> # two ways", "/F' { } >F'"], ["<{}\\ # two ways", "<f' { } \\f'"])


def test_the_input_is_replaced_only_by_a_complete_result(tmp_path):
    path = tmp_path / "owls.conllu"
    content = OWLS.read_bytes() * 1000 + b"1\tshort\n"
    path.write_bytes(content)
    assert "line " in refusal("project", path, "--family", "dag", "-o", path)
    assert path.read_bytes() == content and list(tmp_path.iterdir()) == [path]


def test_a_gzipped_file_stays_gzipped(tmp_path):
    path = tmp_path / "owls.conllu.gz"
    path.write_bytes(gzip.compress(OWLS.read_bytes()))
    ncfst("project", path, "--family", "dag", "-o", path)
    assert gzip.decompress(path.read_bytes()) == ncfst("project", OWLS, "-f", "dag").stdout_bytes
