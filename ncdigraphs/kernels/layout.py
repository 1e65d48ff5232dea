"""Measuring the chart for a group of sentences, and giving each symbol and term its addresses."""

from ncdigraphs.grammar.parts import BARE
from ncdigraphs.kernels.chart import (
    BASE,
    FIRST_AT,
    PLACE,
    PLACE_AT,
    PLACE_STEP,
    ROW_STEP,
    RUN_SIZE,
    SECOND_AT,
    SPARE_VECTORS,
    STACK_SIZE,
    SYMBOL_SIZE,
    Chart,
    Sizes,
    note,
    padded,
)
from ncdigraphs.kernels.jit import inline, step
from ncdigraphs.kernels.plan import (
    EDGES,
    FIRST,
    FIRST_LIVE,
    FIRST_START,
    FIRST_WIDTH,
    FLAT,
    FLEETING,
    GAPS,
    ONE,
    PREFIX,
    SECOND,
    SECOND_START,
    SECOND_WIDTH,
    TERM_SIZE,
    WINDOW,
    Plan,
    Queue,
    Work,
)
from ncdigraphs.kernels.simd import pointer, vector_size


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
    flow = _odd(spare + SPARE_VECTORS * vector + max(piece, stride, n * vector), vector)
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
    symbols = len(plan.shapes) * SYMBOL_SIZE
    runs = symbols + len(plan.terms) // TERM_SIZE * RUN_SIZE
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
            notes, is_prefix = symbol * SYMBOL_SIZE, shape & PREFIX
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
        run, row = term * RUN_SIZE, term * TERM_SIZE
        first, second = terms[row + FIRST], terms[row + SECOND]
        for of in range(4):
            form, is_constant = row + of, of == 0
            chart.runs[run + FIRST_AT + of] = (
                note(chart, first, BASE) * is_constant
                + terms[form + FIRST_WIDTH] * note(chart, first, ROW_STEP)
                + terms[form + FIRST_START] * lanes
            )
            chart.runs[run + PLACE_AT + of] = (
                note(chart, first, PLACE) * is_constant
                + terms[form + FIRST_WIDTH] * note(chart, first, PLACE_STEP)
                + terms[form + FIRST_LIVE]
            )
            chart.runs[run + SECOND_AT + of] = (
                note(chart, second, BASE) * is_constant
                + terms[form + SECOND_WIDTH] * note(chart, second, ROW_STEP)
                + terms[form + SECOND_START] * lanes
            )
