"""Labelled parsing under UD's rules:

    python -m scripts.benchmarks.labels [SCORES.npz [TREEBANK.conllu]]

SCORES has labelled scores with ROOT first. Ours are timed from float32 batches of 64 sentences of
like length to the result. `classify` is a whole process with warm caches; the peer's time leaves
out its start-up.
"""

import argparse
import os
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import ncdigraphs as nc
from scripts.benchmarks.calls import against_stanza, in_a_process, ours, random_scores, slower
from scripts.benchmarks.report import Report, duration, in_turns, run_until, unit
from scripts.data import NCFST, RUSSIAN, TREEBANK, read_scores, require
from scripts.peers import has, supar

PROJECTIVE, CROSSING = "projective-tree+ud", "out-tree+mh4+ud"


def against_supar(report: Report, labels: list[str]) -> None:
    family = nc.family(PROJECTIVE)

    def calls() -> Sequence[Callable]:
        scores = random_scores(64, 20, len(labels))
        return ours(family, "marginals", scores, None, "single", labels=labels), supar(
            scores[..., 0]
        )

    work = f"`{PROJECTIVE}` marginals, {len(labels)} labels, batch of 64, n = 20; supar, unlabelled"
    slower(report, work, 64, 15, calls, batches=1)


def against_conllu(report: Report, treebank: Path) -> None:
    from scripts.benchmarks.corpora import peer_reads

    command = [*NCFST, "classify", "--root", "-f", "mh4+ud", str(treebank)]
    classify = partial(run_until, "graphs are outside", command)
    own, peer = in_turns(classify, partial(peer_reads, treebank))
    cells = duration(own), duration(peer), f"{own / peer:.1f}× the time", "3×"
    work = f"`classify --root -f mh4+ud` on `{treebank.name}`; `conllu` reading it"
    report.row(work, *cells, met=own / peer <= 3)


def start_up(report: Report, labels: list[str]) -> None:
    peer = unit().seconds
    for name in PROJECTIVE, CROSSING:
        with tempfile.TemporaryDirectory() as empty:
            env = {"NCFST_CACHE": empty}
            own = in_a_process(name, "argmax", 1, 10, "single", env, labels).seconds
        work = f"a process that parses with `{name}`, empty cache; the counting unit"
        cells = duration(own), duration(peer), f"{own / peer:.2f} units", "0.5"
        report.row(work, *cells, met=own / peer <= 0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scores", nargs="?", type=Path, default=RUSSIAN.scores)
    parser.add_argument("treebank", nargs="?", type=Path, default=TREEBANK)
    files = parser.parse_args()
    require(files.scores, files.treebank, instead="Name labelled scores of your own.")
    scores, labels = read_scores(files.scores)
    if labels is None:
        parser.error(f"{files.scores} has no names under the key 'labels'")
    os.environ["NCFST_THREADS"] = "1"  # For the child processes.
    nc.set_threads(1)
    report = Report("Work; peer", "Ours", "Peer", "Ratio", "Target")
    if has("stanza"):
        for name, target in (PROJECTIVE, 10), (CROSSING, 3):
            work = f"`{name}` argmax, {len(scores)} sentences; Stanza with its repair"
            against_stanza(report, work, target, nc.family(name), scores, labels)
    if has("supar"):
        against_supar(report, labels)
    if has("conllu"):
        against_conllu(report, files.treebank)
    start_up(report, labels)
    report.finish()


if __name__ == "__main__":
    main()
