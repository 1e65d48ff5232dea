"""a(n) ~ constant * growth^n * n^exponent, from the grammar's system, in floating point.

The series converge up to the x at which the system turns singular, and that is 1 / growth. How
fast the derivative rises on the way there gives the exponent and the constant.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncdigraphs.series.system import System

GROWTH_DIGITS = 11
_MOST_DIGITS, _FEWEST_DIGITS = 7, 3
_MAX_STEPS, _TOLERANCE = 60, 2e-15
_TERMS = 600

_Floats = NDArray[np.floating[Any]]


class Asymptotics(NamedTuple):
    growth: float
    exponent: float | None = None
    constant: float | None = None
    remark: str = ""  # Why something is missing.

    def to_data(self) -> Any:
        return self

    @classmethod
    def from_data(cls, data: Any) -> "Asymptotics":
        return cls(*data)


def find_asymptotics(system: System) -> Asymptotics:
    solver = _Solver(system)
    # Whole numbers that are not all 0 from some point on have a radius of 1 at most.
    if solver.solve(1 + 1e-9) is not None:
        return Asymptotics(0.0, remark="the family is finite, so a(n) is 0 for all large n")
    low, high, below = 0.0, 1 + 1e-9, None
    while low < (middle := (low + high) / 2) < high:
        if (values := solver.solve(middle, below)) is None:
            high = middle
        else:
            low, below = middle, values
    growth = _rounded(1 / low, GROWTH_DIGITS)
    exponent, constant = _near_singularity(solver, low)
    if exponent is None or constant is None:
        return Asymptotics(
            growth, remark="the estimates of the exponent and constant do not settle"
        )

    # Other singularities of the same modulus show as terms that do not settle.
    sizes = np.arange(_TERMS // 2, _TERMS) + 1
    terms = system.terms(_TERMS, x=low)[0, _TERMS // 2 :] / sizes**exponent
    present = sizes[terms > 0]
    period = int(np.gcd.reduce(np.diff(present))) if len(present) > 3 else 0
    along = terms[terms > 0][-20:]
    is_smooth = period and np.abs(np.diff(along, 2)).max() < 1e-5 * period**2 * along.max()
    if not is_smooth or len(present) < (len(sizes) // period):
        remark = "a(n) / growth^n oscillates, so there is no one constant"
        return Asymptotics(growth, remark=remark)
    if period > 1:
        remark = (
            f"large members exist only where n mod {period} = {present[0] % period}; there, "
            f"a(n) ~ {period * constant:.6g} * growth^n * n^{exponent:g}"
        )
        return Asymptotics(growth, remark=remark)
    return Asymptotics(growth, exponent, constant)


def _near_singularity(solver: "_Solver", radius: float) -> tuple[float | None, float | None]:
    """At x = radius * (1 - e), the sum of n a(n) x^n is about constant * Γ(b) / e^b, where
    b = exponent + 2. For a grammar, b is a fraction over a power of 2.
    """
    distances, sums, values = 4.0 ** -np.arange(6, 15), [], None
    for distance in distances:
        x = radius * (1 - distance)
        if (values := solver.solve(x, values)) is None:
            return None, None
        sums.append(x * (solver.system.empty + values[0] + x * solver.slopes(x, values)[0]))
    slope = math.log(sums[-1] / sums[-2], 4)
    power = round(8 * slope) / 8
    if abs(slope - power) > 0.03 or power <= 0:
        return None, None
    # Richardson's extrapolation, in the root of the distance that the expansion goes by.
    steps = distances ** (1 / max(2, power.as_integer_ratio()[1]))
    scaled = np.array(sums) * distances**power / math.gamma(power)
    runs = (slice(start, start + 5) for start in range(len(steps) - 4))
    limits = [np.polynomial.Polynomial.fit(steps[run], scaled[run], 4)(0) for run in runs]
    errors = np.abs(np.diff(limits))
    constant, error = float(limits[errors.argmin()]), float(errors.min())
    digits = min(_MOST_DIGITS, int(-math.log10(error / abs(constant) + 1e-16)))
    return (power - 2, _rounded(constant, digits)) if digits >= _FEWEST_DIGITS else (None, None)


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


class _Solver:
    """Newton's method. From below, it rises to the least solution if there is one."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._products, self._shifts = system.products.astype(float), system.shifts.astype(float)
        self._rows, self._pairs = np.nonzero(system.products)

    def _matrix(self, x: float, values: _Floats) -> _Floats:
        """The identity, less the system's Jacobian."""
        matrix = np.eye(len(values)) - x * self._shifts
        times = self._products[self._rows, self._pairs]
        left = self.system.left
        right = self.system.right
        for one, other in (left, right), (right, left):
            np.subtract.at(
                matrix, (self._rows, one[self._pairs]), times * values[other[self._pairs]]
            )
        return np.asarray(matrix)

    def _by_gaps(self, values: _Floats) -> _Floats:
        return np.asarray(self._shifts @ values + self.system.leaves)

    def solve(self, x: float, start: _Floats | None = None) -> _Floats | None:
        """The series' values at x, given those at a smaller x; None if they diverge."""
        system = self.system
        values = np.zeros(len(system.leaves)) if start is None else start
        for _ in range(_MAX_STEPS):
            pairs = values[system.left] * values[system.right]
            change = self._products @ pairs + x * self._by_gaps(values) - values
            # In units of the values themselves, which can differ by many orders of magnitude.
            scale = np.where(values > 0, values, 1)
            sides = np.column_stack([change / scale, np.ones(len(values))])
            try:
                step, test = np.linalg.solve(
                    self._matrix(x, values) * scale / scale[:, None], sides
                ).T
            except np.linalg.LinAlgError:
                return None
            if not (test > 0).all():  # The Jacobian's spectral radius has reached 1.
                return None
            if (np.abs(change) <= _TOLERANCE * values).all():
                return values
            values = np.maximum(values + step * scale, 0)
        return None

    def slopes(self, x: float, values: _Floats) -> _Floats:
        slopes: _Floats = np.linalg.solve(self._matrix(x, values), self._by_gaps(values))
        return slopes
