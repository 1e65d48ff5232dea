"""Corpora against the conllu package:

    python -m scripts.benchmarks.corpora [TREEBANK.conllu]

Reading is timed inside this process, and takes each sentence's graph. The coverage report is a
whole process with warm caches, on one thread; the peer's time leaves out its start-up.
"""

import sys
import tempfile
from collections import deque
from functools import partial
from pathlib import Path

import conllu

import ncdigraphs as nc
from scripts.benchmarks.report import Report, Usage, duration, in_turns, run
from scripts.data import NCFST, TREEBANK, require


def peer_reads(path: Path) -> None:
    with path.open(encoding="utf-8") as lines:
        deque(conllu.parse_incr(lines), maxlen=0)


def we_read(path: Path, layer: str) -> None:
    deque((sentence.graph for sentence in nc.read_corpus(path, layer=layer)), maxlen=0)


def coverage(path: Path, layer: str) -> Usage:
    return run([*NCFST, "coverage", str(path), "--layer", layer], {"NCFST_THREADS": "1"})


def main() -> None:
    treebank = Path(sys.argv[1]) if sys.argv[1:] else TREEBANK
    require(treebank, instead="Name a CoNLL-U file that has an enhanced layer.")
    report = Report("Work", "Ours", "`conllu` reading", "Ratio", "Target")
    with tempfile.TemporaryDirectory() as folder:
        copies = {count: Path(folder, f"{count}.conllu") for count in (10, 40)}
        for count, path in copies.items():
            path.write_bytes(treebank.read_bytes() * count)
        for layer in ("basic", "enhanced"):
            ours, peer = in_turns(partial(we_read, treebank, layer), partial(peer_reads, treebank))
            cells = duration(ours), duration(peer), f"{peer / ours:.1f}× as fast", "5×"
            report.row(f"Reading, {layer} layer", *cells, met=peer / ours >= 5)
            calls = partial(coverage, copies[10], layer), partial(peer_reads, copies[10])
            ours, peer = in_turns(*calls, rounds=3)
            cells = duration(ours), duration(peer), f"{ours / peer:.1f}× the time", "2×"
            report.row(f"`ncfst coverage`, 10 copies, {layer} layer", *cells, met=ours / peer <= 2)
        small, large = (coverage(path, "enhanced").megabytes for path in copies.values())
    cells = f"{small:.0f} MB, {large:.0f} MB", "", f"{large / small:.2f}×", "flat"
    report.row("Its peak memory on 10 and on 40 copies", *cells, met=large < 1.1 * small)
    report.finish()


if __name__ == "__main__":
    main()
