"""a(n) ~ constant * growth^n * n^exponent, for each residue of n modulo a period.

Once the system is split by residue, each series has one dominant singularity in x^period. The
growth is 1 / its radius, and its leading term gives the exponent and the constant.
"""

import math
from typing import Any, NamedTuple

from ncdigraphs._errors import LimitError
from ncdigraphs.series.components import GOAL, Sums, period_of, split, sums_of
from ncdigraphs.series.singularity import find_singularity
from ncdigraphs.series.system import System

_GROWTH_DIGITS, _CONSTANT_DIGITS = 11, 7


class Estimate(NamedTuple):
    """If a(n) is 0 for all large n, the growth is 0, and there is no exponent or constant."""

    growth: float
    exponent: float | None = None
    constant: float | None = None


class Asymptotics(NamedTuple):
    growth: float  # The largest of any residue.
    residues: list[Estimate]  # For n mod the period = 0, 1, ...; empty if none were found.
    remark: str = ""

    def to_data(self) -> Any:
        return self

    @classmethod
    def from_data(cls, data: Any) -> "Asymptotics":
        growth, residues, remark = data
        return cls(growth, [Estimate(*each) for each in residues], remark)


def find_asymptotics(system: System) -> Asymptotics:
    sums = sums_of(system)
    period = period_of(sums)
    try:
        pieces = split(sums, period)
        # A member on n vertices has width n - 1.
        goals = (GOAL * period + (n - 1) % period for n in range(period))
        residues = _shortest_cycle([_estimate(pieces, goal, period) for goal in goals])
    except LimitError as error:
        remark = f"only the largest growth was found, since {error}"
        return Asymptotics(_estimate(sums, GOAL, 1).growth, [], remark)
    growth = max(each.growth for each in residues)
    if not growth:
        return Asymptotics(growth, residues, "the family is finite, so a(n) is 0 for all large n")
    if len(residues) > 1:
        return Asymptotics(growth, residues, f"they depend on n mod {len(residues)}")
    return Asymptotics(growth, residues)


def _estimate(sums: Sums, goal: int, period: int) -> Estimate:
    """The coefficient of x^m in (1 - x)^order is about m^(-order - 1) / Γ(-order)."""
    if (found := find_singularity(sums, goal)) is None:
        return Estimate(0.0)
    radius, order, coefficient = found
    constant = period * radius * coefficient / math.gamma(-order)
    # Round off the noise first, so that equal constants near a tie are rounded the same way.
    constant = _rounded(_rounded(constant, _CONSTANT_DIGITS + 3), _CONSTANT_DIGITS)
    return Estimate(_rounded(1 / radius, _GROWTH_DIGITS), -order - 1, constant)


def _shortest_cycle(estimates: list[Estimate]) -> list[Estimate]:
    """The shortest prefix that repeats to give the list. The grammar's period may be longer than
    that of the asymptotics, since it may affect only terms of lower order.
    """
    starts = (estimates[:length] for length in range(1, len(estimates) + 1))
    return next(start for start in starts if start * (len(estimates) // len(start)) == estimates)


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
