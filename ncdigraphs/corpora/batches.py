"""The matrices of a group of sentences."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ncdigraphs.corpora.sentence import Sentence
from ncdigraphs.parsing.scores import check_length


def adjacency(group: Sequence[Sentence]) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """The padded adjacency matrices and the lengths of a group from `by_length`."""
    check_length(group[0].n)
    arcs = np.fromiter(chain.from_iterable(chain.from_iterable(s.arcs for s in group)), np.int64)
    owners = np.repeat(np.arange(len(group)), [len(sentence.arcs) for sentence in group])
    matrices = np.zeros((len(group), group[0].n, group[0].n), np.bool_)
    matrices[owners, arcs[::2], arcs[1::2]] = True
    return matrices, np.array([sentence.n for sentence in group], np.int64)
