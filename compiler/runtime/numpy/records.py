"""Moments as records, and their merge."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays.tables import _Table
from ..inference.moments import _merged, _Moments, _unpacked
from ..shared.types import _T, _Array, _Options, _Parameters
from ..spec.constants import _COUNTS, _MEAN, _MOMENT, _OK, _SIZE
from .rows import _moments


def _workers(options: _Options) -> int:
    return 1


def _map(function: Callable[[Any], _T], tasks: Sequence[Any], workers: int) -> list[_T]:
    return [function(task) for task in tasks]


def _from_records(records: _Array, degree: int) -> _Moments:
    fields = records.reshape(-1, _SIZE)[:, : _MOMENT + _COUNTS[degree]].T
    return _unpacked(list(fields[:, 0] if fields.shape[1] == 1 else np.ascontiguousarray(fields)))


def _to_records(m: _Moments) -> _Array:
    """A faulty or empty sample keeps only its size and its fault."""
    records = np.zeros((_SIZE, np.size(m.n)))
    for record, field in zip(records, (m.n, m.fault, *m.mean, *m.tail, *m.scale, *m.moment)):
        record[:] = field
    records[_MEAN:, (records[0] == 0) | (records[1] != _OK)] = 0.0
    records[_MOMENT] = 1.0
    return records.T


@np.errstate(all="ignore")
def _records(table: _Table, p: _Parameters, degree: int, workers: int = 1) -> _Array:
    return _to_records(_moments(table, p, degree))


@np.errstate(all="ignore")
def _merge(a: _Array, b: _Array, degree: int) -> _Array:
    merged = _merged(_from_records(a, degree), _from_records(b, degree))
    return np.ascontiguousarray(_to_records(merged)).reshape(a.shape)


def _as_columns(records: list[_Array]) -> list[_Moments]:
    """Moments that broadcast against a matrix of series by rows."""
    return [_unpacked(list(record.T[..., None])) for record in records]
