"""What the benchmarks share: timing in turns, measuring a child process, and the table."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from scripts.data import CHECKOUT

# A child's peak memory starts at its parent's, so a small launcher starts the measured command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def run(command: Sequence[str], env: Mapping[str, str] = {}, cwd: Path | None = None) -> Usage:
    """The wall time and peak memory of a command."""
    launcher = [sys.executable, "-c", _LAUNCHER, *command]
    environment = {**os.environ, **env}
    finished = subprocess.run(launcher, env=environment, cwd=cwd, capture_output=True, text=True)
    if finished.returncode:
        sys.exit(finished.stderr)
    seconds, peak = map(float, finished.stdout.split())
    return Usage(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3))


def run_until(summary: str, command: Sequence[str]) -> None:
    """Run a command whose status may be 1 for what it found. Its `summary` shows that it ended."""
    finished = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if finished.returncode not in (0, 1) or summary not in finished.stderr:
        sys.exit(finished.stderr)


def unit() -> Usage:
    """The unit of the benchmarks: native foma's cascade for the dags with 7 vertices."""
    cascade = f"[[RegLat & AD & G(NextVertex^6)]{' .o. T55' * 7} .o. 0].u"
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "unit.foma")
        script.write_text(f"source all.foma\nregex {cascade} ;\n")
        return run(["foma", "-f", str(script)], cwd=CHECKOUT / "fst")


def in_turns(*calls: Callable[[], object], seconds: float = 2.0, rounds: int = 5) -> list[float]:
    """The median time of each call. They take turns, so that noise falls on all alike."""
    for call in calls:
        call()
    times: list[list[float]] = [[] for _ in calls]
    deadline = time.perf_counter() + seconds
    while len(times[0]) < rounds or time.perf_counter() < deadline:
        for call, taken in zip(calls, times, strict=True):
            start = time.perf_counter()
            call()
            taken.append(time.perf_counter() - start)
    return [median(taken) for taken in times]


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


class Report:
    """A Markdown table, printed as it grows. `finish` fails if a target was missed."""

    def __init__(self, *columns: str) -> None:
        self._missed = False
        print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
        print("|", " | ".join(columns), "|")
        print("|---" * len(columns) + "|")

    def row(self, *cells: str, met: bool = True) -> None:
        self._missed |= not met
        print("|", " | ".join(cells) + ("" if met else " MISSED"), "|", flush=True)

    def finish(self) -> None:
        sys.exit(int(self._missed))
