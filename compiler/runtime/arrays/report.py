"""The results of groups and designs as a table, and the groups that a warning names."""

import datetime
import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from ..shared.arguments import _unused_name
from ..shared.types import _Array
from .keys import _is_missing, _KeyColumn

_PORTABLE = (str, bytes, numbers.Number, datetime.date, datetime.time, datetime.timedelta)


def _portable(keys: _Array) -> Any:
    """A column that pandas, polars and Arrow all take."""
    if keys.dtype.kind == "O":
        listed = [None if _is_missing(key) else key for key in keys]
        if any(isinstance(key, (np.datetime64, np.timedelta64)) for key in listed):
            return _portable(np.array(listed, "M8" if np.datetime64 in map(type, listed) else "m8"))
        listed = [key.item() if isinstance(key, np.generic) else key for key in listed]
        return [key if key is None or isinstance(key, _PORTABLE) else str(key) for key in listed]
    if keys.dtype.kind in "Mm":  # polars has only the day, and units from the millisecond down
        if keys.dtype.kind == "M" and np.can_cast(keys.dtype, "M8[D]"):
            return keys.astype("M8[D]")
        return keys.astype(np.promote_types(keys.dtype, f"{keys.dtype.kind}8[ms]"))
    return keys


def _split_keys(keys: _Array, columns: Sequence[_KeyColumn]) -> list[tuple[str, _Array]]:
    """The name and the values of each column of the keys."""
    names = [column.name for column in columns]
    widths = {len(key) if isinstance(key, tuple) else 0 for key in keys if not _is_missing(key)}
    width = len(names) if not widths and len(names) > 1 else max(widths, default=0)
    if len(widths) > 1 or not width:
        return [(next(iter(names), None) or "key", keys)]
    names = names if len(names) == width else [None] * width
    rows = [key if isinstance(key, tuple) else [None] * width for key in keys]
    return [
        (name or f"key{k + 1}", np.fromiter((row[k] for row in rows), object))
        for k, name in enumerate(names)
    ]


def _report(
    fields: dict[str, Any], keys: list[tuple[str, _Array]], series: dict[str, list[Any]] | None
) -> dict[str, Any]:
    """A row for each key and series. Without keys, a row for each series."""
    shape = np.shape(fields["plugin"])
    count, across = (shape[0], shape[1:]) if keys else (1, shape)
    leading = [(name, np.repeat(values, math.prod(across))) for name, values in keys]
    if across:
        labels = [each for kind, each in (series or {}).items() if kind != "dimensions"]
        named = labels and across == (len(labels[0]),)
        names = np.fromiter(labels[0], object) if named else np.arange(math.prod(across))
        leading.append(("series", np.tile(names, count)))
    table: dict[str, Any] = {}
    for name, values in leading:
        table[_unused_name(name, fields | table)] = _portable(values)
    return table | {name: np.ravel(values) for name, values in fields.items()}


def _report_by_output(
    outputs: Sequence[str],
    fields: dict[str, Any],
    keys: list[tuple[str, _Array]],
    series: dict[str, list[Any]] | None,
) -> dict[str, Any]:
    """Those rows for each output in turn. The results have a last axis of the outputs."""
    each = [
        _report({name: values[..., k] for name, values in fields.items()}, keys, series)
        for k in range(len(outputs))
    ]
    names = [name for name in outputs for _ in each[0]["plugin"]]
    return {_unused_name("output", each[0]): names} | {
        name: first * len(each) if isinstance(first, list) else np.hstack([t[name] for t in each])
        for name, first in each[0].items()
    }


_MOST_NAMED = 3
_SEARCHED = 4096  # groups at a time


class _InGroups(str):
    """A cause that names the first groups to have it. Its parts are kept apart too."""

    words: str
    keys: list[Any]  # one more than are named, if there are more


_Locator = Callable[[int, str], str]  # adds to the words of a status the groups that have it


def _groups_with(keys: _Array | None, statuses_of: Callable[[slice], int]) -> _Locator:
    """A batch of groups has one bit for each status, so it is halved until one is left."""

    @cache
    def among(start: int, stop: int) -> int:
        return statuses_of(slice(start, stop))

    def having(status: int, start: int, stop: int) -> Iterator[int]:
        if among(start, stop) >> status & 1:
            if (middle := (start + stop) // 2) == start:
                yield start
            else:
                yield from having(status, start, middle)
                yield from having(status, middle, stop)

    def located(status: int, words: str) -> str:
        if keys is None:
            return words
        batches = ((k, min(k + _SEARCHED, len(keys))) for k in range(0, len(keys), _SEARCHED))
        places = islice((k for batch in batches for k in having(status, *batch)), _MOST_NAMED + 1)
        first = [keys[k] for k in places]
        names = [repr(str(key)) if isinstance(key, str) else str(key) for key in first]
        text = ", ".join(names[:_MOST_NAMED]) + " and others" * (len(first) > _MOST_NAMED)
        cause = _InGroups(words + f" (in the group{'s' * (len(first) > 1)} {text})" * bool(first))
        cause.words, cause.keys = words, first
        return cause

    return located


def _groups_without(keys: _Array | None, values: _Array) -> _Locator:
    """A jackknife's statuses are not kept apart, so each names the groups that have no value."""
    return _groups_with(keys, lambda groups: -int(np.isnan(values[groups]).any()))
