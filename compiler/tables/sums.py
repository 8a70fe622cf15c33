"""The moments of every cell from one pass, which is how long frames and Dask's are reduced."""

from collections.abc import Hashable, Sequence
from copy import copy
from functools import reduce
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from .fits import Fit, called
from .frames import Array, Frame
from .outputs import Output
from .question import Question
from .rows import Cells, Chosen, Rows

_FAN_IN = 8


class Sums(NamedTuple):
    """Of one output. The samples of a contrast have one layout, so the first holds every arm."""

    groups: Any  # the module's `Grouped`, by cell
    omitted: Array

    @classmethod
    def of(cls, module: ModuleType, output: Output, rows: Rows) -> "Sums":
        chosen = [rows.usable, Chosen(np.s_[:0])][: len(output.samples)]
        options = [rows.design(own) | {"by": own.of(rows.cells.cell)} for own in chosen]
        data = rows.arguments(output, chosen)
        return cls(called(module, "grouped", output, data, options), rows.omitted(output, 0))

    def fit(self, module: ModuleType, cells: Cells, arm: int) -> Fit:
        if not len(cells.arms):
            return Fit([(self.groups, self.groups.keys)])
        state, count = self.groups._state, cells.groups * cells.width
        records = module._placed(state._records[0], self.groups.keys, count)
        own = [records[each :: cells.width].copy() for each in (arm, cells.baseline)]
        every = np.arange(cells.groups)
        return Fit([(module.Grouped(every, module.State._of(own, state._p)), every)])


def cells_of_dask(frame: Any, question: Question) -> tuple[Any, Cells]:
    """The distinct rows of the keys, from which each partition numbers its cells alike."""
    keys = frame[question.keys].drop_duplicates().compute() if question.keys else frame._meta[[]]
    return keys, Cells(Frame.of(keys), question, len(keys))


def _of_partition(
    part: Any, keys: Any, question: Question, work: Sequence[tuple[ModuleType, Output]]
) -> list[Sums]:
    from pandas import concat

    rows = Rows(Frame.of(part), question, [output for _, output in work], _blank(len(part)))
    if question.keys:
        every = concat([keys, part[question.keys]], ignore_index=True)
        rows.cells = Cells(Frame.of(every), question, len(every))
        rows.cells.cell = rows.cells.cell[len(keys) :]
    return [Sums.of(module, output, rows) for module, output in work]


def _blank(length: int) -> Cells:
    return Cells(Frame.of({}), Question(), length)


def _merged(*parts: list[Sums]) -> list[Sums]:
    def merge(a: Sums, b: Sums) -> Sums:
        return Sums(copy(a.groups).merge(b.groups), a.omitted + b.omitted)

    return [reduce(merge, each) for each in zip(*parts, strict=True)]


def sums_of_dask(
    frame: Any, keys: Any, question: Question, work: Sequence[tuple[ModuleType, Output]]
) -> list[Sums]:
    from dask.delayed import delayed

    names: list[Hashable] = [*question.keys, *question.roles.values()]
    names += (column for _, output in work for column in output.columns(0))
    given = delayed((keys, question, work), traverse=False)
    parts = frame[list(dict.fromkeys(names))].to_delayed()
    tasks = [delayed(_unpacked)(part, given) for part in parts]
    while len(tasks) > 1:
        tasks = [delayed(_merged)(*tasks[k : k + _FAN_IN]) for k in range(0, len(tasks), _FAN_IN)]
    return list(tasks[0].compute())


def _unpacked(part: Any, given: Any) -> list[Sums]:
    return _of_partition(part, *given)
