"""Counting against the paper's own method:

    python -m scripts.benchmarks.counting

The unit is the time that native foma takes for the cascade of one cell, the dags with 7 vertices.
Every figure is a whole process, from its start to its exit.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median

from scripts.benchmarks.report import Report, Usage, duration, run, unit
from scripts.data import NCFST

ROUNDS = 3

ALL_DEFINITIONS = """
from ncdigraphs.automata.compiler import Compiler
from ncdigraphs.rules.shipped import FORMULAS
from ncdigraphs.rules.statements import shipped_statement
from ncdigraphs.grammar.parts import NONCROSSING
for axiom in FORMULAS:
    shipped_statement(Compiler(), axiom).classes(NONCROSSING)
"""


def ncfst(arguments: str, is_cached: bool, target: float) -> tuple[str, list[str], bool, float]:
    work = f"`ncfst {arguments}`, {'cached' if is_cached else 'empty cache'}"
    return work, [*NCFST, *arguments.split()], is_cached, target


# What is timed, its command, whether it may use the cache, and the most units that it may take.
WORK = [
    ncfst("table", False, 3),
    ncfst("count --family dag -n 1000", False, 1),
    ncfst("count --family dag -n 100000", False, 1),
    ncfst("formula --family dag", False, 1),
    ncfst("count --family dag -n 30", True, 0.1),
    (
        "The nine definitions in logic, empty cache",
        [sys.executable, "-c", ALL_DEFINITIONS],
        False,
        2,
    ),
]


def one_round() -> list[Usage]:
    with tempfile.TemporaryDirectory() as folder:
        usages = [unit()]
        for number, (_, command, is_cached, _) in enumerate(WORK):
            env = {"NCFST_CACHE": str(Path(folder, f"cache{number}"))}
            if is_cached:
                run(command, env)
            usages.append(run(command, env))
    return usages


def main() -> None:
    rounds = zip(*(one_round() for _ in range(ROUNDS)), strict=True)
    peer, *usages = (Usage(*map(median, zip(*each, strict=True))) for each in rounds)
    report = Report("Work", "Time", "Memory", "Units", "Target")
    work = "The unit: native foma's cascade for `dag`, n = 7"
    report.row(work, duration(peer.seconds), f"{peer.megabytes:.0f} MB", "1", "")
    for (work, _, _, target), (seconds, megabytes) in zip(WORK, usages, strict=True):
        units = seconds / peer.seconds
        cells = duration(seconds), f"{megabytes:.0f} MB", f"{units:.2f}", f"{target}, 500 MB"
        report.row(work, *cells, met=units <= target and megabytes < 500)
    report.finish()


if __name__ == "__main__":
    main()
