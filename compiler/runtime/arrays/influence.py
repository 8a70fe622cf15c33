"""The influence function of many series."""

import operator
from functools import reduce

import numpy as np

from ..printed.switches import BACKEND
from ..shared.causes import _causes
from ..shared.records import _Statistic
from ..shared.types import _Answer, _Options, _Parameters
from .batches import _over_batches
from .tables import _Table

if BACKEND != "c":
    from ..numpy.records import _records, _workers
    from ..numpy.rowwise import _influence_rows
else:
    from ..cffi.calls import _influence_rows
    from ..cffi.compute import _records
    from ..cffi.threads import _workers


def _influence_at_rows(
    stat: _Statistic, tables: list[_Table], p: _Parameters, options: _Options
) -> _Answer:
    degree = stat.degrees["influence"][0]
    by_sample = [np.empty(table.columns[0].shape) for table in tables]

    def work(series: slice, part: list[_Table], workers: int) -> int:
        records = [_records(stat, table, p, degree, workers) for table in part]
        return _influence_rows(stat, part, records, p, [values[series] for values in by_sample])

    statuses = reduce(operator.or_, _over_batches(stat, work, tables, _workers(options)), 0)
    return by_sample, _causes(stat, statuses, stat.rows_needed[0])
