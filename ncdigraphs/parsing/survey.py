"""The compiled steps before a parse: scanning the scores, and grouping the sentences.

In NumPy these would cost as much as parsing a batch of short sentences does.
"""

import numpy as np

from ncdigraphs.parsing.chart import chart_size, prefetch_sentence
from ncdigraphs.parsing.jit import inline, kernel
from ncdigraphs.parsing.plan import Floats, Ints, Plan

# What a scan finds. Scores are modest up to a size at which float32 sums keep about as many
# decimals as the scores have, and legal up to one at which no sum reaches +inf.
MODEST, LARGE, ILLEGAL = range(3)
_MAX_MODEST = 4096.0
MAX_SCORE = 1e300

# Sentences share a chart while that is small enough for the CPU's caches. A long sentence has
# rows long enough to fill the vectors by itself.
_MAX_SHARED_LENGTH = 72
_MAX_SHARED_VECTORS = 1 << 18


@inline
def _are_modest(scores: Floats, start: int, stop: int) -> bool:
    modest = True
    for index in range(start, stop):
        score = scores.flat[np.uint64(index)]
        modest &= (abs(score) <= np.float32(_MAX_MODEST)) | (score == np.float32(-np.inf))
    return modest


@kernel
def scan(scores: Floats, lengths: Ints, start: int, stop: int) -> int:
    """The worst that can be said of the arcs' scores in some of the sentences."""
    n, worst = scores.shape[1], MODEST
    for sentence in range(start, stop):
        if sentence + 2 < stop:
            prefetch_sentence(scores, sentence + 2, lengths[sentence + 2])
        first, length = sentence * n * n, lengths[sentence]
        if length == n and _are_modest(scores, first, first + n * n):
            continue
        for head in range(length):
            if _are_modest(scores, first + head * n, first + head * n + length):
                continue
            for dependent in range(length):
                score = scores[sentence, head, dependent]
                if dependent != head and not score <= MAX_SCORE:
                    return ILLEGAL
                if dependent != head and _MAX_MODEST < abs(score) < np.inf:
                    worst = LARGE
    return worst


@kernel
def arrange(
    plan: Plan, lengths: Ints, vector: int, order: Ints, bounds: Ints, tally: Ints
) -> tuple[int, int, int]:
    """Fill in a queue's `order` and `bounds`; `tally` has a 0 for each length up to the longest.

    Returns the number of groups, the largest size of their charts, and roughly their additions.
    """
    longest = len(tally) - 1
    for length in lengths:  # A counting sort, longest first.
        tally[length] += 1
    place = additions = 0
    for length in range(longest, 0, -1):
        additions += tally[length] * length**3 * len(plan.terms) // 32
        tally[length], place = place, place + tally[length]
    for sentence, length in enumerate(lengths):
        order[tally[length]] = sentence
        tally[length] += 1

    groups = start = size = 0
    while start < len(order):
        n, stop = lengths[order[start]], start + 1
        while stop < min(len(order), start + vector) and 2 * lengths[order[stop]] >= n:
            stop += 1
        # An empty lane costs as much as a full one, and the longer the rows, the less lanes gain.
        is_worthwhile = n <= _MAX_SHARED_LENGTH and stop - start >= vector // 4 + n * vector // 128
        needed = chart_size(plan, n, vector, vector)
        if not is_worthwhile or needed > _MAX_SHARED_VECTORS * vector:
            stop, needed = start + 1, chart_size(plan, n, 1, vector)
        bounds[groups], groups, start, size = start, groups + 1, stop, max(size, needed)
    bounds[groups] = start
    return groups, size, additions
