"""The chart: one flat array, laid out as [nonterminal][width][start × lane].

The lanes hold sentences of similar length, or there is one lane. Either way a row is contiguous,
and is worked through a vector at a time. Rows are padded, so that a vector may run over the end;
no cell that matters reads what it leaves there.

The weights of edges and gaps are rows of the same array. So every alternative of every rule, at
a given width, is the sum of two rows: `options` says which, and the passes need know no more.
"""

import numpy as np

from ncdigraphs.grammar.parts import BACKWARD, BARE, FORWARD, TWO_WAY
from ncdigraphs.parsing.jit import inline, step
from ncdigraphs.parsing.plan import EDGE, LEAF, PRODUCT, SHIFT, Floats, Ints, Plan, Sentences, Work
from ncdigraphs.parsing.simd import add, load, prefetch, repeated, store, vector_size

# The array begins with a row of zeros, then the n rows of each kind of edge, then two rows for
# each colour of gap (as a leaf, and as a shift), then the nonterminals.
_ZEROS = 0


@inline
def row_stride(n: int, lanes: int, vector: int) -> int:
    """An odd number of vectors, so that the rows spread over the sets of the CPU's cache."""
    return ((n * lanes + 2 * vector - 1) // vector | 1) * vector


@inline
def edge_row(kind: int, width: int, n: int, stride: int) -> int:
    return (1 + kind * n + width) * stride


@inline
def _leaf_row(colour: int, n: int, stride: int) -> int:
    return (1 + 4 * n + 2 * colour) * stride


@inline
def chart_size(plan: Plan, n: int, lanes: int, vector: int) -> int:
    stride = row_stride(n, lanes, vector)
    size = _leaf_row(plan.colours, n, stride)
    for is_prefix in plan.is_prefix:
        size += n * (vector if is_prefix else stride)
    return size


@inline
def row(work: Work, nonterminal: int, width: int) -> int:
    place = work.rows[np.uint64(nonterminal)]
    return int(place[0] + width * place[1])


@inline
def extent(plan: Plan, nonterminal: int, width: int, n: int, lanes: int, vector: int) -> range:
    """The offsets of the vectors in a row. Only prefixes start at vertex 0."""
    if plan.is_prefix[nonterminal]:
        return range(0, lanes, vector)
    return range(lanes // vector * vector, (n - width) * lanes, vector)


@inline
def options(plan: Plan, work: Work, term: int, width: int) -> tuple[int, int, int, int, int]:
    """(left, left_step, right, right_step, count): a term's option number `i` is the row at
    `left + i * left_step` plus the row at `right + i * right_step`.
    """
    at = np.uint64(term)  # An unsigned index spares Numba the test for a negative one.
    operation, run = plan.terms[at, 0], work.runs[at]
    count = width - 1 if operation == PRODUCT else int(operation != (SHIFT if width == 1 else LEAF))
    return run[0] + width * run[1], run[2], run[3] + width * run[4], run[5], count


@step
def _lay_out(plan: Plan, work: Work, n: int, lanes: int, has_required: bool) -> None:
    vector = vector_size(work.chart)
    stride = row_stride(n, lanes, vector)
    address = _leaf_row(plan.colours, n, stride)
    for nonterminal in range(len(plan.is_prefix)):
        work.rows[nonterminal, 0] = address
        work.rows[nonterminal, 1] = vector if plan.is_prefix[nonterminal] else stride
        address += n * work.rows[nonterminal, 1]
    for term in range(len(plan.terms)):
        operation, child, other = plan.terms[term, 0], plan.terms[term, 1], plan.terms[term, 2]
        base, down = work.rows[child, 0], work.rows[child, 1]
        # For the left and then the right row: at width 0, for each width, and for each option.
        run = base, down, 0, _ZEROS, 0, 0
        if operation == PRODUCT:
            run = base + down, 0, down, work.rows[other, 0] + lanes - stride, stride, lanes - stride
        elif operation == LEAF:
            run = _ZEROS, 0, 0, _leaf_row(other, n, stride), 0, 0
        elif operation == SHIFT:
            run = base - down, down, 0, _leaf_row(other, n, stride) + stride - lanes, lanes, 0
        elif operation == EDGE and (other != BARE or has_required):
            run = base, down, 0, edge_row(other, 0, n, stride), stride, 0
        for column in range(6):
            work.runs[term, column] = run[column]


@inline
def fill(chart: Floats, start: int, stop: int, value: float) -> None:
    for address in range(start, stop, vector_size(chart)):
        store(chart, address, repeated(chart, value))


@inline
def prefetch_sentence(cells: Floats, sentence: int, length: int) -> None:
    """In a padded batch a sentence's rows lie far apart, where the CPU does not look ahead."""
    n = cells.shape[1]
    if length < n:
        for first in range(sentence * n * n, (sentence * n + length) * n, n):
            for index in range(first, first + length, vector_size(cells)):
                prefetch(cells, index)
            prefetch(cells, first + length - 1)


@step
def prepare(plan: Plan, batch: Sentences, group: Ints, work: Work, lanes: int) -> int:
    """Lay the chart out for a group of sentences, longest first, and load their weights.

    Returns the longest length. A shorter sentence's padding is loaded too, whatever it holds:
    only spans that reach past the sentence's end can see it.
    """
    chart, n = work.chart, batch.lengths[group[0]]
    vector = vector_size(chart)
    stride = row_stride(n, lanes, vector)
    for sentence in group:
        prefetch_sentence(batch.scores, sentence, n)
    _lay_out(plan, work, n, lanes, len(batch.required) > 0)
    fill(chart, _ZEROS, stride, 0.0)
    _load_arcs(batch.scores, group, chart, n, lanes, stride)
    for width in range(1, n):
        forward, backward = (
            edge_row(FORWARD, width, n, stride),
            edge_row(BACKWARD, width, n, stride),
        )
        for x in range(0, (n - width) * lanes, vector):
            both = add(load(chart, forward + x), load(chart, backward + x))
            store(chart, edge_row(TWO_WAY, width, n, stride) + x, both)

    bare = _ZEROS
    if len(batch.required):
        bare = edge_row(BARE, 1, n, stride)
        fill(chart, bare, edge_row(BARE, n, n, stride), 0.0)
        for lane, sentence in enumerate(group):
            _require(batch, sentence, work, n, lanes, lane)
    for colour in range(plan.colours):
        leaf = _leaf_row(colour, n, stride)
        fill(chart, leaf, leaf + stride, 0.0)
        for lane in range(len(group) if plan.colours > 1 else 0):
            for start in range(n - 1):
                if batch.colours[group[lane], start + 1] != colour:
                    chart[leaf + start * lanes + lane] = -np.inf
        for x in range(0, stride, vector):  # A shifted gap is one with no edge right over it.
            store(chart, leaf + stride + x, add(load(chart, leaf + x), load(chart, bare + x)))
    return int(n)


@step
def _load_arcs(scores: Floats, group: Ints, chart: Floats, n: int, lanes: int, stride: int) -> None:
    for head in range(n):
        for lane in range(len(group)):
            arcs = scores[group[lane], head]
            address = edge_row(BACKWARD, head, n, stride) + lane
            for dependent in range(head):
                chart[np.uint64(address)] = arcs[np.uint64(dependent)]
                address += lanes - stride
            address = edge_row(FORWARD, 1, n, stride) + head * lanes + lane
            for dependent in range(head + 1, n):
                chart[np.uint64(address)] = arcs[np.uint64(dependent)]
                address += stride


@step
def _require(batch: Sentences, sentence: int, work: Work, n: int, lanes: int, lane: int) -> None:
    """Force arcs by taking weights away, with no bonus that other scores could outweigh.

    A derivation is a full binary bracketing. If none of its spans crosses an edge, the edge's own
    span is among them; what remains is to forbid the kinds of edge there that lack the arc.
    """
    required, length, reach = batch.required[sentence], batch.lengths[sentence], work.reach
    stride = row_stride(n, lanes, vector_size(work.chart))
    for vertex in range(length):
        reach[vertex, 0] = reach[vertex, 1] = vertex
        for other in range(length):
            if required[vertex, other] or required[other, vertex]:
                reach[vertex, 0] = min(reach[vertex, 0], other)
                reach[vertex, 1] = max(reach[vertex, 1], other)
    for start in range(length):
        leftmost = rightmost = start
        for end in range(start + 1, length):
            needed = FORWARD * required[start, end] + BACKWARD * required[end, start]
            for kind in range(4):
                if leftmost < start or rightmost > end or kind & needed != needed:
                    address = edge_row(kind, end - start, n, stride) + start * lanes + lane
                    work.chart[address] = -np.inf
            leftmost, rightmost = min(leftmost, reach[end, 0]), max(rightmost, reach[end, 1])
