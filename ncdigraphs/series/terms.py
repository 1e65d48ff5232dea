"""Far terms of a sequence, from its recurrence.

A step computes one term. A leap skips terms that are not wanted, by multiplying the matrices of
their steps together first, which is faster for long numbers. It covers a whole number of strides.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce

from flint import fmpz, fmpz_mat, fmpz_poly

from ncdigraphs.series.recurrence import Recurrence

_STRIDE = 32  # Steps in a stride.
_BITS_A_STEP = 16  # Sets the length of a leap; tuned by timing.


def terms(recurrence: Recurrence, first_terms: Sequence[int], sizes: range) -> Iterator[fmpz]:
    """a(n) for each of `sizes`, given a(1) up to the one before the recurrence starts."""
    leading, *others = map(fmpz_poly, recurrence.coefficients)
    order, n, leaps = len(others), recurrence.start, _Leaps(leading, others)
    yield from map(fmpz, first_terms[sizes.start - 1 : min(sizes.stop, n) - 1])
    last = deque(map(fmpz, first_terms[::-1][:order]), order)  # a(n - 1), a(n - 2), ...
    while n < sizes.stop:
        # Leap only so far that a row of the leap's matrix has about as many bits as a term.
        bits = max((term.bit_length() for term in last), default=0)
        strides = min(sizes.start - n, bits // (_BITS_A_STEP * order + 1)) // _STRIDE
        if strides >= order > 0:
            matrix, below = leaps.over(n, strides)
            tops = (matrix * fmpz_mat(order, 1, list(last))).entries()
            last, n = deque((top // below for top in tops), order), n + strides * _STRIDE
            continue
        total = sum((factor(n) * term for factor, term in zip(others, last, strict=True)), fmpz(0))
        last.appendleft(term := total // -leading(n))
        if n >= sizes.start:
            yield term
        n += 1


class _Leaps:
    """Many steps as one linear map on the last few terms: an integer matrix and a denominator."""

    def __init__(self, leading: fmpz_poly, others: list[fmpz_poly]) -> None:
        self._leading, self._others = leading, others

    @cached_property
    def _stride(self) -> tuple[list[fmpz_poly], fmpz_poly]:
        """One stride's matrix entries and denominator, as polynomials in its first n."""
        order, below = len(self._others), fmpz_poly([1])
        rows = [[fmpz_poly([int(i == j)]) for j in range(order)] for i in range(order)]
        for n in (fmpz_poly([step, 1]) for step in range(_STRIDE)):
            factors, leading = [-factor(n) for factor in self._others], self._leading(n)
            new = [
                sum(map(fmpz_poly.__mul__, factors, column)) for column in zip(*rows, strict=True)
            ]
            rows = [new, *([leading * entry for entry in row] for row in rows[:-1])]
            below *= leading
        entries = [entry for row in rows for entry in row]
        common = reduce(fmpz_poly.gcd, entries, below)
        return [entry // common for entry in entries], below // common

    def over(self, n: int, strides: int) -> tuple[fmpz_mat, fmpz]:
        """The matrix and denominator of that many strides from n, by binary splitting."""
        if strides == 1:
            (entries, below), order = self._stride, len(self._others)
            return fmpz_mat(order, order, [entry(n) for entry in entries]), below(n)
        half = strides // 2
        early, one = self.over(n, half)
        late, other = self.over(n + half * _STRIDE, strides - half)
        return late * early, one * other
