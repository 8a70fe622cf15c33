"""The results of rolling windows."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..shared.causes import _warn
from ..shared.checks import _parameters, _whole
from ..shared.types import _Array, _Options, _Parameters, _Samples
from ..spec.constants import _BATCH, _NAME, SAMPLES
from ..spec.results import _Query, _Results
from ..spec.switches import BACKEND, HAS_SIZES, SEVERAL_SAMPLES
from .labels import _labels, _warn_of_order
from .slices import _slices
from .states import _sizes
from .tables import _along, _changed, _tables

if BACKEND != "c":
    from ..numpy.records import _map, _workers
    from ..numpy.windows import _rolled
else:
    from ..cffi.calls import _rolled
    from ..cffi.threads import _map, _workers


class Rolling(_Results):
    """What `rolling` returns. It keeps a copy of the data, and each result is a pass over it."""

    def __init__(
        self, lengths: tuple[int, int | None], data: _Samples, p: _Parameters, options: _Options
    ) -> None:
        self.window = _whole("window", lengths[0], 1)
        least = self.window if lengths[1] is None else lengths[1]
        self.min_periods = _whole("min_periods", least, 0, self.window)
        tables, self._shape = _tables(data, options)
        if len({table.length for table in tables}) > 1:
            raise ValueError("lengths differ: the samples of a rolling window need the same rows")
        if SEVERAL_SAMPLES:
            _warn_of_order({names[0]: _labels(columns[0]) for names, columns in zip(SAMPLES, data)})
        self._tables = [_changed(table, np.array) for table in tables]
        self._p, self._axis, self._workers = p, options[0], _workers(options)

    @property
    def n(self) -> Any:
        return _sizes([_along(each, self._shape, self._axis) for each in self._counts()])

    def _counts(self) -> list[_Array]:
        counts = []
        for table in self._tables:
            if table.weights is None and not table.omit:
                totals = np.full(table.columns[0].shape, min(self.window, table.length), np.int64)
                totals[:, : self.window] = np.arange(min(self.window, table.length)) + 1
            else:
                counted = np.ones(table.columns[0].shape, np.int64)
                if table.weights is not None:
                    counted = table.weights.astype(np.int64)
                if table.omit:
                    counted[np.isnan(table.columns).any(axis=0)] = 0
                totals = counted.cumsum(axis=1)
                totals[:, self.window :] -= totals[:, : -self.window].copy()
            counts.append(totals)
        return counts

    def _answer(self, query: _Query) -> Sequence[Any]:
        count, length = self._tables[0].columns[0].shape
        window, p = min(self.window, length), _parameters(*self._p)
        if all(table.weights is None for table in self._tables):
            query = query._replace(min_periods=min(self.min_periods, length + 1))
        values = np.empty((query.width, count, length))
        first = min(length, max(0, self.min_periods - 1))
        values[..., :first] = math.nan

        def work(task: tuple[int, slice]) -> int:
            series, rows = task[0], slice(first + task[1].start, first + task[1].stop)
            own = [table.part(np.s_[series : series + 1]) for table in self._tables]
            return _rolled(query, own, rows, window, p, values[:, series, rows])

        parts = _slices(length - first, max(1 << 16 if BACKEND == "c" else _BATCH, window))
        tasks = [(series, rows) for series in range(count) for rows in parts]
        workers = self._workers if count * length > 1 << 16 else 1
        _warn(reduce(operator.or_, _map(work, tasks, workers), 0), query.rows)
        if HAS_SIZES and query.ends_with_sizes:
            values[-len(SAMPLES) :] = self._counts()
        return [_along(each, self._shape, self._axis) for each in values]

    def __repr__(self) -> str:
        return f"<{_NAME} Rolling: window={self.window}>"
