"""From a call's data to its result, by the quickest way that the data allow."""

import math
import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..arrays.batches import _answered, _folded, _over_batches
from ..arrays.slices import _LEAST_PART, _parts
from ..arrays.tables import _Table
from ..printed.constants import _BAD_ARGUMENT
from ..printed.queries import _Query
from ..printed.switches import HAS_FAST_PATHS, PARTS
from ..shared.causes import _causes, _reported, _warn
from ..shared.records import _Spec, _Statistic
from ..shared.types import _Answer, _Array, _Options, _Parameters, _Samples
from .calls import (
    _c_query,
    _collinear,
    _evaluate,
    _from_rows,
    _jackknife,
    _jackknife_t,
    _moments,
    _spreads,
)
from .negligible import _fewer_moments
from .spans import _records_by_spans, _warn_of_row_order
from .threads import _map, _workers


def _records(
    stat: _Statistic, table: _Table, p: _Parameters, degree: int, workers: int = 1
) -> _Array:
    if table.length <= _LEAST_PART:
        return _moments(stat, table, p, degree)
    parts = [table.part(np.s_[:], rows) for rows in _parts(table.length)]
    records = _map(lambda part: _moments(stat, part, p, degree), parts, workers)
    return _folded(stat, np.stack(records), degree)


_FLOAT64 = np.dtype(float)


def _compute_directly(
    spec: _Spec, query: _Query, data: _Samples, p: _Parameters, options: _Options
) -> Sequence[Any] | None:
    """A few doubles take less time than the general path takes to look at them."""
    axis, nan_policy, fweights, workers = options
    if fweights is not None or nan_policy != "propagate" or type(axis) is not int or axis:
        return None
    if workers is not None:
        _workers(options)
    ffi, doubles, of_results, answer = query.stat.library.direct
    if "jackknife" in PARTS and query.needs_rows:
        if query.question != "estimate":
            return None
        answer = query.stat.library.jackknife_answer
    arguments = []
    for columns in data:
        for column in columns:
            if type(column) is not np.ndarray or column.dtype is not _FLOAT64:
                return None
            if column.strides != (8,) or not len(columns[0]) == len(column) <= _LEAST_PART:
                return None
            arguments.append(ffi.from_buffer(doubles, column))
        arguments.append(len(column))
    results: Sequence[Any] = ffi.new(of_results)
    if status := answer(_c_query(query), *arguments, p, results):
        if spec.has_outputs or query.width > 1 or not 2 < status < _BAD_ARGUMENT:
            return None  # it may stand for several causes, which the general path names
        _warn(spec.name, _causes(query.stat, 1 << status, query.rows))
    if HAS_FAST_PATHS and query.width > 1:
        results = ffi.unpack(results, query.width)
    return results


def _needs_rows(query: _Query, records: list[_Array], p: _Parameters) -> bool:
    return query.degree >= query.stat.degrees["collinearity"][0] and bool(
        _collinear(query.stat, records, p).any()
    )


def _compute_by_spans(
    spec: _Spec, query: _Query, data: _Samples, p: _Parameters, options: _Options
) -> Sequence[Any] | None:
    stat = query.stat
    if "jackknife" in stat.parts and query.estimator == "jackknife":
        return None
    if stat.has_jackknife_t and query.method == "jackknife":
        return None
    records = _records_by_spans(stat, spec, data, p, query.degree, options)
    if records is None:
        return None
    if stat.reads_rows_again and _needs_rows(query, records, p):
        return None
    _warn_of_row_order(spec, data)
    values = np.empty((query.width, 1))
    return _reported(spec, _answered(query, values, (), _evaluate(query, records, p, values)))


def _of_tables(
    query: _Query, tables: list[_Table], shape: tuple[int, ...], p: _Parameters, options: _Options
) -> _Answer:
    stat, values = query.stat, np.empty((query.width, math.prod(shape)))

    def work(series: slice, part: list[_Table], workers: int) -> int:
        if (
            stat.may_spare_moments
            and (fewer := _fewer_moments(query, part[0], p, workers)) is not None
        ):
            records = [fewer]
        else:
            records = [_records(stat, table, p, query.degree, workers) for table in part]
        if "jackknife" in stat.parts and query.estimator == "jackknife":
            return _jackknife(stat, part, records, p, values[:, series])
        if stat.has_jackknife_t and query.method == "jackknife":
            return _jackknife_t(query, _spreads(stat, part, records, p), values[:, series])
        if stat.is_wide:
            return _from_rows(query, part, records, p, values[:, series])
        else:
            if stat.reads_rows_again and _needs_rows(query, records, p):
                return _from_rows(query, part, records, p, values[:, series])
            return _evaluate(query, records, p, values[:, series])

    statuses = _over_batches(stat, work, tables, _workers(options))
    return _answered(query, values, shape, reduce(operator.or_, statuses, 0))
