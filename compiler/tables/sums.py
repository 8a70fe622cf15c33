"""The moments of every cell from one pass, which is how long frames and Dask's are reduced."""

from collections import Counter
from collections.abc import Hashable, Sequence
from copy import copy
from functools import lru_cache, reduce
from itertools import pairwise
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..building.kernel import Kernel
from ..runtime.arrays.slices import _slices
from .fits import Fit, called
from .frames import Array, Frame, in_threads
from .outputs import Output
from .question import Question
from .rows import Cells, Chosen, Rows

_FAN_IN = 8
FEW_CELLS = 32
_STRIP = 1 << 18  # rows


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

    @classmethod
    def of_each(cls, work: Sequence[tuple[ModuleType, Output]], rows: Rows) -> list["Sums"]:
        """With few cells, the outputs share one pass, in which a cell's rows lie side by side."""
        cells = rows.cells
        if (
            cells.groups * cells.width > FEW_CELLS
            or not rows.length
            or rows.roles.keys() - {"cluster"}
        ):
            return [cls.of(module, output, rows) for module, output in work]
        counts, records = _in_one_pass(work, rows)
        found, keys = [], np.flatnonzero(counts[:-1])
        lacking = cells.count(rows.unusable) if counts[-1] else 0
        for (module, output), own in zip(work, records, strict=True):
            kernel = Kernel(module)
            others = [kernel.empty(len(keys))] * (len(output.samples) - 1)
            groups = kernel.grouped(keys, [own[keys], *others], parameters_of(module, output))
            omitted = (counts[:-1] - own[:, 0]).astype(np.int64).reshape(cells.groups, cells.width)
            found.append(cls(groups, omitted + lacking))
        return found

    def fit(self, module: ModuleType, cells: Cells, arm: int) -> Fit:
        if not len(cells.arms):
            return Fit([(self.groups, self.groups.keys)])
        kernel = Kernel(module)
        records, p = kernel.records_in(self.groups, cells.groups * cells.width)
        own = [records[each :: cells.width].copy() for each in (arm, cells.baseline)]
        every = np.arange(cells.groups)
        return Fit([(kernel.grouped(every, own, p), every)])


def parameters_of(module: ModuleType, output: Output) -> Any:
    given = output.own_params if module is output.module else output.params
    return Kernel(module).parameters(given)


def _in_one_pass(
    work: Sequence[tuple[ModuleType, Output]], rows: Rows
) -> tuple[Array, list[Array]]:
    """The rows in each cell, and then those in none; and each output's record of each cell."""
    count, cell = rows.cells.groups * rows.cells.width, rows.cells.cell
    columns = {name: rows.frame.numbers(name) for _, output in work for name in output.columns(0)}
    parameters = [parameters_of(*each) for each in work]
    # Outputs that have their rarest column in common come together, and gather it once.
    uses = Counter(name for _, output in work for name in output.columns(0))
    rarest = [[*uses].index(min(output.columns(0), key=uses.__getitem__)) for _, output in work]
    sequence = sorted(range(len(work)), key=rarest.__getitem__)

    kernels, has_gaps = [Kernel(module) for module, _ in work], [False] * len(work)

    def record_of(k: int, columns: list[Array]) -> Array:
        """Looking for missing values takes half as long as the sums, so it waits for the first."""
        record = kernels[k].record_of(columns, parameters[k], omits=(omits := has_gaps[k]))
        if omits or not record[1]:
            return record
        has_gaps[k] = True
        return record_of(k, columns)

    def of_strip(strip: slice) -> tuple[list[int], list[Array]]:
        codes = cell[strip].astype(np.uint8)
        codes[rows.unusable[strip]] = count
        sizes = [int(np.count_nonzero(codes == k)) for k in range(count + 1)]
        order, ends = np.argsort(codes, kind="stable"), np.cumsum([0, *sizes[:-1]]).tolist()

        @lru_cache(maxsize=max(len(output.columns(0)) for _, output in work) + 1)
        def in_cells(name: Hashable) -> list[Array]:
            values = columns[name][strip].take(order, mode="clip").astype(float, copy=False)
            return [values[None, a:b] for a, b in pairwise(ends)]

        found = [kernel.empty(count) for kernel in kernels]
        for k in sequence:
            each = map(in_cells, work[k][1].columns(0))
            for place, own in enumerate(zip(*each, strict=True)):
                if sizes[place]:
                    found[k][place] = record_of(k, list(own))
        return sizes, found

    sizes, records = zip(*in_threads(of_strip, _slices(rows.length, _STRIP)), strict=True)
    by_output = zip(kernels, zip(*records, strict=True), strict=True)
    return np.sum(sizes, axis=0), [kernel.folded(np.array(strips)) for kernel, strips in by_output]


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
