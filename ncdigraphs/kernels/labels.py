"""The label axis of (batch, n, n, labels) scores. Each kernel takes the sentences from `start` to
`stop`, and passes over the cells that are no arc.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ncdigraphs.kernels.arithmetic import (
    add,
    all_larger,
    clamp,
    exp,
    greatest,
    multiply,
    multiply_add,
    subtract,
    total_of,
)
from ncdigraphs.kernels.jit import inline, kernel, named_after
from ncdigraphs.kernels.plan import Floats, Ints
from ncdigraphs.kernels.simd import load_some, opaque, repeated, store, store_some, vector_size


def _for_each_arc(task: Callable[[Any, Floats, int], None]) -> Callable[..., None]:
    task = inline(task)

    def run_(arrays: Any, scores: Floats, lengths: Ints, start: int, stop: int) -> None:
        n = scores.shape[1]
        for sentence in range(start, stop):
            for head in range(lengths[sentence]):
                for dependent in range(lengths[sentence]):
                    if head != dependent:
                        task(arrays, scores, (sentence * n + head) * n + dependent)

    return kernel(named_after(task, run_))


@_for_each_arc
def find_best(best: Floats, scores: Floats, arc: int) -> None:
    """Each arc's best score, which is NaN if any of its scores is."""
    at, stop = arc * scores.shape[3], (arc + 1) * scores.shape[3]
    found = load_some(scores, at, stop, -np.inf)
    while at + vector_size(scores) < stop:
        at = opaque(at + vector_size(scores))
        found = all_larger(found, load_some(scores, at, stop, -np.inf))
    best[arc] = greatest(found)


class Totals(NamedTuple):
    """Flat arrays with a number for each arc; and a direction like the scores, or with no rows."""

    best: Floats
    direction: Floats
    total: Floats  # The log-sum-exp over the labels,
    entropy: Floats  # the entropy of the choice among them,
    mean: Floats  # and the direction's mean under that choice.


@_for_each_arc
def add_up(arrays: Totals, scores: Floats, arc: int) -> None:
    if arrays.best[arc] == -np.inf:
        return
    at, stop = arc * scores.shape[3], (arc + 1) * scores.shape[3]
    best = repeated(scores, arrays.best[arc])
    weights = surprise = moment = repeated(scores, 0.0)
    while at < stop:
        relative = clamp(subtract(load_some(scores, at, stop, -np.inf), best))
        weight = exp(relative)
        weights, surprise = add(weights, weight), multiply_add(weight, relative, surprise)
        if len(arrays.direction):
            moment = multiply_add(weight, load_some(arrays.direction, at, stop, 0.0), moment)
        at = opaque(at + vector_size(scores))
    total = np.float64(total_of(weights))
    arrays.total[arc] = arrays.best[arc] + math.log(total)
    arrays.entropy[arc] = math.log(total) - total_of(surprise) / total
    arrays.mean[arc] = total_of(moment) / total


class Shares(NamedTuple):
    best: Floats
    total: Floats
    direction: Floats
    constant: Floats
    slope: Floats
    out: Floats  # Like the scores: each label's probability times constant + slope × direction.


@_for_each_arc
def spread(arrays: Shares, scores: Floats, arc: int) -> None:
    if arrays.total[arc] == -np.inf:
        return
    at, stop = arc * scores.shape[3], (arc + 1) * scores.shape[3]
    best, top = repeated(scores, arrays.best[arc]), math.exp(arrays.best[arc] - arrays.total[arc])
    row_end = (arc // scores.shape[1] + 1) * scores.shape[1] * scores.shape[3]
    constant = repeated(scores, top * arrays.constant[arc])
    slope = repeated(scores, top * arrays.slope[arc])
    while at < stop:
        share, factor = exp(clamp(subtract(load_some(scores, at, stop, -np.inf), best))), constant
        if len(arrays.direction):
            factor = multiply_add(slope, load_some(arrays.direction, at, stop, 0.0), constant)
        # What runs over into the row's later arcs is 0, and they have yet to be written.
        if at + vector_size(scores) <= row_end:
            store(arrays.out, at, multiply(share, factor))
        else:
            store_some(arrays.out, at, stop, multiply(share, factor))
        at = opaque(at + vector_size(scores))
