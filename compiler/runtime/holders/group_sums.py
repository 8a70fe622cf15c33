"""The moments of every group: from rows and their keys, and from merging."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, cast

import numpy as np

from ..arrays.batches import _answered
from ..arrays.by_label import _by_label
from ..arrays.contracted import _Contracted, _FromRows, _groups_from_rows
from ..arrays.group_jackknife import _Jackknife, _jackknife_by_group, _limits_of_spreads
from ..arrays.keys import _joint_columns, _joint_keys, _KeyColumn
from ..arrays.membership import _coded_by_sample, _complete, _group_of_each_row
from ..arrays.report import _groups_with, _groups_without
from ..arrays.states import _evaluated, _placed, _shape
from ..arrays.tables import _Table, _tables
from ..outputs.cross_arrays import _cross_sums
from ..outputs.terms import _term_count
from ..printed.queries import _Query
from ..printed.switches import BACKEND, HAS_CORRELATION, KEEPS_BRACKETS, PARTS, READS_ROWS_AGAIN
from ..shared.arguments import _unused_name
from ..shared.causes import _causes, _without
from ..shared.records import _Output, _Spec
from ..shared.types import _Answer, _Array, _Options, _Parameters, _Samples
from .fits import _parameters_of, _tables_of
from .state import _Summed

if BACKEND != "c":
    from ..numpy.records import _workers
else:
    from ..cffi.threads import _workers

_MOST_CROSS_SUMS = 1 << 27  # of all the groups; more are not kept


class _GroupSums(_Summed):
    """What needs the rows is found at once, and kept by the place of its output."""

    def __init__(self, sums: _Summed, keys: _Array, columns: Sequence[_KeyColumn] = ()) -> None:
        super().__init__(sums.spec, sums.p, sums.records, sums.cross)
        self.keys, self.columns = keys, columns
        if READS_ROWS_AGAIN:
            self.from_rows: dict[int, _FromRows | None] = {}
        if "jackknife" in PARTS:
            self.jackknives: dict[int, _Jackknife] = {}

    def evaluate(self, k: int, query: _Query) -> _Answer:
        records = self.records[k]
        if "jackknife" in PARTS and query.needs_rows:
            return _answer_of_jackknife(self.spec, query, self.jackknives.get(k), self.keys)

        def of_groups(groups: slice) -> tuple[_Array, int]:
            if "State" not in query.stat.parts:
                return self.brackets_of(k).part(groups).evaluate(query)
            else:
                if READS_ROWS_AGAIN and (from_rows := self.from_rows.get(k)):
                    return from_rows.evaluate(query, records, groups)
                return _evaluated(query, [each[groups] for each in records], self.parameters[k])

        values, statuses = of_groups(slice(0, None))
        at = _groups_with(self.keys, lambda groups: of_groups(groups)[1])
        return _answered(query, values, _shape(records[0]), statuses, at)

    if KEEPS_BRACKETS:

        def brackets_of(self, k: int) -> _Contracted:
            """An output that has no states has these for every group."""
            return cast(_FromRows, self.from_rows[k]).contracted

    def placed(self, places: _Array, count: int) -> _Summed:
        """Its groups, moved to these places among empty ones."""
        pairs = zip(self.spec.outputs, self.records)
        records = [[_placed(o.stat, each, places, count) for each in own] for o, own in pairs]
        moved = _Summed(self.spec, self.p, records)
        if HAS_CORRELATION and self.cross and _fit_in_memory(self.spec, _shape(records[0][0])):
            moved.cross = [np.zeros((count, *sums.shape[1:])) for sums in self.cross]
            for total, sums in zip(moved.cross, self.cross):
                total[places] = sums
        return moved

    def joined(self, other: _GroupSums) -> _GroupSums:
        columns = _joint_columns([self.columns, other.columns])
        keys, places = _joint_keys([self.keys, other.keys], columns)
        first, second = (side.placed(own, len(keys)) for side, own in zip((self, other), places))
        both = _GroupSums(first.merged(second), keys, columns)
        if KEEPS_BRACKETS or "jackknife" in PARTS:
            are_apart = len(keys) == len(self.keys) + len(other.keys)

            def by_key(*sides: _Array) -> _Array:
                return np.asarray(np.concatenate(sides)[np.argsort(np.concatenate(places))])

        if KEEPS_BRACKETS:
            for k, (stat, *_) in enumerate(self.spec.outputs):
                if "State" in stat.parts:
                    continue
                if not are_apart:
                    cause = _without(stat.name, stat.left_out, "State")
                    raise ValueError(f"groups that share a key cannot be merged, as {cause}")
                brackets = by_key(self.brackets_of(k).brackets, other.brackets_of(k).brackets)
                contracted = _Contracted(both.records[k], brackets, both.parameters[k])
                both.from_rows[k] = _FromRows(np.ones(len(keys), bool), contracted)
        if "jackknife" in PARTS:
            for k in self.jackknives.keys() & other.jackknives.keys() if are_apart else ():
                a, b, spreads = self.jackknives[k], other.jackknives[k], None
                if a.spreads is not None and b.spreads is not None:
                    spreads = by_key(a.spreads, b.spreads)
                values = by_key(a.values, b.values)
                both.jackknives[k] = _Jackknife(values, a.statuses | b.statuses, spreads)
        return both

    if HAS_CORRELATION:

        def products(self) -> Any:
            if self.cross is None:
                raise ValueError("there are too many groups and outputs to keep their covariance")
            return super().products()


def _fit_in_memory(spec: _Spec, shape: tuple[int, ...]) -> bool:
    size = sum(_term_count(blocks) ** 2 for blocks in spec.blocks)
    return math.prod(shape) * size <= _MOST_CROSS_SUMS


def _answer_of_jackknife(
    spec: _Spec, query: _Query, kept: _Jackknife | None, keys: _Array
) -> _Answer:
    if kept and query.question == "estimate":
        at = _groups_without(keys, kept.values)
        return [kept.values.copy()], _causes(query.stat, kept.statuses, query.rows, at)
    if query.stat.has_jackknife_t and kept and (spreads := kept.spreads) is not None:
        values, statuses = _limits_of_spreads(query, spreads)
        at = _groups_with(keys, lambda groups: _limits_of_spreads(query, spreads[groups])[1])
        return _answered(query, values, spreads.shape[:-1], statuses, at)
    option = _unused_name("jackknife", {*sum(spec.samples, spec.parameters)})
    raise ValueError(
        f"the jackknife needs the rows themselves: call grouped() with {option}=True, "
        "and merge only groups that share no key"
    )


def _group_sums(
    spec: _Spec, by: Any, jackknife: bool, data: _Samples, p: _Parameters, options: _Options
) -> _GroupSums:
    if not isinstance(jackknife, (bool, np.bool_)):
        raise TypeError(f"jackknife must be True or False, not {jackknife!r}")
    if "jackknife" not in spec.parts and jackknife:
        raise _without(spec.name, spec.left_out, "jackknife")
    (tables, shape), workers = _tables(spec, data, options, p), _workers(options)
    coded, columns = _coded_by_sample(spec, by, tables, data, workers)
    occurs: dict[int, _Array] = {}  # by sample and label

    def by_label(output: _Output, table: _Table) -> _Array:
        sample, values = output.samples[table.sample], _parameters_of(output, p)
        occurs[sample], records = _by_label(output.stat, table, coded[sample], values, workers)
        return records

    labelled = [[by_label(o, table) for table in _tables_of(o, tables)] for o in spec.outputs]
    used = [occurs[table.sample] for table in tables]
    keys, places = _joint_keys([own.labels[chosen] for own, chosen in zip(coded, used)], columns)
    kept = _complete(keys, options[1])
    count, chosen = int(kept.sum()), np.s_[:] if kept.all() else kept
    records = [
        [
            _placed(stat, each, places[s], len(keys))[chosen].reshape(count, *shape, stat.size)
            for s, each in zip(samples, by_sample)
        ]
        for (stat, samples, *_), by_sample in zip(spec.outputs, labelled)
    ]
    sums = _GroupSums(_Summed(spec, p, records), keys[chosen], columns)
    if READS_ROWS_AGAIN or HAS_CORRELATION or "jackknife" in PARTS:
        of_rows = cache(lambda: _group_of_each_row(coded, used, places, kept))
        _go_back_to_rows(sums, tables, shape, of_rows, jackknife)
    return sums


def _go_back_to_rows(
    sums: _GroupSums,
    tables: list[_Table],
    shape: tuple[int, ...],
    of_rows: Callable[[], list[_Array]],
    jackknife: bool,
) -> None:
    """Adds what moments cannot give. `of_rows` finds the group of each row, by sample."""
    spec = sums.spec
    if READS_ROWS_AGAIN or "jackknife" in PARTS:
        for k, output in enumerate(spec.outputs):
            stat, own, p = output.stat, _tables_of(output, tables), sums.parameters[k]

            def groups(samples: Sequence[int] = output.samples) -> list[_Array]:
                return [of_rows()[sample] for sample in samples]

            if stat.reads_rows_again:
                sums.from_rows[k] = _groups_from_rows(stat, own, groups, sums.records[k], p)
            if "jackknife" in PARTS and jackknife:
                axes = len(sums.keys), *shape
                sums.jackknives[k] = _jackknife_by_group(stat, own, groups(), axes, p)
    if HAS_CORRELATION and spec.blocks and _fit_in_memory(spec, (len(sums.keys), *shape)):
        sums.cross = [_cross_sums(sums, t, shape, of_rows()[t.sample]) for t in tables]
