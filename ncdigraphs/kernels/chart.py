"""The chart: one flat array, laid out as [symbol][width][live vertex][start × lane].

The lanes hold sentences of similar length. A row is contiguous, and is worked through some vectors
at a time. A vector may run over the end of a row; no cell that matters reads what it finds there.
A span has one row for each width, and a window one for each place of its live vertex.

The weights of edges and gaps are rows of the same array. So every option of every term is the
product of two rows: `options` says which, and the passes need know no more, in either space.
`layout.py` makes a chart; this file finds things in it.
"""

from typing import NamedTuple

from ncdigraphs.kernels.jit import inline
from ncdigraphs.kernels.plan import (
    ANYWHERE,
    COUNT,
    IDLE,
    PREFIX,
    STOP,
    TERM_SIZE,
    WINDOW,
)
from ncdigraphs.kernels.simd import Pointer, opaque, peek, repeated, store, vector_size

# What is noted of each symbol: its address; for a window, where its rows' offsets are in `places`,
# at width 0 and for each further width; and for a span, how far apart its rows are.
BASE, PLACE, PLACE_STEP, ROW_STEP, SYMBOL_SIZE = range(5)
# And of each term, three forms: the first operand's address but for its row's offset, where that
# offset is in `places`, and the second operand's address.
FIRST_AT, PLACE_AT, SECOND_AT, RUN_SIZE = range(0, 13, 4)
# A trace's stack holds a symbol, a width and a start.
STACK_SIZE = 3
# Spare vectors, for what the passes gather: see `passes.py` and `weights.py`.
HIGH, LOW, DRIFT, SHIFT, SURPRISE, SPARE_VECTORS = range(6)


class Sizes(NamedTuple):
    """Where the regions of the array lie."""

    unit: int  # A row of a prefix: one vector, or two if the lanes fill two.
    stride: int  # Between the rows of a span.
    windows: int  # The spans end here.
    window: int  # The size of one window's table,
    piece: int  # and of its rows for one width, at most.
    spare: int
    flow: int  # A second chart, for the outside pass.
    slope: int  # The derivatives of both in some direction, laid out alike.


class Chart(NamedTuple):
    """All that a pass needs, for one group of sentences."""

    cells: Pointer[float]
    symbols: Pointer[int]
    runs: Pointer[int]
    places: Pointer[int]
    stack: Pointer[int]
    terms: Pointer[int]
    first_term: Pointer[int]
    shapes: Pointer[int]
    state: Pointer[int]
    symbol_count: int
    first_rule: int  # The symbols before it are weights.
    first_part: int
    n: int
    lanes: int
    has_windows: bool
    has_required: bool
    is_traced: bool
    at: Sizes


@inline
def padded(size: int, vector: int) -> int:
    return (size + vector - 1) & -vector


@inline
def note(chart: Chart, symbol: int, column: int) -> int:
    return chart.symbols[symbol * SYMBOL_SIZE + column]


@inline
def row(chart: Chart, symbol: int, width: int, live: int) -> int:
    address = note(chart, symbol, BASE) + width * note(chart, symbol, ROW_STEP)
    if not chart.has_windows:
        return address
    return (
        address
        + chart.places[note(chart, symbol, PLACE) + width * note(chart, symbol, PLACE_STEP) + live]
    )


@inline
def spare(chart: Chart, which: int) -> int:
    return chart.at.spare + which * int(vector_size(chart.cells))


@inline
def spare_rows(chart: Chart) -> int:
    """Room for one symbol at one width."""
    return spare(chart, SPARE_VECTORS)


@inline
def is_needed(chart: Chart, symbol: int) -> bool:
    shape = chart.shapes[symbol]
    return not shape & IDLE or (chart.has_required and (chart.has_windows or not shape & WINDOW))


@inline
def is_stopped(chart: Chart) -> bool:
    return bool(peek(chart.state, STOP))


class Band(NamedTuple):
    """The rows of a symbol at one width. Offsets from `begin` to `end` are the vectors of each."""

    symbol: int
    width: int
    first_live: int
    address: int
    stop: int
    begin: int
    end: int


@inline
def band_of(chart: Chart, symbol: int, width: int) -> Band:
    vector, shape = chart.at.unit, chart.shapes[symbol]
    end = vector if shape & PREFIX else padded((chart.n - width) * chart.lanes, vector)
    begin = 0 if shape & (PREFIX | ANYWHERE) else chart.lanes & -vector
    live, rows = (1, width - 1) if shape & WINDOW else (0, 1)
    address = row(chart, symbol, width, live) if rows else 0
    return Band(symbol, width, live, address, address + rows * end, begin, end)


@inline
def fill(cells: Pointer[float], start: int, stop: int, value: float) -> None:
    while start < stop:
        store(cells, start, repeated(cells, value))
        start = opaque(start + vector_size(cells))


@inline
def fill_band(chart: Chart, band: Band, offset: int, value: float) -> None:
    fill(chart.cells, band.address + band.begin + offset, band.stop + offset, value)


class Options(NamedTuple):
    """A term's options for one row. `operands` gives the rows of each."""

    first: int
    place: int
    second: int
    first_step: int
    place_step: int
    second_step: int
    count: int  # type: ignore[assignment]


@inline
def form_at(forms: Pointer[int], form: int, width: int, live: int) -> int:
    return forms[form] + width * forms[form + 1] + live * forms[form + 2]


@inline
def options(chart: Chart, term: int, width: int, live: int) -> Options:
    runs, run, count = chart.runs, term * RUN_SIZE, term * TERM_SIZE + COUNT
    return Options(
        form_at(runs, run + FIRST_AT, width, live),
        form_at(runs, run + PLACE_AT, width, live),
        form_at(runs, run + SECOND_AT, width, live),
        runs[run + FIRST_AT + 3],
        runs[run + PLACE_AT + 3],
        runs[run + SECOND_AT + 3],
        min(form_at(chart.terms, count, width, live), chart.terms[count + 3]),
    )


@inline
def operands(chart: Chart, among: Options) -> tuple[int, int]:
    """The addresses of the first option's operands."""
    return among.first + (chart.places[among.place] if chart.has_windows else 0), among.second


@inline
def shifted(among: Options, x: int, most: int) -> Options:
    """At most so many of the options, for the offset x in the result's row."""
    first, place, second, first_step, place_step, second_step, count = among
    return Options(
        first + x, place, second + x, first_step, place_step, second_step, min(count, most)
    )


@inline
def after(among: Options, skipped: int) -> Options:
    """The options that follow the first few."""
    return Options(
        opaque(among.first + skipped * among.first_step),
        among.place + skipped * among.place_step,
        opaque(among.second + skipped * among.second_step),
        among.first_step,
        among.place_step,
        among.second_step,
        opaque(among.count - skipped),
    )


@inline
def below(chart: Chart, term: int, among: Options) -> Options:
    """The term's options for the next row of a window."""
    by_live = term * RUN_SIZE + 2
    return Options(
        opaque(among.first + chart.runs[by_live + FIRST_AT]),
        opaque(among.place + chart.runs[by_live + PLACE_AT]),
        opaque(among.second + chart.runs[by_live + SECOND_AT]),
        among.first_step,
        among.place_step,
        among.second_step,
        opaque(among.count + chart.terms[term * TERM_SIZE + COUNT + 2]),
    )


@inline
def distance(chart: Chart, term: int, other: int) -> int:
    """How far one term's first operand is from another's. It may be any number past the last."""
    return chart.runs[other * RUN_SIZE + FIRST_AT] - chart.runs[term * RUN_SIZE + FIRST_AT]


@inline
def is_single(chart: Chart, term: int) -> bool:
    """Whether a term never has more than one option."""
    return chart.terms[term * TERM_SIZE + COUNT + 3] == 1


@inline
def terms_of(chart: Chart, symbol: int) -> range:
    return range(chart.first_term[symbol], chart.first_term[symbol + 1])
