"""From a call's data, or from records, to their results."""

import math

import numpy as np

from ..arrays.batches import _answered
from ..arrays.slices import _slices
from ..arrays.tables import _Table
from ..printed.queries import _Query
from ..shared.types import _Answer, _Array, _Options, _Parameters
from .brackets import _brackets_of_moments, _by_units, _from_rows
from .records import _from_records, _records
from .rows import _moments, _store
from .rowwise import _jackknife, _jackknife_t, _spreads


def _of_tables(
    query: _Query, tables: list[_Table], shape: tuple[int, ...], p: _Parameters, options: _Options
) -> _Answer:
    stat, values, statuses = query.stat, np.empty((query.width, math.prod(shape))), 0
    with np.errstate(all="ignore"):
        for series in _slices(values.shape[1], stat.batch):
            batch = [table.part(series) for table in tables]
            if "jackknife" in stat.parts and query.estimator == "jackknife":
                records = [_records(stat, table, p, query.degree) for table in batch]
                statuses |= _jackknife(stat, batch, records, p, values[:, series])
                continue
            if stat.has_jackknife_t and query.method == "jackknife":
                records = [_records(stat, table, p, query.degree) for table in batch]
                statuses |= _jackknife_t(
                    query, _spreads(stat, batch, records, p), values[:, series]
                )
                continue
            m = [_moments(stat, table, p, query.degree) for table in batch]
            if stat.reads_rows_again:
                statuses |= _store(_from_rows(query, batch, m, p), values[:, series])
            else:
                statuses |= _store(stat.rules[query.question](query, m, p), values[:, series])
    return _answered(query, values, shape, statuses)


@np.errstate(all="ignore")
def _evaluate(query: _Query, records: list[_Array], p: _Parameters, out: _Array) -> int:
    stat = query.stat
    if stat.is_wide:
        brackets = (
            _brackets_of_moments(stat, records, p)
            if "estimate" not in stat.parts or query.order
            else None
        )
        return _store(_by_units(query, records, brackets, p), out)
    else:
        m = [_from_records(stat, record, query.degree) for record in records]
        return _store(stat.rules[query.question](query, m, p), out)
