"""The moments of rolling windows, by running merges."""

import numpy as np

from ..arrays.slices import _slices
from ..arrays.states import _empty
from ..arrays.tables import _Table
from ..printed.constants import _OK
from ..printed.queries import _Query
from ..shared.records import _MEAN, _Statistic
from ..shared.types import _Array, _Parameters
from .compute import _evaluate
from .records import _merge
from .rows import _rows


def _scanned(stat: _Statistic, records: _Array, degree: int) -> _Array:
    """Running merges along the second axis, in O(n) work and O(log n) steps (Brent and Kung)."""
    length = records.shape[1]
    if length < 2:
        return records
    scanned = records.copy()
    scanned[:, 1::2] = _scanned(
        stat, _merge(stat, records[:, :-1:2], records[:, 1::2], degree), degree
    )
    if length > 2:
        scanned[:, 2::2] = _merge(stat, scanned[:, 1:-1:2], records[:, 2::2], degree)
    return scanned


@np.errstate(all="ignore")
def _windows(
    stat: _Statistic, table: _Table, rows: slice, window: int, p: _Parameters, degree: int
) -> _Array:
    """The record of the window that ends at each of these rows.

    Cut the rows into blocks as long as the window. A window is then the end of one block joined to
    the start of the next, so nothing is ever subtracted.
    """
    count, first = rows.stop - rows.start, max(0, rows.start - window)
    columns, weights, statuses = _rows(stat, table.part(np.s_[:], slice(first, rows.stop)), p)
    singles = _empty(stat, ((1 + -(-count // window)) * window,))
    present = singles[first - rows.start + window : window + count]
    present[:, 0] = 1.0 if weights is None else weights[0]
    present[:, 1] = _OK if statuses is None else statuses[0]
    features = np.concatenate([columns[c] for c in stat.feature_columns[table.sample]]).T
    present[:, _MEAN : stat.tail_at] = np.where(present[:, :1] > 0, features, 0.0)
    blocks = singles.reshape(-1, window, stat.size)
    starts = _scanned(stat, blocks[1:], degree)
    ends = _empty(stat, starts.shape[:2])
    ends[:, :-1] = _scanned(stat, blocks[:-1, :0:-1], degree)[:, ::-1]
    return _merge(stat, ends, starts, degree).reshape(-1, stat.size)[:count]


def _rolled(
    query: _Query, tables: list[_Table], rows: slice, window: int, p: _Parameters, out: _Array
) -> int:
    stat = query.stat
    if stat.is_wide:  # brackets from moments alone need them all
        query = query._replace(degree=stat.degree)
    records = [_windows(stat, table, rows, window, p, query.degree) for table in tables]
    statuses = 0
    for batch in _slices(len(records[0]), stat.batch):
        statuses |= _evaluate(query, [record[batch] for record in records], p, out[:, batch])
    return statuses
