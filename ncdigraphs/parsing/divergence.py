"""The Kullback-Leibler divergence of two distributions over the graphs of the same sentences."""

import numpy as np

from ncdigraphs.grammar.variants import View
from ncdigraphs.kernels import jobs
from ncdigraphs.kernels.batch import Batch
from ncdigraphs.kernels.interface import SINGLE, Bools, Floats, Ints
from ncdigraphs.parsing.inference import Inference, on_support
from ncdigraphs.parsing.labels import LabelScores, place_of
from ncdigraphs.parsing.plans import plan_outside


def divergence(ours: Inference, theirs: Inference) -> Floats:
    """KL(ours ‖ theirs)."""
    marginals = ours.probabilities()
    own, others = (on_support(each.scores.array, marginals) for each in (ours, theirs))
    differences = np.subtract(own, others, dtype=float)
    is_finite = ~(_takes_other_arcs(ours, theirs) | _leaves_the_family(ours, theirs))
    theirs.insist_on_precision(theirs.log_partition)
    with np.errstate(over="ignore"):
        expected = (marginals * differences).sum(tuple(range(1, differences.ndim)))
    values = expected - ours.log_partition + theirs.log_partition
    return np.where(is_finite, np.maximum(values, 0), np.inf)


# The divergence is infinite if some graph is possible under `ours` but not under `theirs`. The
# marginals cannot tell, since a tiny one may have been rounded to 0. So the two tests below parse.


def _takes_other_arcs(ours: Inference, theirs: Inference) -> Bools:
    """Whether one of our graphs has an arc that they forbid, or lacks one that they require."""
    real, channel_of = ours.scores.real_arcs()[..., None], _channel_of(ours)
    is_possible = (ours.labels.best if ours.labels else ours.scores.array[..., None]) > -np.inf

    def most(gains: Floats) -> Floats:
        """For each sentence, the highest total gain of any of our graphs."""
        scores = np.where(is_possible, gains.astype(np.float32), np.float32(-np.inf))
        plan = ours.search.plan(one_derivation=False, with_labels=True)
        return jobs.best(plan, ours.batch(scores), SINGLE, has_graphs=False)[0]

    lost = _possible(ours) & ~_possible(theirs) & real
    found = np.zeros(len(real), bool)
    if lost.any():
        by_channel = [lost[..., channel_of == at].any(-1) for at in range(channel_of.max() + 1)]
        found |= most(np.stack(by_channel, -1)) > 0
    if theirs.required is not None:
        found |= most(-1.0 * theirs.required[..., None]) > -theirs.required.sum((1, 2))
    return found


def _possible(inference: Inference) -> Bools:
    """(batch, n, n, labels): the arcs that neither the scores, the words nor a mask forbid."""
    scores, search = inference.scores, inference.search
    possible = (scores.array if scores.labelled else scores.array[..., None]) > -np.inf
    if search.lexicon.forbidden is not None:
        possible &= ~search.lexicon.forbidden[..., None]
    if search.scheme:
        vertices = np.arange(possible.shape[1])
        possible &= search.scheme.allowed[place_of(vertices[:, None], vertices)]
    return possible


def _channel_of(inference: Inference) -> Ints:
    if scheme := inference.search.scheme:
        return scheme.channel_of
    return np.zeros(inference.scores.array.shape[-1] if inference.scores.labelled else 1, np.int64)


def _leaves_the_family(ours: Inference, theirs: Inference) -> Bools:
    """Whether one of our graphs is one that their automaton rejects."""
    scores, sides = ours.scores, (ours, theirs)
    size, n = scores.array.shape[:2]
    if not size:
        return np.zeros(0, bool)
    # The two automata run together. A common colour is a pair of one of our colours and one of
    # theirs, and likewise for channels. Only the pairs that occur are numbered.
    own = (side.search.lexicon.colours for side in sides)
    both = np.stack([np.zeros((size, n), np.int64) if each is None else each for each in own], -1)
    firsts, first_colours = _pairs(both[:, :1])
    others, other_colours = _pairs(both[:, 1:])
    channels, channel_of = _pairs(np.stack(list(map(_channel_of, sides)), -1))
    views = [
        View(side.search.variant(True, with_labels=True), firsts[at], others[at], channels[at])
        for at, side in enumerate(sides)
    ]
    plan = plan_outside(ours.search.definition, theirs.search.definition, *views)
    if plan is None:
        return np.zeros(size, bool)
    best = scores.array
    if scores.labelled:
        scheme = ours.search.scheme
        best = LabelScores(scores, scheme.allowed if scheme else None, channel_of).best
    zeros = ours.search.masked(np.where(best > -np.inf, np.float32(0), np.float32(-np.inf)))
    batch = Batch(zeros, scores.lengths, ours.required, np.hstack([first_colours, other_colours]))
    return jobs.best(plan, batch, SINGLE, has_graphs=False)[0] > -np.inf


def _pairs(numbers: Ints) -> tuple[list[tuple[int, ...]], Ints]:
    """Number the distinct pairs in an array of shape (..., 2).

    Returns two tuples, with the first and the second element of each distinct pair; and an array
    of shape (...), with the number of each pair.
    """
    distinct, positions = np.unique(numbers.reshape(-1, 2), axis=0, return_inverse=True)
    sides = list(zip(*(distinct.tolist() or [(0, 0)]), strict=True))
    return sides, positions.reshape(numbers.shape[:-1]).astype(np.int64)
