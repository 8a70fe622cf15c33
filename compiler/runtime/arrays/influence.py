"""The influence function of many series."""

from __future__ import annotations

import operator
from functools import reduce

import numpy as np

from ..shared.causes import _warn
from ..shared.types import _Array, _Options, _Parameters, _Samples
from ..spec.constants import _INFLUENCE_DEGREE, _ROWS_NEEDED
from ..spec.switches import BACKEND
from .batches import _over_batches
from .tables import _along, _Table, _tables

if BACKEND != "c":
    from ..numpy.records import _records, _workers
    from ..numpy.rowwise import _influence_rows
else:
    from ..cffi.calls import _influence_rows
    from ..cffi.records import _records
    from ..cffi.threads import _workers


def _influences(data: _Samples, p: _Parameters, options: _Options) -> tuple[_Array, ...]:
    tables, shape = _tables(data, options)
    found = [np.empty(table.columns[0].shape) for table in tables]

    def work(series: slice, part: list[_Table], workers: int) -> int:
        records = [_records(table, p, _INFLUENCE_DEGREE, workers) for table in part]
        return _influence_rows(part, records, p, [values[series] for values in found])

    _warn(reduce(operator.or_, _over_batches(work, tables, _workers(options)), 0), _ROWS_NEEDED[0])
    return tuple(_along(values, shape, options[0]) for values in found)
