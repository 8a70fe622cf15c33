"""One argument of a call, from any library, as a NumPy array."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ..shared.checks import _cell
from ..shared.types import _Array
from ..spec.switches import BACKEND


def _array(name: str, values: Any) -> _Array:
    """Numbers of a machine type stay where they are. Missing values become NaN."""
    if values is None:
        raise TypeError(f"no data were given for {name}")
    # Left to itself, NumPy would lose masks and nulls, and take a frame's dates for numbers.
    values = list(values) if isinstance(values, Iterator) else values
    if hasattr(values, "filled") and cast(Any, np.ma).is_masked(values):
        values = np.where(values.mask, math.nan, _array(name, values.filled(0)))
    elif isinstance(values, (list, tuple)) and values and hasattr(values[0], "__len__"):
        values = [_array(name, row) for row in values]
    elif hasattr(type(values), "schema") and all(getattr(values, "shape", [0])):  # polars, Arrow
        values = _array(name, list(values if hasattr(values, "width") else values.columns)).T
    elif hasattr(getattr(values, "type", None), "index_type"):  # an Arrow dictionary
        values = values.cast(values.type.value_type)
    elif type(getattr(values, "dtype", None)).__name__.endswith("Int128"):  # of polars
        values = values.cast(float)
    array = np.asarray(values)
    if array.dtype.kind == "O":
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
