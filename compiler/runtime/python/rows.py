"""From rows to moments, with exact sums."""

import math
import sys
from itertools import compress
from typing import Any

from ..inference.moments import _Moments
from ..printed.constants import _MISSING, _OK, _OVERFLOW
from ..printed.rules import _status_of_datum, _status_of_feature, _two_sum
from ..shared.records import _Statistic
from ..shared.types import _Parameters
from .tables import _Table


def _power_of_two(size: float) -> float:
    """The largest not above `size`, or the least normal one; 0 for 0."""
    return max(math.ldexp(0.5, math.frexp(size)[1]), sys.float_info.min) if size else 0.0


def _rows(stat: _Statistic, table: _Table, p: _Parameters) -> tuple[list[Any], list[float], float]:
    """The rows; their weights, 0 for one that is left out; and their worst status."""
    rows, weights = list(zip(*table.columns)), table.weights
    statuses = [max(map(_status_of_datum, row)) for row in rows]
    if stat.derived_features:
        derived = stat.derived_features[table.sample](p)
        rows = [row + derived(row) for row in rows]
        statuses = [
            max(status, *map(_status_of_feature, row)) for status, row in zip(statuses, rows)
        ]
    if stat.has_conditions:
        features = ([row[c] for c in stat.feature_columns[table.sample]] for row in rows)
        statuses = [_OK if all(map(math.isfinite, f)) else s for f, s in zip(features, statuses)]
    if stat.filters and table.sample in stat.filters:
        weights = [0.0 if row[-1] == 0 else weight for row, weight in zip(rows, weights)]
    if table.omit:
        weights = [0.0 if status == _MISSING else w for status, w in zip(statuses, weights)]
    return rows, weights, max(compress(statuses, weights), default=_OK)


def _moments(stat: _Statistic, table: _Table, p: _Parameters, degree: int) -> _Moments:
    """Centre and scale each feature, and sum the powers."""
    rows, counts, fault = _rows(stat, table, p)
    rows, weights = list(compress(rows, counts)), list(filter(None, counts))
    if fault or not rows:  # a row of zeros stands in: every moment is 0
        rows, weights = [(0.0,) * (1 + max(stat.feature_columns[table.sample]))], [1.0]
    n, means, scales, deviations = math.fsum(weights), [], [], []
    for c in stat.feature_columns[table.sample]:
        # Differences from one of the rows are exact where the data lie close together.
        gaps = [weight * (row[c] - rows[0][c]) for weight, row in zip(weights, rows)]
        if not math.isfinite(spread := sum(map(abs, gaps)) / n):
            return _Moments._make([n, _OVERFLOW, *[[0.0] * len(stat.exponents)] * 4])
        mean, tail = _two_sum(rows[0][c], math.fsum(gaps) / n)
        scales.append(_power_of_two(spread))
        deviations.append([(row[c] - mean - tail) / (scales[-1] or math.inf) for row in rows])
        # The first moment is rounding error, which belongs to the mean.
        first = math.fsum(map(math.prod, zip(weights, deviations[-1]))) / n
        means.append(_two_sum(mean, tail + first * scales[-1]))
    moments = [1.0, *[0.0] * stat.width]
    for powers in (powers for powers in stat.exponents if 1 < sum(powers) <= degree):
        factors = [h for h, power in zip(deviations, powers) for _ in range(power)]
        moments.append(math.fsum(map(math.prod, zip(weights, *factors))) / n)
    return _Moments._make([math.fsum(counts), fault, *zip(*means), scales, moments])
