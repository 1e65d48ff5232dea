"""The programs that the benchmarks and the evaluation compare ncfst with.

A peer that is not installed is left out. LTP's licence restricts commercial use, so ncfst never
installs it:

    pip install --no-deps ltp_extension supar==1.1.4 stanza==1.15.1 ufal.chu_liu_edmonds
    pip install torch nltk dill udtools
"""

import os
import sys
import sysconfig
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np

os.environ["RAYON_NUM_THREADS"] = "1"

_PROGRAMS = Path(sysconfig.get_path("scripts"))
VALIDATOR = [str(_PROGRAMS / "udvalidate"), "--lang", "ud", "--level", "3"]
# ud.FixAdvmodByUpos is left out, since it costs 4 points of LAS on the Russian file.
UDAPI_FIXES = [
    *(str(_PROGRAMS / "udapy"), "--save", "ud.FixRoot", "ud.FixRightheaded"),
    *("ud.FixMultiSubjects", "ud.FixMultiObjects", "ud.FixLeaf", "ud.FixPunctChild", "ud.FixPunct"),
]


def has(module: str) -> bool:
    # Looking for a module inside a package that is not installed would raise an error.
    is_installed = bool(find_spec(module.partition(".")[0]) and find_spec(module))
    if not is_installed:
        print(f"{module} is not installed: its rows are left out", file=sys.stderr)
    return is_installed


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
