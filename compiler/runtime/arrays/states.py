"""A state's records, as arrays whose last axis holds the fields."""

import operator
from functools import reduce
from typing import Any

import numpy as np

from ..printed.constants import _Record
from ..printed.queries import _Query
from ..printed.switches import BACKEND
from ..shared.records import _Statistic
from ..shared.types import _Answer, _Array, _Options, _Parameters
from .batches import _answered, _folded, _over_batches
from .slices import _slices
from .tables import _Table

if BACKEND != "c":
    from ..numpy.compute import _evaluate
    from ..numpy.records import _merge, _records, _workers
else:
    from ..cffi.calls import _evaluate, _merge
    from ..cffi.compute import _records
    from ..cffi.threads import _workers


def _empty(stat: _Statistic, shape: tuple[int, ...]) -> _Array:
    records = np.zeros((*shape, stat.size))
    records[..., stat.moment_at] = 1.0
    return records


def _empty_records(stat: _Statistic) -> list[_Record]:
    return [_empty(stat, ()) for _ in range(stat.samples)]


def _take(
    stat: _Statistic,
    tables: list[_Table],
    shape: tuple[int, ...],
    p: _Parameters,
    options: _Options,
) -> list[_Record]:
    found = [_empty(stat, shape) for _ in range(stat.samples)]

    def work(series: slice, part: list[_Table], workers: int) -> None:
        for table in part:
            found[table.sample].reshape(-1, stat.size)[series] = _records(
                stat, table, p, stat.degree, workers
            )

    if tables:  # an output may read none of the samples that are given
        _over_batches(stat, work, tables, _workers(options))
    return found


def _combined(stat: _Statistic, first: list[_Record], second: list[_Record]) -> list[_Record]:
    if first[0].shape == second[0].shape:
        return [_merge(stat, a, b, stat.degree) for a, b in zip(first, second)]
    for empty, other in ((first, second), (second, first)):
        if not _shape(empty[0]) and not any(record[0] for record in empty):
            return other
    raise ValueError(f"shapes differ: the state {_shape(first[0])}, the rest {_shape(second[0])}")


def _evaluated(query: _Query, records: list[_Record], p: _Parameters) -> tuple[_Array, int]:
    flat = [record.reshape(-1, query.stat.size) for record in records]
    values = np.empty((query.width, len(flat[0])))
    statuses = [
        _evaluate(query, [record[series] for record in flat], p, values[:, series])
        for series in _slices(len(flat[0]), query.stat.batch)
    ]
    return values, reduce(operator.or_, statuses, 0)


def _ask(query: _Query, records: list[_Record], p: _Parameters) -> _Answer:
    values, statuses = _evaluated(query, records, p)
    return _answered(query, values, _shape(records[0]), statuses)


def _field(record: _Record, index: int) -> Any:
    return record[..., index]


def _shape(record: _Record) -> tuple[int, ...]:
    return tuple(record.shape[:-1])


def _listed(record: _Record) -> list[list[float]]:
    return list(record.reshape(-1, record.shape[-1]).T.tolist())


def _unlisted(fields: list[list[float]], shape: tuple[int, ...]) -> _Record:
    return np.ascontiguousarray(np.array(fields).T).reshape(*shape, len(fields))


def _placed(stat: _Statistic, records: _Array, places: _Array, count: int) -> _Array:
    """Records moved to their places among empty ones. Those that share a place are merged."""
    if len(places) == count and (places == np.arange(count)).all():
        return records
    placed = _empty(stat, (count, *records.shape[1:-1]))
    placed[places] = records
    shared = np.flatnonzero(np.bincount(places, minlength=count)[places] > 1)
    shared = shared[np.argsort(places[shared], kind="stable")]
    for alike in np.split(shared, np.flatnonzero(np.diff(places[shared])) + 1):
        if len(alike):
            placed[places[alike[0]]] = _folded(stat, records[alike], stat.degree)
    return placed
