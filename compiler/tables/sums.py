"""From sums of powers, each about its own centre, to the central moments that a module holds.

The centres need not be the means: the first powers say how far off each is. So the rows of several
days merge, and a table that changed between two scans gives the moments of the rows summed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..building.kernel import Kernel
from ..runtime.inference.moments import _monomials, _shifted
from ..runtime.numpy.arithmetic import _power_of_two
from ..runtime.shared.records import _MEAN
from .frames import Array

# Moving a centre by k standard deviations magnifies the rounding of a moment by (1 + k)^degree.
_MOST_MAGNIFIED, _FARTHEST = 1e10, 100.0


def astray(title: str) -> ValueError:
    return ValueError(
        f"{title}: the sums do not go with the means that were found first, as happens "
        "if the rows change between the two scans, or differ only in their last digits; "
        "read rows that stay as they are, or subtract a constant"
    )


@dataclass
class Summed:
    """One sample of an output. The last axis of each field is that of the rows of sums."""

    kernel: Kernel
    degree: int
    rows: Array  # how many were summed
    omitted: Array
    weight: Array
    fault: Array
    whole: Array  # of each feature's centre
    fraction: Array  # the rest of it
    spread: Array  # the unit of its deviations
    sums: Array  # of each monomial in those, from that of degree 0 on
    title: str = ""
    is_given: Any = True  # else the row is of another query, for other outputs
    records: Array | None = None  # the module's own, if that is how they came

    @classmethod
    def of_records(
        cls, kernel: Kernel, degree: int, records: Array, rows: Array, omitted: Array
    ) -> "Summed":
        stat, weight, fault = kernel.stat, records[:, 0], records[:, 1]
        fields = np.where((weight > 0) & (fault == 0), records.T, 0.0)
        mean, tail, scale = np.split(fields[_MEAN : stat.moment_at], 3)
        sums = fields[stat.moment_at :][: stat.counts[degree]] * weight
        counts = rows, omitted, weight, fault
        return cls(kernel, degree, *counts, mean, tail, scale, sums, records=records)

    @np.errstate(all="ignore")
    def is_binary(self) -> bool:
        """Whether each feature has the mean square of one that is 0 or 1, in each row of sums."""
        width, used = len(self.spread), self.sums[0] > 0
        squares = [
            self.kernel.stat.exponents.index((*row,)) for row in 2 * np.eye(width, dtype=int)
        ]
        centre, first = self.whole + self.fraction, self.sums[1 : 1 + width] / self.sums[0]
        mean = centre + self.spread * first
        variance = self.spread**2 * (self.sums[squares] / self.sums[0] - first**2)
        size = np.abs(centre) + np.abs(mean)
        return bool((np.abs(variance - mean * (1 - mean)) <= 1e-9 * size)[:, used].all())

    def merged(self, rows: Array) -> "Merged":
        return Merged(self, rows, np.zeros(len(rows), int), 1)

    def by_group(self, rows: Array, groups: Array, count: int) -> Array:
        """Returns the module's record of each group, given the group of each of these rows."""
        if self.records is None or np.bincount(groups).max(initial=0) > 1:
            return Merged(self, rows, groups, count).records
        records = self.kernel.empty(count)
        records[groups] = self.records[rows]
        return records


class Merged:
    """Some rows of sums, each of which joins one of `count` groups."""

    @np.errstate(all="ignore")
    def __init__(self, summed: Summed, rows: Array, groups: Array, count: int) -> None:
        self.kernel, self.groups, self.count = summed.kernel, groups, count
        stat, width = summed.kernel.stat, len(summed.spread)
        sums, spread = summed.sums[:, rows], summed.spread[:, rows]
        is_sound = (summed.rows[rows] > 0) & (summed.fault[rows] == 0)
        self.weight = np.maximum(self._total(sums[0]), np.finfo(float).tiny)
        means, gaps = self._means(summed.whole[:, rows], summed.fraction[:, rows], spread, sums)
        variances = [stat.exponents.index(tuple(each)) for each in 2 * np.eye(width, dtype=int)]
        firsts, squares = sums[1 : 1 + width], sums[variances]
        spread = np.where(squares > 0, spread, 0.0)  # a constant's is arbitrary
        unit = self._largest(np.maximum(spread, np.abs(gaps)))
        a, b = (np.nan_to_num(each / unit[:, groups]) for each in (spread, gaps))
        about_centres = self._total(a * a * squares)
        central = about_centres + self._total(2 * a * b * firsts + b * b * sums[0])
        farthest = min(_MOST_MAGNIFIED ** (1 / summed.degree), _FARTHEST)
        if (about_centres > farthest**2 * central).any():
            raise astray(summed.title)
        scale = _power_of_two(unit * np.sqrt(central / self.weight))
        inverse = np.where(scale > 0, 1 / scale, 0.0)[:, groups] * is_sound
        self._ratios = _monomials(stat, list(spread * inverse), len(sums))
        self._offsets = list(gaps * inverse)
        self._sums = self._moved(sums)
        self.moments = self._total(self._sums) / self.weight
        self.moments[0], self.moments[1 : 1 + width] = 1.0, 0.0
        self.rows, fault = self._total(summed.rows[rows]), self._largest(summed.fault[rows][None])
        fields = [self._total(summed.weight[rows]), *fault, *means, *scale, *self.moments]
        self.records: Array = np.zeros((count, stat.size))
        self.records[:, : len(fields)] = np.transpose(fields)
        self.records[(self.rows == 0) | (fault[0] > 0), _MEAN:] = 0.0
        self.records[:, stat.moment_at] = 1.0

    def _means(
        self, whole: Array, fraction: Array, spread: Array, sums: Array
    ) -> tuple[list[Array], Array]:
        """Each group's, and then their tails; and how far each row's centre lies above its own."""
        heaviest = np.full(self.count, len(self.groups))
        order = np.argsort(sums[0])
        heaviest[self.groups[order]] = order
        start, part = (np.c_[each, np.zeros(len(each))][:, heaviest] for each in (whole, fraction))
        gaps = (whole - start[:, self.groups]) + (fraction - part[:, self.groups])
        step = self._total(gaps * sums[0] + spread * sums[1 : 1 + len(spread)]) / self.weight
        centre, rest = self.kernel.two_sum(start, part)
        mean, tail = self.kernel.two_sum(centre, rest + step)
        return [*mean, *tail], (gaps - step[:, self.groups]) * (sums[0] > 0)

    def _total(self, values: Array) -> Array:
        if values.ndim > 1:
            return np.array([*map(self._total, values)])
        return np.bincount(self.groups, values, self.count).astype(float)

    def _largest(self, values: Array) -> Array:
        found = np.zeros((len(values), self.count))
        for own, each in zip(found, values, strict=True):
            np.maximum.at(own, self.groups, each)
        return found

    def _moved(self, sums: Array) -> Array:
        """Sums of the rows' deviations, as those about the group's mean, in its scale."""
        rescaled = [each * ratio for each, ratio in zip(sums, self._ratios, strict=True)]
        return np.array(_shifted(self.kernel.stat, rescaled, self._offsets))

    def totals(self, sample: int, sums: Array | None = None) -> Array:
        """Each row's total of the monomials less their means, and of 1, over its group's weight."""
        moved = self._sums if sums is None else self._moved(sums)
        own = list(self.kernel.stat.coordinate_moments[sample])
        centred = moved[own] - self.moments[own][:, self.groups] * moved[0]
        return np.asarray(np.vstack([centred, moved[0]]) / self.weight[self.groups])
