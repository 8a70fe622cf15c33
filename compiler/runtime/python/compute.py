"""From rows or from the records of a state, which are lists of floats, to results."""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

from ..inference.contraction import _brackets, _units_of_moments
from ..inference.moments import _merged, _Moments, _row_vectors, _Units, _unpacked
from ..printed.constants import _OK, _Record
from ..printed.queries import _Query
from ..shared.causes import _causes
from ..shared.records import _Statistic
from ..shared.types import _Answer, _Options, _Parameters
from .rows import _moments, _rows
from .rowwise import _jackknife, _jackknife_t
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


def _of_tables(
    query: _Query, tables: list[_Table], shape: tuple[int, ...], p: _Parameters, options: _Options
) -> _Answer:
    m = [_moments(query.stat, table, p, query.degree) for table in tables]
    if query.stat.has_jackknife_t and query.method == "jackknife":
        return _answered(query, _jackknife_t(query, tables, m, p))
    if "jackknife" in query.stat.parts and query.estimator == "jackknife":
        return _answered(query, _jackknife(query.stat, tables, m, p))
    if query.stat.reads_rows_again:
        return _answered(query, _from_rows(query, tables, m, p))
    else:
        return _answered(query, query.stat.rules[query.question](query, m, p))


def _answered(query: _Query, results: Sequence[float]) -> _Answer:
    statuses = sum({1 << int(status) for status in results[query.width :]})
    return results[: query.width], _causes(query.stat, statuses, query.rows)


def _blank(stat: _Statistic, n: float, fault: float) -> _Moments:
    zeros = [0.0] * stat.width
    return _Moments(n, fault, zeros, zeros, zeros, [float(not any(e)) for e in stat.exponents])


def _packed(stat: _Statistic, m: _Moments) -> _Record:
    m = _blank(stat, m.n, m.fault) if m.fault else m
    return [m.n, m.fault, *m.mean, *m.tail, *m.scale, *m.moment]


def _empty_records(stat: _Statistic) -> list[_Record]:
    return [_packed(stat, _blank(stat, 0.0, _OK)) for _ in range(stat.samples)]


def _take(
    stat: _Statistic,
    tables: list[_Table],
    shape: tuple[int, ...],
    p: _Parameters,
    options: _Options,
) -> list[_Record]:
    records = _empty_records(stat)
    for table in tables:
        records[table.sample] = _packed(stat, _moments(stat, table, p, stat.degree))
    return records


def _combined(stat: _Statistic, first: list[_Record], second: list[_Record]) -> list[_Record]:
    return [
        _packed(stat, _merged(stat, _unpacked(stat, a), _unpacked(stat, b)))
        for a, b in zip(first, second)
    ]


def _ask(query: _Query, records: list[_Record], p: _Parameters) -> _Answer:
    stat = query.stat
    m = [_unpacked(stat, record) for record in records]
    if stat.is_wide:
        units = (_units_of_moments(stat, m, p, sample) for sample in range(len(m)))
        results = _by_units(query, m, p, units)
    else:
        results = stat.rules[query.question](query, m, p)
    return _answered(query, results)


def _field(record: _Record, index: int) -> Any:
    return record[index]


def _shape(record: _Record) -> tuple[int, ...]:
    return ()


def _listed(record: _Record) -> list[list[float]]:
    return [[value] for value in record]


def _unlisted(fields: list[list[float]], shape: tuple[int, ...]) -> _Record:
    if shape:
        raise ValueError(f"it holds an array of shape {shape}, which needs the NumPy or C file")
    return [value for (value,) in fields]
