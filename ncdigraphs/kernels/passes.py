"""The inside pass, for the maximum and for sums, and the outside pass.

Sums are scaled products where the numbers stay in range, and otherwise logarithms. Either way a
cell can have a slope: the derivative of its logarithm as the scores move in some direction.
"""

import math

import numpy as np

from ncdigraphs.grammar.parts import FORWARD, TWO_WAY
from ncdigraphs.kernels.arithmetic import (
    RANGE,
    add,
    capped,
    highest,
    inverse,
    log,
    lowest_positive,
    multiply,
    subtract,
)
from ncdigraphs.kernels.chart import (
    DRIFT,
    HIGH,
    LOW,
    SURPRISE,
    Band,
    Chart,
    band_of,
    fill,
    fill_band,
    is_needed,
    is_stopped,
    row,
    spare,
    spare_rows,
)
from ncdigraphs.kernels.jit import inline, step
from ncdigraphs.kernels.plan import (
    EDGES,
    FLEETING,
    SPAN_MASK,
    WINDOW,
    WINDOW_MASK,
)
from ncdigraphs.kernels.simd import cut, load, repeated, store, vector_size
from ncdigraphs.kernels.sweeps import (
    Mode,
    sweep_gather,
    sweep_max,
    sweep_products,
    sweep_share,
    sweep_share_rates,
)


@inline
def _apply_mask(chart: Chart, band: Band, is_scaled: bool) -> None:
    shape, cells = chart.shapes[band.symbol], chart.cells
    if chart.has_required and band.symbol >= chart.first_part:
        symbol, live = WINDOW_MASK if shape & WINDOW else SPAN_MASK, band.first_live
        for out in range(band.address, band.stop, band.end):
            mask, live = row(chart, symbol, band.width, live), live + 1
            for x in range(band.begin, band.end, vector_size(cells)):
                value, allowed = load(cells, out + x), load(cells, mask + x)
                store(
                    cells, out + x, multiply(value, allowed) if is_scaled else add(value, allowed)
                )


@step
def inside_max(chart: Chart) -> None:
    """Give each cell the score of its best derivation."""
    for width in range(1, chart.n):
        for symbol in range(chart.first_rule, chart.symbol_count):
            if is_stopped(chart):
                return
            band = band_of(chart, symbol, width)
            sweep_max(chart, band, None)
            _apply_mask(chart, band, False)


@step
def _sum_logs(chart: Chart, band: Band) -> None:
    """The log-sum-exp of each cell's options. They are taken relative to the cell's own best, so
    nothing overflows, and only what could not show in the sum underflows.
    """
    cells, offset = chart.cells, spare_rows(chart) - band.address
    fill_band(chart, band, offset, 0.0)
    sweep_max(chart, band, None)
    _gather_into(chart, band, Mode(False, False, offset))
    for out in range(band.address + band.begin, band.stop, vector_size(cells)):
        store(cells, out, add(load(cells, out), log(load(cells, out + offset))))
    _apply_mask(chart, band, False)


@step
def _sum_scaled(chart: Chart, band: Band) -> None:
    sweep_products(chart, band, None)
    _cut_rows(chart, band, 0)
    _apply_mask(chart, band, True)


@step
def _sum_slopes(chart: Chart, band: Band, is_scaled: bool) -> None:
    """The mean of the slopes of each cell's options."""
    cells, slope = chart.cells, chart.at.slope
    fill_band(chart, band, slope, 0.0)
    _gather_into(chart, band, Mode(is_scaled, True, slope))
    for out in range(band.address + band.begin, band.stop if is_scaled else 0, vector_size(cells)):
        store(cells, out + slope, multiply(load(cells, out + slope), inverse(load(cells, out))))
    _cut_rows(chart, band, slope)


@step
def _gather_into(chart: Chart, band: Band, mode: Mode) -> None:
    sweep_gather(chart, band, mode)


@inline
def _sum(chart: Chart, band: Band, is_scaled: bool, has_slopes: bool) -> None:
    if is_scaled:
        _sum_scaled(chart, band)
    else:
        _sum_logs(chart, band)
    if has_slopes:
        _sum_slopes(chart, band, is_scaled)


@inline
def _cut_rows(chart: Chart, band: Band, offset: int) -> None:
    """Put 0 where the last vector of each row runs over its end."""
    cells, last = chart.cells, band.end - vector_size(chart.cells)
    count = (chart.n - band.width) * chart.lanes - last
    stop = band.stop + offset if count < vector_size(cells) else 0
    for address in range(band.address + offset + last, stop, band.end):
        store(cells, address, cut(load(cells, address), count, repeated(cells, 0.0)))


@step
def inside_sums(chart: Chart, is_scaled: bool, has_slopes: bool) -> int:
    """Give each cell the sum over its derivations. Returns n, or the width at which a scaled
    number left the range; that width's extremes are then in the spare vectors.
    """
    cells, vector = chart.cells, vector_size(chart.cells)
    for width in range(1, chart.n):
        if is_scaled and not _is_in_range(chart):
            return width - 1
        high, low = repeated(cells, 0.0), repeated(cells, np.inf)
        for symbol in range(chart.first_rule, chart.symbol_count):
            if is_stopped(chart):
                return chart.n
            band = band_of(chart, symbol, width)
            _sum(chart, band, is_scaled, has_slopes)
            for out in range(band.address + band.begin, band.stop, vector):
                value = load(cells, out)
                high, low = highest(high, value), lowest_positive(low, value)
        store(cells, spare(chart, HIGH), high)
        store(cells, spare(chart, LOW), low)
    return chart.n - (is_scaled and not _is_in_range(chart))


@inline
def _is_in_range(chart: Chart) -> bool:
    for place in range(vector_size(chart.cells)):
        high, low = chart.cells[spare(chart, HIGH) + place], chart.cells[spare(chart, LOW) + place]
        if high > RANGE or low < 1 / RANGE:
            return False
    return True


@step
def correct_drift(chart: Chart, width: int) -> bool:
    """After `inside_sums` has failed at a width, lower the gaps by what the numbers grew for
    each. Returns whether another try can be expected to fit.
    """
    cells, places = chart.cells, range(0, vector_size(chart.cells), chart.lanes)
    for lane in range(chart.lanes):
        high, low = 0.0, np.inf
        for place in places:
            high = max(high, cells[spare(chart, HIGH) + place + lane])
            low = min(low, cells[spare(chart, LOW) + place + lane])
        if high > 0:
            top, bottom = math.log(high), math.log(low)
            if not (top - bottom) * chart.n < 2 * math.log(RANGE) * width:
                return False
            for place in places:
                cells[spare(chart, DRIFT) + place + lane] += (top + bottom) / (2 * width)
    return True


@inline
def _clear_flow(chart: Chart, band: Band, has_slopes: bool) -> None:
    for offset in range(0, 1 + has_slopes * chart.at.slope, chart.at.slope):
        fill_band(chart, band, chart.at.flow + offset, 0.0)


@step
def clear_flow(chart: Chart, has_slopes: bool) -> None:
    fill(chart.cells, spare(chart, SURPRISE), spare(chart, SURPRISE + 1), 0.0)
    for symbol in range(chart.symbol_count):
        if is_stopped(chart):
            return
        shape = chart.shapes[symbol]
        for width in range(1, chart.n if is_needed(chart, symbol) and not shape & FLEETING else 0):
            _clear_flow(chart, band_of(chart, symbol, width), has_slopes)


@step
def outside(chart: Chart, is_scaled: bool, has_slopes: bool) -> None:
    """Pass probability down from the goals, which have all of it, to every row of the chart.

    What reaches an edge's weight is its marginal, and with slopes, the marginal's derivative.
    In the usual case, scaled weights with no slopes, a cell holds a rate until the end: its
    probability divided by its weight. That needs no division, and fewer loads.
    With logarithms the entropy is summed choice by choice, in the vector SURPRISE, since log Z
    minus the expected score would cancel its own digits when scores are large.
    """
    has_rates = is_scaled and not has_slopes
    for width in range(chart.n - 1, 0, -1):
        for symbol in range(chart.symbol_count):
            if chart.shapes[symbol] & FLEETING and not is_stopped(chart):
                # To compute these again is quicker than to fetch them from a much larger chart.
                band = band_of(chart, symbol, width)
                _sum(chart, band, is_scaled, has_slopes)
                _clear_flow(chart, band, has_slopes)
        for symbol in range(chart.symbol_count - 1, chart.first_rule - 1, -1):
            if is_stopped(chart):
                return
            band = band_of(chart, symbol, width)
            if has_rates:
                _share_rates(chart, band)
            else:
                _share_flow(chart, band, is_scaled, has_slopes)
        for kind in range(FORWARD, TWO_WAY + 1 if has_rates else 0):
            if is_needed(chart, EDGES + kind):
                _weigh_rates(chart, band_of(chart, EDGES + kind, width), False)


@inline
def _weigh_rates(chart: Chart, band: Band, and_back: bool) -> None:
    """Turn rates into probabilities. The way back leaves 0 wherever the weight is 0."""
    cells, to_flow = chart.cells, chart.at.flow
    for out in range(band.address + band.begin, band.stop, vector_size(cells)):
        weight = load(cells, out)
        flow = multiply(capped(load(cells, out + to_flow)), weight)
        store(cells, out + to_flow, multiply(flow, inverse(weight)) if and_back else flow)


@inline
def _share_rates(chart: Chart, band: Band) -> None:
    if chart.has_required:  # A cell that a mask has made 0 must pass nothing on.
        _weigh_rates(chart, band, True)
    sweep_share_rates(chart, band, None)


@inline
def _share_flow(chart: Chart, band: Band, is_scaled: bool, has_slopes: bool) -> None:
    cells, at = chart.cells, chart.at
    # Take out of the result's flow what all its options have in common.
    for out in range(band.address + band.begin, band.stop, vector_size(cells)):
        factor = inverse(load(cells, out)) if is_scaled else repeated(cells, 1.0)
        flow = load(cells, out + at.flow)
        store(cells, out + at.flow, multiply(flow, factor))
        if has_slopes:
            change = load(cells, out + at.flow + at.slope)
            change = subtract(change, multiply(flow, load(cells, out + at.slope)))
            store(cells, out + at.flow + at.slope, multiply(change, factor))
    sweep_share(chart, band, Mode(is_scaled, has_slopes, at.flow))
