"""Work on batches of series, and what is made of its results."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..printed.queries import _Query
from ..printed.switches import BACKEND, HAS_FAST_PATHS
from ..shared.causes import _causes
from ..shared.records import _Statistic
from ..shared.types import _T, _Answer, _Array
from .slices import _LEAST_PART, _slices
from .tables import _Table

if BACKEND != "c":
    from ..numpy.records import _map, _merge
else:
    from ..cffi.calls import _merge
    from ..cffi.threads import _map


def _folded(stat: _Statistic, records: _Array, degree: int) -> _Array:
    """Merge along the first axis, in pairs, so that rounding does not build up."""
    while len(records) > 1:
        half = len(records) // 2
        merged = _merge(stat, records[:half], records[half : 2 * half], degree)
        records = np.concatenate([merged, records[2 * half :]])
    return np.asarray(records[0])


def _over_batches(
    stat: _Statistic,
    work: Callable[[slice, list[_Table], int], _T],
    tables: list[_Table],
    workers: int,
) -> list[_T]:
    """The threads go to the batches if there are enough of those, else to parts of their rows."""
    length = max(1, *(table.length for table in tables))
    # Few enough series at a time to stay in cache; at least eight, which may lie in one line of it.
    if HAS_FAST_PATHS:
        count, size = len(tables[0].columns[0]), min(stat.batch, max(8, _LEAST_PART // length))
        if size == 8 < count:  # ten long series keep two threads busy as five and five
            size = math.ceil(count / math.ceil(count / size))
        batches = _slices(count, size)
    else:
        batches = _slices(len(tables[0].columns[0]), min(stat.batch, max(8, _LEAST_PART // length)))
    outer, inner = (workers, 1) if len(batches) >= workers else (1, workers)
    return _map(lambda s: work(s, [table.part(s) for table in tables], inner), batches, outer)


def _answered(
    query: _Query, values: _Array, shape: tuple[int, ...], statuses: int, at: Any = lambda _, s: s
) -> _Answer:
    fields = list(values.reshape(len(values), *shape)) if shape else values[:, 0].tolist()
    return fields, _causes(query.stat, statuses, query.rows, at)
