"""A grammar as a system of equations between power series, in which x marks a gap."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import LimitError
from ncdigraphs.grammar.counting import same_width_order
from ncdigraphs.grammar.rules import Grammar

MAX_UNKNOWNS = 2500

Ints = NDArray[np.int64]


class System(NamedTuple):
    """u = products @ (u[left] * u[right]) + x * (shifts @ u + leaves), with u[0] for the goal.

    Only the nonterminals that are multiplied or shifted are unknowns. The system has exactly one
    solution in power series without constant terms, since each term depends only on earlier ones.
    """

    nonterminals: list[int]
    products: Ints
    left: Ints
    right: Ints
    shifts: Ints
    leaves: Ints
    empty: int  # 1 if the one-vertex graph is a member, else 0. Then y = x * (empty + u[0]).

    @classmethod
    def of(cls, grammar: Grammar) -> "System":
        # Write each nonterminal as a sum, keyed by the factors of each term: (a, b) is the product
        # a * b, (a,) is the shift x * a, and () is the leaf x.
        sums: dict[int, Counter[tuple[int, ...]]] = {}
        for number in same_width_order(grammar):
            total = sums[number] = Counter()
            for term in grammar.rules[number]:
                is_copy = len(term.children) == 1 and not term.gaps
                parts = sums[term.children[0]] if is_copy else {tuple(sorted(term.children)): 1}
                total.update({factors: term.ways * times for factors, times in parts.items()})
        index = {grammar.goals[0]: 0}
        unknowns, pairs = list(index), dict[tuple[int, ...], int]()
        for number in unknowns:
            for factors in sums[number]:
                if len(factors) == 2:
                    pairs.setdefault(factors, len(pairs))
                for factor in factors:
                    if index.setdefault(factor, len(index)) == len(unknowns):
                        unknowns.append(factor)
        if (size := len(unknowns)) > MAX_UNKNOWNS:
            raise LimitError(f"the grammar has {size} unknowns, and the limit is {MAX_UNKNOWNS}")
        products, shifts = np.zeros((size, len(pairs)), np.int64), np.zeros((size, size), np.int64)
        for row, number in enumerate(unknowns):
            for factors, times in sums[number].items():
                if len(factors) == 2:
                    products[row, pairs[factors]] = times
                elif factors:
                    shifts[row, index[factors[0]]] = times
        left, right = (np.array([index[pair[side]] for pair in pairs], np.int64) for side in (0, 1))
        leaves = np.array([sums[number][()] for number in unknowns], np.int64)
        return cls(unknowns, products, left, right, shifts, leaves, grammar.empty[0])

    def terms(self, count: int, prime: int) -> Ints:
        """[unknown, width]: the series' first terms, modulo a prime below 2^25."""
        lefts, rights = np.zeros((2, len(self.left), count), np.int64)
        table = np.zeros((len(self.leaves), count), np.int64)
        products, shifts = self.products.astype(float), self.shifts.astype(float)
        for width in range(1, count):
            # The right factors are stored backwards, so that a convolution is a dot product.
            pairs = np.einsum("ij,ij->i", lefts[:, 1:width], rights[:, count - width : count - 1])
            column = products @ (pairs % prime)
            column += shifts @ table[:, width - 1] + self.leaves * (width == 1)
            table[:, width] = column % prime
            lefts[:, width] = table[self.left, width]
            rights[:, count - 1 - width] = table[self.right, width]
        return table
