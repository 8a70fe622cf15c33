"""The record of each label, from the coded keys of the rows."""

import numpy as np

from ..printed.switches import BACKEND
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .keys import _Keys
from .slices import _LEAST_PART, _parts, _slices
from .states import _empty
from .tables import _Table

if BACKEND != "c":
    from ..numpy.groups import _groups
    from ..numpy.records import _map, _merge
else:
    from ..cffi.calls import _groups, _merge
    from ..cffi.threads import _map


def _by_parts_of_rows(
    stat: _Statistic, table: _Table, keys: _Keys, p: _Parameters, workers: int
) -> tuple[_Array, _Array]:
    """Each part of the rows has sums for every label, and the parts are merged."""
    count = len(keys.labels)
    records, occurs = _empty(stat, (len(table.columns[0]), count)), np.zeros(count, bool)
    if BACKEND == "c":
        parts = _parts(table.length, 400 * count)
    else:
        parts = _slices(table.length, max(1 << 18, 64 * count))
    tasks = [(series, rows) for series in range(len(records)) for rows in parts]

    def work(task: tuple[int, slice]) -> tuple[_Array, _Array]:
        series, rows = task
        part = table.part(np.s_[series : series + 1], rows)
        return _groups(stat, part, keys._replace(codes=keys.codes[rows]), p)

    for wave in _slices(len(tasks), 8 * workers):
        done = _map(work, tasks[wave], workers if table.length > _LEAST_PART else 1)
        for (series, rows), (more, seen) in zip(tasks[wave], done):
            before = records[series]
            records[series] = _merge(stat, before, more, stat.degree) if rows.start else more
            occurs |= seen
    return occurs, records


def _by_ranges_of_labels(
    stat: _Statistic, table: _Table, keys: _Keys, p: _Parameters, workers: int
) -> tuple[_Array, _Array]:
    """The rows are dealt to at most 256 ranges of labels, whose sums fit in cache."""
    count, width = len(keys.labels), len(table.columns)
    bits = max(12, count.bit_length() - 8)
    ranges = _slices(count, 1 << bits)
    records, occurs = np.empty((len(table.columns[0]), count, stat.size)), np.empty(count, bool)
    arrays = [keys.codes[None], *table.columns, *([] if table.weights is None else [table.weights])]

    def deal(rows: slice) -> tuple[list[_Array], list[int]]:
        """These rows in the order of their ranges, and where each range starts."""
        of_rows = (keys.at(rows) >> bits).astype(np.uint8)
        order, sizes = np.argsort(of_rows, kind="stable"), np.bincount(of_rows, minlength=256)
        return [each[:, rows].take(order, axis=1) for each in arrays], [0, *sizes.cumsum().tolist()]

    def work(k: int) -> None:
        own = [[each[:, starts[k] : starts[k + 1]] for each in hand] for hand, starts in hands]
        codes, *rest = (np.concatenate(each, axis=1) for each in zip(*own))
        some = _Keys(keys.labels[ranges[k]], codes[0], keys.first + ranges[k].start)
        part = table._replace(columns=rest[:width], weights=rest[-1] if rest[width:] else None)
        for series in range(len(records)):
            found = _groups(stat, part.part(np.s_[series : series + 1]), some, p)
            records[series, ranges[k]], occurs[ranges[k]] = found

    hands = _map(deal, _slices(table.length, 1 << 18), workers)
    _map(work, range(len(ranges)), workers)
    return occurs, records


def _by_label(
    stat: _Statistic, table: _Table, keys: _Keys, p: _Parameters, workers: int
) -> tuple[_Array, _Array]:
    """Whether each label occurs, and the records of those that do: one for each series."""
    if BACKEND == "c":
        outgrow_cache = len(keys.labels) * stat.size > 1 << 21 and table.columns[0].size
        way = _by_ranges_of_labels if outgrow_cache else _by_parts_of_rows
        occurs, records = way(stat, table, keys, p, workers)
    else:
        occurs, records = _by_parts_of_rows(stat, table, keys, p, workers)
    return occurs, records.swapaxes(0, 1)[np.s_[:] if occurs.all() else occurs]
