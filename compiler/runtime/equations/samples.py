"""One series of a table, and its design, solved in NumPy."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..arrays.tables import _Table
from ..arrays.totals import _Design
from ..shared.records import _System
from ..shared.types import _Array, _Parameters
from .blocks import _MOST_HELD, _Rows, _Sample, _StratumRows
from .brackets import _solution_of
from .solution import _Solution


def _rows_that_count(table: _Table, design: _Design | None) -> _Array | None:
    """With each unit's together. None stands for all of them, as they are."""
    weights = table.weights if design is None else design.weight
    left_out = [] if weights is None or weights.all() else [weights.ravel() == 0]
    left_out += [np.isnan(c[0]) for c in table.columns if table.omit and np.isnan(c.min(initial=0))]
    rows = np.flatnonzero(~np.logical_or.reduce(left_out)) if left_out else None
    if design is None or design.unit is None or (design.unit[1:] >= design.unit[:-1]).all():
        return rows
    order = np.argsort(design.unit if rows is None else design.unit[rows], kind="stable")
    return order if rows is None else rows[order]


def _sample_of(
    system: _System, table: _Table, design: _Design | None, rows: _Array | None
) -> _Sample:
    length, every = (table.length, np.s_[:]) if rows is None else (len(rows), rows)
    weight, unit = (design.weight, design.unit) if design else (None, None)
    largest = 1.0 if weight is None else weight.max(initial=0)
    starts = None if unit is None else np.flatnonzero(np.diff(unit[every], prepend=-1, append=-1))
    count = length if starts is None else len(starts) - 1

    def read(first: int, last: int) -> _Rows:
        """From one unit to another."""
        span = np.s_[first:last] if starts is None else np.s_[starts[first] : starts[last]]
        own, ones = span if rows is None else rows[span], np.ones(span.stop - span.start)
        found = _Rows(
            [np.ascontiguousarray(column[0, own], float) for column in table.columns],
            ones if weight is None else weight[own] / largest,
            ones if table.weights is None else table.weights[0, own] * 1.0,
        )
        if starts is None or count == length:
            return found
        sizes = np.diff(starts[first : last + 1])
        places = np.repeat(np.arange(len(sizes)), sizes)
        return found._replace(starts=starts[first:last] - span.start, unit=places)

    size = min(max(_MOST_HELD // system.size**2, 256), 8192)  # of a block, in rows

    def stratum(first: int, last: int, units: float, population: float = math.inf) -> _StratumRows:
        cuts: Any = range(first, last, size)
        if starts is not None:
            cuts = np.searchsorted(starts, range(starts[first], starts[last], size))
        cuts = sorted({*cuts, last})
        blocks: Any = [partial(read, *ends) for ends in zip(cuts, cuts[1:])]
        return _StratumRows(blocks, units, 1 - units / population)

    if not (design and length):
        n = length if table.weights is None else float(table.weights[0, every].sum(dtype=float))
        return _Sample([stratum(0, length, n)] if length else [], n, n, n - 1)
    shares = np.ones(length) if weight is None else weight[every] / largest
    shares = shares if starts is None else np.add.reduceat(shares, starts[:-1])
    strata = [stratum(0, count, design.units)]
    if design.stratum is not None and unit is not None and starts is not None:
        sizes, of_units = np.bincount(design.stratum), design.stratum[unit[every][starts[:-1]]]
        totals = np.full(len(sizes), math.inf) if design.population is None else design.population
        present, firsts = np.unique(of_units, return_index=True)
        strata = [*map(stratum, firsts, [*firsts[1:], count], sizes[present], totals[present])]
    heaviest = shares.max() / shares.sum()
    return _Sample(strata, length, design.units, count - len(strata), heaviest, True)


@np.errstate(all="ignore")
def _solved_series(
    system: _System, table: _Table, design: _Design | None, p: _Parameters, more: str, workers: int
) -> _Solution:
    rows = _rows_that_count(table, design)
    found = _solution_of(system, _sample_of(system, table, design, rows), p, more)
    if more != "influence":
        return found
    influence = np.full((table.length, system.output_count), math.nan)
    if found.influence:
        influence[np.s_[:] if rows is None else rows] = np.hstack(found.influence).T
    return found._replace(influence=influence)
