"""A state's records, as arrays whose last axis holds the fields."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..cffi.spans import _records_by_spans, _warn_of_row_order
from ..shared.types import _Array, _Options, _Parameters, _Samples
from ..spec.constants import _BATCH, _DEGREE, _MOMENT, _SIZE, SAMPLES, _Record
from ..spec.results import _Query
from ..spec.switches import BACKEND, READS_SPANS, SEVERAL_SAMPLES
from .batches import _finish, _folded, _over_batches
from .slices import _slices
from .tables import _Table, _tables

if BACKEND != "c":
    from ..numpy.compute import _evaluate
    from ..numpy.records import _merge, _records, _workers
else:
    from ..cffi.calls import _evaluate, _merge
    from ..cffi.records import _records
    from ..cffi.threads import _workers


def _empty(shape: tuple[int, ...]) -> _Array:
    records = np.zeros((*shape, _SIZE))
    records[..., _MOMENT] = 1.0
    return records


def _empty_records() -> list[_Record]:
    return [_empty(()) for _ in SAMPLES]


def _take(data: _Samples, p: _Parameters, options: _Options) -> list[_Record]:
    if READS_SPANS and (records := _records_by_spans(data, p, _DEGREE, options)):
        _warn_of_row_order(data)
        return [record[0] for record in records]
    tables, shape = _tables(data, options, any_order=True, partly=True)
    found = [_empty(shape) for _ in SAMPLES]

    def work(series: slice, part: list[_Table], workers: int) -> None:
        for table in part:
            found[table.sample].reshape(-1, _SIZE)[series] = _records(table, p, _DEGREE, workers)

    _over_batches(work, tables, _workers(options))
    return found


def _combined(first: list[_Record], second: list[_Record]) -> list[_Record]:
    if first[0].shape == second[0].shape:
        return [_merge(a, b, _DEGREE) for a, b in zip(first, second)]
    for empty, other in ((first, second), (second, first)):
        if not _shape(empty[0]) and not any(record[0] for record in empty):
            return other
    raise ValueError(f"shapes differ: the state {_shape(first[0])}, the rest {_shape(second[0])}")


def _evaluated(query: _Query, records: list[_Record], p: _Parameters) -> tuple[_Array, int]:
    flat = [record.reshape(-1, _SIZE) for record in records]
    values = np.empty((query.width, len(flat[0])))
    statuses = [
        _evaluate(query, [record[series] for record in flat], p, values[:, series])
        for series in _slices(len(flat[0]), _BATCH)
    ]
    return values, reduce(operator.or_, statuses, 0)


def _ask(query: _Query, records: list[_Record], p: _Parameters) -> Sequence[Any]:
    values, statuses = _evaluated(query, records, p)
    return _finish(query, values, _shape(records[0]), statuses)


def _field(record: _Record, index: int) -> Any:
    return record[..., index]


def _sizes(counts: Sequence[Any]) -> Any:
    sizes = [n.astype(np.int64) if getattr(n, "ndim", 0) else int(n) for n in counts]
    return tuple(sizes) if SEVERAL_SAMPLES else sizes[0]


def _shape(record: _Record) -> tuple[int, ...]:
    return tuple(record.shape[:-1])


def _listed(record: _Record) -> list[list[float]]:
    return list(record.reshape(-1, _SIZE).T.tolist())


def _unlisted(fields: list[list[float]], shape: tuple[int, ...]) -> _Record:
    return np.ascontiguousarray(np.array(fields).T).reshape(*shape, _SIZE)


def _placed(records: _Array, places: _Array, count: int) -> _Array:
    """Records moved to their places among empty ones. Those that share a place are merged."""
    if len(places) == count and (places == np.arange(count)).all():
        return records
    placed = _empty((count, *records.shape[1:-1]))
    placed[places] = records
    shared = np.flatnonzero(np.bincount(places, minlength=count)[places] > 1)
    shared = shared[np.argsort(places[shared], kind="stable")]
    for alike in np.split(shared, np.flatnonzero(np.diff(places[shared])) + 1):
        if len(alike):
            placed[places[alike[0]]] = _folded(records[alike], _DEGREE)
    return placed
