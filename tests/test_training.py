"""The loss and the parser in examples/, which docs/training.md explains."""

import gzip
import importlib
import re

import numpy as np
import pytest

import ncdigraphs as nc
from tests.oracle import Enumerated, adjacency, member_matrices
from tests.support import EXAMPLES

torch = pytest.importorskip("torch")
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(EXAMPLES)
    recipe, tutorial = map(importlib.import_module, ["crf_loss", "train_parser"])

OWLS = (EXAMPLES / "owls.conllu").read_text(encoding="utf-8")
ENGLISH, CZECH = "en_ewt-ud-dev.conllu", "cs_pud-ud-test.conllu"


@pytest.fixture(autouse=True)
def one_torch_thread():
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


def loss_of(family, scores, gold, lengths, root, unknown=False):
    wanted = recipe.targets(family, gold, lengths, root, unknown)
    return recipe.crf_loss(family, scores, lengths, *wanted, root)


@pytest.mark.parametrize(
    ("name", "root"),
    [("projective-tree", "single"), ("rooted", "multi"), ("connected-dag", None)],
)
def test_the_loss_and_its_gradient_against_brute_force(name, root):
    family, rng, size = nc.family(name), np.random.default_rng(0), 90
    members = {}
    for n in range(2, 6):
        graphs = member_matrices(family.axioms, n)
        graphs = graphs[~graphs[:, :, 0].any(1)] if root else graphs
        members[n] = graphs[graphs[:, 0].sum(1) == 1] if root == "single" else graphs
    lengths = rng.integers(2, 6, size)
    # Self-loops, arcs into ROOT and arcs in the padding are all among these.
    gold = rng.random((size, 6, 6)) < 0.3
    for at in range(0, size, 3):
        n = lengths[at]
        gold[at, :n, :n] = rng.choice(members[n])
    unknown = (rng.random((size, 1, 6)) < 0.3) | (rng.random((size, 6, 6)) < 0.1)
    unknown[::2] = False
    gold &= ~unknown
    scores = torch.tensor(rng.normal(size=gold.shape), requires_grad=True)
    required, allowed = recipe.targets(family, torch.tensor(gold), lengths, root, unknown)
    losses = recipe.crf_loss(family, scores, lengths, required, allowed, root)
    losses.sum().backward()

    seen = set()
    for at, n in enumerate(lengths):
        cut, graphs = np.s_[at, :n, :n], members[n]
        arcs, known = gold[cut] & ~np.eye(n, dtype=bool), ~unknown[cut]
        wrong = (graphs != arcs) & known
        seen.add((wrong.any((1, 2)).all(), known.all()))
        # The closest members lose the fewest arcs, and then add the fewest. Any of them will do.
        distance = 100 * (wrong & arcs).sum((1, 2)) + wrong.sum((1, 2))
        absent = known & ~arcs & ~np.eye(n, dtype=bool)
        closest, *_ = (
            k
            for k in np.flatnonzero(distance == distance.min())
            if np.array_equal(graphs[k] & arcs, required[cut])
            and np.array_equal(absent & wrong[k].any(0), absent & allowed[cut].numpy())
        )
        keeps = graphs[:, graphs[closest] & arcs].all(1)
        agrees = ~wrong[:, :, ~wrong[closest].any(0)].any((1, 2))
        values = scores.detach().numpy()[cut]
        whole, correct = Enumerated(graphs, values), Enumerated(graphs[keeps & agrees], values)
        assert losses[at].item() == pytest.approx(whole.log_partition - correct.log_partition)
        gradient = np.pad(whole.marginals - correct.marginals, (0, 6 - n))
        np.testing.assert_allclose(scores.grad[at], gradient, atol=1e-9)
    assert len(seen) == 4  # in the family and outside it, each with whole and partial annotation


def test_the_labelled_loss_frees_a_word_whose_label_breaks_a_rule():
    family, labels = nc.family("projective-tree+ud"), ["root", "nsubj", "obj", "dep"]
    gold = torch.zeros(3, 4, 4, 4, dtype=torch.bool)
    gold[:, [0, 2], [2, 1], [0, 1]] = True
    # The arc 2 -> 3 is an object; is labelled root, which it cannot be; or has both labels.
    gold[[0, 1, 2, 2], 2, 3, [2, 0, 0, 2]] = True
    scores = torch.randn(gold.shape[1:], generator=torch.Generator().manual_seed(0)).double()
    wanted = recipe.targets(family, gold, [4] * 3, "single", labels=labels)
    losses = recipe.crf_loss(family, scores.expand(gold.shape), [4] * 3, *wanted, "single", labels)
    d = family.distribution(scores, root="single", labels=labels)
    members = d.top_k(200)[1]
    fitting = members[members[:, gold[0] & gold[1]].all(1)]
    assert len(fitting) == 2 and not members[-1].any()
    exact, freed = -d.log_prob(gold[0]), -d.log_prob(fitting).logsumexp(0)
    assert losses.tolist() == pytest.approx([exact.item(), freed.item(), exact.item()])
    assert wanted[0].sum((1, 2)).tolist() == [3, 2, 3] and wanted[1][1, 1, 3].all()


def treebank_losses(name, root, sentences):
    """Check each loss, and return how many of the graphs are outside the family."""
    family, outside = nc.family(name), 0
    generator = torch.Generator().manual_seed(0)
    sentences = sorted(sentences, key=lambda sentence: sentence.n)
    for start in range(0, len(sentences), 50):
        chunk = sentences[start : start + 50]
        lengths, n = [sentence.n for sentence in chunk], chunk[-1].n
        gold = torch.tensor(np.stack([adjacency(sentence, n) for sentence in chunk]))
        gold &= ~torch.eye(n, dtype=torch.bool)
        scores = torch.randn(gold.shape, generator=generator, dtype=torch.float64)
        losses = loss_of(family, scores, gold, lengths, root)
        plain = -family.distribution(scores, lengths, root).log_prob(gold)
        assert losses.isfinite().all() and (losses > -1e-9).all()
        assert torch.allclose(losses[plain.isfinite()], plain[plain.isfinite()])
        outside += int(plain.isinf().sum())
    return outside


def test_every_czech_tree_has_a_finite_loss(shared_data):
    sentences = list(nc.read_corpus(shared_data / CZECH, root=True))
    assert len(sentences) == 1000
    assert treebank_losses("projective-tree", "single", sentences) >= 102


@pytest.mark.parametrize(("file", "size", "crossing"), [(ENGLISH, 2001, 413), (CZECH, 1000, 531)])
def test_every_enhanced_graph_has_a_finite_loss(shared_data, file, size, crossing):
    sentences = list(nc.read_corpus(shared_data / file, layer="enhanced", root=True))
    assert len(sentences) == size
    assert treebank_losses("rooted", "multi", sentences) >= crossing


@pytest.mark.parametrize("file", [ENGLISH, CZECH])
def test_graphs_that_are_not_mh4_have_a_finite_loss(shared_data, file):
    family = nc.family("rooted+mh4")
    sentences = list(nc.read_corpus(shared_data / file, layer="enhanced", root=True))
    outside = sorted((s for s in sentences if s.graph not in family), key=lambda s: s.n)[:3]
    inside = [s for s in sentences if s.n <= 12 and s.graph in family][:20]
    assert treebank_losses("rooted+mh4", "multi", outside + inside) == 3


def rows(*cells):
    lines = (f"{i}\t{w}\t_\tX\t_\t_\t{h}\t{r}\t{d}\t_\n" for i, w, h, r, d in cells)
    return "".join(lines) + "\n"


GAPPED = "# sent_id = gapped\n" + rows(
    ("1-2", "Owls'll", "_", "_", "_"),
    ("1", "Owls", "2", "nsubj", "2:nsubj"),
    ("2", "will", "0", "root", "0:root"),
    ("3", "bats", "2", "conj", "3.1:nsubj"),
    ("3.1", "will", "_", "_", "2:conj:and"),
)


def without(text, *columns):
    lines = [line.split("\t") for line in text.split("\n")]
    return "\n".join("\t".join("_" if k in columns else c for k, c in enumerate(r)) for r in lines)


@pytest.fixture
def train(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, *options):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "in.conllu").write_bytes(data)
        tutorial.main(["in.conllu", *options])

    return run


@pytest.mark.parametrize("layer", ["enhanced", "basic"])
def test_the_parser_learns_a_tiny_treebank(train, tmp_path, capsys, layer):
    text = OWLS + GAPPED if layer == "enhanced" else without(OWLS + GAPPED, 8)
    train(text * 2, "--test", "in.conllu", "--epochs", "40", "-o", "out.conllu")
    report = capsys.readouterr().out
    assert f"the {layer} layer: 8 to train on" in report
    gold, parsed = (
        list(nc.read_corpus(name, layer=layer, root=True)) for name in ("in.conllu", "out.conllu")
    )
    pairs = [tuple(map(tutorial.relations, pair)) for pair in zip(gold, parsed, strict=True)]
    f1 = 200 * sum(len(a & b) for a, b in pairs) / sum(len(a) + len(b) for a, b in pairs)
    assert f1 > 80 and re.search(rf"mbr +{f1:.2f} +\S+ +100.0", report)
    assert parsed[3].arcs == gold[3].arcs
    assert all(sentence in nc.family(tutorial.FAMILIES[layer]) for sentence in parsed)
    written = (tmp_path / "out.conllu").read_text(encoding="utf-8")
    kept = text if layer == "enhanced" else re.sub(r"(?m)^3\.1\t.*\n", "", text)
    assert without(written, 6, 7, 8) == without(kept * 2, 6, 7, 8)


def test_text_with_no_annotation_is_parsed_and_not_scored(train, tmp_path, capsys):
    long = rows(*((word, "owl", "_", "_", "_") for word in range(1, 120)))
    (tmp_path / "raw.conllu").write_text(without(OWLS, 6, 7, 8) + long, encoding="utf-8")
    partial = OWLS.replace("2:obj", "_") + long
    options = "--test", "raw.conllu", "--epochs", "1", "-o", "out.gz"
    train(gzip.compress(partial.replace("\n", "\r\n").encode()), *options)
    report = capsys.readouterr().out
    assert "3 to train on, 4 to parse" in report and "no scores" in report
    parsed = nc.read_corpus("out.gz", layer="enhanced", root=True)
    assert [sentence in nc.family("enhanced-ud") for sentence in parsed] == [True] * 4


def test_scores_leave_out_words_with_no_gold_head():
    gold = {(0, 1, "root"), (1, 2, "obj")}
    found = {(0, 1, "root"), (1, 2, "nsubj"), (2, 3, "det")}
    assert (tutorial.f1([(found, gold)], 3), tutorial.f1([(found, gold)], 2)) == (50, 100)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", [], "0 labelled sentences to train on"),
        ("Owls hunt mice.\n", [], "line 1"),
        (GAPPED, [], "0 labelled sentences to train on, 1 to parse"),
        (OWLS.replace("2:obj", "9:obj"), [], "is not a word"),
        (without(OWLS, 6, 8), [], "0 labelled sentences"),
        (OWLS, ["--test", "absent"], "absent"),
        (OWLS, ["-o", "absent/out"], "cannot write"),
        (OWLS, ["-o", "."], "cannot write"),
        (OWLS, ["-o", "in.conllu"], "it is an input"),
        (OWLS, ["--epochs", "0"], "at least 1"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_bad_input_is_refused_before_training(train, capsys, content, options, message):
    with pytest.raises(SystemExit) as stop:
        train(content, *options)
    shown = capsys.readouterr().err
    assert stop.value.code == 2 and message in shown and "epoch 1" not in shown
