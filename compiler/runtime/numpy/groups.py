"""The moments of each group."""

from __future__ import annotations

import numpy as np

from ..arrays.group_series import _groups_as_series
from ..arrays.keys import _Keys
from ..arrays.states import _empty
from ..arrays.tables import _Table
from ..shared.types import _Array, _Parameters
from ..spec.constants import _DEGREE
from .records import _records


def _groups(table: _Table, keys: _Keys, p: _Parameters) -> tuple[_Array, _Array]:
    """The record of each label, and whether it occurs."""
    count = len(keys.labels)
    records, occurs = _empty((count,)), np.zeros(count, bool)
    for members, (part,) in _groups_as_series([table], [keys.at()], count):
        records[members], occurs[members] = _records(part, p, _DEGREE), True
    return records, occurs
