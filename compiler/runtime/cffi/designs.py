"""The calls into C for clusters, surveys and series."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays.tables import _Table
from ..arrays.totals import _TOTALS_SIZE, _Design
from ..shared.types import _Array, _Parameters
from ..spec.library import _TOTALS, _bulk_domain_totals, _bulk_pooled, _ffi
from .calls import _c_moments, _c_tables, _pointer, _require


def _c_array(kind: str, values: _Array | None) -> Any:
    """It keeps the values alive."""
    if values is None:
        return _ffi.NULL
    plain = np.ascontiguousarray(values, float if kind == "double" else np.int64)
    return _ffi.from_buffer(f"{kind}[]", plain)


def _c_design(design: _Design) -> tuple[Any, ...]:
    units = _c_array("int64_t", design.unit), design.units, _c_array("double", design.weight)
    strata = _c_array("int64_t", design.stratum), design.strata
    return *units, *strata, _c_array("double", design.population)


def _from_rows_of_units(
    tables: list[_Table], designs: list[_Design] | None, p: _Parameters
) -> _Array:
    """A record of totals for each series. Without designs, the rows are a time series."""
    found = np.zeros((len(tables[0].columns[0]), _TOTALS_SIZE))
    own = list(map(_c_design, designs)) if designs else _ffi.NULL
    times = [_c_array("double", each.times) for each in designs] if designs else _ffi.NULL
    _require(_bulk_domain_totals(_c_tables(*tables), own, times, p, _pointer(_TOTALS, found)))
    return found


def _from_unit_totals(
    records: list[_Array],
    totals: list[_Array],
    designs: list[_Design],
    p: _Parameters,
    row_error: float,
) -> _Array:
    found, vectors = np.zeros(_TOTALS_SIZE), [_c_array("double", each) for each in totals]
    given = _c_moments(np.array(records)), vectors, list(map(_c_design, designs)), p, row_error
    _require(_bulk_pooled(*given, _pointer(_TOTALS, found)))
    return found
