"""The results of rolling windows."""

import math
import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..arrays.labels import _disorder, _labels
from ..arrays.slices import _slices
from ..arrays.tables import _along, _changed, _Table, _tables
from ..outputs.cross_arrays import _products_of_rows
from ..printed.queries import _Query
from ..printed.switches import BACKEND, HAS_CORRELATION, HAS_SIZES, PARTS
from ..shared.causes import _causes, _warn
from ..shared.checks import _parameters, _whole
from ..shared.records import _Spec, _Statistic
from ..shared.types import _Answer, _Array, _Options, _Parameters, _Samples
from .fits import _Holder, _needs_rows_error, _OfMoments, _tables_of
from .pickles import _by_output

if BACKEND != "c":
    from ..numpy.records import _map, _workers
    from ..numpy.windows import _rolled
else:
    from ..cffi.calls import _rolled
    from ..cffi.threads import _map, _workers


@np.errstate(all="ignore")
def _where_conditions_hold(stat: _Statistic, table: _Table, p: _Parameters) -> _Table:
    """Returns it with the weight 0 for each row that does not count."""
    row = [np.asarray(column, float) for column in table.columns]
    row += stat.derived_features[table.sample](p)(row)
    is_sound = np.isfinite([row[c] for c in stat.feature_columns[table.sample]]).all(axis=0)
    counts: Any = is_sound | ~(table.omit & np.isnan(row[: len(table.columns)]).any(axis=0))
    counts &= row[-1] != 0 if table.sample in stat.filters else True
    return table._replace(
        weights=counts * (1 if table.weights is None else table.weights), omit=False
    )


class _Windows(_OfMoments):
    """It keeps the rows, and each result is a pass over them."""

    def __init__(
        self, spec: _Spec, p: _Parameters, tables: list[_Table], settings: dict[str, Any]
    ) -> None:
        super().__init__(spec, p)
        self.tables, self.settings = tables, settings
        self.window, self.min_periods = settings["window"], settings["min_periods"]

    def along(self, values: _Array) -> _Array:
        return _along(values, self.settings["_shape"], self.settings["_axis"])

    def sizes_of(self, k: int) -> Sequence[Any]:
        counts = []
        for table in _tables_of(self.spec.outputs[k], self.tables):
            if self.spec.outputs[k].stat.has_conditions:
                table = _where_conditions_hold(self.spec.outputs[k].stat, table, self.parameters[k])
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
            counts.append(self.along(totals))
        return counts

    def evaluate(self, k: int, query: _Query) -> _Answer:
        if "jackknife" in PARTS and query.needs_rows:
            raise _needs_rows_error(query)
        stat, tables = query.stat, _tables_of(self.spec.outputs[k], self.tables)
        count, length = tables[0].columns[0].shape
        if all(table.weights is None for table in tables):
            query = query._replace(min_periods=min(self.min_periods, length + 1))
        values = np.empty((query.width, count, length))
        window, first = min(self.window, length), min(length, max(0, self.min_periods - 1))
        values[..., :first] = math.nan

        def work(task: tuple[int, slice]) -> int:
            series, rows = task[0], slice(first + task[1].start, first + task[1].stop)
            own = [table.part(np.s_[series : series + 1]) for table in tables]
            return _rolled(query, own, rows, window, self.parameters[k], values[:, series, rows])

        parts = _slices(length - first, max(1 << 16 if BACKEND == "c" else stat.batch, window))
        tasks = [(series, rows) for series in range(count) for rows in parts]
        workers = self.settings["_workers"] if count * length > 1 << 16 else 1
        statuses = reduce(operator.or_, _map(work, tasks, workers), 0)
        fields = [*map(self.along, values)]
        if HAS_SIZES and query.ends_with_sizes:
            fields[-stat.samples :] = self.sizes_of(k)
        return fields, _causes(stat, statuses, query.rows)

    if HAS_CORRELATION:

        def products(self) -> Any:
            """Each window is summed anew. Rows of no weight come first, so that all are full."""
            (count, length), outputs = self.tables[0].columns[0].shape, len(self.parameters)
            width, padded = max(min(self.window, length), 1), []
            for table in self.tables:
                weights = np.ones((count, length), bool) if table.weights is None else table.weights
                weighted = table._replace(weights=weights)
                padded.append(
                    _changed(weighted, lambda rows: np.pad(rows, ((0, 0), (width - 1, 0))))
                )
            products, options = np.empty((count, length, outputs, outputs)), (None, None, None, 1)
            for ends in _slices(length, 1 + (1 << 16) // max(count * width, 1)):

                def windows(rows: Any, ends: slice = ends) -> Any:
                    every = np.lib.stride_tricks.sliding_window_view(rows, width, -1)
                    return every[:, ends].reshape(-1, width)

                tables = [_changed(t, windows) for t in padded]
                shape = (count, ends.stop - ends.start)
                products[:, ends] = _products_of_rows(self.spec, tables, shape, self.p, options)
            return self.along(products)


class _Rolling(_Holder):
    @property
    def window(self) -> int:
        return int(self._fit.window)

    @property
    def min_periods(self) -> int:
        return int(self._fit.min_periods)

    def __getstate__(self) -> dict[str, Any]:
        fit = self._fit
        return {**fit.settings, "_tables": [*map(tuple, fit.tables)], "_p": [*map(float, fit.p)]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        spec = self._spec
        if spec.has_outputs and "_holders" in state:
            state = _as_one_rolling(spec, state)
        settings = {
            key: state[key] for key in ("window", "min_periods", "_shape", "_axis", "_workers")
        }
        tables = [*map(_Table._make, state["_tables"])]
        self._fit = _Windows(spec, _parameters(spec.parameters, *state["_p"]), tables, settings)

    def __repr__(self) -> str:
        return self._shown("Rolling", f"window={self.window}")


def _as_one_rolling(spec: _Spec, state: dict[str, Any]) -> dict[str, Any]:
    """In an earlier release's pickle, each output has its own columns and parameters."""
    holders, p, tables = _by_output(state), dict[int, float](), dict[int, Any]()
    columns = [dict[int, _Array]() for _ in spec.samples]
    for output, holder in zip(spec.outputs, holders):
        p.update(zip(output.parameters, holder["_p"]))
        for sample, places, table in zip(output.samples, output.columns, holder["_tables"]):
            columns[sample].update(zip(places, table[1]))
            tables[sample] = table
    whole = [
        (s, [own.get(c, own[max(own)]) for c in range(max(own) + 1)], *tables[s][2:])
        for s, own in enumerate(columns)
    ]
    values = [p.get(k, 0.0) for k in range(len(spec.parameters))]
    return holders[0] | {"_axis": state["_axis"], "_tables": whole, "_p": values}


def _rolling(
    spec: _Spec,
    window: int,
    min_periods: int | None,
    data: _Samples,
    p: _Parameters,
    options: _Options,
) -> Any:
    window = _whole("window", window, 1)
    least = _whole("min_periods", window if min_periods is None else min_periods, 0, window)
    tables, shape = _tables(spec, data, options, p)
    if spec.has_several_samples:
        if len({table.length for table in tables}) > 1:
            raise ValueError("lengths differ: the samples of a rolling window need the same rows")
        labels = {names[0]: _labels(columns[0]) for names, columns in zip(spec.samples, data)}
        _warn(spec.name, _disorder(labels))
    settings = {"window": window, "min_periods": least, "_shape": shape, "_axis": options[0]}
    copies = [_changed(table, np.array) for table in tables]
    return spec.holders["Rolling"](
        _Windows(spec, p, copies, settings | {"_workers": _workers(options)})
    )
