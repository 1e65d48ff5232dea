"""The one loop nest of every pass: over a symbol's terms, rows, options and vectors."""

from collections.abc import Callable
from typing import Any, TypeVar

from ncdigraphs.kernels.chart import (
    Band,
    Chart,
    Options,
    after,
    below,
    distance,
    fill_band,
    is_single,
    operands,
    options,
    shifted,
    terms_of,
)
from ncdigraphs.kernels.jit import inline, named_after, step
from ncdigraphs.kernels.simd import (
    load,
    load_four,
    load_two,
    opaque,
    prefetch,
    repeated,
    vector_size,
)

# A row of more than this many vectors is finished for as many options before the next ones,
# so that the CPU has few streams of memory to follow.
_AT_A_TIME = 8

_Function = TypeVar("_Function", bound=Callable[..., Any])


def sweep(
    enter: Callable[..., Any],
    take: Callable[..., Any],
    leave: Callable[..., None],
    is_wide: bool = False,
    blank: float | None = None,
    is_outside: bool = False,
) -> Callable[[Chart, Band, Any], None]:
    """Compile a pass over one symbol at one width, from what it does to each vector of results:

        state = enter(chart, how, out, value)
        state = take(chart, how, state, first, second)  for each option
        leave(chart, how, out, state)

    `value` is what the address `out` holds: one vector, or if `is_wide`, up to four. `first` and
    `second` are the operands' addresses. A pass that computes the results starts them at `blank`.
    """
    next_term = -1 if is_outside else 1
    has_blank, start = blank is not None, blank or 0.0

    def helper(function: _Function) -> _Function:
        return inline(named_after(take, function))

    def loop(function: _Function) -> _Function:
        """With two results to store for each option, the outside pass needs every register."""
        return step(named_after(take, function)) if is_outside else helper(function)

    @helper
    def look_ahead(chart: Chart, address: int, model: Any) -> None:
        """Windows do not fit in the CPU's cache, and their rows lie where it cannot guess. But the
        next term will most likely read the same places of another symbol.
        """
        if chart.has_windows:
            prefetch(chart.cells, address, model)
            if is_outside:
                prefetch(chart.cells, address + chart.at.flow, model)

    @helper
    def run(chart: Chart, how: Any, out: int, value: Any, some: Options, ahead: int) -> None:
        state = enter(chart, how, out, value)
        while some.count:
            first, second = operands(chart, some)
            look_ahead(chart, first + ahead, value)
            state, some = take(chart, how, state, first, second), after(some, 1)
        leave(chart, how, out, state)

    @loop
    def many(chart: Chart, band: Band, how: Any, term: int) -> None:
        cells, vector = chart.cells, vector_size(chart.cells)
        ahead = distance(chart, term, term + next_term)
        most = _AT_A_TIME if band.end > _AT_A_TIME * vector else chart.n
        every, out = options(chart, term, band.width, band.first_live), band.address
        while out < band.stop:
            rest = every
            while rest.count > 0:
                x = band.begin
                if is_wide:
                    while x + 4 * vector <= band.end:
                        some = shifted(rest, x, most)
                        run(chart, how, out + x, load_four(cells, out + x), some, ahead)
                        x = opaque(x + 4 * vector)
                    if x + 2 * vector <= band.end:
                        some = shifted(rest, x, most)
                        run(chart, how, out + x, load_two(cells, out + x), some, ahead)
                        x += 2 * vector
                while x < band.end:
                    run(chart, how, out + x, load(cells, out + x), shifted(rest, x, most), ahead)
                    x = opaque(x + vector)
                rest = after(rest, most)
            every, out = below(chart, term, every), opaque(out + band.end)

    @loop
    def once(chart: Chart, band: Band, how: Any, term: int, is_new: bool) -> None:
        """Most terms have one option a row, and the operands of their rows are evenly spaced."""
        every = options(chart, term, band.width, band.first_live)
        first, second = operands(chart, every)
        next_first, next_second = operands(chart, below(chart, term, every))
        first_skip, second_skip = next_first - first - band.end, next_second - second - band.end
        first, second = first - band.address, second - band.address
        out, end = band.address + band.begin, band.address + band.end
        ahead = distance(chart, term, term + next_term)
        while out < band.stop:
            while out < end:
                value = repeated(chart.cells, start) if is_new else load(chart.cells, out)
                look_ahead(chart, out + first + ahead, value)
                state = enter(chart, how, out, value)
                leave(chart, how, out, take(chart, how, state, out + first, out + second))
                out = opaque(out + vector_size(chart.cells))
            first, second = opaque(first + first_skip), opaque(second + second_skip)
            out, end = end + band.begin, opaque(end + band.end)

    @helper
    def over(chart: Chart, band: Band, how: Any) -> None:
        is_new, terms = has_blank, terms_of(chart, band.symbol)
        for place in terms:  # The outside pass goes backwards, as `look_ahead` expects.
            term = terms.start + terms.stop - 1 - place if is_outside else place
            if not is_single(chart, term):
                if is_new:
                    fill_band(chart, band, 0, start)
                many(chart, band, how, opaque(term))
            elif options(chart, term, band.width, 0).count < 1:
                continue
            elif is_new:
                once(chart, band, how, opaque(term), True)
            else:
                once(chart, band, how, opaque(term), False)
            is_new = False
        if is_new:
            fill_band(chart, band, 0, start)

    return over
