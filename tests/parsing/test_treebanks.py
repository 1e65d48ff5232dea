"""`ud` on real scores and gold trees, which are in the reference data."""

import json

import numpy as np
import pytest

import ncdigraphs as nc
from tests import oracle

BATCH = 50


@pytest.fixture(scope="module")
def russian(shared_data):
    """The labels, and batches of scores with their lengths."""
    with np.load(shared_data / "ru_pud-500.scores.npz") as file:
        labels = file["labels"].tolist()
        sentences = [file[key] for key in file if key != "labels"]
    batches = []
    for start in range(0, len(sentences), BATCH):
        lengths = list(map(len, some := sentences[start : start + BATCH]))
        scores = np.zeros((len(some), max(lengths), max(lengths), len(labels)), np.float32)
        for padded, own, n in zip(scores, some, lengths, strict=True):
            padded[:n, :n] = own
        batches.append((scores, lengths))
    return labels, batches


@pytest.mark.parametrize("rules", ["", "+ud"])
@pytest.mark.parametrize("base", ["projective-tree", "out-tree+mh4"])
def test_the_best_scores_of_the_russian_sentences(base, rules, russian, shared_data):
    expected = json.loads((shared_data / "labels-expected.json").read_bytes())[base + rules]
    (labels, batches), family, totals, broken = russian, nc.family(base + rules), [], 0
    for scores, lengths in batches:
        best = family.distribution(scores, lengths, "single", labels=labels).argmax()
        for own, graph in zip(scores, best, strict=True):
            totals.append(own[graph].sum(dtype=float))
            broken += bool(oracle.broken_ud_rules(oracle.labelled_arcs(graph, labels)))
    assert totals == pytest.approx(expected, abs=1e-4)  # The file has four decimals.
    assert bool(broken) != bool(rules)


@pytest.mark.parametrize(
    ("name", "size"), [("en_ewt-ud-dev.conllu", 2001), ("cs_pud-ud-test.conllu", 1000)]
)
def test_the_gold_trees_obey_ud(name, size, shared_data):
    family, space = nc.family("mh4+ud"), nc.family("mh4")
    sentences = list(nc.read_corpus(shared_data / name, root=True))
    assert len(sentences) == size
    for sentence in sentences:
        assert oracle.obeys_ud(sentence.n, {arc: own for arc, (own,) in sentence.labels.items()})
        if sentence not in family:
            assert sentence not in space, sentence
            assert sentence in nc.family("spanning-tree+ud"), sentence
