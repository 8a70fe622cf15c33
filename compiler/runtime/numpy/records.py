"""Moments as records, and their merge."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays.tables import _Table
from ..inference.moments import _merged, _Moments, _unpacked
from ..printed.constants import _OK
from ..shared.records import _MEAN, _Statistic
from ..shared.types import _T, _Array, _Options, _Parameters
from .rows import _moments


def _workers(options: _Options) -> int:
    return 1


def _map(function: Callable[[Any], _T], tasks: Sequence[Any], workers: int) -> list[_T]:
    return [function(task) for task in tasks]


def _from_records(stat: _Statistic, records: _Array, degree: int) -> _Moments:
    fields = records.reshape(-1, stat.size)[:, : stat.moment_at + stat.counts[degree]].T
    return _unpacked(
        stat, list(fields[:, 0] if fields.shape[1] == 1 else np.ascontiguousarray(fields))
    )


def _to_records(stat: _Statistic, m: _Moments) -> _Array:
    """A faulty or empty sample keeps only its size and its fault."""
    records = np.zeros((stat.size, np.size(m.n)))
    for record, field in zip(records, (m.n, m.fault, *m.mean, *m.tail, *m.scale, *m.moment)):
        record[:] = field
    records[_MEAN:, (records[0] == 0) | (records[1] != _OK)] = 0.0
    records[stat.moment_at] = 1.0
    return records.T


@np.errstate(all="ignore")
def _records(
    stat: _Statistic, table: _Table, p: _Parameters, degree: int, workers: int = 1
) -> _Array:
    return _to_records(stat, _moments(stat, table, p, degree))


@np.errstate(all="ignore")
def _merge(stat: _Statistic, a: _Array, b: _Array, degree: int) -> _Array:
    merged = _merged(stat, _from_records(stat, a, degree), _from_records(stat, b, degree))
    return np.ascontiguousarray(_to_records(stat, merged)).reshape(a.shape)


def _as_columns(stat: _Statistic, records: list[_Array]) -> list[_Moments]:
    """Moments that broadcast against a matrix of series by rows."""
    return [_unpacked(stat, list(record.T[..., None])) for record in records]
