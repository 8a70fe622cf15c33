"""The influence function and the jackknife, which go back to the rows."""

import math
import sys
from collections.abc import Iterator

import numpy as np

from ..arrays.slices import _slices
from ..arrays.tables import _Table
from ..inference.moments import _unpacked
from ..printed.constants import _OK
from ..printed.queries import _Query
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .records import _as_columns, _records
from .rows import _rows, _store


def _strips(
    stat: _Statistic, table: _Table, p: _Parameters
) -> Iterator[tuple[slice, list[_Array], _Array]]:
    """A few rows of every series at a time: where they are, their columns and their weights."""
    for rows in _slices(table.length, max(1, stat.block // len(table.columns[0]))):
        columns, weights, _ = _rows(stat, table.part(np.s_[:], rows), p)
        yield rows, columns, np.ones(columns[0].shape) if weights is None else weights


@np.errstate(all="ignore")
def _influence_rows(
    stat: _Statistic, tables: list[_Table], records: list[_Array], p: _Parameters, out: list[_Array]
) -> int:
    m = _as_columns(stat, records)
    statuses = _store([stat.plugin_of(m, p)[1]], np.empty(0))
    for table, found in zip(tables, out):
        at = stat.influence[table.sample](m, p)
        for rows, columns, weights in _strips(stat, table, p):
            values, status = at(columns)
            results = np.where(weights > 0, values, math.nan), np.where(weights > 0, status, _OK)
            statuses |= _store(results, found[None, :, rows])
    return statuses


def _changes(
    stat: _Statistic, table: _Table, records: list[_Array], p: _Parameters
) -> Iterator[tuple[_Array, _Array]]:
    """By strips: how the plug-in changes without each row, times its weight; and the weights."""
    m = _as_columns(stat, records)
    at, plugin = stat.leave_out[table.sample](m, p), stat.plugin_of(m, p)[0]
    for rows, columns, weights in _strips(stat, table, p):
        changes, dominant = at(columns)
        changes = np.where(weights > 0, weights * changes, 0.0)
        series, places = np.nonzero(weights * dominant)
        if len(series):
            part = table.part(series)
            others = np.ones(part.columns[0].shape, bool) if part.weights is None else part.weights
            others[np.arange(len(series)), rows.start + places] = 0
            without = [record[series] for record in records]
            without[table.sample] = _records(
                stat, part._replace(weights=others), p, stat.degrees["jackknife"][0]
            )
            change = stat.plugin_of(_as_columns(stat, without), p).value - plugin[series]
            changes[series, places] = change[:, 0]
        yield changes, weights


def _total_change(stat: _Statistic, table: _Table, records: list[_Array], p: _Parameters) -> _Array:
    total = np.zeros(len(table.columns[0]))
    for changes, _ in _changes(stat, table, records, p):
        total += changes.sum(axis=1)
    return total


@np.errstate(all="ignore")
def _jackknife(
    stat: _Statistic, tables: list[_Table], records: list[_Array], p: _Parameters, out: _Array
) -> int:
    changes = [_total_change(stat, table, records, p) for table in tables]
    return _store(
        stat.jackknife_of([_unpacked(stat, list(each.T)) for each in records], p, changes), out
    )


@np.errstate(all="ignore")
def _spreads(
    stat: _Statistic, tables: list[_Table], records: list[_Array], p: _Parameters
) -> _Array:
    """For each series: the plug-in, the jackknife's error, its freedom and their status."""
    totals, norms = np.zeros((2, len(tables), len(records[0])))
    for table, total, norm in zip(tables, totals, norms):
        for changes, weights in _changes(stat, table, records, p):
            total += changes.sum(axis=1)
            unit = abs(changes).max(axis=1, initial=sys.float_info.min)  # keeps squares in range
            squares = (changes / unit[:, None]) ** 2 / np.maximum(weights, 1)
            np.hypot(norm, unit * np.sqrt(squares.sum(axis=1)), out=norm)
    m = [_unpacked(stat, list(each.T)) for each in records]
    return np.stack(np.broadcast_arrays(*stat.spread_of_rows(m, p, [*totals], [*norms])), axis=-1)


@np.errstate(all="ignore")
def _jackknife_t(query: _Query, spreads: _Array, out: _Array) -> int:
    return _store(
        query.stat.jackknife_limits(query, list(spreads.T), query.stat.critical_value(query)), out
    )
