"""Results from sums over units, and the records that hold those sums."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays.slices import _slices
from ..arrays.tables import _Table
from ..inference.contraction import _brackets
from ..inference.cubature import _units_of_moments
from ..inference.moments import _Moments, _unpacked
from ..inference.units import _row_vectors, _Units, _Vector
from ..shared.types import _Array, _Parameters
from ..spec.constants import _BRACKET_SHAPES, _COLLINEARITY_DEGREE, _DIRECTIONS, _Real
from ..spec.results import _Query
from ..spec.routines import _Brackets, _loses_digits
from ..spec.switches import IS_WIDE, PARTS
from .factors import _in_batches
from .records import _as_columns, _to_records
from .rows import _rows, _store


def _units_of_rows(m: Sequence[_Moments], p: _Parameters, table: _Table) -> _Units:
    vector_of = _row_vectors(m, p, table.sample)

    def batches() -> Iterator[tuple[_Vector, _Real]]:
        for rows in _in_batches(table.length, len(table.columns[0])):
            columns, weights, _ = _rows(table.part(np.s_[:], rows), p)
            if weights is None:
                yield vector_of(columns), 1.0
            else:
                yield [np.where(weights > 0, each, 0.0) for each in vector_of(columns)], weights

    return _Units(m[table.sample].n, batches())


_BRACKETS_SIZE = sum(map(math.prod, _BRACKET_SHAPES))


def _leaves(values: Any) -> list[_Real]:
    nested = isinstance(values, (list, tuple))
    return [leaf for each in values for leaf in _leaves(each)] if nested else [values]


def _pack(brackets: _Brackets, out: _Array) -> None:
    for k, values in enumerate(_leaves(brackets)):
        out[:, k : k + 1] = values


@np.errstate(all="ignore")
def _contracted(
    records: list[_Array], p: _Parameters, units_of: Callable[[Any, slice], list[_Units]]
) -> _Array:
    """A record of brackets for each series. `units_of` gets some of them, and their moments."""
    found = np.empty((len(records[0]), _BRACKETS_SIZE))
    for series in _slices(len(found), _DIRECTIONS // 32):
        m = _as_columns([record[series] for record in records])
        _pack(_brackets(m, p, units_of(m, series)), found[series])
    return found


def _brackets_of_rows(tables: list[_Table], records: list[_Array], p: _Parameters) -> _Array:
    return _contracted(
        records, p, lambda m, series: [_units_of_rows(m, p, t.part(series)) for t in tables]
    )


def _brackets_of_moments(records: list[_Array], p: _Parameters) -> _Array:
    return _contracted(records, p, lambda m, _: [_units_of_moments(m, p, s) for s in range(len(m))])


def _by_units(query: _Query, records: list[_Array], brackets: _Array | None, p: _Parameters) -> Any:
    """The plug-in needs no brackets."""
    m, b = [_unpacked(list(record.T)) for record in records], None
    if brackets is not None:
        parts = np.split(brackets.T, np.cumsum([*map(math.prod, _BRACKET_SHAPES)]))
        fields: list[Any] = [x.reshape(*shape, -1) for x, shape in zip(parts, _BRACKET_SHAPES)]
        b = _Brackets(*fields)
    return query.by_units(query, m, p, b)


@np.errstate(all="ignore")
def _evaluate_brackets(
    query: _Query, records: list[_Array], brackets: _Array, p: _Parameters, out: _Array
) -> int:
    return _store(_by_units(query, records, brackets, p), out)


@np.errstate(all="ignore")
def _collinear(records: list[_Array], p: _Parameters) -> _Array:
    m = [_unpacked(list(record.T)) for record in records]
    return np.broadcast_to(_loses_digits(m, p), len(records[0]))


def _from_rows(query: _Query, tables: list[_Table], m: list[_Moments], p: _Parameters) -> Any:
    if IS_WIDE:
        records = list(map(_to_records, m))
        brackets = (
            _brackets_of_rows(tables, records, p)
            if "estimate" not in PARTS or query.order
            else None
        )
        return _by_units(query, records, brackets, p)
    else:
        results = query.rule(query, m, p)
        if query.degree >= _COLLINEARITY_DEGREE and len(
            again := np.flatnonzero(_loses_digits(m, p))
        ):
            records = [_to_records(own)[again] for own in m]
            brackets = _brackets_of_rows([table.part(again) for table in tables], records, p)
            results = [np.array(np.broadcast_to(each, np.size(m[0].n)), float) for each in results]
            for values, better in zip(results, _by_units(query, records, brackets, p)):
                values[again] = better
        return results
