"""From rows to moments, in two passes over blocks that stay in cache."""

from collections.abc import Sequence

import numpy as np

from ..arrays.slices import _slices
from ..arrays.tables import _Table
from ..inference.moments import _Moments
from ..printed.constants import _MISSING, _OK, _OVERFLOW, _Real
from ..printed.rules import _inverse, _status_of_datum, _status_of_feature, _two_sum
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .arithmetic import _power_of_two


def _rows(
    stat: _Statistic, table: _Table, p: _Parameters
) -> tuple[list[_Array], _Array | None, _Array | None]:
    """A block as doubles, with any derived features after the variables.

    Then the weights, unless each row counts once; and the rows' statuses, unless all are sound.
    """
    columns = [np.ascontiguousarray(column, float) for column in table.columns]
    if stat.derived_features:
        columns += stat.derived_features[table.sample](p)(columns)
    weights = None if table.weights is None else table.weights.astype(float)
    if stat.filters and table.sample in stat.filters:
        weights = np.where(columns[-1] == 0, 0.0, 1.0 if weights is None else weights)
    if all(np.isfinite(column).all() for column in columns):
        return columns, weights, None
    if stat.derived_features:
        statuses = _status_of_datum(np.array(columns[: len(table.columns)])).max(axis=0)
        statuses = np.maximum(statuses, _status_of_feature(np.array(columns)).max(axis=0))
    else:
        statuses = _status_of_datum(np.array(columns)).max(axis=0)
    if stat.has_conditions:
        features = [columns[column] for column in stat.feature_columns[table.sample]]
        statuses = np.where(np.isfinite(features).all(axis=0), _OK, statuses)
    omitted = table.omit & (statuses == _MISSING)
    weights = np.where(omitted, 0.0, 1.0 if weights is None else weights)
    return columns, weights, np.where(weights > 0, statuses, _OK)


def _gaps(values: _Array, weights: _Array | None, centres: _Array, space: _Array) -> _Array:
    """From the centre of each series; 0 in a row that does not count, so that it does no harm."""
    gaps: _Array = np.subtract(values, centres[:, None], out=space[:, : values.shape[1]])
    if weights is not None:
        gaps[weights == 0] = 0.0
    return gaps


def _total(values: _Array, weights: _Array | None) -> _Array:
    weighted = values if weights is None else values * weights
    return np.add.reduceat(weighted, [0], axis=-1)[..., 0]  # on short rows, faster than sum


def _about_means(stat: _Statistic, table: _Table, p: _Parameters, space: _Array) -> _Moments:
    """One pass finds a mean and a scale for each feature, and another sums the powers."""
    features, series = stat.feature_columns[table.sample], np.arange(len(table.columns[0]))
    blocks = [table.part(np.s_[:], rows) for rows in _slices(table.length, stat.block)]
    n, fault = np.zeros((2, len(series)))
    pivots, totals, sizes = np.zeros((3, stat.width, len(series)))
    for columns, weights, statuses in (_rows(stat, block, p) for block in blocks):
        first = 0 if weights is None else np.argmax(weights > 0, axis=1)
        for f, c in enumerate(features):
            # Differences from one of the rows are exact where the data lie close together.
            pivots[f] = np.where(n > 0, pivots[f], columns[c][series, first])
            gaps = _gaps(columns[c], weights, pivots[f], space[0, : len(series)])
            totals[f] += _total(gaps, weights)
            sizes[f] += _total(np.abs(gaps, out=gaps), weights)
        n += columns[0].shape[1] if weights is None else weights.sum(axis=1)
        fault = fault if statuses is None else np.maximum(fault, statuses.max(axis=1))
    fault = np.maximum(fault, np.where(np.isfinite(sizes).all(axis=0), _OK, _OVERFLOW))
    (means, tails), scales = _two_sum(pivots, totals / n), _power_of_two(sizes / n)
    units, sums, errors = _inverse(scales), np.zeros((len(space) - 1, len(series))), 0.0
    for columns, weights, _ in (_rows(stat, block, p) for block in blocks):
        powers = space[:, : len(series), : columns[0].shape[1]]
        for f, c in enumerate(features):
            deviations = _gaps(columns[c], weights, means[f], powers[1 + f])
            deviations -= tails[f, :, None]
            deviations *= units[f, :, None]
        for power, (left, right) in zip(powers[1 + stat.width :], stat.halves):
            np.multiply(powers[left], powers[right], out=power)
        sums, error = _two_sum(sums, _total(powers[1:], weights))
        errors += error
    moments: _Real = np.vstack([np.ones(len(series)), (sums + errors) / n])
    # The first moments are rounding error, which belongs to the means.
    means, tails = _two_sum(means, tails + moments[1 : 1 + stat.width] * scales)
    moments[1 : 1 + stat.width] = 0.0
    return _Moments(n, fault, means, tails, scales, moments)


def _moments(stat: _Statistic, table: _Table, p: _Parameters, degree: int) -> _Moments:
    """Those of a single series are scalars, on which NumPy is faster than on short arrays."""
    count, at_once = len(table.columns[0]), 1 + stat.block // (1 + table.length)
    # Allocating the powers for each block would cost more than filling them.
    space = np.empty((stat.counts[degree], min(count, at_once), min(table.length, stat.block)))
    parts = [_about_means(stat, table.part(series), p, space) for series in _slices(count, at_once)]
    fields: list[_Real] = [np.concatenate(field, axis=-1) for field in zip(*parts)]
    return _Moments(*(field.T[0] if count == 1 else field for field in fields))


def _store(results: Sequence[_Real], out: _Array) -> int:
    """The statuses follow the values. Returns a bit for each that occurs."""
    for row, values in zip(out, results):
        row[:] = values
    statuses = np.concatenate(results[len(out) :], axis=None).astype(np.int64)
    return int(np.bitwise_or.reduce(1 << statuses))
