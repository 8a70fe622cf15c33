"""Reading keys from any library, with their missing values."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple, cast

import numpy as np

from ..shared.arguments import _lists_columns
from ..shared.types import _Array
from .columns import _decoded


class _Keys(NamedTuple):
    """Row i has the key `labels[codes[i] - first]`. Labels may be unused, and in any order."""

    labels: _Array
    codes: _Array
    first: int

    def at(self, rows: Any = np.s_[:]) -> _Array:
        """Where the keys of these rows are among the labels."""
        found: _Array = np.subtract(self.codes[rows], self.first, dtype=np.int64, casting="unsafe")
        return found


def _is_missing(key: Any) -> bool:
    if isinstance(key, tuple):
        return False
    return key is None or type(key).__name__ == "NAType" or bool(operator.ne(key, key))


def _missing(keys: _Array) -> _Array:
    if keys.dtype.kind == "O":
        return np.fromiter(map(_is_missing, keys), bool, len(keys))
    return np.asarray(operator.ne(keys, keys))


def _no_key(kind: np.dtype[Any]) -> _Array:
    """Dates keep their type, since as objects some would turn into integers."""
    return np.array(["NaT"], kind) if kind.kind in "Mm" else np.array([None])


def _objects(keys: _Array) -> list[Any]:
    """Dates stay NumPy's, for the same reason."""
    return list(keys if keys.dtype.kind in "Mm" else keys.tolist())


def _python_objects(column: Any) -> _Array:
    listing = next(name for name in ("to_pylist", "to_list", "tolist") if hasattr(column, name))
    return np.fromiter(getattr(column, listing)(), object)


def _key_columns(by: Any) -> list[tuple[Any, Any]] | None:
    """The name and the keys of each of several columns; None if `by` is itself one column."""
    if hasattr(type(by), "get_level_values") and hasattr(by, "levels"):  # a MultiIndex
        return [(name, by.get_level_values(level)) for level, name in enumerate(by.names)]
    if hasattr(type(by), "column_names"):  # an Arrow table
        return list(zip(by.column_names, by.columns))
    if hasattr(type(by), "columns") and len(getattr(by, "shape", ())) == 2:
        return list(by.items() if hasattr(type(by), "items") else zip(by.columns, by))
    if _lists_columns(by):
        return [(getattr(column, "name", None), column) for column in by]
    return None


def _key_array(by: Any) -> _Array:
    if isinstance(by, (list, tuple)) and tuple in map(type, by):
        return np.fromiter(by, object)
    by = _decoded(by)
    declared = str(getattr(by, "type", getattr(by, "dtype", ""))).lower()
    if declared in ("int128", "uint128"):
        return _python_objects(by)
    keys = np.asarray(by)
    if hasattr(by, "filled") and cast(Any, np.ma).is_masked(by):  # older NumPy gives it no type
        return np.where(by.mask, _no_key(keys.dtype), keys)
    if keys.dtype.kind == "T":
        return keys.astype(object)
    if keys.dtype.kind == "b":
        return keys.view(np.uint8) > 0  # any byte but 0 is true
    if isinstance(by, (list, tuple)) and keys.dtype.kind in "SUf":
        return np.array(by, object)  # NumPy would turn a NaN into text, and round large integers
    if keys.dtype.kind == "f" and declared.startswith(("int", "uint")):  # with nulls
        return _python_objects(by)
    return keys


def _zoned(by: Any, keys: _Keys) -> _Keys:
    """NumPy reads the zoned times of polars and Arrow as UTC. Their own library labels them."""
    kind = getattr(by, "type", getattr(by, "dtype", None))
    if not (getattr(kind, "tz", None) or getattr(kind, "time_zone", None)):
        return keys
    known = keys.labels[~np.isnat(keys.labels)]
    if (known != known.astype("M8[us]")).any():
        return keys  # a datetime has no nanoseconds, and would join distinct keys
    rows = _row_with_each(keys)
    return keys._replace(labels=_python_objects(by.take(rows) if hasattr(by, "type") else by[rows]))


def _row_with_each(keys: _Keys) -> _Array:
    """For each label, a row that has it; -1 if there is none."""
    rows = np.full(len(keys.labels), -1)
    rows[keys.at()] = np.arange(len(keys.codes))
    return rows
