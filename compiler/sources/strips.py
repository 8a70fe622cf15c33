"""A long frame of few cells, reduced in one pass that all the outputs share."""

from collections import Counter
from collections.abc import Hashable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..runtime.arrays.slices import _slices
from ..tables.frames import Array, Keys, in_threads
from ..tables.outputs import Output
from ..tables.rows import Rows
from .reduced import Moments, Reduced, Reducer

FEW_CELLS = 32
_STRIP = 1 << 18  # rows


def suits(rows: Rows) -> bool:
    """The pass knows no design, so each caller says which it can add."""
    if any(output.has_conditions or output.has_totals for output in rows.outputs.given):
        return False
    return rows.cells.groups * rows.cells.width <= FEW_CELLS


def reduced(reducer: Reducer, rows: Rows) -> Reduced:
    """The reducer's samples must all be first ones, and the question have no design."""
    counts, records = by_cell([output for output, _ in reducer.samples], rows)
    cells, used = rows.cells, np.flatnonzero(counts[:-1])
    keys, (group, arm) = dict[Hashable, Keys](), np.divmod(used, cells.width)
    for name in rows.question.keys:
        codes = cells.codes[name][group] if name in cells.codes else arm
        keys[name] = rows.frame.keys(name)._replace(codes=codes)
    moments = [Moments(r[used], r[used, 0], counts[used] - r[used, 0]) for r in records]
    return Reduced(keys, counts[used], counts[used], moments, reducer.failures(rows.frame))


def by_cell(outputs: Sequence[Output], rows: Rows) -> tuple[Array, list[Array]]:
    """Returns the rows in each cell, and then those in none; and each output's record of each."""
    count, cell = rows.cells.groups * rows.cells.width, rows.cells.cell
    columns = {name: rows.frame.numbers(name) for output in outputs for name in output.columns(0)}
    kernels, parameters = zip(*map(rows.modules.kernel, outputs), strict=True)
    # Outputs that have their rarest column in common come together, and gather it once.
    uses = Counter(name for output in outputs for name in output.columns(0))
    rarest = [[*uses].index(min(output.columns(0), key=uses.__getitem__)) for output in outputs]
    sequence, has_gaps = sorted(range(len(outputs)), key=rarest.__getitem__), [False] * len(outputs)

    def record_of(k: int, columns: list[Array]) -> Array:
        """Looking for missing values takes half as long as the sums, so it waits for the first."""
        record = kernels[k].record_of(columns, parameters[k], omits=(omits := has_gaps[k]))
        if omits or not record[1]:
            return np.asarray(record)
        has_gaps[k] = True
        return record_of(k, columns)

    def of_strip(strip: slice) -> tuple[list[int], list[Array]]:
        codes = cell[strip].astype(np.uint8)
        codes[rows.unusable[strip]] = count
        sizes = [int(np.count_nonzero(codes == k)) for k in range(count + 1)]
        order, ends = np.argsort(codes, kind="stable"), np.cumsum([0, *sizes[:-1]]).tolist()

        @lru_cache(maxsize=max(len(output.columns(0)) for output in outputs) + 1)
        def in_cells(name: Hashable) -> list[Array]:
            values = columns[name][strip].take(order, mode="clip").astype(float, copy=False)
            return [values[None, a:b] for a, b in pairwise(ends)]

        records = [kernel.empty(count) for kernel in kernels]
        for k in sequence:
            for place, values in enumerate(zip(*map(in_cells, outputs[k].columns(0)), strict=True)):
                if sizes[place]:
                    records[k][place] = record_of(k, list(values))
        return sizes, records

    sizes, records = zip(*in_threads(of_strip, _slices(rows.length, _STRIP)), strict=True)
    by_output = zip(kernels, zip(*records, strict=True), strict=True)
    return np.sum(sizes, axis=0), [kernel.folded(np.array(strips)) for kernel, strips in by_output]
