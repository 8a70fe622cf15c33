"""The jackknife of each group."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..shared.types import _Array, _Parameters
from ..spec.constants import _JACKKNIFE_DEGREE
from ..spec.switches import BACKEND
from .group_series import _groups_as_series
from .tables import _Table

if BACKEND != "c":
    from ..numpy.records import _records
    from ..numpy.rowwise import _jackknife
else:
    from ..cffi.calls import _jackknife
    from ..cffi.records import _records


class _Jackknife(NamedTuple):
    """Of each group. It needs the rows, so it is found at once and never brought up to date."""

    values: _Array
    statuses: int


def _jackknife_by_group(
    tables: list[_Table], groups: list[_Array], count: int, p: _Parameters
) -> _Jackknife:
    values, statuses = np.full((count, len(tables[0].columns[0])), math.nan), 0
    for series in range(values.shape[1]):
        own = [table.part(np.s_[series : series + 1]) for table in tables]
        for members, parts in _groups_as_series(own, groups, count):
            found = np.empty((1, len(members)))
            records = [_records(part, p, _JACKKNIFE_DEGREE) for part in parts]
            statuses |= _jackknife(parts, records, p, found)
            values[members, series] = found[0]
    return _Jackknife(values, statuses)
