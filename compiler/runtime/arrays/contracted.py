"""Brackets that were found while the rows were at hand, kept for later results."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..printed.queries import _Query
from ..printed.switches import BACKEND
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .group_jackknife import _groups_as_series
from .slices import _slices
from .states import _evaluated, _shape
from .tables import _Table

if BACKEND != "c":
    from ..numpy.brackets import _brackets_of_rows, _collinear, _evaluate_brackets
else:
    from ..cffi.calls import _brackets_of_rows, _collinear, _evaluate_brackets


class _Contracted(NamedTuple):
    """Moments and brackets, from which every result follows. Unlike states, they cannot merge."""

    records: list[_Array]
    brackets: _Array
    p: _Parameters

    def part(self, groups: Any) -> _Contracted:
        return _Contracted([each[groups] for each in self.records], self.brackets[groups], self.p)

    def evaluate(self, query: _Query) -> tuple[_Array, int]:
        stat = query.stat
        flat = [record.reshape(-1, stat.size) for record in self.records]
        brackets = self.brackets.reshape(-1, stat.brackets_size)
        values, statuses = np.empty((query.width, len(brackets))), 0
        for series in _slices(len(brackets), stat.batch):
            given = [record[series] for record in flat], brackets[series]
            statuses |= _evaluate_brackets(query, *given, self.p, values[:, series])
        return values, statuses


def _contracted_groups(
    stat: _Statistic,
    tables: list[_Table],
    groups: list[_Array],
    records: list[_Array],
    p: _Parameters,
) -> _Contracted:
    count, across = len(records[0]), len(tables[0].columns[0])
    brackets = np.zeros((count, across, stat.brackets_size))
    for series in range(across):
        own = [table.part(np.s_[series : series + 1]) for table in tables]
        for members, parts in _groups_as_series(stat, own, groups, count):
            held = [record.reshape(count, across, stat.size)[members, series] for record in records]
            brackets[members, series] = _brackets_of_rows(stat, parts, held, p)
    return _Contracted(records, brackets.reshape(*records[0].shape[:-1], stat.brackets_size), p)


class _FromRows(NamedTuple):
    """The groups whose brackets were found while the rows were at hand, to keep their digits."""

    chosen: _Array
    contracted: _Contracted

    def evaluate(self, query: _Query, records: list[_Array], groups: slice) -> tuple[_Array, int]:
        p, chosen, first = self.contracted.p, self.chosen[groups], self.chosen[: groups.start].sum()
        others, statuses = _evaluated(query, [each[groups][~chosen] for each in records], p)
        own, more = self.contracted.part(slice(first, first + chosen.sum())).evaluate(query)
        chosen = np.repeat(chosen, math.prod(_shape(records[0])[1:]))
        values = np.empty((query.width, len(chosen)))
        values[:, chosen], values[:, ~chosen] = own, others
        return values, statuses | more


def _groups_from_rows(
    stat: _Statistic,
    tables: list[_Table],
    groups: Callable[[], list[_Array]],
    records: list[_Array],
    p: _Parameters,
) -> _FromRows | None:
    if stat.is_wide:
        chosen: _Array = np.ones(len(records[0]), bool)
    else:
        flags = _collinear(stat, [record.reshape(-1, stat.size) for record in records], p)
        chosen = np.asarray(flags.reshape(len(records[0]), len(tables[0].columns[0])).any(axis=1))
    if not stat.is_wide and not chosen.any():
        return None
    renumbered = np.append(np.where(chosen, chosen.cumsum() - 1, chosen.sum()), chosen.sum())
    own = [renumbered[each] for each in groups()], [record[chosen] for record in records]
    return _FromRows(chosen, _contracted_groups(stat, tables, *own, p))
