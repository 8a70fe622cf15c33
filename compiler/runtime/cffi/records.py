"""The moments of long series, in parts that threads share."""

from __future__ import annotations

import numpy as np

from ..arrays.batches import _folded
from ..arrays.slices import _LEAST_PART, _parts
from ..arrays.tables import _Table
from ..shared.types import _Array, _Parameters
from .calls import _moments
from .threads import _map


def _records(table: _Table, p: _Parameters, degree: int, workers: int = 1) -> _Array:
    if table.length <= _LEAST_PART:
        return _moments(table, p, degree)
    parts = [table.part(np.s_[:], rows) for rows in _parts(table.length)]
    return _folded(np.stack(_map(lambda part: _moments(part, p, degree), parts, workers)), degree)
