"""The jackknife of each group."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..printed.constants import _OK
from ..printed.queries import _Query
from ..printed.switches import BACKEND
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .group_series import _groups_as_series
from .tables import _Table

if BACKEND != "c":
    from ..numpy.records import _records
    from ..numpy.rowwise import _jackknife, _jackknife_t, _spreads
else:
    from ..cffi.calls import _jackknife, _jackknife_t, _spreads
    from ..cffi.records import _records


class _Jackknife(NamedTuple):
    """Of each group. It needs the rows, so it is found at once and never brought up to date."""

    values: _Array
    statuses: int
    spreads: _Array | None = None  # for the interval; an older pickle lacks them

    def placed(self, places: _Array, count: int) -> _Jackknife:
        """Its groups, moved to these places among others that have no value."""
        values = np.full((count, *self.values.shape[1:]), math.nan)
        spreads = np.full((*values.shape, 4), [math.nan] * 3 + [_OK])
        values[places], spreads[places] = (
            self.values,
            math.nan if self.spreads is None else self.spreads,
        )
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
