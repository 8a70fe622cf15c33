"""The order of keys, and the keys that several sets of rows have between them."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..shared.types import _Array
from .keys import _is_missing, _key_array, _key_columns, _missing, _objects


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
