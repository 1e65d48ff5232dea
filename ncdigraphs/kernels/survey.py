"""The compiled steps before a parse: scanning the scores, and grouping the sentences.

In NumPy these would cost as much as parsing a batch of short sentences does.
"""

import numpy as np

from ncdigraphs.kernels.jit import inline, kernel
from ncdigraphs.kernels.layout import lanes_for, measure, numbers_needed
from ncdigraphs.kernels.plan import TERM_SIZE, Floats, Ints, Plan, Queue
from ncdigraphs.kernels.weights import prefetch_sentence

# What a scan finds. Scores are modest up to a size at which float32 sums keep about as many
# decimals as the scores have, and legal up to one at which no sum reaches +inf.
MODEST, LARGE, ILLEGAL = range(3)
_MAX_MODEST = 4096.0
MAX_SCORE = 1e300

# Up to this length, much of the time goes into finding rows, which more lanes can share.
_SHORT = 24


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
    plan: Plan,
    lengths: Ints,
    vector: int,
    widest: int,
    room: int,
    queue: Queue,
    tally: Ints,
) -> tuple[int, int, int, float]:
    """Sort the queue's `order`, longest first, into groups whose shared charts have at most `room`
    cells and `widest` lanes. `tally` has a 0 for each length that can occur.

    Returns the number of groups, the largest size of their charts, the most whole numbers that one
    needs, and roughly their additions.
    """
    order, bounds, _, is_traced = queue
    sentences, additions = len(order), 0.0
    for sentence in order:  # A counting sort, with `bounds` for scratch space.
        tally[lengths[sentence]] += 1
    place = 0
    for length in range(len(tally) - 1, 0, -1):
        splits = length**4 / 700 if plan.has_windows else length**3 / 32
        additions += tally[length] * splits * (len(plan.terms) // TERM_SIZE)
        tally[length], place = place, place + tally[length]
    for sentence in order:
        bounds[tally[lengths[sentence]]] = sentence
        tally[lengths[sentence]] += 1
    for place in range(sentences):
        order[place] = bounds[place]

    groups = start = largest = 0
    while start < sentences:
        n, stop = lengths[order[start]], start + 1
        # An empty lane costs as much as a full one, and so does a short sentence.
        shortest = 3 * n // 4 if plan.has_windows else (n + 1) // 2
        most = widest if n <= _SHORT else vector
        while stop < min(sentences, start + most) and lengths[order[stop]] >= shortest:
            stop += 1
        lanes = lanes_for(stop - start)
        lanes //= 1 + (4 * (stop - start) < 3 * lanes)
        while lanes > 1 and measure(plan, n, lanes, vector, is_traced).flow > room:
            lanes //= 2
        size = measure(plan, n, lanes, vector, is_traced).flow
        bounds[groups], groups, start = start, groups + 1, min(stop, start + lanes)
        largest = max(largest, size)
    bounds[groups] = start
    return groups, largest, numbers_needed(plan, lengths[order[0]]), additions
