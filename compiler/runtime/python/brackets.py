"""Results from sums over the rows, for a wide functional or collinear data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress

from ..inference.contraction import _brackets
from ..inference.moments import _Moments
from ..inference.units import _row_vectors, _Units
from ..printed.queries import _Query
from ..shared.records import _Statistic
from ..shared.types import _Parameters
from .rows import _rows
from .tables import _Table


def _units_of_rows(
    stat: _Statistic, m: Sequence[_Moments], p: _Parameters, table: _Table
) -> _Units:
    rows, weights, _ = _rows(stat, table, p)
    if m[table.sample].fault:
        return _Units(m[table.sample].n, [])
    vectors = map(_row_vectors(stat, m, p, table.sample), compress(rows, weights))
    return _Units(m[table.sample].n, zip(vectors, filter(None, weights)))


def _by_units(
    query: _Query, m: Sequence[_Moments], p: _Parameters, units: Iterable[_Units]
) -> Sequence[float]:
    stat = query.stat
    brackets = (
        _brackets(stat, m, p, list(units)) if "estimate" not in stat.parts or query.order else None
    )
    return tuple(stat.rules_by_units[query.question](query, m, p, brackets))


def _from_rows(
    query: _Query, tables: list[_Table], m: Sequence[_Moments], p: _Parameters
) -> Sequence[float]:
    stat = query.stat
    if not stat.is_wide and (
        query.degree < stat.degrees["collinearity"][0] or not stat.loses_digits(m, p)
    ):
        return tuple(stat.rules[query.question](query, m, p))
    return _by_units(query, m, p, (_units_of_rows(stat, m, p, table) for table in tables))
