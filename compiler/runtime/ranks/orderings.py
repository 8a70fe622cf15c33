"""The rows of a sample as whole columns: their units, and their order by a key."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np

from ..equations.blocks import _Sample
from ..equations.vectors import _filled, _Vector, _vector
from ..printed.switches import BACKEND
from ..shared.scalars import _divide


def _end_to_end(parts: Sequence[_Vector]) -> _Vector:
    return _vector([*chain(*parts)]) if BACKEND == "python" else np.concatenate(parts)


def _running(values: _Vector) -> _Vector:
    return _vector([*accumulate(values)]) if BACKEND == "python" else values.cumsum()


def _taken(values: _Vector, places: Any) -> _Vector:
    return _vector([values[k] for k in places]) if BACKEND == "python" else values[places]


def _totals_at(places: Any, values: _Vector, count: int) -> _Vector:
    if BACKEND == "python":
        totals = [0.0] * count
        for place, value in zip(places, values):
            totals[place] += value
        return _vector(totals)
    else:
        return np.bincount(places, values, count)


class _Way(NamedTuple):
    """Some rows' division into units or strata, and the factor of each one's square."""

    codes: Any  # of each row; None if it is as many units as it counts times
    units: int
    factor: _Vector  # by row
    times: _Vector

    def totals(self, values: _Vector) -> _Vector:
        """Returns for each row that of its unit."""
        if self.codes is None:
            return values / self.times
        return _taken(_totals_at(self.codes, values, self.units), self.codes)


class _Flat:
    """A variance is the sum, over `ways`, of the squares of totals."""

    def __init__(self, sample: _Sample) -> None:
        strata = [[read() for read in stratum.blocks] for stratum in sample.strata]
        blocks = [*chain(*strata)]
        self.data = [*map(_end_to_end, zip(*(rows.data for rows in blocks)))]
        self.times = _end_to_end([rows.times for rows in blocks])
        self.weight = _end_to_end([rows.weight for rows in blocks]) * self.times
        self.whole, self.length = self.weight.sum(), len(self.times)
        self.mass = self.weight / self.whole
        sizes = [sum(len(rows.times) for rows in stratum) for stratum in strata]
        factors = [
            h.unsampled and _divide(h.unsampled * h.units, h.units - 1) for h in sample.strata
        ]
        factor = _end_to_end([*map(_filled, factors, sizes)])
        self.ways = [_Way(None, self.length, factor, self.times)]
        if BACKEND != "python" and blocks[0].unit is not None:
            counts = [0, *accumulate(len(rows.starts) for rows in blocks)]
            codes = np.concatenate([rows.unit + first for rows, first in zip(blocks, counts)])
            self.ways = [_Way(codes, counts[-1], factor, self.times)]
        if BACKEND != "python" and strata[1:]:
            codes = np.repeat(range(len(strata)), sizes)
            units = np.array([stratum.units for stratum in sample.strata])
            self.ways.append(_Way(codes, len(strata), -factor / units[codes], self.times))


class _Ordering:
    """Rows that tie have one place. A row counts those by the share `tied`."""

    def __init__(self, key: _Vector) -> None:
        if BACKEND == "python":
            self.keys: Any = sorted(set(key))
            places = {value: place for place, value in enumerate(self.keys)}
            self.places: Any = [places[value] for value in key]
        else:
            self.keys, self.places = np.unique(key, return_inverse=True)
            self.cells: dict[int, Any] = {}

    def totals(self, values: _Vector) -> _Vector:
        return _totals_at(self.places, values, len(self.keys))

    def cumulated(self, values: _Vector, tied: float) -> _Vector:
        """Returns for each row the total of those before it."""
        totals = self.totals(values)
        return _taken(_running(totals) - totals * (1 - tied), self.places)

    def remaining(self, values: _Vector, tied: float) -> _Vector:
        """Returns for each row the total of those after it."""
        return self.cumulated(values, 1 - tied) * -1.0 + values.sum()

    def within(self, way: _Way, values: _Vector, tied: float) -> _Vector:
        """Returns for each row the total of those before it in its own unit."""
        if BACKEND != "python" and way.codes is not None:
            if id(way) not in self.cells:
                count = len(self.keys)
                pairs, cell = np.unique(way.codes * count + self.places, return_inverse=True)
                self.cells[id(way)] = cell, np.searchsorted(pairs, pairs // count * count)
            cell, firsts = self.cells[id(way)]
            totals = np.bincount(cell, values)
            before = totals.cumsum() - totals
            return (before - before[firsts] + totals * tied)[cell]
        return values / way.times * tied
