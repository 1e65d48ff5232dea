"""What a training loop pays for gradients, labels, words and k-best lists:

    python -m scripts.benchmarks.training

Each row is for a batch of 64 sentences of 40 vertices, on one thread.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median

import numpy as np

import ncdigraphs as nc
from scripts.benchmarks.calls import RANDOM, ours, random_scores, random_words, slower
from scripts.benchmarks.report import Report, duration
from scripts.peers import has

SIZE, N, LABELS = 64, 40, 50
TREES, DAGS = nc.family("projective-tree"), nc.family("dag")


def backward(report: Report) -> None:
    import torch

    forwards, backwards = [], []
    for _ in range(200):
        scores = torch.tensor(random_scores(SIZE, N), requires_grad=True)
        upstream, start = torch.tensor(random_scores(SIZE, N)), time.perf_counter()
        marginals = TREES.distribution(scores, root="single").marginals(differentiable=True)
        middle = time.perf_counter()
        marginals.backward(upstream)
        backwards.append(time.perf_counter() - middle)
        forwards.append(middle - start)
    own, peer = median(backwards) / SIZE, median(forwards) / SIZE
    cells = duration(own), duration(peer), f"{own / peer:.1f}× the time", "4×"
    work = "the backward pass through `projective-tree` marginals; the marginals"
    report.row(work, *cells, met=own <= 4 * peer)


def labels(report: Report) -> None:
    import torch

    def calls() -> Sequence[Callable]:
        scores = RANDOM.standard_normal((SIZE, N, N, LABELS), dtype=np.float32)
        tensor = torch.tensor(scores, requires_grad=True)

        def by_hand() -> object:
            arcs = tensor.logsumexp(-1)
            return torch.autograd.grad(arcs, tensor, DAGS.distribution(arcs.detach()).marginals())

        return ours(DAGS, "marginals", scores, labelled=True), by_hand

    work = f"`dag` marginals with {LABELS} labels; without, plus `logsumexp` and its backward pass"
    slower(report, work, SIZE, 1, calls)


def words(report: Report) -> None:
    def calls(constraints: list[str]) -> Sequence[Callable]:
        scores, each = random_scores(SIZE, N), random_words(constraints, SIZE, N)
        return ours(DAGS, "argmax", scores, words=each), ours(DAGS, "argmax", scores)

    bans = ["leaf", "heads-left", "heads-right"]
    work = "`dag` argmax, with `leaf`, `heads-left` or `heads-right` on half the words; with none"
    slower(report, work, SIZE, 2, partial(calls, bans))
    work = "the same, with `at-most-one-head` too; with none"
    slower(report, work, SIZE, 10, partial(calls, [*bans, "at-most-one-head"]))


def k_best(report: Report) -> None:
    def calls() -> Sequence[Callable]:
        scores = random_scores(SIZE, N)
        return lambda: DAGS.distribution(scores).top_k(10), ours(DAGS, "argmax", scores)

    slower(report, "`dag` `top_k(10)`; argmax", SIZE, 12, calls)


def main() -> None:
    nc.set_threads(1)
    report = Report("Work; peer", "Ours", "Peer", "Ratio", "Target")
    if has("torch"):
        import torch

        torch.set_num_threads(1)
        backward(report)
        labels(report)
    words(report)
    k_best(report)
    report.finish()


if __name__ == "__main__":
    main()
