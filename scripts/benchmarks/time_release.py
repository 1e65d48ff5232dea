"""Time the parser in turns with an earlier commit:

    python -m scripts.benchmarks.time_release [TEXT] [--commit COMMIT] [--seconds S]

The rows are our side of parsing.py, crossing.py, training.py and labels.py, the fixed cost of a
call, and whole commands with a warm cache. With TEXT, only the rows that contain it run.
All but one use a single thread.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

import ncdigraphs
from scripts import release
from scripts.benchmarks.calls import (
    BATCHES_A_TURN,
    RANDOM,
    best_trees,
    ours,
    random_scores,
    random_words,
    times,
)
from scripts.benchmarks.report import Report, duration
from scripts.data import CHECKOUT, ENGLISH, ENHANCED_SCORES, RUSSIAN, TREEBANK, padded, read_scores
from scripts.peers import has

MOST = 1.1  # The target: no row takes more than this multiple of the earlier commit's time.

# Given a version of the package, it returns the call to time. Both versions get the same input.
Work = Callable[[ModuleType], Callable[[], object]]


class Row(NamedTuple):
    title: str
    sentences: int
    new_work: Callable[[], Work]  # Each call draws a new batch.
    batches: int = BATCHES_A_TURN


def public_call(family: str, method: str, scores: np.ndarray, **options: Any) -> Work:
    return lambda package: ours(package.family(family), method, scores, **options)


def on_random_scores(
    family: str, method: str, size: int, n: int, batches: int = BATCHES_A_TURN, **options: Any
) -> Row:
    def new_work() -> Work:
        return public_call(family, method, random_scores(size, n), **options)

    return Row(f"`{family}` {method}, batch of {size}, n = {n}", size, new_work, batches)


def fixed_costs() -> Iterator[Row]:
    for family, root in ("projective-tree", "single"), ("rooted+mh4", "multi"):
        for method in "argmax", "marginals":
            row = on_random_scores(family, method, 1, 5, batches=50, root=root)
            yield row._replace(title=f"{row.title}: the fixed cost")


def parsing() -> Iterator[Row]:
    trees = partial(on_random_scores, "projective-tree", root="single")
    for size, n in (256, 20), (256, 40), (256, 100), (1, 100), (1, 400), (1024, 40):
        yield trees("argmax", size, n, lengths=np.full(size, n))
    yield on_random_scores("dag", "argmax", 256, 40)
    yield trees("marginals", 64, 40)
    for n in 250, 500, 1000:
        yield on_random_scores("dag", "argmax", 1, n, batches=1)
    if TREEBANK.exists():
        lengths = np.array([each.graph.n for each in ncdigraphs.read_corpus(TREEBANK, root=True)])
        row = trees("argmax", len(lengths), lengths.max(), lengths=lengths)
        yield row._replace(title=f"`projective-tree` argmax, the lengths of `{TREEBANK.name}`")

    def on_two_threads(work: Work, package: ModuleType) -> Callable[[], object]:
        call = work(package)
        return lambda: (package.set_threads(2), call(), package.set_threads(1))

    one = trees("argmax", 1024, 40)
    yield Row(f"{one.title}, two threads", 1024, lambda: partial(on_two_threads, one.new_work()))


def crossing() -> Iterator[Row]:
    for n in 20, 40:
        yield on_random_scores("out-tree+mh4", "argmax", 64, n, root="single")
    yield on_random_scores("dag+mh4", "argmax", 64, 40)
    yield on_random_scores("dag+mh4", "marginals", 64, 20, batches=2)
    for n in 50, 100:
        yield on_random_scores("dag+mh4", "marginals", 1, n, batches=1)
    if (path := ENHANCED_SCORES).exists():
        scores, lengths = padded(read_scores(path)[0].values())
        work = public_call("rooted+mh4", "argmax", scores, lengths=lengths, root="multi")
        yield Row(f"`rooted+mh4` argmax, all of `{path.name}`", len(lengths), lambda: work, 1)


def training() -> Iterator[Row]:
    size, n = 64, 40

    def backward() -> Work:
        import torch

        torch.set_num_threads(1)
        scores = torch.tensor(random_scores(size, n), requires_grad=True)
        upstream = torch.tensor(random_scores(size, n))

        def work(package: ModuleType) -> Callable[[], object]:
            trees = package.family("projective-tree").distribution(scores, root="single")
            marginals = trees.marginals(differentiable=True)
            return partial(torch.autograd.grad, marginals, scores, upstream, retain_graph=True)

        return work

    def labels() -> Work:
        scores = RANDOM.standard_normal((size, n, n, 50), dtype=np.float32)
        return public_call("dag", "marginals", scores, labelled=True)

    def words(constraints: list[str]) -> Work:
        each = random_words(constraints, size, n)
        return public_call("dag", "argmax", random_scores(size, n), words=each)

    def top_k() -> Work:
        scores = random_scores(size, n)

        def work(package: ModuleType) -> Callable[[], object]:
            dags = package.family("dag")
            return lambda: dags.distribution(scores).top_k(10)

        return work

    bans = ["leaf", "heads-left", "heads-right"]
    colours = [*bans, "at-most-one-head"]
    if has("torch"):
        yield Row("the backward pass through `projective-tree` marginals", size, backward)
    yield Row("`dag` marginals with 50 labels", size, labels)
    yield on_random_scores("dag", "marginals", size, n)
    yield on_random_scores("dag", "argmax", size, n)
    yield Row("`dag` argmax, with words that forbid arcs", size, partial(words, bans))
    yield Row("`dag` argmax, with `at-most-one-head` words too", size, partial(words, colours))
    yield Row("`dag` `top_k(10)`", size, top_k)


def labelled() -> Iterator[Row]:
    if not RUSSIAN.scores.exists():
        return
    scores, labels = read_scores(RUSSIAN.scores)

    def argmax(family: str) -> Work:
        return lambda package: best_trees(package.family(family), scores, labels)

    def marginals() -> Work:
        batch = random_scores(64, 20, len(labels))
        return public_call("projective-tree+ud", "marginals", batch, root="single", labels=labels)

    for family in "projective-tree+ud", "out-tree+mh4+ud", "spanning-tree+ud":
        title = f"`{family}` argmax, all of `{RUSSIAN.scores.name}`"
        yield Row(title, len(scores), partial(argmax, family), batches=1)
    yield Row("`projective-tree+ud` marginals, batch of 64, n = 20", 64, marginals, batches=1)


def commands() -> Iterator[Row]:
    def process(arguments: str, package: ModuleType) -> Callable[[], object]:
        folder = Path(package.__file__ or "").parent.parent
        settings = os.environ | {"PYTHONPATH": str(folder), "NCFST_THREADS": "1"}
        command = [sys.executable, "-m", package.__name__, *arguments.split()]
        return partial(
            subprocess.run, command, env=settings, cwd=CHECKOUT, capture_output=True, check=True
        )

    lines = [
        "count -f dag -n 30",
        "count -f dag+mh4 -n 10",
        "parse examples/scores.csv -f dag --root single",
        "parse examples/scores.csv -f rooted+mh4 --root single",
        "repair examples/owls.conllu",
    ]
    if TREEBANK.exists():
        english, parsed = (os.path.relpath(path, CHECKOUT) for path in (TREEBANK, ENGLISH.parsed))
        lines += [f"classify --root -f spanning-tree+ud {english}", f"coverage {english}"]
        lines += [f"repair {parsed}"]
    for line in lines:
        yield Row(f"`ncfst {line}`", 1, lambda line=line: partial(process, line), batches=1)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("text", nargs="?", default="", help="run only the rows that contain it")
    parser.add_argument("--commit", default=release.RELEASE)
    parser.add_argument("--seconds", type=float, default=3, help="the least time for a row")
    arguments = parser.parse_args()
    packages = ncdigraphs, release.load(arguments.commit)
    for package in packages:
        package.set_threads(1)
    rows = [*fixed_costs(), *parsing(), *crossing(), *training(), *labelled(), *commands()]
    rows = [row for row in rows if arguments.text in row.title]
    if not rows:
        parser.error(f"no row contains {arguments.text!r}")

    def calls(row: Row) -> list[Callable[[], object]]:
        return list(map(row.new_work(), packages))

    report, ratios = Report("Work, for one sentence", "Now", arguments.commit, "Time", "Target"), []
    for row in rows:
        now, before = times(partial(calls, row), row.batches, arguments.seconds)
        ratios.append(now / before)
        cells = duration(now / row.sentences), duration(before / row.sentences)
        report.row(row.title, *cells, f"{now / before:.2f}×", f"{MOST}×", met=now / before <= MOST)
    mean = geometric_mean(ratios)
    report.row("geometric mean", "", "", f"{mean:.2f}×", "")
    report.finish()


if __name__ == "__main__":
    main()
