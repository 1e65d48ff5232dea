"""What every distribution must give, whatever its search space."""

import numpy as np
import pytest

import ncdigraphs as nc


def _tolerance(scores):
    """Numbers come in the scores' precision. Large float32 scores are added up in float64."""
    size = np.abs(scores[np.isfinite(scores)]).max(initial=1)
    return {"rel": 1e-6, "abs": 1e-5} if scores.dtype == np.float32 else {"abs": 1e-12 * size}


def check(distribution, oracle, scores, k=6):
    """Hold every call on one sentence to the oracle."""
    check_best(distribution, oracle, scores, k)
    check_sums(distribution, oracle, scores)


def check_best(d, oracle, scores, k=6):
    """The calls that need no probabilities."""
    close = _tolerance(scores)
    assert d.max() == pytest.approx(oracle.max, **close)
    assert d.max().dtype == scores.dtype
    if not len(oracle.graphs):
        for call in (d.argmax, lambda: d.top_k(1)):
            with pytest.raises(nc.NoMemberError, match="sentence 0"):
                call()
        return

    best = d.argmax()
    assert best.dtype == bool and best.shape == scores.shape
    assert oracle.totals[oracle.index(best)] == pytest.approx(oracle.max, abs=close["abs"])

    totals, graphs = d.top_k(k)
    real = min(k, len(oracle.graphs))
    found = [oracle.index(graph) for graph in graphs[:real]]
    assert len(set(found)) == real and (np.diff(totals[:real]) <= 0).all()
    assert totals[:real] == pytest.approx(oracle.totals[found], **close)
    assert totals[:real] == pytest.approx(np.sort(oracle.totals)[::-1][:real], **close)
    assert (totals[real:] == -np.inf).all() and not graphs[real:].any()


def check_sums(d, oracle, scores):
    close = _tolerance(scores)
    assert d.log_partition() == pytest.approx(oracle.log_partition, **close)
    assert d.log_partition().dtype == scores.dtype
    if not len(oracle.graphs):
        for call in (d.marginals, d.entropy, d.sample, d.mbr):
            with pytest.raises(nc.NoMemberError, match="sentence 0"):
                call()
        assert d.log_prob(np.zeros(scores.shape)) == -np.inf
        return

    assert np.abs(d.marginals() - oracle.marginals).max() <= close["abs"]
    assert not d.marginals()[~oracle.graphs.any(0)].any()
    assert d.entropy() == pytest.approx(oracle.entropy, **close)
    fewest = oracle.wrong_arcs.min()
    assert oracle.wrong_arcs[oracle.index(d.mbr())] == pytest.approx(fewest, **close)

    samples = d.sample(2, seed=0)
    expected = oracle.log_probs[[oracle.index(graph) for graph in samples]]
    assert d.log_prob(samples) == pytest.approx(expected, **close)
