"""What the parser's benchmarks share: random scores, the peers, and a row that compares two calls.

A peer that is not installed is left out. LTP's licence restricts commercial use, so ncfst never
installs it:

    pip install --no-deps ltp_extension supar==1.1.4 stanza==1.15.1 ufal.chu_liu_edmonds
    pip install torch nltk dill
"""

import os
import sys
import sysconfig
from collections import Counter, deque
from collections.abc import Callable, Collection, Mapping, Sequence
from importlib.util import find_spec, module_from_spec
from operator import call
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from report import Report, Usage, duration, in_turns, run

import ncdigraphs as nc

os.environ["RAYON_NUM_THREADS"] = "1"

RANDOM = np.random.default_rng(0)
BATCHES_A_TURN = 4

_PROGRAMS = Path(sysconfig.get_path("scripts"))
VALIDATOR = [str(_PROGRAMS / "udvalidate"), "--lang", "ud", "--level", "3"]
# ud.FixAdvmodByUpos is left out, since it costs 4 points of LAS on the Russian file.
UDAPI_FIXES = [
    *(str(_PROGRAMS / "udapy"), "--save", "ud.FixRoot", "ud.FixRightheaded"),
    *("ud.FixMultiSubjects", "ud.FixMultiObjects", "ud.FixLeaf", "ud.FixPunctChild", "ud.FixPunct"),
]

_IN_A_NEW_PROCESS = """
import numpy as np, ncdigraphs as nc
scores = np.random.default_rng(0).standard_normal({shape}, dtype=np.float32)
nc.family({family!r}).distribution(scores, root={root!r}, labels={labels!r}).{method}()
"""


def has(module: str) -> bool:
    # Looking for a module inside a package that is not installed would raise an error.
    is_installed = bool(find_spec(module.partition(".")[0]) and find_spec(module))
    if not is_installed:
        print(f"{module} is not installed: its rows are left out", file=sys.stderr)
    return is_installed


def random_scores(batch: int, n: int, *labels: int) -> np.ndarray:
    return RANDOM.standard_normal((batch, n, n, *labels), dtype=np.float32)


def random_words(constraints: Sequence[str], batch: int, n: int) -> list[list[str | None]]:
    """One of the constraints on about half the words."""
    choices = [*constraints, *[None] * len(constraints)]
    return [[choices[at] for at in row] for row in RANDOM.integers(len(choices), size=(batch, n))]


def read_scores(path: Path) -> tuple[dict[str, np.ndarray], list[str] | None]:
    """The float32 scores in a .npz file, by the sentence's id, and the names of their labels."""
    with np.load(path) as file:
        scores = {key: file[key].astype(np.float32) for key in file if key != "labels"}
        return scores, file["labels"].tolist() if "labels" in file else None


def padded(sentences: Collection[np.ndarray]) -> tuple[np.ndarray, list[int]]:
    """The scores of some sentences as one batch, and their lengths."""
    longest = max(sentences, key=len)
    scores = np.zeros((len(sentences), *longest.shape), np.float32)
    for own, sentence in zip(scores, sentences, strict=True):
        own[: len(sentence), : len(sentence)] = sentence
    return scores, list(map(len, sentences))


def batches_by_length(scores: Mapping[str, np.ndarray], size: int = 64) -> list[list[str]]:
    """The sentences' ids, with those of like length together."""
    order = sorted(scores, key=lambda name: len(scores[name]))
    return [order[start : start + size] for start in range(0, len(order), size)]


def ltp(scores: np.ndarray, lengths: Sequence[int]) -> Callable[[], list[list[list[int]]]]:
    """LTP's fastest use: lists made beforehand, and a call for each length, to avoid padding."""
    from ltp_extension.algorithms import eisner

    calls = [
        (scores[np.equal(lengths, n), :n, :n].transpose(0, 2, 1).ravel().tolist(), [n] * count)
        for n, count in Counter(lengths).items()
    ]
    return lambda: [eisner(flat, sizes, True) for flat, sizes in calls]


def chu_liu_edmonds(scores: np.ndarray) -> Callable[[], list[tuple[list[int], float]]]:
    """ufal's heads and score for each sentence, from float64 [dependent, head] made beforehand."""
    from ufal.chu_liu_edmonds import chu_liu_edmonds as decode

    matrices = list(np.ascontiguousarray(scores.transpose(0, 2, 1), np.float64))
    return lambda: list(map(decode, matrices))


def supar(scores: np.ndarray) -> Callable[[], object]:
    """supar's marginals of projective trees."""
    import torch
    from supar.structs import DependencyCRF

    torch.set_num_threads(1)
    tensor = torch.tensor(scores.transpose(0, 2, 1).copy(), requires_grad=True)
    return lambda: DependencyCRF(tensor).marginals


def stanza(
    sentences: Collection[np.ndarray], labels: Sequence[str]
) -> Callable[[], list[tuple[Sequence[int], Sequence[str]]]]:
    """Stanza's decoder, as its `decode_graph_predictions` runs it: each word's head and label.

    Its inputs are made beforehand: the log-probabilities of the heads, and those of the labels,
    as [dependent, head].
    """
    # The decoder needs only NumPy. The package's __init__ needs much more, so it is not run.
    sys.modules.setdefault("stanza", module_from_spec(find_spec("stanza")))
    from stanza.models.common.chuliu_edmonds import chuliu_edmonds_one_root
    from stanza.models.common.vocab import VOCAB_PREFIX, VOCAB_PREFIX_SIZE
    from stanza.models.depparse.head_constraints import resolve_head_constraint_violations

    units = [*VOCAB_PREFIX, *labels]
    vocab = SimpleNamespace(unmap=lambda numbers: [units[number] for number in numbers])

    def prepared(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores = np.ascontiguousarray(scores.transpose(1, 0, 2))
        arcs = np.logaddexp.reduce(scores, axis=-1)
        return arcs, scores - arcs[..., None]

    def decode(arcs: np.ndarray, of_labels: np.ndarray) -> tuple[Sequence[int], Sequence[str]]:
        tree = chuliu_edmonds_one_root(arcs)
        tree, chosen = resolve_head_constraint_violations(arcs, of_labels, tree, vocab)
        return tree[1:], vocab.unmap([label + VOCAB_PREFIX_SIZE for label in chosen])

    inputs = list(map(prepared, sentences))
    return lambda: [decode(*each) for each in inputs]


def ours(family: nc.Family, method: str, *arguments: object, **options: object) -> Callable:
    """The public call, from an array to the result."""
    return lambda: getattr(family.distribution(*arguments, **options), method)()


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
    """A row for the best trees of a file's sentences. `scores` and `tokens` are by their ids."""
    calls = []
    for keys in batches_by_length(scores):
        batch, lengths = padded([scores[key] for key in keys])
        words = tokens and [tokens[key] for key in keys]
        calls.append(ours(family, "argmax", batch, lengths, "single", labels=labels, tokens=words))
    both = lambda: list(map(call, calls)), stanza(scores.values(), labels)
    faster(report, work, len(scores), least, lambda: both, batches=1)
