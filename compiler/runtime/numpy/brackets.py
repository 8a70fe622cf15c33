"""Results from sums over units, and the records that hold those sums."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays.slices import _slices
from ..arrays.tables import _Table
from ..inference.contraction import _brackets, _units_of_moments
from ..inference.moments import _Coordinates, _Moments, _row_vectors, _Units, _unpacked
from ..printed.constants import _Real
from ..printed.queries import _Query
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .factors import _in_batches
from .records import _as_columns, _to_records
from .rows import _rows, _store


def _units_of_rows(
    stat: _Statistic, m: Sequence[_Moments], p: _Parameters, table: _Table
) -> _Units:
    vector_of = _row_vectors(stat, m, p, table.sample)

    def batches() -> Iterator[tuple[_Coordinates, _Real]]:
        for rows in _in_batches(stat, table.length, len(table.columns[0])):
            columns, weights, _ = _rows(stat, table.part(np.s_[:], rows), p)
            if weights is None:
                yield vector_of(columns), 1.0
            else:
                yield [np.where(weights > 0, each, 0.0) for each in vector_of(columns)], weights

    return _Units(m[table.sample].n, batches())


def _leaves(values: Any) -> list[_Real]:
    nested = isinstance(values, (list, tuple))
    return [leaf for each in values for leaf in _leaves(each)] if nested else [values]


def _pack(brackets: Any, out: _Array) -> None:
    for k, values in enumerate(_leaves(brackets)):
        out[:, k : k + 1] = values


@np.errstate(all="ignore")
def _contracted(
    stat: _Statistic,
    records: list[_Array],
    p: _Parameters,
    units_of: Callable[[Any, slice], list[_Units]],
) -> _Array:
    """A record of brackets for each series. `units_of` gets some of them, and their moments."""
    found = np.empty((len(records[0]), stat.brackets_size))
    for series in _slices(len(found), stat.directions // 32):
        m = _as_columns(stat, [record[series] for record in records])
        _pack(_brackets(stat, m, p, units_of(m, series)), found[series])
    return found


def _brackets_of_rows(
    stat: _Statistic, tables: list[_Table], records: list[_Array], p: _Parameters
) -> _Array:
    def units(m: Sequence[_Moments], series: slice) -> list[_Units]:
        return [_units_of_rows(stat, m, p, table.part(series)) for table in tables]

    return _contracted(stat, records, p, units)


def _brackets_of_moments(stat: _Statistic, records: list[_Array], p: _Parameters) -> _Array:
    return _contracted(
        stat, records, p, lambda m, _: [_units_of_moments(stat, m, p, s) for s in range(len(m))]
    )


def _by_units(query: _Query, records: list[_Array], brackets: _Array | None, p: _Parameters) -> Any:
    """The plug-in needs no brackets."""
    stat = query.stat
    m, b = [_unpacked(stat, list(record.T)) for record in records], None
    if brackets is not None:
        parts = np.split(brackets.T, np.cumsum([*map(math.prod, stat.bracket_shapes)]))
        fields: list[Any] = [x.reshape(*shape, -1) for x, shape in zip(parts, stat.bracket_shapes)]
        b = stat.brackets(*fields)
    return stat.rules_by_units[query.question](query, m, p, b)


@np.errstate(all="ignore")
def _evaluate_brackets(
    query: _Query, records: list[_Array], brackets: _Array, p: _Parameters, out: _Array
) -> int:
    return _store(_by_units(query, records, brackets, p), out)


@np.errstate(all="ignore")
def _collinear(stat: _Statistic, records: list[_Array], p: _Parameters) -> _Array:
    m = [_unpacked(stat, list(record.T)) for record in records]
    return np.broadcast_to(stat.loses_digits(m, p), len(records[0]))


def _from_rows(query: _Query, tables: list[_Table], m: list[_Moments], p: _Parameters) -> Any:
    stat = query.stat
    if stat.is_wide:
        records = [_to_records(stat, own) for own in m]
        brackets = (
            _brackets_of_rows(stat, tables, records, p)
            if "estimate" not in stat.parts or query.order
            else None
        )
        return _by_units(query, records, brackets, p)
    else:
        results = stat.rules[query.question](query, m, p)
        may_lose = query.degree >= stat.degrees["collinearity"][0]
        if may_lose and len(again := np.flatnonzero(stat.loses_digits(m, p))):
            records = [_to_records(stat, own)[again] for own in m]
            brackets = _brackets_of_rows(stat, [table.part(again) for table in tables], records, p)
            results = [np.array(np.broadcast_to(each, np.size(m[0].n)), float) for each in results]
            for values, better in zip(results, _by_units(query, records, brackets, p)):
                values[again] = better
        return results
