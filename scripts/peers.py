"""What the parser's benchmarks share: random scores, the peers, and a row that compares two calls.

A peer that is not installed is left out. LTP's licence restricts commercial use, so ncfst never
installs it:

    pip install --no-deps ltp_extension supar==1.1.4 && pip install torch nltk dill
"""

import os
import sys
from collections import Counter, deque
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from operator import call
from pathlib import Path

import numpy as np
from report import Report, duration, in_turns, run

import ncdigraphs as nc

os.environ["RAYON_NUM_THREADS"] = "1"

RANDOM = np.random.default_rng(0)
BATCHES_A_TURN = 4

_IN_A_NEW_PROCESS = """
import numpy as np, ncdigraphs as nc
scores = np.random.default_rng(0).standard_normal(({batch}, {n}, {n}), dtype=np.float32)
nc.family({family!r}).distribution(scores, root={root!r}).{method}()
"""


def has(module: str) -> bool:
    if not find_spec(module):
        print(f"{module} is not installed: its rows are left out", file=sys.stderr)
    return bool(find_spec(module))


def random_scores(batch: int, n: int) -> np.ndarray:
    return RANDOM.standard_normal((batch, n, n), dtype=np.float32)


def random_words(constraints: Sequence[str], batch: int, n: int) -> list[list[str | None]]:
    """One of the constraints on about half the words."""
    choices = [*constraints, *[None] * len(constraints)]
    return [[choices[at] for at in row] for row in RANDOM.integers(len(choices), size=(batch, n))]


def padded(path: Path) -> tuple[np.ndarray, list[int]]:
    """The matrices of a .npz file as one batch, and their lengths."""
    with np.load(path) as file:
        matrices = list(file.values())
    lengths = list(map(len, matrices))
    scores = np.zeros((len(lengths), max(lengths), max(lengths)), np.float32)
    for own, matrix in zip(scores, matrices, strict=True):
        own[: len(matrix), : len(matrix)] = matrix
    return scores, lengths


def ltp(scores: np.ndarray, lengths: Sequence[int]) -> Callable[[], list[list[list[int]]]]:
    """LTP at its best: lists made beforehand, and a call for each length, so with no padding."""
    from ltp_extension.algorithms import eisner

    calls = [
        (scores[np.equal(lengths, n), :n, :n].transpose(0, 2, 1).ravel().tolist(), [n] * count)
        for n, count in Counter(lengths).items()
    ]
    return lambda: [eisner(flat, sizes, True) for flat, sizes in calls]


def supar(scores: np.ndarray) -> Callable[[], object]:
    """supar's marginals of projective trees."""
    import torch
    from supar.structs import DependencyCRF

    torch.set_num_threads(1)
    tensor = torch.tensor(scores.transpose(0, 2, 1).copy(), requires_grad=True)
    return lambda: DependencyCRF(tensor).marginals


def ours(family: nc.Family, method: str, *arguments: object, **options: object) -> Callable:
    """The public call, from an array to the result."""
    return lambda: getattr(family.distribution(*arguments, **options), method)()


def in_a_process(family: str, method: str, batch: int, n: int, root=None, env={}):  # noqa: B006
    program = _IN_A_NEW_PROCESS.format(family=family, method=method, batch=batch, n=n, root=root)
    return run([sys.executable, "-c", program], env)


def times(
    make: Callable[[], Sequence[Callable]], batches: int = BATCHES_A_TURN, seconds: float = 5
) -> list[float]:
    """The median time of each call that `make` gives. In a turn, each gets a few new batches."""
    sides = zip(*(make() for _ in range(batches)), strict=True)
    turns = (lambda calls=calls: deque(map(call, calls), maxlen=0) for calls in sides)
    return [turn / batches for turn in in_turns(*turns, seconds=seconds)]


def faster(report: Report, work: str, size: int, least: float, make: Callable) -> None:
    """`make` gives our call and the peer's, on a new batch of `size` sentences."""
    own, peer = (seconds / size for seconds in times(make))
    cells = duration(own), duration(peer), f"{peer / own:.1f}× as fast", f"{least}×"
    report.row(work, *cells, met=peer / own >= least)


def slower(
    report: Report, work: str, size: int, most: float, make: Callable, batches=BATCHES_A_TURN
) -> None:
    own, peer = (seconds / size for seconds in times(make, batches))
    cells = duration(own), duration(peer), f"{own / peer:.1f}× the time", f"{most}×"
    report.row(work, *cells, met=own / peer <= most)
