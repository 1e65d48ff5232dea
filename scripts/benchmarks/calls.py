"""What the parser's benchmarks share: random scores, our calls, and rows that compare two calls."""

import sys
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from operator import call

import numpy as np

import ncdigraphs as nc
from scripts.benchmarks.report import Report, Usage, duration, in_turns, run
from scripts.data import batches_by_length
from scripts.peers import stanza

RANDOM = np.random.default_rng(0)
BATCHES_A_TURN = 4

_IN_A_NEW_PROCESS = """
import numpy as np, ncdigraphs as nc
scores = np.random.default_rng(0).standard_normal({shape}, dtype=np.float32)
nc.family({family!r}).distribution(scores, root={root!r}, labels={labels!r}).{method}()
"""


def random_scores(batch: int, n: int, *labels: int) -> np.ndarray:
    return RANDOM.standard_normal((batch, n, n, *labels), dtype=np.float32)


def random_words(constraints: Sequence[str], batch: int, n: int) -> list[list[str | None]]:
    """One of the constraints on about half the words."""
    choices = [*constraints, *[None] * len(constraints)]
    return [[choices[at] for at in row] for row in RANDOM.integers(len(choices), size=(batch, n))]


def ours(family: nc.Family, method: str, *arguments: object, **options: object) -> Callable:
    """The public call, from an array to the result."""
    return lambda: getattr(family.distribution(*arguments, **options), method)()


def best_trees(
    family: nc.Family,
    scores: Mapping[str, np.ndarray],
    labels: Sequence[str],
    tokens: Mapping[str, object] | None = None,
) -> Callable:
    """`argmax` on batches that are made beforehand. `scores` and `tokens` are by sentence id."""
    calls = []
    for keys, batch, lengths in batches_by_length(scores):
        words = {"tokens": [tokens[key] for key in keys]} if tokens else {}
        calls.append(ours(family, "argmax", batch, lengths, "single", labels=labels, **words))
    return lambda: list(map(call, calls))


def in_a_process(
    family: str,
    method: str,
    batch: int,
    n: int,
    root: str | None = None,
    env: Mapping[str, str] = {},
    labels: Sequence[str] | None = None,
) -> Usage:
    """Make one call on random scores in a new process, so that start-up is measured too."""
    shape = (batch, n, n, len(labels)) if labels else (batch, n, n)
    program = _IN_A_NEW_PROCESS.format(
        family=family, method=method, shape=shape, root=root, labels=labels
    )
    return run([sys.executable, "-c", program], env)


def times(
    make: Callable[[], Sequence[Callable]], batches: int = BATCHES_A_TURN, seconds: float = 5
) -> list[float]:
    """The median time of each call that `make` gives. In a turn, each gets a few new batches."""
    sides = zip(*(make() for _ in range(batches)), strict=True)
    turns = (lambda calls=calls: deque(map(call, calls), maxlen=0) for calls in sides)
    return [turn / batches for turn in in_turns(*turns, seconds=seconds)]


def faster(
    report: Report, work: str, size: int, least: float, make: Callable, batches=BATCHES_A_TURN
) -> None:
    """`make` gives our call and the peer's, on a new batch of `size` sentences."""
    own, peer = (seconds / size for seconds in times(make, batches))
    cells = duration(own), duration(peer), f"{peer / own:.1f}× as fast", f"{least}×"
    report.row(work, *cells, met=peer / own >= least)


def slower(
    report: Report, work: str, size: int, most: float, make: Callable, batches=BATCHES_A_TURN
) -> None:
    own, peer = (seconds / size for seconds in times(make, batches))
    cells = duration(own), duration(peer), f"{own / peer:.1f}× the time", f"{most}×"
    report.row(work, *cells, met=own / peer <= most)


def against_stanza(
    report: Report,
    work: str,
    least: float,
    family: nc.Family,
    scores: Mapping[str, np.ndarray],
    labels: Sequence[str],
    tokens: Mapping[str, object] | None = None,
) -> None:
    both = best_trees(family, scores, labels, tokens), stanza(scores.values(), labels)
    faster(report, work, len(scores), least, lambda: both, batches=1)
