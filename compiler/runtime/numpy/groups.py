"""The moments of each group."""

import numpy as np

from ..arrays.group_jackknife import _groups_as_series
from ..arrays.keys import _Keys
from ..arrays.states import _empty
from ..arrays.tables import _Table
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .records import _records


def _groups(stat: _Statistic, table: _Table, keys: _Keys, p: _Parameters) -> tuple[_Array, _Array]:
    """The record of each label, and whether it occurs."""
    count = len(keys.labels)
    records, occurs = _empty(stat, (count,)), np.zeros(count, bool)
    for members, (part,) in _groups_as_series(stat, [table], [keys.at()], count):
        records[members], occurs[members] = _records(stat, part, p, stat.degree), True
    return records, occurs
