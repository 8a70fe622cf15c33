"""Groups as series of their own, and the jackknife of each."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..printed.constants import _OK
from ..printed.queries import _Query
from ..printed.switches import BACKEND
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .slices import _slices
from .tables import _Table

if BACKEND != "c":
    from ..numpy.records import _records
    from ..numpy.rowwise import _jackknife, _jackknife_t, _spreads
else:
    from ..cffi.calls import _jackknife, _jackknife_t, _spreads
    from ..cffi.compute import _records


def _groups_as_series(
    stat: _Statistic, tables: list[_Table], groups: list[_Array], count: int
) -> Iterator[tuple[_Array, list[_Table]]]:
    """Groups of about one size become the series of a table, filled up with rows that do not count.

    The tables have one series, and `groups` holds the group of each of their rows. Those from
    `count` up are left out.
    """
    if count == 1 and not any(g.any() or not len(g) for g in groups):
        yield np.zeros(1, int), tables
        return
    orders = [np.argsort(g.astype(np.min_scalar_type(count)), kind="stable") for g in groups]
    sizes = np.array([np.bincount(each, minlength=count)[:count] for each in groups])
    starts = sizes.cumsum(axis=1) - sizes
    classes = 128.0 ** np.arange(len(tables)) @ np.frexp(sizes**2.0)[1]
    for size_class in np.unique(classes[classes > 0]):
        alike = np.flatnonzero(classes == size_class)
        for members in (alike[batch] for batch in _slices(len(alike), stat.batch)):
            parts = []
            for table, order, size, start in zip(tables, orders, sizes, starts):
                places = np.arange(size[members].max())
                present = places < size[members, None]
                part = table.part(0, order[np.where(present, start[members, None] + places, 0)])
                weights = present if part.weights is None else present * part.weights
                parts.append(part._replace(weights=weights))
            yield members, parts


class _Jackknife(NamedTuple):
    """Of each group. It needs the rows, so it is found at once and never brought up to date."""

    values: _Array
    statuses: int
    spreads: _Array | None = None  # for the interval; an older pickle lacks them

    def placed(self, places: _Array, count: int) -> _Jackknife:
        """Its groups, moved to these places among others that have no value."""
        values = np.full((count, *self.values.shape[1:]), math.nan)
        spreads = np.full((*values.shape, 4), [math.nan] * 3 + [_OK])
        values[places] = self.values
        spreads[places] = math.nan if self.spreads is None else self.spreads
        return _Jackknife(values, self.statuses, None if self.spreads is None else spreads)


def _jackknife_by_group(
    stat: _Statistic,
    tables: list[_Table],
    groups: list[_Array],
    shape: tuple[int, ...],
    p: _Parameters,
) -> _Jackknife:
    """The shape is that of the results, with the groups first."""
    count = shape[0]
    values, statuses = np.full((count, len(tables[0].columns[0])), math.nan), 0
    if stat.has_jackknife_t:
        spreads = np.full((*values.shape, 4), [math.nan] * 3 + [_OK])
    for series in range(values.shape[1]):
        own = [table.part(np.s_[series : series + 1]) for table in tables]
        for members, parts in _groups_as_series(stat, own, groups, count):
            found = np.empty((1, len(members)))
            records = [_records(stat, part, p, stat.degrees["jackknife"][0]) for part in parts]
            statuses |= _jackknife(stat, parts, records, p, found)
            values[members, series] = found[0]
            if stat.has_jackknife_t:
                spreads[members, series] = _spreads(stat, parts, records, p)
    kept = spreads.reshape(*shape, 4) if stat.has_jackknife_t else None
    return _Jackknife(values.reshape(shape), statuses, kept)


def _limits_of_spreads(query: _Query, spreads: _Array) -> tuple[_Array, int]:
    values = np.empty((query.width, spreads.size // 4))
    return values, _jackknife_t(query, spreads.reshape(-1, 4), values)
