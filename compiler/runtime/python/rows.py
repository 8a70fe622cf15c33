"""From rows to moments, with exact sums."""

from __future__ import annotations

import math
import sys
from itertools import compress

from ..inference.moments import _Moments
from ..spec.constants import _EXPONENTS, _FEATURE_COLUMNS, _OVERFLOW, _WIDTH
from ..spec.routines import _two_sum
from .tables import _Table


def _power_of_two(size: float) -> float:
    """The largest not above `size`, or the least normal one; 0 for 0."""
    return max(math.ldexp(0.5, math.frexp(size)[1]), sys.float_info.min) if size else 0.0


def _moments(table: _Table, degree: int) -> _Moments:
    """Centre and scale each feature, and sum the powers."""
    rows, weights = list(compress(table.rows, table.weights)), list(filter(None, table.weights))
    if table.fault or not rows:  # a row of zeros stands in, and makes every moment 0
        rows, weights = [(0.0,) * (1 + max(_FEATURE_COLUMNS[table.sample]))], [1.0]
    n, means, scales, deviations = math.fsum(weights), [], [], []
    for c in _FEATURE_COLUMNS[table.sample]:
        # Differences from one of the rows are exact where the data lie close together.
        gaps = [weight * (row[c] - rows[0][c]) for weight, row in zip(weights, rows)]
        if not math.isfinite(spread := sum(map(abs, gaps)) / n):
            return _moments(table._replace(fault=_OVERFLOW), degree)
        mean, tail = _two_sum(rows[0][c], math.fsum(gaps) / n)
        scales.append(_power_of_two(spread))
        deviations.append([(row[c] - mean - tail) / (scales[-1] or math.inf) for row in rows])
        # The first moment is rounding error, which belongs to the mean.
        first = math.fsum(map(math.prod, zip(weights, deviations[-1]))) / n
        means.append(_two_sum(mean, tail + first * scales[-1]))
    moments = [1.0, *[0.0] * _WIDTH]
    for powers in (powers for powers in _EXPONENTS if 1 < sum(powers) <= degree):
        factors = [h for h, power in zip(deviations, powers) for _ in range(power)]
        moments.append(math.fsum(map(math.prod, zip(weights, *factors))) / n)
    return _Moments._make([math.fsum(table.weights), table.fault, *zip(*means), scales, moments])
