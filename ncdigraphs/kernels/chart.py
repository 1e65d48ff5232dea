"""The chart: one flat array, laid out as [symbol][width][live vertex][start × lane].

The lanes hold sentences of similar length. A row is contiguous, and is worked through some vectors
at a time. A vector may run over the end of a row; no cell that matters reads what it finds there.
A span has one row for each width, and a window one for each place of its live vertex.

The weights of edges and gaps are rows of the same array. So every option of every term is the
product of two rows: `options` says which, and the passes need know no more, in either space.
"""

from typing import NamedTuple

from ncdigraphs.grammar.parts import BARE
from ncdigraphs.kernels.jit import inline, step
from ncdigraphs.kernels.plan import (
    ANYWHERE,
    COUNT,
    EDGES,
    FIRST,
    FIRST_LIVE,
    FIRST_START,
    FIRST_WIDTH,
    FLAT,
    FLEETING,
    GAPS,
    IDLE,
    ONE,
    PREFIX,
    SECOND,
    SECOND_START,
    SECOND_WIDTH,
    STOP,
    TERM_SIZE,
    WINDOW,
    Plan,
    Queue,
    Work,
)
from ncdigraphs.kernels.simd import Pointer, opaque, peek, pointer, repeated, store, vector_size

# What is noted of each symbol: its address; for a window, where its rows' offsets are in `places`,
# at width 0 and for each further width; and for a span, how far apart its rows are.
BASE, PLACE, PLACE_STEP, ROW_STEP, _SYMBOL_SIZE = range(5)
# And of each term, three forms: the first operand's address but for its row's offset, where that
# offset is in `places`, and the second operand's address.
_FIRST_AT, _PLACE_AT, _SECOND_AT, _RUN_SIZE = range(0, 13, 4)
# A trace's stack holds a symbol, a width and a start.
STACK_SIZE = 3
# Spare vectors, for what the passes gather: see `passes.py` and `weights.py`.
HIGH, LOW, DRIFT, SHIFT, SURPRISE, _SPARE_VECTORS = range(6)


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
def lanes_for(sentences: int) -> int:
    """A power of two, so that a vector holds each lane equally often."""
    lanes = 1
    while lanes < sentences:
        lanes *= 2
    return lanes


@inline
def _odd(size: int, vector: int) -> int:
    """An odd number of vectors, so that tables spread over the sets of the CPU's cache."""
    return padded(size, vector) | vector


@step
def measure(plan: Plan, n: int, lanes: int, vector: int, is_traced: bool) -> Sizes:
    vector = max(vector, lanes)
    stride, window, piece = _odd(n * lanes + vector, vector), 0, 0
    for width in range(2, n if plan.has_windows else 0):
        rows = (width - 1) * padded((n - width) * lanes, vector)
        window, piece = window + rows, max(piece, rows)
    window, piece = _odd(window, vector), _odd(piece, vector)
    spans = spare = 0
    for shape in plan.shapes:
        size = _table_size(shape, n, Sizes(vector, stride, 0, window, piece, 0, 0, 0), is_traced)
        spans, spare = spans + size * (not shape & WINDOW), spare + size
    flow = _odd(spare + _SPARE_VECTORS * vector + max(piece, stride, n * vector), vector)
    return Sizes(vector, stride, spans, window, piece, spare, flow, _odd(2 * flow, vector))


@inline
def _table_size(shape: int, n: int, at: Sizes, is_traced: bool) -> int:
    """Unless a graph is to be traced, a fleeting symbol holds only one width at a time."""
    if not shape & WINDOW:
        return at.stride if shape & FLAT else n * (at.unit if shape & PREFIX else at.stride)
    if shape & FLEETING and not is_traced:
        return (n | 1) * at.unit if shape & PREFIX else at.piece
    return (n * (n - 1) // 2 | 1) * at.unit if shape & PREFIX else at.window


@inline
def _numbers(plan: Plan, n: int) -> tuple[int, int, int, int]:
    """Where the notes on symbols, the runs, the places and the stack end."""
    symbols = len(plan.shapes) * _SYMBOL_SIZE
    runs = symbols + len(plan.terms) // TERM_SIZE * _RUN_SIZE
    places = runs + 2 + 4 * n * n * plan.has_windows
    return symbols, runs, places, places + STACK_SIZE * (3 * n + 2)


@step
def numbers_needed(plan: Plan, n: int) -> int:
    return _numbers(plan, n)[3]


@step
def lay_out(plan: Plan, work: Work, queue: Queue, n: int, lanes: int, has_required: bool) -> Chart:
    at = measure(plan, n, lanes, vector_size(work.cells), queue.is_traced)
    ends = _numbers(plan, n)
    numbers = work.numbers
    chart = Chart(
        pointer(work.cells, 0),
        pointer(numbers, 0),
        pointer(numbers, ends[0]),
        pointer(numbers, ends[1]),
        pointer(numbers, ends[2]),
        pointer(plan.terms, 0),
        pointer(plan.first_term, 0),
        pointer(plan.shapes, 0),
        pointer(queue.state, 0),
        len(plan.shapes),
        GAPS + 2 * plan.colours,
        plan.first_part,
        n,
        lanes,
        plan.has_windows,
        has_required,
        queue.is_traced,
        at,
    )
    # Four tables of the offsets of a window's rows: inner or prefix, at all widths or at one.
    chart.places[0] = inner = prefix = 0  # That is for the spans.
    for width in range(n if plan.has_windows else 0):
        size = padded((n - width) * lanes, at.unit)
        for live in range(1, width):
            offsets = inner, prefix, (live - 1) * size, (live - 1) * at.unit
            for table in range(4):
                chart.places[(table * n + width) * n + live] = offsets[table]
            inner, prefix = inner + size, prefix + at.unit
    _place_symbols(chart)
    _place_terms(chart)
    return chart


@inline
def _place_symbols(chart: Chart) -> None:
    vector, n, at, address = chart.at.unit, chart.n, chart.at, 0
    for region in (0, WINDOW):
        for symbol in range(chart.symbol_count):
            shape = chart.shapes[symbol]
            if shape & WINDOW != region:
                continue
            notes, is_prefix = symbol * _SYMBOL_SIZE, shape & PREFIX
            is_one = symbol == EDGES + BARE and not chart.has_required
            step = 0 if region or is_one or shape & FLAT else vector if is_prefix else at.stride
            table = is_prefix + 2 * (shape & FLEETING > 0 and not chart.is_traced)
            chart.symbols[notes + BASE] = ONE if is_one else address
            chart.symbols[notes + PLACE] = table * n * n if region else 0
            chart.symbols[notes + PLACE_STEP] = n if region else 0
            chart.symbols[notes + ROW_STEP] = step
            address += _table_size(shape, n, at, chart.is_traced)


@inline
def _place_terms(chart: Chart) -> None:
    terms, lanes = chart.terms, chart.lanes
    for term in range(chart.first_term[chart.symbol_count]):
        run, row = term * _RUN_SIZE, term * TERM_SIZE
        first, second = terms[row + FIRST], terms[row + SECOND]
        for of in range(4):
            form, is_constant = row + of, of == 0
            chart.runs[run + _FIRST_AT + of] = (
                note(chart, first, BASE) * is_constant
                + terms[form + FIRST_WIDTH] * note(chart, first, ROW_STEP)
                + terms[form + FIRST_START] * lanes
            )
            chart.runs[run + _PLACE_AT + of] = (
                note(chart, first, PLACE) * is_constant
                + terms[form + FIRST_WIDTH] * note(chart, first, PLACE_STEP)
                + terms[form + FIRST_LIVE]
            )
            chart.runs[run + _SECOND_AT + of] = (
                note(chart, second, BASE) * is_constant
                + terms[form + SECOND_WIDTH] * note(chart, second, ROW_STEP)
                + terms[form + SECOND_START] * lanes
            )


@inline
def note(chart: Chart, symbol: int, column: int) -> int:
    return chart.symbols[symbol * _SYMBOL_SIZE + column]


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
    return spare(chart, _SPARE_VECTORS)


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
    runs, run, count = chart.runs, term * _RUN_SIZE, term * TERM_SIZE + COUNT
    return Options(
        form_at(runs, run + _FIRST_AT, width, live),
        form_at(runs, run + _PLACE_AT, width, live),
        form_at(runs, run + _SECOND_AT, width, live),
        runs[run + _FIRST_AT + 3],
        runs[run + _PLACE_AT + 3],
        runs[run + _SECOND_AT + 3],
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
    by_live = term * _RUN_SIZE + 2
    return Options(
        opaque(among.first + chart.runs[by_live + _FIRST_AT]),
        opaque(among.place + chart.runs[by_live + _PLACE_AT]),
        opaque(among.second + chart.runs[by_live + _SECOND_AT]),
        among.first_step,
        among.place_step,
        among.second_step,
        opaque(among.count + chart.terms[term * TERM_SIZE + COUNT + 2]),
    )


@inline
def distance(chart: Chart, term: int, other: int) -> int:
    """How far one term's first operand is from another's. It may be any number past the last."""
    return chart.runs[other * _RUN_SIZE + _FIRST_AT] - chart.runs[term * _RUN_SIZE + _FIRST_AT]


@inline
def is_single(chart: Chart, term: int) -> bool:
    """Whether a term never has more than one option."""
    return chart.terms[term * TERM_SIZE + COUNT + 3] == 1


@inline
def terms_of(chart: Chart, symbol: int) -> range:
    return range(chart.first_term[symbol], chart.first_term[symbol + 1])
