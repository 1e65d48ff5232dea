"""What each pass does with one option of one term. `loops.py` makes a sweep of that."""

from typing import Any, NamedTuple

import numpy as np

from ncdigraphs.kernels.arithmetic import (
    add,
    capped,
    clamp,
    exp,
    larger,
    multiply,
    multiply_add,
    subtract,
)
from ncdigraphs.kernels.chart import (
    SURPRISE,
    Chart,
    spare,
)
from ncdigraphs.kernels.jit import inline
from ncdigraphs.kernels.loops import sweep
from ncdigraphs.kernels.simd import Pointer, load, load_like, repeated, store


class Mode(NamedTuple):
    is_scaled: bool
    has_slopes: bool
    offset: int  # From the result to where the pass gathers.


# The maximum and the scaled sum gather in the result itself.


@inline
def _as_it_is(chart: Chart, mode: None, out: int, value: Any) -> Any:
    return value


@inline
def _put_back(chart: Chart, mode: None, out: int, value: Any) -> None:
    store(chart.cells, out, value)


@inline
def _maximize(chart: Chart, mode: None, best: Any, first: int, second: int) -> Any:
    cells = chart.cells
    return larger(best, add(load_like(cells, first, best), load_like(cells, second, best)))


@inline
def _multiply(chart: Chart, mode: None, total: Any, first: int, second: int) -> Any:
    cells = chart.cells
    return multiply_add(load_like(cells, first, total), load_like(cells, second, total), total)


sweep_max = sweep(_as_it_is, _maximize, _put_back, is_wide=True, blank=-np.inf)
sweep_products = sweep(_as_it_is, _multiply, _put_back, is_wide=True, blank=0.0)


@inline
def _weigh(chart: Chart, mode: Mode, first: int, second: int, total: Any) -> tuple[Any, Any]:
    """An option's weight and 0; or with logarithms, its share of the total, and the log of that."""
    one, other = load(chart.cells, first), load(chart.cells, second)
    if mode.is_scaled:
        return multiply(one, other), repeated(chart.cells, 0.0)
    log_share = clamp(subtract(add(one, other), total))
    return exp(log_share), log_share


@inline
def _slope_of(chart: Chart, first: int, second: int) -> Any:
    return add(
        load(chart.cells, first + chart.at.slope), load(chart.cells, second + chart.at.slope)
    )


@inline
def _start_gathering(chart: Chart, mode: Mode, out: int, value: Any) -> Any:
    return value, load(chart.cells, out + mode.offset)


@inline
def _gather(chart: Chart, mode: Mode, state: Any, first: int, second: int) -> Any:
    """Add up the options' weights, or their weighted slopes."""
    weight = _weigh(chart, mode, first, second, state[0])[0]
    if mode.has_slopes:
        weight = multiply(weight, _slope_of(chart, first, second))
    return state[0], add(state[1], weight)


@inline
def _end_gathering(chart: Chart, mode: Mode, out: int, state: Any) -> None:
    store(chart.cells, out + mode.offset, state[1])


sweep_gather = sweep(_start_gathering, _gather, _end_gathering)


@inline
def _add_to(cells: Pointer[float], first: int, second: int, amount: Any) -> None:
    store(cells, first, add(load_like(cells, first, amount), amount))
    store(cells, second, add(load_like(cells, second, amount), amount))


@inline
def _rate_at(chart: Chart, mode: None, out: int, value: Any) -> Any:
    """Only a cell of weight 0 can have a rate past the range. It reaches only other such cells."""
    return capped(load_like(chart.cells, out + chart.at.flow, value))


@inline
def _share_rate(chart: Chart, mode: None, rate: Any, first: int, second: int) -> Any:
    """Each operand's rate gains the result's, times the weight of the other operand."""
    cells, to_flow = chart.cells, chart.at.flow
    old = load_like(cells, first + to_flow, rate)
    if second < chart.at.stride:  # It is ONE, whose rate nobody reads.
        store(cells, first + to_flow, add(old, rate))
        return rate
    store(cells, first + to_flow, multiply_add(load_like(cells, second, rate), rate, old))
    old = load_like(cells, second + to_flow, rate)
    store(cells, second + to_flow, multiply_add(load_like(cells, first, rate), rate, old))
    return rate


@inline
def _leave(chart: Chart, mode: None, out: int, rate: Any) -> None:
    return


sweep_share_rates = sweep(_rate_at, _share_rate, _leave, is_wide=True, is_outside=True)


@inline
def _start_sharing(chart: Chart, mode: Mode, out: int, value: Any) -> Any:
    flow = load(chart.cells, out + mode.offset)
    change = load(chart.cells, out + mode.offset + chart.at.slope * mode.has_slopes)
    return value, flow, change, repeated(chart.cells, 0.0)


@inline
def _share(chart: Chart, mode: Mode, state: Any, first: int, second: int) -> Any:
    """Give an option's operands its share of the result's flow, and of the flow's derivative."""
    cells, at, (value, flow, change, surprise) = chart.cells, chart.at, state
    weight, log_share = _weigh(chart, mode, first, second, value)
    share = multiply(weight, flow)
    _add_to(cells, first + at.flow, second + at.flow, share)
    if mode.has_slopes:
        moved = multiply(weight, multiply_add(flow, _slope_of(chart, first, second), change))
        _add_to(cells, first + at.flow + at.slope, second + at.flow + at.slope, moved)
    return value, flow, change, subtract(surprise, multiply(share, log_share))


@inline
def _end_sharing(chart: Chart, mode: Mode, out: int, state: Any) -> None:
    if not mode.is_scaled:
        total = spare(chart, SURPRISE)
        store(chart.cells, total, add(load(chart.cells, total), state[3]))


sweep_share = sweep(_start_sharing, _share, _end_sharing, is_outside=True)
