"""The totals of clusters, sampling units and blocks of a series."""

import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.series_blocks import _slices_of, _whitened_blocks
from ..arrays.slices import _slices
from ..arrays.tables import _Table
from ..arrays.totals import _Design
from ..inference.contraction import _brackets, _jets_at, _varying
from ..inference.moments import _Moments, _Units, _whole_vector
from ..printed.constants import _Real
from ..printed.rules import _inverse, _Stratum, _stratum_factors
from ..shared.records import _MEAN, _Statistic
from ..shared.types import _Array, _Parameters
from .brackets import _pack
from .factors import _by_coordinate, _each_axis, _in_batches
from .records import _as_columns, _records
from .rows import _rows


def _unit_totals(
    stat: _Statistic,
    table: _Table,
    design: _Design,
    m: Sequence[_Moments],
    p: _Parameters,
    gradient: _Array,
) -> tuple[_Array, float, float]:
    """Each unit's total over the whole weight; the influence's mean square; the rows that count."""
    s, totals = table.sample, np.zeros((len(gradient), design.units))
    monomials, square, count = stat.monomials[s](m, p), 0.0, 0
    block = stat.block if design.unit is None else max(stat.block, design.units)
    for rows in _slices(table.length, block):
        columns, weights, _ = _rows(stat, table.part(np.s_[:], rows), p)
        weights = np.ones(columns[0].shape) if weights is None else weights
        vectors = np.concatenate([*monomials(columns), np.ones(weights.shape)])
        vectors = np.where(weights > 0, vectors, 0.0)
        square += (gradient[:-1] @ vectors[:-1]) ** 2 @ weights[0]
        count += (weights > 0).sum()
        vectors *= weights
        if design.unit is None:
            totals[:, rows] = vectors
        else:
            totals += [np.bincount(design.unit[rows], each, design.units) for each in vectors]
    inverse = _inverse(m[s].n.item() * np.float64(1))
    return np.asarray(totals.T * inverse), square * inverse, count


def _weighing(stat: _Statistic, sample: int, record: _Array, weight: float) -> _Array:
    """Returns it with the weight that its totals need. That varies by unit, and so has a scale."""
    if sample in stat.weight_features:
        record, feature = record.copy(), stat.weight_features[sample]
        record[..., _MEAN + feature] = record[..., 0] / weight
        record[..., stat.scale_at + feature] = 2.0**500  # beside which no row deviates
    return record


@np.errstate(all="ignore")
def _from_rows_of_units(
    stat: _Statistic, tables: list[_Table], designs: list[_Design] | None, p: _Parameters
) -> _Array:
    """A record of totals for each series. Without designs, the rows are a time series."""
    planned = designs or [_slices_of(table.length) for table in tables]
    found = np.empty((len(tables[0].columns[0]), stat.totals_size))
    given = (design.weight for design in planned)
    weights = [None if w is None else w[None] / w.max(initial=sys.float_info.min) for w in given]
    for k in range(len(found)):
        parts = [t.part(np.s_[k : k + 1])._replace(weights=w) for t, w in zip(tables, weights)]
        records = [_records(stat, table, p, stat.degrees["units"][0]) for table in parts]
        if stat.weight_features:
            whole = [
                record[0, 0] * (1.0 if d.weight is None else d.weight.max(initial=0))
                for record, d in zip(records, planned)
            ]
            records = [_weighing(stat, s, record, whole[s]) for s, record in enumerate(records)]
        jets = _jets_at(stat, m := _as_columns(stat, records), p)
        axes = _each_axis(stat, _varying(stat, m))
        gradient = np.hstack([jets.along(axis).c1 for axis in axes])[0]
        totals, own, variance, most = [], [*planned], 0.0, 0.0
        for s, (table, design) in enumerate(zip(parts, planned)):
            slopes = gradient[stat.starts[s] : stat.starts[s + 1]]
            units, square, rows = _unit_totals(stat, table, design, m, p, slopes)
            if not designs:
                units, own[s], correlation = _whitened_blocks(units, slopes)
                most = max(most, correlation)
            totals.append(units)
            variance += float(square / np.float64(rows - 1))
            records[s] = np.r_[rows, records[s][0, 1:]]
            if stat.weight_features:
                records[s] = _weighing(stat, s, records[s], whole[s])
        row_error = jets.unit.item() * np.sqrt(variance)
        series = (not designs, most)
        found[k] = _from_unit_totals(stat, records, totals, own, p, row_error, *series)
    return found


class _Centred(NamedTuple):
    """One sample's units, each less the mean of its stratum."""

    vectors: _Array
    stratum: _Array
    factors: _Stratum  # of each one's stratum
    times: _Array
    number: float  # of units; or, if fewer than two have rows that count, of those
    freedom: float
    heaviest: float

    def units(self, stat: _Statistic) -> _Units:
        scaled = (self.vectors * self.factors.scale[:, None])[None]
        parts = _in_batches(stat, len(self.times) or 1, 1)
        batches = ((_by_coordinate(scaled[:, each]), self.times[each]) for each in parts)
        return _Units(np.float64(self.number), batches)


def _centred(totals: _Array, design: _Design) -> _Centred:
    stratum = np.zeros(len(totals), int) if design.stratum is None else design.stratum
    times = np.ones(len(totals)) if design.times is None else design.times
    sizes, *sums = (np.bincount(stratum, times * each, design.strata) for each in (1, *totals.T))
    population = math.inf if design.population is None else design.population
    factors = _Stratum(
        *(each[stratum] for each in _stratum_factors(sizes, population, times.sum()))
    )
    occupied = totals[:, -1] > 0
    count, heaviest = times[occupied].sum(), totals[factors.unsampled > 0, -1].max(initial=0)
    is_census = count > 0 and not heaviest > 0
    freedom = math.inf if is_census else max(count - len(np.unique(stratum[occupied])), 1)
    number = times.sum() if count > 1 or is_census else count
    vectors = totals - (np.array(sums) / sizes).T[stratum]
    return _Centred(vectors, stratum, factors, times, number, freedom, heaviest)


def _left_out(
    stat: _Statistic, m: Sequence[_Moments], p: _Parameters, sample: int, units: _Centred
) -> tuple[float, _Array]:
    """The jackknife's bias, and how the plug-in changes without each unit."""
    bias, chosen = 0.0, np.flatnonzero(units.factors.share > 0)
    found = np.zeros(len(units.times))
    for batch in (chosen[each] for each in _in_batches(stat, len(chosen), 1)):
        direction = _whole_vector(stat, sample, list(units.vectors[batch].T))
        changes = stat.change_along(m, p, direction, units.factors.step[batch])
        found[batch] = np.ravel(changes)
        bias += np.sum(units.times[batch] * units.factors.share[batch] * changes)
    return bias if units.number > 1 else math.nan, found


def _sums_of_squares(changes: _Array, units: _Centred) -> tuple[_Real, _Real]:
    """Each unit's share of its squared change, and of its stratum's squared mean change."""
    sizes, sums = (np.bincount(units.stratum, units.times * each) for each in (1, changes))
    shares = units.times * np.fmax(units.factors.share, 0)
    return shares @ changes**2, shares @ (sums / sizes)[units.stratum] ** 2


@np.errstate(all="ignore")
def _from_unit_totals(
    stat: _Statistic,
    records: list[_Array],
    totals: list[_Array],
    designs: list[_Design],
    p: _Parameters,
    row_error: float,
    is_series: bool = False,
    correlation: float = 0.0,
) -> _Array:
    m = _as_columns(stat, [record[None] for record in records])
    centred = list(map(_centred, totals, designs))
    b = _brackets(stat, m, p, [each.units(stat) for each in centred])
    is_simple = not is_series and all(d.strata == 1 and d.population is None for d in designs)
    b = b._replace(
        # Rows that cancel within their units leave rounding, too.
        stderr_bound=np.fmax(b.stderr_bound, row_error / b.unit) * (b.stderr_bound != 0),
        order=2 if is_simple else 1,
        freedom=[np.float64(each.freedom) for each in centred],
    )
    found = np.zeros((1, stat.totals_size))
    found[0, : len(m) * stat.size] = np.concatenate(records)
    _pack(b, found[:, len(m) * stat.size :])
    heaviest = max(each.heaviest for each in centred)
    fields = [*stat.diagnosis_of(m, b, row_error, heaviest, is_series, correlation)]
    if "jackknife" in stat.parts and not is_series:
        left_out = [_left_out(stat, m, p, *each) for each in enumerate(centred)]
        fields += stat.less_bias(m, p, sum(bias for bias, _ in left_out))
        if stat.has_jackknife_t:
            unit = b.unit.item() if b.unit > 0 else 1.0
            sums = zip(*(_sums_of_squares(own / unit, e) for (_, own), e in zip(left_out, centred)))
            found[0, stat.spread_at :] = np.concatenate(
                stat.spread_of_units(m, p, b, unit, *sums), axis=None
            )
    for k, value in enumerate(fields, len(m) * stat.size + stat.brackets_size):
        found[:, k : k + 1] = value
    return np.asarray(found[0])
