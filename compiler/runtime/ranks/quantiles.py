"""A quantile, and Woodruff's limits: the quantiles at the limits of the share below it."""

import math
from bisect import bisect_left

from ..equations.blocks import _Sample
from ..equations.vectors import _Vector
from ..printed.constants import _CURVE_NODES
from ..printed.rules import _student_quantile
from ..shared.scalars import _divide, _sqrt
from .orderings import _Flat, _Ordering, _running

_AS_WEIGHTS = 2.0**44  # counts of this size stand for weights
_USUAL_NODE = 3  # that of a 95% interval, whose width gives the density


class _Quantile:
    """`column` is each row's influence on the share below it, negated."""

    def __init__(
        self, rows: _Flat, ordering: _Ordering, key: _Vector, condition: _Vector, level: float
    ) -> None:
        weight, self.rows, self.level = rows.weight * condition, rows, level
        self.keys, self.counts = ordering.keys, ordering.totals(rows.times * condition)
        self.weights = ordering.totals(weight)
        self.ends = _running(self.weights)
        self.whole, self.value, self.column = self.ends[-1], math.nan, condition * 0.0
        self.share, self.condition = self.whole / rows.whole, condition
        if not (self.whole > 0 and 0 < level < 1):
            return
        # Sums of whole numbers are exact, and then the rule is NumPy's to the last bit.
        target, slack = level * self.whole, self.whole * 2.0**-40 * (self.whole % 1 > 0)
        place = bisect_left(self.ends, target - slack)
        after = self.neighbour(place, 1) if self.ends[place] <= target + slack else -1
        self.value = self.keys[place] / 2 + self.keys[place if after < 0 else after] / 2
        if self.weights[place] < self.whole:
            tied = 1 - (self.ends[place] - target) / self.weights[place]
            is_below, is_above = (
                (key < self.keys[place]) * 1.0,
                (key * -1.0 < -self.keys[place]) * 1.0,
            )
            self.column = (is_below * (tied - 1) + is_above * tied + (level - tied)) * condition
            self.column = self.column / self.share

    def neighbour(self, place: int, side: int) -> int:
        """Returns the place of the next key that has any weight, or else -1."""
        place += side
        while 0 <= place < len(self.ends) and not self.weights[place] > 0:
            place += side
        return place if place < len(self.ends) else -1

    def half_row(self, place: int) -> float:
        return float(self.weights[place] / self.counts[place] / 2)

    def at(self, level: float) -> tuple[float, float]:
        """Returns the value between the rows' middles, or past them the last; and the overshoot."""
        target = level * self.whole
        place = bisect_left(self.ends, min(max(target, 1e-300), self.whole))
        half, end = self.half_row(place), self.ends[place]
        side = 1 if target > end - half else -1
        beyond = target - (end - half) if side > 0 else end - self.weights[place] + half - target
        if beyond <= 0 or (other := self.neighbour(place, side)) < 0:
            return self.keys[place], max(beyond, 0) / self.whole
        share = beyond / (half + self.half_row(other))
        return self.keys[place] + share * (self.keys[other] - self.keys[place]), 0.0

    def find_limits(self, sample: _Sample, variance: float) -> None:
        """Given its column's variance, sets `steps`, and what that column is `per` of its own."""
        rows, level, self.size = self.rows, self.level, _sqrt(max(variance, 0.0))
        self.per, self.steps = 0.0, [[0.0] * len(_CURVE_NODES)] * 2
        if math.isnan(self.value) or not any(stratum.unsampled for stratum in sample.strata):
            return
        # Ties hide a part of the share's variance, so it is the design's effect that is taken.
        binomial, spread = level * (1 - level) / self.share, (self.column * self.column) @ rows.mass
        effect = variance / spread if spread else rows.ways[0].totals(rows.mass) @ rows.mass
        kept = 1.0 if sample.is_design or not spread else 1 - 1 / sample.units
        error = width = _sqrt(max(binomial * effect * kept, 0.0))
        if sample.n >= _AS_WEIGHTS:
            width = _sqrt(binomial / self.share * ((rows.mass * self.condition) @ rows.mass))
        skew = (1 - 2 * level) * width * width / (6 * level * (1 - level))
        ts = [_student_quantile(z, sample.freedom) if sample.is_design else z for z in _CURVE_NODES]
        self.steps, usual = [], []
        for side in (-1, 1):
            self.steps.append(steps := list[float]())
            for t in ts:
                moved = level + side * t * width + skew * (t * t - 1)
                value, overshoot = self.at(moved)
                is_open = overshoot > 0 and side * (moved - 0.5) > 0
                steps.append(max(math.inf if is_open else side * (value - self.value), *steps, 0.0))
                if len(steps) == _USUAL_NODE + 1:
                    usual.append((value, moved - math.copysign(overshoot, moved - 0.5)))
        (low, first), (high, last) = usual
        if last > first and self.size > 0:
            self.per = _divide((high - low) / (last - first) * error, self.size * _sqrt(kept))
