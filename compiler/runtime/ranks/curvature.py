"""What the ranks add to the sum, over units, of each mean's second derivative."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..equations.vectors import _Vector, _vector
from ..printed.switches import BACKEND
from .orderings import _Flat, _Ordering, _Way

_MOST_WORK, _LEAST_PRODUCT = 1 << 17, 2048  # of the directions: with the rows, and with the units


class _Rank(NamedTuple):
    ordering: _Ordering
    tied: float
    weight: _Vector
    values: _Vector


def _is_odd(unit: Any) -> Any:
    """Returns 0 or 1, as if at random."""
    mixed = unit * 2654435761 % 2**32
    return (mixed ^ mixed >> 15) * 1597334677 >> 30 & 1


class _Curvature:
    """A unit moves a rank by its own rows before that one, less its share of all that are."""

    def __init__(self, rows: _Flat, way: _Way, ranks: Sequence[_Rank]) -> None:
        self.rows, self.way, self.ranks = rows, way, ranks
        self.shares = way.totals(rows.mass) * way.factor
        self.squares = self.shares @ rows.mass
        self.centring = [
            ordering.cumulated(self.shares * rows.mass * weight, tied) - values * (self.squares / 2)
            for ordering, tied, weight, values in ranks
        ]

    def of_slope(self, slope: _Vector, j: int) -> float:
        ordering, tied, weight, values = self.ranks[j]
        moved = ordering.within(self.way, self.rows.mass * weight, tied) * self.way.factor
        return float(
            slope @ (moved - self.centring[j] - values * (self.shares - self.squares / 2)) * 2
        )

    def of_curvature(self, curvature: _Vector, j: int, k: int) -> float:
        first, second = self.ranks[j], self.ranks[k]
        if (ordering := first.ordering) is not second.ordering:
            return self.across(curvature, first, second)

        def pairs(outer: _Rank, inner: _Rank, tied: float, after: _Vector) -> Any:
            before = ordering.within(self.way, self.rows.mass * inner.weight, tied)
            return (self.way.factor * self.rows.mass * outer.weight * before) @ after

        above, level = (ordering.remaining(curvature, tied) for tied in (0.0, 1.0))
        level = level - above
        total = (
            pairs(first, second, 1.0, above) + pairs(first, second, second.tied, level) * first.tied
        )
        total += pairs(second, first, 0.0, above + level * second.tied)
        centring = self.centring[j] * second.values + self.centring[k] * first.values
        return float(total - curvature @ centring)

    def across(self, curvature: _Vector, *ranks: _Rank) -> float:
        """Two keys need a pass for each direction. Many units share a few, with either sign."""
        way, rows, total = self.way, self.rows, 0.0
        count = min(way.units, max(_MOST_WORK // rows.length, _LEAST_PRODUCT // way.units, 1))
        if BACKEND == "python":
            units: Any = range(rows.length)
            sizes = [(abs(f) / t) ** 0.5 * (1 - 2 * _is_odd(u)) for u, f, t in zip(units, *way[2:])]
        else:
            units = np.arange(rows.length) if way.codes is None else way.codes
            sizes = np.sqrt(np.abs(way.factor) / way.times) * (1 - 2 * _is_odd(units))
        amplitudes = _vector(sizes) * rows.mass
        directions = _vector([u % count for u in units]) if BACKEND == "python" else units % count
        for direction in range(count):
            moved = amplitudes * (abs(directions - direction) < 0.5)
            first, second = (
                ordering.cumulated(moved * weight, tied) - values * moved.sum()
                for ordering, tied, weight, values in ranks
            )
            total += (first * second) @ curvature
        return float(total if way is rows.ways[0] else -total)
