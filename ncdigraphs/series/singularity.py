"""Where a series stops converging, and how it behaves there, in floating point.

The system is solved one strongly connected component at a time. A component is *critical* at the x
where the spectral radius of its Jacobian reaches 1. There, a linear one has a pole and any other
has a square root. The leading term of each unknown follows from those of the unknowns it needs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncdigraphs._errors import LimitError
from ncdigraphs.series.components import ONE, Sums, X, components
from ncdigraphs.series.system import MAX_UNKNOWNS

_MAX_STEPS, _TOLERANCE = 200, 1e-14
_LARGEST_VALUE = 1e100
# How near to 1 a spectral radius counts as critical. At a square root, half the digits are lost.
_AT_A_POLE, _AT_A_ROOT = 1e-10, 1e-5

_Floats = NDArray[np.float64]


class Singularity(NamedTuple):
    """At x = radius * (1 - e), the leading term that is not smooth is coefficient * e^order."""

    radius: float
    order: float
    coefficient: float


class _Expansions(NamedTuple):
    """At x = radius * (1 - e), a series is about value * e^order if its order is negative, and
    value - drop * e^order otherwise. A smooth one has order 1.
    """

    values: _Floats
    orders: _Floats
    drops: _Floats


def find_singularity(sums: Sums, goal: int) -> Singularity | None:
    """The smallest positive singularity of `goal`, or None if it is a polynomial."""
    parts = [_Component(sums, members) for members in components(sums, goal)]
    if not any(part.has_cycle for part in parts):
        return None
    with np.errstate(all="ignore"):
        estimates = _at_radius(sums, parts)
    radius = float(estimates[X])
    series = _Expansions(estimates.copy(), np.ones_like(estimates), np.zeros_like(estimates))
    series.drops[X] = radius
    with np.errstate(all="raise", under="ignore"):
        for part in parts:
            part.expand(series)
    value, order, drop = (float(each[goal]) for each in series)
    coefficient = value if order < 0 else -drop
    if order == 1 or not 1e-290 < abs(coefficient) < 1e290:
        raise FloatingPointError("the numbers are out of range")
    return Singularity(radius, order, coefficient)


def _at_radius(sums: Sums, parts: Sequence["_Component"]) -> _Floats:
    """The values of all the series at the largest x where they converge, found by bisection."""

    def first_divergent(needed: Sequence[_Component], values: _Floats) -> _Component | None:
        return next((part for part in needed if not part.solve(values)), None)

    def moved(values: _Floats, x: float) -> _Floats:
        values = values.copy()
        values[[ONE, X]] = 1, x
        return values

    # A series of whole numbers that is no polynomial has a radius of 1 at most.
    zeros = np.zeros(max(sums) + 1)
    values = moved(zeros, 1)
    while divergent := first_divergent(parts, values):
        firsts = {members[0] for members in components(sums, divergent.members[0])}
        needed = [part for part in parts if not firsts.isdisjoint(part.members)]
        high, values = values[X], zeros
        while values[X] < (middle := (values[X] + high) / 2) < high:
            if first_divergent(needed, trial := moved(values, middle)):
                high = middle
            else:
                values = trial
    return values


class _Component:
    """Unknowns that all depend on each other. The methods take the values of all the series."""

    def __init__(self, sums: Sums, members: list[int]) -> None:
        if len(members) > MAX_UNKNOWNS:
            raise LimitError(f"{len(members)} unknowns depend on each other, past the limit")
        self.members = members
        places = {unknown: place for place, unknown in enumerate(members)}
        products = [
            (row, times, left, right, places.get(left, -1), places.get(right, -1))
            for row, unknown in enumerate(members)
            for times, left, right in sums[unknown]
        ]
        self._rows, self._times, self._left, self._right, *self._columns = np.array(products).T
        self._starts = np.searchsorted(self._rows, range(len(members)))
        # How many of each product's factors are in this component.
        self._degrees = (np.array(self._columns) >= 0).sum(axis=0)
        self.has_cycle = bool(self._degrees.any())

    def _products(self, values: _Floats) -> _Floats:
        return np.asarray(self._times * values[self._left] * values[self._right])

    def _by_row(self, numbers: _Floats) -> _Floats:
        return np.add.reduceat(numbers, self._starts)

    def _matrix(self, values: _Floats, units: _Floats) -> _Floats:
        """I - J, where J is the Jacobian. The unknowns can differ by many orders of magnitude, so
        each is measured in a unit near its own value.
        """
        matrix = np.eye(len(units))
        for columns, others in zip(self._columns, (self._right, self._left), strict=True):
            inside = columns >= 0
            rows, own = self._rows[inside], columns[inside]
            entries = self._times[inside] * values[others[inside]] * (units[own] / units[rows])
            np.subtract.at(matrix, (rows, own), entries)
        return matrix

    def solve(self, values: _Floats) -> bool:
        """Raise this component's values to the least solution, and say whether there is one."""
        if self.has_cycle:
            converges = self._newton(values)
        else:
            converges, values[self.members] = True, self._by_row(self._products(values))
        # A pole of high order would overflow, and for convergence its size no longer matters.
        if (largest := values[self.members].max()) > _LARGEST_VALUE:
            values[self.members] *= _LARGEST_VALUE / largest
        return converges

    def _newton(self, values: _Floats) -> bool:
        """Newton's method. If it fails, `values` keeps the last step with spectral radius < 1."""
        own = last = values[self.members]
        for _ in range(_MAX_STEPS):
            change = self._by_row(self._products(values)) - own
            units = np.where(own > 0, own, 1)
            sides = np.column_stack([change / units, np.ones(len(own))])
            try:
                step, test = np.linalg.solve(self._matrix(values, units), sides).T
            except np.linalg.LinAlgError:
                break
            if not (test > 0).all():  # The Jacobian's spectral radius has reached 1.
                break
            if (np.abs(change) <= _TOLERANCE * own).all():
                return True
            last, own = own, np.maximum(own + step * units, 0)
            values[self.members] = own
        values[self.members] = last
        return False

    def expand(self, series: _Expansions) -> None:
        """Fill in this component's leading terms, given those of the components that it needs, and
        rough values for its own.
        """
        if self._degrees.max() == 2:
            self._expand_nonlinear(series)
        else:
            self._expand_linear(series)

    def _expand_linear(self, series: _Expansions) -> None:
        """The equations are u = J u + b."""
        values, members = series.values, self.members
        units = values[members]
        poles = np.minimum(series.orders, 0)
        orders = poles[self._left] + poles[self._right]
        is_leading = (self._degrees == 0) & (orders == (order := orders.min()))
        b = self._by_row(self._products(values) * is_leading)
        matrix = self._matrix(values, units)
        distance, left, right = _perron(matrix, units)
        if distance < _AT_A_POLE:
            values[members] = right
            own_order, drops = self._drops(series, self._degrees == 1)
            values[members] *= (left @ b) / (left @ drops)
            series.orders[members] = order - own_order
            return
        values[members] = np.linalg.solve(matrix, b / units) * units
        if order < 0:
            series.orders[members] = order
        else:
            self._pass_on(series)

    def _expand_nonlinear(self, series: _Expansions) -> None:
        values, members = series.values, self.members

        def linearized() -> tuple[float, _Floats, _Floats, float]:
            """As `_perron`, and the quadratic terms' size along the right eigenvector."""
            units, along = values[members], np.zeros_like(values)
            distance, left, right = _perron(self._matrix(values, units), units)
            along[members] = right
            return distance, left, right, float(left @ self._by_row(self._products(along)))

        self._newton(values)
        distance, left, right, curvature = linearized()
        if distance >= _AT_A_ROOT:
            self._pass_on(series)
            return
        # Newton's method gets only half the digits here. Step to where the distance is 0.
        values[members] += right * distance * (left @ right) / (2 * curvature)
        _, left, right, curvature = linearized()
        order, drops = self._drops(series, self._degrees >= 0)
        series.orders[members] = order / 2
        series.drops[members] = right * np.sqrt(left @ drops / curvature)

    def _pass_on(self, series: _Expansions) -> None:
        """A component that is not critical inherits the singularity of the series that it needs."""
        units = series.values[self.members]
        order, drops = self._drops(series, self._degrees >= 0)
        matrix = self._matrix(series.values, units)
        series.orders[self.members] = order
        series.drops[self.members] = np.linalg.solve(matrix, drops / units) * units

    def _drops(self, series: _Expansions, chosen: NDArray[np.bool_]) -> tuple[float, _Floats]:
        """At x = radius * (1 - e), each row's sum of the chosen products falls by drop * e^order.
        Give that order and the drops, with this component's own unknowns held fixed.
        """
        (values, orders, drops), left, right = series, self._left, self._right
        order = np.minimum(orders[left], orders[right])[chosen].min()
        leading = np.where(orders == order, drops, 0)
        each = leading[left] * values[right] + values[left] * leading[right]
        return float(order), self._by_row(self._times * each * chosen)


def _perron(matrix: _Floats, units: _Floats) -> tuple[float, _Floats, _Floats]:
    """For a matrix I - J: how far the spectral radius of J is below 1, and the left and
    right eigenvectors. Far from critical, this inverse iteration gives only an upper bound.
    """
    inverse = np.linalg.inv(matrix + _AT_A_ROOT * np.eye(len(matrix)))
    left = right = np.ones(len(matrix))
    for _ in range(8):
        left, right = left @ inverse, inverse @ right
        left, right = left / left.max(), right / right.max()
    return float((matrix @ right / right).max()), left / units, right * units
