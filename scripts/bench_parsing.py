"""The parser against its peers: python scripts/bench_parsing.py [TREEBANK.conllu]

Ours is timed from a float32 NumPy array to the result, through the public call. The two sides
take turns, and in a turn each parses the same few different batches, one call each. A peer that is
not installed is left out. LTP's licence restricts commercial use, so ncfst never installs it:

    pip install --no-deps ltp_extension supar==1.1.4 && pip install torch nltk dill
"""

import math
import os
import sys
import tempfile
from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from operator import call
from pathlib import Path

import numpy as np
from report import TREEBANK, Report, duration, in_turns, run

import ncdigraphs as nc

os.environ["RAYON_NUM_THREADS"] = "1"

RANDOM = np.random.default_rng(0)
BATCHES_A_TURN = 4
TREES, DAGS = nc.family("projective-tree"), nc.family("dag")

IN_A_NEW_PROCESS = """
import numpy as np, ncdigraphs as nc
scores = np.random.default_rng(0).standard_normal(({n}, {n}), dtype=np.float32)
nc.family("dag").distribution(scores).{method}()
"""


def random_scores(batch: int, n: int) -> np.ndarray:
    return RANDOM.standard_normal((batch, n, n), dtype=np.float32)


def ltp(scores: np.ndarray, lengths: Sequence[int]) -> Callable[[], list[list[list[int]]]]:
    """LTP at its best: lists made beforehand, and a call for each length, so with no padding."""
    from ltp_extension.algorithms import eisner

    calls = [
        (scores[np.equal(lengths, n), :n, :n].transpose(0, 2, 1).ravel().tolist(), [n] * count)
        for n, count in Counter(lengths).items()
    ]
    return lambda: [eisner(flat, sizes, True) for flat, sizes in calls]


def compare(
    report: Report, work: str, size: int, target: float, make: Callable[[], Sequence[Callable]]
) -> None:
    """`make` gives our call and the peer's, on a new batch of `size` sentences."""
    sides = zip(*(make() for _ in range(BATCHES_A_TURN)), strict=True)
    turns = (lambda calls=calls: deque(map(call, calls), maxlen=0) for calls in sides)
    ours, peer = (seconds / BATCHES_A_TURN / size for seconds in in_turns(*turns, seconds=5))
    cells = duration(ours), duration(peer), f"{peer / ours:.1f}×", f"{target}×" if target else ""
    report.row(work, *cells, met=peer / ours >= target)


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
        ours, peer = partial(argmax, family, scores, np.array(lengths), root), ltp(scores, lengths)
        if family is TREES:
            heads = ours()[0].argmax(0)[1 : lengths[0]]
            assert heads.tolist() == peer()[0][0], "the two parsers disagree"
        return ours, peer

    for work, family, lengths, target in cases:
        title = f"`{family.name}` argmax, {work}; LTP"
        compare(report, title, len(lengths), target, partial(calls, family, lengths))


def argmax(family: nc.Family, *arguments: object) -> np.ndarray:
    return family.distribution(*arguments).argmax()


def against_supar(report: Report) -> None:
    import torch
    from supar.structs import DependencyCRF

    torch.set_num_threads(1)

    def calls() -> Sequence[Callable]:
        scores = random_scores(64, 40)
        tensor = torch.tensor(scores.transpose(0, 2, 1).copy(), requires_grad=True)
        return (
            lambda: TREES.distribution(scores, root="single").marginals(),
            lambda: DependencyCRF(tensor).marginals,
        )

    compare(report, "`projective-tree` marginals, batch of 64, n = 40; supar", 64, 15, calls)


def threads(report: Report) -> None:
    def on(count: int, scores: np.ndarray) -> None:
        nc.set_threads(count)
        argmax(TREES, scores, None, "single")
        nc.set_threads(1)

    def calls() -> Sequence[Callable]:
        scores = random_scores(1024, 40)
        return partial(on, 2, scores), partial(on, 1, scores)

    work = "`projective-tree` argmax, batch of 1024, n = 40, two threads; one thread"
    compare(report, work, 1024, 1.7, calls)

    def control() -> Sequence[Callable]:
        both = [partial(argmax, TREES, random_scores(1024, 40), None, "single") for _ in range(2)]
        return lambda: list(pool.map(call, both)), lambda: list(map(call, both))

    with ThreadPoolExecutor(2) as pool:  # What the machine's second core gives at this moment.
        compare(report, "control: two such batches side by side; in a row", 2048, 0, control)


def scale(report: Report) -> None:
    sizes = 250, 500, 1000
    times = in_turns(*(partial(argmax, DAGS, random_scores(1, n)) for n in sizes))
    for n, before, after in zip(sizes[1:], times, times[1:], strict=False):
        power = math.log2(after / before)
        cells = duration(after), duration(before), f"n^{power:.1f}", "about n³"
        report.row(f"`dag` argmax, n = {n}; n = {n // 2}", *cells, met=power < 3.3)
    peak = run([sys.executable, "-c", IN_A_NEW_PROCESS.format(n=1000, method="argmax")]).megabytes
    work = "`dag` argmax, n = 1000, peak memory of the process"
    report.row(work, f"{peak:.0f} MB", "", "", "500 MB", met=peak < 500)


def first_calls(report: Report) -> None:
    for method in ("argmax", "log_partition", "marginals"):
        command = [sys.executable, "-c", IN_A_NEW_PROCESS.format(n=10, method=method)]
        with tempfile.TemporaryDirectory() as empty:
            cold, warm = (run(command, {"NUMBA_CACHE_DIR": empty}).seconds for _ in range(2))
        work = f"a process whose `{method}` compiles its kernels; the next process"
        report.row(work, duration(cold), duration(warm), "", "")


def main() -> None:
    nc.set_threads(1)
    report = Report("Work; peer", "Ours", "Peer", "Ratio", "Target")
    treebank = Path(sys.argv[1]) if sys.argv[1:] else TREEBANK
    peers = {"ltp_extension": partial(against_ltp, treebank=treebank), "supar": against_supar}
    for module, measure in peers.items():
        if find_spec(module):
            measure(report)
        else:
            print(f"{module} is not installed: its rows are left out", file=sys.stderr)
    threads(report)
    scale(report)
    first_calls(report)
    report.finish()


if __name__ == "__main__":
    main()
