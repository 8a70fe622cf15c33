"""The calls into C for clusters, surveys and series."""

from typing import Any

import numpy as np

from ..arrays.tables import _Table
from ..arrays.totals import _Design
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .calls import _c_records, _c_tables, _call
from .extension import _built_later


def _c_array(stat: _Statistic, kind: str, values: _Array | None) -> Any:
    """It keeps the values alive."""
    if values is None:
        return stat.library.ffi.NULL
    plain = np.ascontiguousarray(values, float if kind == "double" else np.int64)
    return stat.library.ffi.from_buffer(f"{kind}[]", plain)


def _c_design(stat: _Statistic, design: _Design) -> tuple[Any, ...]:
    unit, stratum = (_c_array(stat, "int64_t", codes) for codes in (design.unit, design.stratum))
    weight, population = (_c_array(stat, "double", v) for v in (design.weight, design.population))
    return unit, design.units, weight, stratum, design.strata, population


@_built_later("sums over units")
def _from_rows_of_units(
    stat: _Statistic, tables: list[_Table], designs: list[_Design] | None, p: _Parameters
) -> _Array:
    """A record of totals for each series. Without designs, the rows are a time series."""
    totals, null = np.zeros((len(tables[0].columns[0]), stat.totals_size)), stat.library.ffi.NULL
    units = [_c_design(stat, design) for design in designs] if designs else null
    times = [_c_array(stat, "double", design.times) for design in designs] if designs else null
    out = _c_records(stat, totals, "totals")
    _call(stat, "bulk_domain_totals", _c_tables(stat, *tables), units, times, p, out)
    return totals


@_built_later("sums over units")
def _from_unit_totals(
    stat: _Statistic,
    records: list[_Array],
    totals: list[_Array],
    designs: list[_Design],
    p: _Parameters,
    row_error: float,
) -> _Array:
    pooled, m = np.zeros(stat.totals_size), _c_records(stat, np.array(records))
    vectors = [_c_array(stat, "double", by_unit) for by_unit in totals]
    units, out = [_c_design(stat, d) for d in designs], _c_records(stat, pooled, "totals")
    times = [_c_array(stat, "double", design.times) for design in designs]
    _call(stat, "bulk_domain_pooled", m, vectors, units, times, p, row_error, out)
    return pooled
