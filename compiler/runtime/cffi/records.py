"""The moments of long series, in parts that threads share."""

from __future__ import annotations

import numpy as np

from ..arrays.batches import _folded
from ..arrays.slices import _LEAST_PART, _parts
from ..arrays.tables import _Table
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .calls import _moments
from .threads import _map


def _records(
    stat: _Statistic, table: _Table, p: _Parameters, degree: int, workers: int = 1
) -> _Array:
    if table.length <= _LEAST_PART:
        return _moments(stat, table, p, degree)
    parts = [table.part(np.s_[:], rows) for rows in _parts(table.length)]
    records = _map(lambda part: _moments(stat, part, p, degree), parts, workers)
    return _folded(stat, np.stack(records), degree)
