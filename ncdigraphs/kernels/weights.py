"""Loading a group's weights into the chart: as scores, or for quick sums, as their exponentials."""

import numpy as np

from ncdigraphs.grammar.parts import BACKWARD, BARE, FORWARD, TWO_WAY
from ncdigraphs.kernels.arithmetic import add, highest, larger, lowest_positive, subtract, weight_of
from ncdigraphs.kernels.chart import (
    DRIFT,
    HIGH,
    LOW,
    SHIFT,
    Chart,
    band_of,
    fill,
    fill_band,
    is_needed,
    row,
    spare,
    spare_rows,
)
from ncdigraphs.kernels.jit import inline, step
from ncdigraphs.kernels.plan import (
    EDGES,
    FLAT,
    GAPS,
    ONE,
    SPAN_MASK,
    WINDOW_MASK,
    Floats,
    Ints,
    Sentences,
)
from ncdigraphs.kernels.simd import load, pointer, prefetch, repeated, store, vector_size


@inline
def prefetch_sentence(cells: Floats, sentence: int, length: int) -> None:
    """In a padded batch a sentence's rows lie far apart, where the CPU does not look ahead."""
    n, line = cells.shape[1], repeated(cells, 0.0)
    if length < n:
        for first in range(sentence * n * n, (sentence * n + length) * n, n):
            for index in range(first, first + length, vector_size(cells)):
                prefetch(cells, index, line)
            prefetch(cells, first + length - 1, line)


@inline
def edge_row(chart: Chart, kind: int, width: int) -> int:
    return row(chart, EDGES + kind, width, 0)


@step
def _load_arcs(chart: Chart, scores: Floats, lengths: Ints, group: Ints, offset: int) -> None:
    cells, lanes, stride = chart.cells, chart.lanes, chart.at.stride
    forward, backward = offset + edge_row(chart, FORWARD, 1), offset + edge_row(chart, BACKWARD, 0)
    for sentence in group:
        prefetch_sentence(scores, sentence, lengths[sentence])
    for head in range(chart.n):
        for lane, sentence in enumerate(group):
            length = lengths[sentence]
            if length <= head:
                continue
            arcs = pointer(scores, (sentence * scores.shape[1] + head) * scores.shape[1])
            address = backward + head * stride + lane
            for dependent in range(head):
                cells[address] = arcs[dependent]
                address += lanes - stride
            address = forward + head * lanes + lane
            for dependent in range(head + 1, length):
                cells[address] = arcs[dependent]
                address += stride


@step
def fill_symbol(chart: Chart, symbol: int, offset: int, value: float) -> None:
    for width in range(1, chart.n):
        fill_band(chart, band_of(chart, symbol, width), offset, value)


@inline
def _add_two_way(chart: Chart, offset: int) -> None:
    cells = chart.cells
    for width in range(1, chart.n if is_needed(chart, EDGES + TWO_WAY) else 0):
        band = band_of(chart, EDGES + TWO_WAY, width)
        forward, backward = edge_row(chart, FORWARD, width), edge_row(chart, BACKWARD, width)
        for x in range(offset, offset + band.end, vector_size(cells)):
            store(cells, band.address + x, add(load(cells, forward + x), load(cells, backward + x)))


@step
def load_scores(chart: Chart, batch: Sentences, group: Ints, is_for_sums: bool) -> None:
    """Past a sentence's end the rows keep what they held: only parts that reach there see it."""
    if len(batch.singles):
        _load_arcs(chart, batch.singles, batch.lengths, group, 0)
    else:
        _load_arcs(chart, batch.doubles, batch.lengths, group, 0)
    _add_two_way(chart, 0)
    cells, lanes, stride = chart.cells, chart.lanes, chart.at.stride
    fill(cells, ONE, stride, 0.0)
    if len(batch.required):
        fill(cells, edge_row(chart, BARE, 0), edge_row(chart, FORWARD, 0), 0.0)
        for mask in range(SPAN_MASK, SPAN_MASK + 1 + chart.has_windows):
            fill_symbol(chart, mask, 0, 0.0)
        for lane, sentence in enumerate(group):
            _require(chart, batch, sentence, lane)
    for colour in range((chart.first_rule - GAPS) // 2):
        leaf = row(chart, GAPS + 2 * colour, 0, 0)
        is_uniform = not len(batch.colours) and not is_for_sums
        fill(cells, leaf, leaf + stride, 0.0 if is_uniform else -np.inf)
        for lane, sentence in enumerate(group):
            for start in range(0 if is_uniform else batch.lengths[sentence] - 1):
                if not len(batch.colours) or batch.colours[sentence, start + 1] == colour:
                    cells[leaf + start * lanes + lane] = 0.0
        bare = edge_row(chart, BARE, min(1, chart.n - 1))
        for x in range(0, stride, vector_size(cells)):
            store(cells, leaf + stride + x, add(load(cells, leaf + x), load(cells, bare + x)))


@step
def _require(chart: Chart, batch: Sentences, sentence: int, lane: int) -> None:
    """Force arcs by taking weights away, with no bonus that other scores could outweigh.

    If no part shuts in one end of an edge without the other, the two are on one boundary at some
    point. What remains is to forbid the kinds of edge there that lack the arc.
    """
    required, length, n = batch.required[sentence], batch.lengths[sentence], chart.n
    # The ends of each vertex's required edges.
    lefts = chart.stack
    rights = pointer(chart.stack, n)
    for vertex in range(length):
        lefts[vertex] = rights[vertex] = vertex
        for other in range(length):
            if required[vertex, other] or required[other, vertex]:
                lefts[vertex], rights[vertex] = min(lefts[vertex], other), max(vertex, other)
    for start in range(length):
        x, leftmost, rightmost = start * chart.lanes + lane, start, start
        for end in range(start + 1, length):
            needed = FORWARD * required[start, end] + BACKWARD * required[end, start]
            width = end - start
            for kind in range(4 if needed else 0):
                if kind & needed != needed:
                    chart.cells[edge_row(chart, kind, width) + x] = -np.inf
            if leftmost < start or rightmost > end:
                chart.cells[row(chart, SPAN_MASK, width, 0) + x] = -np.inf
                inner, leaving = range(start + 1, end if chart.has_windows else 0), 0
                for vertex in inner:
                    leaving += lefts[vertex] < start or rights[vertex] > end
                for live in inner:  # Only a window's live vertex may have an edge that leaves.
                    if leaving > (lefts[live] < start or rights[live] > end):
                        chart.cells[row(chart, WINDOW_MASK, width, live - start) + x] = -np.inf
            leftmost, rightmost = min(leftmost, lefts[end]), max(rightmost, rights[end])


@step
def load_for_sums(chart: Chart, batch: Sentences, group: Ints, is_scaled: bool) -> None:
    """Load the scores, and leave nothing that a sum could trip over past the ends of sentences."""
    if chart.lanes < vector_size(chart.cells):
        fill(chart.cells, 0, chart.at.windows, 0.0)
    for kind in range(FORWARD, BACKWARD + 1):
        fill_symbol(chart, EDGES + kind, 0, -np.inf)
    load_scores(chart, batch, group, True)
    fill(chart.cells, spare(chart, SHIFT), spare(chart, SHIFT + 1), 0.0)
    if is_scaled:
        _shift_gaps(chart, batch, group)
        _exponentiate(chart)


@inline
def _shift_gaps(chart: Chart, batch: Sentences, group: Ints) -> None:
    """Every graph has each gap once, so a gap's score can be lowered at will. Lower it by what
    its word may be expected to gain, so that products of weights stay near 1.
    """
    cells, lanes, gains = chart.cells, chart.lanes, spare_rows(chart)
    vector, drift = vector_size(cells), load(chart.cells, spare(chart, DRIFT))
    fill(cells, gains, gains + chart.at.stride, 0.0)
    for width in range(1, chart.n):
        for kind, dependents in ((FORWARD, gains + width * lanes), (BACKWARD, gains)):
            arcs = edge_row(chart, kind, width)
            for x in range(0, (chart.n - width) * lanes, vector):
                store(
                    cells,
                    dependents + x,
                    larger(load(cells, dependents + x), load(cells, arcs + x)),
                )
    for x in range(0, (chart.n - 1) * lanes, vector):
        shift = add(load(cells, gains + lanes + x), drift)
        store(cells, gains + x, shift)
        for gap in range(GAPS, chart.first_rule):
            address = row(chart, gap, 0, 0) + x
            store(cells, address, subtract(load(cells, address), shift))
    for lane, sentence in enumerate(group):
        for start in range(batch.lengths[sentence] - 1):
            cells[spare(chart, SHIFT) + lane] += cells[gains + start * lanes + lane]


@inline
def _exponentiate(chart: Chart) -> None:
    cells = chart.cells
    high = low = repeated(cells, 1.0)
    for symbol in range(chart.first_rule):
        if not is_needed(chart, symbol):
            continue
        is_flat = chart.shapes[symbol] & FLAT
        for width in range(1, 2 if is_flat else chart.n):
            band = band_of(chart, symbol, width)
            size = chart.at.stride if is_flat else band.stop - band.address
            for address in range(band.address, band.address + size, vector_size(cells)):
                weight = weight_of(load(cells, address))
                high, low = highest(high, weight), lowest_positive(low, weight)
                store(cells, address, weight)
    store(cells, spare(chart, HIGH), high)
    store(cells, spare(chart, LOW), low)


@step
def load_direction(chart: Chart, direction: Floats, lengths: Ints, group: Ints) -> None:
    """The slopes of the weights' logarithms, as the scores move in this direction."""
    slope = chart.at.slope
    is_overrun = chart.lanes < vector_size(chart.cells)
    weights = row(chart, chart.first_rule - 1, 0, 0) + chart.at.stride
    fill(chart.cells, slope, slope + (chart.at.windows if is_overrun else weights), 0.0)
    _load_arcs(chart, direction, lengths, group, slope)
    _add_two_way(chart, slope)
