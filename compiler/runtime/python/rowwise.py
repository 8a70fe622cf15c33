"""The influence function and the jackknife, which go back to the rows."""

import math
from itertools import compress
from typing import Any

from ..inference.moments import _Moments
from ..printed.constants import _OK
from ..printed.queries import _Query
from ..shared.causes import _causes
from ..shared.records import _Statistic
from ..shared.types import _Answer, _Options, _Parameters
from .rows import _moments, _rows
from .tables import _Table


def _influence_at_rows(
    stat: _Statistic, tables: list[_Table], p: _Parameters, options: _Options
) -> _Answer:
    m = [_moments(stat, table, p, stat.degrees["influence"][0]) for table in tables]
    by_sample, statuses = [], 1 << int(stat.plugin_of(m, p)[1])
    for table in tables:
        at, values = stat.influence[table.sample](m, p), []
        for row, weight in zip(*_rows(stat, table, p)[:2]):
            value, status = at(row) if weight else (math.nan, _OK)
            values.append(value)
            statuses |= 1 << int(status)
        by_sample.append(values)
    return by_sample, _causes(stat, statuses, stat.rows_needed[0])


def _changes(
    stat: _Statistic, table: _Table, m: list[_Moments], p: _Parameters
) -> tuple[list[float], list[float]]:
    """How the plug-in changes without each row that counts, times its weight; and the weights."""
    at, (rows, weights, _), changes = stat.leave_out[table.sample](m, p), _rows(stat, table, p), []
    for i in compress(range(len(rows)), weights):
        change, dominant = at(rows[i])
        if dominant:
            others = table._replace(weights=[*weights[:i], 0.0, *weights[i + 1 :]])
            without = list(m)
            without[table.sample] = _moments(stat, others, p, stat.degrees["jackknife"][0])
            change = stat.plugin_of(without, p)[0] - stat.plugin_of(m, p)[0]
        changes.append(weights[i] * change)
    return changes, list(filter(None, weights))


def _total_change(stat: _Statistic, changes: list[float]) -> float:
    return math.fsum(changes) if math.isfinite(sum(changes)) else math.nan


def _jackknife(stat: _Statistic, tables: list[_Table], m: list[_Moments], p: _Parameters) -> Any:
    return stat.jackknife_of(
        m, p, [_total_change(stat, _changes(stat, table, m, p)[0]) for table in tables]
    )


def _jackknife_t(query: _Query, tables: list[_Table], m: list[_Moments], p: _Parameters) -> Any:
    stat = query.stat
    totals, norms = [], []
    for table in tables:
        changes, weights = _changes(stat, table, m, p)
        totals.append(_total_change(stat, changes))
        norms.append(math.hypot(*(c / math.sqrt(w) for c, w in zip(changes, weights))))
    return stat.jackknife_limits(
        query, stat.spread_of_rows(m, p, totals, norms), stat.critical_value(query)
    )
