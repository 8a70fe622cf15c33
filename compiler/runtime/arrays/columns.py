"""One argument of a call, from any library, as a NumPy array. Dask and files use this too."""

import math
import sys
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ..printed.switches import BACKEND, HAS_FAST_PATHS
from ..shared.checks import _cell
from ..shared.types import _Array


def _is_encoded(kind: Any) -> bool:
    kinds = "dictionary<", "run_end_encoded<", "string_view", "binary_view", "extension<arrow.bool8"
    return str(kind).startswith(kinds)


def _decoded(column: Any) -> Any:
    """An Arrow column, bare or in pandas, in the plain encoding. Anything else is left as it is.

    Arrow has few kernels for the other encodings, and loses nulls or digits on the way to NumPy.
    """
    if _is_encoded(getattr(getattr(column, "dtype", None), "pyarrow_dtype", None)):
        column = getattr(column, "array", column).__arrow_array__()
    if not (hasattr(type(column), "type") and _is_encoded(column.type)):
        return column
    arrow, kind = sys.modules["pyarrow"], column.type
    if hasattr(column, "chunks"):
        return arrow.chunked_array(map(_decoded, column.chunks or [arrow.nulls(0)]))
    if hasattr(kind, "index_type"):
        return _decoded(column.dictionary).take(column.indices)
    if hasattr(kind, "run_end_type"):
        ends = np.clip(np.asarray(column.run_ends, np.int64) - column.offset, 0, len(column))
        runs = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
        return _decoded(column.values).take(runs)
    if hasattr(kind, "storage_type"):
        return column.storage.cast("bool")
    plain = arrow.large_string() if str(kind) == "string_view" else arrow.large_binary()
    try:
        return column.cast(plain)
    except NotImplementedError:  # before Arrow 18
        return arrow.array(column.to_pylist(), plain)


def _array(name: str, values: Any) -> _Array:
    """Numbers of a machine type stay where they are. Missing values become NaN."""
    if values is None:
        raise TypeError(f"no data were given for {name}")
    # Left to itself, NumPy would lose masks and nulls, and take a frame's dates for numbers.
    values = list(values) if isinstance(values, Iterator) else values
    values = values.compute() if hasattr(type(values), "__dask_graph__") else values
    if HAS_FAST_PATHS:
        values = _decoded(values)
    if hasattr(values, "filled") and cast(Any, np.ma).is_masked(values):
        values = np.where(values.mask, math.nan, _array(name, values.filled(0)))
    elif isinstance(values, (list, tuple)) and values and hasattr(values[0], "__len__"):
        values = [_array(name, row) for row in values]
    elif hasattr(type(values), "schema") and all(getattr(values, "shape", [0])):  # polars, Arrow
        values = _array(name, list(values if hasattr(values, "width") else values.columns)).T
    elif str(getattr(type(values), "type", "") and values.type).startswith(("dictionary", "run_")):
        values = values.to_pylist()  # Arrow's own decoding fails on some of them
    elif type(getattr(values, "dtype", None)).__name__.endswith("Int128"):  # of polars
        values = values.cast(float)
    if (array := np.asarray(values)).dtype.kind == "O":
        return np.reshape([_cell(name, cell) for cell in array.flat], array.shape)
    if array.dtype.kind not in "biuf":
        found = "text" if array.dtype.kind in "SUT" else array.dtype
        raise TypeError(f"{name} must hold real numbers, but it holds {found}")
    if BACKEND == "c" and array.dtype.kind == "b" and array.view(np.uint8).max(initial=0) > 1:
        return array.view(np.uint8) > 0  # C reads the byte, and Pillow's true is 255
    return array if array.dtype.isnative and array.dtype.char not in "eg" else array.astype(float)


def _columns_of_matrix(name: str, values: Any, width: int) -> list[Any]:
    array = np.atleast_1d(_array(name, values))
    if array.ndim == 1:
        return [array] * (1 if len(array) else width)
    return list(np.moveaxis(array, -1, 0))
