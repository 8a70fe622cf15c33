"""From the query's sums, each about its own centre, to the central moments that a module holds.

The centres need not be the means: the first powers say how far off each is. So the rows of several
days merge, and a table that changed between the scans gives the moments of the rows summed.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from ..building.kernel import Kernel
from ..runtime.inference.moments import _monomials, _shifted
from ..runtime.numpy.arithmetic import _power_of_two
from ..runtime.shared.records import _MEAN
from ..tables.frames import Array, shown
from .plan import PARTS_OF_CENTRE, Block, Plan, Reading

Totals = Mapping[str, Array]  # the query's columns of numbers, with NaN for NULL

# Moving a centre by k standard deviations magnifies the rounding of a moment by (1 + k)^degree.
_MOST_MAGNIFIED, _FARTHEST = 1e10, 100.0


def is_sound(block: Block, totals: Totals) -> Array:
    """Which of the query's rows have summed some rows, and met no fault."""
    return np.asarray((totals[f"{block.name}_rows"] > 0) & (totals[f"{block.name}_fault"] == 0))


class Summed:
    """One sample of an output, in each of the query's rows."""

    def __init__(self, plan: Plan, totals: Totals, reading: Reading, module: ModuleType) -> None:
        block, self.kernel, self.degree = reading.block, Kernel(module), plan.degree(module)
        self.title = shown(next(iter(block.outputs)))
        omitted, rows = (totals[f"{block.name}_{name}"] for name in ("omitted", "rows"))
        self.is_given = ~np.isnan(rows)  # else the row is of another query, for other outputs
        self.omitted, self.rows = np.nan_to_num(omitted), np.nan_to_num(rows)
        self.weight = np.where(self.rows > 0, totals[block.size], 0.0)
        self.fault = np.fmax(totals[f"{block.name}_fault"], 0)
        self.is_sound = is_sound(block, totals)
        features = [*map(block.of_feature, reading.features)]

        def read(names: list[str]) -> Array:
            found = np.where(self.is_sound, np.array([totals[name] for name in names]), 0.0)
            if not np.isfinite(found).all():
                raise self._astray()
            return found

        self.whole, self.fraction, self.spread = (
            read([f"{name}_{part}" for name in features]) for part in PARTS_OF_CENTRE
        )
        self.sums = np.vstack(
            [self.weight * self.is_sound, read([*map(block.of_sum, reading.monomials[1:])])]
        )

    def _astray(self) -> ValueError:
        return ValueError(
            f"{self.title}: the sums do not go with the means that were found first, as happens "
            "if the rows change between the two scans, or differ only in their last digits; "
            "read rows that stay as they are, or subtract a constant"
        )

    def merged(self, rows: Any, groups: Array, count: int) -> "Merged":
        return Merged(self, np.arange(len(self.rows))[rows], groups, count)


class Merged:
    """Some rows of sums, each of which joins one of `count` groups."""

    @np.errstate(all="ignore")
    def __init__(self, summed: Summed, rows: Array, groups: Array, count: int) -> None:
        self.kernel, self.groups, self.count = summed.kernel, groups, count
        stat, width = summed.kernel.stat, len(summed.spread)
        sums, spread, is_sound = summed.sums[:, rows], summed.spread[:, rows], summed.is_sound[rows]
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
            raise summed._astray()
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
        """Sums of the query's deviations, as those about the group's mean, in its scale."""
        rescaled = [each * ratio for each, ratio in zip(sums, self._ratios, strict=True)]
        return np.array(_shifted(self.kernel.stat, rescaled, self._offsets))

    def totals(self, sample: int, sums: Array | None = None) -> Array:
        """Each row's total of the monomials less their means, and of 1, over its group's weight."""
        moved = self._sums if sums is None else self._moved(sums)
        own = list(self.kernel.stat.coordinate_moments[sample])
        centred = moved[own] - self.moments[own][:, self.groups] * moved[0]
        return np.asarray(np.vstack([centred, moved[0]]) / self.weight[self.groups])
