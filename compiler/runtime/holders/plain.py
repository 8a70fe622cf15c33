"""A plain call of a spec of one statistic, which holds nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..cffi.compute import _compute_by_spans, _compute_directly
from ..printed.constants import _Result
from ..printed.queries import _Query
from ..printed.switches import BACKEND
from ..shared.causes import _warn
from ..shared.records import _Spec
from ..shared.types import _Options, _Parameters, _Samples

if TYPE_CHECKING or BACKEND != "python":
    from ..arrays.tables import _tables

    if BACKEND != "c":
        from ..numpy.compute import _of_tables
    else:
        from ..cffi.compute import _of_tables
else:
    from ..python.compute import _of_tables
    from ..python.tables import _tables


def _compute(
    spec: _Spec, query: _Query, data: _Samples, p: _Parameters, options: _Options
) -> Sequence[_Result]:
    if BACKEND == "c" and not spec.set_widths:
        if values := _compute_directly(spec, query, data, p, options):
            return values
        if spec.reads_spans and (values := _compute_by_spans(spec, query, data, p, options)):
            return values
    fields, causes = _of_tables(query, *_tables(spec, data, options, any_order=True), p, options)
    _warn(spec.name, causes)
    return fields
