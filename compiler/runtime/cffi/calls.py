"""The calls into C, each of which releases the GIL."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays.keys import _Keys
from ..arrays.tables import _NOT_COUNTS, _Table
from ..printed.constants import _NO_MEMORY
from ..printed.queries import _Query
from ..printed.switches import ALLOCATES, SEVERAL_SAMPLES
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .extension import _built_later, _Library


def _call(stat: _Statistic, function: str, *arguments: Any) -> None:
    library = stat.library
    if status := getattr(library, function)(*arguments):
        if ALLOCATES and status == _NO_MEMORY:
            raise MemoryError
        message = getattr(library.lib, f"{library.name}_status_message")(status)
        raise ValueError(library.ffi.string(message).decode())


@lru_cache
def _c_query(query: _Query) -> Any:
    library = query.stat.library
    c_query = library.ffi.new(f"{library.name}_query *")
    for field in dir(c_query):
        value = f"ask_{query.question}" if field == "question" else getattr(query, field)
        setattr(c_query, field, library.constant(value) if isinstance(value, str) else value)
    if query.stat.has_jackknife_t and query.method == "jackknife":
        c_query.method = library.constant("jackknife-t")  # the other is the estimator's
    return c_query


def _pointer(stat: _Statistic, array: _Array, kind: str = "double") -> Any:
    return stat.library.pointer(kind, array)


def _c_column(library: _Library, array: _Array) -> tuple[Any, ...]:
    return library.pointer("void", array), library.type_of(array.dtype), *array.strides


def _c_records(stat: _Statistic, records: _Array, kind: str = "moments") -> Any:
    structs = f"{stat.library.name}_{kind}{stat.library.number}[]"
    return stat.library.ffi.from_buffer(structs, np.ascontiguousarray(records))


def _c_tables(stat: _Statistic, *tables: _Table) -> Any:
    library, fields = stat.library, []
    for table in tables:
        columns = [_c_column(library, column) for column in table.columns]
        weights = () if table.weights is None else _c_column(library, table.weights)
        fields.append((table.sample, *table.columns[0].shape, columns, weights, table.omit))
    return library.ffi.new(f"{library.name}_table{library.number}[]", fields)


def _c_samples(stat: _Statistic, records: list[_Array]) -> Any:
    """Those of several samples are interleaved."""
    if SEVERAL_SAMPLES and len(records) > 1:
        return _c_records(stat, np.stack(records, axis=1))
    return _c_records(stat, records[0])


def _c_rows(stat: _Statistic, tables: list[_Table], records: list[_Array]) -> tuple[Any, Any]:
    return _c_tables(stat, *tables), _c_samples(stat, records)


def _moments(stat: _Statistic, table: _Table, p: _Parameters, degree: int) -> _Array:
    records = np.empty((len(table.columns[0]), stat.size))
    if stat.library.bulk_moments(_c_tables(stat, table), p, degree, _c_records(stat, records)):
        raise ValueError(_NOT_COUNTS)  # all else was checked
    return records


def _merge(stat: _Statistic, a: _Array, b: _Array, degree: int) -> _Array:
    merged, count = np.array(a, order="C"), a.size // stat.size
    _call(stat, "bulk_merge", _c_records(stat, merged), _c_records(stat, b), count, degree)
    return merged


@_built_later("groups")
def _groups(stat: _Statistic, table: _Table, keys: _Keys, p: _Parameters) -> tuple[_Array, _Array]:
    count = len(keys.labels)
    records, occurs = np.empty((count, stat.size)), np.empty(count, bool)
    codes = (_c_column(stat.library, keys.codes[None]),)
    out = (_c_records(stat, records), _pointer(stat, occurs, "unsigned char"))
    _call(stat, "bulk_groups", _c_tables(stat, table), p, codes, keys.first, count, *out)
    return records, occurs


@_built_later("groups")
def _coded_by_hash(stat: _Statistic, keys: _Array) -> _Keys:
    """By their bits, so two labels may be equal, as 0.0 and -0.0 are."""
    bits, count = f"u{keys.itemsize}", stat.library.ffi.new("size_t *")
    codes, labels = np.empty(len(keys), np.uint32), np.empty(len(keys), np.uint64)
    out = _pointer(stat, codes, "uint32_t"), _pointer(stat, labels, "uint64_t"), count
    _call(stat, "bulk_codes", (_c_column(stat.library, keys.view(bits)[None]),), len(keys), *out)
    return _Keys(labels[: count[0]].astype(bits).view(keys.dtype), codes, 0)


def _seen(stat: _Statistic, function: str, *arguments: Any) -> int:
    """Calls one that gives a bit for each status."""
    _call(stat, function, *arguments, seen := stat.library.ffi.new("uint32_t *"))
    return int(seen[0])


def _asked(query: _Query, function: str, out: _Array, *arguments: Any) -> int:
    results = query.stat.library.pointer("double", out), out.strides[0] // 8
    return _seen(query.stat, function, _c_query(query), *arguments, *results)


def _evaluate(query: _Query, records: list[_Array], p: _Parameters, out: _Array) -> int:
    return _asked(query, "bulk_results", out, _c_samples(query.stat, records), len(records[0]), p)


@_built_later("collinear data")
def _from_rows(
    query: _Query, tables: list[_Table], records: list[_Array], p: _Parameters, out: _Array
) -> int:
    return _asked(query, "bulk_from_rows", out, *_c_rows(query.stat, tables, records), p)


def _collinear(stat: _Statistic, records: list[_Array], p: _Parameters) -> _Array:
    flags = np.empty(len(records[0]), bool)
    out = _pointer(stat, flags, "unsigned char")
    _call(stat, "bulk_collinear", _c_samples(stat, records), len(flags), p, out)
    return flags


@_built_later("sums over units")
def _brackets_of_rows(
    stat: _Statistic, tables: list[_Table], records: list[_Array], p: _Parameters
) -> _Array:
    brackets = np.empty((len(records[0]), stat.brackets_size))
    out = _c_records(stat, brackets, "brackets")
    _call(stat, "bulk_brackets", *_c_rows(stat, tables, records), p, out)
    return brackets


@_built_later("sums over units")
def _evaluate_brackets(
    query: _Query, records: list[_Array], brackets: _Array, p: _Parameters, out: _Array
) -> int:
    sums = _c_samples(query.stat, records), _c_records(query.stat, brackets, "brackets")
    return _asked(query, "bulk_from_brackets", out, *sums, len(brackets), p)


@_built_later("windows")
def _rolled(
    query: _Query, tables: list[_Table], rows: slice, window: int, p: _Parameters, out: _Array
) -> int:
    windows = (window, rows.start, rows.stop - rows.start)
    return _asked(query, "bulk_rolling", out, _c_tables(query.stat, *tables), p, *windows)


@_built_later("the jackknife")
def _jackknife(
    stat: _Statistic, tables: list[_Table], records: list[_Array], p: _Parameters, out: _Array
) -> int:
    return _seen(stat, "bulk_jackknife", *_c_rows(stat, tables, records), p, _pointer(stat, out))


@_built_later("the jackknife's interval")
def _spreads(
    stat: _Statistic, tables: list[_Table], records: list[_Array], p: _Parameters
) -> _Array:
    spreads = np.empty((len(records[0]), 4))
    _call(stat, "bulk_spreads", *_c_rows(stat, tables, records), p, _pointer(stat, spreads))
    return spreads


@_built_later("the jackknife's interval")
def _jackknife_t(query: _Query, spreads: _Array, out: _Array) -> int:
    given = query.stat.library.ffi.from_buffer("double[]", np.ascontiguousarray(spreads))
    return _asked(query, "bulk_jackknife_t", out, given, len(spreads))


@_built_later("influence")
def _influence_rows(
    stat: _Statistic, tables: list[_Table], records: list[_Array], p: _Parameters, out: list[_Array]
) -> int:
    results = [_pointer(stat, rows) for rows in out]
    return _seen(stat, "bulk_influence", *_c_rows(stat, tables, records), p, results)
