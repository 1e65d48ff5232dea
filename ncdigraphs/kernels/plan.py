"""The kernels' arguments. A grammar reaches them as data, so a new family compiles nothing."""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncdigraphs.grammar.parts import BARE, GAP, KINDS, TWO_WAY, Operation, Part
from ncdigraphs.grammar.rules import COPY, Choice, Grammar, Term

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# The chart has a table for each symbol. The first symbols are weights: that of nothing, of each
# kind of edge, of the spans and the windows that required arcs allow, and two for each colour of
# gap: as a leaf, and with no edge right over it.
ONE, EDGES, SPAN_MASK, WINDOW_MASK, GAPS = 0, 1, *range(1 + len(KINDS), 4 + len(KINDS))

# The bits of a symbol's shape. It starts only at the first vertex, or there as well as elsewhere;
# it has a live vertex; only parts of its own width need it; it is the same at every width; it is
# a weight that nothing needs, but for required arcs; at width 1 it is a gap.
PREFIX, ANYWHERE, WINDOW, FLEETING, FLAT, IDLE, LEAFY = 1, 2, 4, 8, 16, 32, 64

# A term is the product of two symbols, and has an option for each place of the vertex that it
# forgets. After the symbols come forms: coefficients of 1, the result's width, the offset of its
# live vertex, and the option's number. The count's last coefficient is instead its upper bound.
# SHORTCUT is the first symbol; but where that is always a body with no edge over it, the body.
FIRST, SECOND, SHORTCUT = range(3)
FIRST_WIDTH, FIRST_LIVE, FIRST_START, SECOND_WIDTH, SECOND_START, COUNT, TERM_SIZE = range(3, 28, 4)

_UNIT, _WIDTH, _LIVE, _OPTION = np.eye(4, dtype=np.int64)
_UNBOUNDED = 1 << 30


class Plan(NamedTuple):
    """A `Grammar` in arrays."""

    terms: Ints  # (terms * TERM_SIZE,)
    first_term: Ints  # (symbols + 1,)
    shapes: Ints  # (symbols,)
    goals: Ints  # (constraints that a first word can have,)
    empty: Ints  # likewise
    colours: int
    has_windows: bool
    first_part: int  # The symbols before it are weights, or sums of those.

    @classmethod
    def of(cls, grammar: Grammar, colours: int) -> "Plan":
        weights = GAPS + 2 * colours
        terms = [term for rule in grammar.rules for term in rule]
        choices = (at for term in terms for at in term.operands if isinstance(at, Choice))
        # A choice among several kinds of edge is a symbol too, which is their sum.
        sums = sorted({choice.letters for choice in choices if len(choice.letters) > 1})
        offset = weights + len(sums)

        def symbol(operand: int | Choice, term: Term) -> int:
            if isinstance(operand, int):
                return offset + operand
            if operand.sort == GAP:
                return GAPS + 2 * operand.letters[0] + len(term.children)
            several = len(operand.letters) > 1
            return weights + sums.index(operand.letters) if several else EDGES + operand.letters[0]

        operations = grammar.space.operations | {
            f"{COPY}{size}": Operation(Part("", "abc"[:size]), (Part("", "abc"[:size]),))
            for size in (2, 3)
        }
        forms = {name: _forms(each) for name, each in operations.items() if each.result.at}
        rows = [[ONE, EDGES + kind, ONE, *forms["span"][1]] for kinds in sums for kind in kinds]
        shortcuts = {
            number: symbol(term.operands[0], term)
            for number, rule in enumerate(grammar.rules, offset)
            for term in rule
            if len(rule) == 1 and term.operation == "span"
            if symbol(term.operands[1], term) == EDGES + BARE
        }
        lasting = set()
        for rule, size in zip(grammar.rules, grammar.boundary, strict=True):
            for term in rule:
                order, coefficients = forms[term.operation or f"{COPY}{size}"]
                symbols = [*(symbol(operand, term) for operand in term.operands), ONE]
                first, second = symbols[order[0]], symbols[order[1]]
                rows.append([first, second, shortcuts.get(first, first), *coefficients])
                if coefficients[:4] != _WIDTH.tolist():
                    lasting.add(first)
        shapes = [FLAT, ANYWHERE | IDLE, ANYWHERE, ANYWHERE, ANYWHERE]
        shapes[EDGES + TWO_WAY] |= IDLE * all(row[SECOND] != EDGES + TWO_WAY for row in rows)
        shapes += ANYWHERE | IDLE, ANYWHERE | IDLE | WINDOW
        shapes += [FLAT] * 2 * colours + [ANYWHERE] * len(sums)
        inner = ANYWHERE * (not grammar.is_prefix[grammar.goals[0]])
        for rule, size, is_prefix in zip(
            grammar.rules, grammar.boundary, grammar.is_prefix, strict=True
        ):
            window = WINDOW | FLEETING * (len(shapes) not in lasting)
            leafy = LEAFY * any(not term.children for term in rule)
            shapes.append((PREFIX if is_prefix else inner) | window * (size > 2) | leafy)
        sizes = [*[0] * weights, *map(len, sums), *map(len, grammar.rules)]
        return cls(
            np.array(rows, np.int64).ravel(),
            np.array([0, *accumulate(sizes)], np.int64),
            np.array(shapes, np.int64),
            np.array(grammar.goals, np.int64) + offset,
            np.array(grammar.empty, np.int64),
            colours,
            3 in grammar.boundary,
            offset,
        )


def _forms(operation: Operation) -> tuple[list[int], list[int]]:
    """Which operands come first and second, where -1 is ONE; and the forms of such a term.

    A window is always first, and a weight second.
    """
    (_, kept), parts = operation
    nowhere = 0 * _UNIT
    place = {kept[0]: nowhere, kept[1]: _LIVE, kept[-1]: _WIDTH}
    has_gap, count = parts[-1].sort == GAP, _UNIT + _OPTION
    for at, vertex in enumerate(vertices := operation.vertices):
        if vertex not in kept and has_gap:
            place[vertex], count = _WIDTH - _UNIT, _WIDTH - _UNIT + _OPTION
        elif vertex not in kept:
            before, after = place[vertices[at - 1]], place[vertices[at + 1]]
            place[vertex], count = before + _UNIT + _OPTION, after - before - _UNIT
            count = count + _UNBOUNDED * _OPTION
    order = [*sorted(range(len(parts)), key=lambda at: -len(parts[at].at)), -1]
    if has_gap and len(parts) == 1:
        order, count = [-1, 0], 2 * _UNIT - _WIDTH + _OPTION
    first, second = ([place[v] for v in parts[at].at] if at >= 0 else [nowhere] for at in order[:2])
    live = first[1] - first[0] if len(first) > 2 else nowhere
    forms = first[-1] - first[0], live, first[0], second[-1] - second[0], second[0], count
    return order, np.concatenate(forms).tolist()


class Sentences(NamedTuple):
    """A batch. Its scores are in one of the first two arrays, so that one compiled kernel serves
    both precisions. An array that is not used has no rows.
    """

    singles: Floats  # (batch, n, n), [sentence, head, dependent]
    doubles: Floats
    lengths: Ints  # (batch,)
    required: Bools  # (batch, n, n)
    colours: Ints  # (batch, n): the goal for vertex 0, and the colour for each other vertex


# In a queue's state: how many groups have been handed out, and whether to give up.
TAKEN, STOP = range(2)


class Queue(NamedTuple):
    """The groups of a batch, from which each thread takes the next when it is free."""

    order: Ints  # The sentences to parse, longest first.
    bounds: Ints  # (groups + 1,): where in `order` each group starts
    state: Ints
    is_traced: bool  # Then fleeting symbols are kept at every width.


class Work(NamedTuple):
    """One thread's scratch space, reused for each group of sentences. See `chart.py`."""

    cells: Floats
    numbers: Ints
