"""The default engine: lowering the reader's expressions to pyfoma operations."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import reduce
from itertools import count
from operator import and_
from typing import Any
from weakref import WeakKeyDictionary

from pyfoma import FST, State

from ncdigraphs._errors import LimitError
from ncdigraphs.automata.automaton import Automaton, Label
from ncdigraphs.automata.reader import Node
from ncdigraphs.automata.syntax import repetitions
from ncdigraphs.graphs.reach import reached

# pyfoma gets this far in a few seconds. No shipped family needs a tenth of either.
MAX_ARCS = 50_000
MAX_STATES = 2000
# The arcs of all the steps together, with a state counted as ten.
MAX_WORK = 1_000_000

# pyfoma takes "." for a wildcard and "\." for a dot, so every symbol gets this in front.
_SAFE = "s"

# No symbol of a script has a space. In foma, `?` also matches symbols that no script names. They
# all behave alike, so one stands for them until the result is cut down to the alphabet.
_UNKNOWN = "unknown symbol"
_BOUNDARY = "word boundary"
_MARK = "restriction mark"

_COMPILED: "WeakKeyDictionary[Node, FST]" = WeakKeyDictionary()


def compile_node(node: Node, alphabet: Collection[str], limited: bool) -> Automaton:
    """The minimal automaton of an expression, less the strings with a symbol not in `alphabet`."""
    machine = _Lowering(alphabet, limited).lower(node)
    if node.is_open:
        known, _ = machine.copy_filtered(lambda label: _SAFE + _UNKNOWN not in label)
        machine = _trimmed(known).minimize()

    def arcs_from(state: State) -> Iterable[tuple[Label, State]]:
        for label, arc in state.all_transitions():
            yield (label[0][len(_SAFE) :], label[-1][len(_SAFE) :]), arc.targetstate

    return Automaton.explore(machine.initialstate, arcs_from, machine.finalstates.__contains__)


class _Lowering:
    """Every result is made deterministic and minimal at once.

    pyfoma leaves that to its caller, and its `difference` is wrong on anything else.
    """

    def __init__(self, alphabet: Collection[str], limited: bool) -> None:
        self._alphabet = [*alphabet, _UNKNOWN]
        self._max_arcs = MAX_ARCS if limited else math.inf
        self._max_states = MAX_STATES if limited else math.inf
        self._work_left = MAX_WORK if limited else math.inf

    def lower(self, node: Node) -> FST:
        if node not in _COMPILED:
            _COMPILED[node] = self._build(node)
        return _COMPILED[node]

    def _build(self, node: Node) -> FST:
        operator = node.operator
        if operator == "0":
            return FST(("",))
        if operator == ".#.":
            return _any_of([_BOUNDARY])
        if symbols := self._symbol_set(node):
            return _any_of(symbols)
        first, *rest = map(self.lower, node.operands)
        if operator == "=>":
            return self._restrict([first, *rest], [each.has_boundary for each in node.operands])
        binary: dict[str, Callable[[FST, FST], FST]] = {
            " ": FST.concatenate,
            "&": self._intersect,
            "-": self._subtract,
            ":": FST.cross_product,
            ".o.": self._compose,
            "/": self._ignore,
        }
        if operator in binary:
            return reduce(lambda a, b: self._tidy(binary[operator](a, b)), rest, first)
        if operator == "|":
            return self._tidy(_union([first, *rest]))
        if operator[0] == "^":
            return self._repeat(first, *repetitions(operator))
        return self._tidy(self._unary(operator, first))

    def _symbol_set(self, node: Node) -> Collection[str]:
        """The symbols of a plain list such as "a" | "b", which need no union each."""
        if node.operator == "?":
            return self._alphabet
        leaves = node.operands if node.operator == "|" else (node,)
        return [leaf.symbol for leaf in leaves] if all(leaf.symbol for leaf in leaves) else []

    def _unary(self, operator: str, machine: FST) -> FST:
        match operator:
            case "*":
                return machine.kleene_star()
            case "+":
                return machine.kleene_plus()
            case ".u":
                return machine.project(0)
            case ".l":
                return machine.project(-1)
            case ".i":
                return machine.invert()
        one = _any_of(self._alphabet)
        if operator == "\\":
            return self._subtract(one, machine)
        anything = self._tidy(one.kleene_star())
        if operator == "~":
            return self._subtract(anything, machine)
        if operator == "$":
            return anything.concatenate(machine).concatenate(anything)
        # Two occurrences start at different places, or else end at different places.
        more, starting = self._chain(one, anything), self._chain(machine, anything)
        later = self._intersect(self._chain(more, starting), starting)
        longer = self._intersect(self._chain(machine, more), machine)
        twice = self._chain(anything, self._tidy(later.union(longer)), anything)
        return self._subtract(
            self._chain(anything, starting) if operator == "$." else anything, twice
        )

    def _chain(self, *machines: FST) -> FST:
        return reduce(lambda a, b: self._tidy(a.concatenate(b)), machines)

    def _restrict(self, operands: list[FST], have_boundary: list[bool]) -> FST:
        """Mark one occurrence, take away those in a context, and forbid the strings left over."""
        symbols, strings = self._alphabet, self._tidy(_any_of(self._alphabet).kleene_star())
        # foma forgets a context that nothing can match, and so the boundary in it.
        live = [
            i for i in range(1, len(operands), 2) if all(m.finalstates for m in operands[i : i + 2])
        ]
        if any(have_boundary[i] or have_boundary[i + 1] for i in live):
            edge = _any_of([_BOUNDARY])
            symbols, strings = [*symbols, _BOUNDARY], self._chain(edge, strings, edge)
            # As in foma, the boundary is one more unknown symbol to an operand that lacks it.
            operands = [
                machine if has else _with_boundary_as_unknown(machine)
                for machine, has in zip(operands, have_boundary, strict=True)
            ]
        centre, *sides = operands
        anything, mark = self._tidy(_any_of(symbols).kleene_star()), _any_of([_MARK])
        wrong = self._chain(anything, mark, centre, mark, anything)
        for left, right in zip(sides[::2], sides[1::2], strict=True):
            allowed = self._chain(
                anything, left, mark, anything, mark, self._chain(right, anything)
            )
            wrong = self._tidy(self._subtract(wrong, allowed))
        return self._erase(
            self._tidy(self._subtract(strings, self._erase(wrong, _MARK))), _BOUNDARY
        )

    def _erase(self, machine: FST, symbol: str) -> FST:
        gone = (_SAFE + symbol,)
        return self._tidy(machine.copy_mod(lambda label, _: ("",) if label == gone else label))

    def _ignore(self, machine: FST, noise: FST) -> FST:
        """Give each state a loop through its own copy of `noise`."""
        if len(machine.states) * noise.arccount() > 2 * self._max_arcs:
            raise _too_large()
        result = machine.copy_mod()
        result.alphabet = machine.alphabet | noise.alphabet
        for state in list(result.states):
            copy = {inner: State() for inner in noise.states}
            result.states.update(copy.values())
            for inner in noise.states:
                for label, arc in inner.all_transitions():
                    for source in [copy[inner], *[state] * (inner is noise.initialstate)]:
                        source.add_transition(copy[arc.targetstate], label)
                        if arc.targetstate in noise.finalstates:
                            source.add_transition(state, label)
        return _trimmed(result)

    def _repeat(self, machine: FST, least: int, most: float) -> FST:
        if most == math.inf:
            extra = machine.kleene_star()
        else:
            extra = self._power(self._tidy(machine.optional()), int(most) - least)
        return self._tidy(self._power(machine, least).concatenate(extra))

    def _power(self, machine: FST, exponent: int) -> FST:
        result = FST(("",))
        for bit in f"{exponent:b}":
            result = self._tidy(result.concatenate(result))
            if bit == "1":
                result = self._tidy(result.concatenate(machine))
        return result

    def _intersect(self, one: FST, other: FST) -> FST:
        return one.product(other, finalf=all, oplus=self._arc_counter(), pathfollow=and_)

    def _subtract(self, one: FST, other: FST) -> FST:
        def only_first(final: tuple[bool, bool]) -> bool:
            return final[0] and not final[1]

        counter = self._arc_counter()
        return one.product(other, finalf=only_first, oplus=counter, pathfollow=lambda a, _: a)

    def _compose(self, one: FST, other: FST) -> FST:
        # `compose` calls no hook that could count its arcs, so judge its size beforehand.
        meetings = one.arccount() * other.arccount() / len(self._alphabet)
        if len(one.states) * len(other.states) > self._max_arcs or meetings > 10 * self._max_arcs:
            raise _too_large()
        return one.compose(other)

    def _tidy(self, machine: FST) -> FST:
        labels = {label for state in machine.states for label in state.transitions}
        if any(len(label) == 2 and label[0] == label[1] for label in labels):
            machine = machine.copy_mod(lambda label, _: label[:1] if len({*label}) == 1 else label)
        if any(not any(label) for label in labels):
            # `epsilon_remove` does nothing where all the empty arcs are loops.
            machine, _ = machine.epsilon_remove().copy_filtered(any)
        if not machine.is_deterministic():
            # pyfoma calls the first function for each member of each subset that an arc leads to.
            members = _with_call_limit(lambda state, _: (state, 0.0), 20 * self._max_arcs)
            machine = machine.determinize(members, self._arc_counter())
        if machine.arccount() > self._max_arcs or len(machine.states) > self._max_states:
            raise _too_large()
        self._work_left -= machine.arccount() + 10 * len(machine.states)
        if self._work_left < 0:
            raise LimitError(f"the automata on the way pass {MAX_WORK:,} arcs in all")
        return _trimmed(machine).minimize()

    def _arc_counter(self) -> Callable[..., float]:
        """A weight function for pyfoma that stops a blow-up while it happens.

        pyfoma calls it once for each arc that it makes, and at most once more for a final state.
        """
        return _with_call_limit(lambda *_: 0.0, 2 * self._max_arcs)


def _trimmed(machine: FST) -> FST:
    """The useful states, in place. pyfoma's `trim` takes quadratic time, and keeps the loops of a
    start state that leads nowhere.
    """
    reachable = reached([machine.initialstate], State.all_targets)
    sources = defaultdict(list)
    for state in reachable:
        for target in state.all_targets():
            sources[target].append(state)
    machine.finalstates = machine.finalstates & reachable
    useful = reached(machine.finalstates, sources.__getitem__)
    useless = machine.states - useful
    machine.states = useful | {machine.initialstate}
    for state in machine.states:
        state.remove_transitions_to_targets(useless)
    return machine


def _with_boundary_as_unknown(machine: FST) -> FST:
    result = machine.copy_mod()
    for state in result.states:
        for arc in state.transitions.get((_SAFE + _UNKNOWN,), ()):
            state.add_transition(arc.targetstate, (_SAFE + _BOUNDARY,))
    return result


def _too_large() -> LimitError:
    return LimitError(f"the automaton passes {MAX_ARCS:,} arcs or {MAX_STATES} states")


def _with_call_limit(function: Callable[..., Any], most_calls: float) -> Callable[..., Any]:
    calls = count()

    def call(*arguments: Any) -> Any:
        if next(calls) > most_calls:
            raise _too_large()
        return function(*arguments)

    return call


def _any_of(symbols: Collection[str]) -> FST:
    machine = FST(alphabet={_SAFE + symbol for symbol in symbols})
    final = State(finalweight=0.0)
    machine.states.add(final)
    machine.finalstates.add(final)
    for symbol in machine.alphabet:
        machine.initialstate.add_transition(final, (symbol,))
    return machine


def _union(machines: list[FST]) -> FST:
    """By halves, since each `union` copies both of its operands."""
    if len(machines) == 1:
        return machines[0]
    half = len(machines) // 2
    return _union(machines[:half]).union(_union(machines[half:]))
