"""A state's records, as lists of floats."""

from __future__ import annotations

from typing import Any

from ..inference.cubature import _units_of_moments
from ..inference.moments import _merged, _Moments, _unpacked
from ..printed.constants import _OK, _Record
from ..printed.queries import _Query
from ..shared.records import _Statistic
from ..shared.types import _Answer, _Options, _Parameters
from .brackets import _by_units
from .compute import _answered
from .rows import _moments
from .tables import _Table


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
