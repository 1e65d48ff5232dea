"""The noncrossing parser against its peers:

    python -m scripts.benchmarks.parsing [TREEBANK.conllu]

Ours is timed from a float32 NumPy array to the result, through the public call. The two sides
take turns, and in a turn each parses the same few different batches, one call each.
"""

import math
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import call
from pathlib import Path

import numpy as np

import ncdigraphs as nc
from scripts.benchmarks.calls import faster, in_a_process, ours, random_scores, times
from scripts.benchmarks.report import Report, duration, in_turns
from scripts.data import TREEBANK
from scripts.peers import has, ltp, supar

TREES, DAGS = nc.family("projective-tree"), nc.family("dag")


def against_ltp(report: Report, treebank: Path) -> None:
    cases = [
        *((f"batch of 256, n = {n}", TREES, [n] * 256, 4) for n in (20, 40, 100)),
        ("one sentence, n = 100", TREES, [100], 2),
        ("one sentence, n = 400", TREES, [400], 4),
        ("batch of 256, n = 40", DAGS, [40] * 256, 2),
    ]
    if treebank.exists():
        lengths = [sentence.graph.n for sentence in nc.read_corpus(treebank, root=True)]
        cases.insert(5, (f"the {len(lengths)} lengths of `{treebank.name}`", TREES, lengths, 3))
    else:
        print(f"{treebank} is missing: no batch with real lengths", file=sys.stderr)

    def calls(family: nc.Family, lengths: list[int]) -> Sequence[Callable]:
        scores = random_scores(len(lengths), max(lengths))
        root = "single" if family is TREES else None  # LTP's trees have a single root.
        own, peer = ours(family, "argmax", scores, np.array(lengths), root), ltp(scores, lengths)
        if family is TREES:
            heads = own()[0].argmax(0)[1 : lengths[0]]
            assert heads.tolist() == peer()[0][0], "the two parsers disagree"
        return own, peer

    for work, family, lengths, target in cases:
        title = f"`{family.name}` argmax, {work}; LTP"
        faster(report, title, len(lengths), target, partial(calls, family, lengths))


def against_supar(report: Report) -> None:
    def calls() -> Sequence[Callable]:
        scores = random_scores(64, 40)
        return ours(TREES, "marginals", scores, root="single"), supar(scores)

    faster(report, "`projective-tree` marginals, batch of 64, n = 40; supar", 64, 50, calls)


def threads(report: Report) -> None:
    def on(count: int, scores: np.ndarray) -> None:
        nc.set_threads(count)
        ours(TREES, "argmax", scores, root="single")()
        nc.set_threads(1)

    def calls() -> Sequence[Callable]:
        first, second = random_scores(1024, 40), random_scores(1024, 40)
        both = [ours(TREES, "argmax", scores, root="single") for scores in (first, second)]
        threaded = partial(on, 2, first), partial(on, 1, first)
        return *threaded, lambda: list(pool.map(call, both)), lambda: list(map(call, both))

    with ThreadPoolExecutor(2) as pool:  # What the machine's second core gives at this moment.
        two, one, side_by_side, in_a_row = times(calls)
    gain, control = one / two, in_a_row / side_by_side
    work = "`projective-tree` argmax, batch of 1024, n = 40, two threads; one thread"
    cells = (
        duration(two / 1024),
        duration(one / 1024),
        f"{gain:.2f}× as fast",
        "90 % of the control",
    )
    report.row(work, *cells, met=gain >= 0.9 * control)
    cells = duration(side_by_side / 2048), duration(in_a_row / 2048), f"{control:.2f}× as fast", ""
    report.row("control: two such batches side by side; in a row", *cells)


def scale(report: Report) -> None:
    sizes = 250, 500, 1000
    seconds = in_turns(*(ours(DAGS, "argmax", random_scores(1, n)) for n in sizes))
    for n, before, after in zip(sizes[1:], seconds, seconds[1:], strict=False):
        power = math.log2(after / before)
        cells = duration(after), duration(before), f"n^{power:.1f}", "about n³"
        report.row(f"`dag` argmax, n = {n}; n = {n // 2}", *cells, met=power < 3.3)
    peak = in_a_process("dag", "argmax", 1, 1000).megabytes
    work = "`dag` argmax, n = 1000, peak memory of the process"
    report.row(work, f"{peak:.0f} MB", "", "", "500 MB", met=peak < 500)


def main() -> None:
    nc.set_threads(1)
    report = Report("Work; peer", "Ours", "Peer", "Ratio", "Target")
    if has("ltp_extension"):
        against_ltp(report, Path(sys.argv[1]) if sys.argv[1:] else TREEBANK)
    if has("supar"):
        against_supar(report)
    threads(report)
    scale(report)
    report.finish()


if __name__ == "__main__":
    main()
