"""How many strings each nonterminal derives at each width, as exact integers."""

from graphlib import TopologicalSorter
from operator import mul
from typing import Any

from flint import fmpz, fmpz_poly

from ncdigraphs.grammar.rules import Grammar

# [nonterminal][width], where the width is the number of gaps: one less than the vertices.
Counts = list[list[int]]

_SMALLEST_BLOCK = 32
_ZERO: Any = fmpz(0)  # FLINT's integers multiply much faster than Python's.


class _Convolution:
    """The product of two series whose terms arrive one by one, each after the product needs it.

    Terms with a small index are multiplied directly. The rest is tiled with square blocks that
    double in size, and each block is one fast multiplication of polynomials. That takes about
    n² steps in all where the direct way takes n⁴, since the numbers have O(n) digits.
    """

    def __init__(self, left: list[int], right: list[int], max_width: int) -> None:
        self._left, self._right = left, right
        self._ahead = [0] * (max_width + 1)

    def at(self, width: int) -> int:
        """The term at `width`. Call this for each width in turn, with the smaller ones known."""
        left, right = self._left, self._right
        size = _SMALLEST_BLOCK
        while width % size == 0 and width >= 2 * size:
            self._add_block(left[size : 2 * size], right[width - size : width], width)
            if width > 2 * size:
                self._add_block(right[size : 2 * size], left[width - size : width], width)
            size *= 2
        near = min(_SMALLEST_BLOCK, width)
        far = max(near, width - _SMALLEST_BLOCK + 1)
        total: int = self._ahead[width]
        total += sum(map(mul, left[1:near], right[width - 1 : width - near : -1]))
        total += sum(map(mul, left[far:width], right[width - far : 0 : -1]))
        return total

    def _add_block(self, one: list[int], other: list[int], offset: int) -> None:
        room = len(self._ahead) - offset
        terms = fmpz_poly(one[:room]).mul_low(fmpz_poly(other[:room]), room).coeffs()
        for width, term in enumerate(terms, offset):
            self._ahead[width] += term


def same_width_order(grammar: Grammar) -> list[int]:
    """The nonterminals, each after those that it is made of with no gap added."""
    needs = {
        number: [term.children[0] for term in terms if len(term.children) == 1 and not term.gaps]
        for number, terms in enumerate(grammar.rules)
    }
    return list(TopologicalSorter(needs).static_order())


def count_table(grammar: Grammar, max_width: int) -> Counts:
    counts: Counts = [[_ZERO] for _ in grammar.rules]
    products: dict[tuple[int, ...], _Convolution] = {}
    steps = []
    for terms in grammar.rules:
        pairs = [term.children for term in terms if len(term.children) == 2]
        for left, right in set(pairs).difference(products):
            products[left, right] = _Convolution(counts[left], counts[right], max_width)
        others = [(term.children, term.ways, term.gaps) for term in terms if len(term.children) < 2]
        steps.append((pairs, others))
    order = same_width_order(grammar)
    for width in range(1, max_width + 1):
        multiplied = {pair: product.at(width) for pair, product in products.items()}
        for number in order:
            pairs, others = steps[number]
            total = sum(map(multiplied.__getitem__, pairs), _ZERO)
            for children, ways, gaps in others:
                total += ways * (counts[children[0]][width - gaps] if children else width == gaps)
            counts[number].append(total)
    return counts


def count_strings(grammar: Grammar, counts: Counts, width: int) -> int:
    return int(counts[grammar.goals[0]][width]) if width else grammar.empty[0]
