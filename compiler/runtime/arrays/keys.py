"""Keys of any kind: their columns, their missing values and their order."""

import datetime
import operator
from collections.abc import Sequence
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


class _KeyColumn(NamedTuple):
    """What a column of keys says of itself, beyond its values."""

    name: str | None
    order: list[Any]  # its categories, if they have an order


def _categories_in_order(column: Any) -> list[Any]:
    kind: Any = getattr(column, "type", getattr(column, "dtype", None))
    if type(kind).__name__ == "Enum":  # of polars
        return list(kind.categories)
    if getattr(getattr(kind, "pyarrow_dtype", None), "ordered", False):  # pandas, on Arrow
        return _categories_in_order(column.array.__arrow_array__())
    if not getattr(kind, "ordered", False):
        return []
    if hasattr(kind, "categories"):  # pandas
        return _objects(np.asarray(kind.categories))
    chunks = getattr(column, "chunks", [column])  # Arrow
    return _joint_order([_objects(_key_array(chunk.dictionary)) for chunk in chunks])


def _joint_order(orders: list[list[Any]]) -> list[Any]:
    """The fullest order leads, since a part of the rows may know only some of the categories."""
    fullest_first = sorted(orders, key=len, reverse=True)
    return list(dict.fromkeys(key for order in fullest_first for key in order))


def _described(by: Any) -> list[_KeyColumn]:
    named = _key_columns(by) or [(getattr(by, "name", None), by)]
    return [
        _KeyColumn(None if name in (None, "") else str(name), _categories_in_order(column))
        for name, column in named
    ]


def _joint_columns(described: Sequence[Sequence[_KeyColumn]]) -> list[_KeyColumn]:
    joint = []
    for k in range(max(map(len, described))):
        columns = [each[k] for each in described if k < len(each)]
        name = next((column.name for column in columns if column.name), None)
        joint.append(_KeyColumn(name, _joint_order([column.order for column in columns])))
    return joint


def _with_none(key: Any) -> Any:
    """No NaN equals another, so within a tuple whatever is missing becomes None."""
    if isinstance(key, tuple):
        return tuple(map(_with_none, key))
    return None if _is_missing(key) else key


def _is_incomplete(key: Any) -> bool:
    return any(map(_is_incomplete, key)) if isinstance(key, tuple) else _is_missing(key)


def _rank(key: Any, places: Sequence[dict[Any, int]]) -> tuple[int, Any]:
    """What a key is sorted by. `places` has the place of each ordered category, by column."""
    if key is None:
        return 2, 0
    if places and key in places[0]:
        return 0, places[0][key]
    if isinstance(key, tuple):
        return 1, tuple(_rank(entry, places[k : k + 1]) for k, entry in enumerate(key))
    if getattr(key, "tzinfo", None) and isinstance(key, datetime.datetime):
        return 1, key.astimezone(datetime.timezone.utc)  # else a repeated hour would equal itself
    return 1, key


def _distinct(keys: _Array, columns: Sequence[_KeyColumn]) -> tuple[_Array, _Array]:
    """The distinct keys in order, and the place of each among them."""
    places = [{key: place for place, key in enumerate(column.order)} for column in columns]
    ranks, first = keys, keys[0] if len(keys) else None
    if isinstance(first, tuple):
        keys = np.fromiter(map(_with_none, keys), object)
    if any(places) or isinstance(first, (tuple, datetime.datetime)):
        ranks = np.fromiter((_rank(key, places) for key in _objects(keys)), object)
    try:
        _, examples, found = np.unique(ranks, return_index=True, return_inverse=True)
    except TypeError:
        raise TypeError("the keys cannot be sorted: they are of different kinds") from None
    return keys[examples], found


def _joint_keys(labels: list[_Array], columns: Sequence[_KeyColumn]) -> tuple[_Array, list[_Array]]:
    """The sorted distinct keys, with a missing one last, and where each label is among them."""
    filled = [each for each in labels if len(each)] or labels
    alike = len({each.dtype.kind for each in filled}) == 1
    every = np.concatenate(filled, dtype=None if alike else object)
    missing = _missing(every)
    keys, places = _distinct(every[~missing], columns)
    found = np.full(len(every), len(keys))
    found[~missing] = places
    ends = np.cumsum([len(each) for each in labels])
    return np.concatenate([keys, every[missing][:1]]), list(np.split(found, ends[:-1]))
