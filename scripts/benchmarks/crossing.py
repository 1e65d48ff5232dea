"""The MH4 parser against projective ones:

    python -m scripts.benchmarks.crossing [SCORES.npz]

No peer parses these families, so the projective parsers serve as a measure of the machine.
"""

import math
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from timeit import timeit

import ncdigraphs as nc
from scripts.benchmarks.calls import in_a_process, ours, random_scores, slower
from scripts.benchmarks.report import Report, duration, in_turns, unit
from scripts.data import ENHANCED_SCORES, padded, read_scores
from scripts.peers import has, ltp, supar

TREES, DAGS, ROOTED = (nc.family(f"{name}+mh4") for name in ("out-tree", "dag", "rooted"))


def against_ltp(report: Report, path: Path) -> None:
    def calls(family: nc.Family, n: int) -> Sequence[Callable]:
        scores, root = random_scores(64, n), "single" if family is TREES else None
        return ours(family, "argmax", scores, root=root), ltp(scores, [n] * 64)

    for family, n, target in (TREES, 20, 25), (TREES, 40, 60), (DAGS, 40, 90):
        work = f"`{family.name}` argmax, batch of 64, n = {n}; LTP"
        slower(report, work, 64, target, partial(calls, family, n))
    if not path.exists():
        print(f"{path} is missing, so no real scores are timed; see docs/data.md", file=sys.stderr)
        return
    scores, lengths = padded(read_scores(path)[0].values())
    both = ours(ROOTED, "argmax", scores, lengths, "multi"), ltp(scores, lengths)
    work = f"`{ROOTED.name}` argmax, all of `{path.name}`; LTP"
    slower(report, work, len(lengths), 150, lambda: both, batches=1)


def against_supar(report: Report) -> None:
    def calls() -> Sequence[Callable]:
        scores = random_scores(64, 20)
        return ours(DAGS, "marginals", scores), supar(scores)

    slower(report, f"`{DAGS.name}` marginals, batch of 64, n = 20; supar", 64, 15, calls, batches=2)


def crf(report: Report, path: Path) -> None:
    """What crossing arcs add to an epoch of training. It takes so long that it is timed once."""
    scores, lengths = padded(read_scores(path)[0].values())
    (noncrossing,) = in_turns(ours(nc.family("rooted"), "marginals", scores, lengths, "multi"))
    ours(ROOTED, "marginals", scores[:1], lengths[:1], "multi")()
    crossing = timeit(ours(ROOTED, "marginals", scores, lengths, "multi"), number=1)
    cells = duration(crossing / len(lengths)), duration(noncrossing / len(lengths))
    work = f"`{ROOTED.name}` marginals, all of `{path.name}`; `rooted`"
    report.row(work, *cells, f"{crossing / noncrossing:.0f}× the time", "")


def scale(report: Report) -> None:
    calls = (ours(DAGS, "marginals", random_scores(1, n)) for n in (50, 100))
    before, after = in_turns(*calls, rounds=3)
    power = math.log2(after / before)
    cells = duration(after), duration(before), f"n^{power:.1f}", "about n⁴"
    report.row(f"`{DAGS.name}` marginals, n = 100; n = 50", *cells, met=power < 4.3)
    for method, batch, n in ("marginals", 1, 100), ("marginals", 64, 40), ("argmax", 1, 200):
        peak = in_a_process(DAGS.name, method, batch, n, env={"NCFST_THREADS": "1"}).megabytes
        work = f"`{DAGS.name}` {method}, batch of {batch}, n = {n}, peak memory of the process"
        report.row(work, f"{peak:.0f} MB", "", "", "2000 MB", met=peak < 2000)


def start_up(report: Report) -> None:
    with tempfile.TemporaryDirectory() as empty:
        env = {"NCFST_CACHE": empty}
        for state, target in ("empty cache", 2), ("cached", 0.2):
            own = in_a_process(ROOTED.name, "argmax", 1, 10, "multi", env).seconds
            peer = unit().seconds
            work = f"a process that parses with `{ROOTED.name}`, {state}; the counting unit"
            cells = duration(own), duration(peer), f"{own / peer:.2f} units", str(target)
            report.row(work, *cells, met=own / peer <= target)


def main() -> None:
    nc.set_threads(1)
    report = Report("Work; peer", "Ours", "Peer", "Ratio", "Target")
    path = Path(sys.argv[1]) if sys.argv[1:] else ENHANCED_SCORES
    if has("ltp_extension"):
        against_ltp(report, path)
    if path.exists():
        crf(report, path)
    if has("supar"):
        against_supar(report)
    scale(report)
    start_up(report)
    report.finish()


if __name__ == "__main__":
    main()
