"""Groups as the series of a table, for work that needs their rows together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..shared.records import _Statistic
from ..shared.types import _Array
from .slices import _slices
from .tables import _Table


def _groups_as_series(
    stat: _Statistic, tables: list[_Table], groups: list[_Array], count: int
) -> Iterator[tuple[_Array, list[_Table]]]:
    """Groups of about one size become the series of a table, filled up with rows that do not count.

    The tables have one series, and `groups` holds the group of each of their rows. Those from
    `count` up are left out.
    """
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
