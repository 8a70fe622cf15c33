"""Long columns with nulls or chunks, read a span of rows at a time so that none is copied whole."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays.batches import _folded
from ..arrays.columns import _array
from ..arrays.labels import _disorder, _labels
from ..arrays.slices import _LEAST_PART
from ..arrays.tables import _Table
from ..shared.causes import _warn
from ..shared.records import _Spec, _Statistic
from ..shared.types import _Array, _Options, _Parameters, _Samples
from .calls import _moments
from .threads import _map, _workers

_SPAN = 1 << 18  # rows
_INTEGERS = {f"{kind}{bits}" for kind in ("Int", "UInt") for bits in (8, 16, 32, 64)}
_POLARS_NUMBERS = {"Float64", "Float32", *_INTEGERS}
_ARROW_NUMBERS = {"double", "float", *map(str.lower, _INTEGERS)}


def _is_scattered(column: Any) -> bool:
    """Whether it has nulls or several chunks, so that NumPy would copy it whole."""
    if hasattr(column, "null_count") and hasattr(column, "type"):  # Arrow
        return bool(column.null_count or getattr(column, "num_chunks", 1) > 1)
    if hasattr(type(column), "has_nulls"):  # polars
        return bool(column.has_nulls() or column.n_chunks() > 1)
    return str(getattr(getattr(column, "dtype", None), "na_value", None)) == "<NA>"  # pandas


def _spans(column: Any) -> list[slice]:
    """A span within one chunk needs no copy, but a short one would not repay its call."""
    lengths = column.chunk_lengths() if hasattr(column, "chunk_lengths") else []
    is_chunked = hasattr(column, "num_chunks")  # by Arrow; xarray means something else by chunks
    lengths = lengths or list(map(len, column.chunks if is_chunked else [column]))
    if len(column) < len(lengths) * _SPAN // 8:
        lengths = [len(column)]
    ends = np.cumsum(lengths).tolist()
    return [
        slice(start, min(start + _SPAN, end))
        for length, end in zip(lengths, ends)
        for start in range(end - length, end, _SPAN)
    ]


def _of_polars(span: Any, omit: bool) -> Any:
    """What is quickest to read. It shows the values under its nulls only to Arrow."""
    if str(span.dtype) not in _POLARS_NUMBERS:
        return span
    if not span.has_nulls():
        return span.to_numpy()
    if omit and sys.modules.get("pyarrow"):
        return span.to_arrow()
    return span.fill_null(math.nan) if span.dtype.is_float() else span


def _without_nulls(span: Any) -> tuple[Any, _Array | None]:
    """Its values where they lie, whatever stands under a null, and which of them are present.

    Failing that it is the span itself, whose nulls will become NaN.
    """
    if getattr(span, "num_chunks", 0) == 1:
        span = span.chunk(0)
    if hasattr(span, "buffers") and span.null_count and str(span.type) in _ARROW_NUMBERS:
        (validity, values), (skipped, first) = span.buffers(), divmod(span.offset, 8)
        bits = np.frombuffer(validity, np.uint8, offset=skipped)
        present = np.unpackbits(bits, count=first + len(span), bitorder="little")[first:]
        return span.from_buffers(span.type, len(span), [None, values], 0, span.offset), present
    if hasattr(span, "isna") and isinstance(getattr(span, "_data", None), np.ndarray):  # pandas
        missing = span.isna()
        return span._data, ~missing if missing.any() else None
    return span, None


def _table_of_spans(sample: int, names: Sequence[str], spans: list[Any], omit: bool) -> _Table:
    """A row with a null gets the weight 0."""
    arrays, weights = [], None
    for name, span in zip(names, spans):
        values = _of_polars(span, omit) if hasattr(type(span), "has_nulls") else span
        values, present = _without_nulls(values) if omit else (values, None)
        arrays.append(_array(name, values)[None])
        if present is not None:
            weights = present[None] if weights is None else weights & present
    return _Table(sample, arrays, weights, omit)


def _unwrapped(column: Any) -> Any:
    """What holds the values of a pandas column."""
    held = column.array if hasattr(column, "iat") and column.ndim == 1 else column
    is_on_arrow = hasattr(getattr(held, "dtype", None), "pyarrow_dtype")
    return held.__arrow_array__() if is_on_arrow and hasattr(held, "__arrow_array__") else held


def _can_be_cut(column: Any) -> bool:
    """Whether it is in memory, and has rows that a slice picks out."""
    is_at_hand = type(column) is np.ndarray or hasattr(column, "to_numpy")
    is_at_hand &= getattr(column, "__dask_graph__", lambda: None)() is None
    return is_at_hand and getattr(column, "ndim", 1) == 1 and hasattr(column, "__len__")


def _records_by_spans(
    stat: _Statistic, spec: _Spec, data: _Samples, p: _Parameters, degree: int, options: _Options
) -> list[_Array] | None:
    """The moments of long columns that NumPy would copy whole; None for any other data."""
    axis, nan_policy, fweights, _ = options
    if fweights is not None or type(axis) is not int or axis:
        return None
    if nan_policy not in ("propagate", "omit"):
        return None
    samples = [[_unwrapped(column) for column in columns] for columns in data]
    every = [column for columns in samples for column in columns]
    if not all(map(_can_be_cut, every)):
        return None
    if not any(len(column) > _LEAST_PART and _is_scattered(column) for column in every):
        return None
    for names, columns in zip(spec.samples, samples):
        for name, column in zip(names, columns):
            if not 0 < len(column) == len(columns[0]) or _array(name, column[:1]).ndim != 1:
                return None

    def record(sample: int, columns: list[Any]) -> _Array:
        def work(rows: slice) -> _Array:
            spans = [column[rows] for column in columns]
            table = _table_of_spans(sample, spec.samples[sample], spans, nan_policy == "omit")
            return _moments(stat, table, p, degree)

        parts = max(map(_spans, columns), key=len)
        return _folded(stat, np.stack(_map(work, parts, _workers(options))), degree)

    return [record(sample, columns) for sample, columns in enumerate(samples)]


def _warn_of_row_order(spec: _Spec, data: _Samples) -> None:
    for names, columns in zip(spec.samples, data):
        _warn(spec.name, _disorder(dict(zip(names, map(_labels, columns)))))
