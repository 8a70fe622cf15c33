"""Results from sums over the rows, for a wide functional or collinear data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress

from ..inference.contraction import _brackets
from ..inference.moments import _Moments
from ..inference.units import _row_vectors, _Units
from ..shared.types import _Parameters
from ..spec.constants import _COLLINEARITY_DEGREE
from ..spec.results import _Query
from ..spec.routines import _loses_digits
from ..spec.switches import IS_WIDE, PARTS
from .tables import _Table


def _units_of_rows(m: Sequence[_Moments], p: _Parameters, table: _Table) -> _Units:
    if m[table.sample].fault:
        return _Units(m[table.sample].n, [])
    vectors = map(_row_vectors(m, p, table.sample), compress(table.rows, table.weights))
    return _Units(m[table.sample].n, zip(vectors, filter(None, table.weights)))


def _by_units(
    query: _Query, m: Sequence[_Moments], p: _Parameters, units: Iterable[_Units]
) -> Sequence[float]:
    brackets = _brackets(m, p, list(units)) if "estimate" not in PARTS or query.order else None
    return tuple(query.by_units(query, m, p, brackets))


def _from_rows(
    query: _Query, tables: list[_Table], m: Sequence[_Moments], p: _Parameters
) -> Sequence[float]:
    if not IS_WIDE and (query.degree < _COLLINEARITY_DEGREE or not _loses_digits(m, p)):
        return tuple(query.rule(query, m, p))
    return _by_units(query, m, p, (_units_of_rows(m, p, table) for table in tables))
