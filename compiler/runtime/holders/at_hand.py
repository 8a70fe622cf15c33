"""The results of rows that are at hand, for any kind of spec."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..cffi.compute import _compute_by_spans, _compute_directly
from ..equations.data_sets import _solved_rows
from ..outputs.cross import _products_of_cross
from ..printed.constants import _Result
from ..printed.queries import _Query
from ..printed.switches import BACKEND, HAS_CORRELATION, HAS_FAST_PATHS
from ..shared.causes import _reported, _warn
from ..shared.records import _Spec
from ..shared.types import _Answer, _Options, _Parameters, _Samples
from .fits import _Fit, _in_every_sample, _OfMoments, _parameters_of, _side_by_side, _tables_of

if TYPE_CHECKING or BACKEND != "python":
    from ..arrays.influence import _influence_at_rows
    from ..arrays.tables import _along, _Table, _tables
    from ..outputs.cross_arrays import _products_of_rows

    if BACKEND != "c":
        from ..numpy.compute import _of_tables
    else:
        from ..cffi.compute import _of_tables
else:
    from ..python.compute import _of_tables
    from ..python.rowwise import _influence_at_rows
    from ..python.tables import _Table, _tables
if BACKEND == "python":
    from ..outputs.cross_lists import _cross_sums, _tangent_records


def _compute(
    spec: _Spec, query: _Query, data: _Samples, p: _Parameters, options: _Options
) -> Sequence[_Result]:
    if BACKEND == "c" and not spec.set_widths and not spec.expects:
        if values := _compute_directly(spec, query, data, p, options):
            return values
        if spec.reads_spans and (values := _compute_by_spans(spec, query, data, p, options)):
            return values
    fields, causes = _of_tables(query, *_tables(spec, data, options, p, "sums"), p, options)
    _warn(spec.name, causes)
    return fields


class _OfRows(_OfMoments):
    def __init__(self, spec: _Spec, data: _Samples, p: _Parameters, options: _Options) -> None:
        super().__init__(spec, p)
        (self.tables, self.shape), self.options = _tables(spec, data, options, p), options

    def evaluate(self, k: int, query: _Query) -> _Answer:
        tables = _tables_of(self.spec.outputs[k], self.tables)
        if BACKEND == "c" and HAS_FAST_PATHS and not self.spec.set_widths and not self.shape:
            data = [[column[0] for column in table.columns] for table in tables]
            p = self.parameters[k]
            if values := _compute_directly(self.spec, query, data, p, self.options):
                return [values[field] for field in range(query.width)], []
        return _of_tables(query, tables, self.shape, self.parameters[k], self.options)

    if HAS_CORRELATION:

        def products(self) -> Any:
            if BACKEND == "python":
                self.records = [_tangent_records(o, self.tables, self.p) for o in self.spec.outputs]
                return _products_of_cross(self, [_cross_sums(self, t, ()) for t in self.tables])
            else:
                return _products_of_rows(self.spec, self.tables, self.shape, self.p, self.options)


def _at_hand(spec: _Spec, data: _Samples, p: _Parameters, options: _Options) -> _Fit:
    if spec.system:
        return _solved_rows(spec, *_tables(spec, data, options, p), p, options)
    else:
        return _OfRows(spec, data, p, options)


def _influences_of_moments(
    spec: _Spec, tables: list[_Table], p: _Parameters, options: _Options
) -> _Answer:
    def zeros(sample: int) -> Any:
        rows = tables[sample].columns[0]
        return [0.0] * len(rows) if BACKEND == "python" else np.zeros(rows.shape)

    answers: list[_Answer] = []
    for output in spec.outputs:
        given = _tables_of(output, tables), _parameters_of(output, p), options
        by_sample, causes = _influence_at_rows(output.stat, *given)
        answers.append((_in_every_sample(spec, output, by_sample, zeros), causes))
    by_sample, causes = _side_by_side(spec, answers)
    if BACKEND == "python" and spec.has_outputs:
        by_sample = [[*map(list, zip(*by_output))] for by_output in by_sample]
    return by_sample, causes


def _influences(spec: _Spec, data: _Samples, p: _Parameters, options: _Options) -> tuple[Any, ...]:
    """For each sample, laid out as its rows were."""
    tables_and_shape = _tables(spec, data, options, p)
    tables = tables_and_shape[0]
    if spec.system:
        solved = _solved_rows(spec, *tables_and_shape, p, options)
        by_sample = _reported(spec, solved.influence(tables[0]))
    else:
        by_sample = _reported(spec, _influences_of_moments(spec, tables, p, options))
    if BACKEND == "python":
        return tuple(by_sample)
    else:
        return tuple(_along(values, tables_and_shape[1], options[0]) for values in by_sample)
